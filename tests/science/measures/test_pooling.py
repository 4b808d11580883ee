import numpy as np
import pytest
from scipy import stats

from rtscan.errors import RtscanError
from rtscan.measures.pooling import Criteria, difference, pooled, with_bounds

GOOD = {"amplitude_mv": 0.4, "rise_time_ms": 0.5, "confidence": 0.95, "accepted": True}
STRICT = Criteria(min_amplitude_uv=100, max_rise_time_ms=1, min_confidence=0.9, accepted_only=True)


@pytest.mark.parametrize(
    ("change", "unmet"),
    [
        ({}, []),
        ({"amplitude_mv": 0.1, "rise_time_ms": 1, "confidence": 0.9}, []),
        ({"amplitude_mv": 0.099}, ["amplitude"]),
        ({"amplitude_mv": 0.001, "amplitude_unit": "a.u."}, []),
        ({"rise_time_ms": 1.1}, ["rise time"]),
        ({"rise_time_ms": None, "confidence": None}, ["rise time", "confidence"]),
        ({"confidence": 0.8, "accepted": False}, ["confidence", "acceptance"]),
    ],
)
def test_criteria_name_what_a_unit_fails(change, unmet):
    assert STRICT.unmet(GOOD | change) == unmet
    assert STRICT.admits(GOOD | change) == (not unmet)


def test_the_usual_criteria_leave_out_only_tiny_and_most_likely_wrong_units_and_say_so():
    assert Criteria().admits({"amplitude_mv": 0.05})
    assert not Criteria().admits(GOOD | {"amplitude_mv": 0.02})
    doubtful = GOOD | {"confidence": 0.19, "accepted": False}
    assert Criteria().unmet(doubtful) == ["confidence"]
    for change in ({"confidence": 0.2}, {"confidence": None}, {"accepted": True}):
        assert Criteria().admits(doubtful | change)
    assert Criteria(min_confidence=0).admits(doubtful | {"confidence": 0.0})
    assert (
        Criteria().stated().endswith(": amplitude at least 50 µV, confidence not under 0.2 unless accepted.")
    )
    assert Criteria(min_amplitude_uv=0, min_confidence=0).stated() == "Inclusion criteria: none."
    assert "rise time at most 1 ms, confidence at least 0.9, accepted in review" in STRICT.stated()


@pytest.mark.parametrize(
    "limit", [{"min_amplitude_uv": -1}, {"max_rise_time_ms": float("nan")}, {"min_confidence": 90}]
)
def test_impossible_criteria_are_refused(limit):
    with pytest.raises(RtscanError, match="cannot be"):
        Criteria(**limit)


@pytest.mark.parametrize("count", [2, 5, 6])
def test_without_bounds_the_statistics_are_the_ordinary_ones(count):
    values = np.random.default_rng(count).normal(size=count)
    found = with_bounds(values, [False] * count)
    assert (found.mean, found.sd, found.median) == pytest.approx(
        (values.mean(), values.std(ddof=1), np.median(values))
    )
    assert not (found.censored or found.mean_is_bound or found.median_is_bound)


@pytest.mark.parametrize("step", [1e-9, 0.05])  # lengths in whole steps tie
@pytest.mark.parametrize("seed", range(5))
def test_the_mean_is_the_area_under_the_kaplan_meier_curve(seed, step):
    rng = np.random.default_rng(seed)
    true, room = rng.gamma(9, 0.5, 400), rng.uniform(0, 12, 400)
    room[true.argmax()] = np.inf
    seen, cut = step * np.round(np.minimum(true, room) / step), room < true
    curve = stats.ecdf(stats.CensoredData.right_censored(seen, cut)).sf
    area = np.diff(curve.quantiles, prepend=0) @ np.append(1, curve.probabilities[:-1])
    found = with_bounds(seen, cut)
    assert found.mean == pytest.approx(area)
    assert abs(found.mean - true.mean()) < 0.15 < true.mean() - seen.mean()


def test_bounds_beyond_every_measurement_make_a_bound():
    only = with_bounds([1, 2, 6], [True] * 3)
    assert (only.mean, only.median, only.sd) == (pytest.approx(3), 2, None)
    assert only.mean_is_bound and only.median_is_bound
    some = with_bounds([1, 2, 6], [False, False, True])
    assert some.mean_is_bound and not some.median_is_bound


def test_an_open_ended_unit_is_censored_along_depth_and_counts_for_the_rest():
    units = [
        {"cross_section_mm": 4.2, "seen_mm": 3.0, "open_ended": True, "fractions": 1, "phases": 6},
        {"cross_section_mm": 4.0, "open_ended": False, "fractions": 2, "phases": 3},
        {"cross_section_mm": 5.0, "open_ended": False, "fractions": 3, "phases": 3},
        {"cross_section_mm": None, "open_ended": None, "fractions": None, "phases": 4},
    ]
    section = pooled(units, "cross_section_mm")
    assert (section.count, section.censored, section.mean, section.median) == (3, 1, 4.5, 4.5)
    assert pooled(units, "fractions").mean == 2.5
    assert pooled(units, "phases").mean == 4
    assert pooled(units, "turns") is None


def test_intervals_are_students_and_bounds_do_not_narrow_them():
    assert with_bounds([1, 2, 3], [False] * 3).interval() == pytest.approx((-0.4841, 4.4841), abs=1e-4)
    low, high = with_bounds([0, 0, 1, 2, 3], [True, True, False, False, False]).interval()
    assert high - low > 4
    assert with_bounds([3], [False]).interval() is None


def test_a_difference_has_welchs_interval():
    random = np.random.default_rng(0)
    one, other = random.normal(3, 2, 5), random.normal(1, 0.5, 9)
    value, limits = difference(*(pooled([{"turns": v} for v in each], "turns") for each in (one, other)))
    assert value == pytest.approx(one.mean() - other.mean())
    assert limits == pytest.approx(stats.ttest_ind(one, other, equal_var=False).confidence_interval())
