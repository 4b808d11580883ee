"""What the operator sees while the scan runs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from rtscan.model import Findings, Trace
from rtscan.tracking.pieces import Piece
from rtscan.tracking.succession import LONGEST_PAUSE
from rtscan.tracking.traces import Averager, middle
from rtscan.tracking.tracks import NO_TRACK, Frames, Sighting

_RECENT = 200
"""Sightings that live decisions rest on, so that their cost does not grow with the scan."""
_WINDOWS_PER_UPDATE = 6
"""A new unit's past arrives over several updates, so that none of them is late."""


@dataclass(eq=False)
class _Shown:
    middle: float
    queued: int = 0
    traces: dict[int, Trace] = field(default_factory=dict)


class Showcase:
    def __init__(self, averager: Averager, min_core_mm: float) -> None:
        self._averager, self._min_core_mm = averager, min_core_mm
        self._shown: dict[Piece, _Shown] = {}
        self._owed: dict[int, list[tuple[Piece, _Shown, Sighting]]] = defaultdict(list)
        self.numbers_used = 0

    def push(self, grown: list[Piece], frames: Frames, depths: Sequence[float], still: bool) -> Findings:
        confidence, cores = [], {}
        for piece in grown:
            recent = replace(piece, sightings=piece.sightings[-_RECENT:])
            if not piece.number:
                an_echo = sum(s.follows != NO_TRACK for s in recent.sightings[-6:]) >= 2
                if an_echo or len(depths) < 2 or not recent.credible(depths, still, self._min_core_mm):
                    continue
                self.numbers_used += 1
                piece.number = self.numbers_used
            if piece not in self._shown:
                self._shown[piece] = _Shown(middle(recent))
            shown = self._shown[piece]
            for sighting in piece.sightings[shown.queued :]:
                self._owed[sighting.position].append((piece, shown, sighting))
            shown.queued = len(piece.sightings)
            confidence.append((piece.number, recent.confidence()))
            cores[piece] = dict(
                zip((s.position for s in recent.sightings), recent.core(depths).tolist(), strict=True)
            )
        changed = {(piece, trace.position): trace for piece, trace in self._average_owed(frames)}
        for piece, core in cores.items():
            traces = self._shown[piece].traces
            for position in [position for position in traces if position not in core]:
                del traces[position]
            for position, trace in traces.items():
                if trace.core != core[position]:
                    changed[piece, position] = traces[position] = replace(trace, core=core[position])
        for piece in [piece for piece in self._shown if piece.last < len(depths) - 2 * LONGEST_PAUSE]:
            del self._shown[piece]
        return Findings(tuple(changed.values()), tuple(confidence))

    def _average_owed(self, frames: Frames) -> list[tuple[Piece, Trace]]:
        made = []
        for position in sorted(self._owed, reverse=True)[:_WINDOWS_PER_UPDATE]:
            frame, owed = frames[position], self._owed.pop(position)
            trains = {s.track: s.times - s.offset + shown.middle for _, shown, s in owed}
            waveforms = self._averager.waveforms(frame, trains)
            for piece, shown, s in owed:
                trace = self._averager.trace(piece, s, waveforms[s.track], frame.start_s + trains[s.track])
                shown.traces[position] = trace
                made.append((piece, trace))
        return made
