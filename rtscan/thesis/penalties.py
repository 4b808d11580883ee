"""What firing times say against two trains being one unit. Times are in samples, rising.

The distance between two shapes is Nikolic's: var(a − b) / √(mean a² + mean b²). Let D be the median of the
first distances. In PHC, a union costs 0.6 × distance + 0.4 × D × (the share of short intervals + the worst
shortfall). In CTU it costs the distance + D × the shortfalls that it adds. Joining stops at the lower
quartile of the first costs, or in CTU of the first distances.
"""

import numpy as np

from rtscan.arrays import Floats, Ints, kernel

SHORTEST_INTERVAL_S = 0.05


@kernel
def union_intervals(
    times: Floats, following: Ints, a: int, b: int, shortest: float
) -> tuple[float, float, float]:
    """Of two trains joined: the share of intervals under `shortest`, their worst and summed shortfall.

    A train is a chain through `following` from its first firing, ended by -1. A shortfall runs from 0
    at `shortest` to 1 at no interval at all.
    """
    intervals, short, worst, summed = -1, 0, 0.0, 0.0
    previous = -np.inf
    while a >= 0 or b >= 0:
        if a < 0 or 0 <= b < a:
            a, b = b, a
        shortfall = 1 - (times[a] - previous) / shortest
        if shortfall > 0:
            short, worst, summed = short + 1, max(worst, shortfall), summed + shortfall
        previous, a = times[a], following[a]
        intervals += 1
    return short / max(intervals, 1), worst, summed
