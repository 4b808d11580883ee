"""GRBL 1.1. Steps are jogs, which alone can be cancelled with the position kept and nothing to resume."""

import asyncio
import contextlib
import re

from rtscan_drivers.clock import now
from rtscan_drivers.steppers import grbl_reports as reports
from rtscan_drivers.steppers.controller import Controller, Reading, garbled
from rtscan_drivers.steppers.faults import Cause, StepperFault
from rtscan_drivers.steppers.grbl_reports import BANNER, STATUS, Status
from rtscan_drivers.steppers.link import Link
from rtscan_drivers.steppers.settings import GrblSettings

_BOOT_S = 4.0
"""Opening the port restarts an Arduino, which is deaf until its boot loader gives up."""
_GREETING_S = 0.3
"""grblHAL on USB does not restart, but sends its banner 0.2 s after the port is opened."""
_JOG_ANSWER_S = 0.1
_SOFT_RESET, _FEED_HOLD = b"\x18", b"!"
_SUSPENDED = ("Hold", "Door", "Sleep")
"""In these states GRBL leaves lines unread in its buffer."""
_ANSWER = re.compile(r"ok|error:\d+")
_ASIDE = re.compile(r"ok|error:\d+|ALARM:\d+|Grbl.*|\[.*\]|<.*>|\$.*=.*|>.*")


class Grbl(Controller):
    poll_s = 0.02
    rounding_mm = 0.0005
    stop_bytes = b"\x85"

    def __init__(self, settings: GrblSettings) -> None:
        self._settings, self.speed_mm_s = settings, settings.speed_mm_s
        self._axis = "XYZ".index(settings.axis)
        self._announced: StepperFault | None = None
        self._startup_move: StepperFault | None = None
        self._jog_unanswered = self._halted = self._hard_limits = self._may_have_restarted = False
        self._own_banner_until = 0.0
        self.link = Link(settings.port, settings.baud, self._watch)

    async def prepare(self, known_mm: float | None) -> None:
        # Resuming a hold would finish whatever was queued; a reset drops it. A reset also runs the
        # start-up lines, so none is sent until they have been seen to be harmless.
        may_reset = known_mm is not None
        status = await self._come_to_rest(await self._reach(may_reset))
        self._jog_unanswered = False
        if status.state in _SUSPENDED and may_reset:
            status = await self._reset()
        if status.state not in ("Idle", "Alarm"):
            raise status.unready
        self._announced = None
        if not await self._takes_commands():
            if not may_reset:
                raise StepperFault(
                    Cause.CONTROLLER, "GRBL gives its status but takes no command: restart it."
                )
            status = await self._reset()
        await self._read_settings()
        if status.state == "Alarm":
            await self._command("$X")
        # The banner of a restart can be missed or garbled, but the count that it leaves is zero.
        if (await self.read()).position_mm == 0 and (self._may_have_restarted or known_mm):
            self.count_lost = True
        self._may_have_restarted = False

    async def read(self) -> Reading:
        self._raise_announced()
        self.link.discard()
        self.link.write(b"?")
        status = Status.of(await self._await(STATUS, self._settings.reply_timeout_s))
        if held := status.active_input:
            raise held
        if not status.in_machine_frame:
            raise StepperFault(Cause.CONTROLLER, "GRBL reports work positions: send it $10=1.")
        if self._hard_limits and self._settings.axis in status.pins:
            raise StepperFault(Cause.LIMIT, "GRBL's limit switch is pressed: free it with the needle out.")
        if status.state not in ("Idle", "Jog"):
            raise status.unready
        return Reading(status.positions_mm[self._axis], status.state == "Jog")

    async def start_move(self, position_mm: float) -> None:
        self._raise_announced()  # after a restart the same target would be another place
        self._halted, self._jog_unanswered = False, True
        # On a timer, so that it outlives this call if a stop cancels it.
        asyncio.get_running_loop().call_later(_JOG_ANSWER_S, self._ask_after_jog)
        feed = self.speed_mm_s * 60
        await self._command(f"$J=G53 G21 G90 {self._settings.axis}{position_mm:.5f} F{feed:.2f}")

    def halt(self) -> None:
        self._halted = True
        super().halt()

    def _ask_after_jog(self) -> None:
        if self._jog_unanswered:
            self._tell(b"?")

    def _watch(self, line: str) -> None:
        status = Status.of(match) if (match := STATUS.fullmatch(line)) else None
        if _ANSWER.fullmatch(line) and self._jog_unanswered:
            self._jog_unanswered = False
            if self._halted:  # a cancel that overtakes its jog does nothing
                self.halt()
        elif status and status.state in _SUSPENDED and self._jog_unanswered:
            # A hold came just before the jog, which would run whenever cycle start is pressed.
            self._jog_unanswered = False
            self._send_reset()
            self._announced = self._announced or status.unready
        elif status and status.state == "Run":
            self._tell(_FEED_HOLD)  # jog cancel does nothing to G-code
        elif fault := reports.startup_move(line):
            self._tell(_FEED_HOLD)
            self._startup_move = fault
        elif BANNER.fullmatch(line) and now() < self._own_banner_until:
            self._own_banner_until = 0.0
        elif line.startswith("ALARM:") or BANNER.fullmatch(line):
            self.halt()
            self.count_lost = True
            self._announced = self._announced or reports.announcement(line)

    def _raise_announced(self) -> None:
        if fault := self._startup_move or self._announced:
            raise fault

    async def _reach(self, may_reset: bool) -> Status:
        if not self.link.is_up:
            self._announced = self._startup_move = None
            self._may_have_restarted, self._own_banner_until = True, 0.0
            await self.link.open()
            status = await self._wake_or_reset(_BOOT_S, may_reset)
            if self._announced:
                return status
            await asyncio.sleep(_GREETING_S)
        return await self._wake_or_reset(0.0, may_reset)

    async def _wake_or_reset(self, patience_s: float, may_reset: bool) -> Status:
        try:
            return await self._wake(patience_s)
        except StepperFault as fault:
            if fault.cause is not Cause.NO_REPLY or not may_reset:
                raise
        return await self._reset()  # after a limit alarm it hears nothing else

    async def _come_to_rest(self, status: Status) -> Status:
        deadline = now() + _BOOT_S
        while status.state == "Jog" and now() < deadline:
            self.halt()
            await asyncio.sleep(self.poll_s)
            status = await self._wake(_BOOT_S)
        if status.active_input:  # it may be the late answer to a poll that a reset cut short
            status = await self._wake(_BOOT_S)
        if fault := self._startup_move or status.active_input:
            raise fault
        return status

    async def _takes_commands(self) -> bool:
        """A second jog cancel, just as the first takes effect, leaves GRBL suspended though it says Idle."""
        try:
            await self._command("")
        except StepperFault as fault:
            if fault.cause is not Cause.NO_REPLY:
                raise
            await self._come_to_rest(await self._wake(0.0))  # or is it the cable after all?
            return False
        return True

    def _send_reset(self) -> None:
        """At rest, it keeps the position."""
        if now() >= self._own_banner_until:
            self._own_banner_until = now() + _BOOT_S
            self._tell(_SOFT_RESET)

    async def _reset(self) -> Status:
        self.link.discard()
        self._send_reset()
        await self._await(BANNER, _BOOT_S, strict=False)
        return await self._come_to_rest(await self._wake(_BOOT_S))

    async def _wake(self, patience_s: float) -> Status:
        """Passes over the noise and banner of a restart."""
        deadline = now() + max(patience_s, self._settings.reply_timeout_s)
        while True:
            self.link.discard()
            self.link.write(b"?")
            try:
                return Status.of(await self._await(STATUS, 0.25, strict=False))
            except StepperFault as fault:
                if fault.cause is not Cause.NO_REPLY or now() > deadline:
                    raise

    async def _read_settings(self) -> None:
        for line in await self._command("$N"):
            if line.startswith("$N") and reports.moves(line[4:]):
                raise StepperFault(
                    Cause.CONTROLLER, f"GRBL would move at every reset, by {line}: send it {line[:4]} alone."
                )
        values = reports.setting_values(await self._command("$$"))
        steps = 100 + self._axis
        if values.get(steps, 0) <= 0:
            raise StepperFault(Cause.CONTROLLER, f"GRBL gives no steps per mm: set ${steps}.")
        if values.get(13):
            raise StepperFault(Cause.CONTROLLER, "GRBL reports in inches: send it $13=0.")
        self.resolution_mm = 1 / values[steps]
        self._hard_limits = bool(values.get(21))
        self.advice = reports.advice(values, self._axis)
        if values.get(20):
            self.travel = reports.soft_limits(values, self._axis, await self._command("$I"))

    def _tell(self, byte: bytes) -> None:
        with contextlib.suppress(StepperFault):  # whoever next waits for a reply finds the link down
            self.link.write(byte)

    async def _command(self, text: str) -> list[str]:
        """Send a line, ended by LF alone since CRLF gets two answers, and gather what precedes its `ok`."""
        self.link.discard()
        self.link.write(text.encode() + b"\n")
        lines: list[str] = []
        answer = await self._await(_ANSWER, self._settings.reply_timeout_s, lines)
        if answer[0] == "error:15":
            raise StepperFault(Cause.LIMIT, "The step lies beyond GRBL's soft limit: start further from it.")
        if answer[0] != "ok":
            raise StepperFault(Cause.REJECTED, f"GRBL rejected `{text}` with {answer[0]}: check its state.")
        return lines

    async def _await(
        self, wanted: re.Pattern[str], timeout_s: float, passed: list[str] | None = None, strict: bool = True
    ) -> re.Match[str]:
        deadline = now() + timeout_s
        while (left_s := deadline - now()) > -0.5:
            line = await self.link.line(max(left_s, 0.0))
            if strict:
                self._raise_announced()
            if match := wanted.fullmatch(line):
                return match
            if strict and (not _ASIDE.fullmatch(line) or (wanted is STATUS and line[0] == "<")):
                raise garbled(line)
            if passed is not None:
                passed.append(line)
        raise self.link.silent()
