"""The one potential of a unit that is measured, with its limits and satellites."""

from dataclasses import dataclass

import numpy as np

from rtscan.arrays import Floats
from rtscan.corridor import as_by_one_contact
from rtscan.measures import shape
from rtscan.measures.duration import extent
from rtscan.measures.nearby import largest_row, pooled_rows
from rtscan.measures.parameters import flat_band
from rtscan.model import Unit
from rtscan.thresholds import USUAL, Thresholds

_SPIKE_LEVEL = 0.1  # of the amplitude
_SEAM_S = 0.0005  # one waveform fades into the other over this, since a step would count as a turn


@dataclass(frozen=True, eq=False)
class Potential:
    """Indices are samples of `waveform`, whose middle one is the firing."""

    waveform: Floats
    """Less its baseline."""
    fs: float
    position: int
    lead: int
    """By how many samples it starts before the unit's traces."""
    onset: int
    end: int
    whole: bool
    """Whether onset and end were found, or set in a review. If not, the potential may last longer."""
    satellites_ms: tuple[float, ...] | None
    """Their peaks' times from the firing; None where they cannot be looked for."""
    peak_ms: float

    @property
    def time_ms(self) -> Floats:
        """From the firing."""
        return (np.arange(len(self.waveform)) - len(self.waveform) // 2) * 1000 / self.fs


def measured_potential(
    unit: Unit, depth_mm: Floats, fs: float, thresholds: Thresholds = USUAL, *, calibrated: bool = True
) -> Potential:
    """Of a unit as `as_measured` gives it. Without a long average, the traces nearby stand in for one."""
    unit = as_by_one_contact(unit, depth_mm)
    still, long = not np.ptp(depth_mm[unit.positions]), _has_average(unit)
    trace, position = _largest(unit, depth_mm)
    near = unit.waveforms[pooled_rows(unit, depth_mm, position)]
    slow = _less_baseline(unit.average if long and unit.average is not None else np.median(near, axis=0))
    lead = len(slow) // 2 - len(trace) // 2
    peak = lead + int(np.abs(slow[lead : lead + len(trace)]).argmax())
    found = extent(slow, fs, flat_band(slow, thresholds, calibrated), peak)

    def ms(sample: int) -> float:
        return (sample - len(slow) // 2) * 1000 / fs

    satellites = tuple(map(ms, found.satellites)) if long and calibrated and found.whole else None
    if unit.markers:
        position, onset, end = unit.markers
        marked = _less_baseline(unit.waveforms[unit.positions == position][0])
        return Potential(marked, fs, position, 0, onset, end, True, satellites, ms(peak))
    waveform = slow if still else _with_spike(slow, _less_baseline(trace), lead, fs)
    onset, end, whole = found.onset, found.end, found.whole
    if unit.limits:
        onset, end = (min(max(lead + limit, 0), len(waveform) - 1) for limit in unit.limits)
        whole = (onset - lead, end - lead) == unit.limits
    return Potential(waveform, fs, position, lead, onset, end, whole, satellites, ms(peak))


def representative(unit: Unit, depth_mm: Floats) -> tuple[Floats, float]:
    """The trace at which the unit is measured, and its depth: the marked, largest core, or median one."""
    if unit.markers:
        return unit.waveforms[unit.positions == unit.markers[0]][0], float(depth_mm[unit.markers[0]])
    trace, position = _largest(as_by_one_contact(unit, depth_mm), depth_mm)
    return trace, float(depth_mm[position])


def _has_average(unit: Unit) -> bool:
    """One that still belongs to its traces, which a script may have cut down since."""
    return (
        unit.average is not None
        and unit.average_at in unit.positions
        and len(unit.average) >= len(unit.traces[0].waveform)
    )


def _largest(unit: Unit, depth_mm: Floats) -> tuple[Floats, int]:
    """Smoothing may favour another trace, which must still be one that the long average holds."""
    if not np.ptp(depth_mm[unit.positions]):
        return np.median(unit.waveforms, axis=0), unit.traces[0].position
    if _has_average(unit):
        unit = Unit(unit.id, tuple(unit.traces[row] for row in pooled_rows(unit, depth_mm, unit.average_at)))
    trace = unit.traces[largest_row(unit, depth_mm)]
    return trace.waveform, trace.position


def _less_baseline(waveform: Floats) -> Floats:
    return np.asarray(shape.centred(waveform[None])[0][0])


def _with_spike(slow: Floats, trace: Floats, lead: int, fs: float) -> Floats:
    """The spike changes at every step and pooling would blunt it, so it is the trace's own."""
    beside = slow[lead : lead + len(trace)]
    if not (np.ptp(beside) and np.ptp(trace)):
        return slow
    level = np.maximum(np.abs(beside) / np.ptp(beside), np.abs(trace) / np.ptp(trace))
    first, last = np.flatnonzero(level >= _SPIKE_LEVEL)[[0, -1]]
    index = np.arange(len(trace))
    share = (1 - np.maximum(first - index, index - last) / (_SEAM_S * fs)).clip(0, 1)
    seam = (share > 0) & (share < 1)
    offset = (beside - trace)[seam].mean() if seam.any() else 0.0
    joined = slow.copy()
    joined[lead : lead + len(trace)] += share * (trace + offset - beside)
    return joined
