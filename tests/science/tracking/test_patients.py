"""Other sources, late parts, hum, and recordings that confidence was not fitted on."""

from dataclasses import replace

import numpy as np
import pytest
from made_signals import FS, accuracies, fired, hiss, still, train

from rtscan.analysis import Analysis, analyze_scan
from rtscan.files import open_scan
from rtscan.files.truth import read_truth
from rtscan.model import SourceKind
from rtscan.settings import AnalysisSettings
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings
from rtscan.tracking.trains import is_too_regular

SECONDS = 12
TIME = np.arange(round(SECONDS * FS)) / FS


def beating(period, spread, seed=0):
    times = 0.2 + np.cumsum(
        np.random.default_rng(seed).normal(period, spread * period, round(SECONDS / period))
    )
    return times[times < SECONDS - 0.3]


def bells(times, width, size):
    return sum(size * np.exp(-0.5 * ((TIME - time) / width) ** 2) for time in times)


@pytest.mark.parametrize(
    ("kind", "times", "width"),
    [
        (SourceKind.STIMULUS, beating(1 / 13, 0), 2e-4),
        (SourceKind.FIBRILLATION, beating(0.14, 0.01), 2e-4),
        (SourceKind.FIBRILLATION, beating(0.7, 0.01), 2e-4),
        (SourceKind.HEARTBEAT, beating(0.8, 0.04), 2e-3),
    ],
)
def test_what_is_too_regular_for_a_unit_is_a_source_beside_the_units(kind, times, width):
    unit = train(1, SECONDS)
    scan = still(hiss(SECONDS) + fired(unit, SECONDS) + bells(times, width, 2.0))
    assert accuracies(scan, [unit]) == (1, [pytest.approx(1, abs=0.05)])
    (source,) = analyze_scan(scan).sources
    assert source.kind == kind
    assert abs(source.times[:, None] - times).min(1).max() < 5e-4
    assert len(source.times) > 0.9 * len(times)


def test_a_broad_heartbeat_that_is_not_quite_regular_is_no_unit(data):
    scan, beats = open_scan(data / "recordings/emglab/N2001M03BB13.hea"), beating(0.85, 0.06, seed=2)
    late = np.arange(len(scan.emg))[:, None] / scan.fs - beats
    waves = ((1, 0, 0.008), (-0.15, -0.022, 0.007), (-0.3, 0.022, 0.008), (0.25, 0.25, 0.04))
    heart = sum(size * np.exp(-0.5 * ((late - at) / width) ** 2).sum(1) for size, at, width in waves)
    result = analyze_scan(replace(scan, emg=scan.emg + 1.5 * heart))

    def on_the_beat(times):
        return (abs(times[:, None] - beats).min(1) < 0.04).mean() > 0.7

    assert len(result.units) >= 4
    assert not any(on_the_beat(unit.firings) for unit in result.units)
    assert [each.kind for each in result.sources if on_the_beat(each.times)] == [SourceKind.HEARTBEAT]


def test_a_slow_unit_that_is_the_only_unstable_one_is_kept(data):
    result = analyze_scan(open_scan(data / "recordings/patients/N2001A07BB03.hea"))
    # Discharges of its two largest forms (model-labelled).
    times = np.array([0.27, 0.3, 1.62, 1.88, 2.2, 2.43, 3.75, 4.4, 4.79, 5.96, 7.94, 8.52, 8.94, 9.98, 10.33])
    slow = [unit.firings for unit in result.units if len(unit.firings) < 50]
    assert any((abs(times[:, None] - firings).min(1) < 0.015).mean() > 0.9 for firings in slow)
    assert all(np.ptp(source.shape) < 0.9 for source in result.sources)


def test_a_fibre_is_shown_as_it_appears_under_one_number():
    times = beating(0.14, 0.01)
    scan = still(hiss(SECONDS) + fired(train(1, SECONDS), SECONDS) + bells(times[times > 4.5], 2e-4, 2.0))
    analysis = Analysis(FS)
    news = [(w.position, *each) for w in scan.windows() for each in analysis.push(w).findings.sources]
    assert 6 < news[0][0] <= 10
    assert len(news) > 1
    assert {(number, source.kind) for _, number, source in news} == {(1, SourceKind.FIBRILLATION)}


@pytest.mark.parametrize("spread", [0.08, 0.15, 0.3])
def test_no_motor_unit_is_too_regular(spread):
    random = np.random.default_rng(0)
    trains = [np.cumsum(random.normal(0.1, 0.1 * spread, count)) for count in random.integers(5, 200, 1000)]
    assert not any(map(is_too_regular, map(np.sort, trains)))


def test_the_fibres_of_a_denervated_muscle_are_sources_and_no_units(data):
    result = analyze_scan(open_scan(data / "hard/denervated-34.scan.npz"))
    fibres = read_truth(data / "hard/denervated-34.truth.npz").other_potentials

    def is_a_fibre(times):
        near = abs(times[:, None] - fibres[:, 2]) < 0.001
        return any(near[:, fibres[:, 0] == fibre].any(1).mean() > 0.5 for fibre in np.unique(fibres[:, 0]))

    assert sum(is_a_fibre(source.times) for source in result.sources) >= max(0.8 * len(result.sources), 4)
    assert result.units
    assert not any(is_too_regular(unit.firings) or is_a_fibre(unit.firings) for unit in result.units)


def test_traces_grow_to_hold_a_late_part_unless_their_length_was_set():
    times = train(3, 9, 0.12)[:-1]
    scan = still(hiss(9) + fired(times, 9, 4e-4, 2) + fired(times + 0.016, 9, 2e-4, 0.8))
    result = analyze_scan(scan)
    (unit,) = result.units
    assert result.trace_samples == unit.waveforms.shape[1] == 0.04 * FS
    assert np.ptp(np.median(unit.waveforms, axis=0)[round(0.034 * FS) :]) > 0.3 * np.ptp(unit.waveforms)
    assert analyze_scan(scan, AnalysisSettings(trace_ms=24)).trace_samples == 0.024 * FS
    assert analyze_scan(still(hiss(9) + fired(times, 9))).trace_samples == 0.02 * FS


def test_hum_hides_no_faint_unit_and_is_reported():
    times = train(1, SECONDS)
    clean = 0.3 * hiss(SECONDS) + fired(times, SECONDS, 4e-4, 0.1)
    hum = sum(0.2 / order * np.sin(2 * np.pi * 50.1 * order * TIME + order) for order in range(1, 16, 2))
    assert accuracies(still(clean + hum), [times]) == (1, [pytest.approx(1, abs=0.03)])
    assert analyze_scan(still(clean + hum)).hum == pytest.approx(hum.std(), rel=0.03)
    assert analyze_scan(still(clean)).hum == 0


@pytest.mark.parametrize(
    ("percent", "corridor", "why"),
    [
        (30, {"positions": 40}, "too crowded"),
        (30, {"positions": 4, "step_um": 0, "first_depth_mm": 7}, "too crowded"),
        (3, {"positions": 40, "step_um": 200}, "Steps of 200 µm"),
        (3, {"positions": 80, "window_ms": 400}, "Windows of 400 ms"),
    ],
)
def test_no_unit_of_an_unfamiliar_recording_is_sure_and_the_result_says_why(percent, corridor, why):
    result = analyze_scan(
        simulate_scan(MuscleSettings(contraction_percent=percent, seed=2001), **corridor)[0]
    )
    (caution,) = result.cautions
    assert why in caution
    assert 0 < max(unit.confidence for unit in result.units) < 0.9


def test_a_gentle_contraction_needs_no_caution():
    scan = simulate_scan(MuscleSettings(preset="arm", seed=2001), positions=12)[0]
    assert analyze_scan(scan).cautions == ()
    assert analyze_scan(replace(scan, depth_mm=0 * scan.depth_mm)).cautions == ()


def test_lost_samples_that_were_stored_as_zeros_are_neither_a_unit_nor_a_source():
    times = train(1, SECONDS)
    emg = 0.5 + hiss(SECONDS) + fired(times, SECONDS)
    for lost in (1.1, 2.7, 4.2, 6.4, 7.7, 9.4, 10.9):
        emg[round(lost * FS) :][:1000] = 0
    result = analyze_scan(still(emg))
    assert (len(result.units), result.sources) == (1, ())
