"""The plan of a study of recordings."""

import os
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from msgspec import structs

from rtscan.errors import RtscanError
from rtscan.files.guards import check_bytes, check_input
from rtscan.files.options import ReadOptions
from rtscan.files.scans import SESSION
from rtscan.files.session import Session
from rtscan.files.study_table import FAILED, Case, Value
from rtscan_app.study.grid import Grid
from rtscan_app.study.groups import Entry, assign, read_groups
from rtscan_app.study.inventory import dataset_groups, recordings
from rtscan_app.study.jobs import RecordingJob, file_digest
from rtscan_app.study.keeping import check_apart, session_for
from rtscan_app.study.plan import Plan, Step, check_size
from rtscan_app.study.values import bears_on_measures
from rtscan_app.study.work import without_folder

Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]
_GROUPS = "groups.csv"


@dataclass(frozen=True)
class Member:
    """One recording of a study."""

    name: str
    paths: list[Path]
    """The recording, and then the files that it depends on."""
    entry: Entry


@dataclass(frozen=True)
class Membership:
    members: list[Member]
    """In the order of their entries."""
    entries: list[Entry]
    missing: list[Entry]
    """Those that match no recording."""
    unlisted: list[str]
    """The recordings that the table of groups leaves out."""


def membership(folder: Path, groups: Path | None, reading: ReadOptions) -> Membership:
    """Who is in the study, in which group, and how each is read."""
    if not folder.is_dir():
        fault = "is a file" if folder.exists() else "does not exist"
        raise RtscanError(f"{folder} {fault}: give a folder of recordings.")
    root = folder.resolve()
    own = [path for path in root.glob("*") if path.name.lower() == _GROUPS]
    groups = groups or next(iter(own), None)
    files = recordings(root, [groups, *own] if groups else [])
    if not files:
        raise RtscanError(f"{folder} holds no recording: `rtscan analyze --help` names the kinds of file.")
    entries = read_groups(groups, reading) if groups else _by_subfolder(root, list(files), reading)
    chosen, missing = assign(entries, files) if groups else ({entry.file: entry for entry in entries}, [])
    rank = {id(entry): number for number, entry in enumerate(entries)}
    names = sorted(chosen, key=lambda name: (rank[id(chosen[name])], name))
    members = [Member(name, files[name], chosen[name]) for name in names]
    return Membership(members, entries, missing, [name for name in files if name not in chosen])


def folder_plan(
    folder: Path,
    groups: Path | None,
    grid: Grid,
    reading: ReadOptions,
    progress: Progress,
    details: Mapping[str, str] | None = None,
    kept_in: Path | None = None,
) -> Plan:
    """A row of the table of groups goes before the grid, and that before `details`."""
    root, listed = folder.resolve(), membership(folder, groups, reading)
    if kept_in:
        check_apart(folder, kept_in)
        if grid.size > 1:
            raise RtscanError("A recording has one session, so --keep takes one value of each setting.")
    check_size(len(listed.members) * grid.size)
    steps: list[Step] = []
    originals: dict[object, str] = {}
    warnings = []
    with progress("Looking for changes", len(listed.members)) as advance:
        for member in listed.members:
            name, entry = member.name, member.entry
            try:
                digests, kept = _digests(root, member.paths), _kept(kept_in, name)
            except RtscanError as error:
                steps += _failed(name, entry, grid, without_folder(str(error), root, name))
                continue
            for likeness in (tuple(digest for _, digest in digests), PurePosixPath(name).with_suffix("")):
                if (first := originals.setdefault(likeness, name)) != name:
                    warnings.append(
                        f"{first} and {name} may be one recording, counted twice: if so, drop one."
                    )
                    break
            for point in grid.points():
                changes = {**(details or {}), **point.measuring.details, **entry.details}
                # The others are no part of the job, so that correcting them costs no analysis.
                bearing = {name: text for name, text in changes.items() if bears_on_measures(name)}
                how = structs.replace(point.measuring, details=bearing)
                job = RecordingJob(os.fsencode(root), digests, entry.reading, point.changes, how, kept)
                steps.append(Step(job, [Case(name, entry.labels | point.labels)], changes))
            advance()
    for entry in listed.missing:
        note = "It is in the table of groups, but is no recording in the folder: check its name."
        steps += _failed(entry.file, entry, grid, note)
    warnings += [f"{name} is not in the table of groups, so it is left out." for name in listed.unlisted]
    columns = (*listed.entries[0].labels, *grid.names)
    return Plan(columns, ("group", *grid.varied), steps, grid.warm_up(), warnings)


def _by_subfolder(root: Path, names: list[str], reading: ReadOptions) -> list[Entry]:
    groups = {name: name.partition("/")[0] if "/" in name else "" for name in names} | dataset_groups(root)
    loose = "ungrouped" if any(groups.values()) else "all"
    return [Entry(name, {"group": groups[name] or loose}, reading) for name in names]


def _digests(root: Path, paths: list[Path]) -> tuple[tuple[bytes, str], ...]:
    check_input(paths[0])
    if paths[0].suffix.lower() != SESSION:
        check_bytes(paths[0], sum(path.stat().st_size for path in paths))
    elif len(paths) > 1:
        # A session that was cut off takes in its log when it is first opened, which is no change.
        with Session(paths[0]):
            pass
        paths = [path for path in paths if path.exists()]
    return tuple((os.fsencode(path.relative_to(root).as_posix()), file_digest(path)) for path in paths)


def _kept(kept_in: Path | None, name: str) -> tuple[bytes, str] | None:
    """With its digest, so that a review of it has the job done again."""
    if kept_in is None:
        return None
    path = session_for(kept_in.resolve(), name)
    held = [each for each in (path, path.with_name(f"{path.name}-wal")) if each.exists()]
    # Without a session the job must run, even if an earlier run's journal knows it.
    return os.fsencode(path), " ".join(map(file_digest, held)) or uuid.uuid4().hex


def _failed(name: str, entry: Entry, grid: Grid, note: str) -> Iterator[Step]:
    for point in grid.points():
        yield Step(None, [Case(name, entry.labels | point.labels, [Value(None, FAILED, note=note)])])
