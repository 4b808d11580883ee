import pytest

from rtscan.files.study_table import Case, Value
from rtscan_app.study.plots import draw, plot
from rtscan_app.study.summary import MEASURES, MERIT, by_group, spreads


def case(group, measure, *values):
    return Case("a", {"group": group}, [Value(unit, measure, value) for unit, value in enumerate(values)])


def found(cases, wanted):
    return {shown.measure: column for shown, column in spreads(by_group(cases, ["group"]), wanted).items()}


def test_a_recording_counts_once_and_uncalibrated_amplitudes_not_at_all():
    amplitudes = [case("b", "amplitude_mv", *values) for values in ([1] * 9 + [50], [2], [4, 6])]
    others = [case("b", "amplitude_au", 900), case("a", "phases", 2, 2, 5), case("a", "failed", None)]
    assert found(amplitudes + others, MEASURES) == {
        "amplitude_mv": [([1, 2, 5], 2), None],
        "phases": [None, ([3], 3)],
    }
    assert [len(group.cases) for group in by_group(amplitudes + others, ["group"])] == [4, 1]


def test_shares_are_pooled_by_their_observations_and_errors_by_their_medians():
    muscles = [(1, 1, 1), (0.2, 3, 0.1)]
    cases = [
        Case("m", {"group": ""}, [Value(None, name, *row) for name in ("recovered", "error_total")])
        for row in muscles
    ]
    centres = {name: column[0].centre for name, column in found(cases, MERIT).items()}
    assert centres == pytest.approx({"recovered": 0.4, "error_total": 0.55})


def test_every_recording_is_a_dot_on_its_group_s_line_and_names_stay_text(tmp_path):
    groups = by_group(
        [case(r"$\no$ 対照", "rate_hz", 8), *(case("b", "rate_hz", v) for v in range(5))], ["group"]
    )
    arguments = groups, ["group"], spreads(groups, MEASURES), "", ""
    (panel,) = draw(*arguments).axes
    dots = [point for layer in panel.collections[::2] for point in layer.get_offsets().tolist()]
    assert [(x, round(y)) for x, y in dots] == [(8, 0), *((v, 1) for v in range(5))]
    plot(tmp_path / "plot.svg", *arguments)
    assert r"$\no$ 対照  (n = 1)" in (tmp_path / "plot.svg").read_text("utf-8")
