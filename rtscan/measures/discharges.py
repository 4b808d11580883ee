"""A unit's single discharges, cut from the signal with the other units taken out."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats
from rtscan.corridor import as_by_one_contact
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
    times: tuple[float, ...] = ()
    """The firing of each sweep."""


class Run(NamedTuple):
    sweeps: Floats
    """Discharges × samples, with the firing at the middle sample."""
    times: Floats


def discharges(unit: Unit, automatic: Result, window_at: WindowAt) -> Discharges:
    """Of a unit that has its stability."""
    unit = as_by_one_contact(unit, automatic.depth_mm)
    depths, sizes = automatic.depth_mm[unit.positions], np.ptp(unit.waveforms, axis=1)
    position, measured = measured_rows(unit, automatic.depth_mm)
    large = np.flatnonzero((unit.core | ~unit.core.any()) & (sizes >= _WORTH_A_LOOK * sizes.max()))
    large = large if np.ptp(depths) else large[:0]
    rows = np.union1d(measured, large).tolist()
    runs = dict(zip(rows, sweeps_of([unit.traces[row] for row in rows], automatic, window_at), strict=True))
    by_depth = []
    for pitch in np.unique(np.rint(depths[large] / _PITCH_MM))[::-1].tolist():
        near = large[np.abs(depths[large] - pitch * _PITCH_MM) <= _PITCH_MM + 1e-6]
        if found := stability([runs[row].sweeps for row in near], automatic.fs):
            by_depth.append((round(float(depths[near].mean()), 6), found))
    before = sum(len(runs[row].times) for row in measured if unit.traces[row].position < position)
    raw, times = map(np.concatenate, zip(*(runs[row] for row in measured), strict=True))
    first = max(min(before - _SHOWN // 3, len(raw) - _SHOWN), 0)
    sweeps, time_ms = _shown(raw, first, unit.stability, automatic.fs)
    return Discharges(sweeps, time_ms, by_depth, tuple(times[first : first + len(sweeps)].tolist()))


def _shown(raw: Floats, first: int, steady: Stability | None, fs: float) -> tuple[Floats, Floats]:
    if not raw.any():
        return np.zeros((0, 0), np.float32), np.zeros(0)
    sweeps = Sweeps([raw], fs)
    time_ms = 1000 * (np.arange(sweeps.rows.shape[1]) - sweeps.main) / sweeps.rate
    latencies = [-1.0, 3.0, *(part.latency_ms for part in (steady.components if steady else ()))]
    span = (time_ms > min(latencies) - _MARGIN_MS) & (time_ms < max(latencies) + _MARGIN_MS)
    return sweeps.rows[first : first + _SHOWN, span] * np.float32(sweeps.scale), time_ms[span]


def measured_rows(unit: Unit, depth_mm: Floats) -> tuple[int, list[int]]:
    """The position at which the unit is measured, and its traces round there."""
    position = unit.traces[largest_row(unit, depth_mm)].position
    return position, pooled_rows(unit, depth_mm, position).tolist()


def sweeps_of(traces: Sequence[Trace], automatic: Result, window_at: WindowAt) -> list[Run]:
    """One for each trace. The units of `automatic` are taken out, whatever a review has made of them."""
    fs = automatic.fs
    length = automatic.trace_samples + 2 * round(_BEYOND_TRACE_S * fs)
    others, runs = list(_others(traces, automatic, length / fs / 2)), []
    for trace in traces:
        window, present = window_at(trace.position), [o for o in others if o.position == trace.position]
        if window and len(window.samples) > length:
            runs.append(_sweeps(window, trace, present, fs, length))
        else:
            runs.append(Run(np.empty((0, length), np.float32), np.empty(0)))
    return runs


def _others(traces: Sequence[Trace], automatic: Result, reach_s: float) -> Iterator[Trace]:
    """At the same positions, the traces of the units that do not fire with these, as a satellite does."""
    own = {trace.position: trace for trace in traces}
    for unit in automatic.units:
        pairs = [(own[trace.position], trace) for trace in unit.traces if trace.position in own]
        if firing_offset(pairs, reach_s, fewest=_LEAST_LOCKED) is None:
            yield from (other for _, other in pairs)


def _sweeps(window: Window, trace: Trace, others: Sequence[Trace], fs: float, length: int) -> Run:
    """Those that lie wholly in the window, and hold no lost sample."""
    with np.errstate(over="ignore", invalid="ignore"):  # such sweeps are left out
        samples = np.array(window.samples, np.float32)
        alone = isolated(replace(window, samples=samples), trace, others, fs)
    alone[~np.isfinite(samples)] = np.nan
    starts = sweep_starts(trace, window, fs, length)
    inside = (starts >= 0) & (starts + length <= len(alone))
    sweeps = cut(alone, starts[inside], length)
    whole = np.isfinite(sweeps).all(1)
    return Run(sweeps[whole], trace.firings[inside][whole])
