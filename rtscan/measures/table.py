"""Every measure of every unit, as a tidy table."""

import math
from dataclasses import asdict, fields

import numpy as np

from rtscan.arrays import Floats
from rtscan.corridor import contacts_of, one_for_each_window, peaks_at_a_gap
from rtscan.details import UNSTATED, Details, thresholds_of
from rtscan.measures.firing import Firing, firing_statistics
from rtscan.measures.parameters import Parameters, parameters_between
from rtscan.measures.potential import Potential, measured_potential
from rtscan.measures.potential import representative as representative
from rtscan.measures.scanning import Scanning, scanning_measures
from rtscan.measures.shape import look_inverted
from rtscan.measures.smoothing import along_one_corridor, smoothed
from rtscan.measures.view import as_measured, has_cannula, unit_as_measured
from rtscan.model import UNCALIBRATED, Result, Stability, Unit
from rtscan.territory import can_tell, territory
from rtscan.thresholds import Thresholds

Row = dict[str, float | int | bool | str | None]

NEAR_MV_PER_MS = 0.3
"""A potential is near if it changes this fast, over 0.1 ms. Unlike a rise time, that needs no polarity."""
_SLOPE_S = 0.0001
_TERRITORY = ("entered", "territory_mm", "territory_deep_mm", "territory_shallow_mm", "territory_open")
_STABILITY = ("jiggle", "consecutive_correlation", "components", "jitter_us", "blocking")

COLUMNS = (
    "unit",
    "confidence",
    "amplitude_unit",
    "traces",
    "doubtful_traces",
    "core_mm",
    "depth_mm",
    *(field.name for group in (Parameters, Firing, Scanning) for field in fields(group)),
    "satellites",
    "satellite_latency_ms",
    "slope_mv_per_ms",
    "near",
    *_TERRITORY,
    *_STABILITY,
)


def measure_units(result: Result, thresholds: Thresholds | None = None, *, smooth: bool = False) -> list[Row]:
    """Measure every unit, with the polarity and needle type of the result's details.

    Args:
        result: The units found in a scan.
        thresholds: Replace those of the details.
        smooth: First smooths each unit along depth, as `smoothed` does.

    Returns:
        A dictionary for each unit, with the keys of `COLUMNS`, which end in their units. What cannot be
        measured is None.
    """
    units = (smoothed(result) if smooth else result).units
    calibrated = result.amplitude_unit != UNCALIBRATED
    return [
        measure_unit(
            unit, result.depth_mm, result.fs, thresholds, calibrated=calibrated, details=result.details
        )
        for unit in units
    ]


def polarity_warning(result: Result) -> str | None:
    """A sentence if the units look upside down even with the polarity of the result's details, or else None.

    A potential's steepest edge falls, so steeper rises suggest a signal that was stored negative up.

    Args:
        result: The units found in a scan.
    """
    waveforms = [representative(unit, result.depth_mm)[0] for unit in as_measured(result).units]
    if not look_inverted(waveforms):
        return None
    flag, other = ("leave out", "normal") if result.details.polarity == "inverted" else ("give", "inverted")
    return (
        "The signal looks upside down, which spoils rise time and the spike: "
        f"if so, {flag} --invert, or set the session's polarity to {other}."
    )


def measure_unit(
    unit: Unit,
    depth_mm: Floats,
    fs: float,
    thresholds: Thresholds | None = None,
    *,
    calibrated: bool = True,
    details: Details = UNSTATED,
) -> Row:
    """One row of `measure_units`, also of a unit that is still growing.

    Args:
        unit: As recorded; the details' polarity is applied here.
        depth_mm: The depth of every position so far, in mm.
        fs: The sampling rate, in Hz.
        thresholds: Replace those of the details.
        calibrated: Whether amplitudes are in mV. If not, what needs a threshold in µV is left out.
        details: What was scanned, and how it is to be measured.
    """
    unit, thresholds = unit_as_measured(unit, details), thresholds or thresholds_of(details)
    scanning = Scanning()
    if calibrated:
        scanning = scanning_measures(unit, depth_mm, fs, thresholds, cannula=has_cannula(details))
    potential = measured_potential(unit, depth_mm, fs, thresholds, calibrated=calibrated)
    latencies = [time - potential.peak_ms for time in potential.satellites_ms or ()]
    row = {
        "unit": int(unit.id),
        "confidence": None if math.isnan(unit.confidence) else float(unit.confidence),
        "amplitude_unit": "mV" if calibrated else UNCALIBRATED,
        "traces": len(unit.traces),
        "doubtful_traces": int(unit.doubtful.sum()),
        "core_mm": _core_mm(unit, depth_mm, scanning),
        "depth_mm": float(depth_mm[potential.position]),
        **_parameters(potential, thresholds, calibrated),
        **asdict(firing_statistics(trace.firings for trace in one_for_each_window(unit))),
        **asdict(scanning),
        "satellites": None if potential.satellites_ms is None else len(latencies),
        "satellite_latency_ms": max(latencies, key=abs, default=None),
        **_nearness(potential, calibrated),
        **_territory(unit, depth_mm, fs),
        **stability_row(unit.stability),
    }
    return rounded(row)


def _nearness(potential: Potential, calibrated: bool) -> Row:
    within, step = (
        potential.waveform[potential.onset : potential.end + 1],
        max(round(_SLOPE_S * potential.fs), 1),
    )
    slope = float(np.abs(within[step:] - within[:-step]).max(initial=0)) * potential.fs / step / 1000
    return {"slope_mv_per_ms": slope, "near": slope >= NEAR_MV_PER_MS if calibrated else None}


def _territory(unit: Unit, depth_mm: Floats, fs: float) -> Row:
    if (found := territory(unit, depth_mm, fs)) is None:
        passed = can_tell(unit, depth_mm, fs) and not peaks_at_a_gap(unit, depth_mm)
        return dict.fromkeys(_TERRITORY) | {"entered": False if passed else None}
    return dict(zip(_TERRITORY, (True, abs(found.deep_mm - found.shallow_mm), *found), strict=True))


def stability_row(stability: Stability | None) -> Row:
    """With the largest jitter and the largest share of blocking among the components."""
    if stability is None:
        return dict.fromkeys(_STABILITY)
    parts = stability.components
    jitter = max((part.jitter_us for part in parts if part.jitter_us is not None), default=None)
    blocking = max((part.blocking for part in parts if part.blocking is not None), default=None)
    values = stability.jiggle, stability.correlation, len(parts), jitter, blocking
    return dict(zip(_STABILITY, values, strict=True))


def _core_mm(unit: Unit, depth_mm: Floats, scanning: Scanning) -> float | None:
    """A method's core may begin before the cannula potential has ended; that part does not count."""
    several, (unit, step) = contacts_of(unit) > 1, along_one_corridor(unit, depth_mm)
    core = depth_mm[unit.positions][unit.core]
    if not (step and len(core)):
        return None
    if scanning.deep_edge_mm is None or scanning.shallow_edge_mm is None or scanning.seen_mm is None:
        return _covered_mm(core, step, several)
    low, high = sorted((scanning.deep_edge_mm, scanning.shallow_edge_mm))
    return min(_covered_mm(core[(core >= low) & (core <= high)], step, several), scanning.seen_mm)


def _covered_mm(depths: Floats, step: float, several: bool) -> float:
    """The sites of several contacts lie closer where their stretches overlap."""
    return float(np.ptp(depths)) + step if several and len(depths) else step * len(depths)


def _parameters(potential: Potential, thresholds: Thresholds, calibrated: bool) -> Row:
    """Onset and end count from the first sample of a trace, and may lie beyond it."""
    waveform, fs = potential.waveform, potential.fs
    found = parameters_between(waveform, fs, potential.onset, potential.end, thresholds, calibrated)
    if not potential.whole:
        return asdict(found) | dict.fromkeys(("onset_ms", "end_ms", "duration_ms"))
    lead_ms = 1000 * potential.lead / fs
    return asdict(found) | {"onset_ms": found.onset_ms - lead_ms, "end_ms": found.end_ms - lead_ms}


def rounded(row: Row) -> Row:
    """To nine figures, which drops the dust of floating point."""
    return {name: float(f"{value:.9g}") if isinstance(value, float) else value for name, value in row.items()}
