"""Recordings, with their units, as an EMG-BIDS dataset."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import msgspec

from rtscan.details import Details, looks_like_a_name
from rtscan.errors import RtscanError
from rtscan.exports.bids import derived, descriptions, raw
from rtscan.exports.bids.naming import Name, names_for
from rtscan.exports.tables import placed
from rtscan.files.bids import layout
from rtscan.files.bids.reading import CODE
from rtscan.files.bids.sidecars import write_object, write_rows, write_text
from rtscan.files.embedded import free_field, published, sex_of
from rtscan.files.guards import warn
from rtscan.files.outputs import scratch_folder
from rtscan.files.recording import Recording
from rtscan.files.text import folded
from rtscan.model import Result, Scan
from rtscan.settings import AnalysisSettings

_OLDEST = 89
"""BIDS asks that greater ages be given as this, since they single a person out."""
_AGE = re.compile(r"\bage\b(?!.*(month|week|day))")
_MOST_NAMED = 3
_PERSONAL = re.compile(r"name|birth|born|\bdob\b|initials|address|phone")


class Loaded(NamedTuple):
    recording: Recording
    scan: Scan
    units: tuple[Result, AnalysisSettings] | None


@dataclass(frozen=True)
class Source:
    """A recording to publish. Its signal is read only when its turn comes."""

    name: str
    """For messages. A file's name can be a person's, so it never goes into the dataset."""
    details: Details
    load: Callable[[], Loaded]
    group: str = ""


def check_folder(folder: Path) -> None:
    """Call before long work."""
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise RtscanError(f"{folder} exists, and a dataset never overwrites or joins one: name a new folder.")
    if not folder.absolute().parent.is_dir():
        raise RtscanError(f"The folder {folder.parent} does not exist: create it or write elsewhere.")


def write_dataset(
    folder: Path,
    sources: Sequence[Source],
    fields: Mapping[str, str] | None = None,
    *,
    anonymous: bool = False,
) -> list[PurePosixPath]:
    """Appears whole or not at all, and gives each source's signal file.

    `fields` are the lab's own, by their names in BIDS. `anonymous` leaves out dates, operators, notes and
    free fields.
    """
    check_folder(folder)
    of_dataset, of_recordings = descriptions.split_fields(fields or {})
    _check_sources(sources, of_recordings, anonymous)
    names = names_for([source.details for source in sources])
    participants = _participants(sources, names, anonymous)
    scans: dict[PurePosixPath, list[dict[str, object]]] = defaultdict(list)
    signals, simulated, notes = [], 0, 0
    with _whole_folder(folder) as root:
        for source, name in zip(sources, names, strict=True):
            recording, scan, units = source.load()
            scan = replace(scan, details=_published(source.details, anonymous))
            kept = () if anonymous else recording.notes
            stem = name.stem(raw.task_of(scan))
            (root / stem).parent.mkdir(parents=True, exist_ok=True)
            files = raw.write_recording(root / stem, recording, scan, kept, of_recordings)
            signals.append(stem.with_name(files[0].name))
            if units:
                result = replace(units[0], details=scan.details)
                notes_at = placed(kept, scan.starts / scan.fs)
                derived.write_units(root, signals[-1], result, units[1], notes_at, recording.simulated)
                derived.write_firings(root, stem, result)
            row = {"acq_time": raw.acquisition_time(scan.details)}
            row |= (
                {"group": source.group} if source.group and "group" not in participants[name.subject] else {}
            )
            scans[name.home] += [{"filename": f"emg/{file.name}", **row} for file in files]
            simulated, notes = simulated + recording.simulated, notes + len(kept)
        _write_tables(root, list(participants.values()), scans)
        _write_descriptions(root, of_dataset, len(participants), len(sources), simulated)
    if notes:
        warn(
            "The events hold notes in free text (%d): read them before publishing, or give --anonymous.",
            notes,
        )
    return signals


def _check_sources(sources: Sequence[Source], fields: Mapping[str, Any], anonymous: bool) -> None:
    if nameless := [source.name for source in sources if not source.details.subject]:
        raise RtscanError(
            f"BIDS needs a subject's code, and none is known for {_some(nameless)}: give --subject CODE, "
            "store it with `rtscan details`, or add the column subject to a study's table of groups."
        )
    for code in sorted({source.details.subject for source in sources}):
        if looks_like_a_name(code):
            warn("The subject %r looks like a name, and would be published: give a code instead.", code)
    own = {name for source in sources for name in _published(source.details, anonymous).free}
    if personal := sorted(name for name in own if _PERSONAL.search(folded(name))):
        warn(
            "The free field %s could say who a subject is: if so, clear it or give --anonymous.",
            _some(personal),
        )
    unknown = [source.name for source in sources if not source.details.needle]
    if unknown and "EMGReference" not in fields:
        warn(
            "The needle's type is not known for %s, so the reference is given as n/a: "
            "state it with --detail needle=concentric or monopolar.",
            _some(unknown),
        )


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    named = ", ".join(names[:_MOST_NAMED])
    return f"{named} and {more} more" if more > 0 else named


def _published(details: Details, anonymous: bool) -> Details:
    if anonymous:
        return msgspec.structs.replace(details, recorded="", operator="", free={})
    details = published(details)
    free = {name: str(_OLDEST) if _is_great_age(name, text) else text for name, text in details.free.items()}
    return msgspec.structs.replace(details, free=free)


def _is_great_age(name: str, text: str) -> bool:
    number = re.search(r"\d+", text)
    return bool(_AGE.search(folded(name)) and number and int(number[0]) > _OLDEST)


def _age(details: Details) -> float | None:
    years = re.fullmatch(r"([0-9]{1,3}(?:\.[0-9]+)?) ?(?:y|yrs?|years?)?", folded(free_field(details, "age")))
    return min(float(years[1]), _OLDEST) if years else None


def _participants(
    sources: Sequence[Source], names: Sequence[Name], anonymous: bool
) -> dict[str, dict[str, object]]:
    """By label. A column is filled only where all of a subject's recordings that state it agree."""
    by_label = defaultdict(list)
    for source, name in zip(sources, names, strict=True):
        by_label[name.subject].append(source)
    rows = {}
    for label, own in sorted(by_label.items()):
        columns: dict[str, set[Any]] = {"group": {source.group for source in own}}
        if not anonymous:
            columns["age"] = {_age(source.details) for source in own} - {None}
            columns["sex"] = {sex_of(source.details) for source in own} - {None}
        agreed = {
            column: value for column, values in columns.items() if len(values) == 1 if (value := values.pop())
        }
        rows[label] = {"participant_id": f"sub-{label}", CODE: own[0].details.subject, **agreed}
    return rows


def _write_tables(
    root: Path, participants: list[dict[str, object]], scans: Mapping[PurePosixPath, list[dict[str, object]]]
) -> None:
    write_rows(root / layout.PARTICIPANTS, participants)
    used = {
        name: text for name, text in descriptions.PARTICIPANTS.items() if any(name in r for r in participants)
    }
    write_object(root / "participants.json", used)
    for home, rows in scans.items():
        table = root / home / f"{'_'.join(home.parts)}_scans.tsv"
        write_rows(table, rows)
        if any("group" in row for row in rows):
            write_object(table.with_suffix(".json"), {"group": descriptions.GROUP})
    write_object(root / "events.json", descriptions.EVENTS)


def _write_descriptions(
    root: Path, fields: Mapping[str, Any], subjects: int, recordings: int, simulated: int
) -> None:
    description = descriptions.dataset_description("Needle EMG", "raw") | {**fields}
    has_units = (root / layout.UNITS_FOLDER).is_dir()
    write_text(
        root / "README.md",
        descriptions.readme(description["Name"], subjects, recordings, simulated, has_units),
    )
    write_object(root / layout.DESCRIPTION, description)
    if has_units:
        derived.describe(root, description)


@contextlib.contextmanager
def _whole_folder(folder: Path) -> Iterator[Path]:
    """Gives a hidden folder to write in, whose content takes its place only once it is complete."""
    with scratch_folder(folder if folder.is_dir() else folder.absolute().parent, folder) as hidden:
        yield hidden
        if hidden.parent != folder:
            check_folder(folder)
            hidden.rename(folder)
            return
        if [*folder.iterdir()] != [hidden]:
            check_folder(folder)
        for entry in sorted(hidden.iterdir(), key=lambda entry: entry.name == layout.DESCRIPTION):
            entry.rename(folder / entry.name)
