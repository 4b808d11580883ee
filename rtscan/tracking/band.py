"""The band in which potentials are told apart: sharp enough to part them, and free of the baseline."""

from bisect import bisect
from functools import lru_cache

import numpy as np

from rtscan.arrays import Floats
from rtscan.tracking.grid import MARGIN, RATE

_BASELINE, _HIGH_PASS, _LOW_PASS = 100.0, 600.0, 3500.0  # Hz
_HIGH_PASS_ORDER = 1.2
_SMOOTH = sorted(
    2**a * 3**b * 5**c * 7**d for a in range(1, 24) for b in range(5) for c in range(7) for d in range(2)
)
"""Sizes that transform quickly."""


@lru_cache(maxsize=8)
def _plan(count: int, fs: float) -> tuple[int, int, Floats]:
    """Transform sizes, before and after, whose ratio is closest to that of the rates; and the filter."""
    least = count + 0.02 * fs
    sizes = [size for size in _SMOOTH if least <= size <= 1.3 * least]
    before = min(sizes, key=lambda size: round(abs(_nearest(size * RATE / fs) / size * fs / RATE - 1), 4))
    after = _nearest(before * RATE / fs)
    hertz = np.arange(min(before, after) // 2 + 1) * fs / before
    rise = (hertz / _HIGH_PASS) ** _HIGH_PASS_ORDER
    gain = (
        rise
        / np.sqrt(1 + rise**2)
        * hertz
        / np.hypot(hertz, _BASELINE)
        / np.sqrt(1 + (hertz / _LOW_PASS) ** 8)
    )
    gain *= np.clip((hertz[-1] - hertz) / (0.15 * hertz[-1]), 0, 1)
    return before, after, (gain * after / before).astype(np.float32)


def _nearest(size: float) -> int:
    above = bisect(_SMOOTH, size)
    return int(min(_SMOOTH[above - 1 : above + 1], key=lambda smooth: abs(smooth - size)))


def to_band(samples: Floats, fs: float) -> tuple[Floats, float]:
    """The window filtered and resampled between margins of zeros, and its exact new rate."""
    count = len(samples)
    before, after, gain = _plan(count, fs)
    # A smooth bridge from the last sample round to the first keeps the ends from ringing.
    bridge = 0.5 + 0.5 * np.cos(np.linspace(0, np.pi, before - count, dtype=np.float32))
    looped = np.concatenate([samples, samples[0] + (samples[-1] - samples[0]) * bridge])
    filtered = np.fft.irfft(np.fft.rfft(looped)[: len(gain)] * gain, after)
    kept = count * after // before
    band = np.zeros(kept + 2 * MARGIN, np.float32)
    band[MARGIN:-MARGIN] = filtered[:kept]
    return band, fs * after / before
