"""What only the operator's page is told, and what it may ask. None of it passes the gateway."""

from typing import Literal

import msgspec

from rtscan.details import Details

UNREADABLE = "unreadable"


class Corridor(msgspec.Struct, frozen=True):
    session: str
    """Its file's name."""
    details: Details
    units: tuple[int, ...] = ()
    positions: int = 0
    outcome: str = ""
    rescanned: bool = False
    """Whether it was cut short, and a later one has taken its place."""


class Protocol(msgspec.Struct, frozen=True):
    name: str
    step_um: float
    window_ms: float
    seconds: float


class Overview(msgspec.Struct, frozen=True, kw_only=True):
    current: Corridor
    """The one that is being prepared or scanned, or else comes next."""
    folder: str = ""
    """Where the sessions lie; empty if nothing is kept."""
    stated: tuple[tuple[str, str], ...] = ()
    """All of the current one's details, as labels and texts."""
    visit: bool = False
    number_is_open: bool = False
    """Whether the current one's number still follows its muscle."""
    done: tuple[Corridor, ...] = ()
    notes: tuple[str, ...] = ()
    """Those that belong to no corridor."""
    protocol: str = ""
    protocols: tuple[Protocol, ...] = ()
    """Those that can still be chosen."""
    offers_next: bool = False
    stage_is_out: bool = False
    """Whether the next corridor will begin with returning it."""
    problem: str = ""
    caution: str = ""
    """About the details."""


class OperatorRequest(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    what: Literal["describe", "next", "end"]
    session: str = ""
    """The one that is described; by default the current one."""
    changes: dict[str, str] = {}
    protocol: str = ""
