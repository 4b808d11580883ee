"""Correcting what a session says was scanned."""

import contextlib
import sqlite3
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rtscan.details import Details, restated
from rtscan.errors import RtscanError
from rtscan.files.session.reader import Session
from rtscan.files.session.writer import SessionWriter


def correct_details(path: Path | str, changes: Mapping[str, Any]) -> Details:
    """Correct what a session says was scanned. No sample or unit changes.

    Args:
        path: The session.
        changes: New values by the names of `Details`. `free.NAME` and `thresholds.NAME` set one entry, and
            empty text clears a value.

    Returns:
        All of the session's details.
    """
    try:
        # The lock is taken before the reading, so that two corrections at once both count.
        with contextlib.closing(SessionWriter(Path(path))) as writer, writer.transaction():
            with Session(path) as session:
                details = restated(session.details(), changes)
            writer.set_details(details)
    except sqlite3.Error as error:
        raise RtscanError(
            f"The details cannot be stored in {path} ({error}): check that it may be written, "
            "and that no other program holds it."
        ) from None
    return details
