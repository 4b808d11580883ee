"""Watching a run, and with its secret controlling it, from another program."""

import asyncio
import contextlib
import itertools
import math
import select
import time
from collections.abc import AsyncIterator, Generator, Iterator
from pathlib import Path
from typing import Any, Self, TypeVar

import msgspec
import zmq
from msgspec.structs import replace

from rtscan.errors import RtscanError
from rtscan_drivers.clock import now
from rtscan_nodes import runs
from rtscan_nodes.messages import (
    HALTING,
    MOVING,
    TOPICS,
    Action,
    Command,
    Control,
    Goodbye,
    Message,
    Reply,
    Result,
    Snapshot,
    Subscribe,
)
from rtscan_nodes.picture import Picture
from rtscan_nodes.wire import FRAMES, Codec, WireError

_CODEC = Codec(TOPICS)
_ASK_AGAIN_S = 1.5
_REPLY_S = 10.0
_POLL_MS = 50
_QUEUE = 200
_CLOCK_READINGS, _CLOCK_S = 3, 0.5
"""The best of a few, unless the link is so slow that they would make the command late."""
_NOTHING = Command("note")
"""Every run refuses an empty note, and its reply tells the time."""

_Value = TypeVar("_Value")
_Steps = Generator["zmq.Socket[bytes]", None, _Value]
"""Work that yields each socket it would wait on, so that blocking and asyncio clients can share it."""


class ConnectionLost(RtscanError):
    """The run does not answer. Calling again tries again, and brings a snapshot if it is back."""


class Refused(RtscanError):
    """The run did not carry out a command."""


class _Connection:
    def __init__(
        self,
        address: str | None = None,
        *,
        secret: str = "",
        keys: Path | str | None = None,
        signal: bool = False,
        timeout_s: float = 10.0,
    ) -> None:
        """Without an address, this user's run on this machine. `signal` asks for the needle's samples too."""
        if address is None:
            run = runs.find_run()
            address, keys = run.address, keys or run.keys
        self.address = address if "://" in address else f"tcp://{address}"
        self.picture = Picture()
        self._secret, self._signal, self._timeout_s = secret, signal, timeout_s
        self._curve: dict[int, bytes] = {}
        if keys:
            from rtscan_nodes import curve

            public, private = curve.key_pair(Path(keys))
            self._curve = {
                zmq.CURVE_PUBLICKEY: public,
                zmq.CURVE_SECRETKEY: private,
                zmq.CURVE_SERVERKEY: curve.rig_key(Path(keys)),
            }
        self._numbers = itertools.count(1)
        self._replies: dict[int, Reply] = {}
        self._halts_given = 0
        self._refused_at = 0.0
        """On the run's clock. A refusal tells of the halts before it."""
        self._subscribed = False
        # Replies have their own socket, so that they never queue behind the signal.
        self._stream = self._connect()
        self._control = self._connect() if secret else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Leave the run, which goes on. The end of a `with` does this too."""
        for socket in filter(None, (self._stream, self._control)):
            socket.close()

    def _connect(self) -> "zmq.Socket[bytes]":
        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.DEALER)
        socket.linger, socket.rcvhwm, socket.ipv6 = 0, _QUEUE, "[" in self.address
        try:
            for option, key in self._curve.items():
                socket.set(option, key)
            socket.connect(self.address)
        except zmq.ZMQError as error:
            socket.close()
            raise RtscanError(
                f"Cannot connect to {self.address!r} ({error}); give it as HOST:PORT."
            ) from error
        return socket

    def _lost(self) -> ConnectionLost:
        return ConnectionLost(
            f"The run at {self.address} does not answer; check that it is running, its address, and the keys."
        )

    def _receive(self) -> _Steps[Message]:
        began = asked = time.monotonic()
        while True:
            if self._stream.poll(0):
                if message := self._decode(self._stream.recv_multipart()):
                    self.picture.apply(message)
                    return message
                continue
            if not self._subscribed or time.monotonic() - asked > _ASK_AGAIN_S:
                self._stream.send_multipart(_CODEC.pack(Subscribe(self._signal)).frames(0))
                self._subscribed, asked = True, time.monotonic()
            yield self._stream
            if time.monotonic() - began > self._timeout_s and not self._stream.poll(0):
                self._stream.close()
                self._stream, self._subscribed = self._connect(), False
                raise self._lost()

    def _decode(self, frames: list[bytes]) -> Message | None:
        if not _CODEC.knows(frames[0]):
            return None  # from a newer rtscan
        try:
            parts: list[Any] = [
                _CODEC.unpack(frames[at : at + FRAMES])[1] for at in range(0, len(frames), FRAMES)
            ]
        except WireError as error:
            raise RtscanError(
                f"Cannot read a message from {self.address} ({error}); upgrade rtscan."
            ) from error
        message: Message = parts.pop(0)
        if isinstance(message, Snapshot):
            result = parts.pop() if parts and isinstance(parts[-1], Result) else None
            return replace(message, history=tuple(parts), result=result)
        return message

    def _command(
        self, action: Action, text: str, value: float | None, confirm: bool, seen: float | None, age_s: float
    ) -> _Steps[None]:
        fields = {"action": action, "text": text.encode(errors="replace").decode(), "confirm": confirm}
        try:
            command = msgspec.convert({**fields, "value": None if value is None else float(value)}, Command)
        except msgspec.ValidationError as error:
            raise Refused(f"That is not a command that a run takes ({error}); correct it.") from error
        self._halts_given += action in HALTING
        reply = yield from (
            self._set_moving(command, seen, age_s) if action in MOVING else self._ask(command)
        )
        if reply.refusal:
            raise Refused(reply.refusal)

    def _set_moving(self, command: Command, seen: float | None, age_s: float) -> _Steps[Reply]:
        """The order says when it was given and what was known then, so that no delay lets it undo a halt."""
        halts_given = self._halts_given
        if command.action == "return" and seen is None:
            return Reply("A return needs `seen`: the `halted_at` on show when its control was pressed.")
        if seen is None and self.picture.setup:
            seen = max(self.picture.status.halted_at, self._refused_at)
        sent = yield from self._read_clock()
        if halts_given != self._halts_given:
            return Reply("The scan was halted before it went on.")
        if sent is not None:
            command = replace(command, seen=sent - age_s if seen is None else seen)
            sent -= age_s if command.action == "return" else 0.0  # a hold lasts from when it was given
        reply = yield from self._ask(command, sent)
        if reply.refusal and reply.clock:
            self._refused_at = reply.clock
        return reply

    def _read_clock(self) -> _Steps[float | None]:
        """The run's clock as this was called, or a little before; None from a run that does not tell it."""
        called, called_on_wall, best = now(), time.time(), -math.inf
        for _ in range(_CLOCK_READINGS):
            if (clock := (yield from self._ask(_NOTHING)).clock) is None:
                return None
            passed_s = now() - called
            if (on_wall_s := time.time() - called_on_wall) > passed_s + _CLOCK_S:  # this computer slept
                passed_s = on_wall_s
            best = max(best, clock - passed_s)
            if passed_s > _CLOCK_S:
                break
        return best

    def _ask(self, command: Command, sent: float | None = None) -> _Steps[Reply]:
        if (socket := self._control) is None:
            raise Refused("Control needs the run's secret; give it to the client as `secret`.")
        number, deadline = next(self._numbers), time.monotonic() + _REPLY_S
        socket.send_multipart(_CODEC.pack(Control(self._secret, command, sent)).frames(number))
        while number not in self._replies:
            if socket.closed:
                raise self._lost()
            if socket.poll(0):
                answered, reply = _CODEC.unpack(socket.recv_multipart())
                self._replies[answered] = reply
            elif time.monotonic() > deadline:
                socket.close()  # with whatever it has not delivered, which must not move the needle later
                self._control = self._connect()
            else:
                yield socket
        return self._replies.pop(number)


class Client(_Connection):
    """Watches a run, and with its secret commands it. A subscriber cannot slow or disturb a scan.

    Iterate over it for the run's messages, a `Snapshot` first, until the run shuts down. It belongs to one
    thread.

    Args:
        address: `HOST:PORT`, as printed when the run starts; by default this user's one run on this machine.
        secret: Needed only for commands. `find_run().secret` is that of a run on this machine.
        keys: The viewer folder, for a run on another machine.
        signal: Also receive the needle's samples.
        timeout_s: How long silence lasts, in s, before `ConnectionLost` is raised. Calling again reconnects.

    Attributes:
        picture: All messages so far, applied.
    """

    def __iter__(self) -> Iterator[Message]:
        while not isinstance(message := self.receive(), Goodbye):
            yield message

    def receive(self) -> Message:
        """Wait for one message, and apply it to `picture`."""
        return self._run(self._receive())

    def command(
        self,
        action: Action,
        text: str = "",
        value: float | None = None,
        confirm: bool = False,
        *,
        seen: float | None = None,
        age_s: float = 0.0,
    ) -> None:
        """Return once the run has taken the command, or raise `Refused` with its reason.

        Args:
            action: `start`, `pause`, `resume`, `stop`, `finish`, `note` or `return`; in a replay also `speed`
                or `seek`.
            text: Of a note.
            value: A replay's speed in times life, or the time to seek to in s.
            confirm: With `resume`, accepts the error in depth that the alarm states. With `return`,
                says that the needle is out of the subject.
            seen: A start or resume is refused if anything else has halted the scan since this `halted_at`, by
                default the picture's.
            age_s: How long ago the order was given, in s. Without a picture, halts since then void it.
        """
        self._run(self._command(action, text, value, confirm, seen, age_s))

    def _run(self, steps: _Steps[_Value]) -> _Value:
        while True:
            try:
                next(steps).poll(_POLL_MS)
            except StopIteration as done:
                value: _Value = done.value
                return value


class AsyncClient(_Connection):
    """`Client` for asyncio, on any event loop.

    Commands may overlap, and arrive in the order given. Only a start or resume can be passed, since it first
    reads the run's clock; a halt that passes it voids it.

    Args:
        address: `HOST:PORT`; by default this user's one run on this machine.
        secret: Needed only for commands.
        keys: The viewer folder, for a run on another machine.
        signal: Also receive the needle's samples.
        timeout_s: How long silence lasts, in s, before `ConnectionLost` is raised.

    Attributes:
        picture: All messages so far, applied.
    """

    async def __aiter__(self) -> AsyncIterator[Message]:
        while not isinstance(message := await self.receive(), Goodbye):
            yield message

    async def receive(self) -> Message:
        """Wait for one message, and apply it to `picture`."""
        await asyncio.sleep(0)  # a backlog must not starve other tasks
        return await self._run(self._receive())

    async def command(
        self,
        action: Action,
        text: str = "",
        value: float | None = None,
        confirm: bool = False,
        *,
        seen: float | None = None,
        age_s: float = 0.0,
    ) -> None:
        """As `Client.command`.

        Args:
            action: Such as `start`, `stop` or `note`.
            text: Of a note.
            value: A replay's speed in times life, or the time to seek to in s.
            confirm: What `resume` or `return` asks the operator to confirm.
            seen: The `halted_at` that an order to move answers.
            age_s: How long ago the order was given, in s.
        """
        await self._run(self._command(action, text, value, confirm, seen, age_s))

    async def _run(self, steps: _Steps[_Value]) -> _Value:
        while True:
            try:
                socket = next(steps)
            except StopIteration as done:
                value: _Value = done.value
                return value
            await _readable(socket)


async def _readable(socket: "zmq.Socket[bytes]") -> None:
    """Or a moment has passed: of two tasks on one socket, only the later is woken at once."""
    if socket.poll(0):
        return
    loop, descriptor, woken = asyncio.get_running_loop(), socket.fileno(), asyncio.Event()
    try:
        loop.add_reader(descriptor, woken.set)
    except NotImplementedError:  # Windows' default loop
        with contextlib.suppress(OSError):  # the socket was closed meanwhile
            await asyncio.to_thread(select.select, [descriptor], [], [], _POLL_MS / 1000)
        return
    timer = loop.call_later(_POLL_MS / 1000, woken.set)
    try:
        await woken.wait()
    finally:
        timer.cancel()
        loop.remove_reader(descriptor)
