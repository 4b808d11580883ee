"""Unite one unit that was seen twice at once: as parts that fire in step, or as forms that take turns."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats, Ints, kernel
from rtscan.tracking.decomposing.assessment import EVIDENCE, MISFIT
from rtscan.tracking.decomposing.comparing import FARTHEST_PART, locked, unlikeness
from rtscan.tracking.decomposing.portraits import sighted_spectra
from rtscan.tracking.decomposing.spectra import band_cues, best_lags
from rtscan.tracking.grid import PHASES, TICK_RATE
from rtscan.tracking.learned import log_odds
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.tracks import Sighting
from rtscan.tracking.trains import REFRACTORY_S, clashes, in_step, orderliness

_LIKELY = 1.0  # log odds
_JITTER = 6 * PHASES
_IN_STEP = 0.3  # of the firings that could be, after the one that always is
_FEW_CLASHES, _ONE_TRAIN = 0.6, 1.65  # of those by chance; and firings, in full trains
_COMPARED = 4  # positions
_SAME_FIRING_S = 0.002
_AT_ONE_LAG, _SHARE_AT_ONE_LAG = 2, 9  # among the cues
_SURE_FIRINGS, _SURE_SHARE = 20, 0.8
"""No two units keep one lag so well, however unlike the network finds their shapes."""


class Suspects(NamedTuple):
    """Pairs of pieces, as the sightings at the positions that they share."""

    shared: list[list[tuple[Sighting, Sighting]]]
    cues: Floats


def unite_twins(
    pieces: list[Piece],
    judge: Callable[[Suspects], Floats] = lambda found: log_odds("twin", found.cues),
    still: bool = False,
) -> list[Piece]:
    """Pieces grow in place; those that they took in are left out of the answer."""
    meetings = _Meetings([piece for piece in pieces if len(piece.sightings) > 1])
    pairs = meetings.suspects()
    if not len(pairs):
        return pieces
    cues, lags = meetings.cues(pairs)
    odds = judge(Suspects([meetings.shared(pair) for pair in pairs], cues))
    if still:  # in a scan, a piece can be a part of one unit here and go on as another
        certain = (cues[:, _AT_ONE_LAG] > np.log1p(_SURE_FIRINGS)) & (
            cues[:, _SHARE_AT_ONE_LAG] > _SURE_SHARE
        )
        odds = np.where(certain, np.maximum(odds, 2 * _LIKELY), odds)
    taken: dict[Piece, tuple[Piece, float]] = {}
    for row in np.argsort(-odds, kind="stable")[: (odds > _LIKELY).sum()].tolist():
        (leader, part), lag = meetings.pieces(pairs[row]), float(lags[row])
        while leader in taken:
            leader, lag = taken[leader][0], lag + taken[leader][1]
        while part in taken:
            part, lag = taken[part][0], lag - taken[part][1]
        if leader is part:
            continue
        # Each may have grown since it was judged, and two full trains are never one unit.
        firings = _side_by_side(leader, part)
        in_turns = in_step(*firings)[0] < _IN_STEP * min(map(len, firings))
        seen, by_chance = clashes(*firings)
        if in_turns and seen > _FEW_CLASHES * by_chance + 1:
            continue
        if still and not in_turns:
            # No step takes the main part away, so a lesser one need never stand in for it.
            if _rank(part.sightings) > _rank(leader.sightings):
                leader, part, lag = part, leader, -lag
            leader.echoes += [*part.sightings, *part.echoes]
        else:
            _absorb(leader, part, lag, float(odds[row]), in_turns)
        taken[part] = leader, lag
    refused = [(meetings.pieces(pair), each) for pair, each in zip(pairs, odds.tolist(), strict=True)]
    _note_ununited([(both, each) for both, each in refused if not taken.keys() & set(both)], pieces)
    return [piece for piece in pieces if piece not in taken]


def _rank(sightings: list[Sighting]) -> float:
    """A part that blocks does not lead, though it be larger."""
    return float(np.median([s.size for s in sightings])) * sum(len(s.times) for s in sightings) ** 3


def _side_by_side(a: Piece, b: Piece) -> tuple[Floats, Floats]:
    """Their firings, where both were seen."""
    shared = set(a.positions.tolist()) & set(b.positions.tolist())
    one, other = (
        np.concatenate([[], *(s.start_s + s.times - offset for s, offset in rows if s.position in shared)])
        for rows in (zip(piece.sightings, piece.offsets, strict=True) for piece in (a, b))
    )
    return np.sort(one), np.sort(other)


def _note_ununited(refused: list[tuple[tuple[Piece, Piece], float]], pieces: list[Piece]) -> None:
    for piece in pieces:
        piece.ununited = -np.inf, -np.inf
    for both, odds in refused:
        thinner, fuller = sorted(both, key=lambda piece: sum(len(s.times) for s in piece.sightings))
        thinner.ununited = max(thinner.ununited[0], odds), thinner.ununited[1]
        fuller.ununited = fuller.ununited[0], max(fuller.ununited[1], odds)


class _Meetings:
    """Every two sightings of one window, by the pair of pieces that they are in."""

    def __init__(self, pieces: list[Piece]) -> None:
        self._pieces = pieces
        self._sightings = sightings = [s for piece in pieces for s in piece.sightings]
        self._offsets = np.array([offset for piece in pieces for offset in piece.offsets])
        self._owners = np.repeat(np.arange(len(pieces)), [len(piece.sightings) for piece in pieces])
        at: dict[int, list[int]] = defaultdict(list)
        for row, sighting in enumerate(sightings):
            at[sighting.position].append(row)
        met = [(a, b) for rows in at.values() for k, b in enumerate(rows) for a in rows[:k]]
        a, b = np.array(met, np.int64).reshape(-1, 2).T
        keys = self._owners[a] * len(pieces) + self._owners[b]
        order = np.argsort(keys, kind="stable")
        self._a, self._b = a[order], b[order]
        _, self._firsts, self._counts = np.unique(keys[order], return_index=True, return_counts=True)
        bounds = np.cumsum([0, *(len(s.times) for s in sightings)])
        ticks = (np.concatenate([[], *(s.times for s in sightings)]) * TICK_RATE).astype(np.int64)
        periods = np.array([s.period for s in sightings]) * TICK_RATE
        self._trains = _compare_trains(ticks, bounds, periods, self._a, self._b)

    def pieces(self, pair: int) -> tuple[Piece, Piece]:
        first = self._firsts[pair]
        return self._pieces[self._owners[self._a[first]]], self._pieces[self._owners[self._b[first]]]

    def shared(self, pair: int) -> list[tuple[Sighting, Sighting]]:
        return [(self._sightings[self._a[row]], self._sightings[self._b[row]]) for row in self._rows(pair)]

    def suspects(self) -> Ints:
        if not len(self._a):
            return np.zeros(0, np.int64)
        _, together, possible, clashes, expected, fullness = np.add.reduceat(self._trains, self._firsts).T
        as_parts = (together > _IN_STEP * possible) & (together >= 2)
        in_turns = (clashes <= _FEW_CLASHES * expected) & (fullness < _ONE_TRAIN * self._counts)
        return np.flatnonzero(as_parts | in_turns)

    def cues(self, pairs: Ints) -> tuple[Floats, Floats]:
        """And how late each pair's second piece fires."""
        spread = (np.arange(_COMPARED) + 0.5) / _COMPARED
        rows = (self._firsts[pairs, None] + spread * self._counts[pairs, None]).astype(np.int64).ravel()
        sides = [[self._sightings[row] for row in side[rows].tolist()] for side in (self._a, self._b)]
        (one, other), each = map(sighted_spectra, sides), np.arange(len(rows))
        lags = best_lags(one, other, each, each)
        bands = band_cues(one, other.delayed(-lags)).reshape(len(pairs), _COMPARED, 3, -1)
        bands[:, :, 1] = np.abs(bands[:, :, 1])
        by_shape = (self._offsets[self._a[rows]] - self._offsets[self._b[rows]] - lags).reshape(
            len(pairs), -1
        )
        own = np.array(
            [[(s.odds, np.log(s.prominence), *s.cues[[MISFIT, EVIDENCE]]) for s in side] for side in sides]
        )
        own = np.sort(own.reshape(2, len(pairs), _COMPARED, -1).mean(2), axis=0)
        of_trains = np.array([self._train_cues(pair) for pair in pairs.tolist()])
        apart = np.log([unlikeness(a.template, b.template) + 1e-3 for a, b in zip(*sides, strict=True)])
        cues = [
            apart.reshape(len(pairs), -1).min(1),
            of_trains[:, 1:],
            bands.mean(1).reshape(len(pairs), -1),
            bands[:, :, 0].min(1),
            *own,
        ]
        lags = np.where(np.isnan(of_trains[:, 0]), np.median(by_shape, axis=1), of_trains[:, 0])
        return np.column_stack([*cues, np.log(np.ptp(by_shape, axis=1) + 1e-4)]), lags

    def _train_cues(self, pair: int) -> Sequence[float]:
        """After the lag at which they fire in step, which is NaN if they do not."""
        rows, (a, b) = self._rows(pair), self.pieces(pair)
        trains = self._trains[rows]
        _, together, possible, clashes, expected, fullness = trains.sum(0).tolist()
        lags = trains[:, 0] / TICK_RATE + self._offsets[self._a[rows]] - self._offsets[self._b[rows]]
        lag = lags[trains[:, 1].argmax()]
        at_one_lag = trains[np.abs(lags - lag) < 2 * _JITTER / TICK_RATE, 1].sum()
        met = zip(*self.shared(pair), strict=True)
        one, other = (np.concatenate([s.start_s + s.times for s in side]) for side in met)
        orders, count = sorted([orderliness(one), orderliness(other)]), len(one) + len(other)
        gain = orderliness(np.sort(np.append(one, other))) - sum(orders)
        both = min(a.last, b.last) - max(a.first, b.first) + 1
        return [
            lag if at_one_lag >= max(_IN_STEP * possible, 2) else np.nan,
            *np.log1p([together, at_one_lag, possible, clashes, expected, len(rows), both]),
            together / (possible + 1),
            at_one_lag / (possible + 1),
            (clashes + 0.5) / (expected + 1),
            fullness / len(rows),
            len(rows) / both,
            abs(lag),
            np.arcsinh(gain),
            *np.divide([gain, *orders], count),
            *np.log(sorted([len(one) / len(rows), len(other) / len(rows)])),
            *np.log(sorted([len(a.sightings), len(b.sightings)])),
            (a.first - b.first) * (a.last - b.last) > 0,
        ]

    def _rows(self, pair: int) -> Ints:
        return np.arange(self._firsts[pair], self._firsts[pair] + self._counts[pair])


@kernel
def _compare_trains(ticks: Ints, bounds: Ints, periods: Floats, a: Ints, b: Ints) -> Floats:
    """Rows of a lag; the firings at it, and how many could be; clashes, and those by chance; and fullness."""
    out, refractory = np.empty((len(a), 6)), REFRACTORY_S * TICK_RATE
    for row in range(len(a)):
        one, other = ticks[bounds[a[row]] : bounds[a[row] + 1]], ticks[bounds[b[row]] : bounds[b[row] + 1]]
        together, lag = locked(one, other, FARTHEST_PART * PHASES, _JITTER)
        clashes = 0
        for first in one:
            for second in other:
                clashes += abs(first - second) < refractory
        period = min(periods[a[row]], periods[b[row]])
        span = max(one[-1], other[-1]) - min(one[0], other[0]) + period
        out[row, 0], out[row, 1], out[row, 2] = lag, max(together - 1, 0), min(len(one), len(other)) - 1
        out[row, 3], out[row, 4] = clashes, len(one) * len(other) * 2 * refractory / span
        out[row, 5] = (len(one) + len(other)) * period / span
    return out


def _absorb(leader: Piece, part: Piece, lag: float, odds: float, in_turns: bool) -> None:
    """Where both were seen, the fuller sighting stays. It gains the firings of a form that took its turn."""
    rows = [*zip(leader.sightings, leader.offsets, leader.links, strict=True)]
    rows += zip(part.sightings, [offset + lag for offset in part.offsets], part.links, strict=True)
    rows.sort(key=lambda row: (row[0].position, -row[0].size * len(row[0].times) ** 3))
    before, after = (
        leader if leader.first <= part.first else part,
        leader if leader.last >= part.last else part,
    )
    seam = min(leader.last, part.last) if before is not after else None
    leader.unjoined = before.unjoined[0], after.unjoined[1]
    leader.sightings, leader.offsets, leader.links = [], [], []
    leader.echoes += part.echoes
    for sighting, offset, link in rows:
        if leader.sightings and leader.last == sighting.position:
            leader.echoes.append(sighting)
            if in_turns:
                leader.sightings[-1] = _with_more(
                    leader.sightings[-1], sighting.times - offset + leader.offsets[-1]
                )
            # Either part can carry the unit over a step, but one that begins here carries nothing.
            known = [each for each in (leader.links[-1], link) if each < np.inf]
            leader.links[-1] = max(known, default=np.inf)
        else:
            leader.append(sighting, offset, link)
    if seam is not None:
        row = min(int(np.searchsorted(leader.positions, seam, "right")), len(leader.links) - 1)
        leader.links[row] = min(leader.links[row], odds)


def _with_more(sighting: Sighting, times: Floats) -> Sighting:
    """A copy, since the frame's own sighting says where its template lies."""
    new = times[np.abs(times[:, None] - sighting.times).min(1) > _SAME_FIRING_S]
    return replace(sighting, times=np.sort(np.append(sighting.times, new)))
