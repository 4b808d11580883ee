"""The run as frames for pages, each encoded once. A viewer is only a bookmark, so a slow one is free."""

import asyncio
import itertools
import time
from collections import deque
from collections.abc import AsyncIterator
from dataclasses import replace

import numpy as np

from rtscan.arrays import Floats
from rtscan.details import UNSTATED
from rtscan.measures.view import as_measured, unit_as_measured
from rtscan.model import Unit
from rtscan_app.web.frames import frame, result_frame, source_cards, traces_frame
from rtscan_drivers.clock import now
from rtscan_nodes.messages import Event, Goodbye, Message, Result, Signal, Snapshot, Status, Units

_KEPT_S = 10.0
_FRAMES_AT_ONCE = 20
_WHOLE = frame("whole")


class Feed:
    def __init__(self) -> None:
        self.viewers = 0
        self.blocks_heard = 0
        self.stamp = 0.0
        """When the newest status came."""
        self.changed_units: set[int] = set()
        """For whoever measures them to empty."""
        self.contact_flags: tuple[int, ...] = ()
        """Of the newest window."""
        self._story: list[bytes] = []
        """A snapshot and all that has been added to it, which a viewer needs whole and in order."""
        self._latest: dict[str, bytes] = {}
        self._signal: deque[tuple[Signal, bytes]] = deque()
        self._fs = 0.0
        self._details, self._amplitude_unit, self._still = UNSTATED, "mV", False
        self._news = asyncio.Event()

    async def take(self, message: Message) -> None:
        match message:
            case Snapshot():
                await self._start_over(message)
            case Status():
                self.stamp = now()
                self.show("status", status=message, stamp=self.stamp)
            case Signal():
                self._hear(message)
            case Units() | Result():
                self._story.append(self._units_frame(message))
            case Event() if message.kind != "move":
                self._story.append(frame("event", event=message))
            case Goodbye():
                self.show("goodbye")
        self._wake()

    def show(self, kind: str, **fields: object) -> None:
        """Of these a viewer gets only the newest."""
        self._latest[kind] = frame(kind, (), **fields)
        self._wake()

    def forget_run(self) -> None:
        """Another follows, and nothing of this one may pass for that one's."""
        self._latest = {kind: each for kind, each in self._latest.items() if kind == "overview"}
        self._signal.clear()
        self._story, self.contact_flags = [], ()

    def recent(self, seconds: float) -> Floats:
        """The newest samples, back to the last gap at most."""
        parts: list[Floats] = []
        count, start = round(seconds * self._fs), None
        for block, _ in reversed(self._signal):
            if count <= 0 or start not in (None, block.start + len(block.samples)):
                break
            parts.append(block.samples[-count:])
            count, start = count - len(block.samples), block.start
        return np.concatenate([np.empty(0, np.float32), *parts[::-1]])

    async def frames(self) -> AsyncIterator[bytes]:
        """For one viewer, for ever. The state goes ahead of any backlog."""
        story: list[bytes] | None = None
        sent: dict[str, bytes] = {}
        told = heard = 0
        whole = False
        while True:
            news = self._news
            if story is not self._story:
                story, told, whole = self._story, 0, False
            batch = [each for kind, each in self._latest.items() if sent.get(kind) is not each]
            sent = self._latest.copy()
            batch += story[told : told + _FRAMES_AT_ONCE]
            told = min(told + _FRAMES_AT_ONCE, len(story))
            if story and told == len(story):
                batch += [] if whole else [_WHOLE]
                unheard = itertools.islice(reversed(self._signal), self.blocks_heard - heard)
                batch += [each for _, each in unheard][::-1]
                whole, heard = True, self.blocks_heard
            for count, each in enumerate(batch, 1):
                yield each
                if count % _FRAMES_AT_ONCE == 0:
                    await asyncio.sleep(0)  # a command must not wait for a backlog
            if told == len(story):
                await news.wait()

    async def _start_over(self, snapshot: Snapshot) -> None:
        setup = snapshot.setup
        self._details, self._amplitude_unit = (
            setup.details,
            setup.stream.amplitude_unit if setup.stream else "mV",
        )
        self._still = setup.start_depth_mm is not None and setup.start_depth_mm == setup.end_depth_mm
        story = [frame("snapshot", setup=snapshot.setup, events=snapshot.events)]
        parts: list[Units | Result | None] = [*snapshot.history, snapshot.result]
        for part in filter(None, parts):
            story.append(self._units_frame(part))
            await asyncio.sleep(0)
        self._story, self._fs = story, snapshot.setup.stream.fs if snapshot.setup.stream else 0.0
        await self.take(snapshot.status)

    def _units_frame(self, news: Units | Result) -> bytes:
        if isinstance(news, Result):
            self.changed_units.update(unit.id for unit in news.units)
            return result_frame(as_measured(replace(news, details=self._details)))
        self.changed_units.update(trace.unit for trace in news.traces)
        self.changed_units.update(unit for unit, _ in news.confidence)
        self.contact_flags = news.contact_flags
        fields = {name: getattr(news, name) for name in news.__struct_fields__}
        fields["traces"] = unit_as_measured(Unit(0, news.traces), self._details).traces
        fields["sources"] = source_cards(news.sources, self._details, self._amplitude_unit, self._still)
        fields["closed"] = news.closed and time.time() - (now() - news.closed)  # on the clock that a page has
        return traces_frame("units", **fields)

    def _hear(self, block: Signal) -> None:
        if self._signal and block.start < self._signal[-1][0].start:
            self._signal.clear()  # a replay went back
        shown = -block.samples if self._details.polarity == "inverted" else block.samples
        self._signal.append((block, frame("signal", [shown], start=block.start)))
        self.blocks_heard += 1
        while block.start - self._signal[0][0].start > _KEPT_S * self._fs:
            self._signal.popleft()

    def _wake(self) -> None:
        self._news.set()
        self._news = asyncio.Event()
