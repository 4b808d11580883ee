"""Figures of merit of the trains at each position, inside and outside their unit's territory.

A result holds only the trains of units that passed its purge. So these figures are lower for a result than
for the decomposition behind it, which the thesis's experiments measure.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from rtscan.arrays import Floats
from rtscan.evaluation.figures import Figures, pool
from rtscan.evaluation.matching import accuracy, count_shared, pair_off
from rtscan.evaluation.reference import LEAST_ACCURACY, Reference
from rtscan.evaluation.waveforms import Comparison
from rtscan.model import Result, Trace

MARGIN_S = 0.005
SEGMENT_REACH_S = 0.0025
COMPARED_S = 0.020
"""Longer waveforms are cut to this, so that extra baseline does not count against them."""


class Train(Protocol):
    @property
    def waveform(self) -> Floats: ...
    @property
    def firings(self) -> Floats: ...


def traces_by_position(result: Result) -> list[list[Trace]]:
    positions: list[list[Trace]] = [[] for _ in result.depth_mm]
    for unit in result.units:
        for trace in unit.traces:
            positions[trace.position].append(trace)
    return positions


def decomposition_figures(reference: Reference, positions: Sequence[Sequence[Train]]) -> Figures:
    """A train that matches no unit lies in no territory: it counts outside, with accuracy 0 and error 1."""
    return pool(_at_position(reference, position, trains) for position, trains in enumerate(positions))


def segment_figures(segments: Sequence[Floats], positions: Sequence[Sequence[Train]]) -> Figures:
    """At each position, the share of the detected segments that some train holds."""
    shares = []
    for times, trains in zip(segments, positions, strict=True):
        if len(times):
            firings = np.sort(np.concatenate([np.empty(0), *(train.firings for train in trains)]))
            shares.append(count_shared(firings, np.asarray(times, np.float64), SEGMENT_REACH_S) / len(times))
    return {"segments_classified": shares}


def _at_position(reference: Reference, position: int, trains: Sequence[Train]) -> Figures:
    arrivals = reference.arrivals(position)
    units = list(arrivals)
    found = [np.sort(np.asarray(train.firings, np.float64)) for train in trains]
    shared = np.array([count_shared(times, true, MARGIN_S) for times in found for true in arrivals.values()])
    scores = accuracy(
        shared.reshape(len(found), len(units)),
        np.array([len(times) for times in found])[:, None],
        np.array([len(true) for true in arrivals.values()]),
    )
    pairs = pair_off(scores, LEAST_ACCURACY)
    strays, either = len(trains) - len(pairs), len(trains) + len(units) - len(pairs)
    figures: Figures = {
        "train_accuracy_inside": [],
        "train_accuracy_outside": [0.0] * strays,
        "prototype_error_inside": [],
        "prototype_error_outside": [1.0] * strays,
        "train_count_accuracy": [len(pairs) / either if either else 1.0],
    }
    if pairs:
        waveforms = np.array([trains[row].waveform for row, _ in pairs])
        spare = max(0, waveforms.shape[1] - round(COMPARED_S * reference.scan.fs)) // 2
        waveforms = waveforms[:, spare : waveforms.shape[1] - spare]
        true_waveforms = reference.truth.mups[[units[column] for _, column in pairs], position]
        errors = Comparison(waveforms, true_waveforms, reference.scan.fs).trace_errors()
        for (row, column), error in zip(pairs, errors, strict=True):
            side = "inside" if reference.truth.inside[units[column], position] else "outside"
            figures[f"train_accuracy_{side}"].append(float(scores[row, column]))
            figures[f"prototype_error_{side}"].append(float(error))
    return figures
