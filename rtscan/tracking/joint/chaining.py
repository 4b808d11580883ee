"""Chain the trains of all windows into strands, one for each unit. The sure and short joins come first."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rtscan.arrays import Floats, Ints
from rtscan.tracking.joint.likeness import Gallery
from rtscan.tracking.linking.joining import LONGEST_PAUSE, SHORT_GAP, Round

Hints = Mapping[tuple[int, int], float]
"""For two trains, the best log odds that any one contact gives for their being one unit's."""
Pair = tuple["Strand", "Strand"]
Judge = Callable[[Floats, Sequence[Pair]], Floats]

_RUN = 3.0  # log odds, against all rivals
_HINTED, _SURE = 0.5, 6.0
"""A hint's weight in a step; and the log odds from which no cue says more."""
_ROUNDS = (
    Round(2, 2.0),
    Round(4, 1.0),
    Round(12, 1.5),
    Round(12, 0.5),
    Round(LONGEST_PAUSE, 1.0),
    Round(LONGEST_PAUSE, 0.0),
    Round(LONGEST_PAUSE, -0.5),
)
_COMPARED, _ACROSS_STEPS = 6, 12  # pairs of trains; usual steps
_UNSEEN_ACROSS = -2.0  # log odds, as usual for strands that cannot be held against each other
_LONG = 3  # trains; a shorter strand is joined only over a short gap
_UNLIKELY, _HOPELESS = -3.0, -6.0
_JOINING = np.array([0.4, 0.25, 0.42, 0.55, 1.0, -0.35, -0.8, 0.35, -2.5])
"""The weights of the `_cues`, rounded from logistic regressions on simulated muscles."""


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


def chained(gallery: Gallery, hints: Hints, judge: Judge = lambda cues, _: cues @ _JOINING) -> list[Strand]:
    strands = _runs(gallery, hints)
    compared: tuple[dict[tuple[int, int], float], ...] = {}, {}
    for widest_gap, least_odds in _ROUNDS:
        pairs = _candidates(strands, widest_gap)
        odds = judge(_cues(pairs, gallery, hints, compared), pairs)
        strands = _joined(strands, pairs, _against_rivals(pairs, odds), least_odds, gallery)
    return strands


def _runs(gallery: Gallery, hints: Hints) -> list[Strand]:
    strands: list[Strand] = []
    of_train: dict[int, Strand] = {}
    for position in np.unique(gallery.positions).tolist():
        before, here = gallery.at(position - 1), gallery.at(position)
        a, b = np.repeat(before, len(here)), np.tile(here, len(before))
        hinted = np.clip(
            [hints.get(both, 0.0) for both in zip(a.tolist(), b.tolist(), strict=True)], 0, _SURE
        )
        odds = (gallery.compare(a, b).odds + _HINTED * hinted).reshape(len(before), len(here)).clip(-30, 30)
        weights = np.exp(odds)
        odds -= np.log1p(np.abs(weights.sum(0) + weights.sum(1, keepdims=True) - 2 * weights))
        for row, claims in zip(here.tolist(), odds.T, strict=True):
            if (link := float(claims.max(initial=-np.inf))) > _RUN:
                strand = of_train[int(before[claims.argmax()])]
            else:
                strand, link = Strand(), np.inf
                strands.append(strand)
            strand.rows[position], strand.links[position], of_train[row] = row, link, strand
    return strands


def _candidates(strands: list[Strand], widest_gap: int) -> list[Pair]:
    """The longer of each pair comes first."""
    strands = sorted(strands, key=lambda strand: -len(strand.rows))
    firsts, lasts, counts = (np.array([of(strand.rows) for strand in strands]) for of in (min, max, len))
    pairs = []
    for row in np.flatnonzero(counts > 1).tolist():
        gaps = np.maximum(firsts - lasts[row], firsts[row] - lasts)
        near = gaps <= np.where(counts < _LONG, min(widest_gap, SHORT_GAP), widest_gap)
        others = (strands[at] for at in np.flatnonzero(near[row + 1 :]) + row + 1)
        pairs += [(strands[row], other) for other in others if not _side_by_side(strands[row], other)]
    return pairs


def _side_by_side(one: Strand, other: Strand) -> bool:
    """Just after a slip, two tracks can share a unit for a window or two."""
    shared, fewest = len(one.rows.keys() & other.rows.keys()), min(len(one.rows), len(other.rows))
    return shared > min(fewest // 3, 2 + fewest // 10)


def _cues(
    pairs: list[Pair], gallery: Gallery, hints: Hints, compared: tuple[dict[tuple[int, int], float], ...]
) -> Floats:
    """`compared` keeps the odds of two trains from round to round: along each contact, and across them."""
    nearest = [[_nearest(*pair, gallery, across) for pair in pairs] for across in (False, True)]
    for across, known in enumerate(compared):
        wanted = sorted({both for some in nearest[across] for both in some if both not in known})
        a, b = np.array(wanted, np.int64).reshape(-1, 2).T
        known.update(zip(wanted, gallery.compare(a, b, bool(across)).odds.tolist(), strict=True))
    rows = []
    for (one, other), along, over in zip(pairs, *nearest, strict=True):
        own = [min(max(compared[0][both], -10.0), 10.0) for both in along]
        crossed = [min(max(compared[1][both], -_SURE), _SURE) - _UNSEEN_ACROSS for both in over]
        rows.append(
            [
                sum(own) / len(own),
                max(own),
                np.log(gallery.positions[along[0][1]] - gallery.positions[along[0][0]]),
                sum(crossed) / max(len(crossed), 1),
                min(max(0.0, *(hints.get(both, 0.0) for both in along)), _SURE),
                np.log(len(other.rows)),
                len(one.rows.keys() & other.rows.keys()),
                np.log(len(one.rows)),
                1,
            ]
        )
    return np.array(rows).reshape(-1, len(_JOINING))


def _nearest(one: Strand, other: Strand, gallery: Gallery, across: bool) -> list[tuple[int, int]]:
    """Pairs of their trains, each with the earlier first."""
    ours, theirs = one.positions[:, None], other.positions
    steps = gallery.steps_apart(ours, theirs, across) + 1e-3 * np.abs(ours - theirs)
    steps[ours == theirs] = np.inf
    order = steps.argsort(axis=None, kind="stable")[:_COMPARED]
    rows, columns = np.divmod(order[steps.flat[order] < (_ACROSS_STEPS if across else np.inf)], len(theirs))
    a, b = one.trains[rows], other.trains[columns]
    return list(zip(np.minimum(a, b).tolist(), np.maximum(a, b).tolist(), strict=True))


def _against_rivals(pairs: list[Pair], odds: Floats) -> Floats:
    """Two strands are rivals for a third if they cannot both be its unit."""
    likely, weighed = np.flatnonzero(odds > _UNLIKELY).tolist(), odds.copy()
    claims: dict[Strand, list[tuple[Strand, float]]] = defaultdict(list)
    for row in likely:
        for wanted, claimant in (pairs[row], pairs[row][::-1]):
            claims[wanted].append((claimant, float(odds[row])))
    for row in likely:
        rivals = [
            each
            for wanted, claimant in (pairs[row], pairs[row][::-1])
            for rival, each in claims[wanted]
            if rival is not claimant and _side_by_side(rival, claimant)
        ]
        weighed[row] -= np.logaddexp.reduce([0.0, *rivals])
    return weighed


def _joined(
    strands: list[Strand], pairs: list[Pair], odds: Floats, least: float, gallery: Gallery
) -> list[Strand]:
    taken: dict[Strand, Strand] = {}

    def now(strand: Strand) -> Strand:
        while strand in taken:
            strand = taken[strand]
        return strand

    for strand in strands:
        strand.unjoined = []
    for row in np.argsort(-odds, kind="stable")[: (odds > _HOPELESS).sum()].tolist():
        one, other = map(now, pairs[row])
        if one is other or _side_by_side(one, other):
            continue
        if odds[row] > least:
            _take_in(one, other, float(odds[row]), gallery)
            taken[other] = one
        else:
            one.unjoined.append((float(odds[row]), other))
            other.unjoined.append((float(odds[row]), one))
    return [strand for strand in strands if strand not in taken]


def _take_in(one: Strand, other: Strand, odds: float, gallery: Gallery) -> None:
    """Where both have a train, the clearer stays."""
    one.joins += [*other.joins, (odds, min(len(one.rows), len(other.rows)))]
    rows, links, before = {}, {}, None
    for position in sorted(one.rows.keys() | other.rows.keys()):
        holders = (strand for strand in (one, other) if position in strand.rows)
        holder = max(holders, key=lambda strand: gallery.trains[strand.rows[position]].merit)
        rows[position], links[position] = holder.rows[position], holder.links[position]
        # Beyond a stretch that was set into its gap, the longer strand is as sure as it was.
        if before not in (None, holder) and (holder is other or links[position] == np.inf):
            links[position] = odds
        before = holder
    one.rows, one.links = rows, links
