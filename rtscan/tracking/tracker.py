"""The `track` method: templates followed from window to window, then a pass with hindsight."""

from collections import defaultdict
from itertools import count

import numpy as np

from rtscan.model import Findings, Flag, Unit, Window
from rtscan.settings import AnalysisSettings
from rtscan.signal.quality import mended
from rtscan.tracking.band import to_band
from rtscan.tracking.cutting import Cutter
from rtscan.tracking.follower import Follower
from rtscan.tracking.grid import STEP_MM
from rtscan.tracking.hindsight import extend_backwards
from rtscan.tracking.joining import join
from rtscan.tracking.pauses import Pauses
from rtscan.tracking.pieces import Piece
from rtscan.tracking.showing import Showcase
from rtscan.tracking.succession import LONGEST_PAUSE, succession
from rtscan.tracking.traces import Averager
from rtscan.tracking.tracks import PLAUSIBLE, Frame, Frames, Sighting

_SHORTEST_S = 0.05
_MOST_MISSING = 0.25
_PACKED_PEAK = 1024
_RANGE = 1e5
_JOIN_AT_ONCE = 1.5  # odds


class Tracker:
    def __init__(self, fs: float, settings: AnalysisSettings) -> None:
        self._fs, self._min_core_mm = fs, settings.min_core_mm
        self._follower = Follower()
        self._averager = Averager(fs, settings)
        self._showcase = Showcase(self._averager, settings.min_core_mm)
        self._frames: Frames = {}
        self._depths: list[float] = []
        self._still = True
        self._cutters: dict[int, Cutter] = defaultdict(Cutter)
        self._pieces: list[Piece] = []
        self._recent: list[Piece] = []

    def push(self, window: Window, flags: Flag) -> Findings:
        self._depths.append(window.depth_mm)
        self._still &= window.depth_mm == self._depths[0]
        frame = None if flags & Flag.FLAT else self._frame(window)
        if frame is None:
            return Findings()
        previous = next(reversed(self._frames.values()), frame)
        step = abs(frame.depth_mm - previous.depth_mm) / STEP_MM
        self._follower.push(frame, *to_band(frame.samples(), self._fs), step)
        self._frames[frame.position] = frame
        return self._showcase.push(self._grow(frame), self._frames, self._depths, self._still)

    def finish(self) -> tuple[Unit, ...]:
        # The joins made while the scan ran are made again, now that all their rivals are known.
        parts = [part for piece in self._pieces for part in piece.parts()]
        joined = join(parts, self._frames, Pauses(parts, self._frames, self._averager))
        pieces = [piece for piece in joined if piece.credible(self._depths, self._still, self._min_core_mm)]
        frames = extend_backwards(pieces, self._frames, self._fs, self._follower.overlaps)
        pieces = join(pieces, frames, None)
        used, fresh = {0}, count(self._showcase.numbers_used + 1)
        for piece in sorted(pieces, key=lambda piece: -sum(s.size for s in piece.sightings)):
            if piece.number in used:
                piece.number = next(fresh)
            used.add(piece.number)
        return self._averager.units(sorted(pieces, key=lambda piece: piece.number), frames, self._depths)

    def _grow(self, frame: Frame) -> list[Piece]:
        self._recent = [piece for piece in self._recent if frame.position - piece.last <= LONGEST_PAUSE]
        sure = [(self._cutters[track], self._cutters[track].push(s)) for track, s in frame.sightings.items()]
        # Pieces that go on come first, so that a newcomer cannot take them over.
        sure.sort(key=lambda pair: pair[0].piece is None)
        grown = [self._place(cutter, sightings) for cutter, sightings in sure if sightings]
        for track in self._cutters.keys() - self._follower.alive:
            del self._cutters[track]
        frame.sightings = {track: s for track, s in frame.sightings.items() if s.odds > PLAUSIBLE}
        return grown

    def _frame(self, window: Window) -> Frame | None:
        finite = np.isfinite(window.samples)
        if len(finite) < _SHORTEST_S * self._fs or finite.mean() < 1 - _MOST_MISSING:
            return None
        samples = mended(window.samples).astype(np.float64)
        samples -= samples.mean()
        peak = float(np.abs(samples).max())
        if not self._averager.scale / _RANGE < peak < self._averager.scale * _RANGE:
            # No muscle changes this much: either this window is no EMG, or those before were none.
            if self._pieces:
                return None
            self._averager.scale, self._follower, self._frames = peak, Follower(), {}
            self._cutters.clear()
        packed = (samples * (_PACKED_PEAK / peak)).astype(np.float16)
        worth = peak / _PACKED_PEAK / self._averager.scale
        return Frame(window.position, window.depth_mm, window.start / self._fs, packed, worth)

    def _place(self, cutter: Cutter, sightings: list[Sighting]) -> Piece:
        """Add sure sightings to their track's piece, to a piece that they plainly resume, or to a new one."""
        if cutter.piece is None:
            cutter.piece = new = Piece(sightings)
            links = (
                succession(piece, new, self._frames, None) for piece in self._recent if piece.last < new.first
            )
            link = max(filter(None, links), key=lambda link: link.odds, default=None)
            if link is None or link.odds < _JOIN_AT_ONCE:
                self._pieces.append(new)
                self._recent.append(new)
                return new
            cutter.piece, cutter.shift = link.early, link.shift
            link.early.joins |= dict.fromkeys(link.seam, link.odds)
        for sighting in sightings:
            sighting.offset += cutter.shift
        cutter.piece.sightings += sightings
        return cutter.piece
