"""Averages of the potentials that are most alike: the five closest, and the sorted average."""

import numpy as np

from rtscan.arrays import Floats, Ints

_CLOSEST = 5
_BEFORE_PEAK_S, _AFTER_PEAK_S = 0.0025, 0.005


def five_closest(potentials: Floats, fs: float) -> Floats:
    """The mean of the five that are most alike around the main peak."""
    typical = np.median(potentials, axis=0)
    peak = int(np.abs(typical - np.median(typical)).argmax())
    around = slice(max(peak - round(_BEFORE_PEAK_S * fs), 0), peak + round(_AFTER_PEAK_S * fs) + 1)
    return np.asarray(potentials[_ranked(potentials[:, around])[:_CLOSEST]].mean(0))


def sorted_average(potentials: Floats) -> Floats:
    """The mean of as many of the most alike as give the least standard error."""
    if len(potentials) <= 2:
        return np.asarray(potentials.mean(0))
    ranked = potentials[_ranked(potentials)]
    centred = ranked - ranked[0]
    counts = np.arange(1, len(ranked) + 1)[:, None]
    squares = (centred**2).cumsum(0) - centred.cumsum(0) ** 2 / counts
    errors = np.sqrt(squares[1:].clip(0) / (counts * (counts - 1))[1:]).mean(1)
    return np.asarray(ranked[: errors.argmin() + 2].mean(0))


def _ranked(potentials: Floats) -> Ints:
    """Most alike first, by dropping the farthest from the mean again and again."""
    centred = potentials - potentials.mean(0)
    products = centred @ centred.T
    energy, with_kept = products.diagonal().copy(), products.sum(1)
    order = np.empty(len(potentials), np.int64)
    for kept in range(len(potentials), 0, -1):
        order[kept - 1] = farthest = (energy - 2 * with_kept / kept).argmax()
        with_kept -= products[farthest]
        energy[farthest] = -np.inf
    return order
