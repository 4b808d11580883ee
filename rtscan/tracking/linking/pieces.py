"""Sightings that are taken for one unit's, and whether they are worth showing."""

from dataclasses import dataclass, field, replace

import numpy as np

from rtscan.arrays import Bools, Floats, Ints
from rtscan.core_mask import core_of_sizes
from rtscan.tracking.decomposing.assessment import EVIDENCE
from rtscan.tracking.grid import is_broad
from rtscan.tracking.tracks import CLEAR, SURE, Frames, Sighting, with_parts
from rtscan.tracking.trains import (
    STEADY,
    in_step,
    is_at_threshold,
    is_motor_unit,
    is_too_regular,
    orderliness,
)

_LEAST_FIRINGS, _LEAST_SHOWN = 18, 6  # while a still needle records, and at the end
_ABOVE_NOISE = 1.35  # evidence; noise with a muscle's spectrum has rhythms too, and trains that fit up to 1.3
_SPIKIER_THAN_NOISE = 3.5  # kurtosis; noise of any spectrum has 3, and needle EMG mostly over 10
_LEAST_ORDER = 10.0  # log odds; high, since the question is asked again at every window
_FAINTEST = 900  # prominence; a fainter unit cannot be held even where it is crossed
LARGE = 0.3
"""Of a unit's largest size: a core has not ended while the potential is this large."""
_LARGEST_CANNULA = 0.6  # of the core's largest size
_IN_STEP, _NEARLY_ALL = 0.4, 0.75  # shares of the firings that could be; the second is asked of few
_BEYOND_CHANCE, _FEWEST_IN_STEP = 8, 5
_PROMISING = 0.35  # of the shortest core
_TELLING_PART, _SAME_PART_S, _PART_SEEN = 0.1, 0.001, 5
"""A part counts from this share of the unit's size, if seen at one lag in this many windows."""


@dataclass(eq=False)
class Piece:
    sightings: list[Sighting] = field(default_factory=list)
    """By rising position."""
    offsets: list[float] = field(default_factory=list)
    """For each sighting, what to take from its times so that all mark the same point of the potential."""
    links: list[float] = field(default_factory=list)
    """For each sighting, the log odds that it is of the same unit as the one before."""
    echoes: list[Sighting] = field(default_factory=list)
    """Other parts of the same potentials, which were tracked on their own."""
    number: int = 0
    """What it is shown as; 0 until it is."""
    unjoined: tuple[float, float] = (-np.inf, -np.inf)
    """The log odds of the likeliest joins that were not made, before it and after it."""
    ununited: tuple[float, float] = (-np.inf, -np.inf)
    """Those of the likeliest twins that it was not united with: a fuller one, and a thinner one."""

    @property
    def first(self) -> int:
        return self.sightings[0].position

    @property
    def last(self) -> int:
        return self.sightings[-1].position

    @property
    def positions(self) -> Ints:
        return np.array([sighting.position for sighting in self.sightings])

    @property
    def sizes(self) -> Floats:
        return np.array([sighting.size for sighting in self.sightings])

    @property
    def odds(self) -> Floats:
        return np.array([sighting.odds for sighting in self.sightings])

    def append(self, sighting: Sighting, offset: float, link: float) -> None:
        self.sightings.append(sighting)
        self.offsets.append(offset)
        self.links.append(link)

    def part(self, rows: slice) -> "Piece":
        part = replace(
            self, sightings=self.sightings[rows], offsets=self.offsets[rows], links=self.links[rows]
        )
        part.links[0] = np.inf
        part.echoes = [echo for echo in self.echoes if part.first <= echo.position <= part.last]
        return part

    def without(self, strays: Bools) -> "Piece":
        """A link over a stray is the weakest of those that it replaces."""
        rows = np.flatnonzero(~strays)
        links = np.minimum.reduceat(self.links[: rows[-1] + 1], np.append(0, rows[:-1] + 1)).tolist()
        sightings, offsets = [self.sightings[row] for row in rows], [self.offsets[row] for row in rows]
        return replace(self, sightings=sightings, offsets=offsets, links=[np.inf, *links[1:]])

    def as_fitted(self, frames: Frames) -> list[Sighting]:
        """Its sightings and echoes, each with the firings of its own template alone."""
        return [frames[s.position].sightings.get(s.track, s) for s in (*self.sightings, *self.echoes)]

    def forget_before(self, position: int) -> None:
        old = int(np.searchsorted(self.positions, position))
        del self.sightings[:old], self.offsets[:old], self.links[:old]

    def firings(self) -> Floats:
        """In seconds from the start of the recording."""
        starts = [s.start_s - offset for s, offset in zip(self.sightings, self.offsets, strict=True)]
        times = [sighting.times for sighting in self.sightings]
        return np.sort(np.concatenate(times) + np.repeat(starts, list(map(len, times))))

    def lag_of(self, other: "Piece") -> float | None:
        """By which the other's firings follow these, if the two fire in step where both were seen."""
        shared = {s.position for s in self.sightings} & {s.position for s in other.sightings}
        could = min(
            sum(len(s.times) for s in each.sightings if s.position in shared) for each in (self, other)
        )
        together, lag = in_step(self.firings(), other.firings()) if could else (0, 0.0)
        needed = max(_IN_STEP * could, min(_NEARLY_ALL * could, _BEYOND_CHANCE), _FEWEST_IN_STEP)
        return lag if together >= needed else None

    def middle(self) -> float:
        """The offset about which its potentials lie, the large ones above all."""
        return float(np.average(self.offsets, weights=self.sizes**2))

    def reach_s(self) -> float:
        """How far from its middle lies the farthest part that fires with it again and again."""
        rows, middle = (
            dict(zip(self.positions.tolist(), zip(self.sightings, self.offsets, strict=True), strict=True)),
            self.middle(),
        )
        lags = []
        for part in [*with_parts(self.echoes), *(part for s in self.sightings for part in s.parts)]:
            if part.position in rows:
                s, offset = rows[part.position]
                together, lag = in_step(s.times - offset + middle, part.times)
                if together >= 3 and part.size > _TELLING_PART * s.size:
                    lags.append(lag)
        again = (np.abs(np.subtract.outer(lags, lags)) < _SAME_PART_S).sum(1) >= _PART_SEEN
        return float(np.abs(lags)[again].max(initial=0))

    def core(self, depths: Floats) -> Bools:
        """Which sightings the needle's core picks up. The cannula passes a unit only before the core does."""
        changing, sizes = self.changing(depths), self.sizes
        # A scan can start on a core's plateau, where nothing changes either.
        beyond_cannula = changing.any() & (sizes > _LARGEST_CANNULA * sizes.max())
        return np.asarray(np.logical_or.accumulate(changing | beyond_cannula))

    def changing(self, depths: Floats) -> Bools:
        rows = self.positions - self.first
        sizes = np.interp(np.arange(rows[-1] + 1), rows, self.sizes)
        return np.asarray(core_of_sizes(sizes, self.step_mm(depths))[rows])

    def body(self, depths: Floats) -> slice:
        """The sightings from the first to the last that is both large and in the core."""
        sizes = self.sizes
        rows = np.flatnonzero(self.changing(depths) & (sizes > LARGE * sizes.max()))
        return slice(rows[0], rows[-1] + 1) if len(rows) else slice(sizes.argmax(), sizes.argmax() + 1)

    def step_mm(self, depths: Floats) -> float:
        return float(abs(depths[self.last] - depths[self.first])) / max(self.last - self.first, 1)

    def is_prominent(self, least: float = _FAINTEST) -> bool:
        return sum(sighting.prominence > least for sighting in self.sightings) >= 3

    def changing_mm(self, depths: Floats) -> float:
        """Over how much of a core it was seen."""
        return float(((self.odds > 0) & self.changing(depths)).sum()) * self.step_mm(depths)

    def may_have_core(self, depths: Floats, min_core_mm: float) -> bool:
        """A quick test that every unit to be shown passes."""
        needed = _PROMISING * min_core_mm
        return (
            len(self.sightings) * self.step_mm(depths) >= needed
            and self.is_prominent()
            and self.changing_mm(depths) >= needed
            and is_motor_unit(self.firings())
        )

    def usual(self, cue: int) -> float:
        """The median of one of its sightings' cues, over its firings."""
        counts = [len(s.times) for s in self.sightings]
        return float(np.median(np.repeat([s.cues[cue] for s in self.sightings], counts)))

    def _is_in_noise(self) -> bool:
        """The crests of noise in a narrow band are all alike, and a rhythm can be picked out of them."""
        return bool(np.median([s.kurtosis for s in self.sightings]) < _SPIKIER_THAN_NOISE)

    def fires_like_a_unit(self) -> bool:
        """Under a still needle. One at its threshold has no order, so its potential must be a unit's."""
        firings = self.firings()
        if len(firings) < _LEAST_SHOWN or self.usual(EVIDENCE) < _ABOVE_NOISE:
            return False
        if self._is_in_noise() or is_too_regular(firings):
            return False
        fullest = max(self.sightings, key=lambda s: len(s.times))
        return is_motor_unit(firings) or (is_at_threshold(firings) and is_broad(fullest.template))

    def has_train(self) -> bool:
        """While a still needle records. Few firings are enough when they are beyond doubt."""
        weights = [len(s.times) * (1.5 if s.odds > SURE else 1) for s in self.sightings if s.odds > CLEAR]
        if sum(weights) < _LEAST_FIRINGS or self._is_in_noise():
            return False
        firings = self.firings()
        return is_motor_unit(firings) and orderliness(firings) > max(STEADY * len(firings), _LEAST_ORDER)
