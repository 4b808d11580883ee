"""Join the pieces that take over from each other, all of them weighed against their rivals together."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats, Ints
from rtscan.tracking.decomposing.spectra import Spectra
from rtscan.tracking.linking.ends import End, end_of, link_cues, spectra_of
from rtscan.tracking.linking.history import DRIVE, History
from rtscan.tracking.linking.paces import common_drive, rate_table
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.linking.weighing import Joins, weigh
from rtscan.tracking.tracks import Frames

LONGEST_PAUSE = 60
"""In windows."""
SHORT_GAP = 3
_FARTHEST_MM = 1.5
_MOST_SIZE_RATIO = 10
_PAUSING_PROMINENCE = 300  # a fainter unit that is lost for long has faded, and did not pause
_RUN = 5.0
"""The log odds from which a step of one track is not questioned again."""


class Round(NamedTuple):
    widest_gap: int
    least_odds: float


ROUNDS = (
    Round(1, 3.5),
    Round(SHORT_GAP, 2.5),
    Round(SHORT_GAP, 1.2),
    Round(12, 1.0),
    Round(LONGEST_PAUSE, 1.5),
    Round(LONGEST_PAUSE, -0.5),
)
"""Sure and short joins come first: they leave longer pieces to judge by, and fewer rivals."""


Judge = Callable[[Joins, Sequence[Piece]], Floats]


class _Candidates(NamedTuple):
    joins: Joins
    pieces: list[Piece]
    shifts: Floats
    """What each join adds to the later offsets."""


def is_one_run(odds: float) -> bool:
    return odds > _RUN


def runs(frames: Frames) -> list[Piece]:
    """The stretches over which a track surely held one unit."""
    pieces: list[Piece] = []
    of_track: dict[int, Piece] = {}
    for frame in frames.values():
        for track, sighting in frame.sightings.items():
            if is_one_run(sighting.continues):
                of_track[track].append(sighting, sighting.offset, sighting.continues)
            else:
                of_track[track] = Piece([sighting], [sighting.offset], [np.inf])
                pieces.append(of_track[track])
    return [piece for piece in pieces if piece.odds.max() > 0]


class Joiner:
    def __init__(self, history: History, judge: Judge = lambda joins, _: weigh(joins)) -> None:
        self._history, self._judge = history, judge
        self._drive: Floats | None = None
        self._ends: dict[tuple[Piece, bool], tuple[int, End]] = {}

    def join(self, pieces: list[Piece], rounds: Sequence[Round] = ROUNDS) -> list[Piece]:
        """Pieces grow in place; those that they took in are left out of the answer."""
        for widest_gap, least_odds in rounds:
            tables = [rate_table(piece.sightings) for piece in pieces if len(piece.sightings) > 2]
            self._drive = common_drive(tables, self._known_drive())
            taken = self.join_once(pieces, pieces, Round(widest_gap, least_odds))
            pieces = [piece for piece in pieces if piece not in taken]
        return pieces

    def join_once(
        self, earlier: list[Piece], later: list[Piece], turn: Round, least_gap: int = -1
    ) -> dict[Piece, tuple[Piece, float]]:
        """For each piece that was taken in: by which, and what was added to its offsets."""
        candidates = self._candidates(earlier, later, least_gap, max(turn.widest_gap, SHORT_GAP))
        if candidates is None:
            return {}
        found, pieces, shifts = candidates
        odds, gaps = self._judge(found, pieces), found.spans[found.late, 0] - found.spans[found.early, 1]
        chosen = np.flatnonzero((odds > turn.least_odds) & (gaps <= turn.widest_gap))
        # Of two joins that are both likely, the longer would leap over a piece of the same unit.
        chosen = chosen[np.lexsort((-odds[chosen], np.maximum(gaps[chosen], 1), odds[chosen] < 1))]
        following: dict[int, int] = {}
        resumed: set[int] = set()
        for link in chosen.tolist():
            if found.early[link] not in following and found.late[link] not in resumed:
                following[found.early[link]] = link
                resumed.add(found.late[link])
        _note_unjoined(found, pieces, odds, list(following), list(resumed))
        taken = {}
        for first in sorted(following.keys() - resumed):
            index, shift = first, 0.0
            while index in following:
                link = following[index]
                index, shift = found.late[link], shift + float(shifts[link])
                _extend(pieces[first], pieces[index], shift, float(odds[link]))
                taken[pieces[index]] = pieces[first], shift
        return taken

    def forget_all_but(self, pieces: set[Piece]) -> None:
        self._ends = {key: end for key, end in self._ends.items() if key[0] in pieces}

    def _candidates(
        self, earlier: list[Piece], later: list[Piece], least_gap: int, widest_gap: int
    ) -> _Candidates | None:
        if not earlier or not later:
            return None
        ends, starts = _outline(earlier, -1), _outline(later, 0)
        order = np.argsort(starts.position, kind="stable")
        low, high = (
            np.searchsorted(starts.position[order], ends.position + gap)
            for gap in (least_gap, np.where(ends.may_pause, widest_gap, SHORT_GAP) + 1)
        )
        a = np.repeat(np.arange(len(earlier)), high - low)
        b = order[np.arange(len(a)) + np.repeat(high - np.cumsum(high - low), high - low)]
        depths = self._history.depths
        far = np.abs(depths[starts.position[b]] - depths[ends.position[a]]) > _FARTHEST_MM
        near = starts.position[b] - ends.position[a] <= SHORT_GAP
        possible = (
            (near | (starts.may_pause[b] & ~far))
            & (starts.position[b] > ends.other_end[a])
            & (starts.other_end[b] > ends.position[a])
            & (np.abs(np.log(starts.size[b] / ends.size[a])) < np.log(_MOST_SIZE_RATIO))
        )
        if not possible.any():
            return None
        (used_a, a), (used_b, b) = (np.unique(rows[possible], return_inverse=True) for rows in (a, b))
        closing, opening = [earlier[row] for row in used_a], [later[row] for row in used_b]
        closings, openings = [self._end(p, True) for p in closing], [self._end(p, False) for p in opening]
        cues, lags, shifts = link_cues(closings, openings, a, b, self._history, self._known_drive())
        index = {piece: row for row, piece in enumerate(dict.fromkeys([*closing, *opening]))}
        early, late = (np.array([index[piece] for piece in side]) for side in (closing, opening))
        spans = np.array([(piece.first, piece.last) for piece in index])
        spectra = _placed(closings, early, len(index)), _placed(openings, late, len(index))
        return _Candidates(Joins(early[a], late[b], cues, lags, spans, *spectra), list(index), shifts)

    def _known_drive(self) -> Floats:
        return self._history.table[:, DRIVE] if self._drive is None else self._drive

    def _end(self, piece: Piece, closing: bool) -> End:
        known = self._ends.get((piece, closing))
        state = len(piece.sightings) + len(piece.echoes)
        if known is None or known[0] != state:
            known = self._ends[piece, closing] = state, end_of(piece, closing)
        return known[1]


def _placed(ends: list[End], rows: Ints, count: int) -> Spectra:
    which = np.zeros(count, np.int64)
    which[rows] = np.arange(len(ends))
    return spectra_of(ends).take(which)


def _note_unjoined(
    found: Joins, pieces: list[Piece], odds: Floats, continued: list[int], resumed: list[int]
) -> None:
    best = np.full((2, len(pieces)), -np.inf)
    np.maximum.at(best[0], found.late, np.where(np.isin(found.early, continued), -np.inf, odds))
    np.maximum.at(best[1], found.early, np.where(np.isin(found.late, resumed), -np.inf, odds))
    for piece, (before, after) in zip(pieces, best.T.tolist(), strict=True):
        piece.unjoined = before, after


class _Outline(NamedTuple):
    position: Ints
    other_end: Ints
    size: Floats
    may_pause: Ints


def _outline(pieces: list[Piece], row: int) -> _Outline:
    edges = [piece.sightings[row] for piece in pieces]
    return _Outline(
        np.array([edge.position for edge in edges]),
        np.array([piece.sightings[~row].position for piece in pieces]),
        np.array([edge.size for edge in edges]),
        np.array(
            [
                len(p.sightings) > 1 and edge.prominence > _PAUSING_PROMINENCE
                for p, edge in zip(pieces, edges, strict=True)
            ]
        ),
    )


def _extend(piece: Piece, later: Piece, shift: float, odds: float) -> None:
    """Where both were seen, as when two tracks share a unit just after a slip, the fuller sighting stays."""
    rows = list(zip(later.sightings, later.offsets, [odds, *later.links[1:]], strict=True))
    shared = [row for row in rows if row[0].position <= piece.last]
    for sighting, offset, _ in shared:
        held = next(
            (
                row
                for row in (-1, -2)[: len(piece.sightings)]
                if piece.sightings[row].position == sighting.position
            ),
            None,
        )
        if held is not None and len(sighting.times) > len(piece.sightings[held].times):
            piece.sightings[held], sighting = sighting, piece.sightings[held]
            piece.offsets[held] = offset + shift
        piece.echoes.append(sighting)
    for row, (sighting, offset, link) in enumerate(rows[len(shared) :]):
        piece.append(sighting, offset + shift, link if row else min(link, odds))
    piece.echoes += later.echoes
    piece.unjoined = piece.unjoined[0], later.unjoined[1]
