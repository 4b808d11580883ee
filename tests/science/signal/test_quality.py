import numpy as np
import pytest

from rtscan.model import Flag
from rtscan.signal.quality import Inspector, mended

FS = 20_000.0


def emg(potentials, seed=0):
    random = np.random.default_rng(seed)
    firings = np.zeros(15_000)
    np.add.at(firings, random.integers(0, 15_000, potentials), random.exponential(1, potentials))
    time = np.arange(-40, 41) / 8
    return np.convolve(firings, time * np.exp(-(time**2)), "same") + random.normal(0, 0.005, 15_000)


WINDOWS = {
    "gentle": (emg(30), Flag.NONE),
    "noise": (emg(0), Flag.NONE),
    "coarsely quantised": (np.round(emg(0) / 0.004), Flag.NONE),
    "hum": (emg(0) + np.sin(np.arange(15_000) * 2 * np.pi * 50 / FS), Flag.NONE),
    "zeros": (np.zeros(15_000), Flag.FLAT),
    "empty": (np.zeros(0), Flag.FLAT),
    "stuck": (np.append(emg(30)[:5000], np.full(10_000, 0.1)), Flag.FLAT),
    "clipped on one side": (np.minimum(emg(30), 0.5), Flag.CLIPPED),
    "one lost sample": (np.append(emg(30), np.nan), Flag.NOT_FINITE),
    "all lost": (np.full(15_000, np.inf), Flag.NOT_FINITE),
    "interference": (emg(1500), Flag.BUSY),
}


@pytest.mark.parametrize("gain", [1, -1e-3, 1e4])
@pytest.mark.parametrize("name", WINDOWS)
def test_flags_name_the_fault_at_any_gain(name, gain):
    samples, flags = WINDOWS[name]
    assert Inspector(FS).flags((gain * samples).astype(np.float32)) == flags


def test_a_baseline_that_jumps_is_busy_and_the_next_window_is_not():
    inspector = Inspector(FS)
    windows = [emg(30, 1), emg(30, 2), emg(30, 3) + 40 * emg(0), emg(30, 4)]
    assert [inspector.flags(window.astype(np.float32)) for window in windows] == [0, 0, Flag.BUSY, 0]


def test_lost_samples_are_bridged_by_straight_lines():
    assert mended(np.array([np.nan, 1, np.inf, np.nan, 4])).tolist() == [1, 1, 2, 3, 4]
