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
_FARTHEST_MM = 2.0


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
    passing[: _cannula_traces(waveforms, raw, unit.core[order])] = False
    largest = (amplitudes * passing).argmax()
    # A stretch apart from the main one needs two clear traces: one may be another unit's potential.
    stretches = [(a, b) for a, b in runs(passing) if a <= largest < b or clear[a:b].sum() > 1]
    if not stretches:
        return None
    first, end = stretches[0][0], stretches[-1][1]
    deep, seen = float(depths[first] + step / 2), float(depths[end - 1] - step / 2)
    shallow, open_ended = seen, first == 0
    if end == len(depths):
        fading = _fading_depth(depths[first:], raw[first:], threshold)
        border = float(depth_mm.min() - step / 2)
        shallow = seen if fading is None else min(seen, max(fading, border))
        open_ended |= fading is None or fading < border
    inside = slice(first, end)
    traces = depths[inside], waveforms[inside], noise[inside], amplitudes[inside], clear[inside]
    return Section(*traces, deep, shallow, seen - shallow, bool(open_ended))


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


def _cannula_traces(waveforms: Floats, amplitudes: Floats, core: Bools) -> int:
    """How many of the deepest traces are cannula potential.

    The cannula records the mean of the potentials along it and is the reference, so its potential is the sum
    of the core's traces upside down. It gives way where the traces stop opposing that sum.
    """
    strong = core if core.any() else amplitudes >= amplitudes.max() / 2
    count = 0
    for _ in range(2):
        total = waveforms[strong].sum(0)
        count = int(np.append(0, (waveforms @ (total - total.mean())).cumsum()).argmin())
        strong = np.arange(len(waveforms)) >= count
    return count


def _fading_depth(depths: Floats, amplitudes: Floats, threshold: float) -> float | None:
    """Where a unit that was lost while fading would have reached the threshold.

    Far from its fibres a potential falls with the cube of the distance, so amplitude^(-1/3) is a line.
    """
    last = np.median(amplitudes[-3:])
    if len(depths) < _LEAST_TAIL or last > amplitudes.max() / 2:
        return None
    larger = np.flatnonzero(amplitudes >= min(_TAIL_RATIO * last, amplitudes.max()))
    tail = slice(min(larger[-1], len(depths) - _LEAST_TAIL), None)
    offsets, roots = depths[tail] - depths[tail].mean(), np.maximum(amplitudes[tail], 1e-30) ** (-1 / 3)
    if not offsets @ roots < 0:
        return None
    slope = (offsets @ roots) / (offsets @ offsets)
    depth = float(depths[tail].mean() + (threshold ** (-1 / 3) - roots.mean()) / slope)
    return depth if depths[-1] - depth <= _FARTHEST_MM else None
