"""The places that deserve a look, which lead a review."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from rtscan.curation.applying import Units
from rtscan.curation.drafts import Draft
from rtscan.curation.merging import Match, correlation, match

_BRIDGED = 4
"""Doubtful traces up to this many positions apart are one place."""
_LARGE = 0.1  # of the unit's largest trace: a smaller one changes shape through noise, or by turning over
_UNLIKE = 0.7
_WIDEST_GAP = 2
_HOPELESS_GAP = 48
_MOST_OVERLAP = 3
_ALIKE = 0.9


@dataclass(frozen=True)
class Place:
    unit: int
    first: int
    last: int
    reason: Literal["twin", "sequel", "jump", "doubtful"]
    other: int | None = None
    """The unit that may be the same as this one."""


def places(units: Units, fs: float) -> list[Place]:
    """Those of the units without a verdict: the least confident unit first, and along each in order."""
    kept = [draft for draft in units.drafts.values() if draft.verdict != "rejected"]
    found = [place for draft in kept if draft.verdict == "none" for place in _within(draft)]
    for pair in itertools.combinations(kept, 2):
        draft, other = sorted(pair, key=lambda each: (each.verdict != "none", each.parts[0].position))
        near = other.parts[0].position - draft.parts[-1].position <= _WIDEST_GAP + 1
        if near and draft.verdict == "none" and (place := _between(draft, other, fs)):
            found.append(place)
    return sorted(found, key=lambda at: (np.nan_to_num(units[at.unit].confidence, nan=1), at.unit, at.first))


def partners(units: Units, number: int, fs: float) -> list[tuple[int, Match]]:
    """Every other unit that is not rejected, the likeliest to be the same one first."""

    def merit(found: Match) -> float:
        rivals = found.shared > _MOST_OVERLAP and not found.together
        return 2 * found.together + abs(found.likeness) - rivals - found.gap / _HOPELESS_GAP

    others = [draft for draft in units.drafts.values() if draft.id != number and draft.verdict != "rejected"]
    matches = [(other.id, match(units[number].unit, other.unit, fs)) for other in others]
    return sorted(matches, key=lambda pair: -merit(pair[1]))


def _marks_no_doubt(draft: Draft) -> bool:
    """Shapes are weak evidence, and mislead where the method has weighed them with better."""
    return bool(np.isnan(draft.confidence))


@lru_cache(maxsize=1024)
def _within(draft: Draft) -> list[Place]:
    jumps = _jumps(draft) if _marks_no_doubt(draft) else ()
    marks = sorted([*jumps, *((t.position, False) for t in draft.unit.traces if t.doubtful)])
    groups: list[list[tuple[int, bool]]] = []
    for mark in marks:
        if not groups or mark[0] - groups[-1][-1][0] > _BRIDGED:
            groups.append([])
        groups[-1].append(mark)
    return [
        Place(draft.id, group[0][0], group[-1][0], "jump" if any(jump for _, jump in group) else "doubtful")
        for group in groups
    ]


def _jumps(draft: Draft) -> Iterator[tuple[int, bool]]:
    """Large traces unlike the one before."""
    traces, sizes = draft.unit.traces, np.ptp(draft.unit.waveforms, axis=1)
    for row in range(1, len(traces)):
        large = sizes[row - 1 : row + 1].min() > _LARGE * sizes.max()
        unlike = large and correlation(traces[row - 1].waveform, traces[row].waveform) < _UNLIKE
        if unlike and not draft.parts[row].confirmed:
            yield traces[row].position, True


@lru_cache(maxsize=4096)
def _between(draft: Draft, other: Draft, fs: float) -> Place | None:
    found = match(draft.unit, other.unit, fs)
    meeting = found.shared <= _MOST_OVERLAP and found.gap <= _WIDEST_GAP and found.likeness > _ALIKE
    sequel = meeting and _marks_no_doubt(draft) and not (draft.reshaped and other.reshaped)
    if not (found.together or sequel) or draft.part(found.position).confirmed:
        return None
    return Place(draft.id, found.position, found.position, "twin" if found.together else "sequel", other.id)
