"""The measures of a scanning-MUP along depth."""

from dataclasses import dataclass

import numpy as np

from rtscan.arrays import Bools, Floats
from rtscan.corridor import contacts_of
from rtscan.measures import shape
from rtscan.measures.section import Section, cross_section, runs
from rtscan.measures.smoothing import along_one_corridor
from rtscan.model import Unit
from rtscan.signal.filters import median_of_three
from rtscan.territory import is_cut_from_its_core
from rtscan.thresholds import USUAL, Thresholds

_LEAST_POLYPHASIC_MM = 0.1
_LINK_MS = 0.25  # turns of neighbouring traces that are this close in time lie on one line
_LINK_STEPS = 2.5  # so a line may skip one position
_LEAST_TURNS = 3


@dataclass(frozen=True)
class Scanning:
    """All None for a still needle, and for a unit with no trace above the threshold."""

    cross_section_mm: float | None = None
    deep_edge_mm: float | None = None
    shallow_edge_mm: float | None = None
    extrapolated_mm: float | None = None
    """The part of the cross-section that lies beyond the unit's traces."""
    open_ended: bool | None = None
    """Whether an edge was not reached, so that the true length is unknown and at least `seen_mm`."""
    fractions: int | None = None
    silent_areas: int | None = None
    silent_mm: float | None = None
    polyphasic_sections: int | None = None
    polyphasic_mm: float | None = None
    temporal_dispersion_ms: float | None = None
    seen_mm: float | None = None
    """The cross-section less what is extrapolated: the lower bound of an open-ended one."""


@dataclass(frozen=True, eq=False)
class ProfileLine:
    """One turn followed from trace to trace, deepest first.

    Attributes:
        positive: Whether the turn is a positive peak.
        depth_mm: Of each trace that has it, in mm.
        time_ms: Its time there, in ms from the trace's first sample.
        amplitude_mv: Its value there, in mV from the baseline.
    """

    positive: bool
    depth_mm: Floats
    time_ms: Floats
    amplitude_mv: Floats

    def plain(self) -> dict[str, object]:
        """For JSON."""
        return {name: np.round(v, 6).tolist() if np.ndim(v) else v for name, v in vars(self).items()}


def scanning_measures(
    unit: Unit, depth_mm: Floats, fs: float, thresholds: Thresholds = USUAL, *, cannula: bool = True
) -> Scanning:
    """`depth_mm` holds the depth of every position so far. A monopolar needle has no `cannula`."""
    section, step = _section(unit, depth_mm, thresholds, cannula)
    if section is None:
        return Scanning()
    threshold = thresholds.section_uv / 1000
    silent = _lengths(section.amplitudes <= threshold, section.depths, step, thresholds.silent_mm)
    phases = [
        shape.count_phases(waveform[onset : end + 1], thresholds.phase_uv / 1000)
        for waveform, (onset, end) in zip(section.waveforms, _limits(section, fs, thresholds), strict=True)
    ]
    many = section.clear & (np.array(phases) > thresholds.polyphasic_above)
    polyphasic = _lengths(_majority(many), section.depths, step, _LEAST_POLYPHASIC_MM)
    levels = np.log(np.maximum(median_of_three(section.amplitudes), threshold / 2))
    length = abs(section.deep_mm - section.shallow_mm)
    return Scanning(
        length,
        section.deep_mm,
        section.shallow_mm,
        section.extrapolated_mm,
        section.open_ended,
        len(shape.maxima(levels, -np.log(thresholds.fraction_dip))),
        len(silent),
        float(sum(silent)),
        len(polyphasic),
        float(sum(polyphasic)),
        _dispersion_ms(section, fs),
        length - section.extrapolated_mm,
    )


def profile(
    unit: Unit, depth_mm: Floats, fs: float, thresholds: Thresholds = USUAL, *, cannula: bool = True
) -> list[ProfileLine]:
    """The cross-section's turns, each linked to the next trace's nearest of its sign within 0.25 ms.

    Args:
        unit: With the true sign, as from `as_measured`.
        depth_mm: The depth of every position, in mm.
        fs: The sampling rate, in Hz.
        thresholds: The thresholds of the measures.
        cannula: False for a monopolar needle, which has no cannula potential to leave out.
    """
    section, step = _section(unit, depth_mm, thresholds, cannula)
    if section is None:
        return []
    lines: list[tuple[bool, list[tuple[float, float, float]]]] = []
    for row, (onset, end) in enumerate(_limits(section, fs, thresholds)):
        depth, waveform = section.depths[row], section.waveforms[row]
        turns = {
            n: (sign > 0, (depth, 1000 * n / fs, waveform[n]))
            for n, sign in shape.turns_within(waveform, onset, end, thresholds.turn_uv / 1000)
        }
        gaps = [
            (abs(point[1] - points[-1][1]), n, index)
            for index, (positive, points) in enumerate(lines)
            if abs(points[-1][0] - depth) <= _LINK_STEPS * step
            for n, (sign, point) in turns.items()
            if sign == positive
        ]
        continued = set()
        for gap, n, index in sorted(gaps):
            if gap <= _LINK_MS + 1e-9 and n in turns and index not in continued:
                lines[index][1].append(turns.pop(n)[1])
                continued.add(index)
        lines += [(sign, [point]) for sign, point in turns.values()]
    return [ProfileLine(sign, *np.array(points).T) for sign, points in lines if len(points) >= _LEAST_TURNS]


def _section(
    unit: Unit, depth_mm: Floats, thresholds: Thresholds, cannula: bool
) -> tuple[Section | None, float]:
    several, (unit, step) = contacts_of(unit) > 1, along_one_corridor(unit, depth_mm)
    if not step or is_cut_from_its_core(unit):
        return None, step
    return cross_section(unit, depth_mm, step, thresholds.section_uv / 1000, cannula, several), step


def _limits(section: Section, fs: float, thresholds: Thresholds) -> list[tuple[int, int]]:
    least = thresholds.duration_uv / 1000
    return [
        shape.limits(w, float(fs), least, n) for w, n in zip(section.waveforms, section.noise, strict=True)
    ]


def _lengths(mask: Bools, depths: Floats, step: float, least_mm: float) -> list[float]:
    lengths = (float(abs(depths[first] - depths[end - 1]) + step) for first, end in runs(mask))
    return [length for length in lengths if length >= least_mm - 1e-6]


def _majority(mask: Bools) -> Bools:
    return median_of_three(mask.astype(np.float64)) > 0


def _dispersion_ms(section: Section, fs: float) -> float | None:
    """The main peak points the way of that of the traces' sum: negative unless the leads are swapped."""
    waveforms = section.waveforms[section.clear]
    if not len(waveforms):
        return None
    total = waveforms.sum(0)
    peaks = waveforms.argmax(1) if total.max() > -total.min() else waveforms.argmin(1)
    return float(np.ptp(median_of_three(peaks.astype(np.float64))) * 1000 / fs)
