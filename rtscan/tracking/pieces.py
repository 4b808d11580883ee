"""Runs of sightings that are surely one unit's, and whether such a run is worth showing."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rtscan.arrays import Bools, Floats
from rtscan.linking.mask import core_of_sizes
from rtscan.tracking.hum import keeps_time_with_mains
from rtscan.tracking.tracks import CLEAR, SURE, Sighting

_FADED = 0.3  # of the recent largest size
_LEAST_FIRINGS = 18
_PROMINENT = 1800  # in fainter units, noise passes for the change that makes a core
# Medians of |log(interval / interval before)|. Intervals that vary by 15 % give 0.14.
_MOST_CHANGE, _RANDOM_CHANGE = 0.4, 0.6
_CORE_SEEN = 0.75  # the share of the shortest core in which a unit must be seen clearly


@dataclass(eq=False)
class Piece:
    sightings: list[Sighting] = field(default_factory=list)
    """By rising position. In each, `times - offset` marks the same point of the potential."""
    joins: dict[int, float] = field(default_factory=dict)
    """The positions on either side of where pieces were joined, with the log odds of the join."""
    echoes: list[Sighting] = field(default_factory=list)
    """Other parts of the same potentials, which were tracked on their own."""
    number: int = 0
    """What it is shown as; 0 until it is."""

    @property
    def first(self) -> int:
        return self.sightings[0].position

    @property
    def last(self) -> int:
        return self.sightings[-1].position

    @property
    def opening(self) -> Sighting:
        return _fuller(self.sightings[:2])

    @property
    def closing(self) -> Sighting:
        return _fuller(self.sightings[:-3:-1])

    def parts(self) -> list["Piece"]:
        """The pieces that were joined into this one."""
        parts: list[Piece] = []
        for sighting in self.sightings:
            if not parts or (sighting.position in self.joins and parts[-1].last in self.joins):
                parts.append(Piece(number=self.number))
            parts[-1].sightings.append(sighting)
        return parts

    def has_faded_to(self, sighting: Sighting) -> bool:
        return sighting.size < _FADED * max(s.size for s in self.sightings[-60:])

    def confidence(self) -> float:
        odds = np.array([sighting.odds for sighting in self.sightings])
        return float(
            _probability(odds).mean() * _probability(np.array(min(self.joins.values(), default=np.inf)))
        )

    def doubtful(self, sighting: Sighting) -> bool:
        return sighting.odds < CLEAR or self.joins.get(sighting.position, np.inf) < SURE

    def core(self, depths: Sequence[float]) -> Bools:
        """Which sightings the needle's core picks up. The cannula passes a unit only before the core does."""
        return np.asarray(np.logical_or.accumulate(self._changing(depths)))

    def _changing(self, depths: Sequence[float]) -> Bools:
        rows = np.array([sighting.position for sighting in self.sightings]) - self.first
        sizes = np.interp(np.arange(rows[-1] + 1), rows, [sighting.size for sighting in self.sightings])
        return np.asarray(core_of_sizes(sizes, self.step_mm(depths))[rows])

    def step_mm(self, depths: Sequence[float]) -> float:
        return abs(depths[self.last] - depths[self.first]) / max(self.last - self.first, 1)

    def credible(self, depths: Sequence[float], still: bool, min_core_mm: float) -> bool:
        """Whether this is a unit to show: one with a core, or under a still needle one with a train."""
        clear = np.array([s.odds > CLEAR and len(s.times) >= 3 for s in self.sightings])
        if still:
            # Few firings are enough when they are beyond doubt.
            weights = [len(s.times) * (1.5 if s.odds > SURE else 1) for s in self.sightings]
            enough = np.dot(clear, weights) >= _LEAST_FIRINGS
        else:
            needed = _CORE_SEEN * min_core_mm / (self.step_mm(depths) or np.nan)
            prominent = sum(s.prominence > _PROMINENT for s in self.sightings) >= 3
            enough = prominent and clear.sum() >= needed and (clear & self._changing(depths)).sum() >= needed
        return bool(enough) and self._has_rhythm()

    def _has_rhythm(self) -> bool:
        """Artefacts can repeat their shape too, but they come at random or with the mains."""
        intervals = [np.diff(s.times) for s in self.sightings]
        changes = np.abs(np.concatenate([np.diff(np.log(gaps)) for gaps in intervals]))
        if not len(changes):
            return False
        # Few intervals must be the more regular, since random ones sometimes are.
        allowed = min(_MOST_CHANGE, _RANDOM_CHANGE - 1.4 / np.sqrt(len(changes)))
        return bool(np.median(changes) < allowed) and not keeps_time_with_mains(np.concatenate(intervals))


def _fuller(sightings: list[Sighting]) -> Sighting:
    """The window in which a unit starts or stops may have too few firings for a good template."""
    return max(sightings, key=lambda sighting: min(len(sighting.times), 4))


def _probability(odds: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(odds / 2))
