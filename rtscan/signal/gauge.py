"""How hard the muscle works and how clean its signal is. Nothing here depends on gain or polarity.

Activity is the share of the time in which the signal above 600 Hz stands three times higher than in its
quietest moments. An interference pattern has no quiet moments, so it is told by its spectrum and counts as 1.
"""

from dataclasses import dataclass

import numpy as np

from rtscan.arrays import Floats
from rtscan.model import Flag
from rtscan.signal.baseline import noise, stretch_levels
from rtscan.signal.filters import band_pass
from rtscan.signal.hum import find_hum
from rtscan.signal.quality import Inspector, mended

TOO_LOW, TOO_HIGH = 0.05, 0.8
"""Activities between these decompose well; `benchmarks/console.py gauge` shows it."""

SHORTEST_S = 0.5
_BANDS = ((600.0, 3000.0, 0.003), (1000.0, 4000.0, 0.002))
"""Corners in Hz, and the stretch in s. Potentials are briefer in the second, which so fills up later."""
_QUIETEST = 0.02
_ABOVE_QUIET = 3.0
_EVEN = 0.4
"""The median stretch over the loudest twentieth: 0.8 in noise, under 0.3 while potentials stand apart."""
_COLOURED = 10.0
_COMPARED = ((250.0, 650.0), (1350.0, 1750.0))
_LOUD_HUM = 1.0
"""Times the noise."""


@dataclass(frozen=True)
class Reading:
    activity: float
    flags: Flag


@dataclass(frozen=True)
class Baseline:
    """RMS amplitudes in the signal's own unit."""

    noise: float
    hum: float
    mains_hz: int

    @property
    def hums(self) -> bool:
        return self.hum > _LOUD_HUM * self.noise


def read_gauge(samples: Floats, fs: float) -> Reading:
    """Activity is the share of the time that potentials fill: 0 at rest, 1 in an interference pattern."""
    samples = samples.astype(np.float32, copy=False)
    flags = Inspector(fs).flags(samples)
    known = samples[np.isfinite(samples)]
    if Flag.FLAT in flags or len(known) < SHORTEST_S * fs / 2:
        return Reading(0.0, flags)
    if Flag.BUSY in flags or _is_solid(known, fs):
        return Reading(1.0, flags)  # no quiet stretch is left to compare with
    return Reading(max(_filled(known, fs, *band) for band in _BANDS), flags)


def read_baseline(samples: Floats, fs: float) -> Baseline | None:
    """None where too little of the signal is there to judge."""
    finite = np.isfinite(samples)
    if len(samples) < SHORTEST_S * fs or finite.mean() < 0.95:
        return None
    whole = mended(samples).astype(np.float64)
    hum = find_hum(whole, fs)
    return Baseline(noise(whole - hum.waveform, fs), hum.rms, 10 * round(hum.hertz / 10))


def _is_solid(samples: Floats, fs: float) -> bool:
    """As even as noise, but with the falling spectrum of muscle."""
    levels = stretch_levels(band_pass(samples, fs, 250.0, 3000.0), fs, 0.004)
    if np.median(levels) < _EVEN * np.quantile(levels, 0.95):
        return False
    power = np.abs(np.fft.rfft((samples - samples.mean()) * np.hanning(len(samples)))) ** 2
    hertz = np.fft.rfftfreq(len(samples), 1 / fs)
    # Hum does not move the median over frequency, nor a lone unit that over time.
    low, high = (np.median(power[(hertz > start) & (hertz < stop)]) for start, stop in _COMPARED)
    slow, fast = (np.median(band_pass(samples, fs, *band) ** 2) for band in _COMPARED)
    return bool(low > _COLOURED * high and slow > _COLOURED * fast)


def _filled(samples: Floats, fs: float, low: float, high: float, stretch_s: float) -> float:
    low = min(low, fs / 6)
    # A stretch must span as many independent samples in a band that the rate cuts short.
    stretch_s *= max(1.0, 0.6 * (high - low) / (fs / 2 - low))
    levels = stretch_levels(band_pass(samples, fs, low, high), fs, stretch_s)
    # Clipped or frozen stretches are quieter than any baseline.
    live = levels[levels > 1e-3 * np.median(levels)]
    return float(np.mean(live > _ABOVE_QUIET * np.quantile(live, _QUIETEST))) if len(live) else 0.0
