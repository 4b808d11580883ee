"""Zaber's ASCII protocol."""

import re
from dataclasses import dataclass

from rtscan_drivers.clock import now
from rtscan_drivers.steppers.controller import Controller, Reading, Travel, garbled
from rtscan_drivers.steppers.faults import Cause, Held, StepperFault
from rtscan_drivers.steppers.link import Link
from rtscan_drivers.steppers.settings import ZaberSettings

SPEED_UNIT = 1.6384
"""`maxspeed` for one microstep a second."""

_STOP_ID = 99  # no question gets this id, so the reply to a stop is never taken for an answer
_REPLY = re.compile(r"@(\d\d) (\d) (?:(\d\d) )?(OK|RJ) (IDLE|BUSY) (--|[A-Z]{2}) +([ -9;-~]+)(?::(\w\w))?")
_FLAGS = {
    "WR": (Cause.RESET, "has been reset and lost its position: check its power supply"),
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


class Zaber(Controller):
    poll_s = 0.004

    def __init__(self, settings: ZaberSettings) -> None:
        self._settings, self.speed_mm_s = settings, settings.speed_mm_s
        self._id = 0
        self._tolerated: set[str] = set()
        self.link = Link(settings.port, settings.baud)
        self.resolution_mm = settings.microstep_um / 1000
        # The leading line end closes whatever a failed write left unfinished.
        self.stop_bytes = b"\n" + self._packet(_STOP_ID, "stop")

    async def prepare(self, known_mm: float | None) -> None:
        if not self.link.is_up:
            await self.link.open()
        await self._demand("warnings clear")
        flags = await self._flags()
        if "WR" in flags:
            if known_mm is None:
                raise StepperFault(
                    Cause.POSITION_UNKNOWN,
                    "The Zaber stage has not been homed since it was switched on, and rtscan never homes: "
                    "with the needle out, home it in Zaber's software.",
                )
            self.count_lost = True
            await self._demand(f"set pos {round(known_mm / self.resolution_mm)}")
        # Some warnings last until the next move, and the operator has now seen them.
        self._tolerated = flags & {"WM", "WS", "NC"}
        maxspeed = max(1, int(self.speed_mm_s / self.resolution_mm * SPEED_UNIT))
        await self._demand(f"set maxspeed {maxspeed}")
        low, high = await self._ask("get limit.min"), await self._ask("get limit.max")
        if low.accepted and high.accepted:
            self.travel = Travel(
                self._millimetres(low),
                self._millimetres(high),
                end="the end of the Zaber stage",
                remedy="with the needle out, move the stage back, or scan fewer positions",
                homed=not flags & {"WR", "WH"},
            )

    async def read(self) -> Reading:
        reply = await self._demand("get pos")
        await self._check_flags(reply)
        return Reading(self._millimetres(reply), reply.busy)

    async def start_move(self, position_mm: float) -> None:
        reply = await self._ask(f"move abs {round(position_mm / self.resolution_mm)}")
        await self._check_flags(reply)
        if reply.data == "BADDATA":
            raise StepperFault(
                Cause.LIMIT, "The step lies beyond the Zaber stage's travel: start further from its end."
            )
        if not reply.accepted:
            raise _rejected("the step", reply)

    def _millimetres(self, reply: _Reply) -> float:
        if not re.fullmatch(r"-?\d{1,12}", reply.data):
            raise garbled(reply.data)
        return int(reply.data) * self.resolution_mm

    async def _check_flags(self, reply: _Reply) -> None:
        if reply.flag == "--":
            self._tolerated.clear()
            return
        # A reply shows only its first flag, and a harmless one may hide others.
        flags = {reply.flag} if self._is_fault(reply.flag) else await self._flags()
        self._tolerated &= flags
        for flag in sorted(filter(self._is_fault, flags)):
            cause, what = _FLAGS.get(flag, (Cause.CONTROLLER, "reports a fault: see its manual"))
            reason = f"The Zaber stage {what} (flag {flag})."
            raise Held(reason) if flag == "FH" else StepperFault(cause, reason)

    def _is_fault(self, flag: str) -> bool:
        return (flag in _FLAGS or flag.startswith("F")) and flag not in self._tolerated

    async def _flags(self) -> set[str]:
        return set((await self._demand("warnings")).data.split()[1:])

    async def _demand(self, words: str) -> _Reply:
        reply = await self._ask(words)
        if not reply.accepted:
            raise _rejected(f"`{words}`", reply)
        return reply

    async def _ask(self, words: str) -> _Reply:
        self._id = (self._id + 1) % _STOP_ID
        self.link.discard()
        self.link.write(self._packet(self._id, words))
        deadline = now() + self._settings.reply_timeout_s
        while (left_s := deadline - now()) > -0.5:
            line = await self.link.line(max(left_s, 0.0))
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
