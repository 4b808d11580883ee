"""What time stamps tell of lost samples.

Even stamps show every loss to the sample. With uneven ones, a loss has an estimated length, and is placed at
the start of the burst in which it fell.
"""

import collections
import math

import numpy as np

from rtscan.arrays import Floats, Ints

SHORTEST_UNCOUNTED_S = 0.02
"""Uneven stamps do not show a shorter loss."""
_LEVEL_S = 0.25
"""Stamps that stay equally late for twice this long are not catching up."""
_LONGEST_DOUBT_S = 3.0


class StampedLosses:
    """Finds losses from the steps between stamps: to the sample if they are even, else as suspects (-1)."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._last: float | None = None
        self._jitter = self._slip = 0.0

    def __call__(self, stamps: Floats) -> Ints:
        before = stamps[0] - 1 / self._fs if self._last is None else self._last
        excess = np.diff(stamps, prepend=before) * self._fs - 1
        self._last = float(stamps[-1])
        fading = 0.5 ** (len(stamps) / self._fs / 30)
        # A loss only ever lengthens a step, so short steps are jitter alone.
        self._jitter = max(self._jitter * fading, -float(excess.min()))
        # And it does so by whole samples, unlike a slow clock that is stamped chunk by chunk.
        drift = abs(float(np.median(excess))) + 2e-4
        whole = np.abs(excess - np.round(excess)) <= 0.02 + 2 * self._jitter + excess * drift
        long = excess > SHORTEST_UNCOUNTED_S * self._fs
        self._slip = max(self._slip * fading, float(excess[~whole & ~long].max(initial=0)))
        if max(self._jitter, self._slip) < 0.25:
            return np.where(whole, np.where(excess > 0.75, np.round(excess), 0), -1 * long).astype(np.int64)
        return np.where(long, -1, 0)


class LateStamps:
    """Tells a loss from a source that stamps samples as it sends them, in bursts or after a stall.

    A sample's *lag* is its stamp less its place on the counter. A late source catches up, which brings the
    lag back to where it was; after a loss it stays up. Samples are held back until one or the other shows.
    """

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._count = 0
        self._held: list[tuple[Floats, Floats, Ints]] = []
        self._floors: collections.deque[tuple[int, float]] = collections.deque()
        """For each recent release, the count that it reached and its least lag."""

    @property
    def holding(self) -> bool:
        return bool(self._held)

    def add(self, samples: Floats, stamps: Floats, lost: Ints) -> None:
        self._held.append((samples, stamps, lost))

    def release(self, everything: bool = False) -> tuple[Floats, Floats, Ints] | None:
        """Samples, stamps and losses as far as they are certain. With `everything`, a doubt is a loss."""
        if not self._held:
            return None
        samples, stamps, suspected = (np.concatenate(part) for part in zip(*self._held, strict=True))
        lost = np.maximum(suspected, 0)
        counts = self._count + np.cumsum(lost + 1)
        lags = stamps - counts / self._fs
        floor = min((lag for _, lag in self._floors), default=math.inf)
        timely = np.flatnonzero(lags <= floor + SHORTEST_UNCOUNTED_S)
        if len(timely) and not everything:
            stop = int(timely[-1]) + 1
        elif everything or _stays_late(stamps, lags):
            stop, first_late = len(lags), int(timely[-1]) + 1 if len(timely) else 0
            if first_late < stop:
                lost[first_late + np.argmax(suspected[first_late:] < 0)] = -1
            self._floors.clear()
        else:
            return None
        self._held = [(samples[stop:], stamps[stop:], suspected[stop:])] if stop < len(lags) else []
        self._remember(counts[:stop], lags[:stop])
        return samples[:stop], stamps[:stop], lost[:stop]

    def _remember(self, counts: Ints, lags: Floats) -> None:
        """Only recent lags, so that the floor follows a slow clock."""
        self._count = int(counts[-1])
        oldest = self._count - _LEVEL_S * self._fs
        self._floors.append((self._count, float(lags[counts > oldest].min())))
        while self._floors[0][0] <= oldest:
            self._floors.popleft()


def _stays_late(stamps: Floats, lags: Floats) -> bool:
    ages = stamps[-1] - stamps
    if ages[0] > _LONGEST_DOUBT_S:
        return True
    if not ages[0] > 2 * _LEVEL_S:
        return False
    newer, older = lags[ages < _LEVEL_S], lags[ages >= _LEVEL_S]
    still_falling = newer.argmin() == len(newer) - 1  # as in the middle of a burst
    return bool(not still_falling and abs(newer.min() - older.min()) < SHORTEST_UNCOUNTED_S / 2)
