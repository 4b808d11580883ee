"""The limits of the rig file. Every move is checked here before a byte of it is sent.

A scan is refused if rounding to the motor's steps would put its own steps off by over a quarter.
"""

import math

from rtscan_drivers.steppers.faults import Cause, StepperFault
from rtscan_drivers.steppers.settings import MotorSettings

_EPSILON = 1e-9


def step_lengths(step_mm: float, resolution_mm: float) -> tuple[float, float]:
    """The shortest and longest step that come of rounding each target to the motor's steps."""
    count = step_mm / resolution_mm
    return math.floor(count + 1e-6) * resolution_mm, math.ceil(count - 1e-6) * resolution_mm


class Guard:
    """Distances are mm withdrawn from the start."""

    def __init__(self, limits: MotorSettings, resolution_mm: float) -> None:
        self._limits, self._resolution = limits, resolution_mm

    def check_plan(self, step_mm: float, steps: int, from_mm: float = 0.0) -> None:
        if steps <= 0:
            return
        if not step_mm > 0:
            raise _refused("A scan only withdraws the needle, so step_um must be above zero.")
        self._check_step(step_mm)
        self._check_travel(from_mm + step_mm * steps)
        shortest, longest = step_lengths(step_mm, self._resolution)
        if max(step_mm - shortest, longest - step_mm) > step_mm / 4:
            raise _refused(
                f"The motor cannot resolve a step of {step_mm * 1000:g} µm, since it moves "
                f"{self._resolution * 1000:.4g} µm at a time: use finer microstepping or a multiple of that."
            )

    def check_move(self, from_mm: float, to_mm: float, inward_confirmed: bool) -> float:
        """The nearest place to `to_mm` that the motor can stand at, if it may go there."""
        if not math.isfinite(to_mm):
            raise _refused(f"The needle cannot be sent to {to_mm} mm.")
        self._check_travel(to_mm)
        target = from_mm + round((to_mm - from_mm) / self._resolution) * self._resolution
        if target < from_mm:
            if not (inward_confirmed and self._limits.allow_inward):
                raise _refused(
                    f"The move would push the needle {(from_mm - target) * 1000:.4g} µm inward, which needs "
                    "allow_inward in the rig file and the operator's confirmation."
                )
            if to_mm < -_EPSILON:
                raise _refused("The needle is never driven deeper than where it started.")
        # The needle stands up to half a motor step from the last target.
        self._check_step(abs(to_mm - from_mm), slack_mm=self._resolution / 2)
        if self._limits.speed_mm_s > self._limits.max_speed_mm_s:
            raise _refused("speed_mm_s exceeds max_speed_mm_s: lower it in the rig file.")
        return target

    def _check_step(self, step_mm: float, slack_mm: float = 0.0) -> None:
        if step_mm > self._limits.max_step_um / 1000 + slack_mm + _EPSILON:
            raise _refused(
                f"A step of {step_mm * 1000:.4g} µm exceeds max_step_um = {self._limits.max_step_um:g}: "
                "take smaller steps or change the limit in the rig file."
            )

    def _check_travel(self, to_mm: float) -> None:
        if abs(to_mm) > self._limits.max_travel_mm + _EPSILON:
            raise _refused(
                f"A travel of {to_mm:.5g} mm exceeds max_travel_mm = {self._limits.max_travel_mm:g}: "
                "scan fewer positions or change the limit in the rig file."
            )


def _refused(reason: str) -> StepperFault:
    return StepperFault(Cause.REFUSED, reason)
