"""What was scanned, as columns of a study's table and as the subjects and muscles of its summary."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePosixPath

from rtscan import details
from rtscan.files.study_table import FAILED, Case
from rtscan.files.text import folded
from rtscan.measures.pooling import muscle_key

DETAILS = "details"
"""The measure under which a job hands over its recording's details. It never reaches the table."""
_SPELLING_KEYS = {"muscle": muscle_key, "subject": folded, "group": folded}
_ORDER = details.Details.__struct_fields__


def described(case: Case, changes: Mapping[str, str]) -> Case:
    """With its recording's details, and the changes to them, among its labels. Those it has are kept."""
    stored = details.decode(notes[0]) if (notes := case.notes(DETAILS)) else details.UNSTATED
    stated = details.flat(details.changed(stored, changes))
    labels = {
        name: f"{value:g}" if isinstance(value, float) else str(value) for name, value in stated.items()
    }
    own = {name: text for name, text in case.labels.items() if text or name not in labels}
    return Case(case.recording, labels | own, [value for value in case.values if value.measure != DETAILS])


def detail_columns(cases: Iterable[Case], taken: Sequence[str]) -> list[str]:
    """Those that any recording states."""
    names = {name for case in cases for name in case.labels if name not in taken}
    return sorted(names, key=lambda name: (_ORDER.index(name.partition(".")[0]), name))


def with_one_spelling(cases: Sequence[Case]) -> list[Case]:
    """Every case names its muscle, subject and group, if only with nothing, and as they were first spelt."""
    firsts = {
        (name, spelling): spellings[0]
        for name in _SPELLING_KEYS
        for spellings in _spellings(cases, name)
        for spelling in spellings
    }
    respelt = ({name: firsts[name, case.labels.get(name, "")] for name in _SPELLING_KEYS} for case in cases)
    return [case._replace(labels=case.labels | own) for case, own in zip(cases, respelt, strict=True)]


def spelling_warnings(cases: Sequence[Case]) -> list[str]:
    """A muscle has one name whatever its spelling, but two codes that look alike could be meant to differ."""
    return [
        f"{' and '.join(map(repr, spellings))} are counted as one {name}: "
        "spell them alike, or if they are not one, give them names that differ more."
        for name in ("subject", "group")
        for spellings in _spellings(cases, name)
        if len(spellings) > 1
    ]


def _spellings(cases: Iterable[Case], name: str) -> list[list[str]]:
    """Of each muscle, subject or group, in the order in which they are met."""
    alike: dict[str, list[str]] = {}
    for spelling in dict.fromkeys(case.labels.get(name, "") for case in cases):
        alike.setdefault(_SPELLING_KEYS[name](spelling), []).append(spelling)
    return list(alike.values())


def in_several_groups(cases: Iterable[Case]) -> dict[str, list[str]]:
    """Such subjects, each with its groups."""
    groups: dict[str, dict[str, None]] = {}
    for case in cases:
        if case.labels["subject"] and not case.notes(FAILED):
            groups.setdefault(case.labels["subject"], {})[case.labels["group"]] = None
    return {subject: list(own) for subject, own in groups.items() if len(own) > 1}


def of_one_corridor(cases: Iterable[Case]) -> list[list[str]]:
    """Recordings that state the same one, as a rescan does. Another folder may be another day's visit."""
    alike: dict[tuple[object, ...], dict[str, None]] = {}
    for case in cases:
        if case.labels["subject"] and case.labels.get("corridor") and not case.notes(FAILED):
            place = (case.labels.get(name) for name in ("subject", "muscle", "side", "corridor"))
            alike.setdefault((PurePosixPath(case.recording).parent, *place), {})[case.recording] = None
    return [list(names) for names in alike.values() if len(names) > 1]


def several_muscles(cases: Iterable[Case]) -> bool:
    return len({case.labels["muscle"] for case in cases if not case.notes(FAILED)}) > 1


def unlike(cases: Sequence[Case]) -> list[str]:
    """The details that change the measures, and in which these cases differ."""
    thresholds = sorted({name for case in cases for name in case.labels if name.startswith("thresholds.")})
    names = [name for name in thresholds if len({case.labels.get(name) for case in cases}) > 1]
    # The measures tell only whether a needle has a cannula, so an unstated one is like a concentric one.
    monopolar = {case.labels.get("needle") == "monopolar" for case in cases}
    return ["needle", *names] if len(monopolar) > 1 else names
