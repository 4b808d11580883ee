"""Starts a run's nodes, keeps them, and leaves no process, port or loose file behind."""

import asyncio
import contextlib
import itertools
import secrets
import shutil
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Self

from msgspec.structs import replace

from rtscan.arrays import Floats
from rtscan.details import changed
from rtscan.errors import RtscanError
from rtscan.files.session import SessionWriter, refuse_existing
from rtscan_drivers.clock import now
from rtscan_nodes import runs
from rtscan_nodes.bus import Bus
from rtscan_nodes.child import Child
from rtscan_nodes.input_dater import BEAT_S, InputDater
from rtscan_nodes.internal import (
    ACQUISITION,
    GATEWAY,
    NO_SCANNER,
    SCANNER,
    SUPERVISOR,
    TICK_S,
    Correction,
    Launch,
    Order,
    Progress,
    Vouch,
    local_address,
)
from rtscan_nodes.lifecycle import RunLifecycle
from rtscan_nodes.messages import Command, Outcome, Reply
from rtscan_nodes.plan import Plan, StageMark, for_measuring

_LEAVE_S = 10.0


class Supervisor:
    """A run, for the length of a `with`. It works in a thread of its own, and any thread may call it.

    Entering returns once subscribers can connect; the other nodes may still be starting.
    """

    def __init__(self, plan: Plan, session: Path | None, emg: Floats | None = None, secret: str = "") -> None:
        """Without `session`, the file is a temporary one. `emg` is the signal of a replay."""
        self.plan, self.session, self._emg = plan, session, emg
        self.secret = secret or secrets.token_hex(16)
        self.details = plan.details
        self.address = ""
        """For clients on this machine."""
        self.finished = threading.Event()
        """The session is closed, or the run is over without that."""
        self._listening = threading.Event()
        self._tickets = itertools.count(1)
        self._askers: dict[int, Future[str | None]] = {}
        self._interrupts = 0
        self._dater = InputDater(now())
        self._lifecycle: RunLifecycle | None = None
        self._failure: str | None = None
        self._loop = asyncio.SelectorEventLoop()
        self._thread = threading.Thread(target=self._main, name=SUPERVISOR, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        try:
            while not self._listening.wait(0.1):
                pass  # Windows delivers no Ctrl-C into an endless wait
        except BaseException:
            self.close()
            raise
        if not self.address:
            self.close()
            raise RtscanError(self.problem or "The run was interrupted while it started.")
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def problem(self) -> str | None:
        """Why the run failed."""
        return self._failure or (self._lifecycle.problem if self._lifecycle else None)

    @property
    def outcome(self) -> Outcome | None:
        return self._lifecycle.roster.outcome if self._lifecycle else None

    @property
    def cut_short(self) -> bool:
        """Whether a signal or a failure ended the run, so that nobody wants it kept on show."""
        return bool(
            self.problem
            or self.outcome == "interrupted"
            or (self._lifecycle and self._lifecycle.roster.discard)
        )

    @property
    def kept(self) -> bool:
        """Whether there is a session file to show for the run."""
        return bool(self.session and self._lifecycle and not self._lifecycle.roster.discard)

    @property
    def begun(self) -> bool:
        """Whether the scan has been set going."""
        return bool(self._lifecycle and self._lifecycle.progress.begun)

    @property
    def mark(self) -> StageMark | None:
        return self._lifecycle.progress.mark if self._lifecycle else None

    @property
    def pids(self) -> dict[str, int]:
        children = self._lifecycle.children.values() if self._lifecycle else ()
        return {child.name: child.process.pid for child in children}

    def command(self, command: Command) -> Future[str | None]:
        """Straight to the scanner, in the order given. The future brings the refusal, or None."""
        answer: Future[str | None] = Future()
        sent = self._dater.earliest(now())  # keys that were typed at a suspended terminal are read late
        if command.seen is not None:
            command = replace(command, seen=min(command.seen, sent))
        order = Order(command, sent, SUPERVISOR)

        def send(lifecycle: RunLifecycle) -> None:
            if SCANNER in lifecycle.roster.peers:
                self._askers[ticket := next(self._tickets)] = answer
                self._bus.send(order, SCANNER, number=ticket)
            else:
                answer.set_result(NO_SCANNER)

        self._call(send)
        return answer

    def correct(self, changes: dict[str, str]) -> None:
        """Change the session's details, as `rtscan.details.changed` does."""
        details = self.details = changed(self.details, changes)

        def store(lifecycle: RunLifecycle) -> None:
            self._bus.store(Correction(changes))
            lifecycle.roster.details = for_measuring(details)

        self._call(store)

    def interrupt(self, reason: str) -> None:
        """End the scan and finish the session. Asked again, do not wait for the analysis either."""
        self._interrupts += 1
        hasty = self._interrupts > 1 or self.session is None
        self._call(lambda lifecycle: lifecycle.finish("interrupted", reason))
        if hasty:
            self._call(RunLifecycle.quit)

    def close(self) -> None:
        try:
            if not self._interrupts:
                self.interrupt("the program ended")
            while not self.finished.wait(0.1):
                pass
        finally:
            self._call(RunLifecycle.quit)
            self._thread.join()

    def _call(self, function: Callable[[RunLifecycle], None]) -> None:
        def call() -> None:
            if self._lifecycle:
                function(self._lifecycle)
                self._lifecycle.review()
            elif not self.finished.is_set():
                self._loop.call_later(BEAT_S, call)

        with contextlib.suppress(RuntimeError):  # the run is over
            self._loop.call_soon_threadsafe(call)

    def _main(self) -> None:
        try:
            with contextlib.ExitStack() as cleanup:
                self._loop.run_until_complete(self._supervise(cleanup))
        except (RtscanError, OSError) as error:
            self._failure = str(error)
        except BaseException as error:
            self._failure = f"The supervisor failed ({error!r}); the session holds what was recorded."
            raise
        finally:
            self._loop.close()
            self._listening.set()
            self.finished.set()

    def _session_path(self, cleanup: contextlib.ExitStack) -> Path:
        if self.session is None:
            folder = tempfile.mkdtemp(prefix="rtscan-")
            cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
            return Path(folder, "replay.rtscan")
        refuse_existing(self.session)
        if not self.session.absolute().parent.is_dir():
            raise RtscanError(
                f"There is no folder {self.session.parent} for the session; make it or choose another."
            )
        return self.session.absolute()

    async def _supervise(self, cleanup: contextlib.ExitStack) -> None:
        path, token = self._session_path(cleanup), secrets.token_hex(16)
        bus = self._bus = cleanup.enter_context(contextlib.closing(Bus(SUPERVISOR, 0, token)))
        cleanup.callback(self._fold_log, path)

        def launch(name: str, life: int) -> Child:
            child = Child(
                Launch(
                    name=name,
                    life=life,
                    plan=self.plan,
                    session=str(path),
                    temporary=self.session is None,
                    supervisor=bus.address,
                    token=token,
                    secret=self.secret if name == GATEWAY else "",
                    emg=self._emg if name == ACQUISITION else None,
                )
            )
            cleanup.callback(child.end)
            return child

        lifecycle = self._lifecycle = RunLifecycle(self.plan, bus, launch)
        self._emg = None
        async with asyncio.TaskGroup() as tasks:
            listener = tasks.create_task(self._listen(lifecycle))
            ticked, leave_by = now(), float("inf")
            while now() < leave_by:
                await asyncio.sleep(BEAT_S)
                self._dater.beat(now())
                if now() - ticked >= TICK_S:
                    ticked = now()
                    lifecycle.tick()
                lifecycle.review()
                if lifecycle.roster.public and not self.address:
                    self._announce(lifecycle.roster.public, path, cleanup)
                if lifecycle.roster.phase == "finished":
                    self.finished.set()
                elif lifecycle.roster.phase == "quit":
                    leave_by = min(leave_by, now() + _LEAVE_S)
                    if all(child.gone for child in lifecycle.children.values()):
                        break
            listener.cancel()
        await self._loop.shutdown_asyncgens()

    async def _listen(self, lifecycle: RunLifecycle) -> None:
        async for letter in self._bus.letters():
            if isinstance(letter.message, Reply):
                self._askers.pop(letter.number).set_result(letter.message.refusal)
            else:
                lifecycle.on_letter(letter)
            if isinstance(letter.message, Progress):
                self._bus.send(Vouch(self._dater.read_until(now())), SCANNER)

    def _announce(self, public: str, session: Path, cleanup: contextlib.ExitStack) -> None:
        self.address = local_address(public)
        if notice := runs.announce(self.address, self.secret, self.plan.network.keys, session):
            cleanup.callback(notice.unlink, missing_ok=True)
        self._listening.set()

    def _fold_log(self, path: Path) -> None:
        """In case the recorder could not."""
        if self.kept and Path(f"{path}-wal").exists():
            with contextlib.suppress(RtscanError):
                SessionWriter(path).close()
