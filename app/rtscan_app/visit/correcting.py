"""What `rtscan details` does to a visit, when it corrects every one of its sessions."""

import contextlib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from msgspec.structs import replace

from rtscan.details import UNSTATED, changed
from rtscan_app.visit.folder import Folder
from rtscan_app.visit.lock import locked
from rtscan_app.visit.record import is_visit, numbered_sessions, read_record, write_record


def whole_visits(named: Collection[Path]) -> list[Path]:
    """Those that are named by their folder, or by all of their sessions."""
    paths = {path.resolve() for path in named}
    return [
        folder
        for folder in sorted(paths | {path.parent for path in paths})
        if is_visit(folder)
        and (folder in paths or paths.issuperset(path for _, path in numbered_sessions(folder)))
    ]


@contextlib.contextmanager
def correcting_subject(visits: Collection[Path], changes: Mapping[str, str]) -> Iterator[None]:
    """Once the `with` has corrected the named sessions, the rest of each visit follows."""
    subject = changed(UNSTATED, changes).subject
    with contextlib.ExitStack() as stack:
        for folder in visits:
            stack.enter_context(locked(folder, "correct its subject in its console, or end it first"))
        records = {folder: read_record(folder) for folder in visits}
        yield
        for folder, record in records.items():
            write_record(folder, replace(record, subject=subject))
            Folder(folder).correct_subject(subject)
