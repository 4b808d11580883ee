"""Figures of merit as lists of observations, so that scans pool and distributions can be drawn."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

Figures = dict[str, list[float]]
"""For each figure, a value per train, position, unit or scan."""

HEADLINE = {
    "crossed_units": ("recovered", "count"),
    "recovered": ("recovered", "mean"),
    "cores_whole": ("core_whole", "mean"),
    "units_pure": ("unit_pure", "mean"),
    "completeness": ("completeness", "mean"),
    "firing_accuracy": ("core_firing_accuracy", "mean"),
    "e_total_median": ("core_error", "median"),
    "e_shape_median": ("core_shape_error", "median"),
    "drift_ms_median": ("core_drift_ms", "median"),
    "reported_units": ("false_unit", "count"),
    "nearby_units": ("nearby_unit", "sum"),
    "false_unit_share": ("false_unit", "share"),
    "sure_but_wrong": ("sure_unit_wrong", "share"),
    "right_and_sure": ("right_unit_sure", "share"),
}
"""Each headline, as a figure and the statistic taken of it."""


class Summary(NamedTuple):
    observations: int
    mean: float
    median: float
    share_at_one: float
    """For accuracies, the share that is perfect."""


def pool(parts: Iterable[Figures]) -> Figures:
    """The observations of several scans together, so that each unit has the same weight.

    Args:
        parts: What `evaluate` gave for each scan.
    """
    pooled: Figures = {}
    for part in parts:
        for name, values in part.items():
            pooled.setdefault(name, []).extend(values)
    return pooled


def summarise(values: Sequence[float]) -> Summary:
    if not values:
        return Summary(0, np.nan, np.nan, np.nan)
    array = np.array(values, float)
    return Summary(len(array), float(array.mean()), float(np.median(array)), float(np.mean(array == 1)))


def headline(figures: Figures) -> dict[str, float]:
    """The numbers that say how well crossed units were recovered, and how far confidence can be trusted.

    A share of no units is 0, so a method that gives no confidence scores 0 in the last two.

    - `crossed_units`: the true units whose core is 1 mm or longer. The next six lines are of these.
    - `recovered`: the share that is both whole and pure; `cores_whole` and `units_pure` give each alone.
    - `completeness`: the mean share held of the positions where they are visible or in the core.
    - `firing_accuracy`: the mean of TP / (TP + FP + FN) over the cores.
    - `e_total_median`: the error's energy over the true energy in the core, with one shift for the unit.
    - `e_shape_median`: the same with a shift for each trace, which leaves drift out.
    - `drift_ms_median`: the range of those shifts over the core.
    - `false_unit_share`: of the `reported_units`, those that are mostly no unit, or a second piece of one.
    - `nearby_units`: real units that were reported but not crossed. They are not false.
    - `sure_but_wrong`: of the units with a confidence of 0.9 or more, those that are not pure and whole.
    - `right_and_sure`: of the units that are pure and whole, those with such a confidence.

    Args:
        figures: From `evaluate` or `pool`.
    """
    numbers = {}
    for name, (figure, statistic) in HEADLINE.items():
        values = figures.get(figure, [])
        summary = summarise(values)
        choices = {
            "count": len(values),
            "sum": int(sum(values)),
            "mean": summary.mean,
            "median": summary.median,
            "share": summary.mean if values else 0.0,  # with no unit reported, none is false
        }
        numbers[name] = choices[statistic]
    return numbers
