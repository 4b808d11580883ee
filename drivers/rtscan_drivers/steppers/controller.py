"""What a protocol must offer. Only `Stepper` calls it, so that no move gets past the guard."""

import abc
import contextlib
from dataclasses import dataclass

from rtscan_drivers.steppers.faults import Cause, StepperFault
from rtscan_drivers.steppers.link import Link


@dataclass(frozen=True)
class Reading:
    position_mm: float
    """On the controller's own count."""
    moving: bool


@dataclass(frozen=True)
class Advice:
    """Something in a controller's own settings that does not suit a scan."""

    finding: str
    remedy: str


@dataclass(frozen=True)
class Travel:
    """The stretch of its own count beyond which a controller refuses to move."""

    low_mm: float
    high_mm: float
    end: str
    """What to call the limit."""
    remedy: str
    homed: bool
    """Whether the count is tied to the stage. If not, the stage may end sooner."""


class Controller(abc.ABC):
    link: Link
    stop_bytes: bytes
    poll_s: float
    speed_mm_s: float
    """Of the moves after the next `prepare`."""
    resolution_mm: float
    """The length of one motor step, known after `prepare`."""
    rounding_mm: float = 0.0
    """How far a reading may be off through the way it is printed."""
    count_lost: bool = False
    """Set when the controller's count no longer means what it did. `Stepper` clears it."""
    advice: tuple[Advice, ...] = ()
    travel: Travel | None = None

    @abc.abstractmethod
    async def prepare(self, known_mm: float | None) -> None:
        """Open the link if it is down, clear faults and make ready to move, without moving.

        `known_mm` is the last confirmed position, or None on first connecting.
        """

    @abc.abstractmethod
    async def read(self) -> Reading:
        """Raises whatever fault the controller reports."""

    @abc.abstractmethod
    async def start_move(self, position_mm: float) -> None:
        """Send one absolute move, once, and wait until it is accepted."""

    def halt(self) -> None:
        with contextlib.suppress(StepperFault):  # with the link down there is nobody to tell
            self.link.write(self.stop_bytes)


def garbled(line: str) -> StepperFault:
    return StepperFault(
        Cause.GARBLED,
        f"The motor controller's reply {line[:40]!a} is garbled: check the cable, baud and kind.",
    )
