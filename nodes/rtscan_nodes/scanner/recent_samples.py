"""The needle's recent samples, with what is known of when they were taken."""

import itertools
from collections import deque

import numpy as np

from rtscan.arrays import Floats
from rtscan_nodes.internal import Samples
from rtscan_nodes.node import Changes


class RecentSamples:
    def __init__(self) -> None:
        self.stop = 0
        """One past the newest sample."""
        self.changes = Changes()
        self._blocks: deque[Samples] = deque()

    def add(self, block: Samples) -> None:
        if block.start >= self.stop:
            self._blocks.append(block)
            self.stop = block.stop
            self.changes.notify()

    def forget(self, before: int) -> None:
        while self._blocks and self._blocks[0].stop <= before:
            self._blocks.popleft()

    def newest_taken(self) -> float:
        """The earliest moment at which the newest sample can have been taken, however late it came."""
        clock = self._blocks[-1].clock
        return clock.earliest + (self.stop - 1) / clock.rate

    def first_after(self, moment: float) -> int | None:
        """The first sample certainly taken after `moment`, once it has come.

        Each block is judged by its own clock: an older clock knows nothing of drift or gaps since.
        """
        recent = itertools.takewhile(lambda block: block.arrived >= moment, reversed(self._blocks))
        for block in reversed(list(recent)):
            if (first := block.clock.first_after(moment)) < block.stop:
                return max(first, block.start)
        return None

    def count_before(self, moment: float) -> int | None:
        """One past the last sample certainly taken before `moment`, once that is known."""
        count = None
        for block in reversed(self._blocks):
            if (last := block.clock.last_before(moment)) >= block.stop - 1:
                break
            count = max(last + 1, block.start)
        return count

    def whole_until(self, start: int) -> int:
        """Where the unbroken stretch from `start` ends so far."""
        end = start
        for block in self._from(start):
            if block.start > end or (block.loss and block.start > start):
                break
            end = block.stop
        return end

    def cut(self, start: int, stop: int) -> tuple[Floats, float]:
        """An unbroken stretch, with a row for each of several contacts, and when its last sample came."""
        blocks = [block for block in self._from(start) if block.start < stop] or [self._blocks[-1]]
        samples = np.concatenate([block.samples for block in blocks])
        return samples[start - blocks[0].start : stop - blocks[0].start].T, blocks[-1].arrived

    def _from(self, start: int) -> list[Samples]:
        return list(itertools.takewhile(lambda block: block.stop > start, reversed(self._blocks)))[::-1]
