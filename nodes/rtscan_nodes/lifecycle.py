"""The supervisor's decisions: what a node's death means, and in what order a run ends.

- A node, the disk or the supervisor that is silent for 5 s pauses the scan. After 20 s a node counts as dead.
- Acquisition, analysis, recorder and gateway are restarted. Only acquisition's death loses anything: a gap of
  estimated length. A fifth death ends the scan, though it can go on without the analysis.
- The scanner's death ends the scan, since a new one could not know where the needle started.
- If the supervisor dies, every node leaves, and the session is closed with the units on show. The same
  happens if a console window on Windows is closed and finishing takes over 4.5 s.
"""

import copy
import math
import time
from collections.abc import Callable

from rtscan.files.session import Event
from rtscan_drivers.clock import now
from rtscan_nodes.bus import Bus, Letter
from rtscan_nodes.child import Child
from rtscan_nodes.internal import (
    ACQUISITION,
    ANALYSIS,
    GATEWAY,
    MQTT,
    RECORDER,
    SCANNER,
    SILENT_TICKS,
    SUPERVISOR,
    Peer,
    Progress,
    Recording,
    Report,
    Roster,
)
from rtscan_nodes.messages import Alarm, Outcome
from rtscan_nodes.plan import LivePlan, Plan

MAX_RESTARTS = 4
_LAST_LETTERS_S = 1.0
_FULL_DISK_S = 10.0
"""How long an interrupted run waits for a disk that cannot be written."""

_WAIT = "Resume once it is back; what was recorded is safe."
_NO_ANALYSIS = Alarm(
    "analysis",
    "The analysis keeps failing and was given up.",
    "The scan is still recorded; use `rtscan analyze` on the session afterwards.",
)


class RunLifecycle:
    def __init__(self, plan: Plan, bus: Bus, launch: Callable[[str, int], Child]) -> None:
        self.roster = Roster(peers={SUPERVISOR: Peer(bus.address, 0)})
        self.problem: str | None = None
        """Why the run failed, for the user."""
        self._live = isinstance(plan, LivePlan)
        self._bus, self._launch = bus, launch
        self._progress, self._recording = Progress(), Recording()
        self._told: Roster | None = None
        self._deaths: dict[str, Alarm] = {}
        self._ending_since = 0.0
        self._give_up_at = math.inf
        names = [ACQUISITION, GATEWAY, SCANNER, RECORDER, ANALYSIS]
        names += [MQTT] if isinstance(plan, LivePlan) and plan.rig.mqtt else []
        self.children = {name: launch(name, 0) for name in names}

    def on_letter(self, letter: Letter) -> None:
        child = self.children[letter.sender]
        if letter.life != child.life or child.gone:
            return
        match message := letter.message:
            case Report():
                child.report, child.silent_ticks = message, 0
                self.roster.source = self.roster.source or message.source
                self.roster.public = self.roster.public or message.public
                self.roster.clock = message.clock or self.roster.clock
                if message.signal:
                    self.finish("interrupted", f"by {message.signal}")
            case Progress():
                self._progress = message
                if message.outcome:
                    self.finish(message.outcome, "")
            case Recording():
                self._recording = message
        self.review()

    @property
    def progress(self) -> Progress:
        return self._progress

    def tick(self) -> None:
        for child in self.children.values():
            child.silent_ticks += bool(child.report.address)
        self._told = None

    def finish(self, outcome: Outcome, reason: str) -> None:
        """End the scan, then the analysis, then the file."""
        if outcome == "interrupted":
            self._give_up_at = min(self._give_up_at, now() + _FULL_DISK_S)
        if self.roster.outcome is None:
            self.roster.outcome, self.roster.reason, self._ending_since = outcome, reason, now()
            if self.roster.phase == "starting":
                self.roster.phase, self.roster.discard = "quit", True
            elif self.roster.phase == "running":
                self.roster.phase = "finishing"

    def quit(self) -> None:
        """At once, with the session as it stands."""
        self.finish("interrupted", "the run was shut down")
        if self._recording.failure and not self.roster.discard:
            self.problem = self.problem or (
                f"The end of the session could not be written ({self._recording.failure}); "
                "free some space, and keep the -wal file beside it until it has been opened once."
            )
        self.roster.phase = "quit"

    def review(self) -> None:
        for child in list(self.children.values()):
            if not child.gone and child.is_dead:
                self._on_death(child)
        self._take_stock()
        if self.roster.phase == "starting" and not self.roster.waiting_for:
            self.roster.phase = "running"
        if self.roster.phase == "finishing":
            self._wind_down()
        self._tell()

    def _tell(self) -> None:
        if self._told:
            self._told.clock = self.roster.clock  # which can wait for the tick
        if self.roster != self._told:
            self._bus.meet(self.roster.peers)
            self._bus.send(self.roster, *self.children)
            self._told = copy.copy(self.roster)

    def _take_stock(self) -> None:
        alive = [child for child in self.children.values() if not child.gone]
        needed = [child for child in alive if child.name != MQTT]
        peers = {
            child.name: Peer(child.report.address, child.life) for child in alive if child.report.address
        }
        self.roster.peers = {SUPERVISOR: self.roster.peers[SUPERVISOR], **peers}
        self.roster.waiting_for = tuple(child.name for child in needed if not child.report.ready)
        # The analysis has nearly all the kernels, and comes to them last.
        shares = {child.name: child.report.compiled for child in needed if child.report.compiled is not None}
        compiling = shares and ANALYSIS in self.roster.waiting_for
        self.roster.compiled = shares.get(ANALYSIS, 0.0) if compiling else None
        for child in needed:
            if child.report.ready:
                self._deaths.pop(child.name, None)
        mute = [child.name for child in needed if child.report.ready and child.silent_ticks > SILENT_TICKS]
        alarms = (Alarm("node", f"The {name} node does not answer.", _WAIT) for name in mute)
        self.roster.alarms = (*self._deaths.values(), *alarms)
        self.roster.warnings = tuple(
            child.report.warning for child in self.children.values() if child.report.warning
        )

    def _on_death(self, child: Child) -> None:
        name, settled = child.name, child.settled
        child.end()
        if self.roster.phase == "quit":
            return
        what = child.report.error or f"The {name} node died (exit code {child.process.returncode})."
        if self.roster.phase == "starting" and (name != MQTT or child.report.error):
            self._fail(what)
        elif settled and name not in (RECORDER, GATEWAY):
            return
        elif name == MQTT:
            self._restart(child, Alarm("mqtt", what, "Nothing more is published; the scan is not affected."))
        elif name == SCANNER or (name == ACQUISITION and not self._live):
            self._fail(what)  # a new scanner could not know where the needle started
        elif name != ACQUISITION or self.roster.phase == "running":
            self._deaths[name] = Alarm("node", what, f"It is being restarted. {_WAIT}")
            self._take_stock()
            self._tell()  # the motor stops before anything else is done
            if not self._restart(child, _NO_ANALYSIS if name == ANALYSIS else None):
                del self._deaths[name]
                if name != ANALYSIS:
                    self._fail(what)
                if name == RECORDER:
                    self.quit()

    def _restart(self, child: Child, or_warn: Alarm | None) -> bool:
        if child.life < MAX_RESTARTS:
            self.children[child.name] = self._launch(child.name, child.life + 1)
            return True
        child.report.warning = or_warn
        return False

    def _fail(self, what: str) -> None:
        self.problem = self.problem or what
        if self.roster.phase != "starting":
            self._deaths[what] = Alarm(
                "node", what, "The scan cannot go on; the session holds what was recorded."
            )
            self._bus.publish(
                Event("alarm", what, self._recording.samples, time.time(), self._progress.depth_mm)
            )
        self.finish("failed", what)

    def _wind_down(self) -> None:
        roster, children, waited_s = self.roster, self.children, now() - self._ending_since
        if roster.windows is None:
            if children[SCANNER].report.done:
                roster.windows = self._progress.windows
            elif children[SCANNER].gone and waited_s > _LAST_LETTERS_S and not self._recording.failure:
                roster.windows = self._recording.windows
        roster.signal_stored = children[ACQUISITION].settled
        writers = (children[name] for name in (SCANNER, ACQUISITION, ANALYSIS))
        roster.seal |= all(child.settled for child in writers) and not self._bus.journal
        if roster.seal and children[RECORDER].report.done and children[GATEWAY].settled:
            roster.phase = "finished"
        elif self._recording.failure and now() > self._give_up_at:
            self.quit()
