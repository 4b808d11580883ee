"""The acquisition node: the amplifier's samples, or a recording's, to recorder, scanner and viewers."""

import asyncio
import math
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from msgspec.structs import replace

from rtscan.errors import RtscanError
from rtscan.files.session import Channel, Event, Stream
from rtscan.model import Scan
from rtscan_drivers.amplifiers.amplifier import open_amplifier
from rtscan_drivers.amplifiers.blocks import Block, SampleClock, Silence, StreamInfo
from rtscan_drivers.amplifiers.rate import SLOWEST_CLOCK
from rtscan_drivers.amplifiers.replay import Replay
from rtscan_drivers.clock import now
from rtscan_nodes.bus import Bus, Letter
from rtscan_nodes.internal import (
    GATEWAY,
    SCANNER,
    Cue,
    Launch,
    Loss,
    Needle,
    Playhead,
    Samples,
    Silent,
    Source,
)
from rtscan_nodes.messages import Alarm, Playback, Signal
from rtscan_nodes.node import Node
from rtscan_nodes.plan import LivePlan, ReplayPlan

_READ_S = 0.05
_WATCHABLE_SPEED = 50
_BEHIND_S = 0.3
_BEHIND_FOR_S = 3.0
_BEHIND = Alarm(
    "late",
    f"The amplifier's samples come over {_BEHIND_S:g} s late, so every position takes that much longer.",
    "No sample is lost by that. Check the amplifier's link and its true rate with `rtscan doctor`.",
)


def make_node(launch: Launch, bus: Bus) -> Node:
    return AmplifierNode(launch, bus) if isinstance(launch.plan, LivePlan) else PlayerNode(launch, bus)


def _of_the_needle(block: Samples, first: int, contacts: int) -> Samples:
    """A vector, or samples × contacts."""
    return replace(
        block, samples=block.samples[:, first if contacts == 1 else slice(first, first + contacts)]
    )


class Counter:
    """Carries the sample count on from an acquisition that died, with a gap of estimated length."""

    def __init__(self, before: SampleClock | None) -> None:
        self._before = before
        self._offset = 0

    def number(self, block: Block, arrived: float) -> Samples:
        clock, loss = block.clock, Loss(block.gap.exact, block.gap.reason) if block.gap else None
        if self._before:
            taken = clock.latest + block.start / clock.rate
            self._offset = self._before.first_after(taken) - block.start
            self._before, loss = None, Loss(False, "the acquisition node was restarted")
        shift = self._offset / clock.rate
        clock = SampleClock(clock.earliest - shift, clock.latest - shift, clock.rate)
        return Samples(block.start + self._offset, block.samples, clock, arrived, loss)


class Timekeeper:
    """What the operator should know of when the samples come. None of it holds the scan."""

    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        self._timely_at: float | None = None

    def warning(self, block: Samples) -> Alarm | None:
        taken = block.clock.earliest + block.stop / block.clock.rate
        if self._timely_at is None or block.arrived - taken < self._info.delay_s + _BEHIND_S:
            self._timely_at = block.arrived
        if block.arrived - self._timely_at > _BEHIND_FOR_S:
            return _BEHIND
        error = block.clock.rate / (self._info.fs * self._info.speed) - 1
        if abs(error) <= SLOWEST_CLOCK:
            return None
        remedy = (
            "Windows allow for that, but stored times and firing rates are off by as much. "
            "Make it state the rate that `rtscan doctor` measures."
        )
        if error < 0:
            remedy += " If it is the link that falls behind, windows open before the needle has settled."
        return Alarm(
            "clock",
            f"The amplifier samples {abs(error) * 100:.2g} % {'faster' if error > 0 else 'slower'} than the "
            f"{self._info.fs:g} Hz that it states.",
            remedy,
        )


class AmplifierNode(Node):
    plan: LivePlan
    _needle: Needle | None = None

    def on_letter(self, letter: Letter) -> None:
        if isinstance(letter.message, Needle):
            self._needle = letter.message

    async def work(self) -> None:
        await self.changes.until(lambda: SCANNER in self.roster.peers)
        loop, thread = asyncio.get_running_loop(), ThreadPoolExecutor(1)
        amplifier = await loop.run_in_executor(thread, open_amplifier, self.plan.rig.amplifier)
        try:
            info = amplifier.info
            channels = tuple(map(Channel, info.channels))
            stream = Stream(info.fs, channels, info.needle, contact_mm=self.plan.contact_mm)
            self.report.source = Source(stream, info.full_scale_mv)
            if self.roster.source not in (None, self.report.source):
                raise RtscanError("The amplifier came back with another rate or other channels; set it back.")
            counter, timekeeper = Counter(self.roster.clock), Timekeeper(info)
            self.become_ready()
            while self.roster.windows is None:
                if self._needle:
                    amplifier.place_needle(self._needle.withdrawn_mm, self._needle.moving)
                item, arrived = await loop.run_in_executor(thread, lambda: (amplifier.read(_READ_S), now()))
                if isinstance(item, Silence):
                    self.bus.send(Silent(item.reason), SCANNER)
                elif item:
                    block = counter.number(item, arrived)
                    self._pass_on(block, info.needle)
                    self._warn(timekeeper.warning(block), block.stop)
            self.become_done()
        finally:
            await loop.run_in_executor(thread, amplifier.close)

    def _warn(self, warning: Alarm | None, sample: int) -> None:
        before, self.report.warning = self.report.warning, warning
        if warning and (before is None or before.cause != warning.cause):
            self.bus.publish(Event("alarm", warning.what, sample, time.time()))

    def _pass_on(self, block: Samples, needle: int) -> None:
        first, self.report.clock = self.report.clock is None, block.clock
        if first:
            self.beat()  # a successor needs the clock as soon as any sample is out
        self.bus.store(block)
        self.bus.send(_of_the_needle(block, needle, len(self.plan.contact_mm)), SCANNER)
        self.bus.send(Signal(block.start, block.samples[:, needle]), GATEWAY)


class PlayerNode(Node):
    """Recorder and scanner get each sample once and in order, however the viewers seek."""

    plan: ReplayPlan

    def __init__(self, launch: Launch, bus: Bus) -> None:
        super().__init__(launch, bus)
        assert launch.emg is not None
        self._emg = np.atleast_2d(launch.emg).T
        none = np.zeros(0, np.int64)
        scan = Scan(launch.emg, self.plan.fs, none, none, np.zeros(0), contact_mm=self.plan.contact_mm)
        self._replay = Replay(scan, self.plan.speed)
        self._replay.pause()
        self._cue = Cue(True, self.plan.speed)
        self._frontier = 0

    def on_letter(self, letter: Letter) -> None:
        if isinstance(cue := letter.message, Cue):
            self._cue = cue
            self._replay.set_speed(cue.speed)
            if cue.seek is not None:
                self._replay.seek(cue.seek)
            (self._replay.pause if cue.paused else self._replay.resume)()
            self._tell_playhead()

    def on_tick(self) -> None:
        self._tell_playhead()

    async def work(self) -> None:
        channels = tuple(Channel(name, self.plan.unit) for name in self._replay.info.channels)
        self.report.source = Source(Stream(self.plan.fs, channels, contact_mm=self.plan.contact_mm), None)
        self.become_ready()
        while True:
            block = await asyncio.to_thread(self._replay.read, _READ_S)
            if isinstance(block, Block) and self._cue.speed <= _WATCHABLE_SPEED and block.start < self._end:
                self.bus.send(Signal(block.start, block.samples[:, 0]), GATEWAY)
            await self._advance()
            if block:
                self._tell_playhead()
            else:
                await asyncio.sleep(0.01)
            if self.roster.windows is not None and not self.report.done:
                self.become_done()

    @property
    def _end(self) -> int:
        return len(self._emg) if self.roster.windows is None else self._frontier

    async def _advance(self) -> None:
        while self._frontier < (target := min(self._replay.position, self._end)):
            stop = min(target, self._frontier + math.ceil(self.plan.fs))
            clock = SampleClock(0.0, 0.0, self.plan.fs)  # a replay's windows are known, not timed
            block = Samples(self._frontier, self._emg[self._frontier : stop], clock, now())
            self.bus.store(block)
            self.bus.send(_of_the_needle(block, 0, len(self.plan.contact_mm)), SCANNER)
            self._frontier = stop
            await self.changes.until(lambda: not self.bus.journal.full)

    def _tell_playhead(self) -> None:
        at, fs = min(self._replay.position, self._end), self.plan.fs
        playback = Playback(at / fs, self._end / fs, self._cue.speed, self._cue.paused)
        self.bus.send(Playhead(playback, at if at < self._frontier else None), GATEWAY)
