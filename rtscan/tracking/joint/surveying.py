"""How the scan went, and what no unit explains, from all contacts and by site."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Bools, Floats
from rtscan.model import Source
from rtscan.sites import Sites
from rtscan.tracking.final import course
from rtscan.tracking.final.seen import Seen
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.sources.describing import is_new, unexplained


class Survey(NamedTuple):
    slips: tuple[int, ...]
    rests: tuple[tuple[int, int], ...]
    spikes: tuple[int, ...]
    unexplained: tuple[int, ...]
    sources: tuple[Source, ...]


def surveyed(
    seen: Sequence[Seen], views: Sequence[list[Piece]], units: Sequence[Piece], sites: Sites, still: bool
) -> Survey:
    """`views` holds, for each contact, what it found of the units."""
    shape = len(seen), len(seen[0].history.depths)
    counts, (slipped, resting, usable) = np.zeros((2, *shape), np.int64), np.zeros((3, *shape), np.bool_)
    sources: list[Source] = []
    for contact, (each, pieces) in enumerate(zip(seen, views, strict=True)):
        counts[:, contact], own = unexplained(
            pieces, each.hearts, each.frames, each.history.depths, each.windows, still
        )
        sources += own
        usable[contact, list(each.frames)] = True
        if not still:  # a slip shows in a core, and most of what one contact among several sees is none
            slipped[contact, list(course.slips(each.pieces if len(seen) > 1 else pieces, each.history))] = (
                True
            )
        for first, last in course.rests(each.history, counts[0, contact]):
            resting[contact, first : last + 1] = True
    spikes, left = (tuple(row) for row in counts[:, sites.contact, sites.position].tolist())
    voters = usable.sum(0)
    slips = np.flatnonzero((slipped.sum(0) > voters // 4)[sites.position])
    rests = _runs((resting.sum(0) >= np.maximum(voters, 1) / 2)[sites.position])
    distinct = _distinct(sources, [piece.firings() for piece in units]) if len(seen) > 1 else sources
    return Survey(tuple(slips.tolist()), rests, spikes, left, tuple(distinct))


def _runs(mask: Bools) -> tuple[tuple[int, int], ...]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return tuple((first, end - 1) for first, end in edges.tolist())


def _distinct(sources: list[Source], explained: list[Floats]) -> list[Source]:
    """The heart is on every contact, and what one leaves can be a unit that another found."""
    ranked = sorted(sources, key=lambda source: -len(source.times) * float(np.ptp(source.shape)))
    return sorted((each for each in ranked if is_new(each.times, explained)), key=lambda each: each.times[0])
