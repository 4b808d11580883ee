"""Mains hum: the lines at 50 or 60 Hz and their harmonics that stand out of a signal's spectrum.

In a window as short as 200 ms, taking the hum out can change a potential's amplitude by a tenth.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats, Ints, kernel
from rtscan.signal.filters import moving_mean

MAINS_HZ = (50.0, 60.0)
_CANDIDATES_HZ = np.add.outer(MAINS_HZ, np.linspace(-0.5, 0.5, 51)).ravel()
_ORDERS = np.arange(1, 25)  # a rectifier's pulses reach this far
_SEARCH_RATE = 3900  # Hz: enough for those harmonics, and quick
_SHORTEST_S = 0.12
_BESIDE_HZ, _LEAST_BESIDE_HZ = 20, 6
_LOBE = 2.5  # half the width of a line, in cycles over the signal
_STANDING_OUT = 1.5
_WANDER_S = 0.03
_CLIPPED = 3.0  # median absolute values


class Hum(NamedTuple):
    hertz: float
    rms: float
    waveform: Floats
    """As long as the signal; subtract it to remove the hum."""


class Lines(NamedTuple):
    """A hum in a few numbers."""

    hertz: float
    phasors: dict[int, complex]
    """By the harmonic's order."""

    @property
    def rms(self) -> float:
        return math.hypot(*map(abs, self.phasors.values())) / math.sqrt(2)

    def waveform(self, count: int, fs: float) -> Floats:
        waveform = np.zeros(count)
        for order, phasor in self.phasors.items():
            _add_line(phasor, self.hertz * order / fs, waveform)
        return waveform


def find_hum(samples: Floats, fs: float) -> Hum:
    """Takes finite samples."""
    lines = _lines(samples, fs)
    return Hum(lines.hertz, lines.rms, lines.waveform(len(samples), fs).astype(samples.dtype))


def hum_under_potentials(samples: Floats, fs: float) -> Lines:
    """Large potentials would hide the lines, so they are clipped: first with the hum, then without it."""
    lines = Lines(MAINS_HZ[0], {})
    for _ in range(2):
        hum = lines.waveform(len(samples), fs)
        rest = (samples - hum).astype(np.float32)
        rest -= moving_mean(rest, round(_WANDER_S * fs))
        bound = _CLIPPED * np.median(np.abs(rest[::7]))
        lines = _lines(hum + rest.clip(-bound, bound), fs)
        if not lines.phasors:
            break
    return lines


def _lines(samples: Floats, fs: float) -> Lines:
    """In under 0.12 s, no line can be told from its surroundings."""
    if len(samples) < _SHORTEST_S * fs:
        return Lines(MAINS_HZ[0], {})
    block = max(1, int(fs / _SEARCH_RATE))
    coarse = np.einsum("ij->i", samples[: len(samples) // block * block].reshape(-1, block), dtype=float)
    tapered = (coarse - coarse.mean()) * _taper(len(coarse))
    hertz, orders = _standing_lines(tapered, fs / block)
    return Lines(hertz, {order: _phasor(tapered, block, hertz * order / fs) for order in orders.tolist()})


@kernel
def _phasor(tapered: Floats, block: int, cycles_per_sample: float) -> complex:
    """Measure one line in the sums over blocks."""
    angle = 2 * np.pi * cycles_per_sample
    turn = complex(math.cos(angle), math.sin(angle))
    response, block_turn = 0j, 1 + 0j  # summing a block scales and delays the line
    for _ in range(block):
        response, block_turn = response + block_turn, block_turn * turn
    line, phase = 0j, 1 + 0j
    for value in tapered:
        line, phase = line + value * phase.conjugate(), phase * block_turn
    return line / response


@kernel
def _add_line(phasor: complex, cycles_per_sample: float, waveform: Floats) -> None:
    angle = 2 * np.pi * cycles_per_sample
    turn = complex(math.cos(angle), math.sin(angle))
    for i in range(len(waveform)):
        waveform[i] += phasor.real
        phasor *= turn


def _standing_lines(tapered: Floats, rate: float) -> tuple[float, Ints]:
    """The mains frequency, and the orders of its harmonics that stand out."""
    size = 1 << (3 * len(tapered)).bit_length()
    amplitude, per_hertz = np.abs(np.fft.rfft(tapered, size)), size / rate
    bins = np.rint(np.outer(_CANDIDATES_HZ, _ORDERS) * per_hertz).astype(int)
    best = int(np.square(amplitude[bins]).sum(1).argmax())
    lines, lobe_hz = bins[best], _LOBE * rate / len(tapered)
    farthest_hz = max(_BESIDE_HZ, lobe_hz + _LEAST_BESIDE_HZ)
    aside = np.arange(round(lobe_hz * per_hertz), round(farthest_hz * per_hertz))
    # Regular firing makes lines too, but a whole comb of them.
    beside = amplitude[lines[:, None] + np.append(-aside, aside)].max(1)
    standing = amplitude[lines] > _STANDING_OUT * beside
    if not standing.any():
        return float(_CANDIDATES_HZ[best]), _ORDERS[:0]
    strongest = int((amplitude[lines] * standing).argmax())
    return _summit(amplitude, lines[strongest]) / per_hertz / _ORDERS[strongest], _ORDERS[standing]


def _summit(amplitude: Floats, near: int) -> float:
    """Between the bins: a tenth of a hertz off, a tenth of the hum would be left."""
    top = near - 2 + int(amplitude[near - 2 : near + 3].argmax())
    left, middle, right = amplitude[top - 1 : top + 2].tolist()
    curve = 2 * middle - left - right
    return top + (min(max(0.5 * (right - left) / curve, -0.5), 0.5) if curve > 0 else 0.0)


@lru_cache(maxsize=4)
def _taper(length: int) -> Floats:
    """Scaled so that a line's Fourier sum is its amplitude."""
    taper = np.hanning(length)
    return np.asarray(2 * taper / taper.sum())
