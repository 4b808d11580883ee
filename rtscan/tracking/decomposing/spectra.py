"""Potentials as spectra in six overlapping bands, each with the power of its error there.

Low bands show the whole unit and outlast a slip, but are noisy; high ones show the nearest fibres, and change
with every step. Nothing here depends on gain or polarity.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from rtscan.arrays import Floats, Ints, kernel
from rtscan.tracking.grid import RATE

PADDED, BINS = 256, 108
_HERTZ = np.fft.rfftfreq(PADDED, 1 / RATE)[:BINS].astype(np.float32)
_EDGES = ((1, 10), (5, 21), (13, 39), (29, 61), (51, 83), (75, 107))
"""Each band's first and last bin. They are centred on 0.2, 0.5, 1, 1.8, 2.6 and 3.6 kHz."""
_BANDS = np.array(
    [np.sin(np.pi * np.clip((np.arange(BINS) - low) / (high - low), 0, 1)) for low, high in _EDGES],
    np.float32,
)
_SQUARED = np.square(_BANDS)
_SHARES = _SQUARED / (_SQUARED.sum(0) + 1e-6)
_TELLING = np.array([0.7, 1, 1, 1, 0.8, 0.6], np.float32)  # for a lag
_CHANGING = np.array([0.25, 0.5, 1, 1.5, 2, 2], np.float32)  # with a move, beside the middle bands
_MIDDLE_BANDS = (2, 3)
_AGEING = 0.002  # the share of power that a position changes unnoticed
_LASTING = 3  # a change, unlike noise, does not average out
_WIDEST, _MOMENTS = 32, slice(3, 23)  # bins of a band, which give as many moments, 0.8 ms apart
_LAGS = 2 * PADDED


class Spectra(NamedTuple):
    values: Floats
    """Potentials × bins, complex."""
    errors: Floats
    """Potentials × bands."""

    def take(self, rows: Ints | slice) -> "Spectra":
        return Spectra(self.values[rows], self.errors[rows])

    def delayed(self, seconds: Floats) -> "Spectra":
        return Spectra(np.asarray(self.values * turns_for(seconds)), self.errors)

    def whitened(self) -> Floats:
        """Each band brought to one power, or to less where it is mostly error."""
        powers = band_powers(self.values) + self.errors
        gains = _TELLING * np.maximum(1 - 1.5 * self.errors / powers, 0.02) / powers
        return np.asarray(self.values * np.sqrt(np.einsum("nb,bf->nf", gains, _SQUARED)))

    def as_the_first(self, delays_s: Floats) -> "Spectra":
        """One potential: the first, with the error that the others, once delayed, can average away."""
        return Spectra(*_blended(self.values, self.errors, delays_s))


@kernel
def _blended(values: Floats, errors: Floats, delays_s: Floats) -> tuple[NDArray[Any], Floats]:
    bands = len(_BANDS)
    moved, powers = np.empty_like(values), np.zeros((len(values), bands))
    for row in range(len(values)):
        step, turn = np.exp(-2j * np.pi * _HERTZ[1] * delays_s[row]), 1 + 0j
        for k in range(BINS):
            moved[row, k], turn = values[row, k] * turn, turn * step
            # The first row holds its own power, and the others that of their difference from it.
            apart = moved[row, k] - (moved[0, k] if row else 0)
            for band in range(bands):
                powers[row, band] += (apart.real**2 + apart.imag**2) * _SQUARED[band, k]
    weights, total = np.empty_like(powers), np.zeros(bands)
    for row in range(len(values)):
        changed = whole = 0.0
        for band in _MIDDLE_BANDS:
            changed += powers[row, band] - errors[row, band] - errors[0, band]
            whole += powers[0, band] + errors[0, band]
        change = max(changed, 0) / whole + _AGEING * row if row else 0.0
        for band in range(bands):
            lasting = _LASTING * change * _CHANGING[band] * (powers[0, band] + errors[0, band])
            weights[row, band] = 1 / (errors[row, band] + lasting)
            total[band] += weights[row, band]
    mean, error = np.zeros((1, BINS), np.complex64), np.empty((1, bands), np.float32)
    for band in range(bands):
        error[0, band] = 1 / total[band]
        for row in range(len(values)):
            for k in range(BINS):
                mean[0, k] += moved[row, k] * (weights[row, band] / total[band] * _SHARES[band, k])
    return mean, error


def turns_for(seconds: Floats) -> NDArray[Any]:
    """What a spectrum is multiplied by, to delay its potential: a row for each delay."""
    angles = np.float32(-2 * np.pi) * np.outer(seconds.astype(np.float32), _HERTZ)
    turns = np.empty(angles.shape, np.complex64)
    turns.real, turns.imag = np.cos(angles), np.sin(angles)
    return turns


def band_powers(spectra: NDArray[Any]) -> Floats:
    return _in_bands(np.square(spectra.real) + np.square(spectra.imag))


def _in_bands(values: Floats) -> Floats:
    return np.asarray(np.einsum("...f,bf->...b", values, _SQUARED))


def best_lags(early: Spectra, late: Spectra, a: Ints, b: Ints) -> Floats:
    """The seconds by which each of `late[b]` lies later than its partner in `early[a]`."""
    return lags_of(early.whitened().conj()[a] * late.whitened()[b])


def lags_of(cross_spectra: Floats) -> Floats:
    """In seconds, where each one's correlation is highest."""
    products = fft.irfft(cross_spectra, _LAGS)
    tops, rows = products.argmax(1), np.arange(len(products))
    left, top, right = (products[rows, (tops + side) % _LAGS] for side in (-1, 0, 1))
    tops = tops + 0.5 * (right - left) / np.maximum(2 * top - left - right, 1e-20)
    return np.asarray(((tops + _LAGS // 2) % _LAGS - _LAGS // 2) * PADDED / _LAGS / RATE)


def band_cues(a: Spectra, b: Spectra) -> Floats:
    """For pairs in line, in each band: how unlike, the ratio of sizes, and how clear of the error."""
    one, other = band_powers(a.values) + a.errors / 100, band_powers(b.values) + b.errors / 100
    alike = _in_bands((a.values * b.values.conj()).real) / np.sqrt(one) / np.sqrt(other)
    columns = [np.maximum(1 - alike, 0) + 1e-3, other / one, a.errors / one + b.errors / other]
    return np.asarray(np.log(np.hstack(columns)))


def moment_cues(a: Spectra, b: Spectra) -> Floats:
    """Pairs × moments × cues: in each band, both sizes, their difference, and how their phases agree."""
    errors = np.sqrt((a.errors + b.errors) * _WIDEST)[:, :, None]
    one, other = (_moments(side.values) / errors for side in (a, b))
    product = one * other.conj()
    first, second = (np.square(side.real) + np.square(side.imag) for side in (one, other))
    both = first + second + np.float32(1 / _WIDEST)
    sizes = [first, second, np.maximum(first + second - 2 * product.real, 0)]
    cues = [*(np.log(1 + _WIDEST * size) for size in sizes), product.real / both, product.imag / both]
    return np.concatenate(cues, axis=1).transpose(0, 2, 1)


def _moments(spectra: Floats) -> Floats:
    bands = np.zeros((len(spectra), len(_EDGES), _WIDEST), np.complex64)
    for band, (low, high) in enumerate(_EDGES):
        bands[:, band, : high - low] = spectra[:, low:high] * _BANDS[band, low:high]
    return np.asarray(fft.ifft(bands, norm="forward")[:, :, _MOMENTS])
