"""The track method as a whole."""

from dataclasses import replace

import numpy as np
import pytest
from made_signals import FS, accuracies, figures, fired, hiss, still, train
from scipy.signal import resample_poly

from rtscan.analysis import Analysis, analyze_scan
from rtscan.evaluation.annotation import compare_trains, mean_accuracy
from rtscan.evaluation.figures import headline, pool
from rtscan.evaluation.linking import linking_figures
from rtscan.evaluation.reference import Reference
from rtscan.evaluation.verdicts import judge_units
from rtscan.files import open_scan
from rtscan.files.annotations import read_firings
from rtscan.files.truth import read_truth
from rtscan.model import Scan
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings


@pytest.fixture(scope="module")
def muscle():
    return simulate_scan(MuscleSettings(seed=7), positions=120)


@pytest.fixture(scope="module")
def result(muscle):
    return analyze_scan(muscle[0])


def test_the_crossed_units_are_recovered(muscle, result):
    found = figures(*muscle, result)
    assert found["crossed_units"] >= 3
    assert (found["recovered"], found["false_unit_share"]) == (1, 0)
    assert found["completeness"] > 0.9
    assert found["e_shape_median"] < 0.02
    assert len({unit.id for unit in result.units}) == len(result.units)
    right = judge_units(Reference(*muscle), result).right
    assert [0.8 < unit.confidence <= 1 for unit in result.units] == right.tolist()


@pytest.mark.parametrize(("gain", "up", "down"), [(-1e-3, 1, 1), (3e4, 1, 1), (1, 1, 2), (1, 12, 5)])
def test_gain_polarity_and_rate_do_not_change_the_units(muscle, result, gain, up, down):
    scan = muscle[0]
    emg = gain * resample_poly(scan.emg, up, down)
    other = analyze_scan(
        Scan(emg, FS * up / down, scan.starts * up // down, scan.stops * up // down, scan.depth_mm)
    )
    assert len(other.units) == len(result.units)
    for unit in result.units:
        core = np.concatenate([trace.firings for trace in unit.traces if trace.core])
        shared = [(abs(core[:, None] - twin.firings).min(1) < 0.002).mean() for twin in other.units]
        assert max(shared) > 0.8
        size = np.ptp(other.units[np.argmax(shared)].waveforms)
        assert size == pytest.approx(abs(gain) * np.ptp(unit.waveforms), rel=0.1)


def test_the_units_shown_live_are_those_of_the_result(muscle, result):
    analysis, shown = Analysis(FS), {}
    for window in muscle[0].windows():
        for trace in analysis.push(window).findings.traces:
            assert trace.position <= window.position
            shown.setdefault(trace.unit, {})[trace.position] = trace
    final = {unit.id: unit for unit in result.units if unit.id in shown}
    # A unit that the needle only passed can become sure enough in the final pass alone.
    owners = judge_units(Reference(*muscle), result).owners
    late = [owner for unit, owner in zip(result.units, owners, strict=True) if unit.id not in shown]
    assert len(late) <= 1
    assert not muscle[1].inside[late].any()
    assert len(shown) <= len(final) + 1  # a cannula potential can pass for a core for a while
    for number, unit in final.items():
        traces = shown[number]
        # Hindsight can fill a place where a fading unit was missed.
        assert len({trace.position for trace in unit.traces[-10:-3]} - traces.keys()) <= 1
        largest = max(unit.traces, key=lambda trace: np.ptp(trace.waveform))
        assert np.ptp(traces[largest.position].waveform) == pytest.approx(np.ptp(largest.waveform), rel=0.05)
    assert np.array_equal(analysis.finish().mups(), result.mups(), equal_nan=True)
    assert np.array_equal(analysis.finish().firings(), result.firings())


@pytest.mark.parametrize("spoil", [np.nan, 0.0, "burst"])
def test_units_outlive_spoiled_windows(muscle, result, spoil):
    scan, truth = muscle
    largest = max((t for unit in result.units for t in unit.traces[5:-5]), key=lambda t: np.ptp(t.waveform))
    emg, lost = scan.emg.copy(), slice(scan.starts[largest.position], scan.stops[largest.position + 1])
    emg[lost] = np.random.default_rng(0).normal(0, 5, len(emg[lost])) if spoil == "burst" else spoil
    spoiled = analyze_scan(replace(scan, emg=emg))
    around = {largest.position - 1, largest.position + 2}
    assert any(
        around <= set(unit.positions) and np.ptp(unit.waveforms) > 0.8 * np.ptp(largest.waveform)
        for unit in spoiled.units
    )
    found = figures(scan, truth, spoiled)
    assert (found["units_pure"], found["false_unit_share"]) == (1, 0)


def test_noise_alone_gives_no_unit():
    random, time = np.random.default_rng(5), np.arange(30 * 15_000) / FS
    white = random.normal(size=len(time))
    clicks = fired(np.sort(random.uniform(0.02, 22, 220)), 22.5)
    noises = {
        "white": white,
        "band-limited": np.convolve(white, np.hanning(25), "same"),
        "brown": np.cumsum(white),
        "heavy-tailed": random.standard_t(2.5, len(time)),
        "hum": 0.05 * white + np.sign(np.sin(2 * np.pi * 50 * time)),
        "buzz": 0.01 * white + fired(np.arange(0.02, 22.4, 1 / 60), 22.5),
        "random clicks": 0.01 * white + clicks,
        "rare clicks": 0.01 * white + fired(np.sort(random.uniform(0.02, 22, 40)), 22.5),
        "broad random bumps": 0.01 * white + fired(np.sort(random.uniform(0.02, 22, 220)), 22.5, 9e-4),
    }
    for name, emg in noises.items():
        scan = still(emg)
        for depths in (scan.depth_mm, 10 - 0.05 * np.arange(30)):
            assert not analyze_scan(replace(scan, depth_mm=depths)).units, name


def test_overlapped_potentials_of_alike_units_are_told_apart():
    trains = [train(seed, 6, period) for seed, period in enumerate((0.08, 0.09, 0.1, 0.11, 0.12))]
    shapes = [(3e-4, 1), (3e-4, 1.5), (4.5e-4, 1), (4.5e-4, -1), (2e-4, 0.7)]
    emg = hiss(6) + sum(fired(times, 6, *shape) for times, shape in zip(trains, shapes, strict=True))
    count, found = accuracies(still(emg), trains)
    assert count == 5
    assert min(found) > 0.95


@pytest.mark.parametrize("period", [0.04, 0.17])
def test_fast_and_slow_units_are_followed(period):
    times = train(1, 9, period)
    count, found = accuracies(still(hiss(9) + fired(times, 9)), [times])
    assert count == 1
    assert found[0] > 0.95


def test_a_unit_that_pauses_for_long_comes_back_as_itself():
    steady, times = train(1, 36), train(2, 36, 0.11)
    times = times[(times < 4) | (times > 32)]
    count, found = accuracies(still(hiss(36) + fired(steady, 36) + fired(times, 36, 5e-4)), [steady, times])
    assert count == 2
    assert min(found) > 0.95


def test_a_unit_that_takes_over_from_another_is_not_mixed_with_it():
    early, late = train(1, 6), train(2, 6) + 6
    count, found = accuracies(still(hiss(12) + fired(early, 12) + fired(late, 12, 6e-4, -1)), [early, late])
    assert count == 2
    assert min(found) > 0.95


def test_a_late_satellite_is_part_of_its_unit():
    times = train(3, 6)
    count, found = accuracies(still(hiss(6) + fired(times, 6) + fired(times + 0.008, 6, 2e-4, 0.5)), [times])
    assert count == 1
    assert found[0] > 0.95


def test_a_join_across_a_pause_is_marked_as_doubtful():
    result = analyze_scan(simulate_scan(MuscleSettings(preset="clinic", seed=7))[0])
    after_pause = [
        (unit.doubtful[1:][np.diff(unit.positions) > 4].tolist(), unit.confidence) for unit in result.units
    ]
    assert any(True in marks and confidence < 0.95 for marks, confidence in after_pause)
    assert np.concatenate([unit.doubtful for unit in result.units]).mean() < 0.15


@pytest.mark.timeout(600)
def test_independent_scans_meet_the_targets(data):
    parts = []
    for path in {
        path.name.partition("-")[0]: path for path in sorted(data.glob("scans/*.scan.npz"))
    }.values():
        scan, truth = open_scan(path), read_truth(path.with_name(path.name.replace(".scan.", ".truth.")))
        parts.append(linking_figures(Reference(scan, truth), analyze_scan(scan)))
    found = headline(pool(parts))
    assert found["recovered"] >= 0.9
    assert found["false_unit_share"] <= 0.1
    assert found["completeness"] >= 0.75
    assert found["e_total_median"] <= 0.02
    assert found["drift_ms_median"] <= 0.065


def test_the_annotated_record_is_decomposed(data):
    scan = open_scan(data / "recordings/emglab/R00108_6.hea")
    trains = read_firings(data / "recordings/emglab/R00108_6truth.eaf")
    assert mean_accuracy(compare_trains(scan, trains, analyze_scan(scan)), largest=8) >= 0.98


@pytest.mark.parametrize("gain", [1e-20, 1e20])
def test_a_first_window_of_another_magnitude_does_not_blind_it(gain):
    times = train(1, 6)
    emg = np.concatenate([gain * hiss(0.75), hiss(6) + fired(times, 6)])
    assert accuracies(still(emg), [times + 0.75]) == (1, [pytest.approx(1, abs=0.04)])
