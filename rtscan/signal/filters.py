"""Zero-phase Butterworth filters. scipy.signal takes longer to import than a scan to analyse."""

from functools import cache

import numpy as np

from rtscan.arrays import Floats, kernel

_DAMPINGS = (np.cos(np.pi / 8), np.cos(3 * np.pi / 8))  # the two pole pairs of order 4
_HIGHEST_CORNER = 0.45  # of the sampling rate


def band_pass(samples: Floats, fs: float, low: float, high: float) -> Floats:
    """Order 4 at each corner, forwards and backwards along the last axis, as float32.

    An upper corner that the sampling rate cannot hold is left out. The samples must be finite.
    """
    rows = np.ascontiguousarray(np.atleast_2d(samples), np.float32)
    mirrored = min(rows.shape[1] - 1, round(fs / low))
    return _filter_both_ways(rows, _sections(fs, low, high), mirrored).reshape(samples.shape)


@cache
def _sections(fs: float, low: float, high: float) -> Floats:
    """Rows of b0, b1, b2, a1, a2, by the bilinear transform."""
    rows = []
    for corner, sign in ((low, -1), (high, 1)):
        for damping in _DAMPINGS:
            if corner > _HIGHEST_CORNER * fs:
                rows.append(np.array([1.0, 0, 0, 0, 0]))
                continue
            angle = 2 * np.pi * corner / fs
            cosine, loss = np.cos(angle), np.sin(angle) * damping
            gain = (1 - sign * cosine) / 2
            rows.append(np.array([gain, 2 * sign * gain, gain, -2 * cosine, 1 - loss]) / (1 + loss))
    return np.array(rows)


@kernel
def _filter_both_ways(rows: Floats, sections: Floats, mirrored: int) -> Floats:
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
        _filter_in_place(work, sections, 0, 1)
        _filter_in_place(work, sections, len(work) - 1, -1)
        for n in range(length):
            filtered[row, n] = work[mirrored + n]
    return filtered


@kernel
def _filter_in_place(work: Floats, sections: Floats, first: int, step: int) -> None:
    # The four sections share one loop, their states in registers, so that their delays overlap.
    p, q, r, s = sections[0], sections[1], sections[2], sections[3]
    p1 = p2 = q1 = q2 = r1 = r2 = s1 = s2 = 0.0
    for n in range(len(work)):
        x = work[first + n * step]
        y = p[0] * x + p1
        p1, p2 = p[1] * x + p2 - p[3] * y, p[2] * x - p[4] * y
        x = q[0] * y + q1
        q1, q2 = q[1] * y + q2 - q[3] * x, q[2] * y - q[4] * x
        y = r[0] * x + r1
        r1, r2 = r[1] * x + r2 - r[3] * y, r[2] * x - r[4] * y
        x = s[0] * y + s1
        s1, s2 = s[1] * y + s2 - s[3] * x, s[2] * y - s[4] * x
        work[first + n * step] = x
