"""Cut a record into stretches and sort each, so that memory does not grow with its length."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from rtscan.arrays import Bools, Floats, Ints
from rtscan.signal.quality import mended
from rtscan.tracking.decomposing.band import Spectrum
from rtscan.tracking.decomposing.fitting import CAPACITY
from rtscan.tracking.decomposing.windows import Windows
from rtscan.tracking.final.course import count_spikes
from rtscan.tracking.grid import MARGIN, PHASES
from rtscan.tracking.linking.history import History
from rtscan.tracking.linking.joining import Joiner, runs
from rtscan.tracking.still.fit import Stretch
from rtscan.tracking.still.grouping import Group, Train, gather, sameness
from rtscan.tracking.still.sorting import FEWEST_FIRINGS, sort, unlikeness
from rtscan.tracking.tracks import NO_TRACK, Frame, Sighting
from rtscan.tracking.trains import clashes, in_step

_LONGEST_S = 24.0
_MOST_SECTIONS = 64
_LONGEST_GAP_S = 2.0
_DECIDED = 10.0  # log odds
_LEAST_SEED = 8  # firings
_STRAY = 1.5  # evidence below the unit's usual, at which a window's firings are in doubt
_ORDERLY, _DISTINCT = 2.0, 3.3
"""A train's orderliness, or its firings' evidence, from which it may be a unit."""


class Sorted:
    """One stretch, and the units in it."""

    def __init__(self, frames: list[Frame], seeds: list[Floats], windows: Windows) -> None:
        self.frames, self._start_s = frames, frames[0].start_s
        samples = _joined(frames, windows)
        spectrum = Spectrum(samples, windows.fs)
        band, self._rate = spectrum.band(float(np.median([frame.corner for frame in frames]))), spectrum.rate
        times = (
            np.array([(frame.start_s, frame.start_s + frame.duration_s) for frame in frames]) - self._start_s
        )
        bounds = np.minimum(np.rint(times * self._rate).astype(np.int64), len(band) - 2 * MARGIN)
        self.stretch = stretch = Stretch(band, bounds, windows.follower.overlaps)
        within = [seed[(seed > self._start_s) & (seed < self._start_s + times[-1, 1])] for seed in seeds]
        ticks = [
            ((seed - self._start_s) * self._rate + MARGIN) * PHASES
            for seed in within
            if len(seed) >= _LEAST_SEED
        ]
        stretch.assume([np.rint(train).astype(np.int64) for train in ticks[: CAPACITY // 2]])
        sort(stretch)
        self.groups = self._gathered()
        # What is no unit still takes firings from those that are, so they are fitted once more without it.
        self.keep([group for group in self.groups if self._may_be_unit(group)])
        stretch.improve()
        stretch.improve()
        self.groups = self._gathered()

    def _gathered(self) -> list[Group]:
        stretch, trains = self.stretch, []
        for row, (ticks, fit) in enumerate(zip(stretch.trains(), stretch.evidences(), strict=True)):
            if len(ticks) >= FEWEST_FIRINGS:
                shapes = np.repeat(stretch.templates[:, row], stretch.counts[:, row], axis=0)
                trains.append(Train(row, self._seconds(ticks), fit, shapes))
        return gather(trains)

    def _may_be_unit(self, group: Group) -> bool:
        largest = group.energy > 0.5 * max(other.energy for other in self.groups)
        return bool(
            group.order > _ORDERLY or group.fit > _DISTINCT or (largest and group.fit > _DISTINCT / 2)
        )

    def keep(self, groups: list[Group]) -> None:
        """Take all other groups out of the fit."""
        trains = [train for group in groups for train in (*group.parts, *(form for form, _ in group.forms))]
        kept = np.isin(np.arange(self.stretch.count), [train.row for train in trains])
        self.stretch.keep(kept)
        for train in trains:
            train.row = int(kept[: train.row].sum())

    def with_lookalikes(self, group: Group) -> Floats:
        """Its firings by shape alone. A rhythm carved out of random events leaves the rest."""
        form, late = group.forms[0]
        return np.sort(np.append(group.times, self._seconds(self.stretch.lookalikes(form.row)) - late))

    def _seconds(self, ticks: Ints) -> Floats:
        return np.asarray(self._start_s + (ticks / PHASES - MARGIN) / self._rate)

    def cues(self) -> Floats:
        """For whether each group is a unit, and whether it holds that unit's firings and no others."""
        rows, noise = [], float(np.median(self.stretch.noises))
        for group in self.groups:
            intervals = np.diff(group.times) if len(group.times) > 1 else np.ones(1)
            usual = float(np.median(intervals))
            rows.append(
                [
                    math.log(len(group.times)),
                    *np.percentile(group.evidence, [10, 50, 80]),
                    math.asinh(group.order / 3),
                    group.order / len(group.times),
                    math.log(usual),
                    float((intervals > 1.7 * usual).mean()),
                    float((intervals < 0.5 * usual).mean()),
                    math.log(group.energy / noise),
                    math.log(group.energy / max(other.energy for other in self.groups)),
                    min((odds for _, odds in group.joins), default=10),
                    *_rival_cues(group, [other for other in self.groups if other is not group]),
                ]
            )
        return np.array(rows)

    def sightings(
        self, group: Group, late: float, track: int, odds: float
    ) -> Iterator[tuple[Sighting, float]]:
        """With the odds of the join that leads to each. The group's times are `late` against its unit's."""
        times = group.times - late
        for section, frame in enumerate(self.frames):
            if (seen := self._sighting(section, track, times, group.shapes)) is None:
                continue
            if np.median(group.evidence[_within(frame, times)]) > group.fit - _STRAY:
                seen.odds = odds
            parts = (self._sighting(section, NO_TRACK, part.times, part.shapes) for part in group.parts)
            seen.parts = [part for part in parts if part]
            joins = [link for when, link in group.joins if 0 <= when - frame.start_s < frame.duration_s]
            yield seen, min(joins, default=np.inf)

    def _sighting(self, section: int, track: int, times: Floats, shapes: Floats) -> Sighting | None:
        frame = self.frames[section]
        if not (own := _within(frame, times)).any():
            return None
        shape = shapes[own.argmax()].copy()
        energy, start_s = float(shape @ shape) + 1e-30, frame.start_s
        size, prominence = math.sqrt(energy), energy / self.stretch.noises[section]
        return Sighting(frame.position, track, start_s, times[own] - start_s, shape, 0, 0, size, prominence)

    def spikes(self) -> Ints:
        """What `count_spikes` says of each section."""
        stretch = self.stretch
        return np.array([count_spikes(stretch.band[span], stretch.residual[span]) for span in stretch.spans])


def _within(frame: Frame, times: Floats) -> Bools:
    return np.asarray((times >= frame.start_s) & (times < frame.start_s + frame.duration_s))


def _rival_cues(group: Group, others: list[Group]) -> list[float]:
    """Whether it is a share of another's firings. Alike trains that ignore each other are two units."""
    if not others:
        return [0.0, 0.0, 0.0, -_DECIDED, 0.0]
    apart = [unlikeness(group.shape, other.shape)[0] for other in others]
    nearest = others[int(np.argmin(apart))]
    seen, expected = clashes(group.times, nearest.times)
    fuller = [other for other in others if len(other.times) >= len(group.times)]
    same = max((sameness(other, group)[0] for other in fuller), default=-_DECIDED)
    return [
        math.log(min(apart) + 0.01),
        math.log((seen + 1) / (expected + 1)),
        math.log(len(group.times) / len(nearest.times)),
        max(same, -_DECIDED),
        max(in_step(other.times, group.times)[0] for other in others) / len(group.times),
    ]


def stretches(history: History, windows: Windows) -> Iterator[Sorted]:
    # The live pass follows a drifting potential better than a search does, so its pieces are the start.
    pieces = Joiner(history).join(runs(history.frames))
    pieces.sort(key=lambda piece: -float(piece.sizes.mean()) * len(piece.sightings))
    seeds = [piece.firings() + piece.middle() for piece in pieces]
    frames = list(history.frames.values())
    gaps = np.array([b.start_s - a.start_s - a.duration_s for a, b in pairwise(frames)])
    for run in np.split(np.arange(len(frames)), np.flatnonzero(gaps > _LONGEST_GAP_S) + 1) if frames else ():
        span_s = frames[run[-1]].start_s - frames[run[0]].start_s
        for rows in np.array_split(
            run, min(max(span_s // _LONGEST_S, len(run) // _MOST_SECTIONS) + 1, len(run))
        ):
            yield Sorted([frames[row] for row in rows], seeds, windows)


def _joined(frames: list[Frame], windows: Windows) -> Floats:
    """The frames' samples on one time axis, with straight lines between them."""
    firsts = [round((frame.start_s - frames[0].start_s) * windows.fs) for frame in frames]
    samples = np.full(firsts[-1] + round(frames[-1].duration_s * windows.fs), np.nan)
    for first, frame in zip(firsts, frames, strict=True):
        own = windows.without_hum(frame.position)
        samples[first : first + len(own)] = own
    samples = mended(samples)
    return np.asarray((samples - samples.mean()) / windows.scale, np.float32)
