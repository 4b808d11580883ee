"""Fill each unit's gaps with the sightings that no unit has.

A brief or unclear sighting is too weak for a join. But where a unit is missing from its own core,
such a sighting is most often the unit.
"""

import math
from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats
from rtscan.tracking.decomposing.assessment import FULLNESS
from rtscan.tracking.decomposing.portraits import compare, sighted_spectra
from rtscan.tracking.decomposing.spectra import band_cues, best_lags
from rtscan.tracking.learned import log_odds
from rtscan.tracking.linking.history import ACTIVITY, DRIVE, UPHEAVAL, History
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.rhythm import surprise
from rtscan.tracking.tracks import SURE, Frames, Sighting

_REACH = 3  # positions from a sighting that the unit has
_TURNS = (3.0, 2.0, 2.0, 1.0, 1.0, 0.5)
"""The least log odds in each turn. What was adopted reaches further in the next."""
_SMALLEST, _FAINTEST = 0.1, 600  # of the unit's largest size; prominence
_MOST_SIZE_RATIO = 5
_BEFORE_CORE = 10  # positions
_UNSEEN = 60  # positions to the other side of a gap that has none


class Offer(NamedTuple):
    piece: Piece
    stray: Sighting
    near: int
    far: int
    """The piece's rows on either side. Beyond its end, `far` is the next row inwards."""


def adopt(
    pieces: list[Piece],
    frames: Frames,
    history: History,
    judge: Callable[[list[Offer], Floats], Floats] = lambda _, cues: log_odds("stray", cues),
) -> None:
    taken = {s for piece in pieces for s in piece.as_fitted(frames)}
    # Far down the cannula a trace is not worth the risk.
    firsts = {piece: piece.positions[piece.core(history.depths).argmax()] - _BEFORE_CORE for piece in pieces}
    for least_odds in _TURNS:
        offers = [offer for piece in pieces for offer in _offers(piece, frames, taken, firsts[piece])]
        if not offers:
            return
        cues, lags = _cues(offers, history)
        odds = judge(offers, cues)
        offsets = [
            offer.piece.offsets[offer.near] - lag for offer, lag in zip(offers, lags.tolist(), strict=True)
        ]
        for row in np.argsort(-odds, kind="stable")[: (odds > least_odds).sum()].tolist():
            piece, stray, *_ = offers[row]
            if stray not in taken and stray.position not in piece.positions:
                taken.add(stray)
                _insert(piece, stray, offsets[row], float(odds[row]))


def _offers(piece: Piece, frames: Frames, taken: set[Sighting], earliest: int) -> list[Offer]:
    positions, least = piece.positions.tolist(), _SMALLEST * piece.sizes.max()
    plain = [
        s.position
        for s in piece.sightings
        if s.size > least and s.prominence > _FAINTEST and s.position >= earliest
    ]
    around = {position + step for position in plain for step in range(-_REACH, _REACH + 1)}
    offers = []
    for position in sorted(around.difference(positions).intersection(frames)):
        after = bisect(positions, position)
        first = min(max(after - 1, 0), len(positions) - 2)
        near, far = sorted((first, first + 1), key=lambda row: abs(positions[row] - position))
        size = piece.sightings[near].size
        offers += [
            Offer(piece, s, near, far)
            for s in frames[position].sightings.values()
            if s not in taken and size / _MOST_SIZE_RATIO < s.size < size * _MOST_SIZE_RATIO
        ]
    return offers


def _cues(offers: list[Offer], history: History) -> tuple[Floats, Floats]:
    """And how much later each stray's potential lies than the near sighting's."""
    strays, each = [offer.stray for offer in offers], np.arange(len(offers))
    near = [offer.piece.sightings[offer.near] for offer in offers]
    far = [offer.piece.sightings[offer.far] for offer in offers]
    known, unknown = sighted_spectra(near), sighted_spectra(strays)
    lags = best_lags(known, unknown, each, each)
    alike = [compare(side, strays)[:, :-1] for side in (near, far)]
    peaks = {piece: piece.sizes.max() for piece in {offer.piece for offer in offers}}
    own = [_plain_cues(o, peaks[o.piece], history.table) for o in offers]
    unlike = (alike[0][:, :2].sum(1) + np.minimum(alike[0], alike[1])[:, :2].sum(1)).tolist()
    places = [(offer.piece, offer.stray.position) for offer in offers]
    rivals = [_best_other(keys, unlike) for keys in (places, strays)]
    bands = band_cues(known, unknown.delayed(-lags))
    return np.column_stack([own, [s.cues for s in strays], *alike, bands, *rivals]), lags


def _plain_cues(offer: Offer, peak: float, table: Floats) -> list[float]:
    piece, stray = offer.piece, offer.stray
    near, far = piece.sightings[offer.near], piece.sightings[offer.far]
    inside = piece.first < stray.position < piece.last
    here, there = table[stray.position].tolist(), table[near.position].tolist()
    cues = [
        inside,
        stray.position < near.position,
        stray.odds,
        stray.murk,
        math.log(abs(near.position - stray.position)),
        math.log(min(abs(far.position - stray.position), _UNSEEN) if inside else _UNSEEN),
        math.log(near.size / peak),
        math.log(near.prominence),
        min(abs(stray.rate - here[DRIVE] - near.rate + there[DRIVE]), 8),
        here[DRIVE] - there[DRIVE],
        math.log((here[ACTIVITY] + 5) / (there[ACTIVITY] + 5)),
        here[UPHEAVAL],
    ]
    for side in (near, far):
        early, late = sorted((side, stray), key=lambda s: s.position)
        silence = late.start_s + late.times[0] - early.start_s - early.times[-1]
        cues += [side.track == stray.track, side.odds, side.cues[FULLNESS], math.log(stray.size / side.size)]
        cues.append(surprise(max(silence, 0.0), side.period))
    return cues


def _best_other(keys: Sequence[object], unlike: list[float]) -> list[float]:
    """By how much each offer is more unlike than the best other one of its key."""
    best: dict[object, list[float]] = {}
    for key, value in zip(keys, unlike, strict=True):
        best[key] = sorted([value, *best.get(key, [np.inf])])[:2]
    return [
        max(value - best[key][value == best[key][0]], -8) for key, value in zip(keys, unlike, strict=True)
    ]


def _insert(piece: Piece, stray: Sighting, offset: float, odds: float) -> None:
    """The doubt is the stray's own: the unit beyond it is as sure as it was."""
    row = int(np.searchsorted(piece.positions, stray.position))
    piece.sightings.insert(row, replace(stray, odds=min(stray.odds, odds)))
    piece.offsets.insert(row, offset)
    piece.links.insert(max(row, 1), max(odds, 2 * SURE))
