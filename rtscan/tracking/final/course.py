"""How the scan went: where the tissue slipped, where the subject rested, and what no unit explains.

A slip is a step at least 0.075 mm longer in the tissue than commanded. It shows only while a core is under
the needle.
"""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtscan.arrays import Floats, Ints
from rtscan.tracking.decomposing.portraits import compare
from rtscan.tracking.learned import log_odds
from rtscan.tracking.linking.history import ACTIVITY, UPHEAVAL, History
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.tracks import CLEAR

_AROUND = 4  # steps on either side, which say what an ordinary one changes here
_LIKELY_SLIP = 0.5  # log odds
_RESTING = 0.25  # of the activity before and after


def slips(pieces: list[Piece], history: History) -> tuple[int, ...]:
    positions, cues = slip_cues(pieces, history)
    return tuple(positions[log_odds("slip", cues) > _LIKELY_SLIP].tolist())


def slip_cues(pieces: list[Piece], history: History) -> tuple[Ints, Floats]:
    """For each step that some unit was followed over: how much all changed, beside the steps around it."""
    pairs = [
        (a, b)
        for piece in pieces
        for a, b in pairwise(piece.sightings)
        if b.position == a.position + 1
        and min(a.odds, b.odds) > CLEAR
        and min(len(a.times), len(b.times)) >= 3
    ]
    if not pairs:
        return np.zeros(0, np.int64), np.zeros((0, 0))
    before, after = zip(*pairs, strict=True)
    likeness = compare(before, after)
    positions, step = np.unique([s.position for s in after], return_inverse=True)
    weights = np.array([a.size * b.size for a, b in pairs])
    weights /= np.bincount(step, weights)[step]
    changes = [
        likeness[:, 0],
        likeness[:, 1],
        np.log(np.abs(likeness[:, 5]) + 0.01),
        np.log(np.abs(likeness[:, 6]) + 0.01),
    ]
    columns = [
        np.bincount(step, weights * np.log([s.prominence for s in after])),
        np.log(np.bincount(step, weights**2)),
    ]
    for change in [
        *(np.bincount(step, weights * change) for change in changes),
        history.table[positions, UPHEAVAL],
    ]:
        around = sliding_window_view(np.pad(change, _AROUND, "reflect"), 2 * _AROUND + 1)
        neighbours = around[:, [_AROUND - 1, _AROUND + 1]]
        columns += [
            change,
            change - np.median(around, axis=1),
            change - neighbours.min(1),
            change - neighbours.max(1),
        ]
    moved = history.depths[positions] != history.depths[positions - 1]
    return positions[moved], np.array(columns).T[moved]


def rests(history: History, spikes: Ints) -> tuple[tuple[int, int], ...]:
    """Spells with few firings between two with many. A needle that leaves the muscle makes none."""
    positions = np.array(list(history.frames))
    activity = history.table[positions, ACTIVITY] if len(positions) else np.zeros(0)
    found, row = [], 1
    while row < len(activity):
        level = float(np.median(activity[max(row - 2 * _AROUND, 0) : row]))
        quiet = activity[row:] < _RESTING * level
        length = int(quiet.argmin())
        # The fall is sudden: a muscle that thins out along the corridor is not at rest.
        if length and np.median(activity[row + length :][:_AROUND]) > 0.5 * level:
            # Firings are also few where the tracker falters, but then the signal keeps its spikes.
            half = 0.5 * np.median(spikes[positions[max(row - 2 * _AROUND, 0) : row]])
            during, after = np.split(spikes[positions[row : row + length + _AROUND]], [length])
            if during.min() < half <= after.max():
                found.append((int(positions[row]), int(positions[row + length - 1])))
        row += length + 1
    return tuple(found)
