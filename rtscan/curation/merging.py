"""Two units as one: how far apart in time their traces lie, and what becomes of the positions both hold.

Units that fire together are lined up by their firings, and others by the correlation of their nearest traces.
Where both have a trace, an edited one is kept. Two that have the same firings give way to the fuller. Two
that are alike are pooled if their firings then stay 25 ms apart. Otherwise the fuller is kept, and marked
doubtful.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from rtscan.arrays import Floats
from rtscan.curation.drafts import Draft, Part
from rtscan.measures.locking import firing_offset
from rtscan.model import Trace, Unit
from rtscan.thinning import evenly

_REACH_S = 0.005
_NEAREST = 6  # pairs of traces compared, of units that share no position
_MOST_PAIRS, _MOST_TIMED = 64, 200
_SAME_FIRING_S = 0.001
_SHORTEST_INTERVAL_S = 0.025  # 40 Hz, beyond any steady rate of a motor unit
_ALIKE = 0.8


@dataclass(frozen=True)
class Match:
    shift: float
    """How many samples later than in the first unit the potential lies in the second."""
    likeness: float
    """The correlation of the traces where the two meet, once aligned. Negative from cannula to core."""
    gap: int
    """The positions between the nearest traces of the two."""
    shared: int
    """The positions that both hold."""
    together: bool
    """Whether they mostly fire at the same instants there, so that they are one unit found twice."""
    position: int
    """Where the first unit comes nearest to the second."""


def match(unit: Unit, other: Unit, fs: float) -> Match:
    theirs = {trace.position: trace for trace in other.traces}
    pairs = [(trace, theirs[trace.position]) for trace in unit.traces if trace.position in theirs]
    shared, gap, reach = len(pairs), 0, min(round(_REACH_S * fs), len(unit.traces[0].waveform) // 2 - 1)
    offset = firing_offset(pairs[evenly(shared or 1, _MOST_TIMED)], len(unit.traces[0].waveform) / fs / 2)
    if not pairs:
        apart = np.abs(np.subtract.outer(unit.positions, other.positions))
        gap = int(apart.min()) - 1
        nearest = np.argsort(apart, axis=None, kind="stable")[:_NEAREST]
        pairs = [(unit.traces[n // apart.shape[1]], other.traces[n % apart.shape[1]]) for n in nearest]
    curve = _correlation(pairs[evenly(len(pairs), _MOST_PAIRS)], reach)
    # The cannula records the core's potential upside down.
    turned = not shared and pairs[0][0].core != pairs[0][1].core and -curve.min() > curve.max()
    best = int((-curve if turned else curve).argmax())
    shift = float(best - reach) if curve.any() else 0.0
    if 0 < best < 2 * reach and (bend := curve[best - 1] - 2 * curve[best] + curve[best + 1]):
        shift += float((curve[best - 1] - curve[best + 1]) / (2 * bend))
    if offset is not None:
        shift = offset * fs
    return Match(shift, float(curve[best]), gap, shared, offset is not None, pairs[0][0].position)


def merged(draft: Draft, other: Draft, shift: float, fs: float) -> Draft:
    parts = {part.position: part for part in draft.parts}
    for part in (_shifted(part, shift, fs) for part in other.parts):
        parts[part.position] = _as_one(parts[part.position], part) if part.position in parts else part
    return Draft(
        draft.id,
        tuple(parts[position] for position in sorted(parts)),
        float(np.fmin(draft.confidence, other.confidence)),
        draft.name or other.name,
        draft.verdict if draft.verdict == other.verdict else "none",
        reshaped=True,
        probability=draft.probability,
        limits=draft.limits,
    )


def correlation(one: Floats, other: Floats) -> float:
    one, other = one - one.mean(dtype=np.float64), other - other.mean(dtype=np.float64)
    return float(one @ other / (np.sqrt((one @ one) * (other @ other)) or 1))


def _correlation(pairs: Sequence[tuple[Trace, Trace]], reach: int) -> Floats:
    """From -1 to 1, for each lag of the second traces from -reach to reach."""
    ours, theirs = (np.array([pair[side].waveform for pair in pairs], np.float64) for side in (0, 1))
    ours, theirs = (rows - rows.mean(1, keepdims=True) for rows in (ours, theirs))
    size = 2 * ours.shape[1]
    products = np.fft.irfft((np.fft.rfft(ours, size).conj() * np.fft.rfft(theirs, size)).sum(0), size)
    norm = np.sqrt((ours**2).sum(1) * (theirs**2).sum(1)).sum()
    return np.asarray(products[np.arange(-reach, reach + 1)] / (norm or 1))


def _shifted(part: Part, shift: float, fs: float) -> Part:
    from rtscan.signal.alignment import middle

    def moved(waveform: Floats) -> Floats:
        return middle(np.array(waveform, np.float32), float(shift), len(waveform))

    whole, selection = part.whole, part.selection
    if selection.limits:
        onset, end = np.clip(np.subtract(selection.limits, round(shift)), 0, len(whole.waveform) - 1).tolist()
        selection = msgspec.structs.replace(selection, limits=(onset, end) if onset < end else None)
    whole = replace(whole, waveform=moved(whole.waveform), firings=whole.firings + shift / fs)
    waveform = None if part.waveform is None else moved(part.waveform)
    return replace(part, whole=whole, selection=selection, waveform=waveform)


def _as_one(ours: Part, theirs: Part) -> Part:
    """A trace that was worked on comes first, and then the one with more firings."""
    kept, spare = sorted((ours, theirs), key=lambda part: (not part.worked, -len(part.whole.firings)))
    one, other = kept.whole, spare.whole
    known = (np.abs(np.subtract.outer(other.firings, one.firings)) < _SAME_FIRING_S).any(1)
    if known.all() or kept.worked:
        return kept
    firings = np.sort(np.append(one.firings, other.firings[~known]))
    if (np.diff(firings) < _SHORTEST_INTERVAL_S).any() or correlation(one.waveform, other.waveform) < _ALIKE:
        # No one unit fires like that, so the two trains are not mixed.
        return Part(replace(one, doubtful=True))
    share = np.float32((~known).sum() / len(firings))
    waveform = (1 - share) * one.waveform + share * other.waveform
    return Part(replace(one, waveform=waveform, firings=firings, core=one.core or other.core))
