"""Sliding-window selective averaging (Malanda et al. 2016)."""

import numpy as np

from rtscan.arrays import Floats, kernel

WINDOW_S = 0.0025
_ETA_STEP = 0.25


@kernel
def swsa(potentials: Floats, window: int) -> Floats:
    """One waveform from float32 potentials × samples that are aligned in time.

    In each stretch of `window` samples, only the potentials close to the median are averaged: those whose
    mean absolute distance is at most η times the least standard deviation there. η starts at 1 and rises
    until two pass. The overlapping stretches are then averaged.
    """
    count, length = potentials.shape
    window = min(window, length)
    levelled, mean = _levelled(potentials)
    if count <= 2:
        return mean
    steps = _selection(levelled, mean, window)
    average = np.empty(length, np.float32)
    weights = np.zeros(count)
    for n in range(length):
        total = 0.0
        for i in range(count):
            weights[i] += steps[n, i]
            total += weights[i] * levelled[i, n]
        average[n] = total / min(n + 1, length - n, window, length - window + 1)
    return average


@kernel
def _levelled(potentials: Floats) -> tuple[Floats, Floats]:
    """Each potential moved up or down to lie closest to their mean; and that mean."""
    count, length = potentials.shape
    mean = np.zeros(length, np.float32)
    share = np.float32(1 / count)
    for i in range(count):
        for n in range(length):
            mean[n] += potentials[i, n] * share
    levelled = np.empty((count, length), np.float32)
    for i in range(count):
        offset = np.float32(0)
        for n in range(length):
            offset += potentials[i, n] - mean[n]
        offset /= np.float32(length)
        for n in range(length):
            levelled[i, n] = potentials[i, n] - offset
    return levelled, mean


@kernel
def _selection(potentials: Floats, mean: Floats, window: int) -> Floats:
    """By how much each potential's summed weight changes at each sample, as stretches begin and end."""
    count, length = potentials.shape
    median = _median(potentials)
    variance = np.zeros(length, np.float32)
    for i in range(count):
        for n in range(length):
            variance[n] += (potentials[i, n] - mean[n]) ** 2
    steps = np.zeros((length + 1, count))
    distance = np.zeros(count)
    quietest = 0
    for n in range(length):
        first = n - window + 1
        if quietest < first:
            quietest = first
            for m in range(first, n):
                if variance[m] <= variance[quietest]:
                    quietest = m
        if variance[n] <= variance[quietest]:
            quietest = n
        nearest = second = np.inf
        for i in range(count):
            distance[i] += abs(potentials[i, n] - median[n])
            if first > 0:
                distance[i] -= abs(potentials[i, first - 1] - median[first - 1])
            second = min(second, max(nearest, distance[i]))
            nearest = min(nearest, distance[i])
        if first < 0:
            continue
        limit = np.sqrt(variance[quietest] / (count - 1)) * window
        if second > limit > 0:
            limit *= 1 + _ETA_STEP * np.ceil((second / limit - 1) / _ETA_STEP)
        limit = max(limit, second)
        passed = 0
        for i in range(count):
            passed += distance[i] <= limit
        weight = 1 / passed
        for i in range(count):
            if distance[i] <= limit:
                steps[first, i] += weight
                steps[n + 1, i] -= weight
    return steps


@kernel
def _median(potentials: Floats) -> Floats:
    """Sorts all columns at once with Batcher's network, whose steps are whole-row minima and maxima."""
    count, length = potentials.shape
    rows = potentials.copy()
    merged = 1
    while merged < count:
        gap = merged
        while gap >= 1:
            for start in range(gap % merged, count - gap, 2 * gap):
                for i in range(start, min(start + gap, count - gap)):
                    if i // (2 * merged) == (i + gap) // (2 * merged):
                        upper, lower = rows[i], rows[i + gap]
                        for n in range(length):
                            a, b = upper[n], lower[n]
                            upper[n], lower[n] = (a if a < b else b), (b if a < b else a)
            gap //= 2
        merged *= 2
    median = np.empty(length, np.float32)
    for n in range(length):
        median[n] = (rows[(count - 1) // 2, n] + rows[count // 2, n]) / 2
    return median
