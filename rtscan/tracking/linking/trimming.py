"""End each piece where it may have gone over to another unit: ending a unit is better than mixing two.

A fading template can be taken over so gradually that no single step shows it. So each sighting is judged
by the whole way to it from the piece's peak.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtscan.arrays import Floats
from rtscan.tracking.decomposing.assessment import DISTINCTNESS, MISFIT
from rtscan.tracking.decomposing.portraits import likeness
from rtscan.tracking.learned import log_odds, probability
from rtscan.tracking.linking.history import DRIVE, History, rate_variance
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.linking.totals import best_likeness, likeness_to, total
from rtscan.tracking.tracks import CLEAR, Sighting

_STRAY_COST, _CORE_WORTH = 11.0, 22.0
"""A plain trace outside the core is worth 1; these are the cost of a stray and the worth of a core."""
_PLAIN = 2500  # prominence; a fainter trace is worth less
_SHORTEST = 5  # sightings
_NEAR = 4


def trimmed(piece: Piece, history: History) -> list[Piece]:
    """The part about its peak, and those about the peaks of what is left over."""
    if len(piece.sightings) < _SHORTEST:
        return []
    peak, cues = tail_cues(piece, history)
    own, core = (probability(log_odds(question, cues)) for question in ("own", "core"))
    plainness = np.array([sighting.prominence for sighting in piece.sightings]) / _PLAIN
    # Another unit's core spoils two units, and leaving out the unit's own only cuts one short.
    gains = own * np.clip(plainness, 0.15, 1) - (1 - own) * _STRAY_COST + (3 * own - 2) * _CORE_WORTH * core
    # Hindsight takes a neighbour's firings now and then, which is no reason to end the unit there.
    strays = (gains < 0) & np.array([sighting.track < 0 for sighting in piece.sightings])
    strays[peak], gains[strays] = False, 0
    before, after = (
        int(np.append(0, np.cumsum(side)).argmax()) for side in (gains[:peak][::-1], gains[peak + 1 :])
    )
    first, end = peak - before, peak + after + 1
    kept = piece.part(slice(first, end)).without(strays[first:end])
    kept.unjoined = (
        piece.links[first] if first else piece.unjoined[0],
        piece.links[end] if end < len(own) else piece.unjoined[1],
    )
    tails = [piece.part(rows) for rows in (slice(first), slice(end, None)) if piece.sightings[rows]]
    return [kept, *(part for tail in tails for part in trimmed(tail, history))]


def tail_cues(piece: Piece, history: History) -> tuple[int, Floats]:
    """The row of the peak, and for each sighting the cues for being of the peak's unit, and in its core."""
    positions, odds, count = piece.positions, np.clip(piece.odds, -3, 8), len(piece.sightings)
    sizes = np.log(piece.sizes)
    smooth = np.median(sliding_window_view(np.pad(sizes, 1, "edge"), 3), axis=1)
    peak = int((smooth + np.minimum(odds - CLEAR, 0)).argmax())
    trusts, paces, prominences, murks = np.array(
        [(1 / rate_variance(s), s.rate, np.log(s.prominence), s.murk) for s in piece.sightings]
    ).T
    paces -= history.table[positions, DRIVE]
    about_peak = slice(max(peak - 3 * _NEAR, 0), peak + 3 * _NEAR + 1)
    pace = np.average(paces[about_peak], weights=trusts[about_peak])
    slips = probability(-np.array(piece.links))
    judged_by = np.array([s.cues for s in piece.sightings])
    portraits = np.array([s.portrait for s in piece.sightings])
    summed = total(piece, slice(piece.body(history.depths).start, None), piece.offsets[peak])
    sides = []
    for outward, into in (
        (np.arange(peak, -1, -1), np.arange(peak + 1, 0, -1)),
        (np.arange(peak, count),) * 2,
    ):
        size, clear, slip = smooth[outward] - smooth[peak], odds[outward], np.append(0, slips[into[1:]])
        valley = np.minimum.accumulate(size)
        # The pace from here outwards, which is another unit's once the piece has gone astray.
        trust = _ahead(trusts[outward])
        strayed = _ahead(((paces - pace) * trusts)[outward]) / trust
        distinct, inward = (
            judged_by[outward, DISTINCTNESS],
            outward[np.maximum(np.arange(len(outward)) - _NEAR, 0)],
        )
        lately, since_peak = (
            likeness(portraits, portraits, rows, outward)[:, :2].T for rows in (inward, 0 * outward + peak)
        )
        foretold = summed if into[0] == peak else -summed
        sides.append(
            [
                *_total_cues(foretold, [piece.sightings[row] for row in outward], history),
                [piece.sightings[row].track < 0 for row in outward],
                np.log(slip + 1e-3),
                judged_by[outward, MISFIT],
                distinct,
                np.minimum.accumulate(distinct),
                np.minimum.accumulate(distinct - judged_by[outward, MISFIT]),
                *lately,
                *np.maximum.accumulate(lately, axis=1),
                *since_peak,
                np.full(len(outward), into[0] == peak),
                np.log1p(np.abs(positions[outward] - positions[peak])),
                np.log1p(np.abs(history.depths[positions[outward]] - history.depths[positions[peak]]) * 5),
                size,
                valley,
                size - valley,
                np.maximum.accumulate(size - valley),
                np.maximum.accumulate(size[::-1])[::-1] - valley,
                clear,
                np.minimum.accumulate(clear),
                _ahead(clear) / _ahead(np.ones(len(clear))),
                np.log(np.cumsum(probability(-clear)) + 1e-3),
                np.log(np.cumsum(slip) + 1e-3),
                np.log(np.maximum.accumulate(slip) + 1e-3),
                np.log1p(np.abs(positions[outward] - positions[peak]) - np.arange(len(outward))),
                prominences[outward],
                np.minimum.accumulate(prominences[outward]),
                np.full(len(outward), prominences[peak]),
                murks[outward],
                np.minimum(np.abs(strayed), 6),
                np.minimum(np.abs(strayed) * np.sqrt(trust), 8),
                np.log([len(piece.sightings[row].times) for row in outward]),
                np.log([history.frames[position].corner for position in positions[outward]]),
            ]
        )
    before, after = (np.array(side).T for side in sides)
    return peak, np.concatenate([before[:0:-1], after])


def _total_cues(foretold: Floats, outward: list[Sighting], history: History) -> list[Floats]:
    """How like the unit's total the sightings are from here outwards, and whether a neighbour is more so."""
    alike, count = likeness_to(foretold, outward), _ahead(np.ones(len(outward)))
    fast, slow, in_size = (_ahead(alike[:, column]) / count for column in (0, 1, 5))
    rivals = [best_likeness(foretold, history.frames[s.position], s) for s in outward[::_NEAR]]
    rival = _ahead(np.repeat(rivals, _NEAR)[: len(outward)]) / count
    return [
        alike[:, 0],
        fast,
        slow,
        in_size,
        fast - rival,
        np.minimum.accumulate(fast[::-1])[::-1],
        fast - fast.min(),
    ]


def _ahead(values: Floats) -> Floats:
    """The sum of each value and the next few."""
    return np.asarray(np.convolve(values, np.ones(2 * _NEAR))[2 * _NEAR - 1 :])
