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
_FIBRE, _STEADIEST_UNIT, _HEART = 0.02, 0.09, 0.06
"""The spread of the log of the ratio of one interval to the next."""
SLOW_S, _SLOW_UNIT = 0.35, 0.17
"""A unit that fires as slowly as this is at its threshold, and has at least this spread."""
_DOUBLETS, _FASCICULATING_S = 0.13, 1.0
_DISTURBED = 0.3  # the share of ratios that a missed or a wrong firing has spoilt
_DECIDED, _DECIDED_IF_SLOW = 8.0, 4.5  # log odds; a scan has thousands of quick trains, and few slow ones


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
    return int((near < REFRACTORY_S).sum()), len(near) * REFRACTORY_S / _CONCURRENT_S


def is_motor_unit(train: Floats) -> bool:
    """Artefacts can repeat their shape too, but they come at random, with the mains, or like a clock."""
    return orderliness(train) > 0 and not keeps_time_with_mains(np.diff(train)) and not is_too_regular(train)


def is_at_threshold(train: Floats) -> bool:
    """Such a unit fires erratically, but seldom twice in quick turn, and more often than one fasciculates."""
    intervals = np.diff(train)
    refractory = (intervals < REFRACTORY_S).mean() < _DOUBLETS
    return bool(refractory and intervals.mean() < _FASCICULATING_S and not keeps_time_with_mains(intervals))


def is_too_regular(train: Floats) -> bool:
    """For a motor unit, whose intervals vary by a tenth, and by far more when it fires slowly."""
    intervals = np.maximum(np.diff(train), 1e-4)
    if len(intervals) < 4:
        return False
    change = np.diff(np.log(intervals))
    if np.median(intervals) > SLOW_S:
        steady = max(_likelihood(change, _FIBRE), _likelihood(change, _HEART))
        return steady - _likelihood(change, _SLOW_UNIT) > _DECIDED_IF_SLOW
    return _likelihood(change, _FIBRE) - _likelihood(change, _STEADIEST_UNIT) > _DECIDED


def _likelihood(change: Floats, spread: float) -> float:
    close = np.exp(-0.5 * (change / spread) ** 2) / (spread * np.sqrt(2 * np.pi))
    anywhere = np.exp(-np.abs(change) / 0.5)
    return float(np.log((1 - _DISTURBED) * close + _DISTURBED * anywhere).sum())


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
