"""Find new templates: potentials that repeat in what the known ones leave unexplained."""

from collections.abc import Sequence

import numpy as np

from rtscan.arrays import Bools, Floats, Ints, kernel
from rtscan.tracking.decomposing.sweep import peaks
from rtscan.tracking.grid import (
    LENGTH,
    PHASES,
    RATE,
    SINC,
    TAPER,
    correlate,
    cut,
    energy,
    highest,
    local_power,
)

_LEAST_POWER = 6  # times the noise
_LEAST_SHARE = 0.1  # of the signal's energy around an event
_ALIKE = 0.25  # |a - b|² / (|a|² + |b|²)
_MOST_MEMBERS = 8
_EVENT_REACH = 8  # samples
_SPAN = 24
_SLACK = 12
_SHORTEST_INTERVAL = int(0.03 * RATE)


@kernel
def best_lag(products: Floats) -> tuple[int, float]:
    """The tick and height of the highest point of a correlation, away from its ends."""
    lag = 4 + highest(products[4:-4])
    left, top, right = products[lag - 1], products[lag], products[lag + 1]
    curve = 2 * top - left - right
    offset = min(max(0.5 * (right - left) / curve, -0.5), 0.5) if curve > 0 else 0.0
    tick = int((lag + offset) * PHASES + 0.5)
    height = 0.0
    for tap in range(8):
        height += SINC[tick % PHASES, tap] * products[tick // PHASES - 3 + tap]
    return tick, height


@kernel
def compare_events(residual: Floats, events: Ints) -> tuple[Floats, Ints]:
    """Relative distances between events, and the ticks at which each column best matches each row."""
    count = len(events)
    distances, ticks = np.full((count, count), np.inf), np.zeros((count, count), np.int64)
    energies = np.empty(count)
    for a in range(count):
        energies[a] = energy(residual[events[a] - _SPAN : events[a] + _SPAN])
    products = np.empty(2 * (_SLACK + 4), np.float32)
    for a in range(count):
        shape = residual[events[a] - _SPAN : events[a] + _SPAN]
        for b in range(a):
            if abs(events[a] - events[b]) < _SHORTEST_INTERVAL or not 0.4 < energies[a] / energies[b] < 2.5:
                continue
            correlate(residual[events[b] - _SPAN - _SLACK - 4 :], shape, products)
            tick, height = best_lag(products)
            shift = tick - (_SLACK + 4) * PHASES
            other = events[b] + shift // PHASES
            both = energies[a] + energy(residual[other - _SPAN : other + _SPAN])
            distances[a, b] = distances[b, a] = 1 - 2 * height / both
            ticks[a, b], ticks[b, a] = events[b] * PHASES + shift, events[a] * PHASES - shift
    return distances, ticks


def loud_events(signal: Floats, residual: Floats, noise: float) -> tuple[Ints, Floats]:
    """Where much is left unexplained, and its power there, the largest first."""
    power = local_power(residual, _EVENT_REACH)
    events = peaks(power, _LEAST_POWER * noise, 25)
    # The residue of a large potential is its jitter, not another unit.
    around = signal[events[:, None] + np.arange(-_EVENT_REACH, _EVENT_REACH + 1)]
    events = events[power[events] > _LEAST_SHARE * np.square(around).mean(1)]
    return events, power[events]


def discover(residual: Floats, events: Ints, most: int, fewest: int = 3) -> tuple[Floats, Bools]:
    """Up to `most` new templates, each the median of `fewest` or more alike events; and the events used."""
    distances, ticks = compare_events(residual, events)
    templates: list[Floats] = []
    used = np.zeros(len(events), np.bool_)
    while len(templates) < most and len(events) >= fewest:
        radii = np.partition(distances, fewest - 2)[:, fewest - 2]
        seed = int(radii.argmin())
        tightest = float(radii[seed])
        if not tightest < _ALIKE:
            break
        members = _members(events, distances[seed], seed, 3 * max(tightest, 0.005))
        if len(members) < fewest:
            distances[seed] = np.inf
            continue
        templates.append(_median_potential(residual, [events[seed] * PHASES, *ticks[seed, members[1:]]]))
        used |= distances[seed] < max(2 * tightest, 0.03)
        used[members] = True
        distances[used] = distances[:, used] = np.inf
    return np.array(templates, np.float32).reshape(-1, LENGTH) * TAPER, used


def _median_potential(signal: Floats, ticks: Sequence[int]) -> Floats:
    stack = np.empty((len(ticks), LENGTH), np.float32)
    for row, tick in zip(stack, ticks, strict=True):
        cut(signal, tick, row)
    stack.sort(0)
    return np.asarray((stack[len(stack) // 2] + stack[(len(stack) - 1) // 2]) / 2)


def _members(events: Ints, distances: Floats, seed: int, radius: float) -> list[int]:
    """The seed and the events most like it, no two closer than a unit fires."""
    members, times = [seed], events.tolist()
    for other in np.argsort(distances, kind="stable").tolist():
        if len(members) == _MOST_MEMBERS or distances[other] > radius:
            break
        if all(abs(times[member] - times[other]) >= _SHORTEST_INTERVAL for member in members):
            members.append(other)
    return members
