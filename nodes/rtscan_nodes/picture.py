"""The whole state of a run, kept up to date from its messages."""

import math
from collections.abc import Iterable

import numpy as np

from rtscan.by_site import in_site_order
from rtscan.model import Trace, Unit
from rtscan.sites import Sites, sites_of
from rtscan_nodes.messages import Event, Message, Result, Setup, Snapshot, Status, Units


class Picture:
    """A run as its messages have told it so far, so that a subscriber need not add them up itself.

    Attributes:
        setup: None until the first snapshot.
        status: The newest.
        events: All but the moves.
        depth_mm: Of each position analysed, in mm. With several contacts, of each site, as in a result.
        flags: Of each position analysed, or each site.
        result: The final one, once there is one.
    """

    def __init__(self) -> None:
        self._clear()

    def _clear(self) -> None:
        self.setup: Setup | None = None
        self.status = Status()
        self.events: list[Event] = []
        """All but the moves."""
        self.depth_mm: list[float] = []
        self.flags: list[int] = []
        """Like `depth_mm`, one for each position analysed."""
        self.result: Result | None = None
        self._visited: list[tuple[float, tuple[int, ...]]] = []
        """With several contacts: the needle's depth at each position, and their flags."""
        self._sites: Sites | None = None
        self._traces: dict[int, dict[int, Trace]] = {}
        self._confidence: dict[int, float] = {}

    @property
    def units(self) -> tuple[Unit, ...]:
        """Those on show, by rising number; once there is a result, its units."""
        if self.result:
            return self.result.units
        units = tuple(
            Unit(unit, tuple(traces[at] for at in sorted(traces)), self._confidence.get(unit, math.nan))
            for unit, traces in sorted(self._traces.items())
        )
        return tuple(in_site_order(unit, self._sites) for unit in units) if self._sites else units

    def apply(self, message: Message) -> None:
        """Bring the picture up to date.

        Args:
            message: The next one. A snapshot replaces everything before it.
        """
        match message:
            case Snapshot():
                self._clear()
                self.setup, self.status, self.result = message.setup, message.status, message.result
                self.events = list(message.events)
                self._add(message.history)
            case Status():
                self.status = message
            case Units():
                self._add([message])
            case Event() if message.kind != "move":
                self.events.append(message)
            case Result():
                self.result = message

    def _add(self, history: Iterable[Units]) -> None:
        for units in history:
            if units.contact_flags:
                self._visited.append((units.depth_mm, units.contact_flags))
            else:
                self.depth_mm.append(units.depth_mm)
                self.flags.append(units.flags)
            for unit in units.withdrawn:
                self._traces.pop(unit, None)
            for trace in units.traces:
                self._traces.setdefault(trace.unit, {})[trace.position] = trace
            self._confidence.update(units.confidence)
        if self._visited and self.setup and self.setup.stream:
            depths, flags = zip(*self._visited, strict=True)
            self._sites = sites = sites_of(depths, self.setup.stream.contact_mm)
            self.depth_mm = sites.depth_mm.tolist()
            self.flags = np.array(flags)[sites.position, sites.contact].tolist()
