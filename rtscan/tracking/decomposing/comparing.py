"""Measures of templates and trains: how well they fit, how alike they are, whether they fire together."""

import numpy as np

from rtscan.arrays import Floats, Ints, kernel
from rtscan.tracking.decomposing.discovery import best_lag
from rtscan.tracking.decomposing.sweep import Model
from rtscan.tracking.grid import (
    HALF,
    LENGTH,
    PHASES,
    SMOOTHING,
    copy_into,
    correlate,
    energies_of,
    energy,
    local_power,
    median,
    weighted_energy,
)
from rtscan.tracking.rhythm import surprise

_SLACK = 20
FARTHEST_PART = 350  # samples: satellites are seen up to 35 ms from their unit


@kernel
def misfits(model: Model) -> Floats:
    """Each unit's median residual power under its firings, relative to its own."""
    out = np.full(len(model.counts), np.inf)
    for unit in range(len(model.counts)):
        if model.counts[unit] == 0:
            continue
        envelope = local_power(model.templates[unit], SMOOTHING)
        own = weighted_energy(envelope, model.templates[unit])
        left = np.empty(model.counts[unit], np.float32)
        for index in range(len(left)):
            under = model.residual[model.ticks[unit, index] // PHASES - HALF :]
            left[index] = weighted_energy(envelope, under)
        out[unit] = median(left) / own
    return out


@kernel
def regularity(train: Ints, period: float) -> float:
    """Log odds of a sorted train being one unit's rather than random."""
    total = 0.0
    for i in range(1, len(train)):
        total -= min(surprise(train[i] - train[i - 1], period), 4.0)
    return total


@kernel
def distance(a: Floats, b: Floats) -> tuple[float, int]:
    """|a - b|² at the best alignment, and the ticks by which a's shape lies later than b's."""
    padded = np.zeros(LENGTH + 2 * _SLACK, np.float32)
    copy_into(a, padded[_SLACK:])
    products = np.empty(2 * _SLACK, np.float32)
    correlate(padded, b, products)
    tick, height = best_lag(products)
    return max(energy(a) + energy(b) - 2 * height, 0.0), tick - _SLACK * PHASES


def unlikeness(a: Floats, b: Floats) -> float:
    """|a - b|² / (|a|² + |b|²) at the best alignment."""
    return distance(a, b)[0] / (energy(a) + energy(b) + 1e-30)


@kernel
def distances(templates: Floats) -> Floats:
    """`distance` between all templates of comparable size; infinite between the others."""
    count = len(templates)
    out = np.full((count, count), np.inf)
    energies = energies_of(templates)
    for a in range(count):
        for b in range(a):
            if 0.25 * energies[a] < energies[b] < 4 * energies[a]:
                out[a, b] = out[b, a] = distance(templates[a], templates[b])[0]
    return out


@kernel
def locked(a: Ints, b: Ints, reach: int, slack: int) -> tuple[int, int]:
    """Most firings of `b` that follow one of `a` by a common lag within `reach`, and that lag."""
    lags, count, i = np.empty(len(b), np.int64), 0, 0
    for tick in b:
        while i + 1 < len(a) and abs(a[i + 1] - tick) < abs(a[i] - tick):
            i += 1
        if len(a) and abs(tick - a[i]) <= reach:
            lags[count] = tick - a[i]
            count += 1
    most, common = 0, 0
    for i in range(count):
        near, total = 0, 0
        for j in range(count):
            if abs(lags[j] - lags[i]) <= slack:
                near += 1
                total += lags[j]
        if near > most:
            most, common = near, total // near
    return most, common


@kernel
def locked_pairs(model: Model, favoured: int) -> Ints:
    """Rows of leader, part and lag, for trains that fire together. The first `favoured` lead the rest."""
    count = len(model.counts)
    pairs, found = np.empty((count, 3), np.int64), 0
    ranks = energies_of(model.templates)
    for unit in range(count):
        ranks[unit] *= model.counts[unit] ** 3  # a part that blocks does not lead, though it be larger
        ranks[unit] *= 1e12 if unit < favoured else 1
    for b in range(count):
        for a in range(count):
            if ranks[a] > ranks[b] and min(model.counts[a], model.counts[b]) >= 3:
                most, lag = locked(
                    model.ticks[a, : model.counts[a]],
                    model.ticks[b, : model.counts[b]],
                    FARTHEST_PART * PHASES,
                    4 * PHASES,
                )
                if most >= max(3, 0.55 * model.counts[b]):
                    pairs[found, 0], pairs[found, 1], pairs[found, 2] = a, b, lag
                    found += 1
                    break
    return pairs[:found]
