"""A unit's single discharges, cut from the signal with the other units taken out."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats
from rtscan.measures.isolating import isolated, sweep_starts
from rtscan.measures.locking import firing_offset
from rtscan.measures.nearby import largest_row, pooled_rows
from rtscan.measures.stability import stability
from rtscan.measures.stability.sweeps import Sweeps
from rtscan.model import Result, Stability, Trace, Unit, Window
from rtscan.signal.alignment import cut

_BEYOND_TRACE_S = 0.03  # at each end: real satellites come up to 32 ms from their unit
_LEAST_LOCKED = 3
_PITCH_MM = 0.2
"""Stability is given every so far, each time of the discharges within as far."""
_WORTH_A_LOOK = 0.15  # of the unit's largest amplitude
_SHOWN, _MARGIN_MS = 30, 3.0

WindowAt = Callable[[int], Window | None]


class Discharges(NamedTuple):
    """What the signal shows of a unit beyond its averages."""

    sweeps: Floats
    """Consecutive ones from where it is measured, above 500 Hz and in the recorded polarity; or none."""
    time_ms: Floats
    """From the main spike, and far enough to hold every component."""
    by_depth: list[tuple[float, Stability]]
    """Along its core; empty for a still needle."""


def discharges(unit: Unit, automatic: Result, window_at: WindowAt) -> Discharges:
    """Of a unit that has its stability."""
    depths, sizes = automatic.depth_mm[unit.positions], np.ptp(unit.waveforms, axis=1)
    position, measured = measured_rows(unit, automatic.depth_mm)
    large = np.flatnonzero((unit.core | ~unit.core.any()) & (sizes >= _WORTH_A_LOOK * sizes.max()))
    large = large if np.ptp(depths) else large[:0]
    rows = np.union1d(measured, large).tolist()
    runs = dict(zip(rows, sweeps_of([unit.traces[row] for row in rows], automatic, window_at), strict=True))
    by_depth = []
    for pitch in np.unique(np.rint(depths[large] / _PITCH_MM))[::-1].tolist():
        near = large[np.abs(depths[large] - pitch * _PITCH_MM) <= _PITCH_MM + 1e-6]
        if found := stability([runs[row] for row in near], automatic.fs):
            by_depth.append((round(float(depths[near].mean()), 6), found))
    before = sum(len(runs[row]) for row in measured if unit.traces[row].position < position)
    shown = _shown(np.concatenate([runs[row] for row in measured]), before, unit.stability, automatic.fs)
    return Discharges(*shown, by_depth)


def _shown(raw: Floats, middle: int, steady: Stability | None, fs: float) -> tuple[Floats, Floats]:
    if not raw.any():
        return np.zeros((0, 0), np.float32), np.zeros(0)
    sweeps, first = Sweeps([raw], fs), max(min(middle - _SHOWN // 3, len(raw) - _SHOWN), 0)
    time_ms = 1000 * (np.arange(sweeps.rows.shape[1]) - sweeps.main) / sweeps.rate
    latencies = [-1.0, 3.0, *(part.latency_ms for part in (steady.components if steady else ()))]
    span = (time_ms > min(latencies) - _MARGIN_MS) & (time_ms < max(latencies) + _MARGIN_MS)
    return sweeps.rows[first : first + _SHOWN, span] * np.float32(sweeps.scale), time_ms[span]


def measured_rows(unit: Unit, depth_mm: Floats) -> tuple[int, list[int]]:
    """The position at which the unit is measured, and its traces round there."""
    position = unit.traces[largest_row(unit, depth_mm)].position
    return position, pooled_rows(unit, depth_mm, position).tolist()


def sweeps_of(traces: Sequence[Trace], automatic: Result, window_at: WindowAt) -> list[Floats]:
    """Discharges × samples for each trace, with the firing at the middle sample.

    The automatic units are taken out, so that an edit of one unit never changes another's.
    """
    fs = automatic.fs
    length = automatic.trace_samples + 2 * round(_BEYOND_TRACE_S * fs)
    others, runs = list(_others(traces, automatic, length / fs / 2)), []
    for trace in traces:
        window, present = window_at(trace.position), [o for o in others if o.position == trace.position]
        if window and len(window.samples) > length:
            runs.append(_sweeps(window, trace, present, fs, length))
        else:
            runs.append(np.empty((0, length), np.float32))
    return runs


def _others(traces: Sequence[Trace], automatic: Result, reach_s: float) -> Iterator[Trace]:
    """At the same positions, the traces of the units that do not fire with these, as a satellite does."""
    own = {trace.position: trace for trace in traces}
    for unit in automatic.units:
        pairs = [(own[trace.position], trace) for trace in unit.traces if trace.position in own]
        if firing_offset(pairs, reach_s, fewest=_LEAST_LOCKED) is None:
            yield from (other for _, other in pairs)


def _sweeps(window: Window, trace: Trace, others: Sequence[Trace], fs: float, length: int) -> Floats:
    """Those that lie wholly in the window, and hold no lost sample."""
    with np.errstate(over="ignore", invalid="ignore"):  # such sweeps are left out
        samples = np.array(window.samples, np.float32)
        alone = isolated(replace(window, samples=samples), trace, others, fs)
    alone[~np.isfinite(samples)] = np.nan
    starts = sweep_starts(trace, window, fs, length)
    sweeps = cut(alone, starts[(starts >= 0) & (starts + length <= len(alone))], length)
    return np.asarray(sweeps[np.isfinite(sweeps).all(1)])
