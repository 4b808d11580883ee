"""Jiggle, jitter and blocking of potentials whose instability is known."""

import numpy as np
import pytest
from made_signals import FS, fired, hiss, still, train

import rtscan
from rtscan.files.results import write_result
from rtscan.measures import measure_units
from rtscan.measures.stability import stability

TIME = (np.arange(1600) - 800) / FS
MCD_PER_SD = 2 / np.sqrt(np.pi)


def spike(at, width, amplitude):
    phase = (TIME - at) / width
    return amplitude * phase * np.exp(-(phase**2)) / 0.858


def discharges(count=200, amplitude=1.0, jitter_us=0, blocking=0, late_s=0.004, noise=0.01, seed=0):
    random = np.random.default_rng(seed)
    onsets, passed = (
        random.normal(0, 2e-5, (count, 1)),
        random.permutation(count)[:, None] >= blocking * count,
    )
    lates = onsets + random.normal(late_s, 1e-6 * jitter_us / MCD_PER_SD, (count, 1))
    clean = spike(onsets, 3e-4, amplitude) + spike(lates, 2.5e-4, passed * amplitude / 2)
    return np.float32(clean + random.normal(0, noise, clean.shape))


@pytest.mark.parametrize("runs", [1, 25])
@pytest.mark.parametrize("blocking", [0, 0.2, 0.5])
@pytest.mark.parametrize("jitter_us", [20, 60, 150])
def test_a_component_has_its_jitter_and_blocking(jitter_us, blocking, runs):
    sweeps = discharges(jitter_us=jitter_us, blocking=blocking)
    (part,) = stability(np.array_split(sweeps, runs), FS).components
    assert part.latency_ms == pytest.approx(4, abs=0.25)
    assert part.jitter_us == pytest.approx(jitter_us, rel=0.2)
    assert part.blocking == pytest.approx(blocking, abs=0.1)


def test_the_largest_spike_can_be_the_one_that_blocks():
    sweeps = discharges(blocking=1) + spike(-0.003, 3e-4, 2.0 * (np.arange(200)[:, None] % 4 > 0))
    (part,) = stability([np.float32(sweeps)], FS).components
    assert (part.latency_ms, part.blocking) == pytest.approx((-3, 0.25), abs=0.1)


@pytest.mark.parametrize(("jitter_us", "least", "most"), [(0, 0, 0.04), (80, 0.08, 0.2)])
def test_jiggle_tells_instability_and_not_size(jitter_us, least, most):
    found = [stability([discharges(90, size, jitter_us, late_s=8e-4)], FS) for size in (0.15, 0.3, 1, 3)]
    jiggles = [each.jiggle for each in found]
    assert least <= min(jiggles) <= max(jiggles) < min(most, min(jiggles) + 0.04)
    assert min(each.correlation for each in found) > 0.95


def test_gain_and_polarity_change_only_the_amplitude():
    sweeps = discharges(60, jitter_us=50, blocking=0.3)
    one, other = (stability([gain * sweeps], FS) for gain in (1, -1024))
    assert (other.jiggle, other.correlation) == pytest.approx((one.jiggle, one.correlation))
    assert other.components[0].amplitude_mv == pytest.approx(1024 * one.components[0].amplitude_mv)
    assert other.components[0].jitter_us == pytest.approx(one.components[0].jitter_us)


def test_noise_and_too_few_discharges_give_no_value():
    assert stability([discharges(12)], FS) is None
    assert stability([0 * discharges(40)], FS) is None
    drowned = stability([discharges(40, amplitude=0.01, jitter_us=50)], FS)
    assert (drowned.jiggle, drowned.correlation, drowned.components) == (None, None, ())


def test_another_units_spikes_are_no_component():
    sweeps, random = discharges(blocking=1), np.random.default_rng(1)
    crossed = sweeps + spike(random.uniform(-0.04, 0.04, (len(sweeps), 1)), 3e-4, 0.7)
    assert stability([np.float32(crossed)], FS).components == ()


def test_a_late_spike_that_blocks_is_measured_from_the_signal_and_kept_in_a_result_file(tmp_path):
    times, random = train(3, 9)[:-1], np.random.default_rng(0)
    late = (times + random.normal(0.005, 60e-6 / MCD_PER_SD, len(times)))[random.random(len(times)) > 0.3]
    other = fired(train(4, 9, 0.083), 9, 6e-4, -1.5)
    result = rtscan.analyze(still(hiss(9) + fired(times, 9, gain=2) + fired(late, 9, 2e-4, 0.8) + other))
    steady, unsteady = sorted(measure_units(result), key=lambda row: row["components"])
    assert (steady["components"], steady["blocking"], unsteady["components"]) == (0, None, 1)
    assert unsteady["blocking"] == pytest.approx(1 - len(late) / len(times), abs=0.1)
    assert unsteady["jitter_us"] == pytest.approx(60, rel=0.2)
    for name in ("a.npz", "a.mat"):
        write_result(tmp_path / name, result)
        again = rtscan.read_result(tmp_path / name)
        assert [unit.stability for unit in again.units] == [unit.stability for unit in result.units]


def test_a_late_spike_of_a_real_unit_blocks(data):
    units = rtscan.analyze(data / "recordings/patients/N2001A08BB07.hea").units
    parts = [part for unit in units if unit.stability for part in unit.stability.components]
    assert any(
        2 < part.latency_ms < 4 and part.amplitude_mv > 0.1 and 0.54 < (part.blocking or 0) < 0.74
        for part in parts
    )


def test_a_slow_wave_is_no_component():
    sweeps = discharges(60, amplitude=0.3, blocking=1) + 1.5 * np.exp(-(((TIME - 0.012) / 0.003) ** 2))
    assert stability([np.float32(sweeps)], FS).components == ()
