"""The names of a dataset's files, which may hold only letters and digits.

Codes that would then be alike stay apart: beside `S01`, `S-01` becomes `S01x2`. A recording with no corridor
number, or with one that is taken, gets the next `run`.
"""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from rtscan.details import Details, recorded_at
from rtscan.files.guards import warn
from rtscan.files.writers.signals import ascii_text

_MOST_LETTERS = 32
"""Keeps a path within what Windows opens."""


@dataclass(frozen=True)
class Name:
    subject: str
    visit: int | None
    muscle: str
    run: int

    @property
    def home(self) -> PurePosixPath:
        """The folder of the table of scans."""
        return PurePosixPath(f"sub-{self.subject}", f"ses-{self.visit}" if self.visit else "")

    def stem(self, task: str) -> PurePosixPath:
        entities = [*self.home.parts, f"task-{task}", self.muscle and f"acq-{self.muscle}", f"run-{self.run}"]
        return self.home / "emg" / "_".join(filter(None, entities))


def names_for(scanned: Sequence[Details]) -> list[Name]:
    """A subject's days of recording are its visits, which are numbered only if some subject has two."""
    subjects = _labels(details.subject for details in scanned)
    for code, label in subjects.items():
        if label != _label(code):
            warn("The subject %r is named sub-%s, since BIDS takes only letters and digits.", code, label)
    days: dict[str, set[str]] = defaultdict(set)
    for details in scanned:
        days[details.subject].add(_day(details))
    numbered = any(len(own) > 1 for own in days.values())
    spellings: dict[str, str] = {}
    series: dict[tuple[str, int | None, str], list[int]] = defaultdict(list)
    for index, details in enumerate(scanned):
        visit = sorted(days[details.subject]).index(_day(details)) + 1 if numbered else None
        muscle = _label(f"{details.side or ''} {details.muscle}".title())
        series[subjects[details.subject], visit, spellings.setdefault(muscle.lower(), muscle)].append(index)
    names: dict[int, Name] = {}
    for place, indices in series.items():
        runs = _runs([scanned[index].corridor for index in indices])
        names |= {index: Name(*place, run) for index, run in zip(indices, runs, strict=True)}
    return [names[index] for index in range(len(scanned))]


def _day(details: Details) -> str:
    return details.recorded[: len("2001-08-23")] if recorded_at(details) else "unknown"


def _runs(corridors: Sequence[int | None]) -> list[int]:
    """A run has its corridor's number. One with none, or with a number that is taken, counts on."""
    spare = itertools.count(max(filter(None, corridors), default=0) + 1)
    runs: list[int] = []
    for corridor in corridors:
        runs.append(corridor if corridor and corridor not in runs else next(spare))
    return runs


def _label(text: str) -> str:
    return re.sub("[^0-9a-zA-Z]", "", ascii_text(text).removeprefix("sub-"))[:_MOST_LETTERS]


def _labels(codes: Iterable[str]) -> dict[str, str]:
    """Distinct codes stay distinct, also on a disk that ignores letter case."""
    ordered = sorted(set(codes), key=lambda code: (_label(code) != code, code))
    reserved = {_label(code).lower() for code in ordered}
    labels: dict[str, str] = {}
    taken = {""}
    for code in ordered:
        label = _label(code)
        if label.lower() in taken:
            options = (f"{label}x{number}" for number in itertools.count(2 if label else 1))
            label = next(option for option in options if option.lower() not in taken | reserved)
        labels[code] = label
        taken.add(label.lower())
    return labels
