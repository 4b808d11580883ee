"""Which traces of a scanning-MUP make its cross-section, and where that begins and ends."""

from dataclasses import dataclass

import numpy as np

from rtscan.arrays import Bools, Floats, Ints
from rtscan.measures import shape
from rtscan.measures.smoothing import noise_between
from rtscan.model import Unit

_NOISE_RANGE_SDS = 8.0  # what noise can add to a trace's peak-to-peak amplitude
_NEIGHBOURHOOD_MM = 0.3
_TAIL_RATIO = 3.0
_LEAST_TAIL = 4
_FARTHEST_MM, _FARTHEST_TURN_MM = 2.0, 0.5


@dataclass(frozen=True, eq=False)
class Section:
    """The traces from the deepest to the shallowest that pass the threshold, less their baselines."""

    depths: Floats
    waveforms: Floats
    noise: Floats
    amplitudes: Floats
    clear: Bools
    """Which traces pass by more than noise could add."""
    deep_mm: float
    shallow_mm: float
    extrapolated_mm: float
    open_ended: bool


def cross_section(unit: Unit, depth_mm: Floats, step: float, threshold: float) -> Section | None:
    order = np.argsort(-depth_mm[unit.positions], kind="stable")
    depths = depth_mm[unit.positions][order]
    waveforms, noise = shape.centred(unit.waveforms[order])
    scatter = noise_between(waveforms)
    raw = np.ptp(waveforms, axis=1)
    clear = raw > threshold + _NOISE_RANGE_SDS * scatter
    reach = max(2, round(_NEIGHBOURHOOD_MM / step))
    amplitudes = np.where(clear, raw, np.minimum(raw, _shared_amplitudes(waveforms, reach)))
    passing = amplitudes > threshold
    likeness = _likeness_to_core(waveforms, raw, unit.core[order])
    passing[: _cannula_traces(likeness)] = False
    largest = (amplitudes * passing).argmax()
    # A stretch apart from the main one needs two clear traces: one may be another unit's potential.
    stretches = [(a, b) for a, b in runs(passing) if a <= largest < b or clear[a:b].sum() > 1]
    if not stretches:
        return None
    first, end = stretches[0][0], stretches[-1][1]
    seen = np.array([depths[first] + step / 2, depths[end - 1] - step / 2])
    edges = seen.copy()
    if first == 0:
        edges[0] = np.maximum(seen[0], _turning_depth(depths, likeness))
    if end == len(depths):
        edges[1] = np.minimum(seen[1], _fading_depth(depths[first:], raw[first:], threshold))
    within = np.where(np.isnan(edges), seen, edges).clip(depth_mm.min() - step / 2, depth_mm.max() + step / 2)
    inside = slice(first, end)
    traces = depths[inside], waveforms[inside], noise[inside], amplitudes[inside], clear[inside]
    deep, shallow = within.tolist()
    return Section(*traces, deep, shallow, float(abs(within - seen).sum()), bool((within != edges).any()))


def runs(mask: Bools) -> Ints:
    """Rows of the first index of each run of True, and the one past its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _shared_amplitudes(waveforms: Floats, reach: int) -> Floats:
    """The amplitude of what each trace has in common with its neighbours, which noise does not inflate."""
    rows = np.arange(len(waveforms))
    totals = np.vstack([np.zeros(waveforms.shape[1]), waveforms.cumsum(0)])
    others = totals[np.minimum(rows + reach + 1, len(rows))] - totals[np.maximum(rows - reach, 0)] - waveforms
    others -= others.mean(1, keepdims=True)
    gains = (waveforms * others).sum(1) / np.maximum((others**2).sum(1), 1e-300)
    each = np.pad(gains * np.ptp(others, axis=1), 1, "edge")
    return np.asarray(np.median([each[:-2], each[1:-1], each[2:]], axis=0))


def _likeness_to_core(waveforms: Floats, amplitudes: Floats, core: Bools) -> Floats:
    """Each trace's product with the sum of the core's traces, which is negative for a cannula potential.

    The cannula is the reference and records the mean of the potentials along it: that sum, upside down.
    """
    strong = core if core.any() else amplitudes >= amplitudes.max() / 2
    for _ in range(2):
        total = waveforms[strong].sum(0)
        likeness = waveforms @ (total - total.mean())
        strong = np.arange(len(waveforms)) >= _cannula_traces(likeness)
    return np.asarray(likeness)


def _cannula_traces(likeness: Floats) -> int:
    return int(np.append(0, likeness.cumsum()).argmin())


def _turning_depth(depths: Floats, likeness: Floats) -> float:
    """Where a unit that was first seen while growing would have turned from cannula to core; or NaN."""
    depth = _reaching(depths[:_LEAST_TAIL], -likeness[:_LEAST_TAIL], 0.0, rising_inward=True)
    return depth if depth - depths[0] <= _FARTHEST_TURN_MM else np.nan


def _fading_depth(depths: Floats, amplitudes: Floats, threshold: float) -> float:
    """Where a unit that was lost while fading would have reached the threshold; or NaN.

    Far from its fibres a potential falls with the cube of the distance, so amplitude^(-1/3) is a line.
    """
    last = np.median(amplitudes[-3:])
    if last > amplitudes.max() / 2:
        return np.nan
    larger = np.flatnonzero(amplitudes >= min(_TAIL_RATIO * last, amplitudes.max()))
    tail = slice(min(larger[-1], len(depths) - _LEAST_TAIL), None)
    roots = np.maximum(amplitudes[tail], 1e-30) ** (-1 / 3)
    depth = _reaching(depths[tail], roots, threshold ** (-1 / 3), rising_inward=False)
    return depth if depths[-1] - depth <= _FARTHEST_MM else np.nan


def _reaching(depths: Floats, values: Floats, goal: float, rising_inward: bool) -> float:
    """The depth at which the line through the values reaches the goal; NaN if it slopes the other way."""
    offsets = depths - depths.mean()
    rise = offsets @ (values - values.mean())
    if len(depths) < _LEAST_TAIL or not (rise > 0 if rising_inward else rise < 0):
        return np.nan
    return float(depths.mean() + (goal - values.mean()) * (offsets @ offsets) / rise)
