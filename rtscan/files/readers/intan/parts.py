"""The files of one recording. Intan starts a new one every so many minutes, and its counter runs on.

Files with the same channels, whose names differ only in their time or last number, are one recording where
the counter of each takes up from that of the one before. A new recording starts the counter afresh.
"""

import contextlib
import datetime
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from rtscan.errors import RtscanError
from rtscan.files.guards import reading, warn
from rtscan.files.readers.intan.header import Header, read_header
from rtscan.files.readers.placing import rows_of
from rtscan.files.text import folded

_DATED = re.compile(r"(.*)_(\d{6}_\d{6})(.*)")
_CLOCK_SLACK_S = 2.0
"""A name has whole seconds, and is given when the file is opened."""


class Part(NamedTuple):
    path: Path
    header: Header
    first: int
    stop: int
    """The number of its first sample, and one past that of its last."""
    blocks: int


def parts_of(path: Path) -> list[Part]:
    """In order. None if the file holds no samples."""
    return next((run for run in _runs(path)[0] if any(part.path.name == path.name for part in run)), [])


def say_what_is_missing(path: Path, parts: list[Part]) -> None:
    runs, damaged = _runs(path)
    first, last, fs = parts[0], parts[-1], parts[0].header.fs
    for file in damaged:
        warn("%s may be a part of this recording, but it is damaged and is left out: copy it again.", file)
    for before, after in itertools.pairwise(parts):
        if after.first > before.stop:
            warn(
                "The part of %s between %s and %s is missing, so %.4g s count as lost: put it beside them.",
                *(path, before.path.name, after.path.name, (after.first - before.stop) / fs),
            )
    # After a trigger, the first part begins below 0, so the second begins at less than a part's length.
    if _date(first.path) and 2 * first.first >= first.stop - first.first:
        warn(
            "%s begins %.4g s after the recorder was started: if it saved earlier parts, they are missing.",
            *(first.path, first.first / fs),
        )
    if first.path.name != path.name:
        warn("%s is a later part of a recording, which is read whole from %s on.", path, first.path.name)
    for stray in _strays(parts):
        warn(
            "%s fits onto an end of %s by its counter but not by its name, and is left out: "
            "if they are one recording, number its files in order, as part1 and part2.",
            *(stray, path),
        )
    for run in runs[runs.index(parts) + 1 :][:1]:
        if run[0].first >= last.stop:
            warn(
                "%s does not follow on from %s, and is taken to be another recording.",
                run[0].path,
                last.path.name,
            )


def _strays(parts: list[Part]) -> Iterator[Path]:
    """Parts that were renamed, or named after the clock was put back, and that no other recording needs."""
    first, last = parts[0], parts[-1]
    for file in sorted(first.path.parent.iterdir()):
        with contextlib.suppress(RtscanError):
            part = _part(file) if file.suffix.lower() == first.path.suffix.lower() else None
            if not part or part.header.signals != first.header.signals:
                continue
            if (part.first == last.stop and parts_of(file)[0] == part) or (
                part.stop == first.first and parts_of(file)[-1] == part
            ):
                yield file


def _runs(path: Path) -> tuple[list[list[Part]], list[Path]]:
    """The recordings that the file and those named like it make, and the files that cannot be read."""
    alike = [file for file in path.parent.iterdir() if _family(file) == _family(path) and file.is_file()]
    runs: list[list[Part]] = []
    damaged = []
    for file in sorted(alike, key=lambda file: [*map(int, re.findall(r"\d+", file.stem))]):
        try:
            part = _part(file)
        except RtscanError:
            damaged.append(file)
            continue
        if part and runs and _follows(runs[-1][-1], part):
            runs[-1].append(part)
        elif part:
            runs.append([part])
    return runs, damaged


def _family(file: Path) -> tuple[str, ...]:
    dated = _DATED.fullmatch(file.stem)
    rest = (dated[1], dated[3]) if dated else (file.stem.rstrip("0123456789_-() "),)
    return *map(folded, rest), file.suffix.lower()


def _part(file: Path) -> Part | None:
    with reading(file, "an Intan file"):
        header = read_header(file)
        numbers = rows_of(file, header.block, header.size)["timestamp"]
        blocks = len(numbers)
        while blocks and not numbers[blocks - 1].any():  # a power cut leaves zeros where nothing was written
            blocks -= 1
        if not blocks:
            return None
        return Part(file, header, int(numbers[0, 0]), int(numbers[blocks - 1, -1]) + 1, blocks)


def _follows(before: Part, after: Part) -> bool:
    """A leap is a missing part if the names' times leap as far, or if it is as long as whole parts are."""
    if (before.header.fs, before.header.signals) != (after.header.fs, after.header.signals):
        return False
    if after.first <= before.stop:
        return after.first == before.stop
    if (after.first - before.stop) % (before.stop - before.first) == 0:
        return True
    opened, next_opened = _date(before.path), _date(after.path)
    if not (opened and next_opened):
        return False
    counted_s = (after.first - before.first) / before.header.fs
    return abs((next_opened - opened).total_seconds() - counted_s) <= _CLOCK_SLACK_S


def _date(file: Path) -> datetime.datetime | None:
    with contextlib.suppress(ValueError):
        if dated := _DATED.fullmatch(file.stem):
            return datetime.datetime.strptime(dated[2], "%y%m%d_%H%M%S")
    return None
