"""How far a piece can be trusted: where to doubt it, and the odds that it is right."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from rtscan.arrays import Bools, Floats
from rtscan.tracking.decomposing.assessment import (
    DISTINCTNESS,
    EVIDENCE,
    FULLNESS,
    MISFIT,
    REGULARITY,
    SHARE_OF_LARGEST,
)
from rtscan.tracking.learned import log_odds, probability
from rtscan.tracking.linking.history import ACTIVITY, USUAL_UPHEAVAL, History
from rtscan.tracking.linking.joining import SHORT_GAP
from rtscan.tracking.linking.pieces import LARGE, Piece
from rtscan.tracking.linking.totals import best_likeness, total
from rtscan.tracking.linking.trimming import tail_cues
from rtscan.tracking.linking.weighing import HOPELESS
from rtscan.tracking.tracks import CLEAR, SURE
from rtscan.tracking.trains import orderliness

_CORE_SEEN = 0.75  # the share of the shortest core in which a unit must be seen
_GRAZED_MM, _SURE_IN_PASSING = 0.4, 0.75
_A_UNIT = 1.2  # log odds: a unit shown twice is worse than a piece of one left out
_BEYOND_DOUBT, _IF_LARGE = 3.5, 2.5
"""Evidence: the template leaves under 3 and 8 % of what was there."""
_FIRINGS_OF_A_FORM = 10
_AMONG_THE_LARGEST = math.log(0.3)  # of the largest template's energy
_CUES_OF_A_COURSE = 27
BEFORE_CORE, _BEYOND_END = (6, 12, 20), (1, 2, 4)  # positions
_LONGEST_SEARCHED = 10  # positions of a gap
_ALIKE = math.log(0.2)  # one minus the portraits' correlation
_PASSING = 1800  # prominence; in fainter units, noise passes for the change that makes a core


def doubtful(piece: Piece, depths: Floats) -> Bools:
    """Unclear sightings, both sides of each uncertain join, and an end that lies inside the core."""
    # Across a pause, an alike unit can have taken the place of one that did not come back.
    paused = np.diff(piece.positions, prepend=piece.first) > SHORT_GAP
    unsure = np.append((np.array(piece.links) < SURE) | (paused & bool(piece.step_mm(depths))), False)
    marks = (piece.odds < CLEAR) | unsure[:-1] | unsure[1:]
    if piece.step_mm(depths):
        large = piece.sizes > LARGE * piece.sizes.max()
        marks[0] |= large[0] and piece.first > 0 and piece.core(depths)[0]
        marks[-1] |= large[-1] and piece.last < len(depths) - 1
    return np.asarray(marks)


class Judgement:
    """The same networks judge a scan's piece and a still needle's, which has no course to be judged by."""

    def __init__(self, piece: Piece, history: History, moved: bool = True) -> None:
        self._piece, self._depths, self._moved = piece, history.depths, moved
        own: Floats = np.ones(len(piece.sightings))
        rows, course = slice(None), [0.0] * _CUES_OF_A_COURSE
        self._inside_mm = 0.0
        if moved:
            tails, rows = tail_cues(piece, history)[1], piece.body(history.depths)
            own, core = (probability(log_odds(question, tails)) for question in ("own", "core"))
            self._inside_mm = float(core.sum()) * piece.step_mm(history.depths)
            course = [
                *_core_cues(piece, rows, core, history),
                *_leftover_cues(piece, rows, history),
                *_end_cues(piece, 0, rows.start, core, piece.first == 0),
                *_end_cues(piece, -1, len(own) - rows.stop, core, piece.last == len(history.depths) - 1),
            ]
        self.cues = np.array([[moved, *_train_cues(piece), *_purity_cues(piece, rows, own), *course]])

    def has_core(self, min_core_mm: float) -> bool:
        """Whether the needle crossed the unit, or passed it closely."""
        piece, needed = self._piece, _CORE_SEEN * min_core_mm
        crossed = self._inside_mm >= needed
        return bool(crossed) or (piece.is_prominent(_PASSING) and piece.changing_mm(self._depths) >= needed)

    def is_unit(self, min_core_mm: float) -> bool:
        """Rather than a mixture, or a stray piece of a unit whose core lies elsewhere."""
        believed = bool(log_odds("unit", self.cues)[0] >= _A_UNIT)
        if not self._moved:
            return believed or _vouched_for_by_shape(self._piece)
        if not (believed and self.has_core(min_core_mm)):
            return False
        # A unit that was only passed has no cross-section to lose, so it is not worth a doubtful trace.
        return self._inside_mm >= _GRAZED_MM or self.confidence() >= _SURE_IN_PASSING

    def confidence(self) -> float:
        """The probability that it is pure and whole."""
        return float(
            probability(log_odds("pure", self.cues))[0] * probability(log_odds("whole", self.cues))[0]
        )


def _vouched_for_by_shape(piece: Piece) -> bool:
    """Patients' units fire more erratically than simulated ones.

    A unit of several forms is vouched for by any of them, so the piece must be unlikely to be another's form.
    """
    forms: dict[int, Piece] = defaultdict(Piece)
    for sighting in (*piece.sightings, *piece.echoes):
        forms[sighting.track].append(sighting, 0.0, np.inf)
    frequent = [form for form in forms.values() if len(form.firings()) >= _FIRINGS_OF_A_FORM]
    return piece.ununited[0] < -_A_UNIT and any(map(_fits_well, (piece, *frequent)))


def _fits_well(piece: Piece) -> bool:
    """The largest need not fit as well."""
    needed = _IF_LARGE if piece.usual(SHARE_OF_LARGEST) > _AMONG_THE_LARGEST else _BEYOND_DOUBT
    return piece.usual(EVIDENCE) > needed


def _train_cues(piece: Piece) -> list[float]:
    """What speaks of one unit's firings, all of them, and not a share of another's."""
    firings = piece.firings()
    intervals = np.maximum(np.diff(firings), 1e-4) if len(firings) > 1 else np.ones(1)
    usual, order = float(np.median(intervals)), orderliness(firings)
    judged_by = np.repeat([s.cues for s in piece.sightings], [len(s.times) for s in piece.sightings], axis=0)
    return [
        math.log(len(firings)),
        *np.percentile(judged_by[:, EVIDENCE], [10, 50, 80]),
        math.asinh(order / 3),
        order / len(firings),
        math.log(usual),
        math.log((intervals > 1.7 * usual).mean() + 0.02),
        math.log((intervals < 0.5 * usual).mean() + 0.02),
        piece.usual(SHARE_OF_LARGEST),
        *np.maximum(piece.ununited, HOPELESS),
    ]


def _purity_cues(piece: Piece, rows: slice, own: Floats) -> list[float]:
    """What speaks of strays. A window with a firing or two says little either way, and is left out."""
    full = np.array([len(s.times) >= 3 for s in piece.sightings])
    full |= not full.any()
    own, odds = own[full], np.clip(piece.odds[full], -3, 8)
    judged_by = np.array([s.cues for s in piece.sightings])
    margins = (judged_by[:, DISTINCTNESS] - judged_by[:, MISFIT])[full]
    breaks, count = probability(-np.array(piece.links)), len(full)
    # A wrong join matters where it adds enough of another unit to spoil this one.
    outer = np.minimum(np.arange(count), count - np.arange(count))
    prominences = np.log([s.prominence for s in piece.sightings])
    return [
        *np.log(1 + 1e-3 - np.append(np.percentile(own, [5, 20]), own.mean())),
        *np.percentile(odds, [3, 15, 50]),
        *np.percentile(margins, [3, 20]),
        *np.percentile(prominences, [50, 100]),
        math.log(probability(-odds).mean() + 1e-3),
        math.log(breaks[outer > 0.05 * count].sum() + 1e-3),
        math.log((breaks * outer).sum() / count + 1e-4),
        math.log(np.diff(piece.positions).max(initial=1)),
        math.log(count),
        math.log(1.01 - full.mean()),
        math.log(len(piece.echoes) / count + 0.01),
        float(judged_by[full, REGULARITY].mean()),
        float(np.median(judged_by[rows, MISFIT])),
    ]


def _core_cues(piece: Piece, rows: slice, core: Floats, history: History) -> list[float]:
    """What speaks of a core, and of holes and breaks in it."""
    positions, sizes = piece.positions, piece.sizes
    peak, within = int(sizes.argmax()), positions[rows]
    breaks = probability(-np.array(piece.links))[rows][1:]
    span = history.table[within[0] : within[-1] + 1]
    active = span[:, ACTIVITY] > 0.3 * np.median(span[:, ACTIVITY])
    # A unit that pauses thins out first, and one that was lost does not.
    fullness = np.array([s.cues[FULLNESS] for s in piece.sightings[rows]])
    lost = (np.diff(within) - 1) * np.minimum(fullness[:-1], fullness[1:]) ** 2
    beside = history.frames[positions[peak]].sightings.values()
    return [
        math.log(core.sum() + 1),
        math.log(sizes[peak] / np.median(sizes[: peak + 1])),
        math.log(sizes[peak] / np.median(sizes[peak:])),
        math.log(sizes[peak] / max([sizes[peak], *(s.size for s in beside)])),
        math.log(breaks.sum() + 1e-3),
        math.log(breaks.max(initial=0) + 1e-3),
        math.log(probability(-piece.odds[rows]).mean() + 1e-3),
        math.log((active.sum() - active[within - within[0]].sum()) / len(span) + 0.01),
        math.log(lost.sum() / len(span) + 0.01),
        math.log(len(span) * piece.step_mm(history.depths) + 0.05),
        float(span[:, USUAL_UPHEAVAL].mean()),
        float(np.log(span[:, ACTIVITY] + 5).std()),
        math.log(history.frames[within[0]].corner),
    ]


def _leftover_cues(piece: Piece, rows: slice, history: History) -> list[float]:
    """Whether a cannula foretold the core's total, and whether its like is seen beyond it or in its gaps."""
    frames, sightings, positions = history.frames, piece.sightings, piece.positions
    foretold = -total(piece, slice(rows.start, None), piece.offsets[rows.start])
    before = [best_likeness(foretold, frames.get(positions[rows.start] - back)) for back in BEFORE_CORE]
    beyond = [
        min(best_likeness(edge.portrait, frames.get(edge.position + way * step)) for step in _BEYOND_END)
        * min(edge.size / piece.sizes.max() / LARGE, 1)
        for edge, way in ((sightings[0], -1), (sightings[-1], 1))
    ]
    in_gaps = [
        min(best_likeness(side.portrait, frames.get(position)) for side in (a, b))
        for a, b in pairwise(sightings[rows])
        for position in range(a.position + 1, b.position)[:_LONGEST_SEARCHED]
    ]
    return [
        min(before),
        *beyond,
        math.log(sum(alike < _ALIKE for alike in in_gaps) / len(positions[rows]) + 0.02),
    ]


def _end_cues(piece: Piece, edge: int, margin: int, core: Floats, cut_by_scan: bool) -> list[float]:
    """Whether the unit had faded where it ends. Nothing is missing beyond the end of the scan."""
    if cut_by_scan:
        return [math.log(0.01), math.log(0.02), math.log(21), HOPELESS, 0.0]
    return [
        math.log(core[edge] + 0.01),
        math.log(piece.sightings[edge].size / piece.sizes.max() + 0.02),
        math.log(min(margin, 20) + 1),
        min(max(piece.unjoined[edge], HOPELESS), -HOPELESS),
        math.log(piece.sightings[edge].prominence),
    ]
