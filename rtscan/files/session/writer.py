"""Writing a session: bit by bit during a scan, or all at once after an offline analysis."""

import contextlib
import datetime
import json
import sqlite3
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Self

import msgspec
import numpy as np

from rtscan._version import __version__
from rtscan.arrays import Floats
from rtscan.details import UNSTATED, Details, encode
from rtscan.errors import RtscanError
from rtscan.files.session.records import Channel, Event, Gap, Stream, Take
from rtscan.files.session.schema import BUSY_TIMEOUT_S, TABLES, connect, open_existing
from rtscan.files.survey import SURVEY_NAMES, survey_arrays
from rtscan.model import Result, Scan, Trace, Update, sites_in
from rtscan.settings import AnalysisSettings
from rtscan.sites import ONE_CONTACT, contact_depths, contact_names

ROW_SAMPLES = 2**16
"""Rows are kept short so that one window can be read without its neighbours."""
_ROOM_BYTES = 4 * 2**20


def refuse_existing(path: Path) -> None:
    """Raise `RtscanError` if the name is taken. A recording cannot be made again, so none is overwritten.

    Args:
        path: Where a session is to go.
    """
    if path.exists():
        raise RtscanError(f"{path} already exists and a session is never overwritten; choose another name.")


class SessionWriter:
    """Adds to a session. Every `add_*` and `set_*` belongs inside `transaction()`.

    Args:
        path: A session that exists; `create` makes one.
    """

    def __init__(self, path: Path) -> None:
        self._db, self._folder = open_existing(path), path.absolute().parent
        # From the first write on, since SQLite moves rows about and would leave copies of a name behind.
        self._db.execute("PRAGMA secure_delete = ON")
        self._log_has_old_details = False

    @classmethod
    def create(cls, path: Path, stream: Stream, settings: AnalysisSettings, **meta: str) -> Self:
        """Begin a new session.

        Args:
            path: A file that does not exist yet.
            stream: The needle's, which becomes stream 0 and the session's clock.
            settings: The analysis settings.
            meta: Further entries of the `meta` table.
        """
        try:
            path.open("xb").close()
        except OSError as error:
            refuse_existing(path)
            raise _unwritable(path, error.strerror) from error
        with _removed_on_failure(path):
            with contextlib.closing(connect(path)) as db:
                db.executescript(f"BEGIN; {TABLES} COMMIT;")
            writer = cls(path)
            try:
                with writer.transaction():
                    writer.add_stream(0, stream)
                    writer.set_meta(
                        software=f"rtscan {__version__}",
                        created=datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
                        analysis=msgspec.json.encode(settings).decode(),
                        result="provisional",
                        **meta,
                    )
                    if len(stream.contact_mm) > 1:
                        writer.set_meta(contact_mm=json.dumps(stream.contact_mm))
            except BaseException:
                writer.close()
                raise
        return writer

    def share(self) -> None:
        """Let others read while this writes, or raise `RtscanError` if the disk does not allow that."""
        try:
            [(mode,)] = self._db.execute("PRAGMA journal_mode = WAL").fetchall()  # a refusal is no error
            self._db.execute("SELECT count(*) FROM meta").fetchall()  # the log is first opened here
        except sqlite3.OperationalError as error:
            mode = str(error)
        if mode != "wal":
            raise RtscanError(
                f"A session in {self._folder} cannot be read while it is written (SQLite answers {mode!r} "
                "when asked for WAL mode); record on this computer's own disk, and copy it afterwards."
            )
        self._db.execute("PRAGMA synchronous = NORMAL")
        self._keep_room()

    def _keep_room(self) -> None:
        """Stretching the log keeps room in it, so that a full disk can still be told why the scan paused."""
        with contextlib.suppress(sqlite3.OperationalError):
            self._db.execute("BEGIN IMMEDIATE")
            self._db.execute("INSERT INTO meta VALUES ('_room', zeroblob(?))", (_ROOM_BYTES,))
        self._db.rollback()

    def sync(self) -> None:
        """Put what was committed on the disk and in the main file, so that neither a power cut nor a copy
        made without the log loses it."""
        self._db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
        if self._log_has_old_details:
            self._empty_log()

    def _empty_log(self) -> None:
        """A recorder must not wait for a reader, so while there is one this is left to the next `sync`."""
        self._db.execute("PRAGMA busy_timeout = 0")
        try:
            [(busy, _, _)] = self._db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
        finally:
            self._db.execute(f"PRAGMA busy_timeout = {round(1000 * BUSY_TIMEOUT_S)}")
        if not busy:
            self._log_has_old_details = False
            self._keep_room()

    def close(self) -> None:
        """Leave one plain file. If a reader is still at it, the log goes when that reader closes."""
        with contextlib.suppress(sqlite3.Error):
            self._db.execute("PRAGMA journal_mode = DELETE").fetchall()
        self._db.close()

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        """Commit all that is added within the `with`, or none of it."""
        self._db.execute("BEGIN IMMEDIATE")
        with self._db:
            yield

    def set_meta(self, **values: str) -> None:
        """Add or replace entries of the `meta` table.

        Args:
            values: Text, by key.
        """
        rows = [(key, _storable(value)) for key, value in values.items()]
        self._db.executemany("INSERT OR REPLACE INTO meta VALUES (?, ?)", rows)

    def set_details(self, details: Details) -> None:
        """Replace the details, and erase the old ones from the file.

        Args:
            details: What was scanned, and how it is to be measured.
        """
        self.set_meta(details=encode(details))
        self._log_has_old_details = True

    def add_stream(self, number: int, stream: Stream) -> None:
        """Declare channels that have another rate or start than the needle's.

        Args:
            number: By which its samples and gaps name it.
            stream: Its rate and channels.
        """
        self._insert("streams", number, _storable(stream.name), stream.fs, stream.offset_s, stream.needle)
        for index, channel in enumerate(stream.channels):
            self._insert("channels", number, index, _storable(channel.name), _storable(channel.unit))

    def add_samples(self, start: int, samples: Floats, stream: int = 0) -> None:
        """Store a block of every channel of a stream.

        Args:
            start: The block's first sample, on the stream's counter.
            samples: Samples × channels, each in its channel's unit.
            stream: The stream's number; 0 has the needle.
        """
        dtype = "<f4" if samples.dtype == np.float32 else "<f8"
        for offset in range(0, len(samples), ROW_SAMPLES):
            first = start + offset
            for channel, column in enumerate(samples[offset : offset + ROW_SAMPLES].T):
                data = column.astype(dtype).tobytes()
                self._insert("samples", stream, channel, first, first + len(column), dtype, data)

    def add_gap(self, gap: Gap, stream: int = 0) -> None:
        """Note that samples were lost.

        Args:
            gap: Which, and why.
            stream: The stream's number; 0 has the needle.
        """
        self._insert("gaps", stream, gap.start, gap.stop, gap.exact, _storable(gap.reason))

    def add_take(self, take: Take) -> None:
        """Note an attempt at a window.

        Args:
            take: Good or spoiled.
        """
        self._insert("windows", None, take.position, take.depth_mm, take.start, take.stop, take.spoiled)

    def add_event(self, event: Event) -> None:
        """Add to the log.

        Args:
            event: A state, move, alarm or note.
        """
        self._insert(
            "events", None, event.kind, _storable(event.text), event.sample, event.time, event.depth_mm
        )

    def add_edit(self, edit: str) -> None:
        """Add to the review's log. The automatic result stays as it is.

        Args:
            edit: As JSON.
        """
        self._insert("edits", None, time.time(), edit)

    def add_update(self, update: Update) -> None:
        """Keep the stored units as they are on show, so that a crash loses none.

        Args:
            update: The outcome of the newest window.
        """
        findings = update.findings
        stored = self._db.execute("SELECT value FROM meta WHERE key = 'contact_mm'").fetchone()
        depths = contact_depths(
            np.array([update.depth_mm]), json.loads(stored[0]) if stored else ONE_CONTACT
        )[0]
        for contact, flags in enumerate(update.contact_flags or (update.flags,)):
            self._insert("positions", update.position * len(depths) + contact, depths[contact], int(flags))
        for unit in findings.withdrawn:
            self._db.execute("DELETE FROM traces WHERE unit = ?", (int(unit),))
            self._db.execute("DELETE FROM units WHERE id = ?", (int(unit),))
        for unit in {int(trace.unit) for trace in findings.traces}:
            self._db.execute("INSERT OR IGNORE INTO units VALUES (?, ?, NULL)", (unit, unit))
        self._add_traces(findings.traces)
        for unit, confidence in findings.confidence:
            self._db.execute("UPDATE units SET confidence = ? WHERE id = ?", (float(confidence), int(unit)))
        if findings.traces:
            self.set_meta(trace_samples=str(len(findings.traces[0].waveform)))

    def set_result(self, result: Result) -> None:
        """Replace the units on show with the final ones.

        Args:
            result: The units found in a scan.
        """
        for table in ("positions", "units", "traces"):
            self._db.execute(f"DELETE FROM {table}")
        stored = np.argsort(sites_in(result).table.ravel()).tolist()  # as a running scan numbers its sites
        for position, depth, flags in zip(stored, result.depth_mm, result.flags, strict=True):
            self._insert("positions", position, depth, flags)
        for rank, unit in enumerate(result.units):
            self._insert("units", unit.id, rank, unit.confidence)
            traces = (replace(t, position=stored[t.position]) for t in unit.traces)
            self._add_traces(traces if result.site_contact else unit.traces, unit.id)
        self._db.executemany("DELETE FROM meta WHERE key = ?", [(name,) for name in SURVEY_NAMES])
        survey = {name: json.dumps(values.tolist()) for name, values in survey_arrays(result).items()}
        self.set_meta(trace_samples=str(result.trace_samples), result="final", **survey)

    def _add_traces(self, traces: Iterable[Trace], unit: int | None = None) -> None:
        self._db.executemany(
            "INSERT OR REPLACE INTO traces VALUES (?, ?, ?, ?, ?, ?)",
            (
                (
                    int(trace.unit if unit is None else unit),
                    int(trace.position),
                    bool(trace.core),
                    bool(trace.doubtful),
                    np.asarray(trace.waveform, "<f4").tobytes(),
                    np.asarray(trace.firings, "<f8").tobytes(),
                )
                for trace in traces
            ),
        )

    def _insert(self, table: str, *values: object) -> None:
        # sqlite3 would store a numpy integer as a blob.
        plain = [value.item() if isinstance(value, np.generic) else value for value in values]
        self._db.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(plain))})", plain)


def write_session(
    path: Path | str,
    scan: Scan,
    settings: AnalysisSettings,
    result: Result,
    unit: str | None = None,
    source: str = "",
) -> None:
    """Store a scan with its result as a new session.

    Args:
        path: A `.rtscan` file that does not exist yet.
        scan: The needle's signal and its windows.
        settings: Those that the result was made with.
        result: The units found in a scan.
        unit: That of the samples; by default the scan's.
        source: Names where the signal came from.
    """
    path = Path(path)
    channels = tuple(Channel(name, unit or scan.amplitude_unit) for name in contact_names(scan.contact_mm))
    stream, rows = Stream(scan.fs, channels, contact_mm=scan.contact_mm), np.atleast_2d(scan.emg)
    writer = SessionWriter.create(path, stream, settings, source=source)
    with _removed_on_failure(path), contextlib.closing(writer), writer.transaction():
        writer.add_samples(0, rows.T)
        edges = np.flatnonzero(np.diff(np.isnan(rows).all(0), prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            writer.add_gap(Gap(start, stop))
        for window in scan.windows():
            stop = window.start + window.samples.shape[-1]
            writer.add_take(Take(window.position, window.depth_mm, window.start, stop))
        writer.set_result(result)
        writer.set_details(result.details if result.details != UNSTATED else scan.details)
        writer.set_meta(outcome="finished")


def _storable(text: str) -> str:
    """A file name or a terminal can hand over lone surrogates, which UTF-8 cannot hold."""
    return text.encode(errors="replace").decode()


def _unwritable(path: Path, cause: object) -> RtscanError:
    return RtscanError(f"Cannot write {path} ({cause}); choose a folder that exists and has room.")


@contextlib.contextmanager
def _removed_on_failure(path: Path) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        path.unlink(missing_ok=True)
        if isinstance(error, sqlite3.OperationalError):
            raise _unwritable(path, error) from error
        raise
