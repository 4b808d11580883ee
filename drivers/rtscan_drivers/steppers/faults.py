"""Why a motor did not do, or was not asked to do, what a scan wanted.

Each fault stops the motor and holds the scan. Resuming opens the port again if need be, and reads the
position:

- After a stop, a stall, a limit, a rejected move or a lost reply, only the rest of the step is made.
- After a move by hand, the new position is adopted. A next step that is inward or too long is refused.
- After a reset at rest, the count is tied again to the last confirmed position.
- After a reset, a hard limit or an abort in mid-step, the operator must confirm. See `Stepper.recover`.
"""

import enum

from rtscan.errors import RtscanError


class Cause(enum.StrEnum):
    REFUSED = "refused"
    """By the rig file's limits; nothing was sent."""
    STOPPED = "stopped"
    DISCONNECTED = "disconnected"
    NO_REPLY = "no_reply"
    GARBLED = "garbled"
    REJECTED = "rejected"
    STALL = "stall"
    LIMIT = "limit"
    RESET = "reset"
    MISMATCH = "mismatch"
    CONTROLLER = "controller"
    """Any other trouble that the controller reports."""
    POSITION_UNKNOWN = "position_unknown"


class StepperFault(RtscanError):
    def __init__(self, cause: Cause, reason: str) -> None:
        super().__init__(reason)
        self.cause = cause


class Held(StepperFault):
    """A stop switch on the controller is pressed, or has been."""

    def __init__(self, reason: str) -> None:
        super().__init__(Cause.CONTROLLER, reason)
