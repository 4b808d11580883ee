"""A study by group. A subject counts once, since its units are not independent observations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rtscan.files.study_table import FAILED, Case
from rtscan.measures.pooling import pooled, with_bounds
from rtscan_app.labels import LABELS
from rtscan_app.study.inclusion import NEAR, UnitValues, included_units

_LABELS = LABELS | {"polyphasic": ("Polyphasic, share of units", "", "")}


class Shown(NamedTuple):
    measure: str
    heading: str
    """On the terminal; empty for what is only plotted."""
    title: str
    share: bool = False
    """Whether it is a mean between 0 and 1 over all observations. The others are medians of medians."""


def of_units(measure: str, printed: bool = False) -> Shown:
    label, _, unit = _LABELS[measure.removeprefix(NEAR)]
    label += ", near units" * measure.startswith(NEAR)
    return Shown(measure, measure * printed, f"{label} ({unit})" if unit else label)


MEASURES = (
    Shown("units", "units", "Units found per recording"),
    of_units("amplitude_mv", True),
    of_units("duration_ms", True),
    *map(of_units, ("area_mv_ms", "thickness_ms", "size_index")),
    of_units("phases", True),
    *map(of_units, ("turns", "rise_time_ms")),
    of_units("rate_hz", True),
    of_units("interval_cv"),
    of_units("confidence"),
    of_units("cross_section_mm", True),
    *map(of_units, ("fractions", "polyphasic_mm", "temporal_dispersion_ms")),
    *map(of_units, ("territory_mm", "jiggle", "polyphasic")),
)
COMPARED = ("polyphasic", "jiggle", "territory_mm", "near_amplitude_mv", "near_duration_ms")
"""Printed beside the headed `MEASURES` wherever means are."""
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
_COUNTS = ("phases", "turns", "fractions", "polyphasic_mm", "polyphasic")
"""Most units share one value of these, so a subject has its units' mean and not their median."""


class AtLeast(float):
    """A figure that is only a lower bound."""


class Spread(NamedTuple):
    each: list[float]
    """A value for each subject that has one; of a figure of merit, for each recording."""
    centre: float


@dataclass(frozen=True, eq=False)
class Subject:
    name: str
    cases: list[Case]

    @cached_property
    def units(self) -> list[UnitValues]:
        """Those that are included, from all its recordings."""
        return [unit for units in self._units_by_recording for unit in units]

    @cached_property
    def _units_by_recording(self) -> list[list[UnitValues]]:
        return [included_units(case) for case in self.cases]

    def recordings_with(self, measure: str) -> int:
        return sum(pooled(units, measure) is not None for units in self._units_by_recording)

    def typical(self, measure: str) -> float | None:
        if found := pooled(self.units, measure):
            if measure in _COUNTS:
                return found.mean
            return AtLeast(found.median) if found.median_is_bound else found.median
        whole = [row for case in self.cases for row in case.values if row.unit is None]
        values = [row.value for row in whole if row.measure == measure and row.value is not None]
        return float(np.median(values)) if values else None


@dataclass(frozen=True)
class Group:
    labels: tuple[str, ...]
    cases: list[Case]
    """Those that were analysed."""

    @cached_property
    def subjects(self) -> list[Subject]:
        """A recording that names no subject stands for one of its own."""
        subjects: dict[str | int, Subject] = {}
        for number, case in enumerate(self.cases):
            code = case.labels.get("subject")
            subjects.setdefault(code or number, Subject(code or case.recording, [])).cases.append(case)
        return list(subjects.values())

    def spread(self, shown: Shown) -> Spread | None:
        if shown in MERIT:
            return self._of_merit(shown)
        typical = (subject.typical(shown.measure) for subject in self.subjects)
        if not (each := [value for value in typical if value is not None]):
            return None
        middle = with_bounds(each, [isinstance(value, AtLeast) for value in each])
        return Spread(each, AtLeast(middle.median) if middle.median_is_bound else middle.median)

    def _of_merit(self, shown: Shown) -> Spread | None:
        each, weights = [], []
        for row in (row for case in self.cases for row in case.values if row.measure == shown.measure):
            value = row.value if shown.share or row.median is None else row.median
            if value is not None and np.isfinite(value):
                each.append(float(value))
                weights.append(row.observations or 1)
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
