"""Masked least-squares smoothing of a scanning-MUP along depth, after Corera et al. 2018."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtscan.arrays import Bools, Floats, Ints, kernel
from rtscan.corridor import as_by_one_contact, site_step_mm
from rtscan.measures.shape import MAD_TO_SD
from rtscan.model import Result, Unit

_REACH_MM = 0.2
_NEIGHBOURS = 5
_NOISE_SDS = 3.0
_MARGIN_S = 0.00025
_MASKED_WEIGHT = 1e-4  # not 0, so that a fit with every sample masked is still a fit


def smoothed(result: Result) -> Result:
    """A new result with every unit smoothed along depth. Its firings stay as they are.

    A unit changes little from step to step, so samples far from their neighbours' are taken for other units',
    and left out of the fit.

    Args:
        result: The units found in a scan.
    """
    return replace(result, units=tuple(_smoothed(unit, result.depth_mm, result.fs) for unit in result.units))


def step_mm(depths: Floats, positions: Ints) -> float:
    """The usual step between a unit's traces; 0 for a still needle."""
    steps = np.abs(np.diff(depths) / np.diff(positions))
    return float(np.median(steps[steps > 0])) if steps.any() else 0.0


def along_one_corridor(unit: Unit, depth_mm: Floats) -> tuple[Unit, float]:
    """The unit as one contact would have seen it, and the usual step between its traces."""
    own = as_by_one_contact(unit, depth_mm)
    depths = depth_mm[own.positions]
    return own, step_mm(depths, own.positions) if own is unit else site_step_mm(depths)


def noise_between(waveforms: Floats) -> float:
    """The SD of the noise, from how neighbouring traces differ at most samples."""
    steps = np.abs(np.diff(waveforms, axis=0))
    return float(MAD_TO_SD * np.median(steps[:, ::3]) / np.sqrt(2))


def along_depth(waveforms: Floats, positions: Ints, reach: int, fs: float) -> Floats:
    """At each sample, a parabola through the uncontaminated traces within `reach` positions."""
    rows = np.ascontiguousarray(waveforms, np.float64)
    if len(rows) < _NEIGHBOURS or reach < 2:
        return rows
    weights = np.where(_contaminated(rows, max(1, round(_MARGIN_S * fs))), _MASKED_WEIGHT, 1.0)
    return _fitted(rows, weights, positions.astype(np.int64), reach)


def _smoothed(unit: Unit, depth_mm: Floats, fs: float) -> Unit:
    own, step = along_one_corridor(unit, depth_mm)
    # Sites that follow each other can lie at one depth, or far apart.
    places = (
        unit.positions if own is unit or not step else np.rint(-depth_mm[unit.positions] / step).astype(int)
    )
    rows = along_depth(unit.waveforms, places, round(_REACH_MM / step) if step else 0, fs)
    traces = (replace(t, waveform=row.astype(np.float32)) for t, row in zip(unit.traces, rows, strict=True))
    return replace(unit, traces=tuple(traces))


def _contaminated(rows: Floats, margin: int) -> Bools:
    """Samples farther from their neighbours' median than noise and the unit's own change explain."""
    half = _NEIGHBOURS // 2
    around = np.sort(sliding_window_view(np.pad(rows, ((half, half), (0, 0)), "reflect"), _NEIGHBOURS, 0))
    odd = (
        np.abs(rows - around[..., half]) > _NOISE_SDS * noise_between(rows) + around[..., -2] - around[..., 1]
    )
    return np.asarray(sliding_window_view(np.pad(odd, ((0, 0), (margin, margin))), 2 * margin + 1, 1).any(2))


@kernel
def _fitted(rows: Floats, weights: Floats, positions: Ints, reach: int) -> Floats:
    count, length = rows.shape
    fitted = rows.copy()
    for row in range(count):
        first, end = row, row + 1
        while first > 0 and positions[row] - positions[first - 1] <= reach:
            first -= 1
        while end < count and positions[end] - positions[row] <= reach:
            end += 1
        for n in range(length if end - first > 3 else 0):
            s0 = s1 = s2 = s3 = s4 = y0 = y1 = y2 = 0.0
            for other in range(first, end):
                x, w, y = (positions[other] - positions[row]) / reach, weights[other, n], rows[other, n]
                s0, s1, s2, s3, s4 = s0 + w, s1 + w * x, s2 + w * x**2, s3 + w * x**3, s4 + w * x**4
                y0, y1, y2 = y0 + w * y, y1 + w * y * x, y2 + w * y * x**2
            a, b, c = s2 * s4 - s3 * s3, s2 * s3 - s1 * s4, s1 * s3 - s2 * s2  # Cramer's rule
            fitted[row, n] = (a * y0 + b * y1 + c * y2) / (a * s0 + b * s1 + c * s2)
    return fitted
