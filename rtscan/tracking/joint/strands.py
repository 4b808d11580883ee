"""Trains that are taken for one unit's, and the cues for whether two such strands are the same unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats, Ints
from rtscan.tracking.joint.gallery import Gallery
from rtscan.tracking.joint.likeness import likeness

ACROSS_STEPS = 12
"""In usual steps: the farthest apart that the places of two contacts are held against each other."""
_COMPARED = 6  # pairs of trains
_UNSEEN_ACROSS = -3.0  # log odds, as usual for strands that cannot be held against each other
_SUREST = 10.0  # log odds
_PACE_WANDERS = 0.04  # Hz²

_Trains = tuple[int, int]


@dataclass(eq=False)
class Strand:
    rows: dict[int, int] = field(default_factory=dict)
    """By rising position, its train."""
    links: dict[int, float] = field(default_factory=dict)
    """By position, the log odds that its train is the same unit's as those before."""
    joins: list[tuple[float, int]] = field(default_factory=list)
    """The log odds of each that was made, and the number of trains on its lesser side."""
    unjoined: list[tuple[float, "Strand"]] = field(default_factory=list)
    """The log odds of those that were not."""

    @property
    def positions(self) -> Ints:
        return np.array(list(self.rows))

    @property
    def trains(self) -> Ints:
        return np.array(list(self.rows.values()))


Pair = tuple[Strand, Strand]


class _Outline(NamedTuple):
    positions: Ints
    trains: Ints
    pace: float
    variance: float
    """Its firing rate beside the others', in Hz, and the variance of that."""
    peak: float


class Comparer:
    """Keeps what it has worked out, since most strands are the same from one round to the next."""

    def __init__(self, gallery: Gallery) -> None:
        self._gallery, self._sizes = gallery, gallery.sizes.max(1, initial=1e-30)
        every = np.arange(len(gallery.depths))
        early, late = every[:, None], every
        self._steps = [
            np.where(
                early == late, np.inf, gallery.steps_apart(early, late, across) + 1e-3 * abs(early - late)
            )
            for across in (False, True)
        ]
        self._odds: tuple[dict[_Trains, float], ...] = {}, {}
        """Of two trains: along each contact, and across them."""
        self._cues: dict[tuple[Strand, int, Strand, int], list[float]] = {}

    def cues(self, pairs: Sequence[Pair]) -> Floats:
        keys = [(one, len(one.joins), other, len(other.joins)) for one, other in pairs]
        new = [key for key in keys if key not in self._cues]
        outlines = {
            strand: self._outline(strand) for strand in {strand for key in new for strand in key[::2]}
        }
        both = [(outlines[one], outlines[other]) for one, _, other, _ in new]
        nearest = [[self._nearest(*pair, across) for pair in both] for across in (False, True)]
        for across, known in enumerate(self._odds):
            wanted = sorted({trains for some in nearest[across] for trains in some if trains not in known})
            a, b = np.array(wanted, np.int64).reshape(-1, 2).T
            odds = likeness(self._gallery, a, b, bool(across)).clip(-_SUREST, _SUREST)
            known.update(zip(wanted, odds.tolist(), strict=True))
        for key, (first, second), along, over in zip(new, both, nearest[0], nearest[1], strict=True):
            shared = len(key[0].rows.keys() & key[2].rows.keys())
            self._cues[key] = [
                *self._likeness_cues(along, over),
                *self._meeting_cues(first, second, along[0]),
                shared,
            ]
        return np.array([self._cues[key] for key in keys])

    def _outline(self, strand: Strand) -> _Outline:
        trains = strand.trains
        paces, trusts = self._gallery.paces[:, trains]
        pace, variance = float((paces * trusts).sum() / trusts.sum()), 1 / trusts.sum()
        return _Outline(strand.positions, trains, pace, variance, float(self._sizes[trains].max()))

    def _nearest(self, one: _Outline, other: _Outline, across: bool) -> list[_Trains]:
        """Pairs of their trains, each with the earlier first."""
        steps = self._steps[across][one.positions[:, None], other.positions].ravel()
        within = np.flatnonzero(steps < (ACROSS_STEPS if across else steps.min() + _COMPARED))
        rows, columns = np.divmod(within[steps[within].argsort(kind="stable")[:_COMPARED]], len(other.trains))
        both = zip(one.trains[rows].tolist(), other.trains[columns].tolist(), strict=True)
        return [(a, b) if a < b else (b, a) for a, b in both]

    def _likeness_cues(self, along: list[_Trains], over: list[_Trains]) -> list[float]:
        own, crossed = [self._odds[0][each] for each in along], [self._odds[1][each] for each in over]
        cues: list[float] = [len(own), len(crossed)]
        for odds in (own, crossed or [_UNSEEN_ACROSS]):
            cues += [odds[0], sum(odds) / len(odds), min(odds), max(odds)]
        return cues

    def _meeting_cues(self, one: _Outline, other: _Outline, meeting: _Trains) -> list[float]:
        """Of the two as wholes, and of the trains with which they come nearest."""
        gallery, variance = self._gallery, one.variance + other.variance + _PACE_WANDERS
        early, late = (gallery.trains[row].position for row in meeting)
        activity = (gallery.activity[early : late + 1] + 5).tolist()
        sizes = [float(self._sizes[row]) for row in meeting]
        return [
            math.log(late - early),
            math.log(min(activity) / max(activity[0], activity[-1])),
            min((one.pace - other.pace) ** 2 / variance, 9),
            math.log(variance),
            math.log(len(other.trains)),
            math.log(len(one.trains)),
            one.positions[0] < other.positions[0] and other.positions[-1] < one.positions[-1],
            math.log(min(sizes) / max(one.peak, other.peak) + 0.01),
            abs(math.log(one.peak / other.peak)),
            min(gallery.trains[row].odds for row in meeting),
            math.log(len(gallery.contact_mm)),
        ]
