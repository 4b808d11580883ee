"""Starts a move and stops it, as a scan's Stop would. The needle must be out."""

from rtscan_app.doctor.finding import Finding
from rtscan_drivers.steppers.faults import Cause, StepperFault
from rtscan_drivers.steppers.settings import MotorSettings
from rtscan_drivers.steppers.stepper import Stepper

_MOVE_S = 1.0
"""At a scan's speed, a sound controller would finish the move from its queue too."""
_FEWEST_MOTOR_STEPS = 16
"""However slowly it moves, GRBL has up to six of them queued."""
_UNCHECKED = "Until it is checked, rely on the motor's power switch."


async def check_stop_command(stepper: Stepper, settings: MotorSettings, room_mm: float) -> Finding:
    """From the stepper's start, by at most `room_mm`. Positions decide, so a busy computer fails nothing."""
    length_mm = min(room_mm, settings.max_step_um / 1000)
    if length_mm < (least_mm := _FEWEST_MOTOR_STEPS * stepper.resolution_mm):
        remedy = f"Allow a move of {least_mm * 1000:.4g} µm, or use finer microstepping. {_UNCHECKED}"
        return Finding("stop", "warn", "not checked, since the longest move is too short to stop", remedy)
    await stepper.set_speed(length_mm / _MOVE_S)
    went_on_mm = await _move_and_stop(stepper, length_mm)
    await stepper.set_speed(settings.speed_mm_s)
    if went_on_mm > length_mm / 2:
        text = f"The motor went on for {went_on_mm * 1000:.0f} µm after the stop command."
        remedy = "Do not scan with it. Check its firmware, and whatever lies between it and the port."
        return Finding("stop", "fail", text, remedy)
    if stepper.withdrawn_mm > length_mm - stepper.resolution_mm:
        remedy = f"Try again when the computer is less busy. {_UNCHECKED}"
        return Finding("stop", "warn", "not checked, since the move was over too soon", remedy)
    text = f"a slow move of {length_mm * 1000:.0f} µm was stopped after {stepper.withdrawn_mm * 1000:.0f} µm"
    return Finding("stop", "ok", text)


async def _move_and_stop(stepper: Stepper, target_mm: float) -> float:
    """How far the motor was seen to go after the stop was sent."""
    since_stop: list[float] = []

    def on_the_way(withdrawn_mm: float) -> None:
        if stepper.fault:
            since_stop.append(withdrawn_mm)
        elif withdrawn_mm > 0:
            stepper.stop()

    try:
        await stepper.move(target_mm, on_the_way=on_the_way)
    except StepperFault as fault:
        if fault.cause is not Cause.STOPPED:
            raise
    return stepper.withdrawn_mm - since_stop[0] if since_stop else 0.0
