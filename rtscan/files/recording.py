"""What readers are told beyond the file, and how a signal without positions becomes a scan."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtscan.arrays import Floats
from rtscan.errors import RtscanError
from rtscan.model import Scan

WINDOW_MS = 750.0
SHORTEST_WINDOW_MS, LONGEST_WINDOW_MS = 100.0, 10_000.0


@dataclass(frozen=True)
class Hints:
    window_ms: float = WINDOW_MS
    channel: str | None = None
    gain: float | None = None

    def __post_init__(self) -> None:
        if not SHORTEST_WINDOW_MS <= self.window_ms <= LONGEST_WINDOW_MS:
            raise RtscanError(
                f"A window cannot last {self.window_ms:g} ms: "
                f"choose {SHORTEST_WINDOW_MS:g} to {LONGEST_WINDOW_MS:g} ms."
            )
        if self.gain is not None and not 0 < self.gain < np.inf:
            raise RtscanError(f"The gain cannot be {self.gain:g}: give the converter's steps per mV.")


def still_needle(path: Path, emg: Floats, fs: float, hints: Hints) -> Scan:
    """Consecutive windows at depth 0. A remainder under half a window joins the last one."""
    if len(emg) < SHORTEST_WINDOW_MS * fs / 1000:
        raise RtscanError(
            f"{path} holds only {len(emg)} samples: give at least {SHORTEST_WINDOW_MS:g} ms of signal."
        )
    length = round(hints.window_ms * fs / 1000)
    starts = np.arange(max(1, round(len(emg) / length))) * length
    return Scan(emg, fs, starts, np.append(starts[1:], len(emg)), np.zeros(len(starts)))
