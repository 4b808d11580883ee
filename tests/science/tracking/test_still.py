"""Units that fire as patients' do, under a needle held still."""

import numpy as np
import pytest
from made_signals import FS, accuracies, fired, hiss, still, train
from scipy import signal

import rtscan
from rtscan.analysis import Analysis, analyze_scan
from rtscan.model import SourceKind
from rtscan.tracking.trains import clashes, in_step, lags, orderliness


def polyphasic(times, seconds, gain=1.0):
    parts = ((0, 4e-4, 1), (0.0016, 3e-4, -0.8), (0.0031, 5e-4, 0.9))
    return sum(fired(times + lag, seconds, width, gain * size) for lag, width, size in parts)


ODD_TRAINS = {
    "slow": train(2, 12, 0.45),
    "irregular": np.cumsum(np.random.default_rng(2).lognormal(np.log(0.2), 0.4, 48)),
    "brief": 5 + train(2, 1.1),
    "doublets": np.sort(np.append(train(2, 12, 0.15), train(2, 12, 0.15)[5:-5:12] + 0.012)),
}


@pytest.mark.parametrize("kind", ODD_TRAINS)
def test_a_large_unit_is_found_however_it_fires(kind):
    steady, odd = train(1, 12), ODD_TRAINS[kind]
    count, found = accuracies(still(hiss(12) + fired(steady, 12) + polyphasic(odd, 12, 3)), [steady, odd])
    assert count == 2
    assert min(found) > 0.9


@pytest.mark.parametrize("broad", [True, False])
def test_a_rare_and_irregular_potential_is_listed_beside_the_units(broad):
    steady, rare = train(1, 12), np.array([0.413, 0.758, 2.902, 3.337, 5.81, 6.126, 9.043, 10.269, 10.524])
    own = (
        fired(rare, 12, 1.2e-3, 3) + fired(rare + 5e-4, 12, 3e-4, 1) if broad else fired(rare, 12, 1.5e-4, -2)
    )
    result = analyze_scan(still(hiss(12) + fired(steady, 12) + own))
    (source,) = result.sources
    assert len(result.units) == 1
    assert source.kind == (SourceKind.FASCICULATION if broad else SourceKind.FIBRILLATION)
    assert source.times == pytest.approx(rare, abs=0.0015)
    assert np.ptp(source.shape) == pytest.approx(np.ptp(own), rel=0.15)


def test_a_potential_that_varies_is_listed_once(data):
    sources = rtscan.analyze(data / "recordings/patients/N2001A07BB03.hea").sources
    listed = [(source.kind, len(source.times), float(np.ptp(source.shape))) for source in sources]
    assert listed == [
        (SourceKind.OTHER, pytest.approx(38, abs=4), pytest.approx(0.2, abs=0.04)),
        (SourceKind.FIBRILLATION, pytest.approx(5, abs=2), pytest.approx(0.41, abs=0.04)),
    ]


@pytest.mark.parametrize("lag", [0.012, 0.03])
def test_a_satellite_that_blocks_is_part_of_its_unit(lag):
    times = train(3, 9)[:-1]
    passed = times[np.random.default_rng(0).random(len(times)) > 0.3]
    scan = still(hiss(9) + polyphasic(times, 9) + fired(passed + lag, 9, 2e-4, 0.6))
    assert accuracies(scan, [times]) == (1, [pytest.approx(1, abs=0.03)])
    result = analyze_scan(scan)
    assert sum(result.unexplained) <= 0.02 * sum(result.spikes)


def test_a_unit_is_kept_through_bursts_that_follow_silence():
    def in_bursts(times):
        return times[times % 4 > 2]

    trains = [in_bursts(train(seed, 12, 0.07 + 0.006 * seed)) for seed in range(30)]
    random = np.random.default_rng(0)
    crowd = sum(fired(times, 12, random.uniform(3e-4, 9e-4), random.normal(0, 0.1)) for times in trains[1:])
    _, found = accuracies(still(0.2 * hiss(12) + crowd + polyphasic(trains[0], 12, 2)), trains[:1])
    assert found[0] > 0.95


def test_no_firing_lies_outside_the_record():
    times = np.arange(0, 6.05, 0.1) + np.append(np.random.default_rng(0).normal(0, 0.007, 60), 0) + 0.1
    times = np.append(times[times < 5.95], 6.0003)
    (unit,) = analyze_scan(still((hiss(7) + fired(times, 7))[: round(6 * FS)])).units
    assert 0 <= unit.firings.min() < unit.firings.max() < 6


@pytest.mark.parametrize(("record", "least_mv"), [("A07BB10", 2.5), ("C09BB62", 0.2), ("M02BB09", 0.15)])
def test_the_largest_potentials_of_hard_records_are_explained(data, record, least_mv):
    result = rtscan.analyze(data / f"recordings/patients/N2001{record}.hea")
    assert max(np.ptp(np.median(unit.waveforms, axis=0)) for unit in result.units) > least_mv
    assert sum(result.unexplained) < 0.4 * sum(result.spikes)


@pytest.mark.parametrize(("order", "seed", "units"), [(3, 0, 0), (6, 3, 0), (4, 0, 1)])
def test_noise_in_a_narrow_band_shows_no_unit_at_any_time(order, seed, units):
    white = np.random.default_rng(seed).normal(size=(2, round(11 * FS)))
    narrow = signal.sosfilt(signal.butter(order, 250, fs=FS, output="sos"), white[0])
    analysis = Analysis(FS)
    scan = still(0.6 * narrow + 0.002 * white[1] + units * fired(train(1, 11), 11, 4e-4))
    shown = {trace.unit for window in scan.windows() for trace in analysis.push(window).findings.traces}
    result = analysis.finish()
    assert (len(shown), len(result.units), result.sources) == (units, units, ())


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_noise_with_a_patients_spectrum_gives_no_unit(data, seed):
    scan = rtscan.open_recording(data / "recordings/emglab/N2001A05BB51.hea").scan()
    spectrum = np.fft.rfft(scan.emg[: round(10.8 * scan.fs)])
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random(len(spectrum)))
    result = rtscan.analyze(np.fft.irfft(spectrum * phases), scan.fs)
    assert (result.units, result.sources) == ((), ())


def test_lags_and_clashes_are_those_of_all_pairs():
    a, b = (np.sort(np.random.default_rng(seed).uniform(0, 10, 90)) for seed in (1, 2))
    every = (b - a[:, None]).ravel()
    assert np.sort(lags(a, b, 0.2)) == pytest.approx(np.sort(every[abs(every) < 0.2]))
    assert clashes(a, b) == ((abs(every) < 0.03).sum(), pytest.approx(0.06 * (abs(every) < 0.5).sum()))
    assert in_step(a, a[::2] + 0.021) == (pytest.approx(45, abs=2), pytest.approx(0.021))


def test_orderliness_tells_motor_units_from_chance():
    for seed in range(20):
        random = np.random.default_rng(seed)
        assert orderliness(np.cumsum(random.exponential(0.1, 100))) < 0
        assert orderliness(np.cumsum(random.lognormal(-2, 0.35, 100))) > 0


def test_a_long_record_keeps_its_confidence_and_survives_a_stray_step():
    times = train(1, 75)
    scan = still(hiss(75) + polyphasic(times, 75))
    scan.depth_mm[-1] = -0.05
    (unit,) = analyze_scan(scan).units
    assert len(unit.firings) == len(times)
    assert unit.confidence > 0.7


def test_a_unit_of_several_forms_is_one_across_the_seam_of_two_stretches(data):
    units = rtscan.analyze(data / "recordings/physionet/emg_myopathy.hea").units
    largest = max(units, key=lambda unit: np.ptp(np.median(unit.waveforms, axis=0)))
    assert largest.firings.min() < 1
    assert largest.firings.max() > 27
