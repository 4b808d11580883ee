"""Getting the needle to a position and a clean window there."""

import abc
import asyncio
import contextlib
from collections.abc import Iterator
from typing import Protocol

from rtscan_drivers.steppers.faults import StepperFault
from rtscan_nodes.internal import Cut
from rtscan_nodes.messages import Alarm
from rtscan_nodes.plan import LivePlan
from rtscan_nodes.scanner.reporter import ScanReporter
from rtscan_nodes.scanner.stage import VisitStage
from rtscan_nodes.scanner.stop_routes import StopRoutes

MAX_SPOILED = 5
_MEMORY_S = 15.0
"""Of signal kept beyond a window: more than the longest delay that an amplifier may declare."""


class Halt(Exception):
    def __init__(self, alarm: Alarm) -> None:
        super().__init__(alarm.what)
        self.alarm = alarm


class Markers(Protocol):
    def moving(self, moment: float) -> None: ...

    def arrived(self, moment: float, position: int, depth_mm: float) -> None: ...

    def close(self) -> None: ...


class Drive(abc.ABC):
    """Its coroutines may be cancelled at any moment, and raise `StepperFault` or `Halt`."""

    steps = False
    """Whether the moves are rtscan's own."""
    beyond_reach: Alarm | None = None
    """What to tell the operator at a halt, if that does not stop the needle."""
    stage: VisitStage | None = None
    """If the stage may be returned."""

    def __init__(self, plan: LivePlan, reporter: ScanReporter) -> None:
        self.plan, self.reporter, self.recent = plan, reporter, reporter.recent
        self.fs = 0.0
        self.stop_routes = StopRoutes()
        self._spoiled = 0

    @abc.abstractmethod
    async def connect(self) -> None: ...

    @abc.abstractmethod
    async def recover(self, confirmed: bool) -> None:
        """Make sure where the needle is. Nothing moves."""

    @abc.abstractmethod
    async def watch(self) -> None:
        """Look out for faults while the scan holds."""

    @abc.abstractmethod
    async def approach(self) -> bool:
        """Get to the next depth; False if there is none."""

    @abc.abstractmethod
    async def take(self) -> None:
        """Try for a window here."""

    @abc.abstractmethod
    def stop(self) -> None: ...

    @abc.abstractmethod
    async def close(self) -> None: ...

    @property
    def length(self) -> int:
        return round(self.plan.rig.scan.window_ms * self.fs / 1000)

    @property
    def settle_s(self) -> float:
        return self.plan.rig.scan.settle_ms / 1000 / self.plan.speed

    def trim(self) -> None:
        if self.fs:
            self.recent.forget(self.recent.stop - self.length - round(_MEMORY_S * self.fs))

    async def first_after(self, moment: float) -> int:
        await self.recent.changes.until(lambda: self.recent.first_after(moment) is not None)
        return self.recent.first_after(moment) or 0

    def accept(self, cut: Cut) -> None:
        self._spoiled = 0
        self.reporter.accept(cut)

    @contextlib.contextmanager
    def spoiled_by_a_halt(self, depth_mm: float, start: int) -> Iterator[None]:
        try:
            yield
        except (asyncio.CancelledError, StepperFault) as error:
            stop = min(start + self.length, self.recent.stop)
            self.reporter.spoil(depth_mm, start, stop, str(error) or "the scan was held")
            raise

    def spoil(self, depth_mm: float, start: int, stop: int, why: str) -> None:
        self.reporter.spoil(depth_mm, start, stop, why)
        self._spoiled += 1
        if self._spoiled >= MAX_SPOILED:
            self._spoiled = 0
            what = f"{MAX_SPOILED} windows in a row were spoiled, the last because {why}."
            raise Halt(Alarm("spoiled", what, "Check the amplifier's link and the timing, then resume."))
