"""Reading a session, be it finished, crashed or still being written."""

import contextlib
import itertools
import math
import sqlite3
from dataclasses import replace
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import msgspec
import numpy as np

from rtscan.arrays import Floats
from rtscan.by_site import at_sites, in_site_order
from rtscan.details import Details, decode
from rtscan.errors import RtscanError
from rtscan.files.session.records import Channel, Event, Gap, Stream, Take
from rtscan.files.session.schema import open_existing, unreadable
from rtscan.files.survey import SURVEY_NAMES, with_survey
from rtscan.model import Result, Scan, Trace, Unit
from rtscan.settings import AnalysisSettings
from rtscan.sites import ONE_CONTACT, Sites, checked_contacts, sites_at

MAX_SAMPLES = 2**31
"""In one read: 30 hours at 20 kHz."""


class Session:
    """A session as it stood when it was opened. Use it in a `with`, and briefly if it is being written.

    Args:
        path: A `.rtscan` file.
    """

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self._db = open_existing(self.path)
        self._db.execute("PRAGMA query_only = ON")
        self._db.execute("BEGIN")

    def __repr__(self) -> str:
        return f"<Session {self.path.name}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        self._db.close()
        if isinstance(error, sqlite3.Error):
            raise unreadable(self.path, error) from error

    def meta(self) -> dict[str, str]:
        """The `meta` table: the software, the settings, the outcome and so on, as text."""
        return dict(self._db.execute("SELECT key, value FROM meta"))

    def is_simulated(self) -> bool:
        """Whether the signal is the simulator's. A session that lacks the mark may still tell by its rig."""
        meta = self.meta()
        with contextlib.suppress(msgspec.DecodeError, LookupError, TypeError):
            if msgspec.json.decode(meta["rig"])["amplifier"]["kind"] == "simulator":
                return True
        return meta.get("signal") == "simulated"

    def settings(self) -> AnalysisSettings:
        """Those that it was analysed with."""
        try:
            return msgspec.json.decode(self.meta().get("analysis", "{}"), type=AnalysisSettings)
        except msgspec.DecodeError as error:
            raise RtscanError(
                f"{self.path} holds settings that this rtscan does not know ({error}); upgrade rtscan."
            ) from error

    def details(self) -> Details:
        """What was scanned. A live scan that stored none still tells when it was recorded."""
        meta = self.meta()
        if "details" not in meta:
            return Details(recorded=meta.get("created", "") if "rig" in meta else "")
        try:
            return decode(meta["details"])
        except RtscanError as error:
            raise unreadable(self.path, "the details of what was scanned are damaged") from error

    def stream(self, stream: int = 0) -> Stream:
        """The rate and channels of one stream.

        Args:
            stream: The stream's number; 0 has the needle.
        """
        row = self._one("SELECT name, fs, offset_s, needle FROM streams WHERE id = ?", stream)
        if row is None:
            raise unreadable(self.path, f"it has no stream {stream}")
        channels = self._db.execute(
            "SELECT name, unit FROM channels WHERE stream = ? ORDER BY channel", (stream,)
        )
        name, fs, offset_s, needle = row
        contact_mm = ONE_CONTACT if stream else self._contact_mm()
        return Stream(fs, tuple(itertools.starmap(Channel, channels)), needle, name, offset_s, contact_mm)

    def _contact_mm(self) -> tuple[float, ...]:
        row = self._one("SELECT value FROM meta WHERE key = 'contact_mm'")
        try:
            return checked_contacts(msgspec.json.decode(row[0], type=list[float])) if row else ONE_CONTACT
        except (msgspec.DecodeError, RtscanError) as error:
            raise unreadable(self.path, "the distances of its contacts are damaged") from error

    def length(self, stream: int = 0) -> int:
        """One past the last sample stored.

        Args:
            stream: The stream's number; 0 has the needle.
        """
        return self._one("SELECT max(stop) FROM samples WHERE stream = ? AND channel = 0", stream)[0] or 0

    def samples(
        self, channel: int | None = None, start: int = 0, stop: int | None = None, stream: int = 0
    ) -> Floats:
        """A stretch of one channel, in the channel's unit. Samples that were not stored are NaN.

        Args:
            channel: Its index in the stream; by default the needle's.
            start: The first sample.
            stop: One past the last; by default the stream's end.
            stream: The stream's number; 0 has the needle.
        """
        channel = self.stream(stream).needle if channel is None else channel
        stop = self.length(stream) if stop is None else stop
        if not 0 <= stop - start <= MAX_SAMPLES:
            raise RtscanError(f"{self.path} spans more than {MAX_SAMPLES} samples; read it in parts.")
        rows = self._db.execute(
            "SELECT start, stop, dtype, data FROM samples WHERE stream = ? AND channel = ? AND stop > ? "
            "ORDER BY stop",
            (stream, channel, start),
        )
        signal: Floats = np.full(stop - start, np.nan, np.float32)
        for first, last, dtype, data in rows:
            if first >= stop:
                break
            chunk = self._array(data, dtype, last - first)
            signal = signal.astype(np.promote_types(signal.dtype, chunk.dtype), copy=False)
            low, high = max(first, start), min(last, stop)
            signal[low - start : high - start] = chunk[low - first : high - first]
        rows.close()
        return signal

    def needle_samples(self, start: int = 0, stop: int | None = None) -> Floats:
        """A stretch of the needle's signal as an analysis takes it: contacts × samples, if it has several.

        Args:
            start: The first sample.
            stop: One past the last; by default the stream's end.
        """
        stream = self.stream()
        rows = [
            self.samples((stream.needle or 0) + row, start, stop) for row in range(len(stream.contact_mm))
        ]
        return np.array(rows) if len(rows) > 1 else rows[0]

    def gaps(self, stream: int = 0) -> list[Gap]:
        """Where samples were lost, in order.

        Args:
            stream: The stream's number; 0 has the needle.
        """
        rows = self._db.execute(
            "SELECT start, stop, exact, reason FROM gaps WHERE stream = ? ORDER BY start", (stream,)
        )
        return [Gap(start, stop, bool(exact), reason) for start, stop, exact, reason in rows]

    def takes(self) -> list[Take]:
        """Every attempt at a window, the spoiled ones too."""
        rows = self._db.execute("SELECT position, depth_mm, start, stop, spoiled FROM windows ORDER BY id")
        return list(itertools.starmap(Take, rows))

    def events(self) -> list[Event]:
        """States, moves, alarms and notes, oldest first."""
        rows = self._db.execute("SELECT kind, text, sample, time, depth_mm FROM events ORDER BY id")
        return list(itertools.starmap(Event, rows))

    def edits(self) -> list[str]:
        """The user's edits as JSON texts, oldest first."""
        return [edit for (edit,) in self._db.execute("SELECT edit FROM edits ORDER BY id")]

    def scan(self) -> Scan:
        """The needle's signal and the windows that were not spoiled, as the analysis takes them."""
        good = [take for take in self.takes() if take.spoiled is None]
        return Scan(
            emg=self.needle_samples(stop=max([self.length(), *(take.stop for take in good)])),
            fs=self.stream().fs,
            starts=np.array([take.start for take in good], np.int64),
            stops=np.array([take.stop for take in good], np.int64),
            depth_mm=np.array([take.depth_mm for take in good], np.float64),
            amplitude_unit=self.stream().amplitude_unit,
            details=self.details(),
            contact_mm=self.stream().contact_mm,
        )

    def _sites(self) -> Sites:
        """Those analysed. They are stored in the order visited, contact by contact."""
        depths = self._db.execute("SELECT depth_mm FROM positions ORDER BY position").fetchall()
        if len(depths) % (contacts := len(self._contact_mm())):
            raise unreadable(self.path, "its positions do not fit its contacts")
        return sites_at(np.array(depths, np.float64).reshape(-1, contacts))

    def result(self) -> Result:
        """The final result, or else what was on show when the session ended."""
        fs = self.stream().fs
        positions = self._db.execute("SELECT depth_mm, flags FROM positions ORDER BY position").fetchall()
        rows = self._db.execute("SELECT id, confidence FROM units ORDER BY rank, id").fetchall()
        units = tuple(
            Unit(unit, traces, math.nan if confidence is None else confidence)
            for unit, confidence in rows
            if (traces := self._traces(unit))
        )
        meta = self.meta()
        stored = meta.get("trace_samples")
        result = Result(
            fs=fs,
            depth_mm=np.array([depth for depth, _ in positions], np.float64),
            flags=np.array([flags for _, flags in positions], np.int64),
            units=units,
            trace_samples=int(stored) if stored else round(self.settings().trace_ms * fs / 1000),
            amplitude_unit=self.stream().amplitude_unit,
            details=self.details(),
        )
        if (sites := self._sites()).contact.any():
            flags = result.flags[np.argsort(sites.table.ravel())]
            units = tuple(in_site_order(unit, sites) for unit in units)
            result = at_sites(replace(result, depth_mm=sites.depth_mm, flags=flags, units=units), sites)
        try:
            survey = {name: msgspec.json.decode(meta[name]) for name in SURVEY_NAMES if name in meta}
            return with_survey(result, survey)
        except (msgspec.DecodeError, TypeError, ValueError, OverflowError) as error:
            raise unreadable(
                self.path, "its slips, rests, counts of spikes or other sources are damaged"
            ) from error

    def _traces(self, unit: int) -> tuple[Trace, ...]:
        rows = self._db.execute(
            "SELECT position, waveform, firings, core, doubtful FROM traces WHERE unit = ? ORDER BY position",
            (unit,),
        )
        return tuple(
            Trace(
                unit, position, self._array(wave, "<f4"), self._array(times, "<f8"), bool(core), bool(doubt)
            )
            for position, wave, times, core, doubt in rows
        )

    def _array(self, data: object, dtype: str, count: int | None = None) -> Floats:
        size = {"<f4": 4, "<f8": 8}.get(dtype)
        if not (size and isinstance(data, bytes) and len(data) % size == 0):
            raise unreadable(self.path, "an array in it is damaged")
        if count is not None and len(data) != count * size:
            raise unreadable(self.path, "a block of samples has the wrong length")
        return np.frombuffer(data, dtype).copy()

    def _one(self, query: str, *parameters: object) -> Any:
        return self._db.execute(query, parameters).fetchone()


def read_scan(path: Path | str) -> Scan:
    """A session's needle signal, and the windows that were not spoiled.

    Args:
        path: The session.
    """
    with Session(path) as session:
        return session.scan()


def read_automatic_result(path: Path | str) -> Result:
    """As the analysis stored it. `rtscan.read_result` adds the review's edits and the long averages.

    Args:
        path: The session.
    """
    with Session(path) as session:
        return session.result()


def read_settings(path: Path | str) -> AnalysisSettings:
    """The settings that a session was analysed with.

    Args:
        path: The session.
    """
    with Session(path) as session:
        return session.settings()
