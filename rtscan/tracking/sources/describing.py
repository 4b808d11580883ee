"""What gathered spikes are like: a stimulator's, the heart's, a fibre's, or a fasciculating unit's."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats, Ints
from rtscan.cores import on_both_cores
from rtscan.model import Source, SourceKind
from rtscan.tracking.decomposing.comparing import unlikeness
from rtscan.tracking.decomposing.windows import Windows
from rtscan.tracking.grid import is_broad
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.sources.gathering import Gatherer
from rtscan.tracking.sources.leftovers import Residuals, Spike
from rtscan.tracking.sources.tracing import traced
from rtscan.tracking.tracks import Frames, with_parts
from rtscan.tracking.trains import SLOW_S, clashes, in_step

_SHAPE_S = 0.02
_AVERAGED = 15  # discharges about the largest
_PEAK_REACH_S = 0.003
_EXACT_S = 0.00015  # off a clock, which a fibre does not keep for long
_SHARP_HZ, _SHARP_SHARE = 250.0, 0.12
"""A heartbeat has less than this share of its power above this frequency."""
_SAME_CLOCK = 0.002  # of the period
_RARE_S, _RARE_IN_A_SCAN_S = 0.25, 0.6  # usual intervals, which a unit under the will stays below
_BEYOND_CHANCE = 5
_PLAIN, _ONE_SHAPE = 15, 0.13
"""With no beat to vouch for them, spikes need this prominence, and at most this unlikeness. Fainter or
looser ones are mostly what units leave."""
_NEARBY = 20  # positions
_LIKE_A_UNIT = 0.3  # |a - b|² / (|a|² + |b|²)


class Unexplained(NamedTuple):
    counts: Ints
    """Rows of the clear spikes at each position, and of those that the units leave."""
    sources: tuple[Source, ...]
    """In the order of their first discharges."""


def unexplained(
    units: Sequence[Piece],
    hearts: Sequence[Piece],
    frames: Frames,
    depths: Floats,
    windows: Windows,
    still: bool,
) -> Unexplained:
    residuals, counts, spikes = Residuals(frames, units, windows), np.zeros((2, len(depths)), np.int64), []
    jobs = ((position, windows.samples(position), not still) for position in frames)
    for position, left in zip(frames, on_both_cores(residuals.leftovers, jobs), strict=True):
        counts[:, position] = left.clear, left.unexplained
        spikes += left.spikes
    gatherer, explained, found = Gatherer(spikes), [piece.firings() for piece in units], []
    for train, beat in gatherer.regular():
        train = traced(train, beat, residuals)
        gatherer.forget(_times(train))
        if is_new(_times(train), explained):
            found.append(regular_source(train, residuals))
    for piece in hearts:
        beats = (s for s in piece.sightings for _ in s.times)
        times = (piece.firings() + piece.middle()).tolist()
        train = [Spike(t, s.position, s.size, 0.0, s.template) for t, s in zip(times, beats, strict=True)]
        gatherer.forget(_times(train))
        if is_new(_times(train), explained):
            found.append(_source(SourceKind.HEARTBEAT, train, residuals))
    irregular: list[tuple[Spike, Source]] = []
    for train in gatherer.alike(depths, still):
        kind = _irregular_kind(train, still)
        if (
            kind
            and not _of_a_unit(train, units, {} if still else frames)
            and is_new(_times(train), explained)
        ):
            irregular.append((_typical(train), _source(kind, train, residuals)))
    found += _with_alike_joined(irregular) if still else [source for _, source in irregular]
    return Unexplained(counts, _with_stimuli_joined(sorted(found, key=lambda source: source.times[0])))


def _irregular_kind(train: list[Spike], still: bool) -> SourceKind | None:
    """In a scan, what fires often and unevenly is a unit that was passed too briefly to be reported."""
    typical = _typical(train)
    apart = [unlikeness(typical.shape, spike.shape) for spike in train if spike is not typical]
    if np.median([spike.prominence for spike in train]) < _PLAIN or np.median(apart) > _ONE_SHAPE:
        return None
    if np.median(np.diff(_times(train))) > (_RARE_S if still else _RARE_IN_A_SCAN_S):
        return SourceKind.FASCICULATION if is_broad(typical.shape) else SourceKind.FIBRILLATION
    return SourceKind.OTHER if still else None


def regular_source(train: list[Spike], residuals: Residuals) -> Source:
    source = _source(SourceKind.FIBRILLATION, train, residuals)
    beats = np.append(0, np.cumsum(np.rint(np.diff(source.times) / period(source))))
    if np.median(np.abs(source.times - np.polyval(np.polyfit(beats, source.times, 1), beats))) < _EXACT_S:
        return replace(source, kind=SourceKind.STIMULUS)
    power = np.abs(np.fft.rfft(source.shape * np.hanning(len(source.shape)))) ** 2
    sharp = power[np.fft.rfftfreq(len(source.shape), 1 / residuals.windows.fs) > _SHARP_HZ].sum()
    blunt = sharp < _SHARP_SHARE * power.sum()
    return replace(source, kind=SourceKind.HEARTBEAT) if blunt and period(source) > SLOW_S else source


def is_new(times: Floats, explained: list[Floats]) -> bool:
    """Adds it to them if so. A train that fires in step with a unit, or with a source, is a part of that."""
    most = max(len(times) / 2, 2)
    for other in explained:
        seen, by_chance = clashes(other, times)  # a broad potential's peaks keep no one lag
        if in_step(other, times)[0] > most or seen > max(most, _BEYOND_CHANCE * by_chance):
            return False
    explained.append(times)
    return True


def _of_a_unit(train: list[Spike], units: Sequence[Piece], frames: Frames) -> bool:
    """Whether it looks like a unit's missed discharges, or like a steady train nearby."""
    typical = _typical(train)
    known = [min(piece.sightings, key=lambda s: abs(s.position - typical.position)) for piece in units]
    nearby = (frames.get(typical.position + step) for step in range(-_NEARBY, _NEARBY + 1))
    trains = [s for frame in nearby if frame for s in frame.sightings.values() if len(s.times) > 3]
    return any(unlikeness(s.template, typical.shape) < _LIKE_A_UNIT for s in with_parts(known + trains))


def _source(kind: SourceKind, train: list[Spike], residuals: Residuals) -> Source:
    frames, fs, typical = residuals.by_position, residuals.windows.fs, _typical(train)
    length, reach = round(_SHAPE_S * fs), round(_PEAK_REACH_S * fs)
    near = sorted(train, key=lambda spike: abs(spike.time_s - typical.time_s))[:_AVERAGED]
    sweeps = []
    for position in sorted({spike.position for spike in near}):
        times = _times([spike for spike in near if spike.position == position]) - frames[position].start_s
        sweeps.append(residuals.sweeps(position, times, length + 2 * reach))
    stack = np.concatenate(sweeps)
    shape = np.median(stack - np.median(stack, axis=1, keepdims=True), axis=0)
    late = int(np.abs(shape[length // 2 :][: 2 * reach + 1]).argmax())
    leads = np.array([residuals.windows.leads_s[spike.position] for spike in train])
    times = _times(train) + (late - reach) / fs - leads
    return Source(kind, times, shape[late:][:length].astype(np.float32), frames[typical.position].depth_mm)


def _typical(train: list[Spike]) -> Spike:
    """A large one, though not the very largest, which may be an overlap."""
    ranked = sorted((spike for spike in train if spike.height), key=lambda spike: spike.height)
    return ranked[3 * len(ranked) // 4 - 1]


def _times(train: list[Spike]) -> Floats:
    return np.array([spike.time_s for spike in train])


def period(source: Source) -> float:
    return max(float(np.percentile(np.diff(source.times), 40)), 1e-3)


def _with_alike_joined(found: list[tuple[Spike, Source]]) -> list[Source]:
    """A potential that varies is gathered in several lots, and each alone passes for a rare one."""
    joined: list[tuple[Spike, Source]] = []
    for typical, source in sorted(found, key=lambda each: -len(each[1].times)):
        for row, (spike, known) in enumerate(joined):
            if unlikeness(spike.shape, typical.shape) < _ONE_SHAPE:
                times = np.union1d(known.times, source.times)
                times = times[np.diff(times, prepend=-np.inf) > _PEAK_REACH_S]
                kind = known.kind if np.median(np.diff(times)) > _RARE_S else SourceKind.OTHER
                joined[row] = spike, replace(known, kind=kind, times=times)
                break
        else:
            joined.append((typical, source))
    return [source for _, source in joined]


def _with_stimuli_joined(found: list[Source]) -> tuple[Source, ...]:
    """One stimulator is lost for a while in every cough."""
    joined: list[Source] = []
    for source in found:
        for row, known in enumerate(joined):
            if (
                known.kind == source.kind == SourceKind.STIMULUS
                and source.times[0] > known.times[-1]
                and abs(period(source) / period(known) - 1) < _SAME_CLOCK
            ):
                joined[row] = replace(known, times=np.append(known.times, source.times))
                break
        else:
            joined.append(source)
    return tuple(joined)
