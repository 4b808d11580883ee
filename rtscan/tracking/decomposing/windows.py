"""The front end: rid windows of hum, turn them into frames, and read them again for hindsight."""

from collections.abc import Callable

import numpy as np

from rtscan.arrays import Floats
from rtscan.model import Window
from rtscan.signal.hum import Lines, hum_under_potentials
from rtscan.signal.quality import without_dropouts
from rtscan.tracking.decomposing.band import Spectrum
from rtscan.tracking.decomposing.follower import Follower
from rtscan.tracking.decomposing.portraits import portray
from rtscan.tracking.grid import STEP_MM
from rtscan.tracking.tracks import Frame

_SHORTEST_S = 0.05
_MOST_MISSING = 0.25
_RANGE = 1e5
_RETUNING = 1.06
"""The most that the band's corner moves in a window, which the templates follow as they would a step."""


class Windows:
    """Nothing here depends on what was learned."""

    def __init__(self, fs: float, recall: Callable[[int], Floats]) -> None:
        self.fs, self.recall = fs, recall
        self.scale = 0.0
        """What one of the tracker's units is in the signal's. The first usable window sets it."""
        self.follower = Follower()
        self.leads_s: dict[int, float] = {}
        """By position, how far the frames' clock is ahead of the recording's."""
        self.hums: dict[int, Lines] = {}
        """By position, in the signal's unit."""
        self.crowdings: list[float] = []
        self._lead = self._end = 0
        self._last: Frame | None = None

    def push(self, window: Window, committed: bool) -> Frame | None:
        """None for a window that cannot be used. Until `committed`, the scale can still start afresh."""
        finite = np.isfinite(window.samples)
        if len(finite) < _SHORTEST_S * self.fs or finite.mean() < 1 - _MOST_MISSING:
            return None
        samples = self._cleaned(window.position, window.samples)
        samples -= samples.mean()
        peak = float(np.abs(samples).max())
        if not self.scale / _RANGE < peak < self.scale * _RANGE:
            # No muscle changes this much: either this window is no EMG, or those before were none.
            if committed or not peak:
                return None
            self.scale, self.follower, self._last = peak, Follower(), None
        spectrum = Spectrum((samples / self.scale).astype(np.float32), self.fs)
        corner = spectrum.best_corner(self.follower.jiggle)
        self.crowdings.append(spectrum.crowding())
        # Rhythm needs a clock that runs forwards, even if the windows overlap or all start at 0.
        start = max(window.start + self._lead, self._end)
        self._lead, self._end = start - window.start, start + len(samples)
        self.leads_s[window.position] = self._lead / self.fs
        frame = Frame(window.position, window.depth_mm, start / self.fs, len(samples) / self.fs, corner)
        last, self._last = self._last or frame, frame
        frame.corner = min(max(corner, last.corner / _RETUNING), last.corner * _RETUNING)
        step = abs(frame.depth_mm - last.depth_mm) / STEP_MM
        self.follower.push(frame, spectrum.band(frame.corner), spectrum.rate, step)
        portray(spectrum, frame.sightings.values(), set(frame.sightings.values()))
        return frame

    def samples(self, position: int) -> Floats:
        """In the tracker's units, and finite."""
        samples = self.without_hum(position)
        return np.asarray((samples - samples.mean()) / self.scale, np.float32)

    def without_hum(self, position: int) -> Floats:
        """In the signal's unit, and finite."""
        return self._cleaned(position, self.recall(position))

    def spectrum(self, position: int) -> Spectrum:
        return Spectrum(self.samples(position), self.fs)

    def _cleaned(self, position: int, samples: Floats) -> Floats:
        whole = without_dropouts(samples).astype(np.float64)
        if position not in self.hums:
            # In float32 a large offset would swamp the hum, and an odd gain could overflow.
            centred = whole - whole.mean()
            peak = float(np.abs(centred).max()) or 1.0
            hertz, phasors = hum_under_potentials(centred / peak, self.fs)
            self.hums[position] = Lines(hertz, {order: peak * each for order, each in phasors.items()})
        return np.asarray(whole - self.hums[position].waveform(len(whole), self.fs))
