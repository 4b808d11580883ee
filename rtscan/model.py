"""What goes into an analysis and what comes out. Samples are in mV, times in s, depths in mm."""

import enum
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from rtscan.arrays import Bools, Floats, Ints
from rtscan.details import UNSTATED, Details
from rtscan.plurals import counted
from rtscan.sites import ONE_CONTACT, Sites, sites_of

UNCALIBRATED = "a.u."
"""The unit of amplitudes whose scale is not known."""


def _span(depth_mm: Floats) -> str:
    moved = len(depth_mm) and depth_mm[0] != depth_mm[-1]
    return f" from {depth_mm[0]:g} to {depth_mm[-1]:g} mm" if moved else ""


class Flag(enum.IntFlag):
    """What is wrong with a window. Flags add up, and their values are stored in files.

    Attributes:
        NONE: Nothing.
        FLAT: It holds one value for half its length.
        CLIPPED: Samples pile up at an extreme.
        NOT_FINITE: It holds NaN or infinity.
        BUSY: Its baseline has jumped, or it is an interference pattern.
        NOISY: Of one contact among several: it holds far more noise than the others, and little else.
    """

    NONE = 0
    FLAT = 1
    CLIPPED = 2
    NOT_FINITE = 4
    BUSY = 8
    NOISY = 16


class SourceKind(enum.IntEnum):
    """What makes potentials that are no motor unit's. The values are stored in files; 2 is kept free.

    Attributes:
        FIBRILLATION: One fibre that fires by itself: a fibrillation or a positive sharp wave.
        FASCICULATION: A unit that fires by itself, rarely and at random.
        STIMULUS: A stimulator, or other equipment that keeps exact time.
        HEARTBEAT: The ECG.
        OTHER: Whatever else recurs.
    """

    FIBRILLATION = 1
    FASCICULATION = 3
    STIMULUS = 4
    HEARTBEAT = 5
    OTHER = 6


@dataclass(frozen=True, eq=False)
class Window:
    """The needle's signal while it stood still at one position.

    Attributes:
        position: Counts from 0 in the order visited.
        depth_mm: The needle's depth, in mm.
        start: Index of the first sample on the amplifier's counter.
        samples: The signal, in mV; contacts × samples if the needle has several.
    """

    position: int
    depth_mm: float
    start: int
    samples: Floats


@dataclass(frozen=True, eq=False)
class Scan:
    """A continuous needle signal and the stretches of it to analyse. Lost samples are NaN.

    A needle held still is a scan whose depths are all the same.

    Attributes:
        emg: The signal, moves included, in `amplitude_unit`; contacts × samples if the needle has several.
        fs: The sampling rate, in Hz.
        starts: The first sample of each window.
        stops: One past the last sample of each window.
        depth_mm: The needle's depth at each window, in mm.
        amplitude_unit: `mV`, or `a.u.` where the scale is not known.
        details: What was scanned, and how it is to be measured.
        contact_mm: How far up the shaft each contact lies, in mm, from the deepest, which gives the depth.
    """

    emg: Floats
    fs: float
    starts: Ints
    stops: Ints
    depth_mm: Floats
    amplitude_unit: str = "mV"
    details: Details = UNSTATED
    contact_mm: tuple[float, ...] = ONE_CONTACT

    def __repr__(self) -> str:
        signal = f"{self.emg.shape[-1] / self.fs:.4g} s at {self.fs:g} Hz"
        return f"<Scan: {signal}, {counted(len(self.starts), 'window')}{_span(self.depth_mm)}>"

    def windows(self) -> Iterator[Window]:
        """The windows in the order visited, as `Analysis.push` takes them."""
        for position, (start, stop) in enumerate(zip(self.starts, self.stops, strict=True)):
            yield Window(position, float(self.depth_mm[position]), int(start), self.emg[..., start:stop])


@dataclass(frozen=True, eq=False)
class Trace:
    """One unit at one position.

    Attributes:
        unit: The unit's `id`.
        position: Counts from 0 in the order visited. With several contacts it is a site: in a result, an
            index into its `depth_mm`, and while the scan runs, position × contacts + contact.
        waveform: Its averaged potential, in mV and in the recorded polarity: wide-band float32, aligned with
            the unit's other traces.
        firings: Seconds from the first sample of the recording; each marks the middle sample of `waveform`.
        core: Whether the needle's core, and not just its cannula, picks the unit up here.
        doubtful: Whether the unit could have been mistaken for another here.
    """

    unit: int
    position: int
    waveform: Floats
    firings: Floats
    core: bool = False
    doubtful: bool = False

    def __repr__(self) -> str:
        firings = counted(len(self.firings), "firing")
        return f"<Trace of unit {self.unit} at position {self.position}: {firings}>"


@dataclass(frozen=True)
class Component:
    """A spike of a potential beside its main one. What noise or too few discharges forbid is None.

    Attributes:
        latency_ms: From the main spike, in ms.
        amplitude_mv: Peak to peak above 500 Hz, in the discharges that have it, in mV.
        jitter_us: The mean consecutive difference of that latency, less the noise's, in µs.
        blocking: The share of the discharges that lack it.
    """

    latency_ms: float
    amplitude_mv: float
    jitter_us: float | None = None
    blocking: float | None = None


@dataclass(frozen=True)
class Stability:
    """How a potential changes from one discharge to the next. What noise forbids is None.

    Attributes:
        discharges: How many it rests on.
        jiggle: The consecutive amplitude difference, less the noise's.
        correlation: The consecutive cross-correlation, as it would be without noise.
        components: By rising latency.
    """

    discharges: int
    jiggle: float | None = None
    correlation: float | None = None
    components: tuple[Component, ...] = ()


@dataclass(frozen=True, eq=False)
class Unit:
    """A scanning-MUP: the traces of one motor unit, by rising position.

    Attributes:
        id: From 1. A unit keeps the number that it was shown under, and no number is used twice.
        traces: One for each position where it was observed.
        confidence: The probability that it is pure and whole; NaN from methods that give none.
        name: Given in a review.
        accepted: Whether a review accepted it.
        edited: Whether a review made it, or changed its traces, its firings or its markers.
        markers: From a review: the position at which it is measured, and the samples of onset and end there.
        average: Its long average in mV, with the firing at the middle sample. A trace is too short for a
            duration. None without the signal.
        average_at: The position round which that was taken.
        stability: Of the discharges in that average. None without the signal, or with too few.
        limits: From a review: the onset and end of the potential that it is measured on, in samples from a
            trace's first. They can lie beyond the trace. `markers` come before them.
    """

    id: int
    traces: tuple[Trace, ...]
    confidence: float = float("nan")
    name: str = ""
    accepted: bool = False
    edited: bool = False
    markers: tuple[int, int, int] | None = None
    average: Floats | None = None
    average_at: int = 0
    stability: Stability | None = None
    limits: tuple[int, int] | None = None

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        confidence = "" if np.isnan(self.confidence) else f", confidence {self.confidence:.2f}"
        firings = counted(len(self.firings) if self.traces else 0, "firing")
        return f"<Unit {self.id}{name}: {counted(len(self.traces), 'trace')}, {firings}{confidence}>"

    @property
    def positions(self) -> Ints:
        """Where it was observed, as indices into the result's `depth_mm`."""
        return np.array([trace.position for trace in self.traces])

    @property
    def waveforms(self) -> Floats:
        """Traces × samples, in mV."""
        return np.array([trace.waveform for trace in self.traces])

    @property
    def firings(self) -> Floats:
        """The times of all its firings, in s from the recording's first sample."""
        distinct = {trace.firings.tobytes(): trace.firings for trace in self.traces}
        times = np.concatenate(list(distinct.values()))
        # The contacts of one position share their firings, and their sites are not in the order of time.
        return times if len(distinct) == len(self.traces) else np.unique(times)

    @property
    def core(self) -> Bools:
        """For each trace, whether the needle's core, and not just its cannula, picks the unit up."""
        return np.array([trace.core for trace in self.traces])

    @property
    def doubtful(self) -> Bools:
        """For each trace, whether it could be another unit's."""
        return np.array([trace.doubtful for trace in self.traces])


@dataclass(frozen=True, eq=False)
class Source:
    """Something that discharges again and again, and is no motor unit under the subject's will.

    Attributes:
        kind: What its rhythm and its shape are like.
        times: Of each discharge's largest peak, in s from the recording's first sample.
        shape: Its usual potential where it is large, in mV and in the recorded polarity, with that peak at
            the middle sample. Empty from other software.
        depth_mm: The needle's depth there, in mm; NaN from other software.
    """

    kind: SourceKind
    times: Floats
    shape: Floats = field(default_factory=lambda: np.zeros(0, np.float32))
    depth_mm: float = float("nan")

    def __repr__(self) -> str:
        return f"<Source: {SourceKind(self.kind).name.lower()}, {counted(len(self.times), 'discharge')}>"


@dataclass(frozen=True, eq=False)
class Findings:
    """What one window changed in the units on show. Apply `withdrawn` first, then the rest.

    Attributes:
        traces: New traces, or replacements. A unit is shown only once it is credible, and then brings its
            past.
        confidence: Pairs of unit and its confidence now.
        withdrawn: Units no longer believed in, or merged into another.
        sources: Pairs of a number and a source that is new or has fired again, with its recent discharges.
    """

    traces: tuple[Trace, ...] = ()
    confidence: tuple[tuple[int, float], ...] = ()
    withdrawn: tuple[int, ...] = ()
    sources: tuple[tuple[int, Source], ...] = ()

    def __repr__(self) -> str:
        units = sorted({trace.unit for trace in self.traces})
        return f"<Findings: {counted(len(self.traces), 'trace')} of units {units}>"


@dataclass(frozen=True, eq=False)
class Update:
    """The outcome of one window.

    Attributes:
        position: Counts from 0 in the order visited.
        depth_mm: The needle's depth, in mm.
        flags: What is wrong with the window.
        findings: What it changed in the units on show.
        contact_flags: What is wrong with each of several contacts. `flags` holds them all.
    """

    position: int
    depth_mm: float
    flags: Flag
    findings: Findings
    contact_flags: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of a whole scan. It replaces every update before it.

    With several contacts, each of its positions is a site: one contact at one position of the needle.
    They are listed deepest first, and so read as one corridor.

    Attributes:
        fs: The sampling rate, in Hz.
        depth_mm: The needle's depth at each position, in mm.
        flags: A `Flag` for each position.
        units: The scanning-MUPs.
        trace_samples: The length of every waveform, in samples.
        amplitude_unit: `mV`, or `a.u.` where the scale is not known, which then holds for every amplitude.
        edits: What a review changed, in words. Empty in an automatic result.
        rejected: The units that a review left out.
        slips: The positions that the needle reached with a jump, as tissue that had stuck to it let go.
        rests: The first and last position of each spell in which the muscle let go.
        spikes: How many clear spikes each position has. Empty from methods that look for neither these nor
            slips and rests.
        unexplained: How many of those spikes no unit explains. Of the edits, only those of firings change it.
        details: What was scanned, and how it is to be measured.
        sources: What recurs and is no motor unit. They are shown under their place here, from 1.
        hum: The RMS of the mains hum that was taken out of a usual window, in mV.
        cautions: In words, how the recording is unlike those on which confidence was fitted. Every
            confidence is then lowered.
        site_contact: Each site's contact. Empty if the needle has one.
        site_position: The position of the needle at each site. Empty likewise.
    """

    fs: float
    depth_mm: Floats
    flags: Ints
    units: tuple[Unit, ...]
    trace_samples: int
    amplitude_unit: str = "mV"
    edits: tuple[str, ...] = ()
    rejected: tuple[int, ...] = ()
    slips: tuple[int, ...] = ()
    rests: tuple[tuple[int, int], ...] = ()
    spikes: tuple[int, ...] = ()
    unexplained: tuple[int, ...] = ()
    details: Details = UNSTATED
    sources: tuple[Source, ...] = ()
    hum: float = 0.0
    cautions: tuple[str, ...] = ()
    site_contact: tuple[int, ...] = ()
    site_position: tuple[int, ...] = ()

    def __repr__(self) -> str:
        found = f"{counted(len(self.units), 'unit')} at {counted(len(self.depth_mm), 'position')}"
        return f"<Result: {found}{_span(self.depth_mm)}{', reviewed' if self.edits else ''}>"

    def mups(self) -> Floats:
        """Units × positions × samples, in mV; NaN where a unit was not observed."""
        mups = np.full((len(self.units), len(self.depth_mm), self.trace_samples), np.nan, np.float32)
        for row, unit in zip(mups, self.units, strict=True):
            row[unit.positions] = unit.waveforms
        return mups

    def firings(self) -> Floats:
        """Rows of index into `units`, the needle's position, and time in s. Each firing is there once."""
        at = sites_in(self).position.tolist()
        rows = [
            (index, position, time)
            for index, unit in enumerate(self.units)
            for position, trace in sorted({at[trace.position]: trace for trace in unit.traces}.items())
            for time in trace.firings
        ]
        return np.array(rows, np.float64).reshape(-1, 3)


def sites_in(result: Result) -> Sites:
    if not result.site_contact:
        return sites_of(result.depth_mm, ONE_CONTACT)
    return Sites(np.array(result.site_contact), np.array(result.site_position), result.depth_mm)
