"""How many firings two trains share. Trains are sorted times in seconds."""

import numpy as np

from rtscan.arrays import Floats, Ints, kernel


def accuracy(shared: Floats | Ints, found: int | Ints, true: int | Ints) -> Floats:
    """TP / (TP + FP + FN)."""
    return np.asarray(shared / np.maximum(found + true - shared, 1))


@kernel
def commonest_lags(
    found: Floats, times: Floats, bounds: Ints, earliest: float, latest: float, tolerance: float
) -> tuple[Ints, Floats]:
    """For each train `times[bounds[i] : bounds[i + 1]]`, the lag by which `found` most often follows it.

    Returns how many pairs of firings lie within `tolerance` of that lag, and their mean lag.
    """
    counts, centres = np.zeros(len(bounds) - 1, np.int64), np.zeros(len(bounds) - 1)
    for train in range(len(counts)):
        lags = []
        first, end = bounds[train], bounds[train + 1]
        for time in found:
            while first < end and time - times[first] >= latest:
                first += 1
            for other in range(first, end):
                if time - times[other] <= earliest:
                    break
                lags.append(time - times[other])
        lags.sort()
        low = high = 0
        total = 0.0
        for lag in lags:
            while high < len(lags) and lags[high] - lag <= tolerance:
                total += lags[high]
                high += 1
            while lag - lags[low] > tolerance:
                total -= lags[low]
                low += 1
            if high - low > counts[train]:
                counts[train], centres[train] = high - low, total / (high - low)
    return counts, centres


@kernel
def count_shared(found: Floats, true: Floats, tolerance: float) -> int:
    """Pairs of firings within `tolerance`, each firing used once."""
    shared = other = 0
    for time in found:
        while other < len(true) and true[other] < time - tolerance:
            other += 1
        if other < len(true) and true[other] <= time + tolerance:
            shared += 1
            other += 1
    return shared


def pair_off(accuracies: Floats, above: float) -> list[tuple[int, int]]:
    """Rows and columns matched one to one for the greatest total, leaving out pairs not `above` a floor."""
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(np.where(accuracies > above, accuracies, 0), maximize=True)
    return [(int(i), int(j)) for i, j in zip(rows, columns, strict=True) if accuracies[i, j] > above]
