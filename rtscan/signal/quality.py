"""What is wrong with a window. No test depends on the signal's gain or polarity.

A flag never stops a scan. The thesis's methods skip a flat or busy window. Under a sampling rate of about
10 kHz the spectrum cannot show an interference pattern, so there only a jump of the baseline makes a window
busy.
"""

from collections import deque
from statistics import median

import numpy as np

from rtscan.arrays import Floats, kernel
from rtscan.model import Flag
from rtscan.signal.filters import band_pass
from rtscan.signal.peaks import deviation, find_peaks, noise_level

_SPIKE_BAND = (250.0, 5000.0)
_SPIKE_S = 0.0035
_SHORTEST_S = 0.05
_FEWEST_SPIKES_PER_S = 10.0  # Gaussian noise gives up to 4
_STANDING_OUT = 1.5  # RMS over baseline: 1 in noise, 2 to 15 in a gentle contraction
_COLOURED = 100.0
_SURGE = 4.0
_REMEMBERED_WINDOWS = 20
_DROPOUT = 40  # zeros in a row


def mended(samples: Floats) -> Floats:
    """The samples with straight lines drawn across those that are not finite."""
    finite = np.isfinite(samples)
    if finite.all():
        return samples
    if not finite.any():
        return np.zeros_like(samples)
    index = np.arange(len(samples))
    return np.asarray(np.interp(index, index[finite], samples[finite]), samples.dtype)


def without_dropouts(samples: Floats) -> Floats:
    """Also mended where a recorder wrote zeros for lost samples, whose edges would pass for potentials."""
    zero = samples == 0
    if _DROPOUT <= np.count_nonzero(zero) < len(samples) / 2:  # with more, zero is the baseline
        runs = np.flatnonzero(np.diff(zero, prepend=False, append=False)).reshape(-1, 2)
        samples = samples.copy()
        for first, end in runs[runs[:, 1] - runs[:, 0] >= _DROPOUT].tolist():
            samples[first:end] = np.nan
    return mended(samples)


class Inspector:
    """Flags the float32 windows of one scan, in order."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._baselines: deque[float] = deque(maxlen=_REMEMBERED_WINDOWS)

    def flags(self, samples: Floats) -> Flag:
        finite = np.isfinite(samples)
        flags = Flag.NONE if finite.all() else Flag.NOT_FINITE
        known = samples[finite] if flags else samples
        if flags and len(known) < 2:
            return flags
        if 2 * _longest_run(known) >= len(known):
            return flags | Flag.FLAT
        if _piles_up(known) or _piles_up(-known):
            flags |= Flag.CLIPPED
        if self._is_busy(known):
            flags |= Flag.BUSY
        return flags

    def _is_busy(self, samples: Floats) -> bool:
        """The baseline has jumped, or potentials have merged into an interference pattern."""
        spikes = band_pass(samples, self._fs, *_SPIKE_BAND, zero_phase=False)
        baseline = noise_level(spikes)
        surged = bool(self._baselines) and baseline > _SURGE * median(self._baselines) > 0
        self._baselines.append(baseline)
        return surged or _is_interference(spikes, baseline, self._fs)


def _is_interference(spikes: Floats, baseline: float, fs: float) -> bool:
    """Little stands out of the baseline, and yet it has the peaks and the spectrum of EMG, not of noise."""
    if len(spikes) < _SHORTEST_S * fs or not deviation(spikes) < _STANDING_OUT * baseline:
        return False
    if len(find_peaks(spikes, 4 * baseline, round(_SPIKE_S * fs))) < _FEWEST_SPIKES_PER_S * len(spikes) / fs:
        return False
    power = np.abs(np.fft.rfft(spikes * np.hanning(len(spikes)))) ** 2
    hertz = np.fft.rfftfreq(len(spikes), 1 / fs)
    muscle = power[(hertz > 250) & (hertz < 750)]
    noise = power[(hertz > min(3000, 0.35 * fs)) & (hertz < min(4500, 0.45 * fs))]
    return bool(np.median(muscle) > _COLOURED * np.median(noise))


def _piles_up(samples: Floats) -> bool:
    """Far more samples have the highest value than the next one, which no rounded peak explains."""
    at_top = samples == samples.max()
    count = np.count_nonzero(at_top)
    if count < 6:
        return False
    below = samples[~at_top]
    return bool(count >= 3 + 3 * np.count_nonzero(below == below.max()))


@kernel
def _longest_run(samples: Floats) -> int:
    longest = run = 1
    for n in range(1, len(samples)):
        run = run + 1 if samples[n] == samples[n - 1] else 1
        longest = max(longest, run)
    return longest
