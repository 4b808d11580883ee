"""The parameters of one motor unit potential."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from rtscan.arrays import Floats
from rtscan.errors import RtscanError
from rtscan.measures import shape
from rtscan.measures.duration import extent
from rtscan.thresholds import USUAL, Thresholds

_UNCALIBRATED_LEVEL = 0.02  # of the amplitude: what 10 µV is to a typical potential
_RISE_DIP = 0.1  # of the amplitude: a smaller notch does not interrupt the rise


@dataclass(frozen=True)
class Parameters:
    """Of one potential, between its onset and end. What cannot be measured is None.

    Attributes:
        onset_ms: In ms from the first sample.
        end_ms: In ms from the first sample.
        duration_ms: From onset to end, in ms. Distant fibres add to it, so it grows with their number.
        amplitude_mv: Peak to peak, in mV. It is mostly that of the nearest fibres.
        area_mv_ms: Under the rectified waveform, in mV·ms.
        phases: Excursions beyond `phase_uv` on alternate sides of the baseline.
        turns: Peaks that are reached and left by more than `turn_uv`.
        irregularity: The summed absolute steps over the amplitude.
        spike_duration_ms: From the first to the last positive peak, in ms.
        spike_area_mv_ms: The area between those peaks, in mV·ms.
        rise_time_ms: From the last positive peak before the largest negative one to that one, in ms. It is
            short when the needle is near the fibres.
        thickness_ms: Area over amplitude, in ms.
        size_index: 2 log₁₀(amplitude in mV) + thickness in ms, which depends little on the needle's distance.
    """

    onset_ms: float
    end_ms: float
    duration_ms: float
    amplitude_mv: float
    area_mv_ms: float
    phases: int | None = None
    turns: int | None = None
    irregularity: float | None = None
    spike_duration_ms: float | None = None
    spike_area_mv_ms: float | None = None
    rise_time_ms: float | None = None
    thickness_ms: float | None = None
    size_index: float | None = None


def mup_parameters(
    waveform: ArrayLike,
    fs: float,
    *,
    limits: tuple[int, int] | None = None,
    thresholds: Thresholds = USUAL,
    calibrated: bool = True,
) -> Parameters:
    """Measure one potential against its baseline, the median of its first and last tenth.

    A unit's own measures are those of `measure_units`, which takes its long average at its best position.

    Args:
        waveform: In mV, with the true sign: rise time and the spike take the main peak to be negative. A
            result keeps the sign that was recorded, so take its traces from `as_measured(result)`.
        fs: The sampling rate, in Hz.
        limits: The samples of onset and end; found if not given.
        thresholds: The thresholds of the measures.
        calibrated: Whether amplitudes are in mV. If not, what needs a threshold in µV is left out.
    """
    samples, limits = delimited(waveform, fs, limits, thresholds, calibrated)
    return parameters_between(samples, fs, *limits, thresholds, calibrated)


def parameters_between(
    samples: Floats, fs: float, onset: int, end: int, thresholds: Thresholds, calibrated: bool
) -> Parameters:
    """Of a waveform less its baseline."""
    potential, ms = samples[onset : end + 1], 1000 / fs
    amplitude, area = float(np.ptp(potential)), _area(potential, ms)
    found = Parameters(onset * ms, end * ms, (end - onset) * ms, amplitude, area)
    if not amplitude:
        return found
    found = replace(
        found,
        irregularity=float(np.abs(np.diff(potential)).sum() / amplitude),
        rise_time_ms=_rise_samples(potential, _RISE_DIP * amplitude) * ms or None,
        thickness_ms=area / amplitude,
    )
    if not calibrated:
        return found
    peaks = shape.maxima(potential, thresholds.turn_uv / 1000)
    peaks = peaks[potential[peaks] > thresholds.phase_uv / 1000]
    if len(peaks) > 1:
        spike = potential[peaks[0] : peaks[-1] + 1]
        found = replace(found, spike_duration_ms=(len(spike) - 1) * ms, spike_area_mv_ms=_area(spike, ms))
    return replace(
        found,
        phases=shape.count_phases(potential, thresholds.phase_uv / 1000),
        turns=len(shape.turns_within(samples, onset, end, thresholds.turn_uv / 1000)),
        size_index=2 * math.log10(amplitude) + area / amplitude,
    )


def delimited(
    waveform: ArrayLike, fs: float, limits: tuple[int, int] | None, thresholds: Thresholds, calibrated: bool
) -> tuple[Floats, tuple[int, int]]:
    """The waveform less its baseline, and the given limits, checked, or else automatic ones."""
    samples = np.asarray(waveform, np.float64)
    if samples.ndim != 1 or len(samples) < 2 or not np.isfinite(samples).all():
        raise RtscanError("The waveform cannot be measured: give one row of two or more finite samples.")
    if not 0 < fs < np.inf:
        raise RtscanError(f"The sampling rate cannot be {fs:g}: give it in Hz.")
    (samples,), _ = shape.centred(samples[None])
    if limits is None:
        found = extent(samples, fs, flat_band(samples, thresholds, calibrated))
        return samples, (found.onset, found.end) if samples.any() else (0, 0)
    if not 0 <= limits[0] < limits[1] < len(samples):
        raise RtscanError(
            f"A potential cannot run from {1000 * limits[0] / fs:g} to {1000 * limits[1] / fs:g} ms: "
            f"put the onset before the end, both within 0 to {1000 * (len(samples) - 1) / fs:g} ms."
        )
    return samples, limits


def flat_band(samples: Floats, thresholds: Thresholds, calibrated: bool) -> float:
    return thresholds.duration_uv / 1000 if calibrated else _UNCALIBRATED_LEVEL * float(np.ptp(samples))


def _area(samples: Floats, ms: float) -> float:
    return float(np.trapezoid(np.abs(samples), dx=ms))


def _rise_samples(potential: Floats, dip: float) -> int:
    """From the last positive peak before the largest negative one, or else from the onset.

    0 if there is no negative peak to speak of.
    """
    trough = int(potential.argmin())
    return trough - int(shape.maxima(potential[: trough + 1], dip)[-1]) if potential[trough] < -dip else 0
