"""What all units say together about each position: the common drive, and how much the last step changed."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median

import numpy as np

from rtscan.arrays import Floats, Ints, kernel
from rtscan.tracking.decomposing.assessment import MISFIT
from rtscan.tracking.decomposing.portraits import compare, sighted_spectra
from rtscan.tracking.decomposing.spectra import band_cues
from rtscan.tracking.grid import STEP_MM
from rtscan.tracking.learned import log_odds
from rtscan.tracking.rhythm import surprise
from rtscan.tracking.tracks import CLEAR, PLAUSIBLE, SURE, Frame, Frames, Sighting

DEPTH, DRIVE, ACTIVITY, UPHEAVAL, USUAL_UPHEAVAL = range(5)
"""The columns: mm; Hz; clear firings a second; and the large units' mean `change`, here and of late."""
_UNRECOGNISED = math.log(0.3)  # the change of a unit that its track did not follow
_PACE_GAIN = 0.15
_INTERVAL_SPREAD = 0.17


class History:
    def __init__(self) -> None:
        self.frames: Frames = {}
        self._rows = np.zeros((256, 5))
        self._count = 0
        self._paces: dict[int, float] = {}
        self._upheavals: deque[float] = deque(maxlen=9)

    @property
    def table(self) -> Floats:
        """A row for each position."""
        return self._rows[: self._count]

    @property
    def depths(self) -> Floats:
        return self.table[:, DEPTH]

    def push(self, depth_mm: float, frame: Frame | None) -> None:
        _, now, cues = self.add(depth_mm, frame)
        for sighting, odds in zip(now, log_odds("step", cues).tolist(), strict=True):
            sighting.continues = odds

    def add(self, depth_mm: float, frame: Frame | None) -> tuple[list[Sighting], list[Sighting], Floats]:
        """Judge the frame's sightings and drop those of no unit. Gives the tracks' steps, with cues."""
        if self._count == len(self._rows):
            self._rows = np.concatenate([self._rows, np.zeros_like(self._rows)])
        row = self._rows[self._count]
        row[:] = self._rows[max(self._count - 1, 0)]
        row[DEPTH], row[ACTIVITY] = depth_mm, 0
        self._count += 1
        if frame is None:
            return [], [], np.zeros((0, 0))
        judge(list(frame.sightings.values()))
        frame.sightings = {track: s for track, s in frame.sightings.items() if s.odds > PLAUSIBLE}
        self.frames[frame.position] = frame
        before, now = self._steps_to(frame)
        likeness = compare(before, now)
        for sighting, change in zip(now, likeness[:, 0].tolist(), strict=True):
            sighting.change = change
        clear = [s for s in frame.sightings.values() if s.odds > CLEAR]
        row[ACTIVITY] = sum(len(s.times) for s in clear) / frame.duration_s
        row[DRIVE] = self._drive(clear, row[DRIVE])
        if clear:
            changes = [s.change if s in now else _UNRECOGNISED for s in clear]
            row[UPHEAVAL] = np.average(changes, weights=[s.size**2 for s in clear])
        self._upheavals.append(row[UPHEAVAL])
        row[USUAL_UPHEAVAL] = median(self._upheavals)
        return before, now, self.step_cues(before, now, likeness)

    def _steps_to(self, frame: Frame) -> tuple[list[Sighting], list[Sighting]]:
        """The sightings at the position before and at this one, of the tracks that have both."""
        earlier = self.frames[frame.position - 1].sightings if frame.position - 1 in self.frames else {}
        tracks = [track for track in frame.sightings if track in earlier]
        return [earlier[track] for track in tracks], [frame.sightings[track] for track in tracks]

    def step_cues(self, before: Sequence[Sighting], now: Sequence[Sighting], likeness: Floats) -> Floats:
        """For whether each pair, of neighbouring positions, is one unit."""
        if not now:
            return np.zeros((0, 0))
        rows = []
        for a, b in zip(before, now, strict=True):
            here, there = self._rows[b.position].tolist(), self._rows[a.position].tolist()
            silence, period = b.start_s + b.times[0] - a.start_s - a.times[-1], (a.period + b.period) / 2
            pace = b.rate - here[DRIVE] - a.rate + there[DRIVE]
            rows.append(
                [
                    a.odds,
                    b.odds,
                    math.log(min(a.prominence, b.prominence)),
                    math.log(b.size / a.size),
                    math.log(max(a.novelty, b.novelty) + 1e-3),
                    math.log(b.novelty + 1e-3),
                    max(a.murk, b.murk),
                    math.log(min(len(a.times), len(b.times))),
                    surprise(max(silence, 0.0), period),
                    min(silence / period, 5),
                    abs(pace) / math.sqrt(rate_variance(a) + rate_variance(b)),
                    here[UPHEAVAL],
                    here[USUAL_UPHEAVAL],
                    min(abs(here[DEPTH] - there[DEPTH]) / STEP_MM, 4),
                    max(a.cues[MISFIT], b.cues[MISFIT]),
                ]
            )
        recentred = np.array([b.offset - a.offset for a, b in zip(before, now, strict=True)])
        lags = np.log(np.abs(likeness[:, -1] + recentred) + 2e-5)
        bands = band_cues(sighted_spectra(before), sighted_spectra(now).delayed(-likeness[:, -1]))
        return np.column_stack([rows, likeness[:, :-1], lags, bands])

    def _drive(self, clear: list[Sighting], drive: float) -> float:
        """Rates rise and fall together. What is left, a track's pace, belongs to its unit."""
        steady = [s for s in clear if s.intervals >= 3 and s.odds > SURE]
        shifts = [s.rate - self._paces[s.track] - drive for s in steady if s.track in self._paces]
        drive += sum(shifts) / (len(shifts) + 1)
        self._paces = dict(list(self._paces.items())[-100:])
        for s in steady:
            pace = self._paces.pop(s.track, s.rate - drive)
            self._paces[s.track] = pace + _PACE_GAIN * (s.rate - drive - pace)
        return drive


def judge(sightings: Sequence[Sighting]) -> None:
    """Give each its odds and its rate."""
    for sighting, odds in zip(
        sightings, log_odds("sighting", np.array([s.cues for s in sightings])).tolist(), strict=True
    ):
        sighting.odds = odds
        sighting.rate, sighting.intervals = _rate(sighting.times, sighting.period)


def rate_variance(sighting: Sighting) -> float:
    return (_INTERVAL_SPREAD * sighting.rate) ** 2 / (sighting.intervals + 0.05)


@kernel
def _rate(times: Floats, period: float) -> tuple[float, int]:
    """Without the intervals that a missed firing or a doublet made."""
    total, count = 0.0, 0
    for i in range(1, len(times)):
        if 0.4 * period < times[i] - times[i - 1] < 1.7 * period:
            total, count = total + times[i] - times[i - 1], count + 1
    return (count / total if count else 1 / period), count


@kernel
def gap_cues(table: Floats, lasts: Ints, firsts: Ints) -> Floats:
    """What happened between the end of one piece and the start of another.

    A unit that pauses does so while the drive is lower than at both ends of its pause.
    """
    out = np.zeros((len(lasts), 9), np.float32)
    for row in range(len(lasts)):
        last, first = lasts[row], firsts[row]
        drive = (table[last, DRIVE] + table[first, DRIVE]) / 2
        activity = (table[last, ACTIVITY] + table[first, ACTIVITY]) / 2 + 5
        upheaval, most, least, total = table[first, UPHEAVAL], 1.0, 1.0, 0.0
        for position in range(last + 1, first):
            share = (table[position, ACTIVITY] + 5) / activity
            upheaval, most, least = (
                max(upheaval, table[position, UPHEAVAL]),
                max(most, share),
                min(least, share),
            )
            total += table[position, DRIVE] - drive
        out[row, 0] = np.log(max(first - last, 0.5))
        out[row, 1] = np.log(abs(table[first, DEPTH] - table[last, DEPTH]) / STEP_MM + 0.5)
        out[row, 2], out[row, 3] = upheaval, table[first, USUAL_UPHEAVAL]
        out[row, 4], out[row, 5] = np.log(most), np.log(least)
        out[row, 6] = total / max(first - last - 1, 1)
        out[row, 7] = abs(table[first, DRIVE] - table[last, DRIVE])
        out[row, 8] = first - last < 1
    return out
