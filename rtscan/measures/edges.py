"""Edges of a cross-section beyond the unit's traces. Depths fall; NaN means that none is in sight.

Far from its fibres, a potential falls with the cube of the distance, or with the square under a monopolar
needle. One needle loses a unit at 0.1 to 0.3 mV, so that law is fitted to the last traces. It cannot foresee
a far field that stays near the threshold for millimetres, as four units of MyoGen's scan do.
"""

from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats

_LEAST_TRACES, _LEAST_TAIL = 4, 8
_FARTHEST_TURN_MM = 0.5
_TAIL_RATIO = 3.0  # the tail that is fitted begins at this many times the last amplitude
_ALIKE_TRACES = 3.0  # neighbours' errors are alike, so a fit is this much less sure than it seems
_MOST_FROM_USUAL = 2.0  # a fit may make the usual distance longer or shorter by this factor


class Fading(NamedTuple):
    """How a unit fades outside its territory. `benchmarks/measures.py` checks these."""

    power: float
    """The amplitude falls with this power of the distance."""
    usual_mm: float
    """Over this it usually falls by a factor of e, in simulated muscles."""
    spread: float
    """Between units, as the SD of the logarithm of that."""


CONCENTRIC = Fading(3, 0.6, 0.2)
MONOPOLAR = Fading(2, 0.7, 1.0)
"""No cannula takes away what distant fibres give, so it fades more slowly, and less predictably."""


def turning_depth(depths: Floats, likeness: Floats) -> float:
    """Where a unit that was first seen while growing would have turned from cannula to core."""
    if len(depths) < _LEAST_TRACES:
        return np.nan
    slope, level, _ = _line(depths[:_LEAST_TRACES] - depths[0], likeness[:_LEAST_TRACES])
    return float(depths[0] - level / slope) if slope < 0 and level <= -slope * _FARTHEST_TURN_MM else np.nan


def fading_depth(depths: Floats, amplitudes: Floats, threshold: float, law: Fading) -> float:
    """Where a unit that was lost while fading would have reached the threshold.

    By the law, a root of the amplitude is a line. The less well the last traces fit one, the more the usual
    distance counts.
    """
    last = float(np.median(amplitudes[-3:]))
    if last > amplitudes.max() / 2 or len(depths) < _LEAST_TRACES:
        return np.nan
    larger = np.flatnonzero(amplitudes >= min(_TAIL_RATIO * last, amplitudes.max()))
    tail = slice(max(min(larger[-1], len(depths) - _LEAST_TAIL), 0), None)
    roots = (np.maximum(amplitudes[tail], threshold / 2) / threshold) ** (-1 / law.power)
    slope, level, error = _line(depths[-1] - depths[tail], roots)
    if slope <= 0:
        return np.nan
    if last <= threshold:
        return float(depths[-1])
    usual = law.usual_mm * np.log(last / threshold)
    ratio = np.clip((1 - level) / slope / usual, 1 / _MOST_FROM_USUAL, _MOST_FROM_USUAL)
    # The fit and the usual distance are weighed by the inverse of their variances, as logarithms.
    trust = law.spread**2 / (law.spread**2 + (_ALIKE_TRACES * error / slope) ** 2)
    return float(depths[-1] - usual * ratio**trust)


def _line(places: Floats, values: Floats) -> tuple[float, float, float]:
    """Its slope, its value at 0, and the slope's standard error. Level if the places are all one."""
    offsets = places - places.mean()
    spread = max(float(offsets @ offsets), 1e-300)
    slope = float(offsets @ (values - values.mean())) / spread
    misfit = values - values.mean() - slope * offsets
    error = float(np.sqrt(misfit @ misfit / (len(values) - 2) / spread))
    return slope, float(values.mean() - slope * places.mean()), error
