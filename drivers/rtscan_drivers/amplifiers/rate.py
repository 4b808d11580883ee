"""How fast an amplifier really samples, by the computer's clock.

Measuring takes 4 s, or 10 s with uneven delivery. A link that starts to fall behind within that time, by a
steady 3 % or less, passes for a slow clock. Windows then open too early by the whole backlog, which is why a
clock over 0.05 % off brings a warning. A clock over 3 % fast brings none, but `rtscan doctor` fails it.
"""

import collections
from dataclasses import dataclass

import numpy as np

from rtscan.arrays import Floats

SLOWEST_CLOCK = 500e-6
FASTEST_CLOCK = 200e-6
"""Drift within these is followed without being measured."""
WORST_CLOCK = 0.03
"""Samples that come more slowly still are taken for a growing backlog."""
_GOOD_ENOUGH = 30e-6  # with less doubt than this, the rate is not measured again
_BIN_S = 0.5  # only the promptest arrival of each is kept
_PARTS = 8
_SPANS = (8, 16, 32, 64, 128)
"""In bins. The noisier the delivery, the longer the span that shows the clock."""


@dataclass(frozen=True)
class RateFit:
    """Both are shares of the stated rate."""

    error: float
    doubt: float


def fit_rate(moments: Floats, counts: Floats, stated: float, parts: int) -> RateFit:
    """Delivery only ever adds delay, so a line through the promptest arrival of each part shows the clock."""
    offsets = moments - counts / stated
    promptest = [part[np.argmin(offsets[part])] for part in np.array_split(np.arange(len(moments)), parts)]
    times = moments[promptest] - moments[0]
    line = np.polyfit(times, offsets[promptest], 1)
    scatter_s = np.abs(np.polyval(line, times) - offsets[promptest]).max()
    return RateFit(-float(line[0]), float(4 * scatter_s / times[-1]) + 1e-5)


class RateMeter:
    """A slow clock and a growing backlog both make samples ever later.

    A clock does so along a straight line, and at one rate from the start. So only a straight line counts,
    and only if it agrees with the best one before it.
    """

    def __init__(self, stated: float) -> None:
        self.rate = self._stated = stated
        """The stated rate, until that is surely wrong."""
        self._best: RateFit | None = None
        self._promptest: collections.deque[tuple[float, int]] = collections.deque(maxlen=_SPANS[-1])
        self._bins, self._bin_ends = 0, 0.0

    @property
    def unseen_drift(self) -> float:
        """By what share the clock may yet be faster than `rate`."""
        fastest = self._best.error + 2 * self._best.doubt if self._best else WORST_CLOCK
        return max(FASTEST_CLOCK, min(fastest, WORST_CLOCK) - (self.rate / self._stated - 1))

    @property
    def unseen_slowness(self) -> float:
        """By what share the clock may yet be slower than `rate`."""
        slowest = self._best.error - 2 * self._best.doubt if self._best else -WORST_CLOCK
        return max(SLOWEST_CLOCK, self.rate / self._stated - 1 - max(slowest, -WORST_CLOCK))

    def restart(self) -> None:
        """The count has skipped by a guess, so earlier arrivals are not on the same line."""
        self._promptest.clear()

    def add(self, moment: float, count: int) -> None:
        if not self._promptest or moment >= self._bin_ends:
            self._measure()
            self._promptest.append((moment, count))
            self._bin_ends = moment + _BIN_S
            return
        other_moment, other_count = self._promptest[-1]
        if moment - other_moment < (count - other_count) / self.rate:
            self._promptest[-1] = moment, count

    def _measure(self) -> None:
        self._bins += 1
        spans = [
            span for span in _SPANS if span <= len(self._promptest) and self._bins % (span // _PARTS) == 0
        ]
        if not spans or (self._best and self._best.doubt < _GOOD_ENOUGH):
            return
        moments, counts = np.array(self._promptest).T
        fits = (fit_rate(moments[-span:], counts[-span:], self._stated, _PARTS) for span in spans)
        fit = min(fits, key=lambda fit: fit.doubt)
        if not self._is_better(fit):
            return
        self._best = fit
        surely_off = fit.error + 2 * fit.doubt < -FASTEST_CLOCK or fit.error - 2 * fit.doubt > FASTEST_CLOCK
        if surely_off or self.rate != self._stated:
            self.rate = self._stated * (1 + fit.error)

    def _is_better(self, fit: RateFit) -> bool:
        if abs(fit.error) > WORST_CLOCK:
            return False
        if not self._best:
            return True
        agrees = abs(fit.error - self._best.error) <= 2 * (fit.doubt + self._best.doubt) + FASTEST_CLOCK
        return agrees and fit.doubt < self._best.doubt
