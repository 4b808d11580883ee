"""GRBL 1.1. Steps are jogs, which alone can be cancelled with the position kept and nothing queued."""

import re

from rtscan_drivers.clock import now
from rtscan_drivers.steppers.controller import Advice, Controller, Reading, garbled
from rtscan_drivers.steppers.faults import Cause, StepperFault
from rtscan_drivers.steppers.link import Link
from rtscan_drivers.steppers.settings import GrblSettings

_BOOT_S = 4.0
"""Opening the port restarts an Arduino, which is deaf until its boot loader gives up."""
_SOFT_RESET = b"\x18"
_NUMBER = r"-?\d{1,9}\.\d{3,4}"
_STATUS = re.compile(rf"<([A-Za-z]+)(?::\d)?\|([MW])Pos:({_NUMBER}(?:,{_NUMBER}){{2,}})(\|[ -~]*)?>")
_SETTING = re.compile(r"\$(\d+)=(-?\d+(?:\.\d+)?)(?: .*)?")
_ASIDE = re.compile(r"ok|error:\d+|ALARM:\d+|Grbl.*|\[.*\]|<.*>|\$.*=.*|>.*")


class Grbl(Controller):
    poll_s = 0.02
    rounding_mm = 0.0005
    stop_bytes = b"\x85"

    def __init__(self, settings: GrblSettings) -> None:
        self._settings = settings
        self._axis = "XYZ".index(settings.axis)
        self._announced: StepperFault | None = None
        self._jog_unanswered = self._halted = self._own_reset = self._hard_limits = False
        self._may_have_restarted = False
        self.link = Link(settings.port, settings.baud, self._watch)

    async def prepare(self, known_mm: float | None) -> None:
        reopened = not self.link.is_up
        if reopened:
            await self.link.open()
            self._may_have_restarted = True
        self._jog_unanswered = False
        try:
            state = await self._wake(_BOOT_S if reopened or known_mm is None else 0.0)
        except StepperFault as fault:
            if fault.cause is not Cause.NO_REPLY or known_mm is None:
                raise
            state = "Locked"  # after a limit alarm it hears nothing but a reset
        # Resuming a hold would finish whatever was queued; a reset drops it. A reset also runs the
        # start-up lines, so none is sent until they have been seen to be harmless.
        if state in ("Locked", "Hold", "Door", "Sleep") and known_mm is not None:
            self._own_reset = True
            self.link.write(_SOFT_RESET)
            try:
                await self._await(re.compile("Grbl.*"), _BOOT_S, strict=False)
            finally:
                self._own_reset = False
            state = await self._wake(_BOOT_S)
        deadline = now() + _BOOT_S
        while state == "Jog" and now() < deadline:
            self.halt()
            state = await self._wake(_BOOT_S)
        if state not in ("Idle", "Alarm"):
            raise _busy(state)
        self._announced = None
        await self._read_settings()
        if state == "Alarm":
            await self._command("$X")
        # The banner of a restart can be missed or garbled, but the count that it leaves is zero.
        if (await self.read()).position_mm == 0 and (self._may_have_restarted or known_mm):
            self.count_lost = True
        self._may_have_restarted = False

    async def read(self) -> Reading:
        self._raise_announced()
        self.link.discard()
        self.link.write(b"?")
        status = await self._await(_STATUS, self._settings.reply_timeout_s)
        state, frame, numbers, rest = status.groups()
        if frame == "W":
            raise StepperFault(Cause.CONTROLLER, "GRBL reports work positions: send it $10=1.")
        if self._hard_limits and re.search(rf"\|Pn:[A-Z]*{self._settings.axis}", rest or ""):
            raise StepperFault(Cause.LIMIT, "GRBL's limit switch is pressed: free it with the needle out.")
        if state not in ("Idle", "Jog"):
            raise _busy(state)
        return Reading(float(numbers.split(",")[self._axis]), state == "Jog")

    async def start_move(self, position_mm: float) -> None:
        self._raise_announced()  # after a restart the same target would be another place
        self._halted, self._jog_unanswered = False, True
        feed = self._settings.speed_mm_s * 60
        await self._command(f"$J=G53 G21 G90 {self._settings.axis}{position_mm:.5f} F{feed:.2f}")

    def halt(self) -> None:
        self._halted = True
        super().halt()

    def _watch(self, line: str) -> None:
        if line == "ok" and self._jog_unanswered:
            self._jog_unanswered = False
            if self._halted:  # a cancel that overtakes its jog does nothing
                self.halt()
        elif line.startswith("ALARM:") or ("Grbl " in line and not self._own_reset):
            self.halt()
            self.count_lost = True
            self._announced = self._announced or _announcement(line)

    def _raise_announced(self) -> None:
        if self._announced:
            raise self._announced

    async def _wake(self, patience_s: float) -> str:
        """The state, passing over the noise and banner of a restart."""
        deadline = now() + max(patience_s, self._settings.reply_timeout_s)
        while True:
            self.link.discard()
            self.link.write(b"?")
            try:
                return (await self._await(_STATUS, 0.25, strict=False))[1]
            except StepperFault as fault:
                if fault.cause is not Cause.NO_REPLY or now() > deadline:
                    raise

    async def _read_settings(self) -> None:
        for line in await self._command("$N"):
            if re.search(r"=.*([XYZ]|G0*(28|30))", line.upper().replace(" ", "")) and line.startswith("$N"):
                raise StepperFault(
                    Cause.CONTROLLER, f"GRBL would move at every reset, by {line}: send it {line[:4]} alone."
                )
        matches = map(_SETTING.fullmatch, await self._command("$$"))
        values = {int(match[1]): float(match[2]) for match in matches if match}
        steps = 100 + self._axis
        if values.get(steps, 0) <= 0:
            raise StepperFault(Cause.CONTROLLER, f"GRBL gives no steps per mm: set ${steps}.")
        if values.get(13):
            raise StepperFault(Cause.CONTROLLER, "GRBL reports in inches: send it $13=0.")
        self.resolution_mm = 1 / values[steps]
        self._hard_limits = bool(values.get(21))
        advice = []
        if values.get(1) != 255:
            advice.append(Advice("The motor loses power between steps and may slip", "Send GRBL $1=255"))
        if (acceleration := values.get(steps + 20, 250)) < 200:
            advice.append(
                Advice(
                    f"At {acceleration:g} mm/s² steps are slow",
                    f"Send GRBL ${steps + 20}=250 if the stage can take it",
                )
            )
        self.advice = tuple(advice)

    async def _command(self, text: str) -> list[str]:
        """Send a line, ended by LF alone since CRLF gets two answers, and gather what precedes its `ok`."""
        self.link.discard()
        self.link.write(text.encode() + b"\n")
        lines: list[str] = []
        answer = await self._await(re.compile(r"ok|error:\d+"), self._settings.reply_timeout_s, lines)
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
            if strict and (not _ASIDE.fullmatch(line) or (wanted is _STATUS and line[0] == "<")):
                raise garbled(line)
            if passed is not None:
                passed.append(line)
        raise self.link.silent()


def _announcement(line: str) -> StepperFault:
    if line in ("ALARM:1", "ALARM:2"):
        return StepperFault(Cause.LIMIT, f"The stage met a limit ({line}): check its travel.")
    if line.startswith("ALARM:") and line != "ALARM:3":
        return StepperFault(Cause.CONTROLLER, f"GRBL raised {line[:12]}: see its list of alarms.")
    return StepperFault(Cause.RESET, "GRBL has been reset and lost its position: check its power and cable.")


def _busy(state: str) -> StepperFault:
    return StepperFault(
        Cause.CONTROLLER, f"GRBL is in the state {state}: release its hold and door inputs, or restart it."
    )
