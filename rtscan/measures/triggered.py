"""Spike-triggered averages of other channels on a unit's firings.

Sweeps are cut to a fraction of a sample and never shifted. One that holds a lost sample or passes the
signal's ends is left out.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rtscan.arrays import Floats, Ints
from rtscan.averaging import average
from rtscan.averaging.methods import check_method
from rtscan.averaging.swsa import levelled
from rtscan.corridor import one_for_each_window
from rtscan.errors import RtscanError
from rtscan.model import Unit
from rtscan.signal.alignment import cut

LONGEST_MS = 5000.0
_MOST_VALUES = 1e8


@dataclass(frozen=True, eq=False)
class TriggeredAverage:
    """One unit's share of each channel.

    Attributes:
        time_ms: In ms from the firing, which is about when the potential passes the needle.
        waveforms: Channels × samples, in the signal's unit. NaN for a channel with no whole sweep.
        sweeps: How many went into each channel's average.
    """

    time_ms: Floats
    waveforms: Floats
    sweeps: Ints

    def __repr__(self) -> str:
        span = f"from {self.time_ms[0]:.4g} to {self.time_ms[-1]:.4g} ms"
        return f"<TriggeredAverage {span}, of {self.sweeps} sweeps>"


def sure_firings(unit: Unit) -> Floats:
    """Without those of doubtful traces, which may be another unit's."""
    return np.concatenate(
        [np.empty(0), *(trace.firings for trace in one_for_each_window(unit) if not trace.doubtful)]
    )


def triggered_average(
    signal: ArrayLike,
    fs: float,
    firings: ArrayLike,
    *,
    start_s: float = 0.0,
    before_ms: float = 25.0,
    after_ms: float = 35.0,
    method: str = "mean",
    differential: bool = False,
) -> TriggeredAverage:
    """Average other channels on a unit's firings. What does not keep time with the unit averages out.

    Sweeps are cut to a fraction of a sample, so the signal may have any rate. One that runs past the signal's
    ends or holds a lost sample is left out.

    Args:
        signal: One channel, or channels × samples, in any unit.
        fs: The signal's sampling rate, in Hz.
        firings: Their times, in s.
        start_s: When the signal's first sample was taken, in s on the firings' clock.
        before_ms: How long before a firing a sweep starts, in ms.
        after_ms: How long after it a sweep ends, in ms.
        method: An averaging method; the mean is the best on surface signals.
        differential: Takes each channel minus the next.
    """
    check_method(method)
    channels = np.atleast_2d(np.asarray(signal))
    if channels.ndim != 2 or not 0 < fs < np.inf:
        raise RtscanError("The signal cannot be averaged: give channels × samples, and their rate in Hz.")
    if differential and len(channels) < 2:
        raise RtscanError("A differential average needs two or more channels: name them in their order.")
    if not (before_ms >= 0 and after_ms >= 0 and 2000 / fs <= before_ms + after_ms <= LONGEST_MS):
        raise RtscanError(
            f"A sweep cannot run from {before_ms:g} ms before a firing to {after_ms:g} ms after it: "
            f"make it {2000 / fs:g} to {LONGEST_MS:g} ms long."
        )
    offsets = np.arange(-round(before_ms * fs / 1000), round(after_ms * fs / 1000) + 1)
    starts = (np.asarray(firings, np.float64).ravel() - start_s) * fs + offsets[0]
    starts = starts[(starts >= 0) & (starts + len(offsets) <= channels.shape[1])]
    if len(starts) * len(offsets) > _MOST_VALUES:
        raise RtscanError(f"{len(starts)} sweeps of {len(offsets)} samples are too many: shorten the sweep.")
    waveforms = np.full((len(channels) - differential, len(offsets)), np.nan)
    counts = np.zeros(len(waveforms), np.int64)
    for row in range(len(waveforms)):
        with np.errstate(over="ignore", invalid="ignore"):  # such sweeps are left out
            samples = channels[row].astype(np.float32)
            if differential:
                samples -= channels[row + 1]
        sweeps = cut(samples, starts, len(offsets))
        sweeps = sweeps[np.isfinite(sweeps).all(1)]
        if len(sweeps):
            waveforms[row], counts[row] = average(levelled(sweeps), fs, method, align=False), len(sweeps)
    return TriggeredAverage(1000 * offsets / fs, waveforms, counts)
