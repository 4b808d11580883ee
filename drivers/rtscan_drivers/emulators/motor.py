"""What the stepper emulators share: a motor, the log of what it did, and the faults that can strike it."""

import abc
import asyncio
import collections
import dataclasses
import math
from typing import Literal, Self, cast, get_args

from rtscan_drivers.clock import now
from rtscan_drivers.emulators.server import DeviceServer
from rtscan_drivers.needle_track import Move

Fault = Literal["stall", "limit", "reset", "reject", "garble", "lose_reply", "vanish"]
FAULTS: tuple[Fault, ...] = get_args(Fault)


class _Watcher(asyncio.Protocol):
    def __init__(self, motor: "MotorEmulator") -> None:
        self._motor = motor

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        watcher = cast(asyncio.Transport, transport)
        self._motor.watchers.append(watcher)
        if self._motor.moves:
            watcher.write(self._motor.moves[-1].encode())


class MotorEmulator(DeviceServer):
    """The needle comes out as the controller counts up."""

    needle_port: int

    def __init__(self, speed: float, resolution_mm: float, count: int) -> None:
        super().__init__()
        self.speed = speed
        self.moves: list[Move] = []
        self.received: collections.deque[tuple[float, bytes]] = collections.deque(maxlen=100_000)
        self.stops: list[float] = []
        self.watchers: list[asyncio.Transport] = []
        self._resolution_mm = resolution_mm
        self._count_at_zero = count
        self._faults: dict[int, Fault] = {}
        self._commanded = 0
        self._cut_short: Fault | None = None

    def __enter__(self) -> Self:
        super().__enter__()
        self.needle_port = self._listen(lambda: _Watcher(self))
        return self

    @property
    def url(self) -> str:
        """The `port` of a rig file's `[stepper]`."""
        return f"socket://127.0.0.1:{self.port}"

    @property
    def withdrawn_mm(self) -> float:
        """How far the stage really is from where it began, in mm, whatever the controller counts."""
        return self.moves[-1].at(now()) if self.moves else 0.0

    @property
    def moving(self) -> bool:
        """Whether a move is under way."""
        return bool(self.moves) and now() < self.moves[-1].end

    def inject(self, fault: Fault, after_moves: int = 0) -> None:
        """Strike a coming move: a stall, limit or reset halfway, the others as it is commanded.

        Args:
            fault: `stall`, `limit`, `reset`, `reject`, `garble`, `lose_reply` or `vanish`.
            after_moves: How many go well first.
        """
        if fault not in FAULTS:
            raise ValueError(f"{fault!r} is none of {FAULTS}")
        self._faults[self._commanded + after_moves] = fault

    def reset(self) -> None:
        """Cut the controller's power for an instant."""
        self._do(self._power_cycle)

    def push(self, distance_mm: float) -> None:
        """Move the stage as a joystick would, so that the controller counts it.

        Args:
            distance_mm: Outward, in mm.
        """
        self._do(lambda: self._drive(self._count + round(distance_mm / self._resolution_mm), 1e6, 1e12))

    def on_bytes(self, data: bytes) -> None:
        self.received.append((now(), data))
        self._take(data)

    @abc.abstractmethod
    def _take(self, data: bytes) -> None: ...

    @abc.abstractmethod
    def _strike(self, fault: Fault) -> None:
        """The motor has just been stopped by a stall or a limit."""

    @abc.abstractmethod
    def _boot(self) -> None: ...

    @property
    def _count(self) -> int:
        return self._count_at_zero + round(self.withdrawn_mm / self._resolution_mm)

    def _set_count(self, count: int) -> None:
        self._count_at_zero += count - self._count

    def _next_fault(self) -> Fault | None:
        self._commanded += 1
        return self._faults.pop(self._commanded - 1, None)

    def _drive(self, count: int, mm_s: float, mm_s2: float, fault: Fault | None = None) -> None:
        self._halt()
        here = self.withdrawn_mm
        target = to = (count - self._count_at_zero) * self._resolution_mm
        distance = abs(target - here)
        reaches_speed = distance > mm_s**2 / mm_s2
        seconds = distance / mm_s + mm_s / mm_s2 if reaches_speed else 2 * math.sqrt(distance / mm_s2)
        seconds /= self.speed
        start = now()
        end = start + seconds
        if fault in ("stall", "limit", "reset"):
            to, end = self._on_a_step((here + target) / 2), start + seconds / 2
            self._cut_short = fault
            self._loop.call_later(seconds / 2, self._raise_due)
        self.moves.append(Move(start, end, here, to, target))
        self._announce()

    def _raise_due(self) -> None:
        if self._cut_short:
            fault, self._cut_short = self._cut_short, None
            self._halt()
            if fault == "reset":
                self._power_cycle()
            else:
                self._strike(fault)

    def _is_busy(self) -> bool:
        """Still busy while a fault is due, so that no reply shows the stop without its reason."""
        return self.moving or self._cut_short is not None

    def _halt(self, after_s: float = 0.0) -> None:
        if self.moves and (moment := now() + after_s) < (move := self.moves[-1]).end:
            self.moves[-1] = dataclasses.replace(move, end=moment, to_mm=self._on_a_step(move.at(moment)))
            self._announce()

    def _power_cycle(self) -> None:
        self._halt()
        self._boot()

    def _answer(self, reply: bytes, fault: Fault | None) -> None:
        if fault == "vanish":
            self._unplug()
        elif fault == "garble":
            self._send(bytes([reply[0], reply[1] ^ 0xD5]) + reply[2:])
        elif fault != "lose_reply":
            self._send(reply)

    def _on_a_step(self, place_mm: float) -> float:
        return round(place_mm / self._resolution_mm) * self._resolution_mm

    def _announce(self) -> None:
        self.watchers = [watcher for watcher in self.watchers if not watcher.is_closing()]
        for watcher in self.watchers:
            watcher.write(self.moves[-1].encode())

    async def _shut(self) -> None:
        await super()._shut()
        for watcher in self.watchers:
            watcher.abort()
        await asyncio.sleep(0)
