"""When the motoneurons fire: Fuglevand's pool under a steady or wavering drive."""

import numpy as np

from rtscan.arrays import Floats, Ints

LOWEST_RATE_HZ = 8.0
HIGHEST_RATE_HZ = 35.0
HZ_PER_PERCENT = 1.0
INTERVAL_SPREAD = 0.15
WAVER_HZ = (0.015, 0.12)
WAVER_LIMIT = 2.2
"""In standard deviations: the subject corrects anything larger."""
_WAVER_TONES = 8


def highest_drive(mean_percent: float, waver: float) -> float:
    return mean_percent * (1 + WAVER_LIMIT * waver)


class MotoneuronPool:
    """Draws firings a second at a time, so that they do not depend on how they are asked for."""

    def __init__(self, thresholds: Floats, mean_percent: float, waver: float, rng: np.random.Generator):
        self._thresholds, self._mean, self._waver, self._rng = thresholds, mean_percent, waver, rng
        self._tones = 2 * np.pi * rng.uniform(*WAVER_HZ, _WAVER_TONES)
        self._phases = 2 * np.pi * rng.random(_WAVER_TONES)
        self._next = rng.random(len(thresholds)) / LOWEST_RATE_HZ
        self._drawn_until = 0
        self._units: Ints = np.empty(0, np.int64)
        self._times: Floats = np.empty(0)

    def take(self, until_s: float) -> tuple[Ints, Floats]:
        """Units and times of the firings before `until_s` that have not been taken yet, in order."""
        while self._drawn_until < until_s:
            self._draw_second()
        count = self._times.searchsorted(until_s)
        taken = self._units[:count], self._times[:count]
        self._units, self._times = self._units[count:], self._times[count:]
        return taken

    def _drive(self, times: Floats) -> Floats:
        sway = np.sin(times[:, None] * self._tones + self._phases).sum(1) * np.sqrt(2 / _WAVER_TONES)
        return np.asarray(self._mean * (1 + self._waver * np.clip(sway, -WAVER_LIMIT, WAVER_LIMIT)))

    def _draw_second(self) -> None:
        self._drawn_until += 1
        units, times = [self._units], [self._times]
        while len(due := np.flatnonzero(self._next < self._drawn_until)):
            excess = self._drive(self._next[due]) - self._thresholds[due]
            units.append(due[excess >= 0])
            times.append(self._next[units[-1]])
            rate = np.clip(LOWEST_RATE_HZ + HZ_PER_PERCENT * excess, LOWEST_RATE_HZ, HIGHEST_RATE_HZ)
            self._next[due] += (
                1 + INTERVAL_SPREAD * self._rng.standard_normal(len(due)).clip(-3.9, 3.9)
            ) / rate
        order = np.concatenate(times).argsort(kind="stable")
        self._units, self._times = np.concatenate(units)[order], np.concatenate(times)[order]
