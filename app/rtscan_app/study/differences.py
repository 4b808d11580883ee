"""How far each group's mean lies from the first group's, with an interval that counts each subject once."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rtscan.measures.pooling import difference
from rtscan_app.study.estimates import Estimates
from rtscan_app.study.summary import Group


class Difference(NamedTuple):
    place: int
    against: int
    """Both among the groups."""
    measure: str
    subjects: int
    value: float
    limits: tuple[float, float] | None
    """None where a group has one subject, or the two share one."""


def differences(groups: Sequence[Group], factors: Sequence[str], found: Estimates) -> list[Difference]:
    """Within one muscle and one choice of settings. A mean that is only a bound has no difference."""
    firsts: dict[tuple[str, ...], int] = {}
    apart = []
    for place, group in enumerate(groups if factors and factors[0] == "group" else ()):
        against = firsts.setdefault(group.labels[1:], place) if group.cases else place
        for measure, column in found.items() if against != place else ():
            one, other = column[place], column[against]
            if one and other and not (one.overall.mean_is_bound or other.overall.mean_is_bound):
                names = [subject.name for subject in (*one.counted, *other.counted)]
                value, limits = difference(one.overall, other.overall)
                independent = len(set(names)) == len(names)
                apart.append(
                    Difference(
                        place, against, measure, len(set(names)), value, limits if independent else None
                    )
                )
    return apart


def difference_rows(
    groups: Sequence[Group], found: Sequence[Difference], criteria: str
) -> Iterator[tuple[object, ...]]:
    """As `summary_rows`. The group that was subtracted stands in place of a subject."""
    for each in found:
        mean, *limits = (
            None if n is None else float(f"{n:.9g}") for n in (each.value, *(each.limits or (None, None)))
        )
        labels = *groups[each.place].labels, "difference", groups[each.against].labels[0], each.measure
        yield *labels, each.subjects, None, None, None, mean, None, *limits, None, 0, 0, criteria
