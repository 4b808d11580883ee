"""A recording played as if an amplifier were delivering it."""

import math
import threading
from typing import Self

import numpy as np

from rtscan.errors import RtscanError
from rtscan.model import Scan
from rtscan.sites import contact_names
from rtscan_drivers.amplifiers.blocks import Block, SampleClock, StreamInfo
from rtscan_drivers.amplifiers.source import BLOCK_S
from rtscan_drivers.clock import now


class Replay:
    """The counter is the index into the recording, whose samples pass unchanged.

    One thread reads; any may steer.
    """

    def __init__(self, scan: Scan, speed: float = 1.0) -> None:
        self.info = StreamInfo(scan.fs, tuple(contact_names(scan.contact_mm)), speed=speed)
        self.position = 0
        self._emg = np.atleast_2d(scan.emg).T
        self._changed = threading.Condition()
        self._paused = False
        self._anchor: tuple[float, int] | None = None
        """A moment and the sample due then. Deadlines count from it, so that delays do not add up."""
        self.set_speed(speed)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def finished(self) -> bool:
        return self.position >= len(self._emg)

    def close(self) -> None:
        self.pause()

    def pause(self) -> None:
        with self._changed:
            self._paused = True

    def resume(self) -> None:
        with self._changed:
            self._paused = False
            self._pace_afresh()

    def set_speed(self, speed: float) -> None:
        if not speed > 0:
            raise RtscanError(f"A replay cannot run at speed {speed:g}: give a number above zero.")
        with self._changed:
            self._rate = self.info.fs * min(speed, 1e9)
            self._pace_afresh()

    def seek(self, sample: int) -> None:
        with self._changed:
            self.position = min(max(sample, 0), len(self._emg))
            self._pace_afresh()

    def read(self, timeout_s: float = 0.1) -> Block | None:
        deadline = now() + timeout_s
        with self._changed:
            while True:
                due = math.inf
                if not (self._paused or self.finished):
                    self._anchor = moment, sample = self._anchor or (now(), self.position)
                    count = math.ceil(min(BLOCK_S * self._rate, self.info.fs))
                    stop = min(self.position + count, len(self._emg))
                    due = moment + (stop - sample) / self._rate
                    if due <= now():
                        start, self.position = self.position, stop
                        origin = moment - sample / self._rate
                        return Block(start, self._emg[start:stop], SampleClock(origin, origin, self._rate))
                if now() >= deadline:
                    return None
                self._changed.wait(min(due, deadline) - now())

    def _pace_afresh(self) -> None:
        self._anchor = None
        self._changed.notify_all()
