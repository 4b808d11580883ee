"""Numbers the samples, and bounds when each was taken from when they arrive.

A chunk's *offset* is its arrival less its place on the counter. Delivery can only raise it, so the least
offset belongs to the promptest delivery, and the sample was taken at most the amplifier's delay before that.
The least offset may rise as fast as a sound clock drifts. A clock that is further off has its rate measured.

What can and cannot be seen:

- A lasting rise of under 25 ms, or one of under about 1 ms a second, passes for drift. `delay_ms` must cover
  it.
- After a loss of unknown length, a late delivery looks like a longer loss. To be safe, the bound supposes
  that nothing was lost, until ten deliveries have come that are not catching up. Lateness that begins with
  such a loss and then lasts is not seen.
- An LSL stream is already running, so its stamps are believed. If its source works them out from a stated
  rate and its clock is slow, its samples seem ever later, and positions grow longer.
"""

import collections
import math

import numpy as np

from rtscan_drivers.amplifiers.blocks import Block, Gap, SampleClock, StreamInfo
from rtscan_drivers.amplifiers.rate import FASTEST_CLOCK, SLOWEST_CLOCK, WORST_CLOCK, RateMeter
from rtscan_drivers.amplifiers.source import Chunk

_LATE_S = 0.025
"""An offset this far above the least is a late delivery, however long it lasts, and never drift."""
_REMEMBERED_BOUNDS = 10
_CREEP_S = 0.005
"""Between prompt deliveries the least offset rises too far, which a measured lag does not cover."""


class Timeline:
    def __init__(self, info: StreamInfo) -> None:
        self._rate, self._delay_s = info.fs * info.speed, info.delay_s
        self._meter = RateMeter(self._rate)
        self._next = 0
        self._promptest = 0.0, 0
        """The moment and the last sample of the delivery that last set the least offset."""
        self._least = self._latest = math.inf
        self._prompt_at = self._last_at = -math.inf
        self._recent: collections.deque[float] = collections.deque(maxlen=100)
        self._bounds: collections.deque[float] = collections.deque(maxlen=_REMEMBERED_BOUNDS)
        self._start: tuple[float, int] | None = None
        """When the device was started, and its first sample since."""
        self._start_lag_s = 0.0
        self._catching_up = 0.0, -math.inf
        """The moment and the offset of the delivery that last showed a backlog behind an uncounted loss."""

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
            self._start = chunk.started, start
            self._least = self._latest = self._start_lag_s = math.inf
            self._recent.clear()
            self._bounds.clear()
        elif chunk.lost is None:
            self._start, self._latest = None, math.inf
            if gap:  # its length was guessed as if this delivery were prompt, and may all be lateness
                self._bounds.append(min(self._bounds) - gap.length / self._rate)
                self._catching_up = chunk.arrived, math.inf
        if chunk.started is not None or chunk.lost is None:
            self._meter.restart()
        self._meter.add(seen, self._next)
        if self._meter.rate != self._rate:
            self._change_rate(self._meter.rate)
        last_s = (self._next - 1) / self._rate
        earliest = self._earliest(seen, chunk.arrived)
        self._latest = min(
            chunk.arrived - last_s,
            self._latest + self._meter.unseen_slowness * (chunk.arrived - self._last_at),
        )
        self._last_at = chunk.arrived
        samples = np.ascontiguousarray(chunk.samples, np.float32)
        return Block(start, samples, SampleClock(earliest, self._latest, self._rate), gap, chunk.stamp)

    def _change_rate(self, rate: float) -> None:
        shift_s = self._next * (1 / self._rate - 1 / rate)
        for offsets in (self._recent, self._bounds):
            for index in range(len(offsets)):
                offsets[index] += shift_s
        # Not from the newest deliveries, which may all be late.
        self._prompt_at, sample = self._promptest
        self._least = self._prompt_at - sample / rate
        if self._start and rate > self._rate * (1 + FASTEST_CLOCK):  # a fast clock has been hiding the lag
            self._start_lag_s = math.inf
        self._rate, self._latest = rate, math.inf

    def _earliest(self, seen: float, arrived: float) -> float:
        offset = seen - (self._next - 1) / self._rate
        self._recent.append(offset)
        if offset < self._least + _LATE_S:
            self._least = min(offset, self._least + SLOWEST_CLOCK * (arrived - self._prompt_at))
            self._prompt_at = arrived
            if self._least == offset:
                self._promptest = seen, self._next - 1
        if self._start:
            # No sample is older than the start, which exposes a delay that is longer than declared.
            moment, first = self._start
            lag_s = offset - (moment - first / self._rate) + FASTEST_CLOCK * (arrived - moment)
            self._start_lag_s = min(self._start_lag_s, lag_s)
        fell_at, fell_to = self._catching_up
        if self._bounds and offset < fell_to - _CREEP_S - WORST_CLOCK * (arrived - fell_at):
            self._catching_up = arrived, offset
            self._bounds.append(min(self._bounds))  # the cautious bound stays until the backlog is in
        unseen_drift_s = self._meter.unseen_drift * (arrived - self._prompt_at)
        self._bounds.append(self._least - max(self._delay_s, self._start_lag_s + _CREEP_S) - unseen_drift_s)
        # One slowish delivery after a late spell looks like drift, until the next ones tell.
        return min(self._bounds)

    def _estimate_loss(self, chunk: Chunk, seen: float) -> int:
        if chunk.started is not None:
            first = (chunk.started - self._least + self._start_lag_s) * self._rate
        else:
            first = (seen - min(self._recent)) * self._rate - (len(chunk.samples) - 1)
        return max(1, round(first) - self._next)
