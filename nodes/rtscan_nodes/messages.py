"""What subscribers receive and operators send. Samples are in mV, times in s, depths in mm."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from rtscan.arrays import Floats
from rtscan.details import UNSTATED, Details
from rtscan.effort import Wish
from rtscan.files.session import Event, Stream, Take
from rtscan.model import Result, Source, Trace

__all__ = [
    "Alarm",
    "Command",
    "Event",
    "Goodbye",
    "Message",
    "Playback",
    "Result",
    "Setup",
    "Signal",
    "Snapshot",
    "Stage",
    "Status",
    "Take",
    "Units",
]

MAX_NOTE = 10_000
HOLD_S = 0.5
"""How long after it was given an order to return keeps the stage moving."""

Mode = Literal["demo", "run", "replay"]
State = Literal["starting", "ready", "scanning", "paused", "stopped", "finishing", "finished"]
Outcome = Literal["finished", "ended", "interrupted", "failed"]
RecordingState = Literal["waiting", "writing", "failing", "closed"]
Action = Literal["start", "pause", "resume", "stop", "finish", "note", "speed", "seek", "return"]
MOVING: tuple[Action, ...] = ("start", "resume", "return")
HALTING: tuple[Action, ...] = ("stop", "pause", "finish")


class Setup(msgspec.Struct, frozen=True, kw_only=True):
    """What does not change during a run.

    Attributes:
        mode: `demo`, `run` or `replay`.
        name: The session's file name, or in a replay the recording's.
        stream: Rate and channels; None until the amplifier is open.
        full_scale_mv: Where the amplifier clips, in mV; None if that is not known.
        stepper: Its kind, or `none` in a replay.
        positions: How many the scan is to have.
        start_depth_mm: Of the first position, in mm; None when other software moves the needle.
        end_depth_mm: Of the last position, in mm; None likewise.
        window_ms: The length of each window, in ms.
        method: The analysis's.
        trace_ms: The length of each trace while the scan runs, in ms. The final result's can be longer.
        simulated: Whether the signal is the simulator's and not a subject's, also in a replay.
        visit: Whether the scan is one corridor of a visit.
        details: Only what measuring needs: polarity, needle type and thresholds. A correction brings a new
            snapshot. Samples and traces come as recorded.
    """

    mode: Mode
    name: str
    stream: Stream | None = None
    full_scale_mv: float | None = None
    stepper: str
    positions: int
    start_depth_mm: float | None
    end_depth_mm: float | None
    window_ms: float
    method: str
    trace_ms: float
    simulated: bool = False
    visit: bool = False
    details: Details = UNSTATED


class Alarm(msgspec.Struct, frozen=True):
    """Trouble, in words for the operator.

    Attributes:
        cause: A word for programs, such as `recorder` or `node`.
        what: What happened.
        remedy: What to do. It changes once the fault has passed.
    """

    cause: str
    what: str
    remedy: str


class Playback(msgspec.Struct, frozen=True):
    """Where a replay stands.

    Attributes:
        at_s: The time in the recording, in s.
        duration_s: Its length, in s.
        speed: Times faster than life.
        paused: Whether it holds.
    """

    at_s: float
    duration_s: float
    speed: float
    paused: bool


class Stage(msgspec.Struct, frozen=True):
    """Before the scan, in a visit whose rig allows inward moves.

    Attributes:
        out_mm: How far it is from the visit's starting point, in mm.
        returning: Whether it is moving back there.
        objection: Why a return would be refused now.
        units_seen: Whether the objection is that the needle picks up motor units.
    """

    out_mm: float
    returning: bool
    objection: str | None
    units_seen: bool


class Status(msgspec.Struct, frozen=True, kw_only=True):
    """Sent on every change of state and at least four times a second, so that silence means a lost link.

    Attributes:
        state: `starting`, `ready`, `scanning`, `paused`, `stopped`, `finishing` or `finished`.
        outcome: Once the scan is over: `finished`, `ended` by the operator, `interrupted` or `failed`.
        waiting_for: Nodes that are not ready.
        windows: Positions done.
        analysed: Positions analysed. The scan never waits for these.
        depth_mm: The needle's depth, in mm.
        moving: Whether the motor runs.
        time_left_s: Of the scan, in s.
        units: How many are on show.
        latency_ms: From the newest window's last sample leaving the amplifier's driver to its units being
            sent out, in ms.
        recording: The session's state: `waiting`, `writing`, `failing` or `closed`.
        recorded_s: The signal in the session, in s.
        lost_samples: The samples in its gaps.
        alarms: Why the scan holds; kept until it resumes.
        warnings: Trouble that does not hold the scan, with the causes `clock`, `late`, `depth`, `analysis`
            and `mqtt`.
        playback: In a replay.
        halted_at: The run's clock, in s, at the newest Stop, pause or alarm, even of a scan that held
            already; 0 before the first.
        awaits: While the scan waits for the subject: whether for `more` effort or for `less`.
        stage: At Ready, in a visit that allows inward moves.
        compiled: While a node's first start on a computer compiles: the share that is done.
    """

    state: State = "starting"
    outcome: Outcome | None = None
    waiting_for: tuple[str, ...] = ()
    windows: int = 0
    analysed: int = 0
    depth_mm: float | None = None
    moving: bool = False
    time_left_s: float | None = None
    units: int = 0
    latency_ms: float | None = None
    recording: RecordingState = "waiting"
    recorded_s: float = 0.0
    lost_samples: int = 0
    alarms: tuple[Alarm, ...] = ()
    warnings: tuple[Alarm, ...] = ()
    playback: Playback | None = None
    halted_at: float = 0.0
    awaits: Wish | None = None
    stage: Stage | None = None
    compiled: float | None = None


class Signal(msgspec.Struct, frozen=True, eq=False):
    """The needle's newest samples, from before the scan starts. A slow subscriber misses some.

    Attributes:
        start: The first of them, on the amplifier's counter. A jump is lost or missed signal.
        samples: In mV; of the first contact, if there are several.
    """

    start: int
    samples: Floats


class Units(msgspec.Struct, frozen=True, kw_only=True, eq=False):
    """What one window changed in the units on show. Apply `withdrawn` first, then the rest.

    Attributes:
        position: Counts from 0 in the order visited.
        depth_mm: The needle's depth, in mm.
        start: The window's first sample, on the amplifier's counter.
        stop: One past the last sample.
        flags: A `rtscan.model.Flag`.
        traces: New ones, or replacements.
        confidence: Pairs of unit and its confidence now.
        withdrawn: Units no longer believed in, or merged into another.
        closed: The rig's `time.perf_counter()`, in s, when the window's last sample came; None if it was read
            from file.
        sources: Pairs of a number and a regular source that is no unit, with its recent discharges: those
            that are new or have fired again. The final result numbers its sources afresh.
        contact_flags: The `Flag` of each of several contacts. `flags` holds them all.
    """

    position: int
    depth_mm: float
    start: int
    stop: int
    flags: int
    traces: tuple[Trace, ...]
    confidence: tuple[tuple[int, float], ...]
    withdrawn: tuple[int, ...]
    closed: float | None = None
    sources: tuple[tuple[int, Source], ...] = ()
    contact_flags: tuple[int, ...] = ()


class Snapshot(msgspec.Struct, frozen=True, kw_only=True, eq=False):
    """The whole picture, replacing all before it: on joining, after falling behind, and after a seek.

    Attributes:
        setup: What does not change during the run.
        status: How it stands.
        events: All but the moves.
        history: Every `Units` so far.
        result: The final one, once there is one.
    """

    setup: Setup
    status: Status
    events: tuple[Event, ...] = ()
    history: tuple[Units, ...] = ()
    result: Result | None = None


class Goodbye(msgspec.Struct, frozen=True):
    """The run has shut down."""


Message = Snapshot | Status | Signal | Take | Units | Event | Result | Goodbye


class Command(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """An order to a run, as `Client.command` sends it.

    Attributes:
        action: Such as `start`, `stop` or `note`.
        text: Of a note.
        value: A replay's speed in times life, or the time to seek to in s.
        confirm: With `resume`: go on although the controller lost its count within a step. With `return`: the
            needle is out of the subject.
        seen: With an order to move: the `halted_at` that it answers. A later halt by anyone else voids it.
    """

    action: Action
    text: Annotated[str, Meta(max_length=MAX_NOTE)] = ""
    value: Annotated[float, Meta(ge=0)] | None = None
    confirm: bool = False
    seen: float | None = None


class Subscribe(msgspec.Struct, frozen=True):
    signal: bool = True


class Control(msgspec.Struct, frozen=True):
    secret: str
    command: Command
    sent: float | None = None
    """The run's clock when the command was given, or a little before."""


class Reply(msgspec.Struct, frozen=True):
    """Numbered like the request that it answers."""

    refusal: str | None = None
    clock: float | None = None
    """The run's, as the reply left."""


TOPICS: dict[str, type] = {
    "snapshot": Snapshot,
    "status": Status,
    "signal": Signal,
    "window": Take,
    "units": Units,
    "event": Event,
    "result": Result,
    "goodbye": Goodbye,
    "subscribe": Subscribe,
    "control": Control,
    "reply": Reply,
}
