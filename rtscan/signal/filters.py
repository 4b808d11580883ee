"""Butterworth and running filters. scipy.signal takes longer to import than a scan to analyse."""

from functools import cache

import numpy as np

from rtscan.arrays import Floats, kernel

_DAMPINGS = (np.cos(np.pi / 8), np.cos(3 * np.pi / 8))  # the two pole pairs of order 4
_HIGHEST_CORNER = 0.45  # of the sampling rate


def band_pass(samples: Floats, fs: float, low: float, high: float, *, zero_phase: bool = True) -> Floats:
    """Order 4 at each corner along the last axis, as float32; for zero phase, forwards and then backwards.

    An upper corner that the sampling rate cannot hold is left out. The samples must be finite.
    """
    rows = np.ascontiguousarray(np.atleast_2d(samples), np.float32)
    mirrored = min(rows.shape[1] - 1, round(fs / low))
    return _filter_rows(rows, _sections(fs, low, high), mirrored, zero_phase).reshape(samples.shape)


@cache
def _sections(fs: float, low: float, high: float) -> Floats:
    """Rows of g, b, a, c for g (1 + b/z + 1/z²) / (1 + a/z + c/z²), by the bilinear transform."""
    rows = []
    for corner, sign in ((low, -1), (high, 1)):
        for damping in _DAMPINGS:
            if corner > _HIGHEST_CORNER * fs:
                rows.append(np.array([1.0, 0, 0, 1]))  # its zeros cancel its poles
                continue
            angle = 2 * np.pi * corner / fs
            cosine, loss = np.cos(angle), np.sin(angle) * damping
            gain = (1 - sign * cosine) / 2
            rows.append(np.array([gain, 2 * sign * (1 + loss), -2 * cosine, 1 - loss]) / (1 + loss))
    return np.array(rows)


@kernel
def _filter_rows(rows: Floats, sections: Floats, mirrored: int, zero_phase: bool) -> Floats:
    count, length = rows.shape
    filtered = np.empty((count, length), np.float32)
    work = np.empty(length + 2 * max(mirrored, 0))
    for row in range(count if length else 0):
        level = 0.0
        for n in range(length):
            level += rows[row, n]
        level /= length  # removed first, so that an offset does not ring
        for n in range(length):
            work[mirrored + n] = rows[row, n] - level
        for n in range(1, mirrored + 1):
            work[mirrored - n] = work[mirrored + n]
            work[mirrored + length - 1 + n] = work[mirrored + length - 1 - n]
        _filter_in_place(work, sections, 0, len(work), 1)
        if zero_phase:
            _filter_in_place(work, sections, len(work) - 1, mirrored - 1, -1)
        for n in range(length):
            filtered[row, n] = work[mirrored + n]
    return filtered


@kernel
def _filter_in_place(work: Floats, sections: Floats, first: int, end: int, step: int) -> None:
    # The four sections share one loop, everything in registers, so that their delays overlap.
    gain = sections[0, 0] * sections[1, 0] * sections[2, 0] * sections[3, 0]
    pb, pa, pc = sections[0, 1], sections[0, 2], sections[0, 3]
    qb, qa, qc = sections[1, 1], sections[1, 2], sections[1, 3]
    rb, ra, rc = sections[2, 1], sections[2, 2], sections[2, 3]
    sb, sa, sc = sections[3, 1], sections[3, 2], sections[3, 3]
    x1 = x2 = p1 = p2 = q1 = q2 = r1 = r2 = s1 = s2 = 0.0
    for n in range(first, end, step):
        x = work[np.uint64(n)]
        p = (x + pb * x1 + x2 - pc * p2) - pa * p1
        q = (p + qb * p1 + p2 - qc * q2) - qa * q1
        r = (q + rb * q1 + q2 - rc * r2) - ra * r1
        s = (r + sb * r1 + r2 - sc * s2) - sa * s1
        x1, x2, p1, p2, q1, q2, r1, r2, s1, s2 = x, x1, p, p1, q, q1, r, r1, s, s1
        work[np.uint64(n)] = gain * s


def median_of_three(values: Floats) -> Floats:
    """So that one odd trace neither makes nor breaks a stretch."""
    padded = np.pad(values, 1, "reflect" if len(values) > 1 else "edge")
    return np.asarray(np.median([padded[:-2], padded[1:-1], padded[2:]], axis=0))


@kernel
def moving_mean(values: Floats, reach: int) -> Floats:
    count = len(values)
    sums, total = np.zeros(count + 1), 0.0
    for i in range(count):
        total += values[i]
        sums[i + 1] = total
    means = np.empty(count, np.float32)
    for i in range(count):
        first, end = np.uint64(max(i - reach, 0)), np.uint64(min(i + reach + 1, count))
        means[i] = np.float32(sums[end] - sums[first]) / np.float32(end - first)
    return means
