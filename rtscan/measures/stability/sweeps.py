"""Single discharges in the band that shows the nearest fibres, and the noise that they lie in."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from rtscan.arrays import Floats
from rtscan.signal.alignment import cut

_RATE = 20_000  # Hz, whatever the amplifier's
_LOW_HZ, _HIGH_HZ = 500.0, 5000.0
_RIM_S = 0.004  # of a sweep, where the filter wraps round and nothing is sought
_OFTEN = 80
"""The percentile of the envelopes: a spike shows in it if over a fifth of the discharges have it."""
_SELDOM, _GONE, _STEADY, _LEAST_MAIN = 10, 0.4, 0.6, 0.2
"""A low percentile of the envelopes; shares of a spike's median, below which it blocks there and above
which it does not; and of the largest spike, the least that can stand in for it."""
_NOISE_S, _NOISES = 0.007, 6
_SPARE = 4  # samples that interpolation reads beyond a segment


class Sweeps:
    def __init__(self, runs: Sequence[Floats], fs: float) -> None:
        raw = np.concatenate(runs).astype(np.float64)
        self.scale = float(np.abs(raw).max())
        length = fft.next_fast_len(raw.shape[1])
        count = fft.next_fast_len(round(length * _RATE / fs))
        self.rate = fs * count / length
        hertz = fft.rfftfreq(length, 1 / fs)[: count // 2]
        # Gentle, since a steep filter would ring, and its ringing pass for spikes.
        gain = hertz**2 / (hertz**2 + _LOW_HZ**2) / np.sqrt(1 + (hertz / _HIGH_HZ) ** 8) * 2 * count / length
        padded = np.pad((raw / self.scale).astype(np.float32), ((0, 0), (0, length - raw.shape[1])), "edge")
        analytic = fft.ifft(fft.rfft(padded)[:, : len(hertz)] * gain.astype(np.float32), count)
        self.rows: Floats = np.ascontiguousarray(analytic.real)
        """In units of `scale`."""
        self.runs = np.repeat(np.arange(len(runs)), list(map(len, runs)))
        envelopes, rim = np.sort(np.abs(analytic), axis=0), self.samples(_RIM_S)
        self.inner = slice(rim, round(raw.shape[1] * self.rate / fs) - rim)
        self.envelope: Floats = envelopes[_OFTEN * (len(raw) - 1) // 100]
        self.main = rim + _main(envelopes[:, self.inner])
        width = self.samples(_NOISE_S)
        firsts = np.arange(rim, self.inner.stop - width, width)
        loudness = [self.envelope[first : first + width].mean() for first in firsts]
        self._quiet = firsts[np.argsort(loudness, kind="stable")[:_NOISES]] + width // 2

    def samples(self, seconds: float) -> int:
        return round(seconds * float(self.rate))

    def about(self, middle: int, half: int) -> Floats:
        return self.rows[:, middle - half : middle + half + 1]

    def noises(self, half: int) -> list[Floats]:
        """The same discharges where they have no spike. Measured as a spike is, they say what noise adds."""
        return [self.about(middle, half) for middle in self._quiet.tolist()]

    def usual(self, segments: Floats) -> Floats:
        """For each discharge, the median of its run."""
        medians = [np.median(segments[self.runs == run], axis=0) for run in range(self.runs[-1] + 1)]
        return np.asarray(np.array(medians)[self.runs])


def _main(envelopes: Floats) -> int:
    """The largest spike, unless that blocks and another does not. The envelopes are sorted at each time."""
    usual, low = envelopes[len(envelopes) // 2], envelopes[_SELDOM * len(envelopes) // 100]
    top, other = int(usual.argmax()), int(low.argmax())
    steady = low[other] > max(_STEADY * usual[other], _LEAST_MAIN * usual[top])
    return other if steady and low[top] < _GONE * usual[top] else top


def placed(segments: Floats, templates: Floats) -> tuple[Floats, Floats, Floats]:
    """Slide each template along its segment: the best lag from the middle, the gain, and what lies there."""
    width = templates.shape[-1]
    templates = np.broadcast_to(templates, (len(segments), width))
    products = np.einsum("nlw,nw->nl", sliding_window_view(segments, width, axis=1), templates)
    rows, tops = np.arange(len(segments)), 1 + products[:, 1:-1].argmax(1)
    left, top, right = (products[rows, tops + side] for side in (-1, 0, 1))
    starts = tops + np.clip(0.5 * (right - left) / np.maximum(2 * top - left - right, 1e-30), -0.5, 0.5)
    spared = np.pad(segments.astype(np.float32), ((0, 0), (_SPARE, _SPARE)), "edge")
    there = cut(spared.ravel(), rows * spared.shape[1] + _SPARE + starts, width)
    gains = (there * templates).sum(1) / (np.square(templates).sum(1) + 1e-30)
    return starts - (products.shape[1] - 1) / 2, gains, there
