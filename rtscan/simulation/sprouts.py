"""Fibres that are reached late and unsafely, through a young sprout of the axon."""

from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np

from rtscan.arrays import Floats, Ints
from rtscan.simulation.presets import Condition

LATE_MEAN_MS = 3.0
LATEST_MS = 10.0
LINKED_MS = (10.0, 30.0)
LINKED_FIBRES = (0.08, 0.3)
"""The share of its unit's fibres that make up a linked potential."""


@dataclass(frozen=True, eq=False)
class Sprouts:
    """The fibres of one sprout come late, jitter and block together."""

    fibres: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    sprout_of: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """For each of `fibres`."""
    delay_ms: Floats = field(default_factory=lambda: np.empty(0))
    blocks_below: Floats = field(default_factory=lambda: np.empty(0))
    """A sprout fails when a standard normal draw falls below this."""


def latest_clump_ms(condition: Condition) -> float:
    return condition.clump_delay_ms if condition.clumps else 0.0


def latest_ms(condition: Condition) -> float:
    in_clumps = latest_clump_ms(condition)
    if condition.linked_units:
        return in_clumps + LINKED_MS[1]
    return in_clumps + (LATEST_MS if condition.late_fibres else 0.0)


def draw_sprouts(condition: Condition, count: int, rng: np.random.Generator) -> Sprouts:
    """Of a unit of `count` fibres: one for each late fibre, and perhaps one for a linked potential."""
    order = rng.permutation(count)
    late = rng.binomial(count, condition.late_fibres)
    sprout_of, delay_ms = np.arange(late), np.minimum(rng.exponential(LATE_MEAN_MS, late), LATEST_MS)
    if rng.random() < condition.linked_units:
        linked = int(np.ceil(rng.uniform(*LINKED_FIBRES) * (count - late)))
        sprout_of = np.append(sprout_of, np.full(linked, late))
        delay_ms = np.append(delay_ms, rng.uniform(*LINKED_MS))
    chances = rng.uniform(0, condition.blocking, len(delay_ms))
    blocks_below = np.array([NormalDist().inv_cdf(chance) if chance else -np.inf for chance in chances])
    return Sprouts(order[: len(sprout_of)], sprout_of, delay_ms, blocks_below)
