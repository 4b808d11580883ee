"""The spikes of a potential beside its main one: how each jitters against that, and how often it blocks."""

import math
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Bools, Floats, Ints
from rtscan.measures.shape import maxima
from rtscan.measures.stability.sweeps import Sweeps, placed
from rtscan.model import Component

_DIP = 0.6  # to which the envelope falls between two spikes
_OUT_OF_NOISE, _LEAST_SHARE = 3.0, 0.04  # times the baseline's envelope; of the main spike's
_LEAST_SWING = 5.0
"""Peak to peak, in SDs of the noise. A slow tail can lie well off the baseline, and is no spike."""
_MOST = 6
_HALF_S, _REACH_S, _CLOSEST_S = 0.0007, 0.0005, 0.0006
_TURNS = 3
_ABSENT, _PRESENT = 0.4, 0.6  # of the spike's usual size
_MOST_BETWEEN = 0.15
"""With more discharges between the two, the spike changes in size, and does not come and go."""
_DISTURBED = 0.5  # of its energy, left unexplained beyond the usual
_LEAST_DISCHARGES, _LEAST_PRESENT, _LEAST_INTERVALS = 20, 8, 10
_STRAY = 5.0  # medians of the consecutive differences, which is over three SD
_NEGLIGIBLE_S = 15e-6


class _Followed(NamedTuple):
    template: Floats
    lags: Floats
    present: Bools
    absent: Bools
    judged: Bools
    """The discharges that nothing overlaps there, at depths that show the spike."""
    by_noise: float
    """The mean consecutive difference that noise gives its lag."""
    real: bool
    """Whether it stands out of the noise, in more discharges than other units' spikes would pass for it."""


def components(sweeps: Sweeps) -> tuple[Component, ...]:
    spikes = _spikes(sweeps)
    if len(spikes) < 2:
        return ()
    gaps = np.diff(spikes, prepend=-np.inf, append=np.inf)
    rooms = np.minimum(gaps[:-1], gaps[1:]) / 2
    followed = {at: _follow(sweeps, at, room) for at, room in zip(spikes.tolist(), rooms, strict=True)}
    main = followed.pop(sweeps.main)
    return tuple(
        Component(
            1000 * (at - sweeps.main) / sweeps.rate,
            float(np.ptp(spike.template)) * sweeps.scale,
            _jitter_us(spike, main, sweeps),
            _blocking(spike),
        )
        for at, spike in followed.items()
        if spike.real
    )


def _spikes(sweeps: Sweeps) -> Ints:
    """The main one among them."""
    envelope = sweeps.envelope[sweeps.inner].astype(np.float64) + 1e-12
    found = maxima(np.log(envelope), -math.log(_DIP))
    least = max(
        _OUT_OF_NOISE * float(np.percentile(envelope, 30)), _LEAST_SHARE * sweeps.envelope[sweeps.main]
    )
    found = found[envelope[found] > least] + sweeps.inner.start
    # The main spike's own maximum can lie a little beside its middle.
    own = np.abs(found - sweeps.main)
    found = found[(own > own.min(initial=10**6)) & (own >= sweeps.samples(_CLOSEST_S))]
    return np.sort([sweeps.main, *found[np.argsort(-sweeps.envelope[found], kind="stable")[:_MOST]]])


def _follow(sweeps: Sweeps, at: int, room: float) -> _Followed:
    """`room` is half the way to the nearest other spike."""
    half, reach = (max(int(min(sweeps.samples(seconds), room)), 3) for seconds in (_HALF_S, _REACH_S))
    segments = sweeps.about(at, half + reach)
    there = segments[:, reach:-reach]
    energies = np.square(there).sum(1)
    present = (energies >= np.percentile(energies, 70)) & (energies <= np.percentile(energies, 95))
    for _ in range(_TURNS):
        template = np.median(there[present] if present.any() else there, axis=0)
        lags, gains, there = placed(segments, template)
        left = np.square(there - gains[:, None] * template).sum(1) / (template @ template + 1e-30)
        levels = _levels(gains, sweeps.runs)
        judged = (left < np.median(left) + _DISTURBED * levels**2) & (levels > _ABSENT)
        present = judged & (gains > _PRESENT * levels) & (left < _DISTURBED * gains**2)
    noises = sweeps.noises(half + reach)
    rigid = [placed(np.pad(template, reach) + noise, template) for noise in noises]
    by_noise = _consecutive_difference(np.concatenate([np.diff(lags) for lags, _, _ in rigid]))
    wobbles = np.abs(np.concatenate([gains for _, gains, _ in rigid]) - 1)
    by_chance = len(gains) * float((wobbles > _PRESENT).mean())
    real = np.percentile(wobbles, 68) < _ABSENT / 2 and present.sum() >= _LEAST_PRESENT + 3 * by_chance
    swings = np.ptp(template) > _LEAST_SWING * np.percentile(np.abs(noises), 68)
    absent = judged & (gains < _ABSENT * levels)
    return _Followed(template, lags, present, absent, judged, by_noise, bool(real and swings))


def _levels(gains: Floats, runs: Ints) -> Floats:
    """The spike's usual gain at each discharge. In a scan it grows and fades from one run to the next."""
    if not runs.any():
        return np.ones(len(gains))
    seconds = [np.sort(gains[runs == run])[-2] for run in range(runs[-1] + 1)]
    return np.asarray(np.array(seconds)[runs])


def _jitter_us(spike: _Followed, main: _Followed, sweeps: Sweeps) -> float | None:
    both = spike.present & main.present
    steps = np.diff((spike.lags - main.lags)[both])[np.diff(sweeps.runs[both]) == 0]
    if len(steps) < _LEAST_INTERVALS:
        return None
    found, by_noise = _consecutive_difference(steps), math.hypot(spike.by_noise, main.by_noise)
    jitter = math.sqrt(max(found**2 - by_noise**2, 0))
    return 1e6 * jitter / sweeps.rate if by_noise < max(jitter, _NEGLIGIBLE_S * sweeps.rate) else None


def _consecutive_difference(steps: Floats) -> float:
    sizes = np.abs(steps)
    return float(sizes[sizes <= _STRAY * np.median(sizes)].mean())


def _blocking(spike: _Followed) -> float | None:
    judged, present, absent = (int(each.sum()) for each in (spike.judged, spike.present, spike.absent))
    if present + absent < _LEAST_DISCHARGES or judged - present - absent > _MOST_BETWEEN * judged:
        return None
    return absent / (present + absent)
