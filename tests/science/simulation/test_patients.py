"""Muscles of real size, reinnervation, and what fires or arrives without being a motor unit."""

import numpy as np
import pytest

from rtscan.files.truth import read_truth, write_truth
from rtscan.model import SourceKind
from rtscan.simulation.chance import Altered
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings
from rtscan.simulation.stream import MuscleStream

QUIET = {"noise_uv": (0, 0), "wander_uv": (0, 0)}


def units(preset="healthy", **changes):
    return MuscleStream(Altered(preset=preset, seed=3, changes=changes), 4000).units


def at_rest(seconds, **changes):
    muscle = Altered(contraction_percent=0, seed=1, changes=QUIET | changes)
    return simulate_scan(muscle, positions=1, window_ms=1000 * seconds, move_ms=0, first_depth_mm=7)


def trains(truth, kind):
    rows = truth.other_potentials[truth.other_potentials[:, 1] == kind]
    return [rows[rows[:, 0] == source, 2] for source in np.unique(rows[:, 0])]


def test_an_arm_has_wide_sparse_territories_however_short_the_scan():
    arm = units("arm")
    areas = np.array([np.pi * unit.radius_mm**2 for unit in arm])
    assert 10 < areas.min() < np.median(areas) < 40
    assert sum(len(unit.fibres[0]) for unit in arm) / areas.sum() == pytest.approx(3, abs=0.5)
    assert np.ptp([unit.depth_mm for unit in arm]) > 17


def spacing(unit):
    places = unit.fibres[0] + 1j * unit.fibres[1]
    return np.median(np.sort(abs(places[:, None] - places))[:, 1]) * len(places) ** 0.5 / unit.radius_mm


def test_clumped_fibres_lie_closer_and_come_later():
    wide = {"territory_gain": 3.0}
    even, clumped = units(**wide), units(clumps=5.0, **wide)
    assert np.mean(list(map(spacing, clumped))) < 0.75 * np.mean(list(map(spacing, even)))
    assert 2.5 < max(np.ptp(unit.fibres.delay_ms) for unit in clumped) < 3.2


def test_bare_patches_take_their_share_of_the_fibres():
    full, bare = (sum(len(unit.fibres[0]) for unit in units(bare_share=share)) for share in (0, 0.3))
    assert 0.6 < bare / full < 0.9


def test_fibrillations_go_on_at_rest_and_most_keep_time():
    scan, truth = at_rest(6, fibrillations_per_mm=3.0)
    spreads = [np.diff(t).std() / np.diff(t).mean() for t in trains(truth, SourceKind.FIBRILLATION)]
    assert len(spreads) > 10
    assert not len(truth.firings)
    assert np.median(spreads) == pytest.approx(0.01, abs=0.005)
    _, _, time, size = truth.other_potentials[truth.other_potentials[:, 3].argmax()]
    around = scan.emg[round((time - 0.004) * scan.fs) : round((time + 0.004) * scan.fs)]
    assert abs(around).argmax() / scan.fs == pytest.approx(0.004, abs=2e-4)
    assert 0.5 * size < abs(around).max() < 1.2 * size


def test_fasciculations_come_at_random():
    intervals = map(np.diff, trains(at_rest(40, fasciculations_per_mm=0.5)[1], SourceKind.FASCICULATION))
    assert np.mean([each.std() / each.mean() for each in intervals if len(each) > 5]) > 0.7


@pytest.mark.parametrize(
    ("setting", "kind", "spread"),
    [("stimulus_mv", SourceKind.STIMULUS, (0, 1e-6)), ("heart_mv", SourceKind.HEARTBEAT, (0.02, 0.05))],
)
def test_an_artefact_peaks_when_the_truth_says(setting, kind, spread):
    scan, truth = at_rest(8, **{setting: (1.0, 1.0)})
    (times,) = trains(truth, kind)
    assert spread[0] <= np.diff(times).std() / np.diff(times).mean() < spread[1]
    assert abs(scan.emg[np.rint(times[:-1] * scan.fs).astype(int)]) == pytest.approx(1, abs=0.1)


def test_the_other_potentials_are_stored_with_the_truth(tmp_path):
    scan, truth = simulate_scan(MuscleSettings(preset="patient"), positions=2)
    write_truth(tmp_path / "a.truth.npz", truth, scan)
    assert len(truth.other_potentials)
    np.testing.assert_allclose(read_truth(tmp_path / "a.truth.npz").other_potentials, truth.other_potentials)
