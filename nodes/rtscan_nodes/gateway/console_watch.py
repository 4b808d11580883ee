"""The console as a route for Stop. It is no node, so the gateway listens for it."""

import math

from rtscan_nodes.internal import HUNG_TICKS, SILENT_TICKS, ConsoleVouch
from rtscan_nodes.messages import Alarm

_GONE_TICKS = HUNG_TICKS + 2 * SILENT_TICKS
"""By then its parent has ended it, and the scan must be able to go on without it."""
_SILENT = Alarm(
    "console",
    "The console does not answer, so its Stop would not work.",
    "Resume once it is back; it is restarted after 20 s.",
)
_RESTARTED = Alarm(
    "console", "The console was restarted, and may have lost a Stop.", "Resume when you are ready."
)


class ConsoleWatch:
    """A console counts from its first word, which it gives before any page can show Stop."""

    def __init__(self) -> None:
        self._word: ConsoleVouch | None = None
        self._silent_ticks = 0
        self._restarted = False

    @property
    def until(self) -> float:
        return self._word.until if self._word else math.inf

    @property
    def alarm(self) -> Alarm | None:
        if self._restarted:
            return _RESTARTED
        return _SILENT if self._word and self._silent_ticks > SILENT_TICKS else None

    def hear(self, word: ConsoleVouch) -> None:
        self._restarted = self._word is not None and word.pid != self._word.pid
        self._word, self._silent_ticks = word, 0

    def tick(self) -> None:
        self._silent_ticks += 1
        if self._silent_ticks > _GONE_TICKS:
            self._word, self._restarted = None, False
