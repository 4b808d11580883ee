"""What a reader is told beyond the file."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from rtscan.errors import RtscanError

WINDOW_MS, STEP_UM = 750.0, 50.0
SHORTEST_WINDOW_MS, LONGEST_WINDOW_MS = 100.0, 10_000.0


@dataclass(frozen=True)
class ReadOptions:
    """Each is the command-line flag of the same name. None leaves it to the file."""

    channel: str | int | None = None
    fs: float | None = None
    unit: str | None = None
    gain: float | None = None
    window_ms: float | None = None
    move_ms: float | None = None
    step_um: float | None = None
    start_s: float | None = None
    steps: str | int | None = None
    contacts: str | Mapping[str | int, float] | None = None

    def __post_init__(self) -> None:
        if self.contacts is not None:
            first = named_contacts(self.contacts)[0][0]
            if self.channel not in (None, first):
                raise RtscanError("--contacts names all the needle's channels: leave --channel out.")
            object.__setattr__(self, "channel", first)  # so that every reader takes the rows for channels
        if self.window_ms is not None and not SHORTEST_WINDOW_MS <= self.window_ms <= LONGEST_WINDOW_MS:
            raise RtscanError(
                f"A window cannot last {self.window_ms:g} ms: "
                f"give a --window-ms of {SHORTEST_WINDOW_MS:g} to {LONGEST_WINDOW_MS:g}."
            )
        for flag, value, least, most, remedy in (
            ("--fs", self.fs, 1e-3, 1e9, "the sampling rate in Hz"),
            ("--gain", self.gain, 1e-12, 1e15, "the stored steps per mV"),
            ("--move-ms", self.move_ms, 0, 600_000, "the time from one window's end to the next one's start"),
            ("--step-um", self.step_um, 0, 2000, "the needle's step, from 0 to 2000 µm"),
            ("--start-s", self.start_s, 0, 1e9, "the seconds from the first sample to the first window"),
        ):
            if value is not None and not (math.isfinite(value) and least <= value <= most):
                raise RtscanError(f"{flag} cannot be {value:g}: give {remedy}.")
        if self.unit is not None:
            # Every command imports this module, and `--help` must not wait for NumPy.
            from rtscan.files.labels import normalised
            from rtscan.model import UNCALIBRATED

            if normalised(self.unit)[0] not in ("mV", UNCALIBRATED):
                raise RtscanError(
                    f"--unit cannot be {self.unit!r}: give V, mV, uV, or a.u. if it is unknown."
                )


def named_contacts(contacts: str | Mapping[str | int, float]) -> list[tuple[str | int, float]]:
    """Each channel with its distance up the shaft, from `a=0,b=2.5` or a mapping."""
    from rtscan.sites import checked_contacts

    try:
        if isinstance(contacts, str):
            pairs = (part.rsplit("=", 1) for part in contacts.split(","))
            named: list[tuple[str | int, float]] = [(name.strip(), float(mm)) for name, mm in pairs]
        else:
            named = [(name, float(mm)) for name, mm in contacts.items()]
    except (ValueError, TypeError, AttributeError):
        raise RtscanError(
            f"--contacts cannot be {contacts!r}: give each channel with its mm up the shaft, as in a=0,b=2.5."
        ) from None
    checked_contacts(mm for _, mm in named)
    return named
