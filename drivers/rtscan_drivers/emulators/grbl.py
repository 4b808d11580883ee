"""A GRBL 1.1 board with the needle on its X axis. It jogs, and runs no G-code."""

import re
from typing import Any

from msgspec.structs import replace

from rtscan_drivers.clock import now
from rtscan_drivers.emulators.motor import Fault, MotorEmulator
from rtscan_drivers.steppers.settings import GrblSettings

_JOG = re.compile(r"\$J=((?:G(?:21|53|90|91))*)X(-?\d*\.?\d+)(?:F(\d*\.?\d+))?")
_BOOT_S = 0.05


class GrblEmulator(MotorEmulator):
    def __init__(self, speed: float = 1.0, steps_per_mm: float = 800.0, arduino: bool = True) -> None:
        """An `arduino` restarts, and so zeroes its count, whenever its port is opened."""
        super().__init__(speed, 1 / steps_per_mm, count=0)
        self.values: dict[int, float] = {1: 255, 10: 1, 13: 0, 20: 0, 21: 1, 22: 0}
        self.values |= {100: steps_per_mm, 110: 500, 120: 250, 130: 200}
        self.startup_line = ""
        self.parse_s = 0.0
        """How long a line waits in the buffer, while single-byte commands overtake it."""
        self._arduino = arduino
        self._pending = b""
        self._state = "Idle"
        self._booting = self._locked = False

    def settings(self, **changes: Any) -> GrblSettings:
        """The `[stepper]` table that drives this emulator."""
        return replace(GrblSettings(port=self.url, withdraw="positive"), **changes)

    def on_connect(self) -> None:
        if self._arduino:
            self._power_cycle()

    def _take(self, data: bytes) -> None:
        for byte in data:
            if self._booting or (self._locked and byte != 0x18):
                continue
            if byte in b"\r\n":
                line, self._pending = self._pending.decode(), b""
                if self.parse_s:
                    self._loop.call_later(self.parse_s, self._obey, line)
                else:
                    self._obey(line)
            elif byte in b"?!~\x18" or byte > 0x7F:
                self._act(byte)
            elif byte > 0x20:
                self._pending = (self._pending + bytes([byte]).upper())[:80]

    def _act(self, byte: int) -> None:
        if byte == ord("?"):
            state = "Jog" if self._is_busy() else self._state
            frame = "M" if int(self.values[10]) & 1 else "W"
            self._say(f"<{state}|{frame}Pos:{self._count * self._resolution_mm:.3f},0.000,0.000|FS:0,0>")
        elif byte in (0x85, ord("!")):
            self.stops.append(now())
            if byte == ord("!") and self._state == "Idle" and not self.moving:
                self._state = "Hold:0"
            self._halt()
        elif byte == ord("~") and self._state == "Hold:0":
            self._state = "Idle"
        elif byte == 0x18:
            if self.moving:
                self._halt()
                self._say("ALARM:3")
                self._state = "Alarm"
            self._greet(self._state == "Alarm")

    def _obey(self, line: str) -> None:
        fault = self._next_fault() if line.startswith("$J=") else None
        error = 8 if fault == "reject" else self._run(line, fault)
        self._answer(f"error:{error}\r\n".encode() if error else b"ok\r\n", fault)

    def _run(self, line: str, fault: Fault | None) -> int:
        """GRBL's error number, or 0."""
        if len(line) >= 80:
            return 11
        if line.startswith("$J="):
            return self._jog(line, fault) if self._state == "Idle" else 8
        if line and not line.startswith("$"):
            return 9 if self.moving or self._state == "Alarm" else 20
        if line and (self.moving or self._state == "Hold:0"):
            return 8
        if line == "$$":
            for number, value in self.values.items():
                self._say(f"${number}={value:.{3 if number >= 100 else 0}f}")
        elif line == "$N":
            self._say(f"$N0={self.startup_line}\r\n$N1=")
        elif line == "$X":
            if self._state == "Alarm":
                self._say("[MSG:Caution: Unlocked]")
            self._state = "Idle"
        elif line:
            return 3
        return 0

    def _jog(self, line: str, fault: Fault | None) -> int:
        match = _JOG.fullmatch(line)
        if not match:
            return 16
        if not float(match[3] or 0):
            return 22
        relative = "G91" in match[1] and "G53" not in match[1]
        count = round(float(match[2]) / self._resolution_mm) + (self._count if relative else 0)
        if self.values[20] and not -self.values[130] <= count * self._resolution_mm <= 0:
            return 15
        if count != self._count:
            self._drive(count, min(float(match[3]), self.values[110]) / 60, self.values[120], fault)
        return 0

    def _strike(self, fault: Fault) -> None:
        # A stall shows only as a jog that ends early, as when a closed-loop driver trips the hold input.
        if fault == "limit":
            self._say("ALARM:1\r\n[MSG:Reset to continue]")
            self._state, self._locked = "Alarm", True

    def _boot(self) -> None:
        self._set_count(0)
        self._booting = True
        self._loop.call_later(_BOOT_S, self._greet, bool(self.values[22]))

    def _greet(self, alarm: bool) -> None:
        self._pending, self._booting, self._locked = b"", False, False
        self._state = "Alarm" if alarm else "Idle"
        self._say("\r\nGrbl 1.1h ['$' for help]" + ("\r\n[MSG:'$H'|'$X' to unlock]" if alarm else ""))

    def _say(self, text: str) -> None:
        self._send(f"{text}\r\n".encode())
