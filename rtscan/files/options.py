"""What a reader is told beyond the file."""

import math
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

    def __post_init__(self) -> None:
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
