"""Whether a strand is a unit to report, and the odds that it is pure and whole."""

import math
from collections.abc import Collection

import numpy as np

from rtscan.arrays import Floats
from rtscan.tracking.joint.gallery import Gallery
from rtscan.tracking.joint.shaping import Shape
from rtscan.tracking.joint.strands import Strand
from rtscan.tracking.learned import log_odds, probability
from rtscan.tracking.linking.joining import LONGEST_PAUSE
from rtscan.tracking.linking.weighing import HOPELESS

_KEPT_BEYOND_CORE = 2.0  # log odds
_FAINTEST = 900  # prominence
_CORE_SEEN = 0.6  # the share of the shortest core in which a unit must be seen
_GRAZED_MM, _SURE_IN_PASSING = 0.3, 0.9
_FOLLOWED = 0.4  # of the windows; what is seen for less is often a piece of another strand's unit
_WORTH_HAVING = 0.15  # of the largest size
_A_UNIT = 1.2  # log odds: a unit shown twice is worse than a piece of one left out
_RESTING = 0.4  # of the usual activity
_SPOILING = 0.05  # of a strand's trains
_FEWEST_SHARP, _MARGIN = 5, 2  # positions
_PRIOR_STRANDS, _USUAL_ENDS = 4, 0.2
_ALL_LOST, _MAYBE_OUTSIDE = 0.1, 0.15
"""With this share of its large traces on a contact that was left out, a unit has this chance to be whole."""


def trimmed(strand: Strand, gallery: Gallery) -> Strand:
    """Before its first train in the core, and after its last, it ends at any doubt."""
    positions, cored = strand.positions.tolist(), np.flatnonzero(Shape(strand.trains, gallery).core.any(1))
    if not len(cored):
        return strand
    doubts = np.flatnonzero(np.array(list(strand.links.values())) < _KEPT_BEYOND_CORE)
    kept = positions[
        doubts[doubts <= cored[0]].max(initial=0) : doubts[doubts > cored[-1]].min(initial=len(positions))
    ]
    links = {at: strand.links[at] for at in kept} | {kept[0]: np.inf}
    return Strand({at: strand.rows[at] for at in kept}, links, strand.joins, strand.unjoined)


class Verdict:
    def __init__(self, untrimmed: Strand, gallery: Gallery, broken: float) -> None:
        """`broken` says how the scan's other strands fared."""
        self.strand, self._gallery = trimmed(untrimmed, gallery), gallery
        rows = self.strand.trains
        self.shape = shape = Shape(rows, gallery)
        self.weight = _weight(self.strand, gallery)
        self._prominence = np.sort(gallery.facts["prominence"][rows])[-3:][0]
        self._core_mm = _length_mm(shape.depths[shape.core], gallery)
        self._grazed_mm = _length_mm(shape.depths[shape.core & gallery.sharp[rows]], gallery)
        usual = np.median(gallery.activity[self.strand.positions])
        self._active = np.flatnonzero(gallery.activity > _RESTING * usual)
        self.cues = np.array([[*self._core_cues(), *self._chain_cues(), broken]])

    def has_core(self, min_core_mm: float) -> bool:
        return bool(self._prominence > _FAINTEST) and self._core_mm >= _CORE_SEEN * min_core_mm

    def is_unit(self, min_core_mm: float) -> bool:
        """One that was only passed has no cross-section to lose, so it is not worth a doubtful trace."""
        if not self.has_core(min_core_mm) or log_odds("strand unit", self.cues)[0] < _A_UNIT:
            return False
        followed = len(self.strand.rows) >= _FOLLOWED * min(len(self._active), LONGEST_PAUSE)
        return self._grazed_mm >= _GRAZED_MM or (followed and self._as_seen() >= _SURE_IN_PASSING)

    def confidence(self) -> float:
        """The probability that it is pure and whole. The network never met a contact that was left out."""
        gallery = self._gallery
        left_out = (gallery.depths[:, None] - gallery.contact_mm)[~gallery.usable]
        lost = (self.shape.share_at(left_out) > _WORTH_HAVING).sum() / self._held()
        return float(self._as_seen() * max(1 - lost / _ALL_LOST, _MAYBE_OUTSIDE))

    def _as_seen(self) -> float:
        return float(probability(log_odds("strand right", self.cues))[0])

    def _held(self) -> int:
        return max(int((self.shape.shares > _WORTH_HAVING).sum()), 1)

    def _core_cues(self) -> list[float]:
        """What speaks of a core, and of holes in it."""
        gallery, strand, shape = self._gallery, self.strand, self.shape
        absent = np.setdiff1d(self._active, strand.positions)
        expected = shape.share_at(gallery.depths[absent, None] - gallery.contact_mm)
        inside = (absent > strand.positions[0]) & (absent < strand.positions[-1])
        return [
            *np.log([self._prominence, self._core_mm + 0.1, self._grazed_mm + 0.1]),
            *(math.log((expected > share).sum() / self._held() + 0.01) for share in (_WORTH_HAVING, 0.4)),
            math.log((expected[inside] > _WORTH_HAVING).sum() / self._held() + 0.01),
            math.log(1.01 - min(len(strand.rows) / max(len(self._active), 1), 1)),
            math.log(self._cut_short() + 0.02),
            math.log(len(strand.rows)),
            math.log(len(gallery.trains) / len(gallery.depths)),
        ]

    def _chain_cues(self) -> list[float]:
        """What speaks of wrong joins, of joins left out, and of unclear trains."""
        gallery, strand, count = self._gallery, self.strand, len(self.strand.rows)
        wrong = np.array([-odds for odds, lesser in strand.joins if lesser > _SPOILING * count])
        left = [(odds, _weight(other, gallery) / self.weight) for odds, other in strand.unjoined]
        odds, breaks = gallery.facts["odds"][strand.trains], probability(-np.array([*strand.links.values()]))
        outer = np.minimum(np.arange(count), count - np.arange(count))
        return [
            math.log(probability(wrong).sum() + 1e-3),
            *(max([HOPELESS, *(odds for odds, share in left if share > least)]) for least in (0.02, 1)),
            *np.percentile(odds, [5, 50]),
            math.log(probability(-odds).mean() + 1e-3),
            math.log(breaks.mean() + 1e-3),
            math.log((breaks * outer).sum() / count + 1e-3),
            float(np.log(gallery.facts["firings"][strand.trains]).mean()),
        ]

    def _cut_short(self) -> float:
        """How large it is where it begins or ends while the others fire on, as a share of its largest."""
        edges = np.array([self.strand.positions[0] - 1, self.strand.positions[-1] + 1])
        return float((self.shape.shares[[0, -1]].max(1) * np.isin(edges, self._active)).max())


def verdicts_on(strands: Collection[Strand], gallery: Gallery) -> list[Verdict]:
    """The weightiest first."""
    broken = _brokenness(strands, gallery)
    verdicts = (Verdict(strand, gallery, broken) for strand in strands if len(strand.rows) > 2)
    return sorted(verdicts, key=lambda verdict: -verdict.weight)


def _brokenness(strands: Collection[Strand], gallery: Gallery) -> float:
    """How many ends a strand with a core has inside the scan, beyond the few that pauses explain."""
    cored = [strand for strand in strands if gallery.sharp[strand.trains].any(1).sum() >= _FEWEST_SHARP]
    ends = sum(
        (min(each.rows) > _MARGIN) + (max(each.rows) < len(gallery.depths) - 1 - _MARGIN) for each in cored
    )
    return max(ends / (len(cored) + _PRIOR_STRANDS) - _USUAL_ENDS, 0.0)


def _weight(strand: Strand, gallery: Gallery) -> float:
    return float(np.square(gallery.sizes[strand.trains]).sum()) + 1e-30


def _length_mm(depths: Floats, gallery: Gallery) -> float:
    """What sites at these depths cover, however many contacts have been there."""
    steps = np.abs(np.diff(gallery.depths))
    step_mm = float(np.median(steps[steps > 0]))
    return step_mm * len(np.unique(np.rint(depths / step_mm)))
