"""A study's tidy table: a row for each value measured. And its summary."""

import contextlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from rtscan.errors import RtscanError
from rtscan.files.guards import check_output
from rtscan.files.writers.csv_table import write_csv

FAILED, WARNING = "failed", "warning"
"""The measures whose rows hold a sentence in `note`."""

SUMMARY_COLUMNS = (
    "level",
    "subject",
    "measure",
    "subjects",
    "recordings",
    "units",
    "censored",
    "mean",
    "sd",
    "ci_low",
    "ci_high",
    "median",
    "mean_is_bound",
    "median_is_bound",
    "criteria",
)


class Value(NamedTuple):
    unit: int | None
    """The motor unit; None for what is measured of a whole recording."""
    measure: str
    value: int | float | None = None
    """Of a figure of merit, the mean of its observations."""
    observations: int | None = None
    median: float | None = None
    share_at_one: float | None = None
    note: str = ""


_VALUE_HEADER = ",".join(Value._fields)


class Case(NamedTuple):
    """One recording or muscle, analysed in one way."""

    recording: str
    labels: dict[str, str]
    """Its group and settings, by column."""
    values: Sequence[Value] = ()

    def notes(self, kind: str) -> list[str]:
        return [value.note for value in self.values if value.measure == kind]


def is_study_table(path: Path) -> bool:
    header = _header(path)
    return header.startswith("recording,") and f",{_VALUE_HEADER}," in f"{header},"


def is_study_summary(path: Path) -> bool:
    return _header(path).endswith(",".join(SUMMARY_COLUMNS))


def _header(path: Path) -> str:
    with contextlib.suppress(OSError), path.open("rb") as stream:
        return stream.readline(2**16).decode("utf-8-sig", "replace").strip()
    return ""


def check_table(path: Path) -> None:
    check_output(path, (".csv",))
    if path.exists() and path.stat().st_size and not is_study_table(path):
        raise RtscanError(f"{path} is not a study's own table, so it is kept: choose a new name.")


def write_table(
    path: Path, columns: Sequence[str], cases: Iterable[Case], details: Sequence[str] = ()
) -> None:
    """The columns of details vary with the recordings, so they come last and move no other."""
    rows = (
        (case.recording, *map(case.labels.get, columns), *value, *map(case.labels.get, details))
        for case in cases
        for value in case.values
    )
    write_csv(path, ("recording", *columns, *Value._fields, *details), rows, is_study_table)


def write_summary(path: Path, factors: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    write_csv(path, (*factors, *SUMMARY_COLUMNS), rows, is_study_summary)
