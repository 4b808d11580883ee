"""The console as a subscriber."""

import asyncio
import contextlib
import functools
import logging
from collections.abc import Awaitable, Callable

from rtscan_app.console.feed import Feed
from rtscan_app.console.parent_pipe import ParentPipe
from rtscan_app.console.placing import follow_placement
from rtscan_app.console.readings import follow_signal, follow_units
from rtscan_drivers.clock import now
from rtscan_nodes import AsyncClient, ConnectionLost
from rtscan_nodes.console_client import ConsoleClient
from rtscan_nodes.input_dater import BEAT_S, InputDater
from rtscan_nodes.messages import Goodbye, Snapshot, Status

_SILENCE_S = 3.0
_LOOK_S = 0.1


class Follower:
    """Follows whichever run the command names: a visit has one after another."""

    def __init__(self, parent: ParentPipe, feed: Feed, secret: str, keys: str | None) -> None:
        self.client: AsyncClient | None = None
        self._parent, self._feed = parent, feed
        self._secret, self._keys = secret, keys

    async def follow(self) -> None:
        followed = None
        while True:
            turn, address = self._run
            if address and turn != followed:
                followed = turn
                await self._follow(turn, address)
            elif (self._parent.news["overview"] or {}).get("visit") and not self._parent.dismissed.is_set():
                self._feed.show("between", stamp=now())  # which tells the pages that the link is well
            await asyncio.sleep(_LOOK_S)

    @property
    def _run(self) -> tuple[int, str | None]:
        news = self._parent.news
        return news["turn"], news["address"]

    async def _follow(self, turn: int, address: str) -> None:
        feed = self._feed
        feed.forget_run()
        dater = InputDater(now())
        with ConsoleClient(
            address, secret=self._secret, keys=self._keys, signal=True, timeout_s=_SILENCE_S
        ) as client:
            self.client = client
            async with asyncio.TaskGroup() as group:
                tasks = [group.create_task(self._receive(client, dater))]
                for reading in (follow_signal, follow_units, follow_placement):
                    tasks.append(
                        group.create_task(_persist(functools.partial(reading, feed, client.picture)))
                    )
                while self._run == (turn, address) and not tasks[0].done():
                    await asyncio.wait(tasks[:1], timeout=BEAT_S)
                    dater.beat(now())
                for task in tasks:
                    task.cancel()
            self.client = None

    async def _receive(self, client: ConsoleClient, dater: InputDater) -> None:
        while True:
            with contextlib.suppress(ConnectionLost):  # the pages notice the silence by themselves
                if isinstance(message := await client.receive(), Goodbye):
                    in_visit = client.picture.setup and client.picture.setup.visit
                    return None if in_visit else await self._feed.take(message)
                if isinstance(message, Status | Snapshot):
                    client.vouch(dater.read_until(now()))
                await self._feed.take(message)


async def _persist(follow: Callable[[], Awaitable[None]]) -> None:
    """A fault in a reading must not take the Stop button down with it."""
    complain = True
    while True:
        try:
            await follow()
        except Exception as error:
            if complain:
                logging.getLogger(__name__).warning("A reading of the console failed (%r).", error)
            complain = False
            await asyncio.sleep(1)
