"""Keep, of each train, the firings that fit well and make a rhythm."""

import numpy as np

from rtscan.arrays import Floats, kernel
from rtscan.tracking.decomposing.sweep import Model
from rtscan.tracking.grid import (
    HALF,
    LENGTH,
    PHASES,
    SMOOTHING,
    add_potential,
    energy,
    highest,
    insertion_sort,
    outline,
    weighted_energy,
)
from rtscan.tracking.rhythm import OVERDUE, surprise

_JITTER = 0.006  # the share of a potential's energy that no template explains
_EVIDENCE, _PRICE, _RHYTHM = 3.0, 2.5, 1.5  # the weights in a train's worth
_LATE_START, _MISS = 2.0, 3.0  # the most surprise that these cause


@kernel
def evidence(model: Model, unit: int, noise: float) -> Floats:
    """For each firing, the log of how much more would be left unexplained without it."""
    support = outline(model.templates[unit], SMOOTHING)
    top, breadth = support[highest(support)], 0.0
    for i in range(LENGTH):
        support[i] /= top
        breadth += support[i]
    floor = noise * breadth + _JITTER * weighted_energy(support, model.templates[unit])
    out = np.empty(model.counts[unit])
    for index in range(len(out)):
        tick = model.ticks[unit, index]
        under, shape = model.residual[tick // PHASES - HALF :], model.banks[unit, tick % PHASES]
        left, without = np.float32(0), np.float32(0)
        for i in range(LENGTH):
            left += support[i] * under[i] ** 2
            without += support[i] * (under[i] + shape[i]) ** 2
        out[index] = np.log((without + floor) / (left + floor))
    return out


@kernel
def prune(model: Model, noise: float) -> None:
    """Leaves the trains sorted. The best subset of each is found by dynamic programming."""
    for unit in range(len(model.counts)):
        count, train, period = model.counts[unit], model.ticks[unit], model.periods[unit]
        if count == 0:
            continue
        insertion_sort(train[:count])
        fits = evidence(model, unit, noise)
        best, previous = np.empty(count), np.empty(count, np.int64)
        for i in range(count):
            since = train[i] - model.earlier[unit]
            best[i] = -(surprise(since, period) if since < OVERDUE * period else _LATE_START)
            previous[i] = -1
            for j in range(i):
                gap = train[i] - train[j]
                through = best[j] - min(surprise(gap, period), _MISS if gap > OVERDUE * period else np.inf)
                if through > best[i]:
                    best[i], previous[i] = through, j
            best[i] += (_EVIDENCE * fits[i] - _PRICE) / _RHYTHM
        kept = np.zeros(count, np.bool_)
        last = highest(best)
        if not best[last] > -_LATE_START:
            last = -1
        while last >= 0:
            kept[last] = True
            last = previous[last]
        size = 0
        for i in range(count):
            if kept[i]:
                train[size] = train[i]
                size += 1
            else:
                add_potential(model.residual, model.banks[unit], train[i], 1.0)
        model.counts[unit] = size


@kernel
def put_back_poor(model: Model, signal: Floats, noise: float, least_energy: float, sound: float) -> None:
    """Add to `signal` the large templates' potentials whose evidence is not `sound`."""
    for unit in range(len(model.counts)):
        if model.counts[unit] and energy(model.templates[unit]) > least_energy:
            for index, fit in enumerate(evidence(model, unit, noise)):
                if fit < sound:
                    add_potential(signal, model.banks[unit], model.ticks[unit, index], 1.0)
