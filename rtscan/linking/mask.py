"""The core of a scanning-MUP: where the potential is both large and changing with depth.

A cannula potential can be large too, but it stays the same from one position to the next.
"""

import numpy as np

from rtscan.arrays import Bools, Floats, kernel
from rtscan.signal.filters import band_pass

_BAND = (133.0, 5000.0)
_LARGE = 0.02
_CHANGING = 0.02
_DILATION = 2  # positions


def core_mask(waveforms: Floats, fs: float) -> Bools:
    """Which rows of a finite, aligned positions × samples array belong to the core."""
    return core_of_profiles(*profiles(waveforms, fs))


def profiles(waveforms: Floats, fs: float) -> tuple[Floats, Floats]:
    """Each trace's largest value, and its largest change from the trace before (0 for the first)."""
    return _profiles(band_pass(waveforms, fs, *_BAND))


@kernel
def _profiles(filtered: Floats) -> tuple[Floats, Floats]:
    count, length = filtered.shape
    size, change = np.zeros(count), np.zeros(count)
    for row in range(count):
        before = max(row - 1, 0)
        for n in range(length // 4, length - length // 4):
            size[row] = max(size[row], abs(filtered[row, n]))
            change[row] = max(change[row], abs(filtered[row, n] - filtered[before, n]))
    return size, change


@kernel
def core_of_profiles(size: Floats, change: Floats) -> Bools:
    """The large traces between the first and the last change, both masks dilated."""
    count = len(size)
    largest = 0.0
    for row in range(count):
        largest = max(largest, size[row])
    first, last = count + _DILATION, -1 - _DILATION
    for row in range(1, count):
        if change[row] > _CHANGING * largest:
            first, last = min(first, row - 1), row
    core = np.zeros(count, np.bool_)
    for row in range(max(first - _DILATION, 0), min(last + _DILATION + 1, count)):
        for near in range(max(row - _DILATION, 0), min(row + _DILATION + 1, count)):
            core[row] |= size[near] > _LARGE * largest
    return core
