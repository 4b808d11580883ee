"""How nodes reach each other: each has one inbox on loopback, and sending never blocks."""

import asyncio
import contextlib
import hmac
import itertools
from collections import deque
from collections.abc import AsyncIterator, Callable, Mapping
from typing import NamedTuple

import zmq
import zmq.asyncio

from rtscan_nodes.internal import CODEC, GATEWAY, RECORDER, Peer, Recording
from rtscan_nodes.wire import FRAMES, Packed

IN_FLIGHT_BYTES = 16 * 2**20
BACKLOG_BYTES = 128 * 2**20
"""While the recorder cannot write, this holds 25 minutes of one channel, or 50 s of 64."""
_OVERHEAD_BYTES = 300


class Letter(NamedTuple):
    sender: str
    life: int
    number: int
    message: object

    @property
    def origin(self) -> str:
        return f"{self.sender}/{self.life}"


class Journal:
    """Entries for the recorder, kept until it says that they are in the file."""

    def __init__(self, send: Callable[[Packed, int], None]) -> None:
        self._send = send
        self._numbers = itertools.count(1)
        self._sent: deque[tuple[int, Packed]] = deque()
        self._waiting: deque[tuple[int, Packed]] = deque()
        self._sent_bytes = self._waiting_bytes = 0

    def __len__(self) -> int:
        return len(self._sent) + len(self._waiting)

    @property
    def full(self) -> bool:
        return bool(self._waiting)

    def add(self, entry: Packed) -> None:
        self._waiting.append((next(self._numbers), entry))
        self._waiting_bytes += _size(entry)
        self._flow()
        if self._waiting_bytes > BACKLOG_BYTES:
            # Only samples come in such bulk. The newest go: the scan holds, so they are in no window.
            self._waiting_bytes -= _size(self._waiting.pop()[1])

    def acknowledge(self, number: int) -> None:
        while self._sent and self._sent[0][0] <= number:
            self._sent_bytes -= _size(self._sent.popleft()[1])
        self._flow()

    def resend(self) -> None:
        for number, entry in self._sent:
            self._send(entry, number)

    def _flow(self) -> None:
        while self._waiting and self._sent_bytes < IN_FLIGHT_BYTES:
            number, entry = self._waiting.popleft()
            self._sent.append((number, entry))
            self._waiting_bytes -= _size(entry)
            self._sent_bytes += _size(entry)
            self._send(entry, number)


def _size(entry: Packed) -> int:
    return len(entry.arrays) + len(entry.body) + _OVERHEAD_BYTES


class Bus:
    def __init__(self, name: str, life: int, token: str) -> None:
        self._stamp = [token.encode(), f"{name}/{life}".encode()]
        self._context = zmq.Context()
        self._inbox = zmq.asyncio.Socket(self._context, zmq.PULL)
        self._inbox.bind("tcp://127.0.0.1:*")
        self.address = self._inbox.getsockopt_string(zmq.LAST_ENDPOINT)
        self._outboxes: dict[str, tuple[Peer, zmq.Socket[bytes]]] = {}
        self._shown: list[Packed] = []
        self.journal = Journal(lambda entry, number: self._post(entry, RECORDER, number))

    def meet(self, peers: Mapping[str, Peer]) -> None:
        """Follow the roster. A new recorder or gateway gets what the one before it may have lost."""
        for name, (peer, outbox) in list(self._outboxes.items()):
            if peers.get(name) != peer:
                outbox.close(linger=0)
                del self._outboxes[name]
        for name in peers.keys() - self._outboxes.keys():
            outbox = self._context.socket(zmq.PUSH)
            outbox.sndhwm = 0  # the supervisor ends a node that stops reading
            outbox.connect(peers[name].address)
            self._outboxes[name] = peers[name], outbox
            if name == RECORDER:
                self.journal.resend()
            for packed in self._shown if name == GATEWAY else ():
                self._post(packed, GATEWAY)

    def send(self, message: object, *names: str, number: int = 0) -> None:
        """To those of `names` that are up."""
        packed = CODEC.pack(message)
        for name in names:
            self._post(packed, name, number)

    def store(self, message: object) -> None:
        """To the recorder, exactly once."""
        self.journal.add(CODEC.pack(message))

    def publish(self, message: object) -> None:
        """To the recorder, and to the gateway as part of the picture."""
        packed = CODEC.pack(message)
        self._post(packed, GATEWAY)
        self._shown.append(packed)
        self.journal.add(packed)

    async def letters(self) -> AsyncIterator[Letter]:
        while True:
            frames = await self._inbox.recv_multipart()
            if len(frames) == FRAMES + 2 and hmac.compare_digest(frames[0], self._stamp[0]):
                number, message = CODEC.unpack(frames[2:])
                if isinstance(message, Recording):
                    self.journal.acknowledge(message.stored.get(self._stamp[1].decode(), 0))
                sender, _, life = frames[1].decode().partition("/")
                yield Letter(sender, int(life), number, message)
            await asyncio.sleep(0)  # a full inbox would otherwise starve the other tasks

    def close(self) -> None:
        self._inbox.close(linger=0)
        self._context.destroy(linger=100)

    def _post(self, packed: Packed, name: str, number: int = 0) -> None:
        if name in self._outboxes:
            with contextlib.suppress(zmq.Again):
                self._outboxes[name][1].send_multipart(self._stamp + packed.frames(number), zmq.NOBLOCK)
