"""Whether a recording is like those that confidence was fitted on, and if not, why."""

from typing import NamedTuple

import numpy as np

from rtscan.tracking.decomposing.windows import Windows
from rtscan.tracking.linking.history import History

_LONGEST_STEP_MM, _SHORTEST_WINDOW_S = 0.125, 0.45
_NEVER_SURE = 0.85


class Caution(NamedTuple):
    words: str
    excess: float
    """How many times beyond what is known."""


def cautions(history: History, windows: Windows, still: bool) -> list[Caution]:
    if not history.frames:
        return []
    found = [
        Caution(
            "The muscle is too crowded for its units to be told apart reliably: ask for less effort.",
            float(np.median(windows.crowdings)),
        )
    ]
    if not still:
        step_mm = float(np.median(np.abs(np.diff(history.depths))))
        window_s = float(np.median([frame.duration_s for frame in history.frames.values()]))
        found += [
            Caution(
                f"Steps of {1000 * step_mm:.0f} µm are too long to follow units reliably: "
                "take 100 µm or less.",
                step_mm / _LONGEST_STEP_MM,
            ),
            Caution(
                f"Windows of {1000 * window_s:.0f} ms hold too few firings to follow units reliably: "
                "take 500 ms or more.",
                _SHORTEST_WINDOW_S / window_s,
            ),
        ]
    return [caution for caution in found if caution.excess > 1]


def trust(found: list[Caution]) -> float:
    """What every confidence is multiplied by."""
    return float(np.prod([_NEVER_SURE / caution.excess for caution in found]))
