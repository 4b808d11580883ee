"""A study by group. A recording counts once, since its units are not independent observations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtscan.files.study_table import FAILED, Case
from rtscan_app.labels import GROUPS


class Shown(NamedTuple):
    measure: str
    heading: str
    """On the terminal; empty for what is only plotted."""
    title: str
    share: bool = False
    """Whether it is a mean between 0 and 1 over all observations. The others are medians of medians."""


def _of_units(measure: str, printed: bool = False) -> Shown:
    label, _, unit = next(group[measure] for group in GROUPS.values() if measure in group)
    return Shown(measure, measure * printed, f"{label} ({unit})" if unit else label)


MEASURES = (
    Shown("units", "units", "Units per recording"),
    _of_units("amplitude_mv", True),
    _of_units("duration_ms", True),
    *map(_of_units, ("area_mv_ms", "thickness_ms", "size_index")),
    _of_units("phases", True),
    *map(_of_units, ("turns", "rise_time_ms")),
    _of_units("rate_hz", True),
    _of_units("interval_cv"),
    _of_units("confidence"),
    _of_units("cross_section_mm", True),
    *map(_of_units, ("fractions", "polyphasic_mm", "temporal_dispersion_ms")),
)
MERIT = (
    Shown("recovered", "recovered", "Recovered", True),
    Shown("core_whole", "whole", "Cores whole", True),
    Shown("unit_pure", "pure", "Units pure", True),
    Shown("false_unit", "false", "False units", True),
    Shown("completeness", "complete", "Completeness", True),
    Shown("core_firing_accuracy", "", "Firing accuracy, in the core", True),
    Shown("train_accuracy_inside", "trains", "Train accuracy, inside", True),
    Shown("train_accuracy_outside", "", "Train accuracy, outside", True),
    Shown("core_error", "", "Waveform error, in the core"),
    Shown("core_drift_ms", "drift ms", "Drift, in the core (ms)"),
    Shown("error_total", "error", "Waveform error, total"),
    Shown("misalignment_ms", "misaligned ms", "Misalignment, whole unit (ms)"),
)
_COUNTS = ("phases", "turns", "fractions", "polyphasic_mm")
"""Most units share one value of these, so a recording has its units' mean and not their median."""


class Spread(NamedTuple):
    each: list[float]
    """A value for each recording that has one."""
    centre: float


@dataclass(frozen=True)
class Group:
    labels: tuple[str, ...]
    cases: list[Case]
    """Those that were analysed."""

    def spread(self, shown: Shown) -> Spread | None:
        each, weights = [], []
        for case in self.cases:
            rows = [row for row in case.values if row.measure == shown.measure]
            values = [row.value if shown.share or row.median is None else row.median for row in rows]
            if finite := [value for value in values if value is not None and np.isfinite(value)]:
                each.append(float(np.mean(finite) if shown.measure in _COUNTS else np.median(finite)))
                weights.append(rows[0].observations or 1)
        if not each:
            return None
        return Spread(each, float(np.average(each, weights=weights) if shown.share else np.median(each)))


def by_group(
    cases: Iterable[Case], factors: Sequence[str], order: Iterable[tuple[str, ...]] = ()
) -> list[Group]:
    """In the order in which the study names them, those with the same first factor together."""
    groups: dict[tuple[str, ...], list[Case]] = {labels: [] for labels in order}
    for case in cases:
        labels = tuple(case.labels[name] for name in factors)
        groups.setdefault(labels, []).extend([] if case.notes(FAILED) else [case])
    depths = range(1, len(factors) + 1)
    starts = dict.fromkeys(labels[:depth] for labels in groups for depth in depths)
    ranks = {start: rank for rank, start in enumerate(starts)}
    order = sorted(groups, key=lambda labels: [ranks[labels[:depth]] for depth in depths])
    return [Group(labels, groups[labels]) for labels in order]


def with_truth(groups: Iterable[Group]) -> list[Group]:
    """Only the recordings that have figures of merit, and only the groups that have such recordings."""
    judged = (
        Group(group.labels, [case for case in group.cases if any(row.observations for row in case.values)])
        for group in groups
    )
    return [group for group in judged if group.cases]


Spreads = dict[Shown, list[Spread | None]]


def spreads(groups: Sequence[Group], wanted: Iterable[Shown]) -> Spreads:
    """For each measure that any group has, its spread in every group."""
    found = {shown: [group.spread(shown) for group in groups] for shown in wanted}
    return {shown: column for shown, column in found.items() if any(column)}


def uncalibrated(cases: Iterable[Case]) -> int:
    return len(
        {case.recording for case in cases if any(row.measure == "amplitude_au" for row in case.values)}
    )
