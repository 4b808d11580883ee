"""Holding the needle while the subject's contraction is not what it was."""

import numpy as np

from rtscan.arrays import Floats
from rtscan.effort import EffortWatch, Wish, common_wish
from rtscan_nodes.messages import Alarm

PATIENCE_S = 15.0
_GRACE_S = 5.0
"""After the operator has resumed. The needle may have left the muscle, so the scan must be able to go on."""

REASONS: dict[Wish, str] = {"more": "the contraction was lost", "less": "the contraction surged"}


class Waiting:
    """Time is that of the windows that were not good enough."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._watches: list[EffortWatch] = []
        self._waited_s = 0.0
        self._overruled = False

    def wish(self, samples: Floats) -> Wish | None:
        """None for a window that is to count."""
        rows = np.atleast_2d(samples)
        self._watches = self._watches or [EffortWatch(self._fs) for _ in rows]
        for watch in self._watches if self._overruled and self._waited_s >= _GRACE_S else ():
            watch.forget()
        if wish := common_wish(self._watches, rows):
            self._waited_s += rows.shape[1] / self._fs
        else:
            self._waited_s, self._overruled = 0.0, False
        return wish

    def gives_up(self, wish: Wish) -> Alarm | None:
        if self._overruled or self._waited_s < PATIENCE_S:
            return None
        self._waited_s, self._overruled = 0.0, True
        return Alarm(
            "subject",
            f"The scan waited {PATIENCE_S:g} s since {REASONS[wish]}.",
            f"Talk to the subject, or finish if the needle has left the muscle. Resume waits {_GRACE_S:g} s "
            "more, then goes on with the signal as it is.",
        )
