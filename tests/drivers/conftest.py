import time

import numpy as np
import pytest

from rtscan_drivers.amplifiers.blocks import Block, Silence


class Tape:
    """What an amplifier has delivered, checked to follow on as it comes."""

    def __init__(self, amplifier):
        self.amplifier, self.blocks, self.silences = amplifier, [], []

    def until(self, condition):
        deadline = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < deadline
            item = self.amplifier.read(0.02)
            if isinstance(item, Silence):
                self.silences.append(item.reason)
            elif isinstance(item, Block):
                assert item.samples.dtype == np.float32
                assert item.samples.shape[1] == len(self.amplifier.info.channels)
                assert item.start == self.stop + (item.gap.length if item.gap else 0)
                self.blocks.append(item)
        return self

    def more(self, count):
        goal = self.stop + count
        return self.until(lambda: self.stop >= goal)

    @property
    def stop(self):
        return self.blocks[-1].stop if self.blocks else 0

    @property
    def gaps(self):
        return [block.gap for block in self.blocks if block.gap]

    @property
    def samples(self):
        return np.concatenate([block.samples for block in self.blocks])

    @property
    def numbers(self):
        return np.concatenate([np.arange(block.start, block.stop) for block in self.blocks])


@pytest.fixture
def record():
    return Tape
