"""Whether the muscle is at work, from the signal alone. Nothing here depends on gain or polarity.

The scanner asks between one step and the next, so this takes a millisecond and needs no compiled kernel.

A window is held against the five before it. It is a rest if it has a long silence, or under a quarter of
their spikes. It is a cough if its baseline surges for a quarter of a second. The first three windows are
never held, nor is one that follows windows with under four spikes a second. A flat signal is waited for like
a rest.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import median
from typing import Literal

import numpy as np

from rtscan.arrays import Floats

Wish = Literal["more", "less"]

_BAND_HZ = (250.0, 2500.0)
"""Above hum and wander, and low enough for the distant units that a step hardly changes."""
_SPIKE_S = 0.004  # crossings closer than this are phases of one potential
_FAINT, _CLEAR = 5.0, 10.0
"""Times the baseline. Only clear spikes are missed, and faint ones stand in for them, so a unit that fades
step by step is never taken for one that has stopped."""
_REMEMBERED, _FEWEST_REMEMBERED = 5, 3
_SILENCE_S, _LONGER_SILENCE = 0.3, 2.5
"""A rest outlasts both a slow unit's interval and this many times the usual longest silence."""
_FEWEST_PER_S, _SHARE_LEFT = 15.0, 0.25  # among fewer spikes, chance alone can leave that share
_PART_S = 0.25  # a cough is brief, and would be lost in the median of a whole window
_SURGE = 2.5
"""A force that only wavers often doubles the baseline."""
_MAINS_PERIODS_S, _MAINS_JITTER_S = (1 / 50, 1 / 60), 0.0003
"""Spikes that follow each other at the mains' period are hum."""
_SLOWEST_UNIT_HZ = 4.0
_MUSCLE_HZ, _NOISE_HZ, _COLOURED = (250.0, 650.0), (1350.0, 1750.0), 8.0
"""Two bands, and the ratio of their powers above which the signal is a muscle's."""


@dataclass(frozen=True)
class _Level:
    baseline: float
    spikes_per_s: float
    silence_s: float
    """The longest."""


class EffortWatch:
    """Holds each window of a scan against those just before it."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._levels: deque[_Level] = deque(maxlen=_REMEMBERED)

    def wish(self, samples: Floats) -> Wish | None:
        """What the subject should do before the window is taken again. Without a wish, it is remembered."""
        if not np.isfinite(samples).all():
            return None  # the analysis flags it
        size = _size(samples, self._fs)
        if len(self._levels) >= _FEWEST_REMEMBERED and (wish := self._departure(size)):
            return wish
        self._levels.append(self._level(size, _baseline(size), _CLEAR))
        return None

    def forget(self) -> None:
        self._levels.clear()

    @property
    def knows_a_contraction(self) -> bool:
        return bool(self._levels) and median(level.spikes_per_s for level in self._levels) >= _SLOWEST_UNIT_HZ

    def _departure(self, size: Floats) -> Wish | None:
        baseline = median(level.baseline for level in self._levels)
        rate = median(level.spikes_per_s for level in self._levels)
        silence_s = median(level.silence_s for level in self._levels)
        if not self.knows_a_contraction:
            return None  # there was no contraction to lose, and one that begins is no cough
        parts = np.array_split(size, max(1, round(len(size) / self._fs / _PART_S)))
        if max(map(_baseline, parts)) > _SURGE * baseline > 0:
            return "less"
        found = self._level(size, baseline, _FAINT)
        fell_silent = found.silence_s > max(_SILENCE_S, _LONGER_SILENCE * silence_s)
        thinned = rate >= _FEWEST_PER_S and found.spikes_per_s < _SHARE_LEFT * rate
        return "more" if fell_silent or thinned else None

    def _level(self, size: Floats, baseline: float, times: float) -> _Level:
        spikes, length_s = _spike_times(size, self._fs, times * baseline), len(size) / self._fs
        silence_s = float(np.diff(spikes, prepend=0.0, append=length_s).max())
        return _Level(baseline, len(spikes) / length_s, silence_s)


def common_wish(watches: Sequence[EffortWatch], rows: Floats) -> Wish | None:
    """What most of the contacts ask that see the muscle. One that fails, or leaves it, holds up no scan."""
    voting = [watch.knows_a_contraction for watch in watches]
    wishes = [watch.wish(row) for watch, row in zip(watches, rows, strict=True)]
    votes = [wish for wish, votes in zip(wishes, voting, strict=True) if votes]
    common = next((wish for wish in votes if wish and 2 * votes.count(wish) > len(votes)), None)
    for watch, wish in zip(watches, wishes, strict=True):
        if wish and not common:
            watch.forget()  # or it would vote for ever, by a signal that it no longer has
    return common


def shows_units(samples: Floats, fs: float) -> bool:
    """Whether a second or more of finite samples may hold motor units. In doubt it says that they do."""
    size = _size(samples, fs)
    spikes = _spike_times(size, fs, _FAINT * _baseline(size))
    apart = np.abs(spikes[:, None] - spikes)
    with_mains = np.any([np.abs(apart - period) < _MAINS_JITTER_S for period in _MAINS_PERIODS_S], (0, 2))
    return bool((~with_mains).sum() >= _SLOWEST_UNIT_HZ * len(samples) / fs) or _is_coloured(samples, fs)


def _is_coloured(samples: Floats, fs: float) -> bool:
    """In an interference pattern no spike stands out, but the spectrum falls as that of noise does not."""
    power = np.abs(np.fft.rfft((samples - samples.mean()) * np.hanning(len(samples)))) ** 2
    hertz = np.fft.rfftfreq(len(samples), 1 / fs)
    muscle, noise = (
        np.median(power[(hertz > low) & (hertz < high)]) for low, high in (_MUSCLE_HZ, _NOISE_HZ)
    )
    return bool(muscle > _COLOURED * noise)


def _size(samples: Floats, fs: float) -> Floats:
    """The rectified signal in the band. Its ends are brought level, or the step between them would ring."""
    level = samples - np.linspace(float(samples[0]), float(samples[-1]), len(samples))
    padded = 1 << (len(samples) - 1).bit_length()
    return np.abs(np.fft.irfft(np.fft.rfft(level, padded) * _gain(padded, fs), padded)[: len(samples)])


@lru_cache(maxsize=4)
def _gain(length: int, fs: float) -> Floats:
    hertz = np.maximum(np.fft.rfftfreq(length, 1 / fs), 1.0)
    return np.asarray(1 / (1 + (_BAND_HZ[0] / hertz) ** 8) / (1 + (hertz / _BAND_HZ[1]) ** 8))


def _baseline(size: Floats) -> float:
    middle = np.partition(size, len(size) // 2)[len(size) // 2]
    return float(middle) / 0.6745  # the SD of Gaussian noise, which spikes hardly move


def _spike_times(size: Floats, fs: float, threshold: float) -> Floats:
    """When each burst of samples over the threshold begins."""
    over = np.flatnonzero(size > threshold) / fs
    return np.asarray(over[np.diff(over, prepend=-1.0) > _SPIKE_S])
