"""The analysis node: windows in, units out. What it missed, it reads from the session file."""

import asyncio
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from rtscan.files.session import Session
from rtscan.model import Update, Window
from rtscan_nodes.bus import Bus, Letter
from rtscan_nodes.internal import TICK_S, Cut, Launch, Recording
from rtscan_nodes.messages import Units
from rtscan_nodes.node import Node
from rtscan_nodes.past_windows import PastWindows

MAX_WAITING = 64
"""Windows held in memory; any more are read back from the file when their turn comes."""
_DELIVERY_S = 0.02


def make_node(launch: Launch, bus: Bus) -> Node:
    return AnalysisNode(launch, bus)


def stored_cuts(path: Path, positions: Iterable[int], complete: bool) -> list[Cut]:
    """Unless the signal is `complete`, a window whose samples are still on their way is left out."""
    with Session(path) as session:
        wanted, length = set(positions), session.length()
        return [
            Cut(take, session.needle_samples(take.start, take.stop), None)
            for take in session.takes()
            if take.spoiled is None and take.position in wanted and (complete or take.stop <= length)
        ]


def units_message(cut: Cut, update: Update) -> Units:
    return Units(
        position=update.position,
        depth_mm=update.depth_mm,
        start=cut.take.start,
        stop=cut.take.stop,
        flags=int(update.flags),
        traces=update.findings.traces,
        confidence=update.findings.confidence,
        withdrawn=update.findings.withdrawn,
        closed=cut.closed,
        sources=update.findings.sources,
        contact_flags=update.contact_flags,
    )


class AnalysisNode(Node):
    def __init__(self, launch: Launch, bus: Bus) -> None:
        super().__init__(launch, bus)
        self._waiting: dict[int, Cut] = {}
        self._next = self._stored = self._stored_samples = 0

    def on_letter(self, letter: Letter) -> None:
        match letter.message:
            case Cut(take) as cut if self._next <= take.position < self._next + MAX_WAITING:
                self._waiting[take.position] = cut
            case Recording() as recording:
                self._stored, self._stored_samples = recording.windows, recording.samples

    async def work(self) -> None:
        from rtscan.analysis import Analysis, warm_up

        await asyncio.to_thread(__import__, "numba")  # while the amplifier opens
        stream = (await self.source()).stream
        await asyncio.to_thread(warm_up, stream.fs, self.plan.analysis, len(stream.contact_mm))
        past = PastWindows(Path(self.launch.session))
        analysis = Analysis(stream.fs, self.plan.analysis, past.recall, stream.contact_mm)
        self.become_ready()
        while cut := await self._next_cut():
            window = Window(cut.take.position, cut.take.depth_mm, cut.take.start, cut.samples)
            past.add(cut)
            self.bus.publish(units_message(cut, await asyncio.to_thread(analysis.push, window)))
            # The units get to their subscribers before the next work takes a core.
            await self.changes.until(
                lambda: self._next in self._waiting or self._next < self._stored, _DELIVERY_S
            )
            await asyncio.to_thread(analysis.prepare)
            await asyncio.to_thread(past.release, self._stored_samples)
        self.bus.publish(
            replace(await asyncio.to_thread(analysis.finish), amplitude_unit=stream.amplitude_unit)
        )
        self.become_done()

    async def _next_cut(self) -> Cut | None:
        while self._next not in self._waiting:
            if self._all_done():
                return None
            if self._next < self._stored:
                positions = range(self._next, self._next + MAX_WAITING)
                path = Path(self.launch.session)
                for cut in await asyncio.to_thread(stored_cuts, path, positions, self.roster.signal_stored):
                    self._waiting.setdefault(cut.take.position, cut)
            await self.changes.until(lambda: self._next in self._waiting or self._all_done(), TICK_S)
        self._next += 1
        return self._waiting.pop(self._next - 1)

    def _all_done(self) -> bool:
        return self.roster.windows is not None and self._next >= self.roster.windows
