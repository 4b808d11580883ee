"""How an emulated motor tells the simulated amplifier, in another process, where the needle is."""

import socket
import struct
from dataclasses import dataclass

import numpy as np

from rtscan.arrays import Floats

_LOOPBACK = "127.0.0.1"
_RECORD = struct.Struct("<4d")


@dataclass(frozen=True)
class Move:
    """A stretch of motion, in moments and mm withdrawn. It ends short of its target if it was cut off."""

    start: float
    end: float
    from_mm: float
    to_mm: float
    target_mm: float

    def at(self, moment: float) -> float:
        if moment >= self.end:
            return self.to_mm
        return float(np.interp(moment, (self.start, self.end), (self.from_mm, self.to_mm)))

    def encode(self) -> bytes:
        return _RECORD.pack(self.start, self.end, self.from_mm, self.to_mm)


class NeedleTrack:
    """The needle's path. Each move that is announced replaces whatever was expected from its start on."""

    def __init__(self, port: int) -> None:
        self._socket = socket.create_connection((_LOOPBACK, port), timeout=5)
        self._socket.setblocking(False)
        self._pending = b""
        self._knots: list[tuple[float, float]] = []

    def withdrawn_mm(self, moments: Floats) -> Floats:
        """`moments` must rise, from call to call too."""
        self._listen()
        while len(self._knots) > 1 and self._knots[1][0] < moments[0]:
            del self._knots[0]
        if not self._knots:
            return np.zeros(len(moments))
        times, places = zip(*self._knots, strict=True)
        return np.asarray(np.interp(moments, times, places))

    def close(self) -> None:
        self._socket.close()

    def _listen(self) -> None:
        try:
            while data := self._socket.recv(65536):
                self._pending += data
        except OSError:
            pass  # nothing new, or the motor has gone: the needle keeps to its last course
        whole = len(self._pending) - len(self._pending) % _RECORD.size
        for start, end, from_mm, to_mm in _RECORD.iter_unpack(self._pending[:whole]):
            self._knots = [knot for knot in self._knots if knot[0] < start]
            self._knots += [(start, from_mm), (end, to_mm)]
        self._pending = self._pending[whole:]
