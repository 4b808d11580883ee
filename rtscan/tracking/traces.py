"""Turn pieces into scanning-MUPs."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtscan.analysis import trace_samples
from rtscan.arrays import Floats
from rtscan.model import Trace, Unit
from rtscan.settings import AnalysisSettings
from rtscan.signal.alignment import cut_into
from rtscan.tracking.drift import delays
from rtscan.tracking.pieces import Piece
from rtscan.tracking.tracks import NO_TRACK, Frame, Frames, Sighting
from rtscan.tracking.wideband import Separation

_SPARE_S = 0.001
"""Waveforms are averaged this much longer at both ends, which leaves room to align them."""


def middle(piece: Piece) -> float:
    """The offset about which a piece's potentials lie, its large ones above all."""
    return float(
        np.average([s.offset for s in piece.sightings], weights=[s.size**2 for s in piece.sightings])
    )


@dataclass(eq=False)
class Averager:
    fs: float
    settings: AnalysisSettings
    scale: float = 0.0
    """What one of the tracker's units is in the signal's. The first usable window sets it."""

    def waveforms(
        self, frame: Frame, wanted: Mapping[int, Floats], echoes: Collection[int] = ()
    ) -> dict[int, Floats]:
        """The wide-band waveforms of the tracks in `wanted`, about the firing times given there."""

        def other_unit(s: Sighting) -> bool:
            return len(s.times) >= 3 and s.odds > -1 and s.follows == NO_TRACK and s.track not in echoes

        present = [s for s in frame.sightings.values() if s.track in wanted or other_unit(s)]
        present.sort(key=lambda s: -s.size)
        length = trace_samples(self.fs, self.settings) + 2 * round(_SPARE_S * self.fs)
        parts = Separation(frame.samples(), self.fs, [wanted.get(s.track, s.times) for s in present], length)
        return {
            s.track: parts.waveform(row, self.settings.average)
            for row, s in enumerate(present)
            if s.track in wanted
        }

    def trace(
        self,
        piece: Piece,
        sighting: Sighting,
        waveform: Floats,
        firings: Floats,
        delay: float = 0.0,
        core: bool = False,
    ) -> Trace:
        aligned = np.empty(trace_samples(self.fs, self.settings), np.float32)
        cut_into(waveform, round(_SPARE_S * self.fs) + delay * self.fs, aligned)
        aligned *= np.float32(self.scale)
        return Trace(
            piece.number, sighting.position, aligned, firings + delay, core, piece.doubtful(sighting)
        )

    def units(self, pieces: Sequence[Piece], frames: Frames, depths: Sequence[float]) -> tuple[Unit, ...]:
        trains: dict[int, dict[int, Floats]] = defaultdict(dict)
        echoes: dict[int, set[int]] = defaultdict(set)
        for piece in pieces:
            centre = middle(piece)
            for s in piece.sightings:
                trains[s.position][s.track] = s.times - s.offset + centre
            for s in piece.echoes:
                echoes[s.position].add(s.track)
        found = {at: self.waveforms(frames[at], wanted, echoes[at]) for at, wanted in trains.items()}
        units = []
        for piece in pieces:
            waveforms = np.array([found[s.position].pop(s.track) for s in piece.sightings])
            positions = np.array([s.position for s in piece.sightings])
            late = (
                delays(waveforms, positions, self.fs) if piece.step_mm(depths) else np.zeros(len(positions))
            )
            traces = tuple(
                self.trace(
                    piece, s, waveform, frames[s.position].start_s + trains[s.position][s.track], delay, core
                )
                for s, waveform, delay, core in zip(
                    piece.sightings, waveforms, late.tolist(), piece.core(depths).tolist(), strict=True
                )
            )
            units.append(Unit(piece.number, traces, piece.confidence()))
        return tuple(units)
