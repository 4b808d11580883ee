"""The recorder node: everything into the session file, five times a second, each entry exactly once."""

import asyncio
import contextlib
import datetime
import shutil
import sqlite3
from pathlib import Path

import msgspec
import numpy as np
from msgspec.structs import replace

from rtscan.details import UNSTATED, changed, encode
from rtscan.errors import RtscanError
from rtscan.files.session import Event, Gap, Session, SessionWriter, Stream, Take
from rtscan.model import Findings, Flag, Result, Update
from rtscan_drivers.clock import now
from rtscan_nodes.bus import Bus, Letter
from rtscan_nodes.internal import ACQUISITION, ANALYSIS, TICK_S, Correction, Launch, Loss, Recording, Samples
from rtscan_nodes.messages import Units
from rtscan_nodes.node import Node
from rtscan_nodes.plan import LivePlan, Plan

_SYNC_S = 0.6
_LAST_WORDS_S = 0.5
"""How long the other orphans get to say why the scan ended."""
_BOOKMARK = "_recorder"
_OVERFLOW = Loss(True, "the recorder could not keep them")


def make_node(launch: Launch, bus: Bus) -> Node:
    return RecorderNode(launch, bus)


class Recorder:
    """Puts letters into a session. What it has stored is noted in the same transaction, for a successor."""

    def __init__(self, path: Path, writer: SessionWriter) -> None:
        self._path = path
        self._writer: SessionWriter | None = writer
        writer.share()
        with Session(path) as session:
            self.recording = msgspec.json.decode(session.meta().get(_BOOKMARK, "{}"), type=Recording)
        self._synced = now()

    @classmethod
    def create(cls, path: Path, stream: Stream, plan: Plan) -> "Recorder":
        details = plan.details
        if isinstance(plan, LivePlan):
            rig = replace(plan.rig, details=UNSTATED)  # a copy there would outlive a correction
            tables = msgspec.to_builtins(rig)
            for table in ("amplifier", "stepper"):  # a path can name a person, and reports show these tables
                tables[table].get("driver", {}).pop("folder", None)
            if not rig.amplifier.contact_mm:
                del tables["amplifier"]["contact_mm"]
            meta = {"source": plan.mode, "rig": msgspec.json.encode(tables).decode()}
            today = datetime.datetime.now().astimezone().isoformat(timespec="seconds")
            details = replace(details, recorded=details.recorded or today)
        else:
            meta = {"source": plan.source}
        meta["details"] = encode(details)
        if plan.simulated:
            meta["signal"] = "simulated"
        writer = SessionWriter.create(path, stream, plan.analysis, **meta)
        try:
            return cls(path, writer)
        except RtscanError:  # a run that does not start leaves no session
            writer.close()
            path.unlink()
            raise

    def is_stored(self, letter: Letter) -> bool:
        return letter.number <= self.recording.stored.get(letter.origin, 0)

    def write(self, letters: list[Letter], outcome: str | None = None) -> None:
        """With an `outcome`, and ever after, the file is left closed. A failure goes into `recording`."""
        try:
            if self.recording.failure:
                self._sync()
            self._commit(letters, outcome)
            if now() - self._synced > _SYNC_S or outcome:
                self._sync()
        except (sqlite3.Error, RtscanError) as error:
            self.recording = replace(self.recording, state="failing", failure=str(error))
            with contextlib.suppress(sqlite3.Error, RtscanError):  # the log has room kept for the reason
                self._commit([each for each in letters if each.sender not in (ACQUISITION, ANALYSIS)], None)
            return
        if outcome:
            self.close()
        self.recording = replace(self.recording, state="writing" if self._writer else "closed", failure=None)

    def close(self) -> None:
        if self._writer:
            self._writer.close()
            self._writer = None

    def _sync(self) -> None:
        if self._writer:
            self._writer.sync()
            self._synced = now()

    def _commit(self, letters: list[Letter], outcome: str | None) -> None:
        letters = [letter for letter in letters if not self.is_stored(letter)]
        if not (letters or outcome):
            return
        after = replace(self.recording, stored=dict(self.recording.stored), failure=None)
        with contextlib.ExitStack() as stack:
            writer = self._writer or stack.enter_context(contextlib.closing(SessionWriter(self._path)))
            stack.enter_context(writer.transaction())
            _add_signal(
                writer, [each.message for each in letters if isinstance(each.message, Samples)], after
            )
            for letter in letters:
                _add_entry(writer, letter.message, after)
                after.stored[letter.origin] = letter.number
            self._correct(writer, [each.message for each in letters if isinstance(each.message, Correction)])
            writer.set_meta(**{_BOOKMARK: msgspec.json.encode(after).decode()})
            if outcome:
                writer.set_meta(outcome=outcome)
        self.recording = replace(after, failure=self.recording.failure)

    def _correct(self, writer: SessionWriter, corrections: list[Correction]) -> None:
        """The details are read anew, since `rtscan details` may have changed others."""
        if corrections:
            with Session(self._path) as session:
                details = session.details()
            for correction in corrections:
                details = changed(details, correction.changes)
            writer.set_details(details)


def _add_signal(writer: SessionWriter, blocks: list[Samples], recording: Recording) -> None:
    runs: list[list[Samples]] = []
    for block in blocks:
        if block.start < recording.samples:
            continue  # late from an acquisition that has since been replaced
        broken = block.start > recording.samples or block.loss
        if broken:
            loss = block.loss or _OVERFLOW
            writer.add_gap(Gap(recording.samples, block.start, loss.exact, loss.reason))
            recording.lost += block.start - recording.samples
        if broken or not runs:
            runs.append([])
        runs[-1].append(block)
        recording.samples = block.stop
    for run in runs:
        writer.add_samples(run[0].start, np.concatenate([block.samples for block in run]))


def _add_entry(writer: SessionWriter, entry: object, recording: Recording) -> None:
    match entry:
        case Take():
            writer.add_take(entry)
            recording.windows += entry.spoiled is None
        case Event():
            writer.add_event(entry)
        case Units() if entry.position == recording.analysed:  # a restarted analysis repeats itself
            findings = Findings(entry.traces, entry.confidence, entry.withdrawn)
            flags = Flag(entry.flags)
            writer.add_update(Update(entry.position, entry.depth_mm, flags, findings, entry.contact_flags))
            recording.analysed += 1
        case Result():
            writer.set_result(entry)


class RecorderNode(Node):
    def __init__(self, launch: Launch, bus: Bus) -> None:
        super().__init__(launch, bus)
        self._path = Path(launch.session)
        self._letters: list[Letter] = []
        self._recorder: Recorder | None = None
        self._writing: asyncio.Task[None] | None = None

    def on_letter(self, letter: Letter) -> None:
        if letter.number:
            self._letters.append(letter)

    async def work(self) -> None:
        stream = (await self.source()).stream
        if self.launch.life:
            self._recorder = Recorder(self._path, SessionWriter(self._path))
        else:
            self._recorder = Recorder.create(self._path, stream, self.plan)
        self.become_ready()
        while True:
            began = now()
            sealing = self.roster.seal and not self.report.done
            await self._write(self._recorder, self.roster.outcome if sealing else None)
            if sealing and self._recorder.recording.state == "closed":
                self.become_done()
            hurry = self.roster.phase == "finishing" and not self._recorder.recording.failure
            await asyncio.sleep(max(0.02, 0 if hurry else began + TICK_S - now()))

    async def close(self) -> None:
        if self._recorder is None:
            return
        if not self.report.done:
            await asyncio.sleep(_LAST_WORDS_S)
        await self._write(self._recorder, None if self.report.done else self.roster.outcome or "failed")
        self._recorder.close()
        if self.launch.temporary:
            shutil.rmtree(self._path.parent, ignore_errors=True)
        elif self.roster.discard:
            self._path.unlink(missing_ok=True)

    async def _write(self, recorder: Recorder, outcome: str | None) -> None:
        if self._writing:
            await self._writing  # its thread goes on when `work` is cancelled
        self._writing = asyncio.create_task(asyncio.to_thread(recorder.write, self._letters.copy(), outcome))
        await asyncio.shield(self._writing)
        self._letters = [letter for letter in self._letters if not recorder.is_stored(letter)]
        self.bus.send(recorder.recording, *self.roster.peers)
