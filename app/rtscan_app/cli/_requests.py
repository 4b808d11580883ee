"""Requests about details and corridors, from any thread, answered by the one that watches the run."""

import queue
from collections.abc import Callable
from typing import Protocol

from rtscan.details import restated, shown
from rtscan.errors import RtscanError
from rtscan.files.text import printable
from rtscan_app.console.overview import Corridor, OperatorRequest, Overview
from rtscan_app.console.process import Console
from rtscan_app.visit.describing import name_caution
from rtscan_nodes.supervisor import Supervisor

Answer = Callable[[str | None], None]


class RequestHandler(Protocol):
    @property
    def run(self) -> Supervisor | None: ...

    @property
    def turn(self) -> int: ...

    @property
    def overview(self) -> Overview: ...

    def keep_up(self) -> None: ...

    def obey(self, ask: OperatorRequest) -> None: ...


class LoneScan:
    """The handler of a run that is not part of a visit."""

    turn = 0

    def __init__(self, run: Supervisor) -> None:
        self.run = run
        self._name = printable(run.session.name) if run.session else ""
        self._folder = printable(str(run.session.absolute().parent)) if run.session else ""

    @property
    def overview(self) -> Overview:
        current = Corridor(self._name, self.run.details)
        return Overview(
            current=current,
            folder=self._folder,
            stated=tuple(shown(current.details)),
            caution=name_caution([current]),
        )

    def keep_up(self) -> None:
        pass

    def obey(self, ask: OperatorRequest) -> None:
        if ask.what != "describe" or ask.protocol:
            raise RtscanError("This is a single scan; use `rtscan visit` for corridor after corridor.")
        restated(self.run.details, ask.changes)
        self.run.correct(ask.changes)


class RequestQueue:
    def __init__(self, handler: RequestHandler) -> None:
        self.console: Console | None = None
        self.overview = handler.overview
        self._handler = handler
        self._pending: queue.SimpleQueue[tuple[OperatorRequest, Answer]] = queue.SimpleQueue()

    def ask(self, ask: OperatorRequest, answer: Answer) -> None:
        """It never waits, since the thread that asks may have to read Stop next."""
        self._pending.put((ask, answer))

    def answer_pending(self) -> None:
        self._handler.keep_up()
        self._publish()
        while not self._pending.empty():
            ask, answer = self._pending.get()
            try:
                self._handler.obey(ask)
            except RtscanError as refusal:
                answer(str(refusal))
            else:
                self._publish()
                answer(None)

    def _publish(self) -> None:
        handler = self._handler
        self.overview = handler.overview
        if self.console:
            self.console.tell(
                (handler.run.address or None) if handler.run else None, handler.turn, self.overview
            )
