"""Classical scanning: the scanning needle is averaged on the firings found by a second, still needle.

The trigger channel is decomposed in the scan's windows, and its firings are aligned on each unit's median
potential. The scanning channel, less any hum, is averaged on them wherever three sweeps are whole. A unit is
kept if five traces in a row each correlate with the next by over 0.7, above 300 Hz. Its number, confidence
and doubtful places are the trigger's, and a window has the flags of both channels.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rtscan.analysis import analyze_scan
from rtscan.arrays import Floats
from rtscan.averaging.methods import prototype_average
from rtscan.by_site import one_contact
from rtscan.core_mask import core_mask
from rtscan.errors import RtscanError
from rtscan.measures.long_average import with_averages
from rtscan.measures.section import runs
from rtscan.measures.smoothing import step_mm
from rtscan.model import Flag, Result, Scan, Trace, Unit, Update
from rtscan.settings import AnalysisSettings, check_rate, trace_samples
from rtscan.signal.alignment import compare
from rtscan.signal.filters import band_pass
from rtscan.signal.hum import hum_under_potentials
from rtscan.signal.quality import Inspector, mended

_BAND_HZ = (300.0, 5000.0)
_TRIGGER_REACH_S = 0.001
_SEARCH_S = 0.04  # the scanning needle may see a potential 20 ms before or after the trigger
_LEAST_FIRINGS = 3
_SHORTEST_HUM_S = 0.2
_ALIKE, _LEAST_ALIKE = 0.7, 4
_DEFAULTS = AnalysisSettings()


def classical_scan(
    scan: Scan,
    trigger: Floats,
    settings: AnalysisSettings = _DEFAULTS,
    *,
    trigger_fs: float | None = None,
    trigger_start_s: float = 0.0,
    progress: Callable[[Update], object] | None = None,
) -> Result:
    """The scanning-MUPs of the units that both needles pick up.

    The still needle tells when each unit fires, so nothing has to be linked, and the traces do not drift.

    Args:
        scan: The scanning needle's signal and windows.
        trigger: The still needle's samples, in mV.
        settings: The analysis settings.
        trigger_fs: Their rate in Hz; by default the scan's.
        trigger_start_s: When the first of them was taken, in s from the scan's first.
        progress: Called with each window's update.
    """
    one_contact(scan, "Scanning with a trigger needle")
    fs = scan.fs if trigger_fs is None else trigger_fs
    check_rate(fs)
    starts, stops = (
        np.rint((edge / scan.fs - trigger_start_s) * fs).astype(np.int64).clip(0, len(trigger))
        for edge in (scan.starts, scan.stops)
    )
    if not (stops > starts).any():
        raise RtscanError("The trigger channel covers none of the scan's windows: choose another channel.")
    still = Scan(trigger, fs, starts, stops, np.zeros(len(starts)))
    triggers = analyze_scan(still, settings, progress)
    inspector = Inspector(scan.fs)
    flags = np.array([inspector.flags(np.array(w.samples, np.float32)) for w in scan.windows()], np.int64)
    quiet = replace(scan, emg=_without_hum(scan))
    units = []
    for unit in triggers.units:
        trains = [train + trigger_start_s for train in _steadied(unit, fs)]
        usable = [
            (t, f) for t, f in zip(unit.traces, trains, strict=True) if not flags[t.position] & Flag.FLAT
        ]
        traces = [replace(trace, firings=firings) for trace, firings in usable]
        latency = _latency(_averaged(quiet, traces, 0.0, round(_SEARCH_S * scan.fs), "median"), scan.fs)
        if latency is not None:
            length = trace_samples(scan.fs, settings)
            traces = _averaged(quiet, traces, latency, length, settings.average or "swsa")
            units.append(_with_core(replace(unit, traces=tuple(traces)), scan))
    units = [unit for unit in units if unit.traces]
    length = trace_samples(scan.fs, settings)
    flags |= triggers.flags
    result = Result(
        scan.fs, scan.depth_mm, flags, tuple(units), length, scan.amplitude_unit, details=scan.details
    )
    # Until now each unit has the trigger needle's long average.
    return with_averages(result, list(scan.windows()).__getitem__)


def _without_hum(scan: Scan) -> Floats:
    """Hum is judged from the signal with its potentials clipped, which would otherwise leak into it."""
    emg = np.array(scan.emg, np.float32)
    for start, stop in zip(scan.starts, scan.stops, strict=True):
        if np.isfinite(emg[start:stop]).sum() > _SHORTEST_HUM_S * scan.fs:
            samples = mended(emg[start:stop])
            lines = hum_under_potentials(samples - np.median(samples), scan.fs)
            emg[start:stop] -= lines.waveform(len(samples), scan.fs)
    return emg


def _steadied(unit: Unit, fs: float) -> list[Floats]:
    """Firings that mark the same point of the trigger's potential at every position, so nothing drifts."""
    waveforms = band_pass(unit.waveforms, fs, *_BAND_HZ)
    lags, _ = compare(np.median(waveforms, axis=0), waveforms, round(_TRIGGER_REACH_S * fs))
    return [trace.firings - lag / fs for trace, lag in zip(unit.traces, lags, strict=True)]


def _averaged(scan: Scan, triggers: list[Trace], latency: float, length: int, method: str) -> list[Trace]:
    """A trace wherever enough sweeps lie within the window and hold no lost sample."""
    traces = []
    for trigger in triggers:
        opened = scan.starts[trigger.position]
        samples = np.asarray(scan.emg[opened : scan.stops[trigger.position]], np.float32)
        firings = trigger.firings + latency
        starts = firings * scan.fs - opened - length // 2
        whole = [
            0 <= s <= len(samples) - length and np.isfinite(samples[int(s) :][:length]).all() for s in starts
        ]
        if sum(whole) >= _LEAST_FIRINGS:
            waveform = prototype_average(mended(samples), starts[whole], length, scan.fs, method)
            traces.append(replace(trigger, waveform=waveform, firings=firings))
    return traces


def _latency(traces: list[Trace], fs: float) -> float | None:
    """When the potential passes the scanning needle; None if neighbouring traces share nothing but noise."""
    if len(traces) <= _LEAST_ALIKE:
        return None
    rows = band_pass(np.array([trace.waveform for trace in traces]), fs, *_BAND_HZ).astype(np.float64)
    shared, norms = rows[1:] * rows[:-1], np.linalg.norm(rows, axis=1)
    alike = shared.sum(1) > _ALIKE * norms[1:] * norms[:-1]
    if np.diff(runs(alike)).max(initial=0) < _LEAST_ALIKE:
        return None
    return float(shared[alike].sum(0).argmax() - rows.shape[1] // 2) / fs


def _with_core(unit: Unit, scan: Scan) -> Unit:
    if not unit.traces:
        return unit
    core = core_mask(unit.waveforms, scan.fs, step_mm(scan.depth_mm[unit.positions], unit.positions))
    return replace(
        unit, traces=tuple(replace(t, core=bool(c)) for t, c in zip(unit.traces, core, strict=True))
    )
