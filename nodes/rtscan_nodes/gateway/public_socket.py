"""The public socket. It never waits for a subscriber: one that falls behind gets a snapshot later."""

import asyncio
import contextlib
import errno
import ipaddress
import socket as sockets
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import zmq

from rtscan.errors import RtscanError
from rtscan_drivers.clock import now
from rtscan_nodes.internal import ConsoleVouch
from rtscan_nodes.messages import TOPICS, Control, Reply, Signal, Status, Subscribe
from rtscan_nodes.rig import NetworkSettings
from rtscan_nodes.wire import Codec, WireError

MAX_REQUEST_BYTES = 2**16
MAX_SUBSCRIBERS = 100
_QUEUE = 500
_CODEC = Codec(TOPICS)
_REQUESTS = Codec({"subscribe": Subscribe, "control": Control, "_ConsoleVouch": ConsoleVouch})

Frames = Sequence[bytes | zmq.Frame]


@dataclass
class _Subscriber:
    signal: bool
    behind: bool = True
    served: bool = False
    """Whether it has had a snapshot in this tick; it gets no second."""


def _bind_address(network: NetworkSettings) -> str:
    try:
        host = ipaddress.ip_address(
            network.host if ":" in network.host else sockets.gethostbyname(network.host)
        )
    except (OSError, ValueError) as error:
        raise RtscanError(
            f"network.host {network.host!r} is no address; give one of this computer."
        ) from error
    if not (host.is_loopback or network.keys):
        raise RtscanError(
            f"Listening on {network.host} would open the scan to other machines; "
            "make keys with `rtscan keys` and name them as network.keys."
        )
    return f"tcp://{f'[{host}]' if host.version == 6 else host}:{network.port or '*'}"


class PublicSocket:
    def __init__(
        self, snapshot: Callable[[], Frames], on_control: Callable[[bytes, int, Control | ConsoleVouch], None]
    ) -> None:
        self._snapshot, self._on_control = snapshot, on_control
        self._subscribers: dict[bytes, _Subscriber] = {}
        self._numbers: Counter[type] = Counter()
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.ROUTER)
        self._socket.router_mandatory = True  # or a full queue would drop messages unnoticed
        self._socket.sndhwm, self._socket.rcvhwm, self._socket.maxmsgsize = _QUEUE, 16, MAX_REQUEST_BYTES
        self._socket.tcp_keepalive = 1
        self._loop = asyncio.get_running_loop()
        self._look: asyncio.Handle | None = None
        self._cleanup = contextlib.ExitStack()

    def open(self, network: NetworkSettings, address: str | None) -> str:
        """Listen, at `address` if a gateway before this one did."""
        address = address or _bind_address(network)
        if network.keys:
            self._require_keys(Path(network.keys))
        self._socket.ipv6 = "[" in address
        try:
            self._socket.bind(address)
        except zmq.ZMQError as error:
            taken = error.errno in (errno.EADDRINUSE, zmq.EADDRINUSE)
            remedy = "end the program that has it, or change network.port" if taken else "check [network]"
            raise RtscanError(
                f"Cannot listen on {address} ({zmq.strerror(error.errno or 0)}); {remedy}."
            ) from error
        self._loop.add_reader(self._socket.fileno(), self._look_soon)
        self._cleanup.callback(self._loop.remove_reader, self._socket.fileno())
        self._look_soon()
        return self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def close(self) -> None:
        if self._look:
            self._look.cancel()
        self._cleanup.close()
        self._context.destroy(linger=1000)

    def publish(self, message: object) -> None:
        self._numbers[type(message)] += 1
        is_signal = isinstance(message, Signal)
        if any(each.signal or not is_signal for each in self._subscribers.values()):
            frames = _CODEC.pack(message).frames(self._numbers[type(message)])
            self.publish_frames(frames, is_signal, lossy=is_signal or isinstance(message, Status))

    def publish_frames(self, frames: Frames, is_signal: bool = False, lossy: bool = False) -> None:
        for peer, subscriber in list(self._subscribers.items()):
            wanted = not subscriber.behind and (subscriber.signal or not is_signal)
            if wanted and not self._send(peer, frames) and not lossy:
                subscriber.behind = True

    def reply(self, peer: bytes, number: int, refusal: str | None) -> None:
        self._send(peer, _CODEC.pack(Reply(refusal, now())).frames(number))

    def start_over(self) -> None:
        """The picture changed in a way that no update tells."""
        for subscriber in self._subscribers.values():
            subscriber.behind = True
        self._catch_up()

    def tick(self) -> None:
        for subscriber in self._subscribers.values():
            subscriber.served = False
        self._catch_up()

    def _catch_up(self) -> None:
        due = {peer: each for peer, each in self._subscribers.items() if each.behind and not each.served}
        frames = self._snapshot() if due else ()
        for peer, subscriber in due.items():
            subscriber.behind, subscriber.served = not self._send(peer, frames), True

    def _send(self, peer: bytes, frames: Frames) -> bool:
        self._look_soon()  # sending can swallow the edge that tells of a request
        try:
            self._socket.send(peer, zmq.NOBLOCK | zmq.SNDMORE)
        except zmq.ZMQError as error:
            if error.errno != zmq.EAGAIN:
                self._subscribers.pop(peer, None)
            return False
        self._socket.send_multipart(frames, zmq.NOBLOCK)
        return True

    def _look_soon(self) -> None:
        self._look = self._look or self._loop.call_soon(self._take_request)

    def _take_request(self) -> None:
        """One for each turn of the loop, so that a flood only takes its share."""
        self._look = None
        try:
            peer, *frames = self._socket.recv_multipart(zmq.NOBLOCK)
        except zmq.Again:
            return
        self._look_soon()
        try:
            number, request = _REQUESTS.unpack(frames)
        except WireError as error:
            self.reply(peer, 0, f"The request was not understood ({str(error)[:200]}).")
            return
        if isinstance(request, Subscribe):
            if peer in self._subscribers or len(self._subscribers) < MAX_SUBSCRIBERS:
                subscriber = self._subscribers.setdefault(peer, _Subscriber(request.signal))
                subscriber.signal, subscriber.behind = request.signal, True
                self._catch_up()
        else:
            self._on_control(peer, number, request)

    def _require_keys(self, folder: Path) -> None:
        # The threaded one makes a loop of the default kind, which on Windows cannot watch a socket.
        from zmq.auth.asyncio import AsyncioAuthenticator

        from rtscan_nodes import curve

        self._socket.curve_publickey, self._socket.curve_secretkey = curve.key_pair(folder, curve.RIG)
        self._socket.curve_server = True
        authenticator = AsyncioAuthenticator(self._context)
        authenticator.start()
        self._cleanup.callback(authenticator.stop)
        # It closes its socket while the loop still watches it, which ends the loop on Windows.
        self._cleanup.callback(self._loop.remove_reader, authenticator.zap_socket.fileno())
        authenticator.configure_curve("*", folder)
