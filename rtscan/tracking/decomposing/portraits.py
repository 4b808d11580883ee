"""What a unit is known by: its potential in one window alone, in a fast and a slow band.

A template remembers the windows before, so it cannot say whether it is still the same unit. The fast band
shows the nearest fibres and changes with every step; the slow one shows the whole unit and outlasts a slip.
"""

from collections.abc import Collection, Sequence

import numpy as np

from rtscan.arrays import Floats, Ints, kernel
from rtscan.tracking.decomposing.band import USUAL_CORNER, Spectrum, gain
from rtscan.tracking.decomposing.discovery import best_lag
from rtscan.tracking.decomposing.spectra import BINS, PADDED, Spectra, band_powers
from rtscan.tracking.decomposing.wideband import Separation
from rtscan.tracking.grid import PHASES, RATE, SMOOTHING, TICK_RATE, copy_into, correlate, energy, outline
from rtscan.tracking.tracks import Sighting

FAST, SLOW = 144, 48
"""The samples of a portrait: those of the fast band, then those of the slow one."""
_THINNED = 4  # fast samples to a slow one
_AVERAGED = 208
_REACH = 52  # fast samples by which two portraits can be out of line
_HERTZ = np.fft.rfftfreq(PADDED, 1 / RATE)
_FAST_GAIN = gain(_HERTZ, USUAL_CORNER).astype(np.float32)
_SLOW_GAIN = (_HERTZ**2 / np.hypot(_HERTZ**2, 100**2) / np.hypot(1, (_HERTZ / 600) ** 3)).astype(np.float32)
_FADE = np.clip((_AVERAGED / 2 - np.abs(np.arange(_AVERAGED) - _AVERAGED // 2)) / 20, 0, 1).astype(np.float32)
LIKENESS = 8
"""The cues that `likeness` gives."""


def portray(
    spectrum: Spectrum, present: Collection[Sighting], wanted: Collection[Sighting], borrowed: bool = False
) -> None:
    """Give the `wanted` sightings their portraits, with the other units taken out of the signal."""
    if not wanted:
        return
    order = sorted(present, key=lambda s: -s.size)
    parts = Separation(spectrum.wide(), spectrum.rate, [s.times for s in order], _AVERAGED, borrowed)
    waveforms = np.array([parts.waveform(row) for row in range(len(order))])
    spectra = np.fft.rfft((waveforms - waveforms.mean(1, keepdims=True)) * _FADE, PADDED)
    middle, reach = _AVERAGED // 2, SLOW * _THINNED // 2
    fast = np.fft.irfft(spectra * _FAST_GAIN)[:, middle - FAST // 2 : middle + FAST // 2]
    slow = np.fft.irfft(spectra * _SLOW_GAIN)[:, middle - reach : middle + reach : _THINNED]
    portraits = np.hstack([fast, slow], dtype=np.float32)
    noises = SLOW * parts.residual_power() / np.array([len(s.times) for s in order])
    murks = np.log((noises + 1e-30) / (np.square(slow).sum(1) + 1e-30) + 1e-4)
    counts = np.array([len(s.times) for s in order])
    left = parts.leftovers(np.concatenate([s.times for s in order]))
    powers = band_powers(np.fft.rfft((left - left.mean(1, keepdims=True)) * _FADE, PADDED)[:, :BINS])
    # Few firings leave little, since the average takes its own noise along.
    errors = np.exp(np.add.reduceat(np.log(powers + 1e-20), counts.cumsum() - counts) / counts[:, None])
    errors = np.maximum(errors, np.median(powers, axis=0) / 2) / np.maximum(counts - 1, 0.5)[:, None]
    for row, sighting in enumerate(order):
        if sighting in wanted:
            sighting.portrait, sighting.murk = portraits[row].copy(), float(murks[row])
            sighting.spectrum = spectra[row, :BINS].astype(np.complex64)
            sighting.errors = errors[row].astype(np.float32) + np.float32(1e-20)


def sighted_spectra(sightings: Sequence[Sighting]) -> Spectra:
    return Spectra(np.array([s.spectrum for s in sightings]), np.array([s.errors for s in sightings]))


def compare(early: Sequence[Sighting], late: Sequence[Sighting]) -> Floats:
    """The `likeness` of each early sighting and the late one beside it."""
    rows = np.arange(len(early))
    a, b = (
        np.array([s.portrait for s in side], np.float32).reshape(-1, FAST + SLOW) for side in (early, late)
    )
    return likeness(a, b, rows, rows)


@kernel
def add_moved(total: Floats, portrait: Floats, delay_s: float, weight: float) -> None:
    for first, count, rate in ((0, FAST, RATE), (FAST, SLOW, RATE / _THINNED)):
        whole = int(np.floor(delay_s * rate))
        share = delay_s * rate - whole
        for i in range(max(whole + 1, 0), min(count + whole, count)):
            source = first + i - whole
            total[first + i] += weight * ((1 - share) * portrait[source] + share * portrait[source - 1])


@kernel
def likeness(early: Floats, late: Floats, a: Ints, b: Ints) -> Floats:
    """How unlike the portraits `early[a]` and `late[b]` are, as logs of one minus a correlation.

    The columns are both bands at the lag that suits both; each at its own best lag; the fast band's
    envelope; the log ratio of sizes in each band; and the seconds by which the late one lies later.
    """
    out = np.empty((len(a), LIKENESS), np.float32)
    padded, slow_padded = np.zeros(FAST + 2 * _REACH, np.float32), np.zeros(SLOW + 2 * _REACH, np.float32)
    fast, slow = np.empty(2 * _REACH, np.float32), np.empty(2 * _REACH // _THINNED + 3, np.float32)
    both, first = np.empty_like(fast), _REACH // _THINNED + 1
    for row in range(len(a)):
        one, other = early[a[row]], late[b[row]]
        copy_into(other[:FAST], padded[_REACH:])
        copy_into(other[FAST:], slow_padded[first:])
        correlate(padded, one[:FAST], fast)
        correlate(slow_padded, one[FAST:], slow)
        sizes = _size(one[:FAST]), _size(other[:FAST]), _size(one[FAST:]), _size(other[FAST:])
        for lag in range(len(fast)):
            fast[lag] /= np.float32(sizes[0] * sizes[1])
        for lag in range(len(slow)):
            slow[lag] /= np.float32(sizes[2] * sizes[3])
        best_slow = -1.0
        for lag in range(len(fast)):
            between = _between(slow, 1 + lag / _THINNED)
            both[lag], best_slow = fast[lag] + between, max(best_slow, between)
        tick, height = best_lag(both)
        in_slow = _between(slow, 1 + tick / PHASES / _THINNED)
        shifted = padded[(tick + PHASES // 2) // PHASES :][:FAST]
        envelope, other_envelope = outline(one[:FAST], SMOOTHING // 2), outline(shifted, SMOOTHING // 2)
        in_outline = 0.0
        for i in range(FAST):
            in_outline += envelope[i] * other_envelope[i]
        in_outline /= sizes[0] * sizes[1]
        for column, alike in enumerate((height - in_slow, in_slow, best_lag(fast)[1], best_slow, in_outline)):
            out[row, column] = np.log(max(1 - alike, 0) + 1e-3)
        out[row, 5], out[row, 6] = np.log(sizes[1] / sizes[0]), np.log(sizes[3] / sizes[2])
        out[row, 7] = (tick - _REACH * PHASES) / TICK_RATE
    return out


@kernel
def _size(samples: Floats) -> float:
    return float(np.sqrt(energy(samples))) + 1e-18


@kernel
def _between(values: Floats, at: float) -> float:
    """By the cubic through the four nearest values."""
    i = int(at)
    t, p, q, r, s = at - i, values[i - 1], values[i], values[i + 1], values[i + 2]
    return float(
        q + t * (r - p / 3 - q / 2 - s / 6 + t * ((p + r) / 2 - q + t * ((s - p) / 6 + (q - r) / 2)))
    )
