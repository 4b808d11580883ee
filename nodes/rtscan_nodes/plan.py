"""What a run is to do. Every node gets the same plan."""

import time
from collections.abc import Iterable
from pathlib import Path

import msgspec

from rtscan.details import UNSTATED, Details
from rtscan.files.contents import Note
from rtscan.files.session import Event, Take
from rtscan.files.text import printable
from rtscan.model import Scan
from rtscan.settings import AnalysisSettings
from rtscan.sites import ONE_CONTACT
from rtscan_drivers.amplifiers.settings import SimulatorSettings
from rtscan_drivers.custom import name_in
from rtscan_drivers.steppers.settings import ExternalSettings, StillSettings
from rtscan_nodes.messages import Mode, Setup
from rtscan_nodes.rig import NetworkSettings, Rig

MIN_SPEED = 0.01


class StageMark(msgspec.Struct, frozen=True):
    """What an earlier corridor knew of the visit's starting point."""

    start_count_mm: float | None
    """On the count of a homed stage."""
    out_mm: float | None = None
    """Where it left the stage, if its port has been held ever since."""
    count_mm: float = 0.0
    """The controller's count there."""


class LivePlan(msgspec.Struct, frozen=True, kw_only=True, tag=True):
    rig: Rig
    mode: Mode = "run"
    autostart: bool = False
    visit: bool = False
    mark: StageMark | None = None

    @property
    def details(self) -> Details:
        return self.rig.details

    @property
    def analysis(self) -> AnalysisSettings:
        return self.rig.analysis

    @property
    def network(self) -> NetworkSettings:
        return self.rig.network

    @property
    def speed(self) -> float:
        return self.rig.amplifier.speed if isinstance(self.rig.amplifier, SimulatorSettings) else 1.0

    @property
    def step_mm(self) -> float:
        return 0.0 if isinstance(self.rig.stepper, StillSettings) else self.rig.scan.step_um / 1000

    @property
    def contact_mm(self) -> tuple[float, ...]:
        return self.rig.amplifier.contact_mm or ONE_CONTACT

    @property
    def simulated(self) -> bool:
        return isinstance(self.rig.amplifier, SimulatorSettings)

    def depth_mm(self, withdrawn_mm: float) -> float:
        start = self.rig.scan.start_depth_mm
        if start is None:
            start = (self.rig.scan.positions - 1) * self.step_mm + max(self.contact_mm)
        return round(start - withdrawn_mm, 9)

    def setup(self, name: str) -> Setup:
        scan = self.rig.scan
        known = not isinstance(self.rig.stepper, ExternalSettings)
        return Setup(
            mode=self.mode,
            name=name,
            stepper=name_in(self.rig.stepper),
            positions=scan.positions,
            start_depth_mm=self.depth_mm(0) if known else None,
            end_depth_mm=self.depth_mm((scan.positions - 1) * self.step_mm) if known else None,
            window_ms=scan.window_ms,
            method=self.analysis.method,
            trace_ms=self.analysis.trace_ms,
            simulated=self.simulated,
            visit=self.visit,
            details=for_measuring(self.details),
        )


class ReplayPlan(msgspec.Struct, frozen=True, kw_only=True, tag=True):
    """The signal itself goes to the acquisition node alone."""

    source: str
    fs: float
    length: int
    takes: tuple[Take, ...]
    analysis: AnalysisSettings
    speed: float = 1.0
    unit: str = "mV"
    notes: tuple[Event, ...] = ()
    network: NetworkSettings = NetworkSettings()
    simulated: bool = False
    details: Details = UNSTATED
    contact_mm: tuple[float, ...] = ONE_CONTACT

    def setup(self, name: str) -> Setup:
        first, last = self.takes[0], self.takes[-1]
        return Setup(
            mode="replay",
            name=self.source,
            stepper="none",
            positions=len(self.takes),
            start_depth_mm=first.depth_mm,
            end_depth_mm=last.depth_mm,
            window_ms=(first.stop - first.start) / self.fs * 1000,
            method=self.analysis.method,
            trace_ms=self.analysis.trace_ms,
            simulated=self.simulated,
            details=for_measuring(self.details),
        )


Plan = LivePlan | ReplayPlan


def for_measuring(details: Details) -> Details:
    """All that subscribers are told."""
    return Details(needle=details.needle, polarity=details.polarity, thresholds=details.thresholds)


def replay_plan(
    source: Path, scan: Scan, analysis: AnalysisSettings, speed: float, notes: Iterable[Note] = ()
) -> ReplayPlan:
    events = (
        Event(
            "note",
            printable(note.text),
            round(min(max(note.time_s * scan.fs, 0), scan.emg.shape[-1])),
            time.time(),
        )
        for note in sorted(notes, key=lambda note: note.time_s)
    )
    return ReplayPlan(
        source=printable(source.name),
        fs=float(scan.fs),
        length=scan.emg.shape[-1],
        takes=tuple(
            Take(window.position, window.depth_mm, window.start, window.start + window.samples.shape[-1])
            for window in scan.windows()
        ),
        analysis=analysis,
        speed=speed,
        unit=scan.amplitude_unit,
        notes=tuple(events),
        details=scan.details,
        contact_mm=scan.contact_mm,
    )
