"""Starts a move and stops it, as a scan's Stop would. The needle must be out.

The check fails if the motor goes on for over half of the move, or if the move is over too soon to have kept
its speed.
"""

import asyncio
from dataclasses import dataclass, field

from rtscan_app.doctor.finding import Finding
from rtscan_drivers.clock import now
from rtscan_drivers.steppers.faults import Cause, StepperFault
from rtscan_drivers.steppers.settings import CustomStepperSettings, MotorSettings
from rtscan_drivers.steppers.stepper import Stepper

_MOVE_S = 1.0
"""At a scan's speed, a sound controller would finish the move from its queue too."""
_BLIND_S = 0.25
"""A driver that waits for its move to end tells no position meanwhile, and is stopped after this long."""
_FEWEST_MOTOR_STEPS = 16
"""However slowly it moves, GRBL has up to six of them queued."""
_UNCHECKED = "Until it is checked, rely on the motor's power switch."


@dataclass
class _Trial:
    started: float = field(default_factory=now)
    stopped_after_s: float | None = None
    seen_since_mm: list[float] = field(default_factory=list)


async def check_stop_command(
    stepper: Stepper, settings: MotorSettings, room_mm: float, haste: float = 1.0
) -> Finding:
    """From the stepper's start, by at most `room_mm`. A busy computer can only make the verdict milder.

    `haste` is how much faster than life an emulator may run.
    """
    length_mm = min(room_mm, settings.max_step_um / 1000)
    if length_mm < (least_mm := _FEWEST_MOTOR_STEPS * stepper.resolution_mm):
        remedy = f"Allow a move of {least_mm * 1000:.4g} µm, or use finer microstepping. {_UNCHECKED}"
        return Finding("stop", "warn", "not checked, since the longest move is too short to stop", remedy)
    speed_mm_s = min(length_mm / _MOVE_S, settings.speed_mm_s)
    await stepper.set_speed(speed_mm_s)
    trial = await _move_and_stop(stepper, length_mm, isinstance(settings, CustomStepperSettings))
    allowed_mm = (now() - trial.started) * speed_mm_s * haste
    await stepper.set_speed(settings.speed_mm_s)
    if stepper.withdrawn_mm > 2 * allowed_mm + 2 * stepper.resolution_mm:
        text = "A slow move was over far too soon: the motor ignores its speed, or its position is made up."
        remedy = "Do not scan with it. Have it keep to the speed given, and tell the controller's own count."
        return Finding("stop", "fail", text, remedy)
    if trial.stopped_after_s is not None:
        furthest_mm = trial.stopped_after_s * speed_mm_s * haste
        went_on_mm = stepper.withdrawn_mm - min([furthest_mm, *trial.seen_since_mm])
        if went_on_mm > length_mm / 2:
            text = f"The motor went on for {went_on_mm * 1000:.0f} µm after the stop command."
            remedy = "Do not scan with it. Check its driver, its firmware, and whatever lies between them."
            return Finding("stop", "fail", text, remedy)
    if not 0 < stepper.withdrawn_mm <= length_mm - stepper.resolution_mm:
        why = "was over too soon" if stepper.withdrawn_mm > 0 else "had not begun"
        remedy = f"Try again when the computer is less busy. {_UNCHECKED}"
        return Finding("stop", "warn", f"not checked, since the move {why}", remedy)
    text = f"a slow move of {length_mm * 1000:.0f} µm was stopped after {stepper.withdrawn_mm * 1000:.0f} µm"
    return Finding("stop", "ok", text)


async def _move_and_stop(stepper: Stepper, target_mm: float, may_block: bool) -> _Trial:
    trial = _Trial()

    def stop() -> None:
        if not stepper.fault:
            stepper.stop()
            trial.stopped_after_s = now() - trial.started

    def on_the_way(withdrawn_mm: float) -> None:
        if stepper.fault:
            trial.seen_since_mm.append(withdrawn_mm)
        elif withdrawn_mm > 0:
            stop()

    timer = asyncio.get_running_loop().call_later(_BLIND_S, stop)
    if not may_block:
        timer.cancel()
    try:
        await stepper.move(target_mm, on_the_way=on_the_way)
    except StepperFault as fault:
        if fault.cause is not Cause.STOPPED:
            raise
    finally:
        timer.cancel()
    await stepper.confirm_stop()
    return trial
