"""A unit's traces on every contact: its firings are known, so even the faintest potential can be averaged."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtscan.arrays import Bools, Floats
from rtscan.cores import on_both_cores
from rtscan.model import Trace
from rtscan.sites import Sites
from rtscan.tracking.joint.coinciding import in_step_with
from rtscan.tracking.joint.timing import joint_delays
from rtscan.tracking.joint.uniting import United
from rtscan.tracking.linking.joining import SHORT_GAP
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.traces import Averager
from rtscan.tracking.tracks import CLEAR, NO_TRACK, SURE, Frame, Frames, Sighting

_NONE = np.zeros(0, np.float32)


def waveforms_at(averager: Averager, samples: Floats, frame: Frame, trains: Sequence[Floats]) -> list[Floats]:
    """One contact's, about these firings. Its own sightings of them give way; the rest are taken out."""
    own = list(frame.sightings.values())
    leaders = in_step_with([*trains, *(s.times for s in own)], len(trains))[0][len(trains) :].tolist()
    present = {s.track: s for s, leader in zip(own, leaders, strict=True) if leader >= len(trains)}
    first = min(frame.sightings, default=0) + NO_TRACK - len(trains)
    wanted = dict(enumerate(trains, first))
    for track, times in wanted.items():
        size = max(
            (s.size for s, leader in zip(own, leaders, strict=True) if leader == track - first), default=0
        )
        present[track] = Sighting(frame.position, track, frame.start_s, times, _NONE, 0.0, 0.0, size, 0.0)
    found = averager.waveforms(samples, replace(frame, sightings=present), wanted, borrowed=True)
    return [found[track] for track in wanted]


def traces_on_all(
    units: Sequence[United],
    numbers: Sequence[int],
    averagers: Sequence[Averager],
    frames: Sequence[Frames],
    sites: Sites,
    moved: bool,
) -> list[tuple[Trace, ...]]:
    """By site. The traces of one position have one time origin, and so share their firings."""
    trains: dict[int, dict[int, Floats]] = defaultdict(dict)
    for row, unit in enumerate(units):
        middle = unit.piece.middle()
        for s, offset in zip(unit.piece.sightings, unit.piece.offsets, strict=True):
            trains[s.position][row] = s.times - offset + middle
    found: list[dict[tuple[int, int], Floats]] = [{} for _ in units]
    for contact, (averager, own) in enumerate(zip(averagers, frames, strict=True)):
        held = sorted(trains.keys() & own.keys())
        jobs = ((averager, averager.windows.samples(at), own[at], [*trains[at].values()]) for at in held)
        for at, own_waveforms in zip(held, on_both_cores(waveforms_at, jobs), strict=True):
            for row, waveform in zip(trains[at], own_waveforms, strict=True):
                found[row][at, contact] = waveform
    table, traced = sites.table, []
    depths, fs = sites.depth_mm[table], averagers[0].windows.fs
    for row, (unit, number, waveforms) in enumerate(zip(units, numbers, found, strict=True)):
        positions = unit.piece.positions
        late = joint_delays(waveforms, positions, depths, fs) if moved else np.zeros(len(positions))
        doubts, traces = _doubtful(unit.piece, moved), []
        firings: dict[int, Floats] = {}
        for (at, contact), waveform in waveforms.items():
            index, times = int(positions.searchsorted(at)), frames[contact][at].start_s + trains[at][row]
            trace = averagers[contact].trace(number, at, waveform, times, float(late[index]))
            marks = bool(unit.core[index, contact]), bool(doubts[index])
            shared = firings.setdefault(at, trace.firings)
            traces.append(Trace(number, int(table[at, contact]), trace.waveform, shared, *marks))
        traced.append(tuple(sorted(traces, key=lambda trace: trace.position)))
    return traced


def _doubtful(piece: Piece, moved: bool) -> Bools:
    """Unclear trains, and both sides of each uncertain join."""
    paused = moved & (np.diff(piece.positions, prepend=piece.first) > SHORT_GAP)
    unsure = np.append((np.array(piece.links) < SURE) | paused, False)
    return np.asarray((piece.odds < CLEAR) | unsure[:-1] | unsure[1:])
