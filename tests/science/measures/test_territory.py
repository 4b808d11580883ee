"""Territories from a simulated muscle's own potentials, in the noise that an average leaves."""

from dataclasses import replace

import numpy as np
import pytest

from rtscan.files.results import write_result
from rtscan.measures import measure_units
from rtscan.model import Result, Trace, Unit
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings
from rtscan.territory import territory


@pytest.fixture(scope="module")
def muscle():
    """A result of the units that can be seen, and where the needle lay inside each."""
    scan, truth = simulate_scan(
        MuscleSettings(seed=2001, contraction_percent=5), window_ms=100, positions=200
    )
    seen = np.ptp(truth.mups, axis=2).max(1) > 0.1
    noisy = np.float32(truth.mups[seen] + np.random.default_rng(0).normal(0, 0.003, truth.mups[seen].shape))
    cores = truth.inside[seen].argmax(1) - 10  # a core begins half a millimetre before its territory
    units = tuple(
        Unit(
            n,
            tuple(
                Trace(n, at, row, np.array([0.15 * at]), at >= cores[n - 1]) for at, row in enumerate(rows)
            ),
        )
        for n, rows in enumerate(noisy, 1)
    )
    return Result(scan.fs, scan.depth_mm, np.zeros(200, np.int64), units, noisy.shape[2]), truth.inside[seen]


def test_entered_units_are_told_from_those_passed_by_and_have_their_length(muscle, tmp_path):
    result, inside = muscle
    rows, lengths = measure_units(result), 0.05 * inside.sum(1)
    entered, passed = lengths >= 1, lengths == 0
    said = np.array([row["entered"] for row in rows])
    assert min(entered.sum(), passed.sum()) >= 5
    assert (said == entered)[entered | passed].mean() >= 0.9
    found = np.array([row["territory_mm"] for row in rows], float)
    assert np.median(abs(np.nan_to_num(found) - lengths)[entered]) <= 0.3
    write_result(tmp_path / "a.npz", result)
    deep, shallow = np.load(tmp_path / "a.npz")["territory_mm"].T
    assert deep - shallow == pytest.approx(found, abs=1e-4, nan_ok=True)
    for row in np.flatnonzero(entered & said):
        assert shallow[row] < result.depth_mm[inside[row]].mean() < deep[row]


def test_gain_and_polarity_change_nothing(muscle):
    result = muscle[0]
    for unit in result.units:
        scaled = replace(unit, traces=tuple(replace(t, waveform=-512 * t.waveform) for t in unit.traces))
        assert territory(scaled, result.depth_mm, result.fs) == territory(unit, result.depth_mm, result.fs)


def test_a_territory_that_the_scan_ends_in_is_open(muscle):
    result, inside = muscle
    row = max(np.flatnonzero(~inside[:, [0, -1]].any(1)), key=lambda row: inside[row].sum())
    unit, middle = result.units[row], round(np.flatnonzero(inside[row]).mean())
    assert not territory(unit, result.depth_mm, result.fs).open_ended
    assert territory(replace(unit, traces=unit.traces[:middle]), result.depth_mm, result.fs).open_ended


@pytest.mark.parametrize("change", [{"depth_mm": np.zeros(200)}, {"fs": 5000.0}])
def test_a_still_needle_or_a_slow_amplifier_cannot_tell(muscle, change):
    result = replace(muscle[0], units=muscle[0].units[:2], **change)
    assert {(row["entered"], row["territory_mm"]) for row in measure_units(result)} == {(None, None)}


def test_a_noisy_stretch_makes_no_territory(muscle):
    result, inside = muscle
    random, passed = np.random.default_rng(1), [result.units[row] for row in np.flatnonzero(~inside.any(1))]
    for unit in (unit for unit in passed if territory(unit, result.depth_mm, result.fs) is None):
        noise = random.normal(0, 0.05, unit.waveforms.shape) * (unit.positions // 30 == 3)[:, None]
        traces = (replace(t, waveform=t.waveform + more) for t, more in zip(unit.traces, noise, strict=True))
        assert territory(replace(unit, traces=tuple(traces)), result.depth_mm, result.fs) is None
