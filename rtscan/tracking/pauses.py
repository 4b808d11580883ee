"""Whether a unit that starts firing is one that stopped a little deeper.

The needle has moved on meanwhile, so the shapes differ. Four things still tell: each side's trend carried
to the middle of the pause, the slow part of the potential, the order of recruitment, and the firing rate.
The weights are those of a logistic fit on simulated muscles under a wavering force.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats
from rtscan.signal.filters import band_pass
from rtscan.tracking.comparing import distance
from rtscan.tracking.grid import RATE
from rtscan.tracking.pieces import Piece
from rtscan.tracking.traces import Averager
from rtscan.tracking.tracks import PLAUSIBLE, SURE, Frames, Sighting

_END_SIGHTINGS = 5
_SLOW_BAND = (60.0, 700.0)
_SLOW_TIMES = np.arange(-0.008, 0.008, 0.0002)
_ABRUPT = 4.0  # the odds of an end that did not fade
_INTERVAL_VARIANCE = 0.005  # of the log of one window's median interval


class _End(NamedTuple):
    """Rows of value and outward trend, for each window."""

    template: Floats
    slow: Floats


class Pauses:
    def __init__(self, pieces: Sequence[Piece], frames: Frames, averager: Averager) -> None:
        self._frames, self._averager = frames, averager
        lasting = [piece for piece in pieces if len(piece.sightings) >= 2]
        self._spans = sorted((self._start_s(p), self._stop_s(p)) for p in lasting if p.opening.odds > _ABRUPT)
        self._starts = [start for start, _ in self._spans]
        self._stops = sorted(self._stop_s(piece) for piece in lasting if piece.closing.odds > _ABRUPT)
        self._paces = dict(zip(pieces, _paces(pieces), strict=True))
        self._ends: dict[tuple[Piece, bool], _End] = {}
        self._slow: dict[int, dict[int, Floats]] = {}

    def odds(self, early: Piece, late: Piece, steps: float) -> float:
        (pace, variance), (late_pace, late_variance) = self._paces[early], self._paces[late]
        odds = (
            -4.8
            + 1.75 * (early.closing.track == late.opening.track)
            + 0.9 * math.log(steps)
            + 1.15 * math.log(early.closing.size / max(s.size for s in early.sightings[-20:]))
            - 0.23 * min((pace - late_pace) ** 2 / (variance + late_variance), 12)
            - self._out_of_turn(self._stop_s(early), self._start_s(late))
        )
        if odds < -8:  # no likeness makes up for this
            return -math.inf
        a, b, half = (
            self._end(early, closing=True),
            self._end(late, closing=False),
            (late.first - early.last) / 2,
        )
        shapes = [_carried(end.template, half, 3) for end in (a, b)]
        unlike = distance(*(shape / np.float32(math.sqrt(shape @ shape)) for shape in shapes))[0] / 2
        slow_a, slow_b = (_carried(end.slow, half, 6) for end in (a, b))
        slow_unlike = 1 - 2 * np.correlate(slow_a, slow_b, "full").max() / (slow_a @ slow_a + slow_b @ slow_b)
        return odds - 0.6 * math.log(unlike + 0.003) - 1.25 * math.log(slow_unlike + 0.003)

    def _out_of_turn(self, stop_s: float, start_s: float) -> float:
        """By the size principle, the units that stop after this one start again before it."""
        first, end = bisect_right(self._starts, stop_s), bisect_left(self._starts, start_s)
        stops = bisect_left(self._stops, start_s) - bisect_right(self._stops, stop_s)
        # A unit that came and went meanwhile shows that the force was back, and this one was not.
        visitors = sum(stop < start_s for _, stop in self._spans[first:end])
        return 1.15 * math.sqrt(abs(stops - (end - first))) + 0.85 * min(visitors, 3)

    def _start_s(self, piece: Piece) -> float:
        return self._frames[piece.first].start_s + float(piece.sightings[0].times[0])

    def _stop_s(self, piece: Piece) -> float:
        return self._frames[piece.last].start_s + float(piece.sightings[-1].times[-1])

    def _end(self, piece: Piece, closing: bool) -> _End:
        if (piece, closing) not in self._ends:
            sightings = piece.sightings[:: -1 if closing else 1][:_END_SIGHTINGS]
            moved = [s.offset - sightings[0].offset for s in sightings]
            templates = [
                np.roll(s.template, round(by * RATE)) for s, by in zip(sightings, moved, strict=True)
            ]
            slow = [self._slow_waveform(s, by) for s, by in zip(sightings, moved, strict=True)]
            self._ends[piece, closing] = _End(
                _line(sightings, np.array(templates)), _line(sightings, np.array(slow))
            )
        return self._ends[piece, closing]

    def _slow_waveform(self, sighting: Sighting, delay: float) -> Floats:
        fs = self._averager.fs
        if sighting.position not in self._slow:
            frame = self._frames[sighting.position]
            trains = {s.track: s.times for s in frame.sightings.values() if s.odds > PLAUSIBLE}
            self._slow[sighting.position] = self._averager.waveforms(frame, trains)
        waveform = band_pass(self._slow[sighting.position][sighting.track], fs, *_SLOW_BAND)
        return np.asarray(
            np.interp(
                _SLOW_TIMES - delay, (np.arange(len(waveform)) - len(waveform) // 2) / fs, waveform, 0, 0
            )
        )


def _line(sightings: list[Sighting], shapes: Floats) -> Floats:
    """The value at the first sighting and the trend towards it, by least squares that favour the nearest."""
    back = np.array([abs(s.position - sightings[0].position) for s in sightings])
    design = np.column_stack([np.ones(len(back)), -back])
    weighted = design.T * [len(s.times) for s in sightings] * 0.6**back
    return np.asarray(np.linalg.solve(weighted @ design + np.diag([0, 1]), weighted @ shapes), np.float32)


def _carried(line: Floats, windows: float, limit: float) -> Floats:
    """A trend holds for a few windows only."""
    return np.asarray(line[0] + np.float32(limit * math.tanh(windows / limit)) * line[1])


def _paces(pieces: Sequence[Piece]) -> list[tuple[float, float]]:
    """Each piece's log interval against the drive that all units share, and the variance of that."""
    rows = [
        (index, s.position, math.log(sorted(np.diff(s.times).tolist())[(len(s.times) - 1) // 2]))
        for index, piece in enumerate(pieces)
        for s in piece.sightings
        if len(s.times) >= 4 and s.odds > SURE
    ]
    table = np.array(rows).reshape(-1, 3)
    piece, position, interval = table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2]
    counts, paces = np.bincount(piece, minlength=len(pieces)) + 0.5, np.zeros(len(pieces))
    for _ in range(15):
        drive = np.bincount(position, interval - paces[piece]) / np.maximum(np.bincount(position), 1)
        paces = np.bincount(piece, interval - drive[position], len(pieces)) / counts
    return list(zip(paces.tolist(), (_INTERVAL_VARIANCE / counts).tolist(), strict=True))
