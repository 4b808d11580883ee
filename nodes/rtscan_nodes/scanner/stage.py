"""Where the stage stands from a visit's starting point, and the way back there.

A homed Zaber stage keeps the starting point even if its knob is turned or it has a fault. It also keeps it
after a kill or a failed start, if `[stepper]` is unchanged. Any other stage keeps it only from one sound
corridor to the next, and only if nothing but a restart has changed its count. A confirmed reset in mid-step
loses it on every stage.
"""

import contextlib

from rtscan.errors import RtscanError
from rtscan_drivers.steppers.faults import Cause, StepperFault
from rtscan_drivers.steppers.settings import MotorSettings
from rtscan_drivers.steppers.stepper import Stepper
from rtscan_nodes.plan import StageMark
from rtscan_nodes.scanner.reporter import ScanReporter

_SAME_COUNT_MM = 0.002


class VisitStage:
    """The stepper counts from the starting point, so its own guard keeps every move from passing it."""

    def __init__(self, stepper: Stepper, limits: MotorSettings, reporter: ScanReporter) -> None:
        self._stepper, self._limits, self._reporter = stepper, limits, reporter
        self._start_count_mm: float | None = None
        self.found = False

    @property
    def out_mm(self) -> float:
        """How far there is to go back. After a position was guessed, nobody knows, so it is 0."""
        out_mm = self._stepper.withdrawn_mm
        return out_mm if out_mm > self._stepper.resolution_mm / 2 and not self._stepper.guessed else 0.0

    def find_start(self, mark: StageMark | None) -> None:
        """On connecting. Unless the starting point is certain, it is here."""
        out_mm = self._recognised(mark) if mark else None
        if out_mm is None or abs(out_mm) > self._limits.max_travel_mm:
            out_mm = 0.0
            if mark:
                self._reporter.event(
                    "stage",
                    "The visit's starting point is no longer known, so it is where the stage stands now. "
                    "To return further, end the visit and use the stage's own software, with the needle out.",
                )
        self._stepper.count_from(out_mm)
        self.found = True
        self._start_count_mm = self._stepper.count_at(0.0) if self._stepper.homed else None
        self._reporter.progress.mark = StageMark(self._start_count_mm)

    async def step_back(self) -> None:
        target_mm = max(0.0, self._stepper.withdrawn_mm - self._limits.max_step_um / 1000)
        await self._stepper.move(target_mm, inward_confirmed=True)

    def check_room(self, step_mm: float, steps: int) -> None:
        try:
            self._stepper.check_plan(step_mm, steps, from_mm=self._stepper.withdrawn_mm)
        except StepperFault:
            raise RtscanError(
                f"The stage stands {self._stepper.withdrawn_mm:.2f} mm out, which leaves too little travel "
                "for this scan; take the needle out and return the stage first."
            ) from None

    async def hand_over(self) -> None:
        """Leave word for the next corridor, if the position can still be read and trusted."""
        stepper = self._stepper
        if stepper.guessed:
            self._reporter.progress.mark = StageMark(None)
        elif stepper.fault is None or stepper.fault.cause == Cause.STOPPED:
            with contextlib.suppress(StepperFault):
                out_mm = (await stepper.recover()).withdrawn_mm
                self._reporter.progress.mark = StageMark(
                    self._start_count_mm, out_mm, stepper.count_at(out_mm)
                )

    def _recognised(self, mark: StageMark) -> float | None:
        stepper = self._stepper
        count_mm = stepper.count_at(0.0)
        if stepper.homed and mark.start_count_mm is not None:
            return -stepper.withdrawn_at(mark.start_count_mm)
        # Opening the port restarts an Arduino, which then counts from 0. A stage that was homed has moved.
        restarted = count_mm == 0 and not stepper.homed
        unmoved = restarted or abs(count_mm - mark.count_mm) < _SAME_COUNT_MM
        return mark.out_mm if unmoved else None
