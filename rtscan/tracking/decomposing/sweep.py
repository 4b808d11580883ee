"""Explain a whole window with given templates, tile by tile, the strongest first."""

from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats, Ints, kernel
from rtscan.tracking.decomposing.overlap import ABSENT, EDGE, LAGS, REACH, Overlaps, Tile, climb, resolve
from rtscan.tracking.grid import HALF, MARGIN, PHASES, add_potential, correlate, energies_of, energy
from rtscan.tracking.rhythm import insertion_cost

# A firing must explain its cost, in nats, times the energy that one nat is worth. That is these shares of
# the noise power and of what the tile's best explanation leaves, and a share of the tile's energy.
_NOISE_PRICE, _MISFIT_PRICE = 6.0, 0.12
_FIRING_COST = 4.0
_STARTS = 8
_SETTLED = 1.1  # times what a tile left when it was last resolved


class Model(NamedTuple):
    """One window as templates, their trains, and what these leave unexplained."""

    residual: Floats
    templates: Floats
    banks: Floats
    """Each template at every phase."""
    ticks: Ints
    """Units × firings, unsorted; `counts` says how many of each row are in use."""
    counts: Ints
    periods: Floats
    earlier: Ints
    """Each unit's last firing before this window."""


def peaks(power: Floats, floor: float, spacing: int) -> Ints:
    """Local maxima above `floor`, largest first, no two within `spacing`."""
    maxima = _maxima(power, float(floor))
    return _spaced(maxima[np.argsort(-power[maxima], kind="stable")], len(power), spacing)


@kernel
def _maxima(power: Floats, floor: float) -> Ints:
    found = np.empty(len(power), np.int64)
    count = 0
    for i in range(MARGIN, len(power) - MARGIN):
        if power[i] > floor and power[i - 1] < power[i] >= power[i + 1]:
            found[count] = i
            count += 1
    return found[:count]


@kernel
def _spaced(order: Ints, length: int, spacing: int) -> Ints:
    found, taken, count = np.empty(len(order), np.int64), np.zeros(length, np.bool_), 0
    for i in order:
        if not taken[i]:
            taken[i - spacing : i + spacing + 1] = True
            found[count] = i
            count += 1
    return found[:count]


@kernel
def _lift(model: Model, origin: int, lifted: Ints) -> None:
    """Take a tile's firings out of the model, noting their ticks from the tile's origin."""
    for unit in range(len(model.counts)):
        lifted[unit] = ABSENT
        for index in range(model.counts[unit] - 1, -1, -1):
            tick = model.ticks[unit, index]
            if EDGE * PHASES <= tick - origin < (LAGS - EDGE) * PHASES:
                add_potential(model.residual, model.banks[unit], tick, 1.0)
                lifted[unit] = tick - origin
                model.counts[unit] -= 1
                model.ticks[unit, index] = model.ticks[unit, model.counts[unit]]


@kernel
def sweep(
    model: Model, overlaps: Overlaps, middles: Ints, settled: Floats, noise: float, jitter: float
) -> None:
    """Resolve the tiles around `middles`, but for those that leave less energy than is `settled` for them.

    `noise` is the residual's usual power.
    """
    residual, count = model.residual, len(model.counts)
    overlaps.known[:count, :count] = False
    all_energies = energies_of(model.templates)
    lifted, units, ticks = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.int64)
    energies, costs, prices = np.empty(count), np.empty(count), np.empty(count)
    matches = np.empty((count, LAGS), np.float32)
    for index, middle in enumerate(middles):
        near = residual[middle - REACH : middle + REACH]
        if energy(near) < settled[index]:
            continue
        first = middle - LAGS // 2
        origin = first * PHASES
        _lift(model, origin, lifted)
        present = energy(near)
        nat = _NOISE_PRICE * noise + jitter * present
        size = 0
        for unit in range(count):
            if all_energies[unit] > 4 * present + 4 * nat and lifted[unit] == ABSENT:
                continue
            train = model.ticks[unit, : model.counts[unit]]
            cost = _FIRING_COST + insertion_cost(
                train, model.earlier[unit], middle * PHASES, model.periods[unit]
            )
            cost = max(cost, 0.5)
            if all_energies[unit] < 0.5 * nat * cost or len(train) == model.ticks.shape[1]:
                continue
            units[size], ticks[size], energies[size] = unit, lifted[unit], all_energies[unit]
            costs[size], prices[size] = cost, cost * nat
            correlate(residual[first - HALF :], model.templates[unit], matches[size])
            size += 1
        tile = Tile(units[:size], energies[:size], prices[:size], model.templates, overlaps)
        enough = present - 2 * REACH * noise * 1.5 - 2 * nat
        resolve(tile, matches[:size], ticks[:size], enough, _STARTS)
        for row in range(size):
            if ticks[row] != ABSENT:
                add_potential(residual, model.banks[units[row]], origin + ticks[row], -1.0)
        # What stays unexplained is noise too: a firing that only nibbles at it is not believed.
        nat += _MISFIT_PRICE * max(energy(near) - 2 * REACH * noise, 0.0)
        for row in range(size):
            prices[row] = costs[row] * nat
            if ticks[row] != ABSENT:
                add_potential(residual, model.banks[units[row]], origin + ticks[row], 1.0)
        climb(tile, matches[:size], ticks[:size], ABSENT)
        for row in range(size):
            if ticks[row] != ABSENT:
                unit = units[row]
                add_potential(residual, model.banks[unit], origin + ticks[row], -1.0)
                model.ticks[unit, model.counts[unit]] = origin + ticks[row]
                model.counts[unit] += 1
        settled[index] = _SETTLED * energy(near) + REACH * noise
