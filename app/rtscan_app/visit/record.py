"""The visit's own file. The sessions are complete without it."""

import contextlib
import datetime
import os
from collections.abc import Iterable
from pathlib import Path

import msgspec
from msgspec.structs import replace

from rtscan.details import UNSTATED, Details
from rtscan.errors import RtscanError
from rtscan.files.guards import warn
from rtscan.files.session import Session

RECORD = ".visit.json"
UNSCANNED = ".unscanned"
_VERSION = 1


class Note(msgspec.Struct, frozen=True, order=True):
    time: str
    """Local, in ISO 8601."""
    text: str


class VisitRecord(msgspec.Struct, frozen=True, kw_only=True):
    version: int = 0
    """A file without one holds only the protocol and the stage's starting point."""
    subject: str = ""
    notes: tuple[Note, ...] = ()
    """Those that belong to no corridor."""
    corridors: dict[str, Details] = {}
    """By session: its muscle, side and number, which stay taken even if it can no longer be read."""
    draft: dict[str, str] = {}
    """What has been said of the next corridor. The rest it takes from the one before."""
    protocol: str = ""
    rig_details: Details = UNSTATED
    """What the rig file said last time, so that only a change in it overrides the form."""
    stepper: str = ""
    """The settings that `start_count_mm` holds for."""
    start_count_mm: float | None = None


class _Version(msgspec.Struct):
    version: int = 0


def is_visit(folder: Path) -> bool:
    return (folder / RECORD).is_file()


def numbered_sessions(folder: Path) -> list[tuple[int, Path]]:
    """Oldest first."""
    numbers = ((path.stem.removeprefix("scan-"), path) for path in folder.glob("scan-*.rtscan"))
    return sorted((int(number), path) for number, path in numbers if number.isdecimal())


def unscanned_sessions(folder: Path) -> list[Path]:
    return sorted((folder / UNSCANNED).glob("scan-*.rtscan"))


def read_record(folder: Path) -> VisitRecord:
    """What a missing, damaged or earlier file does not say is gathered from the sessions. Writes nothing."""
    path, record = folder / RECORD, VisitRecord()
    try:
        content = path.read_bytes()
        if msgspec.json.decode(content, type=_Version).version > _VERSION:
            raise RtscanError(f"{path} was written by a later rtscan; upgrade rtscan.")
        record = msgspec.json.decode(content, type=VisitRecord)
    except FileNotFoundError:
        pass
    except OSError as error:
        raise RtscanError(f"Cannot read {path} ({error.strerror}); check that it may be read.") from None
    except (msgspec.DecodeError, UnicodeError):
        warn("%s is damaged, so the visit's subject and notes are taken from its sessions.", path)
    return record if record.version else _gathered(folder, record)


def write_record(folder: Path, record: VisitRecord) -> None:
    """Whole or not at all, and on the disk when this returns."""
    partial = folder / f"{RECORD}.part"
    try:
        with partial.open("wb") as file:
            file.write(msgspec.json.format(msgspec.json.encode(record)))
            file.flush()
            os.fsync(file.fileno())
        partial.replace(folder / RECORD)
    except OSError as error:
        raise RtscanError(
            f"Cannot write {folder / RECORD} ({error.strerror}); check that its disk has room "
            "and that it may be written."
        ) from None


def with_notes_of(sessions: Iterable[Path], record: VisitRecord) -> VisitRecord:
    notes = set(record.notes)
    for path in sessions:
        with contextlib.suppress(RtscanError), Session(path) as session:
            zone = datetime.datetime.fromisoformat(session.meta()["created"]).tzinfo
            notes.update(
                Note(datetime.datetime.fromtimestamp(event.time, zone).isoformat(), event.text)
                for event in session.events()
                if event.kind == "note"
            )
    return replace(record, notes=tuple(sorted(notes)))


def _gathered(folder: Path, record: VisitRecord) -> VisitRecord:
    unscanned, subject = unscanned_sessions(folder), ""
    for path in [path for _, path in numbered_sessions(folder)] or unscanned:
        with contextlib.suppress(RtscanError), Session(path) as session:
            subject = session.details().subject or subject
    return with_notes_of(unscanned, replace(record, version=_VERSION, subject=subject))
