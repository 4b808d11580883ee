"""What fires in a muscle without being told to: denervated fibres, and units that fasciculate."""

from dataclasses import dataclass, replace

import numpy as np

from rtscan.arrays import Floats, Ints
from rtscan.model import SourceKind
from rtscan.simulation.anatomy import MotorUnit, Outline, draw_lone_fibre, draw_unit
from rtscan.simulation.presets import Condition

FIBRILLATION_HZ = (2.0, 12.0)
REGULAR_SPREAD, IRREGULAR_SPREAD, IRREGULAR_SHARE = 0.01, (0.1, 0.4), 0.15
"""Coefficients of variation of a fibre's intervals, and the share of fibres that are irregular."""
POSITIVE_SHARE = 0.3
"""Of the fibres: their wave dies at the needle, which makes a positive sharp wave."""
FASCICULATION_HZ = (0.1, 1.0)
_FASCICULATING_RANK = (0.3, 0.9)
_NEAR_MM = 1.0
_SHORTEST_INTERVAL_S = 0.02


@dataclass(eq=False)
class Source:
    kind: SourceKind
    unit: MotorUnit
    period_s: float
    spread: float
    """Of its intervals. At 1 it fires at random."""
    rng: np.random.Generator
    next_s: float = 0.0

    def __post_init__(self) -> None:
        self.next_s = self.rng.uniform(0, self.period_s)

    def take(self, until_s: float) -> list[float]:
        times = []
        while self.next_s < until_s:
            times.append(self.next_s)
            interval = self.period_s * self.rng.gamma(self.spread**-2, self.spread**2)
            self.next_s += max(interval, _SHORTEST_INTERVAL_S)
        return times


def draw_sources(condition: Condition, outline: Outline, rng: np.random.Generator) -> list[Source]:
    """All lie along the corridor, since those further off would not show."""
    sources = []
    for own in rng.spawn(round(condition.fibrillations_per_mm * outline.thickness_mm)):
        fibre = draw_lone_fibre(condition, outline, own.random() < POSITIVE_SHARE, own)
        spread = own.uniform(*IRREGULAR_SPREAD) if own.random() < IRREGULAR_SHARE else REGULAR_SPREAD
        sources.append(Source(SourceKind.FIBRILLATION, fibre, 1 / own.uniform(*FIBRILLATION_HZ), spread, own))
    for own in rng.spawn(round(condition.fasciculations_per_mm * outline.thickness_mm)):
        near = replace(outline, width_mm=2 * _NEAR_MM)
        unit = draw_unit(condition, near, own.uniform(*_FASCICULATING_RANK), own)
        sources.append(Source(SourceKind.FASCICULATION, unit, 1 / own.uniform(*FASCICULATION_HZ), 1.0, own))
    return sources


def take_firings(sources: list[Source], until_s: float) -> tuple[Ints, Floats]:
    """Index and time of the firings before `until_s` that have not been taken yet."""
    trains = [source.take(until_s) for source in sources]
    return np.repeat(np.arange(len(trains)), np.array(list(map(len, trains)), np.int64)), np.concatenate(
        [[], *trains]
    )
