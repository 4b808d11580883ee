"""Evidence for a decomposition that nobody has annotated.

None of it proves a unit right. More templates always lower the residual, and a method can make the same
mistake in a record and in its sum with another.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import fft, signal

from rtscan.arrays import Floats
from rtscan.by_site import one_contact
from rtscan.errors import RtscanError
from rtscan.evaluation.annotation import Agreement, compare_trains
from rtscan.evaluation.decomposition import traces_by_position
from rtscan.measures.firing import USUAL_INTERVAL, firing_statistics
from rtscan.model import Result, Scan, Unit

WIDE_BAND_FROM_HZ = 20.0
SPIKE_BAND_FROM_HZ = 500.0


@dataclass(frozen=True)
class Regularity:
    """How steadily a unit fires. NaN where it has too few intervals.

    Attributes:
        unit: Its `id`.
        amplitude_mv: The median of its traces, peak to peak, in mV.
        firings: How many were found.
        rate_hz: One over the mean of the usual intervals, in Hz.
        interval_cv: The standard deviation of the usual intervals over their mean.
        short_share: The share of intervals under half the median.
        long_share: The share over 1.5 times the median.
    """

    unit: int
    amplitude_mv: float
    firings: int
    rate_hz: float = float("nan")
    interval_cv: float = float("nan")
    short_share: float = float("nan")
    long_share: float = float("nan")


def interval_regularity(scan: Scan, unit: Unit) -> Regularity:
    """A check that needs no annotation: false firings make short intervals, and missed ones long.

    Intervals that span a move, or a window without the unit, are left out.

    Args:
        scan: The needle's signal and its windows.
        unit: One that was found in the scan.
    """
    one_contact(scan, "Checking a real record")
    parts = [np.diff(np.sort(trace.firings)) for trace in unit.traces]
    for before, after in pairwise(unit.traces):
        adjoining = scan.stops[before.position] == scan.starts[after.position]
        if adjoining and len(before.firings) and len(after.firings):
            parts.append(np.array([after.firings.min() - before.firings.max()]))
    intervals = np.concatenate(parts)
    known = unit.id, float(np.median(np.ptp(unit.waveforms, axis=1))), len(unit.firings)
    if len(intervals) < 2 or not (median := np.median(intervals)):
        return Regularity(*known)
    short, long = intervals < USUAL_INTERVAL[0] * median, intervals > USUAL_INTERVAL[1] * median
    usual = intervals[~short & ~long]
    spread = usual.std() / usual.mean() if len(usual) > 1 else np.nan
    rate = firing_statistics(trace.firings for trace in unit.traces).rate_hz or np.nan
    return Regularity(*known, rate, float(spread), float(short.mean()), float(long.mean()))


def residual_energy(scan: Scan, result: Result, above_hz: float = SPIKE_BAND_FROM_HZ) -> float:
    """The share of the windows' energy above a frequency that is left once every potential is subtracted.

    Args:
        scan: The needle's signal and its windows.
        result: The units found in a scan.
        above_hz: That frequency, in Hz. Lower down, distant units and the baseline have most of the energy.
    """
    one_contact(scan, "Checking a real record")
    high_pass = signal.butter(2, above_hz, "highpass", fs=scan.fs, output="sos")
    model = _model(scan, result)
    energies = np.zeros(2)
    for window in scan.windows():
        if len(window.samples) and np.isfinite(window.samples).all():
            samples = window.samples - window.samples.mean(dtype=np.float64)
            both = [samples - model[window.start :][: len(samples)], samples]
            energies += (signal.sosfiltfilt(high_pass, both, padlen=len(samples) // 4) ** 2).sum(1)
    return float(energies[0] / energies[1]) if energies[1] else float("nan")


def _model(scan: Scan, result: Result) -> Floats:
    """Every trace placed at its firings, to a fraction of a sample."""
    length = result.trace_samples
    model = np.zeros(len(scan.emg) + 2 * length + 1)
    frequencies = fft.rfftfreq(2 * length)
    for traces in traces_by_position(result):
        for trace in traces:
            fractions, starts = np.modf(trace.firings * scan.fs - length // 2 + length)
            delays = np.exp(-2j * np.pi * np.outer(fractions, frequencies))
            # A step at a trace's ends is baseline, and would count as a spike.
            level = trace.waveform - np.linspace(trace.waveform[0], trace.waveform[-1], length)
            potentials = fft.irfft(fft.rfft(level, 2 * length) * delays)[:, :length]
            for start, potential in zip(starts.astype(int), potentials, strict=True):
                if 0 <= start <= len(model) - length:
                    model[start : start + length] += potential
    return model[length:]


def add_records(
    first: Scan, second: Scan, analyze: Callable[[Scan], Result]
) -> tuple[list[Agreement], list[Agreement]]:
    """Whether the units found in each record are found again in their sum, over the windows both have.

    Args:
        first: A record, whose windows are used.
        second: Another, of the same rate.
        analyze: Gives a scan's result, as `rtscan.analyze` does.

    Returns:
        The agreements of each record's units with the sum's.
    """
    first, second = (one_contact(each, "Adding records") for each in (first, second))
    if not np.isclose(first.fs, second.fs):
        raise RtscanError(
            f"Records at {first.fs:g} and {second.fs:g} Hz cannot be added; pick two of one rate."
        )
    length = min(len(first.emg), len(second.emg))
    fits = first.stops <= length
    if not fits.any():
        raise RtscanError("The second record is shorter than one window of the first; pick a longer one.")
    scans = [
        Scan(record.emg[:length], first.fs, first.starts[fits], first.stops[fits], first.depth_mm[fits])
        for record in (first, second)
    ]
    together = analyze(replace(scans[0], emg=scans[0].emg + scans[1].emg))
    one, other = (
        compare_trains(scan, {unit.id: unit.firings for unit in analyze(scan).units}, together)
        for scan in scans
    )
    return one, other
