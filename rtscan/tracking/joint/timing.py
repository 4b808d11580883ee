"""Align a unit's traces in time, on all contacts at once.

The traces of one position share one time origin. So a shift between two positions shows on every contact,
and most truly on one that lies far from the unit, where little else changes. Where one contact's stretch
adjoins the next one's, the end of the scan is tied to its start, and no drift can build up between them.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse
from scipy.sparse.linalg import spsolve

from rtscan.arrays import Floats, Ints, kernel
from rtscan.signal.filters import moving_mean

_SPAN_S, _BINS, _POINTS = 0.0128, 96, 128
_BANDS = ((300, 1000, 1.0), (800, 2500, 2.0), (2000, 5000, 4.0))
"""From and to, in Hz; and the weight, since a wider band has more to say in the same time."""
_GAPS = (1, 3, 9, 27)  # traces of one contact
_NEIGHBOURS, _ADJOINING_MM = 3, 0.3  # sites of other contacts
_SEAM_WEIGHT = 5.0  # few pairs cross a seam, and the errors of the many along a contact are not independent
_ROUNDS = 3
_BLUR, _OUT_OF_NOISE = 2, 3.0  # points on either side; noise powers
_FIRST_ERROR_S = 1e-3


def joint_delays(
    waveforms: Mapping[tuple[int, int], Floats], positions: Ints, depths: Floats, fs: float
) -> Floats:
    """How late each of the positions' traces are, in seconds.

    `waveforms` are by position and contact, and so are the `depths`.
    """
    at, contacts = np.array(list(waveforms)).T
    rows = np.asarray(positions.searchsorted(at))
    hertz, spectra = _spectra(np.array(list(waveforms.values())), fs)
    a, b = _pairs(rows, contacts, depths[at, contacts])
    late, turning = np.zeros(len(positions)), (2j * np.pi * hertz).astype(np.complex64)
    for _ in range(_ROUNDS):
        aligned = spectra * np.exp(turning * late[rows, None].astype(np.float32))
        terms = np.zeros((2, len(a)))
        for low, high, weight in _BANDS:
            rise = (hertz / low) ** 3
            band = aligned * (rise / np.sqrt((1 + rise**2) * (1 + (hertz / high) ** 8))).astype(np.float32)
            analytic, slope = fft.ifft(band, _POINTS), fft.ifft(band * turning, _POINTS)
            # The lower quartile of the power of noise is 1 / 3.5 of its mean.
            noises = 3.5 * np.quantile(np.abs(analytic[:, _POINTS // 10 : -_POINTS // 10]) ** 2, 0.25, axis=1)
            terms += weight * _terms(analytic, slope, noises.astype(np.float64) + 1e-30, a, b)
        pull, stiffness = terms * np.where(contacts[a] == contacts[b], 1, _SEAM_WEIGHT)
        late -= _settled(rows[a], rows[b], pull, stiffness, len(late))
    return np.asarray(late - np.average(late[rows], weights=np.square(np.abs(spectra)).sum(1) + 1e-30))


def _spectra(waveforms: Floats, fs: float) -> tuple[Floats, NDArray[Any]]:
    length = min(round(_SPAN_S * fs), waveforms.shape[1])
    middle, index = waveforms[:, (waveforms.shape[1] - length) // 2 :][:, :length], np.arange(length)
    fade = np.minimum(np.minimum(index, index[::-1]) / (0.1 * length), 1).astype(np.float32)
    spectra = fft.rfft((middle - middle.mean(1, keepdims=True)) * fade)[:, :_BINS]
    return np.arange(spectra.shape[1]) * fs / length, spectra


def _pairs(rows: Ints, contacts: Ints, depths: Floats) -> tuple[Ints, Ints]:
    """The traces to hold against each other."""
    along, down = np.lexsort((rows, contacts)), np.argsort(-depths, kind="stable")
    a, b = np.concatenate([(along[:-gap], along[gap:]) for gap in _GAPS], axis=1)
    c, d = np.concatenate([(down[:-gap], down[gap:]) for gap in range(1, _NEIGHBOURS + 1)], axis=1)
    same = contacts[a] == contacts[b]
    adjoining = (contacts[c] != contacts[d]) & (depths[c] - depths[d] < _ADJOINING_MM)
    return np.append(a[same], c[adjoining]), np.append(b[same], d[adjoining])


@kernel
def _terms(analytic: NDArray[Any], slope: NDArray[Any], noises: Floats, a: Ints, b: Ints) -> Floats:
    """One band's pull and stiffness for each pair. An instant counts less the more it has changed."""
    terms = np.zeros((2, len(a)))
    change, size = np.empty(_POINTS, np.float32), np.empty(_POINTS, np.float32)
    for pair in range(len(a)):
        one, other, noise = analytic[a[pair]], analytic[b[pair]], noises[a[pair]] + noises[b[pair]]
        for i in range(_POINTS):
            step, both = other[i] - one[i], other[i] + one[i]
            change[i], size[i] = step.real**2 + step.imag**2, both.real**2 + both.imag**2
        changes, sizes = moving_mean(change, _BLUR), moving_mean(size, _BLUR)
        for i in range(_POINTS):
            if sizes[i] > _OUT_OF_NOISE * noise:
                weight = (1 - _OUT_OF_NOISE * noise / sizes[i]) / (changes[i] + noise)
                lean = (slope[a[pair], i] + slope[b[pair], i]) / 2
                terms[0, pair] += weight * ((other[i] - one[i]) * lean.conjugate()).real
                terms[1, pair] += weight * (lean.real**2 + lean.imag**2)
    return terms


def _settled(a: Ints, b: Ints, pull: Floats, stiffness: Floats, count: int) -> Floats:
    """The shifts that best meet every pair's. The solver is sparse, and its bits do not depend on threads."""
    rows, columns = np.concatenate([a, b, a, b]), np.concatenate([a, b, b, a])
    springs = sparse.csc_matrix(
        (np.concatenate([stiffness] * 2 + [-stiffness] * 2), (rows, columns)), (count, count)
    )
    forces = np.bincount(b, pull, count) - np.bincount(a, pull, count)
    return np.atleast_1d(spsolve(springs + sparse.identity(count, format="csc") / _FIRST_ERROR_S**2, forces))
