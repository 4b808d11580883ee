"""Open Ephys: a recording by its `structure.oebin`, or one channel of the older format.

Everything is timed by sample numbers, which every version writes. The time stamps of version 0.6 and later
are −1 in a stream that was not synchronised, so they serve only to line up several streams that were.
Neo times events by those stamps, and trusts the row counts that a crash leaves wrong.
"""

import contextlib
import datetime
import functools
import itertools
import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtscan.errors import RtscanError
from rtscan.files import needle
from rtscan.files.contents import Channel, Contents, Note
from rtscan.files.guards import check_channels, check_samples, warn, warn_truncated
from rtscan.files.options import ReadOptions
from rtscan.files.readers.header import details_of
from rtscan.files.readers.placing import counted, rows_of
from rtscan.files.text import decode, read_text
from rtscan.settings import MIN_FS

_MOST_TEXT_BYTES = 100_000_000
_PACE_STRETCHES = 32
_MESSAGE = re.compile(
    r"^(\d+),? (?!Software time|Start time for|Processor: )(.*)", re.IGNORECASE | re.MULTILINE
)


class _Stream(NamedTuple):
    entry: dict[str, Any]
    fs: float
    numbers: NDArray[Any]
    shift_s: float | None
    """From its own counter to the clock that synchronised streams share."""
    pace: float = 1.0
    """How long one of its own seconds lasts on that clock."""

    def time_s(self, own_s: float) -> float:
        return self.pace * own_s + (self.shift_s or 0)


def read(path: Path, options: ReadOptions) -> Contents:
    return _read_binary(path, options) if path.suffix.lower() == ".oebin" else _read_channel(path)


def _read_binary(path: Path, options: ReadOptions) -> Contents:
    structure = json.loads(read_text(path, _MOST_TEXT_BYTES, "an Open Ephys recording"))
    check_channels(path, sum(len(entry["channels"]) for entry in structure["continuous"]))
    unclosed: list[Path] = []
    streams = _lined_up(
        path, [_stream(path, entry, unclosed) for entry in _kept(path, structure["continuous"])]
    )
    paced = [(own, stream.pace) for stream in streams for own in _channels(path, stream, len(streams) > 1)]
    events = structure.get("events", ()) if streams else ()
    notes = [note for entry in events for note in _notes(path, entry, streams, unclosed)]
    if unclosed:
        warn(
            "%s was not closed properly, as after a crash. All that its files hold is read, "
            "but the last samples and markers may be missing.",
            path,
        )
    # Clocks drift apart, so the needle's stream keeps its stated rate and all else is timed by it.
    fitting = needle.fitting(path, [channel for channel, _ in paced], options)
    second = paced[fitting[0]][1] if fitting else 1.0
    channels = [
        replace(channel, fs=channel.fs * round(second / pace, 10), offset_s=channel.offset_s / second)
        for channel, pace in paced
    ]
    return Contents("Open Ephys", channels, notes=[n._replace(time_s=n.time_s / second) for n in notes])


def _kept(path: Path, entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A lab may delete a large stream that it does not need."""
    files = [_folder(path, "continuous", entry) / "continuous.dat" for entry in entries]
    for file in itertools.filterfalse(Path.is_file, files):
        if not any(map(Path.is_file, files)):
            raise RtscanError(f"{path} lacks {file}: put it back.")
        warn("%s lacks %s, whose channels are left out. Markers that it timed may be misplaced.", path, file)
    return [entry for entry, file in zip(entries, files, strict=True) if file.is_file()]


def _lined_up(path: Path, streams: list[_Stream]) -> list[_Stream]:
    """A stream that was not synchronised is taken to have started counting with the first that was."""
    fast = [stream for stream in streams if stream.fs >= MIN_FS]  # not one that only reports on the board
    if len(fast) > 1 and any(stream.shift_s is None for stream in fast):
        warn(
            "The streams of %s were not synchronised, so they are lined up by their own counters: "
            "markers and channels of one may be early or late on another.",
            path,
        )
    shift_s = next((stream.shift_s for stream in streams if stream.shift_s is not None), 0.0)
    return [stream._replace(shift_s=shift_s) if stream.shift_s is None else stream for stream in streams]


def _folder(path: Path, kind: str, entry: dict[str, Any]) -> Path:
    return path.parent / kind / str(entry["folder_name"]).replace("\\", "/")


def _load(file: Path, unclosed: list[Path]) -> NDArray[Any]:
    """The count of rows in the header is written last, so the file's size goes before it."""
    with file.open("rb") as stream:
        try:
            major, _ = np.lib.format.read_magic(stream)
            parse = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
            (shape, _, kind), start = parse(stream), stream.tell()
        except ValueError:  # not even the header was written
            unclosed.append(file)
            return np.empty(0)
    if kind.hasobject:
        raise ValueError("Python objects are never unpickled")
    values = rows_of(file, kind, start)
    if len(values) != np.prod(shape):
        unclosed.append(file)
    return values


def _sample_numbers(folder: Path, unclosed: list[Path]) -> NDArray[Any] | None:
    """Before version 0.6 they were called time stamps."""
    for file in filter(Path.is_file, (folder / "sample_numbers.npy", folder / "timestamps.npy")):
        if (numbers := _load(file, unclosed)).dtype.kind in "iu":
            return numbers
    return None


def _stream(path: Path, entry: dict[str, Any], unclosed: list[Path]) -> _Stream:
    folder, fs = _folder(path, "continuous", entry), float(entry["sample_rate"])
    numbers = _sample_numbers(folder, unclosed)
    if numbers is None:
        raise RtscanError(f"{path} lacks {folder / 'sample_numbers.npy'}, or it is damaged: copy it again.")
    check_samples(path, len(numbers))
    if len(numbers) > 1 and not numbers[-1]:  # a power cut leaves zeros where nothing was written yet
        numbers = np.trim_zeros(numbers, "b")
    for file in filter(Path.is_file, (folder / "synchronized_timestamps.npy", folder / "timestamps.npy")):
        stamps = _load(file, unclosed)[: len(numbers)]
        if stamps.dtype.kind == "f" and len(stamps) > 1 and stamps[-1] > max(stamps[-2], 0):
            pace = _pace(stamps, numbers, fs)
            return _Stream(entry, fs, numbers, float(stamps[-1] - pace * numbers[len(stamps) - 1] / fs), pace)
    return _Stream(entry, fs, numbers, None)


def _pace(stamps: NDArray[Any], numbers: NDArray[Any], fs: float) -> float:
    """The median of many stretches, since the stamps leap when the GUI first synchronises the stream."""
    edges = np.linspace(0, len(stamps) - 1, _PACE_STRETCHES + 1).astype(np.int64)
    shared_s, own_s = np.diff(stamps[edges]), np.diff(numbers[edges]) / fs
    timed = (stamps[edges[:-1]] > 0) & (shared_s > 0) & (own_s > 0)
    pace = float(np.median(shared_s[timed] / own_s[timed])) if timed.any() else 1.0
    return pace if abs(pace - 1) * len(stamps) > 0.5 else 1.0


def _channels(path: Path, stream: _Stream, named: bool) -> list[Channel]:
    """Samples past the last number count on from it, unless they are the zeros that fill the last block."""
    folder, described = _folder(path, "continuous", stream.entry), stream.entry["channels"]
    file, row = folder / "continuous.dat", np.dtype([("steps", "<i2", (len(described),))])
    steps = rows_of(file, row)["steps"]
    count = len(steps) if steps[len(stream.numbers) :].any() else min(len(steps), len(stream.numbers))
    if count < len(stream.numbers):
        warn_truncated(file)
    elif count > len(stream.numbers):
        warn("%s has more samples than sample numbers, so the last are taken to follow on.", file)
    if count and not len(stream.numbers):
        raise RtscanError(
            f"{folder} has lost its sample numbers, without which no marker has a time: copy it again."
        )
    placing = counted(path, stream.numbers[:count], stream.fs)
    placing = placing._replace(offset_s=stream.time_s(placing.offset_s))
    channels = []
    for column, entry in enumerate(described):
        name, step = entry["channel_name"], float(entry["bit_volts"])
        unit = (entry.get("units") or _usual_unit(name)) if step else ""
        stored = functools.partial(_column, file, row, column)
        channels.append(
            placing.channel(path, count, stored, name, unit, stream=folder.name * named, gain=1 / (step or 1))
        )
    return channels


def _column(file: Path, row: np.dtype[Any], column: int) -> NDArray[Any]:
    return np.array(rows_of(file, row)["steps"][:, column])


def _usual_unit(name: str) -> str:
    """Headstages count in µV, and the analogue inputs of a board or an NI card in volts."""
    return "V" if re.search(r"(ADC|AUX|AI)\d", name) else "uV"


def _notes(path: Path, entry: dict[str, Any], streams: list[_Stream], unclosed: list[Path]) -> list[Note]:
    """Messages have their text, and a digital line has its number wherever it rises."""
    folder = _folder(path, "events", entry)
    numbers, name = _sample_numbers(folder, unclosed), str(entry.get("channel_name", folder.name))
    files = [
        file for stem in ("text", "states", "channel_states") if (file := folder / f"{stem}.npy").is_file()
    ]
    values = _load(files[0], unclosed).tolist() if files else []
    if numbers is None or (len(numbers) and not values and (files or entry.get("type") == "string")):
        warn("%s has lost files of %s, whose markers are left out: copy them again.", path, folder)
        return []
    values = values or [name] * len(numbers)
    if len(values) != len(numbers):
        unclosed.append(folder)
    stream, notes = _counting(entry, numbers, streams), []
    for number, value in zip(numbers.tolist(), values, strict=False):
        time_s = stream.time_s(number / stream.fs)
        value = decode(value.partition(b"\0")[0]) if isinstance(value, bytes) else value
        if isinstance(value, str):
            notes.append(Note(time_s, value, stream=name))
        elif value > 0:  # apart from the messages, beside whose `moving` a line's number would be a depth
            notes.append(Note(time_s, str(value), stream=entry["folder_name"]))
    return [note for note in notes if note.text]


def _counting(entry: dict[str, Any], numbers: NDArray[Any], streams: list[_Stream]) -> _Stream:
    """The stream whose counter numbered these events. Messages use the main one's, at its rate."""

    def fit(stream: _Stream) -> tuple[bool, ...]:
        first, last = stream.numbers[[0, -1]] if len(stream.numbers) else (0, -1)
        return (
            entry["folder_name"].startswith(stream.entry["folder_name"].rstrip("/") + "/"),
            2 * ((numbers >= first) & (numbers <= last)).sum() > len(numbers),
            entry.get("stream_name", "") == stream.entry.get("stream_name"),
            entry.get("sample_rate") == stream.fs,
        )

    return max(streams, key=fit)


def _read_channel(path: Path) -> Contents:
    """Neo's reader of the whole folder fills lost records with zeros, so only its description is used."""
    from neo.rawio import openephysrawio as older

    header, record = older.read_file_header(path), np.dtype(older.continuous_dtype)
    count, spare = divmod(path.stat().st_size - older.HEADER_SIZE, record.itemsize)
    check_samples(path, count * older.RECORD_SIZE)
    records = np.fromfile(path, record, count, offset=older.HEADER_SIZE)
    if (records["nb_sample"] != older.RECORD_SIZE).any():
        raise ValueError("a record is damaged")
    # Each press of Record adds a recording to the file, and zeros fill the last record of each.
    kept = np.ones(records["samples"].shape, bool)
    for last in np.flatnonzero(np.diff(records["rec_num"], append=-1)):
        kept[last, len(np.trim_zeros(records["samples"][last], "b")) :] = False
    numbers = (records["timestamp"][:, None] + np.arange(older.RECORD_SIZE))[kept]
    placing = counted(path, numbers, header["sampleRate"])
    recordings = records["rec_num"].repeat(kept.sum(axis=1))
    gaps = zip(placing.cuts, placing.pauses_s(), strict=True)
    pauses_s = [gap for cut, gap in gaps if recordings[cut] != recordings[cut - 1]]
    name, steps = header.get("channel", path.stem).strip("'"), records["samples"][kept]
    unit = _usual_unit(f"{name} {path.stem}")
    channel = placing.channel(path, len(steps), lambda: steps, name, unit, gain=1 / header["bitVolts"])
    fields = []
    with contextlib.suppress(KeyError, ValueError):
        created = datetime.datetime.strptime(header["date_created"].strip("'").split()[0], "%d-%b-%Y")
        fields.append(("date", created.date().isoformat()))
    notes, details = _messages(path, placing.fs), details_of(fields)
    return Contents(
        "Open Ephys", [channel], notes=notes, pauses_s=pauses_s, truncated=bool(spare), details=details
    )


def _messages(channel: Path, fs: float) -> list[Note]:
    """From the second experiment on, every file's name ends in its number."""
    experiment = re.fullmatch(r"\d+_.+(_\d+)", channel.stem)
    file = channel.with_name(f"messages{experiment[1] if experiment else ''}.events")
    text = read_text(file, _MOST_TEXT_BYTES, "Open Ephys' messages") if file.is_file() else ""
    return [Note(int(number) / fs, words.strip("\0 ")) for number, words in _MESSAGE.findall(text)]
