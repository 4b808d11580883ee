"""Format version 1 of the session file, and how a file is opened."""

import sqlite3
from pathlib import Path

from rtscan.errors import RtscanError

VERSION = 1
APPLICATION_ID = int.from_bytes(b"RTSC")
BUSY_TIMEOUT_S = 5.0

TABLES = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE streams (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL, fs REAL NOT NULL, offset_s REAL NOT NULL, needle INTEGER
);
CREATE TABLE channels (
    stream INTEGER NOT NULL, channel INTEGER NOT NULL, name TEXT NOT NULL, unit TEXT NOT NULL,
    PRIMARY KEY (stream, channel)
);
CREATE TABLE samples (
    stream INTEGER NOT NULL, channel INTEGER NOT NULL, start INTEGER NOT NULL, stop INTEGER NOT NULL,
    dtype TEXT NOT NULL, data BLOB NOT NULL, UNIQUE (stream, channel, stop)
);
CREATE TABLE gaps (
    stream INTEGER NOT NULL, start INTEGER NOT NULL, stop INTEGER NOT NULL, exact INTEGER NOT NULL,
    reason TEXT NOT NULL
);
CREATE TABLE windows (
    id INTEGER PRIMARY KEY, position INTEGER NOT NULL, depth_mm REAL NOT NULL,
    start INTEGER NOT NULL, stop INTEGER NOT NULL, spoiled TEXT
);
CREATE UNIQUE INDEX one_good_window ON windows (position) WHERE spoiled IS NULL;
CREATE TABLE events (
    id INTEGER PRIMARY KEY, kind TEXT NOT NULL, text TEXT NOT NULL, sample INTEGER NOT NULL,
    time REAL NOT NULL, depth_mm REAL
);
CREATE TABLE positions (position INTEGER PRIMARY KEY, depth_mm REAL NOT NULL, flags INTEGER NOT NULL);
CREATE TABLE units (id INTEGER PRIMARY KEY, rank INTEGER NOT NULL, confidence REAL);
CREATE TABLE traces (
    unit INTEGER NOT NULL, position INTEGER NOT NULL, core INTEGER NOT NULL, doubtful INTEGER NOT NULL,
    waveform BLOB NOT NULL, firings BLOB NOT NULL, UNIQUE (unit, position)
);
CREATE TABLE edits (id INTEGER PRIMARY KEY, time REAL NOT NULL, edit TEXT NOT NULL);
CREATE TRIGGER samples_are_not_changed BEFORE UPDATE ON samples
    BEGIN SELECT RAISE(ABORT, 'raw samples are never changed'); END;
CREATE TRIGGER samples_are_not_deleted BEFORE DELETE ON samples
    BEGIN SELECT RAISE(ABORT, 'raw samples are never changed'); END;
"""


def connect(path: Path, options: str = "mode=rw") -> sqlite3.Connection:
    """Transactions are explicit. A connection may move between threads, but serves one at a time."""
    uri = path.absolute().as_uri()
    if not uri.startswith("file:///"):
        uri = uri.replace("file://", "file:////", 1)  # SQLite wants a Windows share in the path
    return sqlite3.connect(
        f"{uri}?{options}", BUSY_TIMEOUT_S, uri=True, isolation_level=None, check_same_thread=False
    )


def open_existing(path: Path) -> sqlite3.Connection:
    """Open for writing where that is allowed, so that closing folds in the log that a crash left."""
    if not path.is_file():
        raise RtscanError(f"There is no session file {path}; check the name.")
    try:
        try:
            return _checked(connect(path), path)
        except sqlite3.OperationalError:
            if Path(f"{path}-wal").exists():
                raise
            return _checked(connect(path, "immutable=1"), path)  # in a folder that cannot be written
    except sqlite3.Error as error:
        raise unreadable(path, error) from error


def unreadable(path: Path, cause: object) -> RtscanError:
    return RtscanError(
        f"{path} cannot be read as an rtscan session ({cause}); check that it is a whole copy."
    )


def _checked(db: sqlite3.Connection, path: Path) -> sqlite3.Connection:
    try:
        db.execute("PRAGMA trusted_schema = OFF")
        if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise RtscanError(f"{path} is not an rtscan session; give a file that rtscan wrote.")
        version = db.execute("PRAGMA user_version").fetchone()[0]
        if version > VERSION:
            raise RtscanError(
                f"{path} has session format {version} and this rtscan reads up to {VERSION}; upgrade rtscan."
            )
    except BaseException:
        db.close()
        raise
    return db
