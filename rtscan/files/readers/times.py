"""The sampling rate that a column of times implies, and the gaps in it."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtscan.arrays import Floats


class Grid(NamedTuple):
    fs: float
    """NaN if the times are not evenly spaced."""
    cuts: list[int]
    """Rows that follow a gap."""
    starts: list[int]
    """The sample at which each run of rows starts."""


UNEVEN = Grid(math.nan, [], [0])
_FEWEST_STRIDES = 8


def grid_of(times: Floats, seconds: float = 1.0) -> Grid:
    """`seconds` is the length of the times' unit."""
    known = np.isfinite(times)
    if known.sum() < max(2, 0.95 * len(times)):
        return UNEVEN
    times = times.astype(np.float64, copy=False)
    if not known.all():  # a row that has lost its time lies in step with its neighbours
        rows = np.arange(len(times))
        trend = rows * np.median(np.diff(times[known]))
        times = trend + np.interp(rows, rows[known], (times - trend)[known])
    steps = np.diff(times)
    if steps.min() < 0 or not steps.max():
        return UNEVEN
    usual = float(np.median(steps[steps > 0]))
    stride = max(1, min(64, len(times) // 8))
    mean = float(np.median(np.diff(times[::stride]))) / stride
    # Rounded times advance by two amounts in turn, or stand still and then leap. Only a longer leap is a gap.
    catching_up = np.sort(steps[1:][steps[:-1] == 0])
    coarsest = max(usual, mean, *catching_up[-10:-9])
    rounded = abs(mean / usual - 1) > 0.01 or not steps.all()
    cuts = np.flatnonzero(steps > (2.5 * coarsest if rounded else 1.5 * usual)) + 1
    if len(cuts) > len(times) / 20:
        return UNEVEN
    missing = np.zeros(len(cuts))
    if len(cuts):
        longest = max(np.split(times, cuts), key=len)
        interval = _fit(longest, np.arange(len(longest), dtype=np.float64))[0] or usual
        missing = np.maximum(np.rint(steps[cuts - 1] / interval) - 1, 0)
    del steps
    samples = np.ones(len(times))
    samples[cuts] += missing
    interval, spread = _fit(times, np.cumsum(samples, out=samples))
    if not interval > 0 or spread > 3 * coarsest:
        return UNEVEN
    fs = _simplest(1 / (interval * seconds), max(spread / (times[-1] - times[0]), 1e-10))
    return Grid(fs, cuts.tolist(), [0, *map(int, cuts + np.cumsum(missing))])


def is_counter(values: Floats) -> bool:
    """Whether these merely number the rows."""
    return len(values) > 2 and bool((np.diff(values) == 1).all()) and float(values[0]).is_integer()


def filled_rows(values: NDArray[Any]) -> slice:
    known = np.isfinite(values)
    if not known.any():
        return slice(0, 0)
    return slice(int(known.argmax()), len(values) - int(known[::-1].argmax()))


def stride_of(values: NDArray[Any]) -> int:
    """A slower signal that shares its times with a faster one has a value in every so many rows."""
    known = ~np.isnan(values)
    if not _FEWEST_STRIDES <= known.sum() <= (len(values) + 1) / 2:
        return 1
    steps = np.diff(np.flatnonzero(known))
    stride = int(steps.min())
    return stride if not (steps % stride).any() and (steps == stride).mean() > 0.9 else 1


def _fit(times: Floats, samples: Floats) -> tuple[float, float]:
    """The interval by least squares, and how far the times stray from it. `samples` is used up."""
    samples -= samples.mean()
    elapsed = times - times[0]
    interval = float(np.einsum("i,i", samples, elapsed) / (np.einsum("i,i", samples, samples) or 1))
    samples *= interval
    elapsed -= samples
    return interval, float(np.ptp(elapsed))


def _simplest(fs: float, doubt: float) -> float:
    """The rate with the fewest digits that the times allow, so that rounded times give the exact rate."""
    return next((r for digits in range(1, 13) if abs((r := float(f"{fs:.{digits}g}")) / fs - 1) <= doubt), fs)
