"""The scanner's shell: letters and watchdogs in, windows and events out."""

import time
from collections.abc import Callable

from rtscan.errors import RtscanError
from rtscan.files.session import Event, Take
from rtscan_drivers.steppers.settings import ExternalSettings
from rtscan_nodes import internal
from rtscan_nodes.bus import Bus, Letter
from rtscan_nodes.internal import (
    SILENT_TICKS,
    TICK_S,
    Cue,
    Cut,
    Launch,
    Needle,
    Order,
    Recording,
    Samples,
    Silent,
    Vouch,
)
from rtscan_nodes.messages import Alarm, Reply
from rtscan_nodes.node import Node
from rtscan_nodes.plan import LivePlan
from rtscan_nodes.scanner.drive import Drive
from rtscan_nodes.scanner.live import LiveScanner
from rtscan_nodes.scanner.replay import ReplayScanner
from rtscan_nodes.scanner.reporter import ScanReporter

_AWAIT_SIGNAL = "Resume once the signal is back."
_SILENCES = {
    "supervisor": Alarm("node", "The supervisor does not answer.", "Resume once its terminal runs again."),
    "recorder": Alarm("recorder", "The recorder has stalled.", "Check the disk, then resume."),
    "amplifier": Alarm("amplifier", "The amplifier is silent: check its power and cable.", _AWAIT_SIGNAL),
}


def make_node(launch: Launch, bus: Bus) -> Node:
    return ScannerNode(launch, bus)


def _make_drive(plan: LivePlan, reporter: ScanReporter) -> Drive:
    if isinstance(plan.rig.stepper, ExternalSettings):
        from rtscan_drivers.steppers.external import MarkerInlet
        from rtscan_nodes.scanner.external import ExternalDrive

        return ExternalDrive(plan, reporter, MarkerInlet(plan.rig.stepper))
    from rtscan_drivers.steppers.factory import make_stepper
    from rtscan_nodes.scanner.motor import MotorDrive

    markers = None
    if plan.network.lsl_markers:
        from rtscan_drivers.steppers.markers import MarkerOutlet

        markers = MarkerOutlet()
    return MotorDrive(plan, reporter, make_stepper(plan.rig.stepper, plan.speed), markers)


class ScannerNode(Node):
    def __init__(self, launch: Launch, bus: Bus) -> None:
        super().__init__(launch, bus)
        self._reporter = ScanReporter(self._tell)
        self._awake = time.time()
        self._ticks_left: dict[str, float] = {}
        self._amplifier_ticks = float(SILENT_TICKS)
        self._node_alarms: set[str] = set()
        self._unstored_notes: list[Callable[[str | None], None]] = []
        self._scanner: LiveScanner | ReplayScanner
        if isinstance(self.plan, LivePlan):
            drive = _make_drive(self.plan, self._reporter)
            drive.stop_routes.expect(internal.SUPERVISOR, internal.GATEWAY)
            self._scanner = LiveScanner(drive)
            self._amplifier_ticks += self.plan.rig.amplifier.silence_s / TICK_S
        else:
            self._scanner = ReplayScanner(self.plan, self._reporter)

    async def work(self) -> None:
        progress = self._reporter.progress
        await self._scanner.connect()
        self.become_ready()
        fs = (await self.source()).stream.fs
        await self.changes.until(lambda: self.roster.phase != "starting")
        if isinstance(self.plan, LivePlan):
            self._ticks_left.setdefault("amplifier", self._amplifier_ticks)
            await self.changes.until(
                lambda: self._reporter.recent.stop or progress.alarms or progress.outcome
            )
        if not progress.outcome:
            self._scanner.begin(fs)
        await self.changes.until(lambda: progress.outcome)
        await self._scanner.close()
        self._tell(progress)
        self.become_done()

    def on_letter(self, letter: Letter) -> None:
        self._notice_sleep()  # before the samples that would end a window, or an order from before it
        match letter.message:
            case Samples() as block:
                self._heard("amplifier", self._amplifier_ticks)
                self._scanner.on_samples(block)
            case Silent(reason):
                self._ticks_left.pop("amplifier", None)
                self._scanner.hold("amplifier", Alarm("amplifier", reason, _AWAIT_SIGNAL))
            case Recording() as recording:
                self._heard("recorder")
                self._scanner.hold("disk", recording.alarm)
                while self._unstored_notes and (recording.failure or not self.bus.journal):
                    self._unstored_notes.pop()(None)
            case Order() as order:
                self._obey(order, letter)
            case Vouch() as vouch if isinstance(self._scanner, LiveScanner):
                self._scanner.on_vouch(letter.sender, vouch)

    def on_roster(self) -> None:
        self._heard("supervisor")
        if self.roster.outcome:
            self._scanner.end(self.roster.outcome, self.roster.reason)
        alarms = {alarm.what: alarm for alarm in self.roster.alarms}
        for key in self._node_alarms | alarms.keys():
            self._scanner.hold(key, alarms.get(key))
        self._node_alarms = set(alarms)

    def on_tick(self) -> None:
        self._notice_sleep()
        for key in list(self._ticks_left):
            self._ticks_left[key] -= 1
            if self._ticks_left[key] < 0:
                self._scanner.hold(key, _SILENCES[key])
        self._tell(self._reporter.progress)
        self.report.warning = self._reporter.warning
        self._tell(self._reporter.needle)  # for an acquisition that is new

    def on_signal(self, name: str) -> None:
        self._scanner.end("interrupted", f"by {name}")
        super().on_signal(name)

    def on_orphaned(self) -> None:
        self._scanner.end("failed", "the supervisor died")
        super().on_orphaned()

    async def close(self) -> None:
        self._scanner.end("failed", "the run was shut down")
        await self._scanner.close()

    def _notice_sleep(self) -> None:
        awake, self._awake = self._awake, time.time()  # the one clock that runs on through a sleep
        if self._awake - awake > SILENT_TICKS * TICK_S and isinstance(self._scanner, LiveScanner):
            self._scanner.on_waking()

    def _heard(self, key: str, ticks: float = SILENT_TICKS) -> None:
        self._ticks_left[key] = ticks
        self._scanner.hold(key, None)

    def _obey(self, order: Order, letter: Letter) -> None:
        def answer(refusal: str | None) -> None:
            self.bus.send(Reply(refusal), letter.sender, number=letter.number)

        command = order.command
        try:
            if command.action != "note":
                self._scanner.obey(order, answer)
            elif self.launch.temporary:
                raise RtscanError("This replay keeps nothing, so it takes no notes; replay it with --out.")
            elif command.text.strip():
                self._reporter.event("note", command.text)
                if self._reporter.progress.outcome:
                    # The run can now quit at any moment, so the note counts only once it is in the file.
                    self._unstored_notes.append(answer)
                else:
                    answer(None)
            else:
                raise RtscanError("The note is empty; give it some text.")
        except RtscanError as refusal:
            answer(str(refusal))

    def _tell(self, message: object) -> None:
        match message:
            case Cut(take):
                self._tell(take)
                self.bus.send(message, internal.ANALYSIS)
            case Event() if message.kind != "move":
                self.bus.publish(message)
            case Take() | Event():
                self.bus.store(message)
                self.bus.send(message, internal.GATEWAY)
            case Cue() | Needle():
                self.bus.send(message, internal.ACQUISITION)
            case _:
                self.bus.send(message, internal.GATEWAY, internal.SUPERVISOR)
                self.changes.notify()
