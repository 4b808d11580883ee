"""What the nodes and their supervisor tell each other. None of it is public."""

from typing import Literal

import msgspec

from rtscan.arrays import Floats
from rtscan.details import Details
from rtscan.effort import Wish
from rtscan.files.session import Stream, Take
from rtscan_drivers.amplifiers.blocks import SampleClock
from rtscan_nodes.messages import TOPICS, Alarm, Command, Outcome, Playback, RecordingState, Stage, State
from rtscan_nodes.plan import Plan, StageMark
from rtscan_nodes.wire import Codec

SUPERVISOR = "supervisor"
ACQUISITION, SCANNER, ANALYSIS, RECORDER, GATEWAY = (
    "acquisition",
    "scanner",
    "analysis",
    "recorder",
    "gateway",
)
MQTT = "mqtt"

NO_SCANNER = "The scanner is not running, so the needle is still and no command can be taken."

TICK_S = 0.2
SILENT_TICKS = 25
"""Silence is counted in the listener's own ticks, so that a stall of the listener blames nobody else."""
HUNG_TICKS = 4 * SILENT_TICKS

Phase = Literal["starting", "running", "finishing", "finished", "quit"]


class Launch(msgspec.Struct, frozen=True, kw_only=True, eq=False):
    """Given to a node on its standard input, where other users cannot read it."""

    name: str
    life: int
    """How many times this node has been started before."""
    plan: Plan
    session: str
    temporary: bool
    supervisor: str
    token: str
    secret: str = ""
    emg: Floats | None = None


class Source(msgspec.Struct, frozen=True):
    stream: Stream
    full_scale_mv: float | None


class Peer(msgspec.Struct, frozen=True):
    address: str
    life: int


class Report(msgspec.Struct, kw_only=True):
    """A node's heartbeat."""

    address: str = ""
    ready: bool = False
    compiled: float | None = None
    """The share of its kernels that were ready when it last began to compile one."""
    done: bool = False
    unstored: int = 0
    """Entries that the recorder has not acknowledged."""
    error: str | None = None
    """Why the node cannot go on."""
    signal: str | None = None
    warning: Alarm | None = None
    source: Source | None = None
    clock: SampleClock | None = None
    public: str | None = None
    """The address for subscribers."""


class Roster(msgspec.Struct, kw_only=True):
    """The supervisor's heartbeat. It states how things stand, so a restarted node needs nothing else."""

    phase: Phase = "starting"
    peers: dict[str, Peer] = {}
    waiting_for: tuple[str, ...] = ()
    compiled: float | None = None
    alarms: tuple[Alarm, ...] = ()
    """The needle must not move while there is one."""
    warnings: tuple[Alarm, ...] = ()
    source: Source | None = None
    clock: SampleClock | None = None
    """The newest known, from which a restarted acquisition carries the counter on."""
    public: str | None = None
    outcome: Outcome | None = None
    reason: str = ""
    windows: int | None = None
    """How many there are in all, once no more can come."""
    signal_stored: bool = False
    """Whether every sample that will ever be in the file is."""
    seal: bool = False
    discard: bool = False
    details: Details | None = None
    """Those for measuring, once they have been corrected."""


class Loss(msgspec.Struct, frozen=True):
    exact: bool
    reason: str


class Samples(msgspec.Struct, frozen=True, eq=False):
    """Every channel for the recorder, the needle's alone for the scanner."""

    start: int
    samples: Floats
    clock: SampleClock
    arrived: float
    loss: Loss | None = None

    @property
    def stop(self) -> int:
        return self.start + len(self.samples)


class Silent(msgspec.Struct, frozen=True):
    reason: str


class Cut(msgspec.Struct, frozen=True, eq=False):
    """A good window with its samples: contacts × samples, if the needle has several."""

    take: Take
    samples: Floats
    closed: float | None


class Progress(msgspec.Struct, kw_only=True):
    state: State = "starting"
    outcome: Outcome | None = None
    windows: int = 0
    depth_mm: float | None = None
    moving: bool = False
    time_left_s: float | None = None
    alarms: tuple[Alarm, ...] = ()
    halted_at: float = 0.0
    awaits: Wish | None = None
    stage: Stage | None = None
    mark: StageMark | None = None
    begun: bool = False


class Needle(msgspec.Struct, frozen=True):
    """For a simulated muscle: where the needle is, or is going."""

    withdrawn_mm: float | None
    """None while it is out of the subject."""
    moving: bool = False


class Correction(msgspec.Struct, frozen=True):
    """Of the session's details."""

    changes: dict[str, str]


class Recording(msgspec.Struct, kw_only=True):
    state: RecordingState = "waiting"
    stored: dict[str, int] = {}
    """For each sender, the number of its newest entry in the file."""
    samples: int = 0
    lost: int = 0
    windows: int = 0
    analysed: int = 0
    failure: str | None = None

    @property
    def alarm(self) -> Alarm | None:
        remedy = "Free some space on that disk, and what is waiting will be written."
        return (
            Alarm("recorder", f"The session cannot be written ({self.failure}).", remedy)
            if self.failure
            else None
        )


class Order(msgspec.Struct, frozen=True):
    """A command whose sender has shown the secret."""

    command: Command
    sent: float
    """No later than when it was given."""
    author: str
    """Names a route on which no order passes another."""


class Vouch(msgspec.Struct, frozen=True):
    """A route's answer to each `Progress`: every Stop given to it before `until` has gone ahead of this."""

    until: float
    alarm: Alarm | None = None
    """Why a part of the route cannot be relied on."""


class ConsoleVouch(msgspec.Struct, frozen=True):
    """The same from the console to the gateway, in answer to each status."""

    secret: str
    pid: int
    until: float


class Cue(msgspec.Struct, frozen=True):
    """How the replay is to play."""

    paused: bool
    speed: float
    seek: int | None = None


class Playhead(msgspec.Struct, frozen=True):
    playback: Playback
    rewound_to: int | None
    """The sample being played, if later ones have been played before."""


def local_address(bound: str) -> str:
    """Where a client on this machine reaches a socket that may listen on every interface."""
    return bound.replace("//0.0.0.0:", "//127.0.0.1:").replace("//[::]:", "//[::1]:")


_OWN = (
    Launch,
    Report,
    Roster,
    Samples,
    Silent,
    Cut,
    Progress,
    Needle,
    Correction,
    Recording,
    Order,
    Vouch,
    ConsoleVouch,
    Cue,
    Playhead,
)
CODEC = Codec({**TOPICS, **{f"_{kind.__name__}": kind for kind in _OWN}})
