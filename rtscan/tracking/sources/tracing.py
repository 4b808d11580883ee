"""Look for a known source at each of its beats, where it is too faint or too hidden for a spike."""

from bisect import bisect
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtscan.arrays import Floats
from rtscan.tracking.grid import HALF, LENGTH, MARGIN
from rtscan.tracking.sources.beats import ALIKE, GIVEN_UP, MISS_COST, SHAPE_COST, WOBBLE_S, Beat
from rtscan.tracking.sources.leftovers import FOCUS, Residuals, Spike

_ON_TIME, _ONE_CHANCE_S = 2.0, 0.002  # log odds of a spike that is alike and on the beat
_UNLIKE = 0.45  # |a - b|² / (|a|² + |b|²)
_LEARNING = 0.3
_LONGEST_UNSEEN_S = 2.5
_FARTHEST_S = 0.02  # from the beat


def traced(train: list[Spike], beat: Beat, residuals: Residuals) -> list[Spike]:
    """The train with its gaps filled, and followed on at both ends."""
    times = np.array([spike.time_s for spike in train])
    gaps = np.diff(times)
    periods = gaps / np.maximum(np.rint(gaps / beat.period), 1)
    found = list(_onwards(train[0], beat._replace(period=-np.median(periods[:4])), -np.inf, residuals))[::-1]
    for row, spike in enumerate(train):
        last = row == len(gaps)
        period, end_s = (np.median(periods[-4:]), np.inf) if last else (periods[row], times[row + 1])
        found += [spike, *_onwards(spike, beat._replace(period=period), end_s, residuals)]
    return found


def _onwards(spike: Spike, beat: Beat, end_s: float, residuals: Residuals) -> Iterator[Spike]:
    """Backwards for a period below 0. What is found counts only while the odds rise to a new height."""
    (period, spread), template = beat, spike.shape * FOCUS
    doubtful, total, beats = [], 0.0, 1
    while total > -GIVEN_UP and (end_s - spike.time_s) / period > beats + 0.5:
        if beats * abs(period) > _LONGEST_UNSEEN_S + abs(period):
            return
        sd = spread * abs(period) * beats**0.5 + WOBBLE_S
        gain, found = _look(template, spike.time_s + beats * period, sd, residuals)
        total, beats = total + gain, beats + 1
        if found:
            period += _LEARNING * ((found.time_s - spike.time_s) / (beats - 1) - period)
            template += _LEARNING * (found.shape * FOCUS - template)
            spike, beats = found, 1
            doubtful.append(found)
        if total > 0 or np.isfinite(end_s):
            yield from doubtful
            doubtful, total = [], 0.0


def _look(template: Floats, due_s: float, sd: float, residuals: Residuals) -> tuple[float, Spike | None]:
    """A beat that falls between two windows says nothing."""
    frame = residuals.frames[max(bisect(residuals.starts_s, due_s) - 1, 0)]
    if not 0 < due_s - frame.start_s < frame.duration_s:
        return 0.0, None
    signal, rate = residuals.at(frame.position)
    middle, reach = (due_s - frame.start_s) * rate + MARGIN, min(3 * sd, _FARTHEST_S) * rate
    places = np.arange(max(int(middle - reach), MARGIN), min(int(middle + reach), len(signal) - MARGIN) + 1)
    there = sliding_window_view(signal, LENGTH)[places - HALF] * FOCUS
    apart = np.square(there - template).sum(1) / (np.square(there).sum(1) + np.square(template).sum())
    # The longer the stretch that is searched, the likelier it is to hold something alike.
    gains = _ON_TIME - np.log1p(sd / _ONE_CHANCE_S) - ((places - middle) / rate / sd) ** 2 / 2
    gains -= SHAPE_COST / 2 * np.maximum(apart - ALIKE, 0)
    if not len(gains) or apart[best := int(gains.argmax())] > _UNLIKE or gains[best] < -MISS_COST:
        return -MISS_COST, None
    at = int(places[best])
    time_s, shape = frame.start_s + (at - MARGIN) / rate, signal[at - HALF : at + HALF]
    return float(gains[best]), Spike(time_s, frame.position, 0.0, 0.0, shape)
