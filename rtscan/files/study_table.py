"""A study's tidy table, as CSV that grows job by job and survives an interruption."""

import csv
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from rtscan.errors import RtscanError
from rtscan.files.guards import check_output


class Row(NamedTuple):
    """One figure of merit, of one variant of an experiment, on one muscle."""

    muscle: int
    experiment: str
    variant: str
    prototypes: str
    figure: str
    observations: int
    mean: float
    median: float
    share_at_one: float

    @property
    def key(self) -> tuple[int, str, str, str, str]:
        return self[:5]


class StudyTable:
    """Opens what an earlier run left at `path`. A row that is added again replaces the earlier one."""

    def __init__(self, path: Path) -> None:
        check_output(path, (".csv",))
        self._path = path
        with self._using():
            self.rows = {row.key: row for row in self._read()} if path.exists() else {}
        self.tidy()

    def add(self, rows: list[Row]) -> None:
        with self._using():
            _write(self._path, "a", rows)
        self.rows.update((row.key, row) for row in rows)

    def tidy(self) -> None:
        """Rewrite the file in one order, whichever job finished first."""
        partial = self._path.with_name(f".{self._path.name}.part")
        with self._using():
            _write(partial, "w", [Row._fields, *sorted(self.rows.values())])
            partial.replace(self._path)

    def _read(self) -> list[Row]:
        text = self._path.read_text("utf-8-sig", "replace")
        # An interrupted write can leave half a line at the end.
        lines = csv.reader(io.StringIO(text[: text.rfind("\n") + 1]))
        try:
            if not text or next(lines, None) == list(Row._fields):
                return [_parse(*line) for line in lines if line]
        except (TypeError, ValueError, csv.Error):
            pass
        raise RtscanError(f"{self._path} is not a study's own table, so it is kept: choose a new name.")

    @contextmanager
    def _using(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RtscanError(
                f"Cannot use {self._path} ({error.strerror}): close it or free the disk, then run again."
            ) from None


def _parse(
    muscle: str, experiment: str, variant: str, prototypes: str, figure: str, count: str, *statistics: str
) -> Row:
    return Row(int(muscle), experiment, variant, prototypes, figure, int(count), *map(float, statistics))


def _write(path: Path, mode: str, rows: Iterable[Iterable[object]]) -> None:
    with path.open(mode, encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows(rows)
        stream.flush()
        os.fsync(stream.fileno())
