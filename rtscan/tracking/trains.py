"""What whole trains say: whether one is a motor unit's, and whether two are the same unit's."""

import numpy as np

from rtscan.arrays import Floats
from rtscan.signal.hum import MAINS_HZ

REFRACTORY_S = 0.03
"""Two firings of one unit are hardly ever closer than this, doublets aside."""
STEADY = 0.45
"""The orderliness of each firing that cannot be had by picking firings out of random events."""
_CONCURRENT_S = 0.5
_FARTHEST_PART_S = 0.04
_PART_JITTER_S = 0.0005


def lags(a: Floats, b: Floats, reach: float) -> Floats:
    """From each firing of `a` to every firing of `b` within reach."""
    first, end = np.searchsorted(b, a - reach), np.searchsorted(b, a + reach)
    counts = end - first
    index = np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    return np.asarray(b[index] - np.repeat(a, counts))


def in_step(a: Floats, b: Floats) -> tuple[int, float]:
    """The most firings of `b` that follow those of `a` by one lag, and that lag."""
    near = np.sort(lags(a, b, _FARTHEST_PART_S))
    if not len(near):
        return 0, 0.0
    counts = np.searchsorted(near, near + 2 * _PART_JITTER_S) - np.arange(len(near))
    first = int(counts.argmax())
    return int(counts[first]), float(near[first + counts[first] // 2])


def clashes(a: Floats, b: Floats) -> tuple[int, float]:
    """How many firings are too close to be one unit's, and how many would be if the trains were unrelated."""
    near = np.abs(lags(a, b, _CONCURRENT_S))
    return int((near < REFRACTORY_S).sum()), len(near) * _REFRACTORY_S / _CONCURRENT_S


def is_motor_unit(train: Floats) -> bool:
    """Artefacts can repeat their shape too, but they come at random or with the mains."""
    return orderliness(train) > 0 and not keeps_time_with_mains(np.diff(train))


def keeps_time_with_mains(intervals: Floats) -> bool:
    """Whether the intervals are whole numbers of mains half-cycles, as no motor unit's are."""
    return any(np.cos(4 * np.pi * mains * intervals).sum() > 0.9 * len(intervals) for mains in MAINS_HZ)


def orderliness(train: Floats) -> float:
    """Log odds that a motor unit fired this train, rather than a source with no memory.

    Each interval is judged by the one before: mostly it is about as long, at times the unit pauses,
    misses a firing or fires a doublet. At random, the ratio of two intervals is logistic in its log.
    """
    change = np.diff(np.log(np.maximum(np.diff(train), 1e-4)))
    random = 0.25 / np.cosh(change / 2) ** 2
    steady, uneven = (
        np.exp(-0.5 * (change / spread) ** 2) / (spread * np.sqrt(2 * np.pi)) for spread in (0.2, 0.5)
    )
    return float(np.log((0.4 * steady + 0.35 * uneven) / random + 0.25).sum())
