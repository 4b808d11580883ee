"""What a study has finished so far, in an SQLite file that outlives any interruption."""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from rtscan.errors import RtscanError

_APPLICATION_ID = int.from_bytes(b"rtst")
_REMEDIES = {
    sqlite3.SQLITE_BUSY: "Another study is using {path}: wait for it, or choose another name for the table.",
    sqlite3.SQLITE_NOTADB: "{path} is not a study's journal, so it is kept: give the table a new name.",
    sqlite3.SQLITE_CORRUPT: "{path} is damaged: delete it, and the study starts afresh.",
}


class Journal:
    """Each job's outcome, under a key that changes with whatever could change that outcome."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def forget_other_code(self, digest: str) -> None:
        """Erases the outcomes of other code, which no key finds, and which may hold what is now withheld."""
        mark = zlib.crc32(digest.encode()) // 2  # SQLite has 31 bits for it
        if self._database.execute("PRAGMA user_version").fetchone()[0] != mark:
            self._database.executescript(f"DELETE FROM jobs; VACUUM; PRAGMA user_version = {mark}")

    def get(self, key: str) -> bytes | None:
        row = self._database.execute("SELECT outcome FROM jobs WHERE key = ?", (key,)).fetchone()
        return bytes(row[0]) if row else None

    def put(self, key: str, outcome: bytes) -> None:
        self._database.execute("INSERT OR REPLACE INTO jobs VALUES (?, ?)", (key, outcome))


@contextmanager
def open_journal(path: Path) -> Iterator[Journal]:
    """It stays locked against other runs until this one ends or is killed."""
    try:
        with closing(sqlite3.connect(path, timeout=1, isolation_level=None)) as database:
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            database.execute("BEGIN EXCLUSIVE")
            if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                database.execute("CREATE TABLE jobs (key TEXT PRIMARY KEY, outcome BLOB NOT NULL)")
            elif database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
                raise RtscanError(_REMEDIES[sqlite3.SQLITE_NOTADB].format(path=path))
            database.execute("COMMIT")
            yield Journal(database)
    except sqlite3.Error as error:
        other = "Cannot write {path} ({error}): mend that, and run again to resume."
        remedy = _REMEDIES.get(error.sqlite_errorcode & 0xFF, other)
        raise RtscanError(remedy.format(path=path, error=error)) from None
