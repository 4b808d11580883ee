"""Chain the trains of all windows into strands, one for each unit. The sure and short joins come first."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from rtscan.arrays import Floats
from rtscan.tracking.grid import STEP_MM
from rtscan.tracking.joint.gallery import Gallery
from rtscan.tracking.joint.likeness import likeness
from rtscan.tracking.joint.strands import ACROSS_STEPS, Comparer, Pair, Strand
from rtscan.tracking.learned import log_odds
from rtscan.tracking.linking.joining import LONGEST_PAUSE, SHORT_GAP, Round

Judge = Callable[[Floats, Sequence[Pair]], Floats]

_RUN = 3.0  # log odds, against all rivals
_ROUNDS = (
    Round(2, 2.0),
    Round(4, 1.0),
    Round(12, 1.5),
    Round(12, 0.5),
    Round(LONGEST_PAUSE, 1.0),
    Round(LONGEST_PAUSE, 0.0),
    Round(LONGEST_PAUSE, -0.5),
)
_LONG = 3  # trains; a shorter strand is joined only over a short gap
_UNLIKELY, _HOPELESS = -3.0, -6.0


def chained(gallery: Gallery, judge: Judge = lambda cues, _: log_odds("strands", cues)) -> list[Strand]:
    strands, comparer = _runs(gallery), Comparer(gallery)
    for widest_gap, least_odds in _ROUNDS:
        pairs = _candidates(strands, widest_gap, gallery)
        odds = judge(comparer.cues(pairs), pairs)
        strands = _joined(strands, pairs, _against_rivals(pairs, odds), least_odds, gallery)
    return strands


def _runs(gallery: Gallery) -> list[Strand]:
    strands: list[Strand] = []
    of_train: dict[int, Strand] = {}
    for position in np.unique(gallery.positions).tolist():
        before, here = gallery.at(position - 1), gallery.at(position)
        a, b = np.repeat(before, len(here)), np.tile(here, len(before))
        odds = likeness(gallery, a, b).reshape(len(before), len(here)).clip(-30, 30)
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


def _candidates(strands: list[Strand], widest_gap: int, gallery: Gallery) -> list[Pair]:
    """The longer of each pair comes first."""
    strands = sorted(strands, key=lambda strand: -len(strand.rows))
    firsts, lasts, counts = (np.array([of(strand.rows) for strand in strands]) for of in (min, max, len))
    pairs = []
    for row in np.flatnonzero(counts > 1).tolist():
        gaps = np.maximum(firsts - lasts[row], firsts[row] - lasts)
        near = gaps <= np.where(counts < _LONG, min(widest_gap, SHORT_GAP), widest_gap)
        if widest_gap == LONGEST_PAUSE and counts[row] >= _LONG:
            # A unit can fade from one contact long before it comes to the next.
            moves = [
                gallery.depths[ends] - gallery.depths[own[row]]
                for ends, own in ((firsts, lasts), (lasts, firsts))
            ]
            least_mm, most_mm = np.sort(np.abs(moves), 0)
            near |= (counts >= _LONG) & gallery.may_meet(least_mm, most_mm, ACROSS_STEPS * STEP_MM)
        others = (strands[at] for at in np.flatnonzero(near[row + 1 :]) + row + 1)
        pairs += [(strands[row], other) for other in others if not _side_by_side(strands[row], other)]
    return pairs


def _side_by_side(one: Strand, other: Strand) -> bool:
    """Just after a slip, two tracks can share a unit for a window or two."""
    shared, fewest = len(one.rows.keys() & other.rows.keys()), min(len(one.rows), len(other.rows))
    return shared > min(fewest // 3, 2 + fewest // 10)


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
