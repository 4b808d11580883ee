"""Whose each unit and each trace of a result really is, and whether the unit is right.

A trace must share three firings with its unit, or two if there were no more. So a unit that mostly fires once
in a window counts as false, however well it was found: judge very slow units in longer windows. A trace that
is no unit's is not held against a unit whose owner fired under three times there.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from rtscan.arrays import Bools, Floats, Ints
from rtscan.errors import RtscanError
from rtscan.evaluation.reference import NO_UNIT, Reference
from rtscan.model import Result

WHOLE = PURE = 0.95
SURE = 0.9
"""The confidence from which a unit counts as sure."""
ABSENT = -2


@dataclass(frozen=True, eq=False)
class Verdicts:
    """A row for each unit of the result, in its order. True units are rows of the truth.

    Attributes:
        labels: Units × positions: the true unit of each trace; -1 for none, -2 where there is no trace.
        accuracies: Units × positions: of each trace's firings against its true unit's.
        owners: The commonest label among each unit's traces, which may be -1. It is then neither pure nor
            whole.
        pure: Whether 95 % of the unit's traces are its owner's.
        whole: Whether it holds 95 % of its owner's core, or has an owner that is not crossed.
    """

    labels: Ints
    accuracies: Floats
    owners: Ints
    pure: Bools
    whole: Bools

    @property
    def right(self) -> Bools:
        """Whether each unit is both pure and whole."""
        return self.pure & self.whole


def judge_units(reference: Reference, result: Result) -> Verdicts:
    """Whose each unit and each trace of a result really is. A confidence is fitted on these verdicts.

    Args:
        reference: The scan with its truth.
        result: The units found in a scan.
    """
    scan, count = reference.scan, len(result.units)
    sites = reference.core.shape[1]
    if len(result.depth_mm) != sites or not np.isclose(result.fs, scan.fs):
        raise RtscanError(
            f"The result has {len(result.depth_mm)} positions at {result.fs:g} Hz and the scan "
            f"{sites} at {scan.fs:g} Hz; give the result of this scan."
        )
    labels = np.full((count, sites), ABSENT)
    accuracies = np.zeros(labels.shape)
    owners = np.full(count, NO_UNIT)
    pure, whole = np.zeros((2, count), bool)
    for row, unit in enumerate(result.units):
        for trace in unit.traces:
            place = row, trace.position
            labels[place], accuracies[place] = reference.identify(trace.position, trace.firings)
        commonest = Counter(labels[row, labels[row] != ABSENT].tolist()).most_common(1)
        if commonest and (owner := commonest[0][0]) != NO_UNIT:
            owners[row] = owner
            pure[row] = purity(reference, labels[row], owner) >= PURE
            core = labels[row, reference.core[owner]]
            whole[row] = not reference.crossed[owner] or (core == owner).mean() >= WHOLE
    return Verdicts(labels, accuracies, owners, pure, whole)


def purity(reference: Reference, labels: Ints, true: int) -> float:
    """The share of one unit's traces that belong to `true`, which must own one or more."""
    # A trace where the unit hardly fired cannot be identified, so it counts only if it is another's.
    testable = (labels != ABSENT) & (reference.firing[true] | (labels >= 0))
    return float((labels == true).sum() / testable.sum())
