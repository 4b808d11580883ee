"""What the intervals of a motor unit's train are expected to be."""

import numpy as np

from rtscan.arrays import Floats, Ints, kernel

NEVER = -(2**30)
"""Stands for a firing that is too far away to matter."""
OVERDUE = 1.4
"""In periods: after this long, a firing was missed or the unit paused."""
DOUBLET = 0.2
"""In periods: a second firing this soon is a doublet's."""
SHORTEST_PERIOD, USUAL_PERIOD, LONGEST_PERIOD = 0.025, 0.1, 0.25
_STEPS = 40
_SPAN = 5
_VARIATION = 0.2
_MISSED = 0.12
_IRREGULAR = 0.02
_DOUBLETS = 0.06  # a density; so low that only a close fit pays for a doublet


def _surprise_table() -> Floats:
    """Minus the log of how much likelier an interval is than in a random train, by interval / period."""
    ratio = (np.arange(_STEPS * _SPAN) + 0.5) / _STEPS
    density = _IRREGULAR * np.minimum(ratio / 0.7, 1) ** 4 + _DOUBLETS * (ratio < DOUBLET)
    for periods in range(1, 4):
        spread = _VARIATION * np.sqrt(periods)
        normal = np.exp(-0.5 * ((ratio - periods) / spread) ** 2) / (spread * np.sqrt(2 * np.pi))
        density += (1 - _MISSED) * _MISSED ** (periods - 1) * normal
    return np.asarray(-np.log(density))


_SURPRISE = _surprise_table()


@kernel
def surprise(interval: float, period: float) -> float:
    return float(_SURPRISE[min(int(interval / period * _STEPS), len(_SURPRISE) - 1)])


def surprises(periods: Floats) -> Floats:
    """Of intervals that are given in periods."""
    return np.asarray(_SURPRISE[np.minimum(periods * _STEPS, len(_SURPRISE) - 1).astype(np.int64)])


@kernel
def insertion_cost(train: Ints, earlier: int, tick: int, period: float) -> float:
    """The surprise that one more firing adds to an unsorted train, whose last before the window is given."""
    before, after = earlier, -NEVER
    for other in train:
        if other <= tick:
            before = max(before, other)
        else:
            after = min(after, other)
    cost = 0.0
    # At the ends of a train a firing is expected within a period; its absence says less than an interval.
    if before > NEVER:
        cost += min(surprise(tick - before, period), 1.0 if tick - before > OVERDUE * period else np.inf)
    if after < -NEVER:
        cost += min(surprise(after - tick, period), 1.0 if after - tick > OVERDUE * period else np.inf)
    if before > NEVER and after < -NEVER:
        cost -= min(surprise(after - before, period), 3.0 if after - before > OVERDUE * period else 1.0)
    return cost
