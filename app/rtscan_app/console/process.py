"""Starting the console's process, talking to it, starting it again if it dies or hangs, and ending it."""

import contextlib
import queue
import secrets
import subprocess
import threading
import time
from collections.abc import Callable
from typing import IO, Self

import msgspec

from rtscan.errors import RtscanError
from rtscan_app.console.overview import OperatorRequest, Overview
from rtscan_nodes.child import ONE_THREAD
from rtscan_nodes.internal import HUNG_TICKS, TICK_S
from rtscan_nodes.spawn import spawn

_RESTARTS = 5
_LEAVE_S = 3.0

OnRequest = Callable[[OperatorRequest, Callable[[str | None], None]], None]
"""Gets a page's request, and a function to call with the refusal or None."""


class Console:
    """Serves a run's pages for the length of a `with`. Port 0 is any free one.

    Entering raises `RtscanError` if the port cannot be had, and `OSError` if the process does not start.
    """

    def __init__(
        self,
        address: str | None,
        secret: str,
        keys: str | None,
        port: int,
        open_browser: bool,
        on_ask: OnRequest = lambda _, answer: answer("This run has no details to change."),
    ) -> None:
        self.port = port
        self._access = {"secret": secret, "keys": keys}
        self._news: dict[str, object] = {"address": address, "turn": 0, "overview": None}
        self._ticket = secrets.token_hex(16) if open_browser else ""
        self._on_ask = on_ask
        self._changing = threading.Lock()
        self._ending = False
        self._silent_ticks: int | None = None
        """None until it serves; only then does it send its empty lines."""

    def __enter__(self) -> Self:
        self._start(self._ticket, lazy=True)
        threading.Thread(target=self._keep, name="console", daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        with self._changing:
            self._ending = True
            self._end()

    def tell(self, address: str | None, turn: int, overview: Overview) -> None:
        """How things stand now. It never waits for the console."""
        news: dict[str, object] = {"address": address, "turn": turn, "overview": overview}
        if news != self._news:
            self._news = news
            self._outbox.put(news)

    def _start(self, ticket: str, lazy: bool) -> None:
        self._silent_ticks = None
        outbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        outbox.put({**self._access, "port": self.port, "ticket": ticket, "lazy": lazy, "news": self._news})
        self._outbox = outbox
        outbox.put(self._news)  # in case it changed just now
        # Kept from the terminal's Ctrl-C, so that the pages see the scan end.
        self.process = process = spawn("rtscan_app.console", stdout=subprocess.PIPE, env=ONE_THREAD)
        assert process.stdin and process.stdout
        self._pipes = [threading.Thread(target=_write, args=(process.stdin, outbox), daemon=True)]
        self._pipes[0].start()
        answer = process.stdout.readline().decode(errors="replace").strip()
        self._pipes.append(threading.Thread(target=self._read, args=(process.stdout, outbox), daemon=True))
        self._pipes[1].start()
        if not answer.isdigit():
            self._end()
            raise RtscanError(answer) if answer else ChildProcessError("its process ended at once")
        self.port = int(answer)

    def _read(self, pipe: IO[bytes], outbox: "queue.SimpleQueue[object]") -> None:
        def pass_on(number: int, ask: OperatorRequest) -> None:
            self._on_ask(ask, lambda refusal: outbox.put((number, refusal)))

        with pipe, contextlib.suppress(msgspec.DecodeError):  # the line that its death cut short
            for line in pipe:
                self._silent_ticks = 0
                if line.strip():
                    pass_on(*msgspec.json.decode(line, type=tuple[int, OperatorRequest]))

    def _keep(self) -> None:
        """On the same port, where the open pages find it by themselves."""
        with contextlib.suppress(RtscanError, OSError):
            for _ in range(_RESTARTS):
                self._await_death()
                with self._changing:
                    if self._ending:
                        return
                    self._end()
                    self._start("", lazy=False)  # the scan may be waiting to hear from it

    def _await_death(self) -> None:
        """One that hangs holds the scan, so it is ended as a node would be."""
        while self.process.poll() is None:
            time.sleep(TICK_S)
            if self._silent_ticks is not None:
                self._silent_ticks += 1
                if self._silent_ticks > HUNG_TICKS:
                    self.process.kill()

    def _end(self) -> None:
        self._outbox.put(None)
        try:
            self.process.wait(_LEAVE_S)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        for thread in self._pipes:
            thread.join(_LEAVE_S)


def _write(pipe: IO[bytes], outbox: "queue.SimpleQueue[object]") -> None:
    """None closes the pipe, which dismisses the console."""
    with contextlib.suppress(OSError), pipe:
        while (message := outbox.get()) is not None:
            pipe.write(msgspec.json.encode(message) + b"\n")
            pipe.flush()
