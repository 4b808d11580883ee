"""Turn pieces into scanning-MUPs."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtscan.arrays import Floats
from rtscan.cores import on_both_cores
from rtscan.model import Trace
from rtscan.settings import AnalysisSettings, changed, trace_samples
from rtscan.signal.alignment import cut_into
from rtscan.tracking.decomposing.wideband import Separation
from rtscan.tracking.decomposing.windows import Windows
from rtscan.tracking.drift import delays
from rtscan.tracking.linking.confidence import doubtful
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.tracks import Frame, Frames, Sighting

_SPARE_S = 0.001
"""Waveforms are averaged this much longer at both ends, which leaves room to align them."""
_HALF_A_PART_MS, _LENGTHENING_MS = 1.5, 10.0


@dataclass(eq=False)
class Averager:
    windows: Windows
    settings: AnalysisSettings

    def long_enough_for(self, pieces: Sequence[Piece]) -> "Averager":
        """With traces that hold the units' late parts, unless a length was asked for."""
        if self.settings.trace_ms != AnalysisSettings().trace_ms:
            return self
        reach_ms = 1000 * max((piece.reach_s() for piece in pieces), default=0.0) + _HALF_A_PART_MS
        length_ms = _LENGTHENING_MS * math.ceil(2 * reach_ms / _LENGTHENING_MS)
        return Averager(
            self.windows, changed(self.settings, {"trace_ms": max(length_ms, self.settings.trace_ms)})
        )

    def waveforms(
        self,
        samples: Floats,
        frame: Frame,
        wanted: Mapping[int, Floats],
        echoes: Collection[int] = (),
        borrowed: bool = False,
    ) -> dict[int, Floats]:
        """The wide-band waveforms of the tracks in `wanted`, about the firing times given there."""

        def other_unit(s: Sighting) -> bool:
            return len(s.times) >= 3 and s.odds > -1 and s.track not in echoes

        fs = self.windows.fs
        present = [s for s in frame.sightings.values() if s.track in wanted or other_unit(s)]
        present.sort(key=lambda s: -s.size)
        length = trace_samples(fs, self.settings) + 2 * round(_SPARE_S * fs)
        trains = [wanted.get(s.track, s.times) for s in present]
        parts = Separation(samples, fs, trains, length, borrowed)
        return {
            s.track: parts.waveform(row, self.settings.average)
            for row, s in enumerate(present)
            if s.track in wanted
        }

    def trace(self, unit: int, position: int, waveform: Floats, firings: Floats, delay: float = 0.0) -> Trace:
        fs = self.windows.fs
        aligned = np.empty(trace_samples(fs, self.settings), np.float32)
        cut_into(waveform, round(_SPARE_S * fs) + delay * fs, aligned)
        aligned *= np.float32(self.windows.scale)
        return Trace(unit, position, aligned, firings + delay - self.windows.leads_s[position])

    def traces(
        self, pieces: Sequence[Piece], numbers: Sequence[int], frames: Frames, depths: Floats
    ) -> list[tuple[Trace, ...]]:
        trains: dict[int, dict[int, Floats]] = defaultdict(dict)
        echoes: dict[int, set[int]] = defaultdict(set)
        for piece in pieces:
            middle = piece.middle()
            for s, offset in zip(piece.sightings, piece.offsets, strict=True):
                trains[s.position][s.track] = s.times - offset + middle
            for s in piece.echoes:
                echoes[s.position].add(s.track)
        jobs = ((self.windows.samples(at), frames[at], trains[at], echoes[at]) for at in sorted(trains))
        found = dict(zip(sorted(trains), on_both_cores(self.waveforms, jobs), strict=True))
        units = []
        for piece, number in zip(pieces, numbers, strict=True):
            waveforms = np.array([found[s.position].pop(s.track) for s in piece.sightings])
            moved = piece.step_mm(depths) > 0
            late = delays(waveforms, piece.positions, self.windows.fs) if moved else np.zeros(len(waveforms))
            marks = zip(piece.core(depths).tolist(), doubtful(piece, depths).tolist(), strict=True)
            traces = []
            for s, waveform, delay, (core, doubt) in zip(
                piece.sightings, waveforms, late.tolist(), marks, strict=True
            ):
                trace = self.trace(
                    number, s.position, waveform, s.start_s + trains[s.position][s.track], delay
                )
                traces.append(replace(trace, core=core, doubtful=doubt))
            units.append(tuple(traces))
        return units
