"""Every check of a rig, in order. One that fails does not keep the others from running."""

import asyncio
from collections.abc import Callable, Iterator
from pathlib import Path

from rtscan.errors import RtscanError
from rtscan_app.doctor.amplifier import check_delivery, listen
from rtscan_app.doctor.disk import check_disk
from rtscan_app.doctor.finding import Finding
from rtscan_app.doctor.motor import check_stepper
from rtscan_app.doctor.signal import check_signal
from rtscan_app.doctor.stop_button import Prompt
from rtscan_app.doctor.trial_steps import Ask, Measure
from rtscan_drivers.amplifiers.blocks import StreamInfo
from rtscan_drivers.amplifiers.settings import SimulatorSettings, TcpSettings
from rtscan_drivers.steppers.settings import MotorSettings
from rtscan_nodes.plan import LivePlan
from rtscan_nodes.rig import Rig

Report = Callable[[Finding], None]


def examine(
    rig: Rig,
    seconds: float,
    folder: Path,
    needle_out: bool,
    ask: Ask,
    report: Report,
    button: Prompt | None,
    measure: Measure,
) -> None:
    if isinstance(rig.amplifier, SimulatorSettings) and isinstance(rig.stepper, MotorSettings):
        text = "The motor will move, but the signal is simulated."
        report(Finding("rig file", "warn", text, "Name your amplifier before a needle goes in."))
    for finding in _contacts(rig):
        report(finding)
    info = _examine_amplifier(rig, seconds, report)

    async def examine_stepper() -> None:
        async for finding in check_stepper(rig, needle_out, ask, button, measure):
            report(finding)

    # Ctrl-C cancels the task, and so stops a move.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(examine_stepper())
    report(check_disk(folder, rig.scan, info))


def _contacts(rig: Rig) -> Iterator[Finding]:
    if len(contact_mm := rig.amplifier.contact_mm) > 1:
        plan = LivePlan(rig=rig)
        last_mm = plan.depth_mm((rig.scan.positions - 1) * plan.step_mm) - max(contact_mm)
        yield Finding.judge(
            "contacts",
            f"{len(contact_mm)}, of which the topmost ends at a depth of {last_mm:g} mm; "
            "only the first one's signal is checked here",
            "It would leave the skin: start deeper, or take fewer positions.",
            warn=last_mm < -1e-6,
        )


def _examine_amplifier(rig: Rig, seconds: float, report: Report) -> StreamInfo | None:
    try:
        recording = listen(rig.amplifier, seconds)
    except RtscanError as error:
        report(Finding("amplifier", "fail", str(error)))
        return None
    findings = list(check_delivery(recording))
    if recording.runs:
        findings += check_signal(recording.longest_run(), recording.info)
    if isinstance(rig.amplifier, TcpSettings) and any(each.level == "fail" for each in findings):
        remedy = "Check type, byte_order and channels, and that the sender puts no length before a block."
        findings.append(
            Finding("format", "note", "Raw samples that are misread fail in these ways too.", remedy)
        )
    for finding in findings:
        report(finding)
    return recording.info
