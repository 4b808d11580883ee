"""Whether one piece goes on where another stops."""

import math
from typing import NamedTuple

from rtscan.tracking.comparing import distance
from rtscan.tracking.grid import STEP_MM, TICK_RATE
from rtscan.tracking.pauses import Pauses
from rtscan.tracking.pieces import Piece
from rtscan.tracking.tracks import Frames

_MOST_SIZE_RATIO = 6
_LEAST_ODDS_AT_A_PAUSE = 2.5  # below it the unit faded, and did not pause
LONGEST_PAUSE = 60
"""In windows."""
_NEAR_STEPS, _FARTHEST_STEPS = 3.01, 30


class Link(NamedTuple):
    odds: float
    early: Piece
    late: Piece
    shift: float
    """Added to the late piece's offsets, it makes both mark the same point."""
    seam: tuple[int, ...]
    """The positions on either side; none for pieces that run together."""


def succession(early: Piece, late: Piece, frames: Frames, pauses: Pauses | None) -> Link | None:
    """How likely it is that both are one unit; None when that is out of the question.

    Without `pauses`, which needs the whole scan, a pause is judged by the two templates alone.
    """
    a, b = early.closing, late.opening
    steps = abs(frames[late.first].depth_mm - frames[early.last].depth_mm) / STEP_MM
    same_track, near = a.track == b.track, steps <= _NEAR_STEPS or late.first - early.last <= 1
    if steps > _FARTHEST_STEPS or not (
        same_track or 1 / _MOST_SIZE_RATIO < a.size / b.size < _MOST_SIZE_RATIO
    ):
        return None
    if not near and (
        min(a.odds, b.odds) < _LEAST_ODDS_AT_A_PAUSE or min(len(early.sightings), len(late.sightings)) < 2
    ):
        return None
    apart, lag = distance(b.template, a.template)
    likeness = -math.log(apart / (a.size**2 + b.size**2) + 0.003)
    if near:
        odds = 1.5 * likeness + 2 * same_track + 0.9 * min(a.odds, b.odds, 6) - 7.5
        odds -= 4 * early.has_faded_to(a)
    else:
        odds = pauses.odds(early, late, steps) if pauses else likeness + 2.5 * same_track - 3
    return Link(odds, early, late, a.offset - b.offset - lag / TICK_RATE, (early.last, late.first))
