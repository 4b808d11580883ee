"""Numbers the samples, and bounds when each was taken from when they arrive.

A chunk's *offset* is its arrival less its place on the counter. Delivery can only raise it, so the least
offset belongs to the promptest delivery, and the sample was taken at most the amplifier's delay before that.
"""

import collections
import math

import numpy as np

from rtscan_drivers.amplifiers.blocks import Block, Gap, SampleClock, StreamInfo
from rtscan_drivers.amplifiers.source import Chunk

SLOWEST_CLOCK = 500e-6
"""The least offset may rise this fast, to follow an amplifier whose clock is slow."""
_FASTEST_CLOCK = 200e-6
_LATE_S = 0.025
"""An offset this far above the least is a late delivery, however long it lasts, and never drift."""
_REMEMBERED_BOUNDS = 10
_CREEP_S = 0.005
"""Between prompt deliveries the least offset rises too far, which a measured lag does not cover."""


class Timeline:
    def __init__(self, info: StreamInfo) -> None:
        self._rate, self._delay_s = info.fs * info.speed, info.delay_s
        self._next = 0
        self._least = self._latest = math.inf
        self._prompt_at = self._last_at = -math.inf
        self._recent: collections.deque[float] = collections.deque(maxlen=100)
        self._bounds: collections.deque[float] = collections.deque(maxlen=_REMEMBERED_BOUNDS)
        self._start: tuple[float, float] | None = None
        """When the device was started, and the offset that instant delivery would have had then."""
        self._start_lag_s = 0.0

    def place(self, chunk: Chunk, reason: str) -> Block:
        """`reason` explains the gap before the chunk, if there is one."""
        seen = chunk.arrived if chunk.stamp is None else min(chunk.stamp, chunk.arrived)
        gap = None
        if self._recent and chunk.lost != 0:
            length = chunk.lost or self._estimate_loss(chunk, seen)
            gap = Gap(self._next, length, chunk.lost is not None, reason)
            self._next += length
        start, self._next = self._next, self._next + len(chunk.samples)
        if chunk.started is not None:
            self._start = chunk.started, chunk.started - start / self._rate
            self._least = self._latest = self._start_lag_s = math.inf
            self._recent.clear()
            self._bounds.clear()
        elif chunk.lost is None:
            self._start, self._latest = None, math.inf
        last_s = (self._next - 1) / self._rate
        earliest = self._earliest(seen - last_s, chunk.arrived)
        self._latest = min(
            chunk.arrived - last_s, self._latest + SLOWEST_CLOCK * (chunk.arrived - self._last_at)
        )
        self._last_at = chunk.arrived
        samples = np.ascontiguousarray(chunk.samples, np.float32)
        return Block(start, samples, SampleClock(earliest, self._latest, self._rate), gap)

    def _earliest(self, offset: float, arrived: float) -> float:
        self._recent.append(offset)
        if offset < self._least + _LATE_S:
            self._least = min(offset, self._least + SLOWEST_CLOCK * (arrived - self._prompt_at))
            self._prompt_at = arrived
        if self._start:
            # No sample is older than the start, which exposes a delay that is longer than declared.
            moment, instant = self._start
            lag_s = offset - instant + _FASTEST_CLOCK * (arrived - moment)
            self._start_lag_s = min(self._start_lag_s, lag_s)
        unseen_drift_s = _FASTEST_CLOCK * (arrived - self._prompt_at)
        self._bounds.append(self._least - max(self._delay_s, self._start_lag_s + _CREEP_S) - unseen_drift_s)
        # One slowish delivery after a late spell looks like drift, until the next ones tell.
        return min(self._bounds)

    def _estimate_loss(self, chunk: Chunk, seen: float) -> int:
        if chunk.started is not None:
            first = (chunk.started - self._least + self._start_lag_s) * self._rate
        else:
            first = (seen - min(self._recent)) * self._rate - (len(chunk.samples) - 1)
        return max(1, round(first) - self._next)
