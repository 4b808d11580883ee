"""Checks of whatever moves the needle."""

import statistics
from collections.abc import AsyncIterator, Callable

from rtscan.errors import RtscanError
from rtscan_app.doctor.finding import Finding
from rtscan_app.doctor.stop_button import Prompt, check_stop_button
from rtscan_app.doctor.stop_command import check_stop_command
from rtscan_drivers.clock import now
from rtscan_drivers.steppers.external import MarkerInlet
from rtscan_drivers.steppers.factory import make_motor
from rtscan_drivers.steppers.guard import step_lengths
from rtscan_drivers.steppers.settings import ExternalSettings, GrblSettings, StillSettings
from rtscan_drivers.steppers.stepper import Stepper
from rtscan_nodes.rig import Rig

_VISIBLE_MM = 1.0
_MOST_STEPS = 100
_SLOW_STEP_S = 0.12

Ask = Callable[[str], bool | None]
"""Puts a question to the operator. None means that nobody is there to answer."""


async def check_stepper(
    rig: Rig, needle_out: bool, ask: Ask, button: Prompt | None = None
) -> AsyncIterator[Finding]:
    """With `button`, the operator is prompted through a test of the stop button."""
    settings = rig.stepper
    try:
        if isinstance(settings, StillSettings):
            yield Finding("stepper", "ok", "none: the needle is held still")
        elif isinstance(settings, ExternalSettings):
            inlet = MarkerInlet(settings)
            await inlet.connect()
            await inlet.close()
            yield Finding("stepper", "ok", f"position markers come from {settings.stream!r}")
        else:
            async with make_motor(settings) as stepper:
                yield Finding("stepper", "ok", f"it answers on {settings.port}")
                for advice in stepper.advice:
                    yield Finding("stepper", "warn", f"{advice.finding}.", f"{advice.remedy}.")
                step_mm = rig.scan.step_um / 1000
                stepper.check_plan(step_mm, rig.scan.positions - 1)
                yield _resolution(step_mm, stepper.resolution_mm)
                yield _travel(step_mm * (rig.scan.positions - 1), stepper.travel_left_mm)
                if button:
                    yield await check_stop_button(stepper, button)
                    if stepper.fault:
                        return
                elif isinstance(settings, GrblSettings):
                    yield Finding("stop button", "note", "not checked", "If one is wired, add --stop-button.")
                if needle_out:
                    reach_mm = min(_VISIBLE_MM, settings.max_travel_mm)
                    steps = max(1, min(int(reach_mm / step_mm + 1e-9), _MOST_STEPS))
                    yield await check_stop_command(stepper, settings, steps * step_mm / 2)
                    yield await _time_steps(stepper, step_mm, steps)
                    yield _direction(stepper.withdrawn_mm, settings.withdraw, ask)
                else:
                    remedy = (
                        "Take the needle out and add --needle-out, to check Stop, direction and step time."
                    )
                    yield Finding("direction", "note", "not checked, since nothing was moved", remedy)
    except RtscanError as error:
        yield Finding("stepper", "fail", str(error))


def _resolution(step_mm: float, resolution_mm: float) -> Finding:
    shortest, longest = step_lengths(step_mm, resolution_mm)
    uneven = longest - shortest > 0.02 * step_mm
    text = f"{resolution_mm * 1000:.4g} µm at a time"
    if uneven:
        text += (
            f", so the motor cannot resolve {step_mm * 1000:g} µm: "
            f"steps come out as {shortest * 1000:.4g} or {longest * 1000:.4g} µm"
        )
    remedy = f"Use finer microstepping, or set step_um = {longest * 1000:.6g}."
    return Finding.judge("resolution", text, remedy, warn=uneven)


def _travel(length_mm: float, left_mm: float | None) -> Finding:
    if left_mm is None:
        remedy = f"See for yourself that the holder can move {length_mm:.2f} mm outward."
        return Finding("travel", "note", "the controller cannot tell how much is left", remedy)
    return Finding("travel", "ok", f"{left_mm:.2f} mm left, of which the scan takes {length_mm:.2f}")


async def _time_steps(stepper: Stepper, step_mm: float, steps: int) -> Finding:
    times = []
    for number in range(int(stepper.withdrawn_mm / step_mm) + 1, steps + 1):
        started = now()
        times.append((await stepper.move(number * step_mm)).moment - started)
    typical_s = statistics.median(times)
    return Finding.judge(
        "step time",
        f"{typical_s * 1000:.0f} ms from request to confirmation, the median of {len(times)}",
        "Raise speed_mm_s or the controller's acceleration, and set a USB adapter's latency to 1 ms.",
        warn=typical_s > _SLOW_STEP_S,
    )


def _direction(moved_mm: float, withdraw: str, ask: Ask) -> Finding:
    moved = f"The holder moved {moved_mm:.2f} mm"
    other = "negative" if withdraw == "positive" else "positive"
    remedy = f'set withdraw = "{other}" and check again.'
    match ask(f"{moved}. Was that the way that draws the needle out?"):
        case True:
            return Finding("direction", "ok", "confirmed: a scan draws the needle out")
        case False:
            return Finding(
                "direction", "fail", "A scan would push the needle in.", f"In the rig file {remedy}"
            )
    return Finding("direction", "warn", f"{moved}, and nobody confirmed which way.", f"If inward, {remedy}")
