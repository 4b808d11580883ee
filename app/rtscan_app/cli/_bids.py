"""`rtscan export --bids`: which recordings go into the dataset, and with which units."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import typer

from rtscan.analysis import analyze_scan
from rtscan.by_site import one_contact
from rtscan.details import Details, changed, flat
from rtscan.errors import RtscanError
from rtscan.exports.bids.writing import Loaded, Source, check_folder, write_dataset
from rtscan.exports.export import warn_if_inverted
from rtscan.files import open_recording
from rtscan.files.bids import stored_units
from rtscan.files.contents import SESSION_FORMAT
from rtscan.files.guards import warn
from rtscan.files.options import ReadOptions
from rtscan.files.recording import Recording
from rtscan.files.scans import SESSION
from rtscan.files.session.edits import is_being_recorded
from rtscan.files.text import printable
from rtscan.interface import settings_for
from rtscan.results import read_result
from rtscan_app.cli._progress import progress
from rtscan_app.cli._reading import DetailChanges
from rtscan_app.cli._table import echo_table
from rtscan_app.study.folder import membership

_NO_GROUP = ("all", "ungrouped")
"""What a study calls the recordings that have none."""


@dataclass(frozen=True)
class Publishing:
    reading: ReadOptions
    details: DetailChanges
    units: bool
    automatic: bool


@dataclass(frozen=True)
class _Member:
    name: str
    path: Path
    reading: ReadOptions
    group: str = ""
    details: Mapping[str, str] = field(default_factory=dict)


def export_dataset(
    source: Path, out: Path, groups: Path | None, how: Publishing, fields: Mapping[str, str], anonymous: bool
) -> None:
    check_folder(out)
    if source.is_dir():
        if out.resolve().is_relative_to(source.resolve()):
            raise RtscanError(
                f"{out} lies in {source}, whose study would then count all twice: write beside it."
            )
        members = _members(source, groups, how.reading)
    elif groups:
        raise RtscanError("--groups sorts the recordings of a folder: give that folder, or leave it out.")
    else:
        if _is_stored(source) and how.reading != ReadOptions():
            raise RtscanError(
                f"{source} is published as it is stored: give the reading options to `rtscan analyze`."
            )
        members = [_Member(source.name, source, how.reading, details=how.details)]
    with progress(f"Writing {out.name}", len(members)) as advance:
        sources = [found for member in members if (found := _source(member, how, advance))]
        if not sources:
            raise RtscanError(f"{source} holds no signal: give a session, a recording or a folder of them.")
        signals = write_dataset(out, sources, fields, anonymous=anonymous)
    grouped = any(each.group for each in sources)
    rows = [
        (printable(each.name), signal.name, printable(each.group))
        for each, signal in zip(sources, signals, strict=True)
    ]
    echo_table(("recording", "became", "group" if grouped else ""), rows, 3)
    typer.echo(f"Wrote {out}.")


def _members(folder: Path, groups: Path | None, reading: ReadOptions) -> list[_Member]:
    """The recordings that `rtscan study` would take."""
    listed = membership(folder, groups, reading)
    if listed.missing:
        raise RtscanError(
            f"{listed.missing[0].file} is in the table of groups, but is no recording in {folder}: "
            "check its name."
        )
    for name in listed.unlisted:
        warn("%s is not in the table of groups, so it is left out.", name)
    members = []
    for member in listed.members:
        entry = member.entry
        group = "" if entry.labels["group"] in _NO_GROUP else entry.labels["group"]
        members.append(_Member(member.name, member.paths[0], entry.reading, group, entry.details))
    return members


def _source(member: _Member, how: Publishing, advance: Callable[[], None]) -> Source | None:
    """The flags only fill in what a folder's recordings leave open, so that they never merge two subjects."""
    recording = _open(member)
    if recording.format == SESSION_FORMAT:
        if is_being_recorded(member.path):
            raise RtscanError(f"{member.path} is still being recorded: export it once the scan has ended.")
        if not any(channel.length for channel in recording.channels):
            warn("%s holds no signal, and is left out.", member.name)
            return None
    details = changed(recording.details, member.details)
    stated = flat(details)
    flagged = flat(changed(details, how.details))
    if kept := [name for name, value in stated.items() if flagged.get(name) != value]:
        warn("%s keeps its own %s: `rtscan details` corrects it.", member.name, " and ".join(kept))
    details = changed(details, {name: value for name, value in how.details.items() if name not in stated})
    return Source(member.name, details, functools.partial(_load, member, how, details, advance), member.group)


def _open(member: _Member) -> Recording:
    return open_recording(member.path, **({} if _is_stored(member.path) else asdict(member.reading)))


def _is_stored(path: Path) -> bool:
    """Whether it has units already, to which other reading options would not fit."""
    return path.suffix.lower() == SESSION or stored_units(path) is not None


def _load(member: _Member, how: Publishing, details: Details, advance: Callable[[], None]) -> Loaded:
    recording = _open(member)
    scan, units = replace(one_contact(recording.scan(), "A BIDS dataset"), details=details), None
    if how.units:
        settings = settings_for(recording, {})
        if _is_stored(member.path):
            result = replace(read_result(member.path, automatic=how.automatic), details=details)
        else:
            result = analyze_scan(scan, settings, findings=False)
        warn_if_inverted(result, member.name)
        units = result, settings
    advance()
    return Loaded(recording, scan, units)
