"""Zaber's ASCII protocol.

After a reset the driver sets `pos`, so the stage must be homed again before the next scan. An encoder error,
the flag FQ, counts as a reset during a run. Before a run it has the stage refused.
"""

import re
from dataclasses import dataclass

from rtscan_drivers.steppers.controller import Reading, Travel
from rtscan_drivers.steppers.faults import Cause, Held, StepperFault
from rtscan_drivers.steppers.serial_driver import SerialDriver, garbled
from rtscan_drivers.steppers.settings import ZaberSettings

SPEED_UNIT = 1.6384
"""`maxspeed` for one microstep a second."""

_STOP_ID = 99  # no question gets this id, so the reply to a stop is never taken for an answer
_REPLY = re.compile(r"@(\d\d) (\d) (?:(\d\d) )?(OK|RJ) (IDLE|BUSY) (--|[A-Z]{2}) +([ -9;-~]+)(?::(\w\w))?")
_FLAGS = {
    "WR": (Cause.RESET, "has been reset and lost its position: check its power supply"),
    "FQ": (Cause.CONTROLLER, "cannot trust its encoder, and so its position: clean and check the stage"),
    "FS": (Cause.STALL, "stalled: check that nothing blocks it"),
    "WS": (Cause.STALL, "stalled and recovered: check that nothing blocks it"),
    "FE": (Cause.LIMIT, "met a limit sensor: check its travel"),
    "WL": (Cause.LIMIT, "met a limit sensor: check its travel"),
    "WM": (Cause.MISMATCH, "was pushed while standing: check the needle holder"),
    "NC": (Cause.MISMATCH, "has been moved by its knob: centre the knob and leave it"),
    "FH": (Cause.CONTROLLER, "has its emergency stop pressed: release it"),
    "FD": (Cause.CONTROLLER, "has switched its driver off: let it cool and check its supply"),
    "FO": (Cause.CONTROLLER, "has its driver switched off: enable it in Zaber's software"),
    "WV": (Cause.CONTROLLER, "has a supply voltage out of range: check its power supply"),
    "WT": (Cause.CONTROLLER, "is too hot: let it cool"),
}


def checksum(body: str) -> str:
    return f"{-sum(body.encode('ascii', 'replace')) & 0xFF:02X}"


@dataclass(frozen=True)
class _Reply:
    accepted: bool
    busy: bool
    flag: str
    data: str


class Zaber(SerialDriver):
    poll_s = 0.004

    def __init__(self, settings: ZaberSettings) -> None:
        super().__init__(settings)
        self._settings = settings
        self._id = 0
        self._tolerated: set[str] = set()
        self._encoder_error_told = False
        self.microstep_um = settings.microstep_um
        # The leading line end closes whatever a failed write left unfinished.
        self.stop_bytes = b"\n" + self._packet(_STOP_ID, "stop")

    def prepare(self, known_mm: float | None, speed_mm_s: float) -> None:
        if not self.link.is_up:
            self.open()
        # Looked at before clearing, so that a stage which is refused for its encoder stays refused.
        self._check_encoder(self._flags(), known_mm)
        self._check_encoder(self._flags("warnings clear"), known_mm)
        flags = self._flags() | ({"FQ"} if self._encoder_error_told else set())
        if flags & {"WR", "FQ"}:
            if known_mm is None:
                raise StepperFault(
                    Cause.POSITION_UNKNOWN,
                    "The Zaber stage has not been homed since it was switched on, and rtscan never homes: "
                    "with the needle out, home it in Zaber's software.",
                )
            self.count_lost = True
            self._demand(f"set pos {round(known_mm / self.resolution_mm)}")
        self._encoder_error_told = False
        # Some warnings last until the next move, and the operator has now seen them.
        self._tolerated = flags & {"WM", "WS", "NC"}
        maxspeed = max(1, int(speed_mm_s / self.resolution_mm * SPEED_UNIT))
        self._demand(f"set maxspeed {maxspeed}")
        low, high = self._ask("get limit.min"), self._ask("get limit.max")
        if low.accepted and high.accepted:
            self.travel = Travel(
                self._millimetres(low),
                self._millimetres(high),
                end="the end of the Zaber stage",
                remedy="with the needle out, move the stage back, or scan fewer positions",
                homed=not flags & {"WR", "WH", "FQ"},
            )

    def where(self) -> Reading:
        reply = self._demand("get pos")
        self._check_flags(reply)
        return Reading(self._millimetres(reply), reply.busy)

    def move_to(self, position_mm: float, speed_mm_s: float) -> None:
        """At the speed that `prepare` has set."""
        if not self._send_move(self._question(f"move abs {round(position_mm / self.resolution_mm)}")):
            return
        reply = self._reply()
        self._check_flags(reply)
        if reply.data == "BADDATA":
            raise StepperFault(
                Cause.LIMIT, "The step lies beyond the Zaber stage's travel: start further from its end."
            )
        if not reply.accepted:
            raise _rejected("the step", reply)

    def _check_encoder(self, flags: set[str], known_mm: float | None) -> None:
        if "FQ" in flags and known_mm is None:
            raise StepperFault(
                Cause.POSITION_UNKNOWN,
                "The Zaber stage cannot trust its position after an encoder error (flag FQ): with the needle "
                "out, home it and clear its warnings in Zaber's software.",
            )
        if "FQ" in flags and not self._encoder_error_told:
            raise self._fault("FQ")

    def _millimetres(self, reply: _Reply) -> float:
        if not re.fullmatch(r"-?\d{1,12}", reply.data):
            raise garbled(reply.data)
        return int(reply.data) * self.resolution_mm

    def _check_flags(self, reply: _Reply) -> None:
        if reply.flag == "--":
            self._tolerated.clear()
            return
        # A reply shows only its first flag, and a harmless one may hide others.
        flags = {reply.flag} if self._is_fault(reply.flag) else self._flags()
        self._tolerated &= flags
        for flag in sorted(filter(self._is_fault, flags)):
            raise self._fault(flag)

    def _fault(self, flag: str) -> StepperFault:
        self._encoder_error_told |= flag == "FQ"
        cause, what = _FLAGS.get(flag, (Cause.CONTROLLER, "reports a fault: see its manual"))
        reason = f"The Zaber stage {what} (flag {flag})."
        return Held(reason) if flag == "FH" else StepperFault(cause, reason)

    def _is_fault(self, flag: str) -> bool:
        return (flag in _FLAGS or flag.startswith("F")) and flag not in self._tolerated

    def _flags(self, words: str = "warnings") -> set[str]:
        return set(self._demand(words).data.split()[1:])

    def _demand(self, words: str) -> _Reply:
        reply = self._ask(words)
        if not reply.accepted:
            raise _rejected(f"`{words}`", reply)
        return reply

    def _ask(self, words: str) -> _Reply:
        self.link.ask(self._question(words))
        return self._reply()

    def _question(self, words: str) -> bytes:
        self._id = (self._id + 1) % _STOP_ID
        return self._packet(self._id, words)

    def _reply(self) -> _Reply:
        for line in self.link.lines(self._settings.reply_timeout_s):
            if line[0] in "#!":  # information and alerts come unasked
                continue
            match = _REPLY.fullmatch(line)
            if not match or (match[8] and match[8].upper() != checksum(line[1:-3])):
                raise garbled(line)
            if match[3] and (int(match[1]), int(match[3])) == (self._settings.device, self._id):
                return _Reply(match[4] == "OK", match[5] == "BUSY", match[6], match[7].strip())
        raise self.link.silent()

    def _packet(self, number: int, words: str) -> bytes:
        body = f"{self._settings.device} {self._settings.axis} {number} {words}"
        return f"/{body}:{checksum(body)}\n".encode()


def _rejected(what: str, reply: _Reply) -> StepperFault:
    remedy = {
        "PARKED": "unpark it in Zaber's software",
        "BADAXIS": "check axis in the rig file",
        "BADDATA": "check speed_mm_s and microstep_um in the rig file",
    }.get(reply.data, "check its state in Zaber's software")
    return StepperFault(Cause.REJECTED, f"The Zaber stage rejected {what} with {reply.data}: {remedy}.")
