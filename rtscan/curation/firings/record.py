"""A session's signal, window by window."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np

from rtscan.arrays import Floats, Ints
from rtscan.curation.firings.band import CORNERS_HZ, Band
from rtscan.errors import RtscanError
from rtscan.files.session.records import Take
from rtscan.model import Result, Window
from rtscan.signal.peaks import noise_level
from rtscan.signal.quality import mended

_LARGEST = 1e15  # squares of more would overflow float32
_LEAST_SPREAD = 1e-4  # of the largest spike, for a signal without noise

Read = Callable[[int, int], Floats]
"""Gives the samples from a start to a stop, with NaN for those that were not stored."""


class Stretch(NamedTuple):
    """A window with a trace's length to spare at each end. Lost samples are bridged."""

    first: int
    wide: Floats
    band: Floats
    inside: slice
    """The window, less what the artefact of a step before or after it reaches in the band."""
    spread: float
    """The robust standard deviation of the window in the band."""


@dataclass(frozen=True, eq=False)
class Record:
    fs: float
    depth_mm: Floats
    length: int
    """Of a trace."""
    starts: Ints
    stops: Ints
    """By position; both 0 where there is no signal."""
    read: Read
    corner_hz: float = CORNERS_HZ[-1]

    @classmethod
    def of(cls, automatic: Result, takes: Iterable[Take], read: Read) -> Self:
        starts, stops = np.zeros((2, len(automatic.depth_mm)), np.int64)
        for take in takes:
            if take.spoiled is None and take.position < len(starts):
                starts[take.position], stops[take.position] = take.start, take.stop
        return cls(automatic.fs, automatic.depth_mm, automatic.trace_samples, starts, stops, read)

    @cached_property
    def band(self) -> Band:
        return Band(self.fs, self.corner_hz)

    @cached_property
    def still(self) -> bool:
        return not (len(self.depth_mm) and np.ptp(self.depth_mm))

    @cached_property
    def positions(self) -> Ints:
        """Those that have a signal."""
        return np.flatnonzero(self.stops > self.starts)

    @cached_property
    def extent(self) -> tuple[int, int]:
        """From the first window's start to the last one's stop."""
        return int(self.starts[self.positions].min()), int(self.stops.max())

    @cached_property
    def stretch(self) -> Callable[[int], Stretch]:
        return lru_cache(128)(self._stretch)

    def has(self, position: int) -> bool:
        return 0 <= position < len(self.starts) and bool(self.stops[position] > self.starts[position])

    def nearest_first(self, time: float) -> Ints:
        middles = (self.starts + self.stops)[self.positions] / 2
        return self.positions[np.argsort(np.abs(middles - time * self.fs), kind="stable")]

    def holding(self, time: float) -> Ints:
        """No position while the needle moved, or the scan was held."""
        # Compared in seconds, since `start / fs * fs` can fall short of `start`.
        return np.flatnonzero((self.starts / self.fs <= time) & (time < self.stops / self.fs))

    def analysed_at(self, time: float) -> int:
        if not len(found := self.holding(time)):
            raise RtscanError(f"No window holds {time:.4f} s, so it was not analysed: choose a time in one.")
        return int(found[0])

    def within(self, start: int, stop: int) -> Ints:
        """The positions whose windows reach into those samples."""
        return self.positions[(self.starts[self.positions] < stop) & (self.stops[self.positions] > start)]

    def window(self, position: int) -> Window:
        stretch = self.stretch(position)
        samples = stretch.wide[self.length : len(stretch.wide) - self.length]
        return Window(position, float(self.depth_mm[position]), int(self.starts[position]), samples)

    def samples(self, start: int, stop: int) -> Floats:
        """As float32, with NaN for what is no EMG."""
        samples = self.read(start, stop)
        return np.where(np.abs(samples) < _LARGEST, samples, np.nan).astype(np.float32)

    def _stretch(self, position: int) -> Stretch:
        start, stop = int(self.starts[position]), int(self.stops[position])
        wide = mended(self.samples(start - self.length, stop + self.length))
        band, edge = self.band.of(wide), min(self.band.reach, (stop - start - 1) // 2)
        before, after = (0 if joined else edge for joined in (start in self.stops, stop in self.starts))
        inside = slice(self.length + before, len(wide) - self.length - after)
        spread = max(noise_level(band[inside]), _LEAST_SPREAD * float(np.abs(band[inside]).max()), 1e-18)
        return Stretch(start - self.length, wide, band, inside, spread)
