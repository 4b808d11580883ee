"""A unit's long average, cut from the signal: it holds the slow onset and tail, and the satellites.

A trace is too short for these, has too few firings, and has lost some of its slow part with the baseline.
"""

from dataclasses import replace

import numpy as np

from rtscan.corridor import as_by_one_contact
from rtscan.measures.discharges import WindowAt, measured_rows, sweeps_of
from rtscan.measures.stability import stability
from rtscan.model import Result, Unit

_LEAST_SWEEPS = 10
_TRIMMED = 0.2  # at each end, which drops the potentials of units that were not found


def with_averages(result: Result, window_at: WindowAt, automatic: Result | None = None) -> Result:
    """Every unit with its long average and stability. For a reviewed result, give the `automatic` one too."""
    units = (averaged(unit, automatic or result, window_at) for unit in result.units)
    return replace(result, units=tuple(units))


def averaged(unit: Unit, automatic: Result, window_at: WindowAt) -> Unit:
    own = as_by_one_contact(unit, automatic.depth_mm)
    position, rows = measured_rows(own, automatic.depth_mm)
    runs = [run.sweeps for run in sweeps_of([own.traces[row] for row in rows], automatic, window_at)]
    sweeps = np.concatenate(runs)
    if len(sweeps) < _LEAST_SWEEPS:
        return replace(unit, average=None, average_at=0, stability=None)
    dropped = round(_TRIMMED * len(sweeps))
    average = np.sort(sweeps, axis=0)[dropped : len(sweeps) - dropped].mean(0, dtype=np.float64)
    # A step changes the potential, so in a scan only the discharges of one window are consecutive.
    steady = stability(runs if np.ptp(automatic.depth_mm[own.positions]) else [sweeps], automatic.fs)
    return replace(unit, average=average.astype(np.float32), average_at=position, stability=steady)
