"""The gateway's shell: news from the nodes out to subscribers, and commands with the secret in."""

import asyncio
import hmac
import itertools
from pathlib import Path

from msgspec.structs import replace

from rtscan_drivers.clock import now
from rtscan_nodes.bus import Bus, Letter
from rtscan_nodes.gateway.console_watch import ConsoleWatch
from rtscan_nodes.gateway.public_socket import PublicSocket
from rtscan_nodes.gateway.published_state import PublishedState
from rtscan_nodes.input_dater import BEAT_S, InputDater
from rtscan_nodes.internal import (
    ANALYSIS,
    NO_SCANNER,
    SCANNER,
    ConsoleVouch,
    Launch,
    Order,
    Playhead,
    Progress,
    Recording,
    Vouch,
)
from rtscan_nodes.messages import Alarm, Control, Event, Goodbye, Reply, Result, Signal, Take, Units
from rtscan_nodes.node import Node

_ORPHANED = Alarm(
    "node", "The supervisor died, which ended the scan.", "The session holds what was recorded."
)


def make_node(launch: Launch, bus: Bus) -> Node:
    return GatewayNode(launch, bus)


class GatewayNode(Node):
    def __init__(self, launch: Launch, bus: Bus) -> None:
        super().__init__(launch, bus)
        self._published = PublishedState(self.plan.setup(Path(launch.session).name))
        self._public = PublicSocket(self._published.snapshot, self._on_control)
        self._tickets = itertools.count(launch.life * 2**32 + 1)
        self._askers: dict[int, tuple[bytes, int]] = {}
        self._gist: object = None
        self._console = ConsoleWatch()
        self._dater = InputDater(0.0)  # clients keep what they could not deliver to an earlier gateway

    async def work(self) -> None:
        await self.changes.until(lambda: self.roster.peers)
        self.report.public = self._public.open(self.plan.network, self.roster.public)
        if not (self.launch.life or self._published.setup.visit):  # the last corridor may have had this port
            self._dater = InputDater(now())
        self.become_ready()
        while not self._has_heard_all():
            self._dater.beat(now())
            await asyncio.sleep(BEAT_S)
        self.become_done()

    def _has_heard_all(self) -> bool:
        """The supervisor waits for this, or its `finished` could overtake the result."""
        published, peers = self._published, self.roster.peers
        return (
            published.recording.state == "closed"
            and (published.has_result or ANALYSIS not in peers)
            and (published.progress.outcome is not None or SCANNER not in peers)
        )

    def on_letter(self, letter: Letter) -> None:
        published = self._published
        match message := letter.message:
            case Signal() | Take() | Event():
                if isinstance(message, Event) and message.kind != "move":
                    published.events.append(message)
                return self._public.publish(message)
            case Reply(refusal) if letter.number in self._askers:
                self._public.reply(*self._askers.pop(letter.number), refusal)
            case Units() | Result():
                published.add(message)
            case Progress():
                published.progress = message
                self._vouch()
            case Recording():
                published.recording = message
            case Playhead():
                published.playhead = message
        return self._show()

    def on_roster(self) -> None:
        published, source = self._published, self.roster.source
        published.roster = self.roster
        if source and not published.setup.stream:
            published.setup = replace(
                published.setup, stream=source.stream, full_scale_mv=source.full_scale_mv
            )
            self._public.start_over()
        if self.roster.details and self.roster.details != published.setup.details:
            published.setup = replace(published.setup, details=self.roster.details)
            self._public.start_over()
        while self._askers and SCANNER not in self.roster.peers:
            self._public.reply(*self._askers.popitem()[1], NO_SCANNER)
        self._show()

    def on_tick(self) -> None:
        self._console.tick()
        self._public.tick()
        self._public.publish(self._published.status())

    async def close(self) -> None:
        if self.orphaned and self.roster.phase != "finished":
            self._published.roster = replace(self.roster, phase="quit", outcome="failed", alarms=(_ORPHANED,))
        self.on_tick()
        self._public.publish(Goodbye())
        self._public.close()

    def _show(self) -> None:
        news = self._published.advance()
        if news is None:
            self._public.start_over()
        for frames in news or ():
            self._public.publish_frames(frames)
        status = self._published.status()
        playback = status.playback and replace(status.playback, at_s=0)
        gist = replace(
            status, time_left_s=None, recorded_s=0, playback=playback
        )  # these can wait for the tick
        if gist != self._gist:
            self._gist = gist
            self._public.publish(status)

    def _vouch(self) -> None:
        until = min(self._dater.read_until(now()), self._console.until)
        self.bus.send(Vouch(until, self._console.alarm), SCANNER)

    def _on_control(self, peer: bytes, number: int, control: Control | ConsoleVouch) -> None:
        if not hmac.compare_digest(control.secret.encode(), self.launch.secret.encode()):
            self._public.reply(
                peer, number, "Control needs this run's secret; `rtscan control secret` shows it."
            )
        elif isinstance(control, ConsoleVouch):
            self._console.hear(control)
            self._vouch()
        elif SCANNER not in self.roster.peers:
            self._public.reply(peer, number, NO_SCANNER)
        else:
            ticket = next(self._tickets)
            self._askers[ticket] = peer, number
            sent = self._dater.earliest(now()) if control.sent is None else control.sent
            author = f"{self.launch.life}/{peer.hex()}"
            self.bus.send(Order(control.command, sent, author), SCANNER, number=ticket)
