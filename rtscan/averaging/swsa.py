"""Sliding-window selective averaging (Malanda et al. 2016)."""

import numpy as np

from rtscan.arrays import Bools, Floats, Ints, kernel

WINDOW_S = 0.0025
"""The stretch for prototypes: among the few potentials of one window, a short one finds more clean."""
_ETA_STEP = 0.25


@kernel
def swsa(potentials: Floats, window: int) -> Floats:
    """One waveform from float32 potentials × samples that are aligned in time and amplitude.

    In each stretch of `window` samples, only the potentials close to the median are averaged: those whose
    mean absolute distance is at most η times the least standard deviation there. η starts at 1 and rises
    until two pass. The overlapping stretches are then averaged.
    """
    count, length = potentials.shape
    window = min(window, length)
    if count <= 2:
        return _mean(potentials)
    chosen, shares = _selection(potentials, window)
    average = np.empty(length, np.float32)
    weights = np.zeros(count)
    for n in range(length):
        if n < len(chosen):
            for i in range(count):
                weights[i] += chosen[n, i] * shares[n]
        if n >= window:
            for i in range(count):
                weights[i] -= chosen[n - window, i] * shares[n - window]
        total = 0.0
        for i in range(count):
            total += weights[i] * potentials[i, n]
        average[n] = total / min(n + 1, length - n, window, len(chosen))
    return average


@kernel
def swsa_median(potentials: Floats, order: Ints, window: int) -> Floats:
    """As `swsa`, with the median of the potentials that pass. Row n of `order` sorts sample n."""
    count, length = potentials.shape
    window = min(window, length)
    if count <= 2:
        return _mean(potentials)
    chosen, shares = _selection(potentials, window)
    average = np.empty(length, np.float32)
    for n in range(length):
        total, opens, closes = 0.0, max(n - window + 1, 0), min(n + 1, len(chosen))
        for first in range(opens, closes):
            passed, seen, rank = round(1 / shares[first]), 0, -1
            for middle in ((passed + 1) // 2, passed // 2 + 1):
                while seen < middle:
                    rank += 1
                    seen += chosen[first, order[n, rank]]
                total += potentials[order[n, rank], n]
        average[n] = total / (2 * (closes - opens))
    return average


@kernel
def levelled(potentials: Floats) -> Floats:
    """Each potential moved up or down to lie closest to their mean."""
    count, length = potentials.shape
    levels = np.zeros(count)
    for i in range(count):
        for n in range(length):
            levels[i] += potentials[i, n]
    moved, common = np.empty_like(potentials), levels.mean()
    for i in range(count):
        offset = (levels[i] - common) / length
        for n in range(length):
            moved[i, n] = potentials[i, n] - offset
    return moved


@kernel
def _mean(potentials: Floats) -> Floats:
    count, length = potentials.shape
    mean = np.zeros(length, np.float32)
    share = np.float32(1 / count)
    for i in range(count):
        for n in range(length):
            mean[n] += potentials[i, n] * share
    return mean


@kernel
def _selection(potentials: Floats, window: int) -> tuple[Bools, Floats]:
    """Stretches × potentials: which pass. And for each stretch, one over how many do."""
    count, length = potentials.shape
    mean, median = _mean(potentials), _median(potentials)
    variance = np.zeros(length, np.float32)
    for i in range(count):
        for n in range(length):
            variance[n] += (potentials[i, n] - mean[n]) ** 2
    chosen, shares = np.empty((length - window + 1, count), np.bool_), np.empty(length - window + 1)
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
            chosen[first, i] = not distance[i] > limit
            passed += chosen[first, i]
        shares[first] = 1 / passed
    return chosen, shares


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
