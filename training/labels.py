"""Whose each sighting of a simulated scan really is."""

from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats
from rtscan.evaluation.reference import LONGEST_LATENCY_S, NO_UNIT, Reference
from rtscan.tracking.tracks import Frames, Sighting
from rtscan.tracking.trains import lags

GOOD, FAIR = 0.5, 0.33
"""The accuracies from which a sighting is worth keeping, and from which it has an owner."""
FIRST_OTHER = 10_000
"""Sources that are no motor unit are numbered from here."""
_PEAK_S, _WOBBLE_S = 0.005, 0.0005  # how far a template's middle lies from a source's peak, and moves


class Label(NamedTuple):
    owner: int
    accuracy: float


Labels = dict[tuple[int, int], Label]
"""By position and track."""


def label(reference: Reference, frames: Frames) -> Labels:
    labels, few, others = {}, [], reference.truth.other_potentials
    for position, frame in frames.items():
        stop_s = frame.start_s + frame.duration_s
        now = others[(others[:, 2] > frame.start_s) & (others[:, 2] < stop_s)]
        for track, sighting in frame.sightings.items():
            firings = frame.start_s + sighting.times
            found = Label(*reference.identify(position, firings))
            if found.accuracy < GOOD:
                found = max(found, other_source(now, firings), key=lambda each: each.accuracy)
            labels[position, track] = found if found.accuracy >= FAIR else Label(NO_UNIT, 0.0)
            if found.accuracy < FAIR and len(firings) < 3:
                few.append((sighting, stop_s))
    # One or two firings fit some unit by chance, so only the unit that the track held nearby is tried.
    for sighting, stop_s in few:
        nearby = (labels.get((sighting.position + step, sighting.track)) for step in (-1, 1, -2, 2, -3, 3))
        unit = next((each.owner for each in nearby if each and each.accuracy >= GOOD), NO_UNIT)
        if unit != NO_UNIT and _is_of(reference, unit, sighting, stop_s):
            labels[sighting.position, sighting.track] = Label(unit, GOOD)
    return labels


def other_source(potentials: Floats, firings: Floats) -> Label:
    """Of these rows of a truth's `other_potentials`, the source that the firings follow best."""
    best = Label(NO_UNIT, 0.0)
    for source in np.unique(potentials[:, 0]).tolist():
        peaks = potentials[potentials[:, 0] == source, 2]
        near = lags(firings, peaks, _PEAK_S)
        hits = min(int((np.abs(near[:, None] - near) < _WOBBLE_S).sum(1).max(initial=0)), len(peaks))
        accuracy = hits / (len(firings) + len(peaks) - hits)
        if hits >= min(2, len(firings)) and accuracy > best.accuracy:
            best = Label(FIRST_OTHER + int(source), accuracy)
    return best


def _is_of(reference: Reference, unit: int, sighting: Sighting, stop_s: float) -> bool:
    units, times = reference.truth.firings.T
    true = times[(units == unit) & (times > sighting.start_s - LONGEST_LATENCY_S) & (times < stop_s)]
    late = sighting.start_s + sighting.times[:, None] - true
    return bool(((late > 0) & (late < LONGEST_LATENCY_S)).any(1).all()) and len(late) >= GOOD * len(true)
