"""A lab's own stepper driver, of which nothing is taken on trust.

A driver that fails in `stop`, or moves the motor as it is opened, keeps the scan from starting or resuming.
One that is stuck in `move_to` is still stopped, and the scan cannot resume until that call is over. One that
counts from zero after being opened again is taken to have been reset.
"""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

import numpy as np

from rtscan_drivers import calls
from rtscan_drivers.calls import Worker, is_number, shown
from rtscan_drivers.steppers.controller import Controller, Reading
from rtscan_drivers.steppers.driver import StepperDriver
from rtscan_drivers.steppers.faults import Cause, StepperFault
from rtscan_drivers.steppers.settings import COARSEST_UM, FINEST_UM, MotorSettings
from rtscan_drivers.steppers.stopper import Stopper
from rtscan_drivers.steppers.threaded import call, patience_s

T = TypeVar("T")

_LAST_STOP_S = 0.5
_STILL_S = 0.1
"""A motor is watched this long after opening, for a move that nobody ordered."""


class CustomController(Controller):
    poll_s = 0.005

    def __init__(self, name: str, make: Callable[[], StepperDriver], settings: MotorSettings) -> None:
        self._name, self._make, self._patience_s = name, make, patience_s(settings)
        self.speed_mm_s = settings.speed_mm_s
        self._worker = Worker(name)
        self._driver: StepperDriver | None = None
        self._stopper: Stopper | None = None
        self._sound = False
        """Whether it is open, and has neither raised nor hung since."""
        self._reopened = False
        """Until its count has been judged, which a Stop may put off."""
        self._first_mm: float | None = None
        self._at_mm = self._target_mm = 0.0

    async def prepare(self, known_mm: float | None) -> None:
        if self._stopper and self._sound:
            self._sound = await self._stopper.outlasts_move(self._patience_s) and self._sound
        if not self._sound or (self._stopper and self._stopper.failure):
            self._reopened = True
            await self._open()
        here_mm = (await self.read()).position_mm
        reopened, self._reopened = self._reopened, False
        target_mm, self._target_mm = self._target_mm, here_mm
        if known_mm is None:
            self._first_mm = here_mm
            return
        strayed = not self._is_between(here_mm, known_mm, target_mm)
        # A controller that restarts, as an Arduino does when its port opens, counts anew from one of these.
        if here_mm in (0, self._first_mm) and (reopened or strayed):
            self.count_lost = True
        elif reopened and strayed:
            raise StepperFault(
                Cause.MISMATCH,
                f"The motor stands {abs(here_mm - known_mm) * 1000:.0f} µm from where it was before its "
                "driver was opened again: check that the needle has not moved.",
            )

    async def read(self) -> Reading:
        reading = await self._call("where()", self._where, self._patience_s)
        self._at_mm = reading.position_mm
        return reading

    async def start_move(self, position_mm: float) -> None:
        driver, stopper, speed_mm_s = self._driver, self._stopper, self.speed_mm_s
        assert driver and stopper
        self._target_mm, stops = position_mm, stopper.stops

        def move() -> None:
            over: Future[None] = Future()
            stopper.move = over
            try:
                if stopper.stops == stops:
                    driver.move_to(position_mm, speed_mm_s)
            finally:
                over.set_result(None)

        await self._call(
            "move_to()", move, 3 * abs(position_mm - self._at_mm) / speed_mm_s + self._patience_s
        )

    def halt(self) -> None:
        if self._stopper:
            self._stopper.stop()

    async def confirm_halt(self) -> None:
        if self._stopper:
            await self._stopper.confirm()

    async def close(self) -> None:
        self._sound = False
        if self._stopper:
            await self._stopper.outlasts_move(_LAST_STOP_S)
        worker, driver, stopper = self._worker, self._driver, self._stopper
        self._worker, self._driver, self._stopper = Worker(self._name), None, None
        if stopper:
            stopper.retire()
        self.closing_fault = await asyncio.to_thread(worker.finish, lambda: driver and driver.close())

    async def _open(self) -> None:
        # The old driver stays open meanwhile, so that its stops go on.
        if self._stopper and not await self._stopper.outlasts_move(self._patience_s):
            raise StepperFault(
                Cause.NO_REPLY,
                f"The driver {self._name} is still stuck in move_to(), and might yet move: check the device.",
            )
        await self.close()
        self._driver = driver = await call(self._worker, "its import", self._make, calls.OPEN_S)
        self._stopper = stopper = Stopper(self._name, driver, self._patience_s)
        try:
            await call(self._worker, "open()", driver.open, calls.OPEN_S)
            stopper.is_open = True
            await call(self._worker, "open()", self._learn_resolution, self._patience_s)
            before = await call(self._worker, "where()", self._where, self._patience_s)
            await asyncio.sleep(0 if before.moving else _STILL_S)
            after = await call(self._worker, "where()", self._where, self._patience_s)
        finally:
            stopper.stop()  # also a trial: a driver that cannot stop gets no move
        await stopper.confirm()
        if before.moving or after != before:
            raise StepperFault(
                Cause.MISMATCH,
                f"The motor moved as the driver {self._name} was opened, and has been stopped: "
                "make open() neither home nor move it.",
            )
        self._sound = True

    def _learn_resolution(self) -> None:
        size = getattr(self._driver, "microstep_um", None)
        if size is None or not (is_number(size) and FINEST_UM <= size <= COARSEST_UM):
            raise StepperFault(
                Cause.CONTROLLER,
                f"The driver {self._name} has microstep_um = {shown(size)} once open: "
                f"set it to the motor's shortest move, from {FINEST_UM:g} to {COARSEST_UM} µm.",
            )
        self.resolution_mm = float(size) / 1000

    def _where(self) -> Reading:
        assert self._driver
        match answer := self._driver.where():
            case (position_mm, moving) if (
                is_number(position_mm) and abs(position_mm) < 1e9 and _is_flag(moving)
            ):
                # An encoder's last digits never stand still.
                return Reading(
                    round(float(position_mm) / self.resolution_mm) * self.resolution_mm, bool(moving)
                )
        raise StepperFault(
            Cause.GARBLED,
            f"where() of the driver {self._name} returned {shown(answer)}: "
            "return the position in mm and whether the motor moves, as in (1.25, False).",
        )

    def _is_between(self, position_mm: float, one_mm: float, other_mm: float) -> bool:
        slack_mm = self.resolution_mm / 2
        return min(one_mm, other_mm) - slack_mm <= position_mm <= max(one_mm, other_mm) + slack_mm

    async def _call(self, doing: str, action: Callable[[], T], limit_s: float) -> T:
        worker = self._worker

        def watched() -> T:
            try:
                return action()
            except BaseException:  # noted here, since whoever waited may have been cancelled
                self._sound &= worker is not self._worker
                raise

        if not self._sound:
            raise StepperFault(Cause.CONTROLLER, f"The driver {self._name} failed in {worker.doing}.")
        try:
            return await call(worker, doing, watched, limit_s)
        except StepperFault:
            self._sound = False
            raise


def _is_flag(value: object) -> bool:
    return isinstance(value, int | np.bool_ | np.integer) and value in (0, 1)
