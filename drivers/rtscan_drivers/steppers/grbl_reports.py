"""What GRBL's lines mean: its status, its announcements and its settings.

GRBL's own behaviour sets these limits:

- It works out about 50 ms of steps ahead, and makes them even after a stop.
- A stop button cancels a jog, and the next poll sees it about 20 ms later. At rest it brings Hold, which is
  seen within about 0.5 s. A press that is over before a resume goes unnoted if the motor was already halted.
- The door and abort inputs, and grblHAL's emergency stop, hold a scan too. Abort in mid-step loses the
  position.
- Soft limits count from the last restart, since rtscan never homes.
- At the factory's 250 steps a mm and 10 mm/s², a step of 50 µm comes out as 48 or 52, and takes 141 ms.
"""

import re
from dataclasses import dataclass

from rtscan_drivers.steppers.controller import Advice, Travel
from rtscan_drivers.steppers.faults import Cause, Held, StepperFault

_NUMBER = r"-?\d{1,9}\.\d{3,4}"
STATUS = re.compile(rf"<([A-Za-z]+)(?::\d+)?\|([MW])Pos:({_NUMBER}(?:,{_NUMBER}){{2,}})(\|[ -~]*)?>")
BANNER = re.compile(r"(?![\[$]).*Grbl(HAL)? .*")
"""The noise of a restart may come before it on the same line."""
_SETTING = re.compile(r"\$(\d+)=(-?\d+(?:\.\d+)?)(?: .*)?")
_STOP_INPUTS = {"H": "hold", "R": "abort", "D": "door", "E": "emergency stop"}


@dataclass(frozen=True)
class Status:
    state: str
    in_machine_frame: bool
    positions_mm: tuple[float, ...]
    pins: str
    """A letter for each input that is active."""

    @classmethod
    def of(cls, match: re.Match[str]) -> "Status":
        state, frame, numbers, rest = match.groups()
        pins = re.search(r"\|Pn:([A-Z]*)", rest or "")
        return cls(state, frame == "M", tuple(map(float, numbers.split(","))), pins[1] if pins else "")

    @property
    def active_input(self) -> Held | None:
        """GRBL acts only as an input changes, and then takes jogs however long it stays active."""
        for letter, name in _STOP_INPUTS.items():
            if letter in self.pins:
                return Held(
                    f"GRBL's {name} input is active, as when a stop button is pressed: "
                    "see to the subject, then release it."
                )
        return None

    @property
    def unready(self) -> StepperFault:
        """Why no step can be made in this state."""
        if self.state in ("Hold", "Door"):
            return self.active_input or Held(
                f"GRBL is in the state {self.state}, as after a stop button was pressed: "
                "see to the subject, then resume the scan or, before one, restart GRBL."
            )
        if self.state == "Run":
            return StepperFault(
                Cause.CONTROLLER,
                "GRBL is making a move that rtscan did not ask for: "
                "with the needle out, restart it and clear any start-up line that $N shows.",
            )
        return StepperFault(Cause.CONTROLLER, f"GRBL is in the state {self.state}: restart it.")


def announcement(line: str) -> StepperFault:
    """Of an alarm or a banner."""
    if line in ("ALARM:1", "ALARM:2"):
        return StepperFault(Cause.LIMIT, f"The stage met a limit ({line}): check its travel.")
    if line.startswith("ALARM:") and line != "ALARM:3":
        return StepperFault(Cause.CONTROLLER, f"GRBL raised {line[:12]}: see its list of alarms.")
    return StepperFault(
        Cause.RESET, "GRBL has been reset and lost its position: check its power, cable and abort input."
    )


def moves(gcode: str) -> bool:
    """G10 and G92, but not G92.1, take a block's axis words for offsets. Some forks part blocks by `|`."""
    return any(
        re.search(r"[XYZ]|G0*(28|30)", block) and not re.search(r"G0*(10|92)(?![\d.])", block)
        for block in gcode.upper().replace(" ", "").split("|")
    )


def startup_move(line: str) -> StepperFault | None:
    """GRBL echoes each start-up line as it runs it."""
    echo = re.fullmatch(r">([ -~]*):ok", line)
    if not echo or not moves(echo[1]):
        return None
    return StepperFault(
        Cause.CONTROLLER,
        f"GRBL restarted and ran its start-up line {echo[1]}, which moves the stage: "
        "with the needle out, send it $N0= alone, and $N1= likewise.",
    )


def setting_values(lines: list[str]) -> dict[int, float]:
    return {int(match[1]): float(match[2]) for match in map(_SETTING.fullmatch, lines) if match}


def advice(values: dict[int, float], axis: int) -> tuple[Advice, ...]:
    found = []
    if values.get(1) != 255:
        found.append(Advice("The motor loses power between steps and may slip", "Send GRBL $1=255"))
    if (acceleration := values.get(120 + axis, 250)) < 200:
        remedy = f"Send GRBL ${120 + axis}=250 if the stage can take it"
        found.append(Advice(f"At {acceleration:g} mm/s² steps are slow", remedy))
    return tuple(found)


def soft_limits(values: dict[int, float], axis: int, build_info: list[str]) -> Travel:
    """They lie below zero, unless a build with option Z homes this axis downward."""
    length_mm = values.get(130 + axis, 0.0)
    zero_at_home = any(re.match(r"\[OPT:[^,]*Z", line) for line in build_info)
    low_mm = 0.0 if zero_at_home and int(values.get(23, 0)) >> axis & 1 else -length_mm
    return Travel(
        low_mm,
        low_mm + length_mm,
        end="GRBL's soft limit",
        remedy="send it $20=0, since a restart zeroes its count and rtscan never homes",
        homed=False,
    )
