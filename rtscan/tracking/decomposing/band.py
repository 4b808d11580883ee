"""The band in which potentials are told apart: sharp enough to part them, and free of the baseline.

Distant units make a background that falls steeply with frequency. The more of it there is above the
amplifier's hiss, the higher the band's corner lies. Jitter spoils the high frequencies first, so where
the potentials are unstable it lies lower.
"""

from bisect import bisect
from functools import cached_property, lru_cache

import numpy as np

from rtscan.arrays import Floats
from rtscan.tracking.grid import LENGTH, MARGIN, RATE

USUAL_CORNER = 600.0
"""In Hz, for a gentle contraction. Sizes are stated for this band, so that they compare along a scan."""
_LOWEST_CORNER, _HIGHEST_CORNER = 300.0, 2400.0
_BASELINE = 100.0
_BACKGROUND_HZ, _HISS_HZ = (500.0, 1000.0), (3000.0, 4000.0)
_BLOCK_S = 0.003
_BEARABLE_JIGGLE = 0.018
_BUSY_CORNER, _CROWDED = 1200.0, 125.0  # Hz; and Hz for each time that the peaks exceed the median
_SMOOTH = sorted(
    2**a * 3**b * 5**c * 7**d for a in range(1, 24) for b in range(5) for c in range(7) for d in range(2)
)
"""Sizes that transform quickly."""


def gain(hertz: Floats, corner: float) -> Floats:
    sharpness = np.log(max(corner / USUAL_CORNER, 1)) / np.log(_HIGHEST_CORNER / USUAL_CORNER)
    rise = (hertz / corner) ** (1.2 + 0.4 * sharpness)
    fall = (hertz / (3500 + 700 * sharpness)) ** 8
    return np.asarray(rise / np.sqrt((1 + rise**2) * (1 + fall)) * hertz / np.hypot(hertz, _BASELINE))


def usual_sizes(templates: Floats, corner: float) -> Floats:
    """The root energies that the templates would have in the usual band."""
    # Below 300 Hz a sharp band holds only what leaks from the templates' ends.
    hertz = np.maximum(np.fft.rfftfreq(LENGTH, 1 / RATE), 300)
    spectra = np.abs(np.fft.rfft(templates)) * (gain(hertz, USUAL_CORNER) / gain(hertz, corner))
    return np.asarray(np.sqrt(np.square(spectra).sum(1) * 2 / LENGTH) + 1e-30)


class Spectrum:
    """Finite samples, to be read at the tracker's rate."""

    def __init__(self, samples: Floats, fs: float) -> None:
        count = len(samples)
        before, self._after, self._hertz, self._roof = _plan(count, fs)
        # A smooth bridge from the last sample round to the first keeps the ends from ringing.
        bridge = 0.5 + 0.5 * np.cos(np.linspace(0, np.pi, before - count, dtype=np.float32))
        looped = np.concatenate([samples, samples[0] + (samples[-1] - samples[0]) * bridge])
        self._values = np.fft.rfft(looped)[: len(self._roof)] * self._roof
        self._kept = count * self._after // before
        self.rate = fs * self._after / before
        """Exact, and close to `RATE`."""

    def wide(self) -> Floats:
        return np.asarray(np.fft.irfft(self._values, self._after)[: self._kept], np.float32)

    def band(self, corner: float) -> Floats:
        """Between margins of zeros."""
        filtered = np.fft.irfft(self._values * gain(self._hertz, corner).astype(np.float32), self._after)
        band = np.zeros(self._kept + 2 * MARGIN, np.float32)
        band[MARGIN:-MARGIN] = filtered[: self._kept]
        return band

    def best_corner(self, jiggle: float) -> float:
        """`jiggle` is the share of the potentials' energy that changes from one firing to the next."""
        if self._hertz[-1] < _HISS_HZ[1]:
            return USUAL_CORNER
        corner = self._steady_corner / max(jiggle / _BEARABLE_JIGGLE, 1) ** 1.5
        return min(max(corner, _LOWEST_CORNER), _HIGHEST_CORNER)

    def crowding(self) -> float:
        """About 1 at 20 % of a healthy muscle's force: much background, and little that stands out of it.

        Either alone would blame the subject for a quiet amplifier, or for a needle between territories.
        """
        if (corner := self.best_corner(0.0)) < _BUSY_CORNER:
            return 0.0
        usual, high = np.percentile(np.abs(self.band(USUAL_CORNER)[MARGIN:-MARGIN]), [50, 99.5])
        return float(corner * usual / (_CROWDED * high + 1e-30))

    @cached_property
    def _steady_corner(self) -> float:
        background, hiss = self._quiet_density(*_BACKGROUND_HZ), self._quiet_density(*_HISS_HZ)
        # The corners that kept most of the simulated cores, from a monopolar needle to 15 % contraction.
        return float(220 * (background / hiss) ** 0.3) if hiss > 0 else USUAL_CORNER

    def _quiet_density(self, low: float, high: float) -> float:
        """The median over short blocks, which the large potentials do not reach."""
        part = self._values[slice(*np.searchsorted(self._hertz, [low, high]))]
        edges = np.minimum(np.arange(len(part)) + 0.5, np.arange(len(part), 0, -1) - 0.5)
        power = np.abs(np.fft.ifft(part * np.minimum(5 * edges / len(part), 1))) ** 2
        block = max(round(_BLOCK_S * (high - low)), 1)
        return float(np.median(power[: len(power) // block * block].reshape(-1, block).mean(1))) * len(part)


@lru_cache(maxsize=8)
def _plan(count: int, fs: float) -> tuple[int, int, Floats, Floats]:
    """Transform sizes, before and after, whose ratio is closest to that of the rates; and what both hold."""
    least = count + 0.02 * fs
    sizes = [size for size in _SMOOTH if least <= size <= 1.3 * least]
    before = min(sizes, key=lambda size: round(abs(_nearest(size * RATE / fs) / size * fs / RATE - 1), 4))
    after = _nearest(before * RATE / fs)
    hertz = (np.arange(min(before, after) // 2 + 1) * fs / before).astype(np.float32)
    roof = np.clip((hertz[-1] - hertz) / (0.15 * hertz[-1]), 0, 1) * (after / before)
    return before, after, hertz, roof


def _nearest(size: float) -> int:
    above = bisect(_SMOOTH, size)
    return int(min(_SMOOTH[above - 1 : above + 1], key=lambda smooth: abs(smooth - size)))
