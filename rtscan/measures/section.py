"""Which traces of a scanning-MUP make its cross-section, and where that begins and ends.

The deep edge lies where the traces stop opposing the sum of the core's traces. A level stretch more than
0.5 mm before the core is the cannula's too.
"""

from dataclasses import dataclass

import numpy as np

from rtscan.arrays import Bools, Floats, Ints
from rtscan.corridor import borders_a_gap
from rtscan.measures import shape
from rtscan.measures.edges import CONCENTRIC, MONOPOLAR, fading_depth, turning_depth
from rtscan.measures.smoothing import noise_between
from rtscan.model import Unit

_NOISE_RANGE_SDS = 8.0  # what noise can add to a trace's peak-to-peak amplitude
_NEIGHBOURHOOD_MM = 0.3
_BEFORE_CORE_MM = 0.5  # how far before its core a unit can rise out of the cannula potential
_BEYOND_CORE_MM = 1.5
_LEVEL_RATIO = 2.5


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


def cross_section(
    unit: Unit, depth_mm: Floats, step: float, threshold: float, cannula: bool, several: bool = False
) -> Section | None:
    """A needle is drawn out, so depths that rise are the distance withdrawn. The edges keep that scale.

    Of `several` contacts, those above the unit see its cannula potential too, as the tip does below it.
    """
    sign = -1.0 if depth_mm[-1] > depth_mm[0] else 1.0
    depth_mm = sign * depth_mm
    order = np.argsort(-depth_mm[unit.positions], kind="stable")
    depths = depth_mm[unit.positions][order]
    waveforms, noise = shape.centred(unit.waveforms[order])
    scatter = noise_between(waveforms)
    raw = np.ptp(waveforms, axis=1)
    clear = raw > threshold + _NOISE_RANGE_SDS * scatter
    reach = max(2, round(_NEIGHBOURHOOD_MM / step))
    amplitudes = np.where(clear, raw, np.minimum(raw, _shared_amplitudes(waveforms, reach)))
    passing = amplitudes > threshold
    likeness = _likeness_to_core(waveforms, raw, unit.core[order], several)
    if cannula and several:
        passing[len(passing) - _cannula_traces(likeness[::-1]) :] = False
        passing &= _about_the_core(depths, unit.core[order])
    if cannula:
        first = _cannula_traces(likeness)
        passing[: first + _level_traces(depths[first:], raw[first:], unit.core[order][first:])] = False
    largest = (amplitudes * passing).argmax()
    # A stretch apart from the main one needs two clear traces: one may be another unit's potential.
    stretches = [(a, b) for a, b in runs(passing) if a <= largest < b or clear[a:b].sum() > 1]
    if not stretches:
        return None
    first, end = stretches[0][0], stretches[-1][1]
    seen = np.array([depths[first] + step / 2, depths[end - 1] - step / 2])
    edges, law = seen.copy(), CONCENTRIC if cannula else MONOPOLAR
    if first == 0 and not cannula:
        edges[0] = np.maximum(seen[0], -fading_depth(-depths[:end][::-1], raw[:end][::-1], threshold, law))
    elif first == 0:
        edges[0] = np.maximum(seen[0], turning_depth(depths, likeness))
    if end == len(depths):
        edges[1] = np.minimum(seen[1], fading_depth(depths[first:], raw[first:], threshold, law))
    within = np.where(np.isnan(edges), seen, edges).clip(depth_mm.min() - step / 2, depth_mm.max() + step / 2)
    inside = slice(first, end)
    traces = sign * depths[inside], waveforms[inside], noise[inside], amplitudes[inside], clear[inside]
    deep, shallow = (sign * within + 0.0).tolist()
    unseen = (within != edges).any() or (several and borders_a_gap(depths, *seen.tolist(), step_mm=step))
    return Section(*traces, deep, shallow, float(abs(within - seen).sum()), bool(unseen))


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


def _likeness_to_core(waveforms: Floats, amplitudes: Floats, core: Bools, several: bool) -> Floats:
    """Each trace's product with the sum of the core's traces, which is negative for a cannula potential.

    The cannula is the reference and records the mean of the potentials along it: that sum, upside down.
    """
    strong = core if core.any() else amplitudes >= amplitudes.max() / 2
    for _ in range(2):
        total = waveforms[strong].sum(0)
        likeness = waveforms @ (total - total.mean())
        strong = np.arange(len(waveforms)) >= _cannula_traces(likeness)
        strong[len(strong) - several * _cannula_traces(likeness[::-1]) :] = False
    return np.asarray(likeness)


def _cannula_traces(likeness: Floats) -> int:
    return int(np.append(0, likeness.cumsum()).argmin())


def _about_the_core(depths: Floats, core: Bools) -> Bools:
    """Above the unit, the cannula's potential changes as the tip passes, and need not oppose the core's."""
    return np.asarray(depths >= (depths[core][-1] - _BEYOND_CORE_MM if core.any() else -np.inf))


def _level_traces(depths: Floats, amplitudes: Floats, core: Bools) -> int:
    """A cannula potential need not oppose a core that was seen only in part, but it still hardly changes."""
    before = amplitudes[depths > depths[core][0] + _BEFORE_CORE_MM] if core.any() else ()
    if not len(before):
        return 0
    low, high = np.quantile(before, (0.1, 0.9))
    return len(before) if high < _LEVEL_RATIO * low else 0
