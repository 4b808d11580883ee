"""Whether a strand is a unit to report, and the odds that it is pure and whole."""

from collections.abc import Collection

import numpy as np

from rtscan.arrays import Floats
from rtscan.tracking.joint.likeness import Gallery
from rtscan.tracking.joint.shaping import Shape
from rtscan.tracking.joint.strands import Strand
from rtscan.tracking.learned import probability
from rtscan.tracking.linking.joining import LONGEST_PAUSE

_KEPT_BEYOND_CORE = 2.0  # log odds
_FAINTEST = 900  # prominence
_CORE_SEEN = 0.6  # the share of the shortest core in which a unit must be seen
_GRAZED_MM, _SURE_IN_PASSING = 0.3, 0.9
_FOLLOWED = 0.4  # of the windows; what is seen for less is often a piece of another strand's unit
_WORTH_HAVING = 0.15  # of the largest size
_ITS_PIECE = -1.5  # log odds: a unit shown twice is worse than a piece of one left out
_RESTING = 0.4  # of the usual activity
_SPOILING = 0.05  # of a strand's trains
_GRAVITY = np.array([0.1, 0.5, 0.08, 4.0, 0.6, 0.5, 0.1, 0.9])
"""How much each of a verdict's risks lowers the log of its confidence, as fitted on simulated muscles."""
_FEWEST_SHARP, _MARGIN = 5, 2  # positions
_PRIOR_STRANDS, _USUAL_ENDS = 4, 0.2
_ALL_LOST = 0.3  # of a core; it is not whole, whether this much or more is missing
_SUREST = 0.99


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
        """`broken` is the scan's `brokenness`."""
        self.untrimmed, self.strand = untrimmed, trimmed(untrimmed, gallery)
        rows = self.strand.trains
        self.shape = shape = Shape(rows, gallery)
        self.weight = float(np.square(gallery.sizes[rows]).sum())
        prominences = [max(m.sighting.prominence for m in gallery.trains[row].members) for row in rows]
        self.prominence = sorted(prominences)[-3:][0]
        self.core_mm = _length_mm(shape.depths[shape.core], gallery)
        self.grazed_mm = _length_mm(shape.depths[shape.core & gallery.sharp[rows]], gallery)
        usual = np.median(gallery.activity[self.strand.positions])
        self._active = np.flatnonzero(gallery.activity > _RESTING * usual)
        self.risks = self._risks(gallery, broken)
        self.confidence = _SUREST * float(np.exp(-self.risks @ _GRAVITY))

    def is_unit(self, min_core_mm: float, reported: Collection["Verdict"]) -> bool:
        """One that was only passed has no cross-section to lose, so it is not worth a doubtful trace."""
        larger = [verdict.untrimmed for verdict in reported]
        if any(odds > _ITS_PIECE and other in larger for odds, other in self.strand.unjoined):
            return False
        seen = self.prominence > _FAINTEST and self.core_mm >= _CORE_SEEN * min_core_mm
        followed = len(self.strand.rows) >= _FOLLOWED * min(len(self._active), LONGEST_PAUSE)
        return seen and (self.grazed_mm >= _GRAZED_MM or (followed and self.confidence >= _SURE_IN_PASSING))

    def _risks(self, gallery: Gallery, broken: float) -> Floats:
        """Wrong joins; joins left out; holes in a core that was entered, and its part on contacts that were
        left out; unclear trains; unsure steps; an end inside the core; and how all the others fared."""
        strand, shape, count = self.strand, self.shape, len(self.strand.rows)
        absent = np.setdiff1d(self._active, strand.positions)
        expected = shape.share_at(gallery.depths[absent, None] - gallery.contact_mm)
        held = max((shape.shares > _WORTH_HAVING).sum(), 1)
        holes = (expected > _WORTH_HAVING).sum() / held
        lost = (shape.share_at(shape.depths[~shape.seen]) > _WORTH_HAVING).sum() / held
        wrong = np.array([-odds for odds, lesser in strand.joins if lesser > _SPOILING * count])
        left = np.array([odds for odds, other in strand.unjoined if len(other.rows) > 1])
        return np.array(
            [
                probability(wrong).sum(),
                probability(left).sum(),
                np.sqrt(holes) * (self.grazed_mm > 0),
                min(lost, _ALL_LOST) * (self.grazed_mm > 0),
                probability(-np.array([gallery.trains[row].odds for row in strand.trains])).mean(),
                probability(-np.array(list(strand.links.values()))).mean(),
                self._cut_short(gallery),
                broken**2,
            ]
        )

    def _cut_short(self, gallery: Gallery) -> float:
        """How large it is where it begins or ends while the others fire on, as a share of its largest."""
        edges = np.array([self.strand.positions[0] - 1, self.strand.positions[-1] + 1])
        return float((self.shape.shares[[0, -1]].max(1) * np.isin(edges, self._active)).max())


def brokenness(strands: Collection[Strand], gallery: Gallery) -> float:
    """How many ends a strand with a core has inside the scan, beyond the few that pauses explain."""
    cored = [strand for strand in strands if gallery.sharp[strand.trains].any(1).sum() >= _FEWEST_SHARP]
    ends = sum(
        (min(each.rows) > _MARGIN) + (max(each.rows) < len(gallery.depths) - 1 - _MARGIN) for each in cored
    )
    return max(ends / (len(cored) + _PRIOR_STRANDS) - _USUAL_ENDS, 0.0)


def _length_mm(depths: Floats, gallery: Gallery) -> float:
    """What sites at these depths cover, however many contacts have been there."""
    step_mm = float(np.ptp(gallery.depths)) / (len(gallery.depths) - 1)
    return step_mm * len(np.unique(np.rint(depths / step_mm)))
