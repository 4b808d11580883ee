"""A paragraph for a paper's methods: the version, the settings and the counts behind a study's figures."""

import contextlib
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import msgspec

from rtscan._version import __version__
from rtscan.details import Details, thresholds_of
from rtscan.files.study_table import Value
from rtscan.measures.pooling import Criteria
from rtscan.measures.table import NEAR_MV_PER_MS
from rtscan.settings import AnalysisSettings
from rtscan_app.plurals import counted
from rtscan_app.study.figures import group_name
from rtscan_app.study.summary import Group

METHODS = "methods"
"""The measure under which a job hands over how it worked, and its count of rejected units.
It never reaches the table."""
_OPENING = "Motor unit potentials were found and measured with rtscan"


def how_it_was_done(settings: AnalysisSettings, details: Details, smooth: bool, rejected: int) -> Value:
    usual = msgspec.to_builtins(AnalysisSettings())
    own = {name: value for name, value in msgspec.to_builtins(settings).items() if value != usual[name]}
    own.pop("method", None)
    changed = ", ".join(f"{name} = {value}" for name, value in own.items())
    thresholds = ", ".join(f"{name} = {value:g}" for name, value in asdict(thresholds_of(details)).items())
    words = f"the method “{settings.method}” with its default settings{f' but for {changed}' * bool(own)}"
    return Value(
        None,
        METHODS,
        rejected,
        note=f"{words}, {'smoothing along depth, ' * smooth}and the thresholds {thresholds}",
    )


def methods_paragraph(groups: Sequence[Group], factors: Sequence[str], criteria: Criteria, noun: str) -> str:
    """Empty for a study that measures no unit."""
    cases = [case for group in groups for case in group.cases]
    ways = [note for case in cases for note in case.notes(METHODS)]
    if not ways:
        return ""
    used = [f"{way} ({counted(ways.count(way), noun)})" for way in dict.fromkeys(ways)]
    values = [value for case in cases for value in case.values]
    accepted, edited = (
        sum(v.measure == name and v.value == 1 for v in values) for name in ("accepted", "edited")
    )
    rejected = sum(int(v.value or 0) for v in values if v.measure == METHODS)
    return " ".join(
        [
            f"{_OPENING} {__version__}, using {'; or '.join(used)}.",
            f"In review, {counted(accepted, 'unit')} had been accepted, {edited} edited and "
            f"{rejected} rejected." + " The counts below leave out the rejected." * bool(rejected),
            criteria.stated(),
            f"An included unit counted as near if its potential changed by {NEAR_MV_PER_MS:g} mV/ms or more.",
            *(_counts(group, factors, noun) for group in groups if group.cases),
            "Each subject counted once, by the mean of its units. Confidence intervals are at 95 %:",
            "Student's for a group's mean, and Welch's for a difference between groups, with no correction",
            "for the number of comparisons.",
        ]
    )


def _counts(group: Group, factors: Sequence[str], noun: str) -> str:
    found = sum(int(v.value or 0) for case in group.cases for v in case.values if v.measure == "units")
    units = [unit for subject in group.subjects for unit in subject.units]
    return (
        f"{group_name(group, factors)}: {counted(len(group.subjects), 'subject')}, "
        f"{counted(len(group.cases), noun)}, {counted(found, 'unit')}, of which {len(units)} included "
        f"and {sum(bool(unit.get('near')) for unit in units)} near."
    )


def is_methods(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open("rb") as stream:
        return stream.read(len(_OPENING)) == _OPENING.encode()
    return False
