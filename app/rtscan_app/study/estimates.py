"""Means with confidence intervals: a subject's from its units, and a group's from its subjects."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from rtscan.measures.pooling import Pooled, pooled, with_bounds
from rtscan_app.labels import LABELS
from rtscan_app.study.inclusion import NEAR, OF_NEAR_UNITS
from rtscan_app.study.summary import Group, Subject

_NOT_POOLED = ("depth_mm", "firings", "traces", "doubtful_traces")
_MEASURES = [
    *(name for name in LABELS if name not in _NOT_POOLED),
    "polyphasic",
    *(NEAR + name for name in OF_NEAR_UNITS),
]


@dataclass(frozen=True)
class Estimate:
    """One measure in one group."""

    subjects: dict[Subject, Pooled]
    """Each over its own units."""
    counted: list[Subject]
    """Those behind `overall`."""
    overall: Pooled
    """Over the subjects' means."""


Estimates = dict[str, list[Estimate | None]]


def estimates(groups: Sequence[Group]) -> Estimates:
    """For each measure that any group has, its estimate in every group."""
    found = {measure: [_estimate(group, measure) for group in groups] for measure in _MEASURES}
    return {measure: column for measure, column in found.items() if any(column)}


def _estimate(group: Group, measure: str) -> Estimate | None:
    subjects = {subject: own for subject in group.subjects if (own := pooled(subject.units, measure))}
    if not subjects:
        return None
    # A subject with nothing but lower bounds would drag the mean down, so it counts only if all are such.
    measured = [subject for subject, own in subjects.items() if own.censored < own.count]
    counted = measured or list(subjects)
    overall = with_bounds([subjects[subject].mean for subject in counted], [not measured] * len(counted))
    bound = any(subjects[subject].mean_is_bound for subject in counted)
    return Estimate(subjects, counted, replace(overall, mean_is_bound=bound, median_is_bound=bound))


def summary_rows(groups: Sequence[Group], found: Estimates, criteria: str) -> Iterator[tuple[object, ...]]:
    """Each has its group's labels, and then the cells of `SUMMARY_COLUMNS`."""
    for place, group in enumerate(groups):
        for measure, column in found.items():
            if estimate := column[place]:
                figures = _figures(measure, estimate, estimate.counted, estimate.overall)
                yield *group.labels, "group", "", measure, *figures, criteria
                for subject, own in estimate.subjects.items():
                    figures = _figures(measure, estimate, [subject], own)
                    yield *group.labels, "subject", subject.name, measure, *figures, criteria


def _figures(
    measure: str, estimate: Estimate, subjects: Sequence[Subject], figure: Pooled
) -> tuple[object, ...]:
    numbers = figure.mean, figure.sd, *(figure.interval() or (None, None)), figure.median
    return (
        len(subjects),
        sum(subject.recordings_with(measure) for subject in subjects),
        sum(estimate.subjects[subject].count for subject in subjects),
        sum(estimate.subjects[subject].censored for subject in subjects),
        *(None if number is None else float(f"{number:.9g}") for number in numbers),
        int(figure.mean_is_bound),
        int(figure.median_is_bound),
    )
