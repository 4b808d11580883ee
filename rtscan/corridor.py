"""What several contacts saw, for measures that take it as one contact's, drawn along one corridor."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats
from rtscan.model import Result, Trace, Unit, sites_in

_GAP_STEPS = 3.5


class Course(NamedTuple):
    """What the needle itself did. A result tells it by site, and so once for each contact."""

    depth_mm: Floats
    """At each position."""
    contacts: int
    slips: int
    rests: int

    @property
    def moved(self) -> bool:
        return bool(len(self.depth_mm) and np.ptp(self.depth_mm))


def course_of(result: Result) -> Course:
    if not result.site_contact:
        return Course(result.depth_mm, 1, len(result.slips), len(result.rests))
    contact, position, depths = sites_in(result)
    deepest, resting = np.full(position.max() + 1, -np.inf), np.zeros(position.max() + 2, np.int64)
    np.maximum.at(deepest, position, depths)
    for first, last in result.rests:
        resting[position[first : last + 1]] = 1
    slips = len(set(position[list(result.slips)].tolist()))
    return Course(deepest, int(contact.max()) + 1, slips, int((np.diff(resting) < 0).sum()))


def by_window(result: Result) -> Result:
    """Its spikes and rests in the order of time, if the needle was still. The contacts' spikes add up."""
    if not result.site_contact or (course := course_of(result)).moved:
        return result
    position = sites_in(result).position
    spikes, unexplained = (
        tuple(np.bincount(position, counts).astype(np.int64).tolist()) if counts else ()
        for counts in (result.spikes, result.unexplained)
    )
    resting = np.zeros(len(course.depth_mm), np.bool_)
    for first, last in result.rests:
        resting[position[first : last + 1]] = True
    edges = np.flatnonzero(np.diff(resting, prepend=False, append=False)).reshape(-1, 2)
    rests = tuple((first, end - 1) for first, end in edges.tolist())
    flags = np.zeros(len(resting), np.int64)
    return Result(
        result.fs, course.depth_mm, flags, (), 0, rests=rests, spikes=spikes, unexplained=unexplained
    )


def gaps_in(result: Result) -> list[tuple[float, float]]:
    """The shallow and the deep end of each stretch between those of two contacts, where none has been."""
    if not result.site_contact or not course_of(result).moved:
        return []
    step_mm, contact = site_step_mm(course_of(result).depth_mm), sites_in(result).contact
    stretches = (result.depth_mm[contact == each] for each in np.unique(contact))
    ends = sorted((float(own.min()) - step_mm / 2, float(own.max()) + step_mm / 2) for own in stretches)
    return [(above[1], below[0]) for above, below in pairwise(ends) if below[0] - above[1] > step_mm]


def contacts_of(unit: Unit) -> int:
    """The most traces that share their firings, as those of one position do."""
    shared = Counter(trace.firings.tobytes() for trace in unit.traces if len(trace.firings))
    return max(shared.values(), default=1)


def one_for_each_window(unit: Unit) -> list[Trace]:
    """Of its traces, so that no firing counts twice."""
    if contacts_of(unit) == 1:
        return list(unit.traces)
    return sorted(
        {t.firings.tobytes(): t for t in unit.traces}.values(), key=lambda t: t.firings[:1].tolist()
    )


def as_by_one_contact(unit: Unit, depth_mm: Floats) -> Unit:
    """With one trace for each depth; or, if the needle was still, with the traces of its largest contact."""
    if (contacts := contacts_of(unit)) == 1:
        return unit
    depths, firsts, places = np.unique(depth_mm[unit.positions], return_index=True, return_inverse=True)
    marked = unit.positions == (unit.markers[0] if unit.markers else -1)
    if len(depths) > contacts and (len(depths) >= len(one_for_each_window(unit)) or unit.core.any()):
        firsts[places[marked]] = np.flatnonzero(marked)
        rows = np.sort(firsts)
    else:
        sizes = np.ptp(unit.waveforms, axis=1)
        largest = np.argmax([np.median(sizes[places == place]) for place in range(len(depths))])
        rows = np.flatnonzero(places == (places[marked][0] if marked.any() else largest))
    return replace(unit, traces=tuple(unit.traces[row] for row in rows))


def site_step_mm(depths: Floats) -> float:
    """The mean one between these depths, gaps aside: overlapping stretches interleave unevenly."""
    steps = np.diff(np.unique(depths))
    return float(steps[steps <= _GAP_STEPS * np.quantile(steps, 0.8)].mean()) if len(steps) else 0.0


def borders_a_gap(depths: Floats, *edges_mm: float, step_mm: float) -> bool:
    """Whether any edge lies where the traces break off, as between two contacts' stretches."""
    ordered, reach = np.sort(depths), _GAP_STEPS * step_mm
    wide = np.diff(ordered) > reach
    lows, highs = ordered[:-1][wide] - reach / 2, ordered[1:][wide] + reach / 2
    return any(((lows <= edge) & (edge <= highs)).any() for edge in edges_mm)


def peaks_at_a_gap(unit: Unit, depth_mm: Floats) -> bool:
    """Then its territory may lie where none of the several contacts has been."""
    depths = depth_mm[unit.positions]
    peak_mm = float(depths[np.ptp(unit.waveforms, axis=1).argmax()])
    return contacts_of(unit) > 1 and borders_a_gap(depths, peak_mm, step_mm=site_step_mm(depths))
