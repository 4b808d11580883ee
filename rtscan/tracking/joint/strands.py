"""Trains that are taken for one unit's, and the cues for whether two such strands are the same unit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats, Ints
from rtscan.tracking.joint.likeness import Gallery

Hints = Mapping[tuple[int, int], float]
"""For two trains, the best log odds that any one contact gives for their being one unit's."""
CUES = 14
SUREST_HINT = 6.0  # log odds
_COMPARED, _ACROSS_STEPS = 6, 12  # pairs of trains; usual steps
_UNSEEN_ACROSS = -3.0  # log odds, as usual for strands that cannot be held against each other
_PACE_WANDERS = 0.04  # Hz²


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


class Comparer:
    """Keeps what it has worked out, since most strands are the same from one round to the next."""

    def __init__(self, gallery: Gallery, hints: Hints) -> None:
        self._gallery, self._hints = gallery, hints
        self._odds: tuple[dict[tuple[int, int], float], ...] = {}, {}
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
            known.update(zip(wanted, self._gallery.compare(a, b, bool(across)).odds.tolist(), strict=True))
        for key, (first, second), along, over in zip(new, both, *nearest, strict=True):
            self._cues[key] = self._row(
                first, second, along, over, len(key[0].rows.keys() & key[2].rows.keys())
            )
        return np.array([self._cues[key] for key in keys]).reshape(-1, CUES)

    def _outline(self, strand: Strand) -> _Outline:
        paces, trusts = self._gallery.paces[:, strand.trains]
        return _Outline(
            strand.positions, strand.trains, float(paces @ trusts / trusts.sum()), 1 / trusts.sum()
        )

    def _nearest(self, one: _Outline, other: _Outline, across: bool) -> list[tuple[int, int]]:
        """Pairs of their trains, each with the earlier first."""
        ours, theirs = one.positions[:, None], other.positions
        steps = self._gallery.steps_apart(ours, theirs, across) + 1e-3 * np.abs(ours - theirs)
        steps[ours == theirs] = np.inf
        within = np.flatnonzero(steps < (_ACROSS_STEPS if across else steps.min() + _COMPARED))
        rows, columns = np.divmod(within[steps.flat[within].argsort(kind="stable")[:_COMPARED]], len(theirs))
        a, b = one.trains[rows], other.trains[columns]
        return list(zip(np.minimum(a, b).tolist(), np.maximum(a, b).tolist(), strict=True))

    def _row(
        self,
        one: _Outline,
        other: _Outline,
        along: list[tuple[int, int]],
        over: list[tuple[int, int]],
        shared: int,
    ) -> list[float]:
        own = [min(max(self._odds[0][trains], -10.0), 10.0) for trains in along]
        crossed = [min(max(self._odds[1][trains], -8.0), 8.0) - _UNSEEN_ACROSS for trains in over] or [0.0]
        early, late = self._gallery.positions[list(along[0])].tolist()
        gap, variance = math.log(late - early), one.variance + other.variance + _PACE_WANDERS
        return [
            sum(own) / len(own),
            max(own),
            max(own) * gap,
            gap,
            sum(crossed) / len(crossed),
            max(crossed),
            max(*crossed, 0) * gap,
            min(max(0.0, *(self._hints.get(trains, 0.0) for trains in along)), SUREST_HINT),
            min((one.pace - other.pace) ** 2 / variance, 9),
            math.log(variance),
            math.log(len(other.trains)),
            math.log(len(one.trains)),
            shared,
            1,
        ]
