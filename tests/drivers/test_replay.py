import math
import threading

import numpy as np
import pytest

from rtscan.errors import RtscanError
from rtscan.model import Scan
from rtscan_drivers.amplifiers.replay import Replay
from rtscan_drivers.clock import now

EMG = np.random.default_rng(0).normal(size=25_003)
EMG[100:200] = np.nan
SCAN = Scan(EMG, 10_000, np.array([0]), np.array([7500]), np.zeros(1))


@pytest.mark.parametrize("speed", [20, math.inf])
def test_any_speed_gives_the_same_samples_no_sooner_than_due(speed):
    replay, blocks, started = Replay(SCAN, speed), [], now()
    while not replay.finished:
        blocks.append(replay.read(10))
    assert now() - started >= 2.5 / speed
    np.testing.assert_array_equal(np.concatenate([block.samples[:, 0] for block in blocks]), EMG)
    assert replay.read(0) is None


def test_pause_seek_and_speed_reach_a_waiting_reader():
    replay = Replay(SCAN, 1e-9)
    replay.pause()
    replay.set_speed(100)
    assert replay.read(0.03) is None
    replay.seek(20_000)
    resuming = threading.Timer(0.02, replay.resume)
    resuming.start()
    assert replay.read(60).start == 20_000
    resuming.join()
    replay.seek(-5)
    assert replay.read(10).start == 0


@pytest.mark.parametrize("speed", [0, -1, math.nan])
def test_a_speed_must_be_positive(speed):
    with pytest.raises(RtscanError, match="above zero"):
        Replay(SCAN, speed)
