"""How the scan stands, and the telling of it."""

import time
from collections.abc import Callable

from rtscan.files.session import Event, Take
from rtscan_nodes.internal import Cut, Needle, Progress
from rtscan_nodes.messages import Alarm, Outcome, State
from rtscan_nodes.scanner.recent_samples import RecentSamples


class ScanReporter:
    def __init__(self, tell: Callable[[object], None]) -> None:
        self.tell = tell
        self.recent = RecentSamples()
        self.progress = Progress()
        self.needle = Needle(0.0)
        self.warning: Alarm | None = None

    def event(self, kind: str, text: str) -> None:
        self.tell(Event(kind, text, self.recent.stop, time.time(), self.progress.depth_mm))

    def enter(self, state: State, why: str) -> None:
        if state != self.progress.state:
            self.progress.state, self.progress.moving, self.progress.awaits = state, False, None
            self.place(self.needle.withdrawn_mm)
            self.event("state", f"{state}: {why}")
        self.tell(self.progress)

    def end(self, outcome: Outcome, why: str) -> None:
        self.progress.outcome, self.progress.time_left_s = outcome, None
        self.enter("finishing", why)

    def alarm(self, alarm: Alarm) -> None:
        if alarm not in self.progress.alarms:
            others = (other for other in self.progress.alarms if other.cause != alarm.cause)
            self.progress.alarms = (*others, alarm)
            self.event("alarm", alarm.what)

    def warn(self, warning: Alarm) -> None:
        """It lasts for the rest of the run, and holds nothing."""
        self.warning = warning
        self.event("alarm", warning.what)

    def locate(self, depth_mm: float | None, moving: bool) -> None:
        self.progress.depth_mm, self.progress.moving = depth_mm, moving
        self.tell(self.progress)

    def place(self, withdrawn_mm: float | None, moving: bool = False) -> None:
        if (needle := Needle(withdrawn_mm, moving)) != self.needle:
            self.needle = needle
            self.tell(needle)

    def cut(self, depth_mm: float, start: int, stop: int) -> Cut:
        return Cut(Take(self.progress.windows, depth_mm, start, stop), *self.recent.cut(start, stop))

    def accept(self, cut: Cut) -> None:
        self.tell(cut)
        self.progress.windows += 1

    def spoil(self, depth_mm: float, start: int, stop: int, why: str) -> None:
        self.tell(Take(self.progress.windows, depth_mm, start, max(start, stop), why))
