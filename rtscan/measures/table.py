"""Every measure of every unit, as a tidy table."""

import math
from dataclasses import asdict, fields, replace

import numpy as np

from rtscan.arrays import Floats
from rtscan.measures.firing import Firing, firing_statistics
from rtscan.measures.parameters import Parameters, mup_parameters
from rtscan.measures.scanning import Scanning, scanning_measures
from rtscan.measures.smoothing import smoothed, step_mm
from rtscan.measures.thresholds import USUAL, Thresholds
from rtscan.model import UNCALIBRATED, Result, Unit

Row = dict[str, float | int | bool | str | None]

COLUMNS = (
    "unit",
    "confidence",
    "amplitude_unit",
    "traces",
    "doubtful_traces",
    "core_mm",
    "depth_mm",
    *(field.name for group in (Parameters, Firing, Scanning) for field in fields(group)),
)


def measure_units(result: Result, thresholds: Thresholds = USUAL, *, smooth: bool = False) -> list[Row]:
    """A row for each unit, with the keys of `COLUMNS`. What cannot be measured is None."""
    units = (smoothed(result) if smooth else result).units
    calibrated = result.amplitude_unit != UNCALIBRATED
    return [
        measure_unit(unit, result.depth_mm, result.fs, thresholds, calibrated=calibrated) for unit in units
    ]


def inverted(result: Result) -> Result:
    """For a recording stored negative up: rise time and the spike need the potential's true sign."""
    units = (
        replace(unit, traces=tuple(replace(trace, waveform=-trace.waveform) for trace in unit.traces))
        for unit in result.units
    )
    return replace(result, units=tuple(units))


def measure_unit(
    unit: Unit, depth_mm: Floats, fs: float, thresholds: Thresholds = USUAL, *, calibrated: bool = True
) -> Row:
    """One row. `depth_mm` holds the depth of every position so far, so a growing unit can be measured."""
    step = step_mm(depth_mm[unit.positions], unit.positions)
    waveform, depth = representative(unit, depth_mm)
    limits = unit.markers[1:] if unit.markers else None
    row = {
        "unit": int(unit.id),
        "confidence": None if math.isnan(unit.confidence) else float(unit.confidence),
        "amplitude_unit": "mV" if calibrated else UNCALIBRATED,
        "traces": len(unit.traces),
        "doubtful_traces": int(unit.doubtful.sum()),
        "core_mm": step * int(unit.core.sum()) if step and unit.core.any() else None,
        "depth_mm": depth,
        **asdict(mup_parameters(waveform, fs, limits=limits, thresholds=thresholds, calibrated=calibrated)),
        **asdict(firing_statistics(trace.firings for trace in unit.traces)),
        **asdict(scanning_measures(unit, depth_mm, fs, thresholds) if calibrated else Scanning()),
    }
    return rounded(row)


def rounded(row: Row) -> Row:
    """To nine figures, which drops the dust of floating point."""
    return {name: float(f"{value:.9g}") if isinstance(value, float) else value for name, value in row.items()}


def representative(unit: Unit, depth_mm: Floats) -> tuple[Floats, float]:
    """The waveform to measure and its depth: the marked, largest core, or still needle's median trace."""
    depths, waveforms, core = depth_mm[unit.positions], unit.waveforms, unit.core
    if unit.markers:
        return waveforms[unit.positions == unit.markers[0]][0], float(depth_mm[unit.markers[0]])
    if not np.ptp(depths):
        return np.median(waveforms, axis=0), float(depths[0])
    largest = (np.ptp(waveforms, axis=1) * (core if core.any() else 1)).argmax()
    return waveforms[largest], float(depths[largest])
