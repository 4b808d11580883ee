"""WFDB and EMGLAB records: a `.hea` header beside a `.dat` or `.bin` signal.

The wfdb package drops whatever in a header is not ASCII, which turns µV into V, and hides a missing gain.
So it is given a plain copy of the header, and names and units are taken from the original.
"""

import contextlib
import math
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtscan.errors import RtscanError
from rtscan.files.contents import Channel, Contents, Note
from rtscan.files.embedded import details_of_comments
from rtscan.files.guards import check_bytes, check_channels, check_samples, reading, warn
from rtscan.files.options import ReadOptions
from rtscan.files.readers.header import Field, details_of
from rtscan.files.text import decode, folded, read_text

_MOST_HEADER_BYTES = 1_000_000
_BITS = {"16": 16, "61": 16, "160": 16, "24": 24, "32": 32, "80": 8, "212": 12, "310": 10, "311": 10}
_BYTES = {"8": 1, "310": 4 / 3, "311": 4 / 3} | {fmt: bits / 8 for fmt, bits in _BITS.items() if bits != 10}
_BITS |= {"508": 8, "516": 16, "524": 24}
_RECORD = re.compile(
    r"(?:/(?P<segments>\d+))?\s+(?P<count>\d{1,4})(?:\s+(?P<fs>[\d.,eE+]+)\S*(?:\s+(?P<length>\d+))?(?P<rest>.*))?"
)
_SIGNAL = re.compile(
    r"(?P<file>.+?\.\w+|\S+)\s+(?P<layout>(?P<format>\d+)(?:x(?P<per_frame>\d+))?(?::\d+)?(?:\+(?P<skip>\d+))?)"
    r"(?:\s+(?P<gain>[-+\d.,eE]+)(?:\((?P<baseline>-?\d+)\))?(?:/(?P<unit>\S*))?)?"
    r"(?P<numbers>(?:\s+-?\d+){0,5})(?:\s+(?P<name>.*))?"
)
_BASE_TIME = re.compile(r"\s+(\S+)\s+(\d\d?)/(\d\d?)/(\d{4})")
_TAGGED = re.compile(r"<([^<>]{1,40})>:?([^<]*)")
_KEYED = re.compile(r"([^\W\d][^:=]{0,39})[:=](.*)")
_SHORT_RUN = 3


class _Header(NamedTuple):
    record: str
    fs: float
    length: int
    signals: list[re.Match[str]]
    fields: list[Field]


def header_beside(path: Path) -> Path | None:
    return path if path.suffix.lower() == ".hea" else _beside(path, f"{path.stem}.hea")


def read(path: Path, _: ReadOptions) -> Contents:
    source = header_beside(path)
    if source is None:
        raise RtscanError(f"{path} has no header: put {path.stem}.hea beside it.")
    with reading(source, "a WFDB header"):
        header = _parse(source)
    files = {signal["file"]: _signal_file(source, header.record, signal["file"]) for signal in header.signals}
    check_bytes(source, sum(file.stat().st_size for file in files.values()))
    held = min((_frames(header, name, file) for name, file in files.items()), default=0)
    frames = min(held, header.length or held)
    check_samples(source, frames * max((int(s["per_frame"] or 1) for s in header.signals), default=1))
    details = details_of_comments(source) or details_of(header.fields, every_field=True)
    if not frames:
        return Contents("WFDB", [], details=details)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        with reading(next(iter(files.values())), f"the signal that {source.name} describes"):
            stored = _read_signals(Path(folder), header, files, frames)
        notes = _notes(Path(folder), source, header.fs)
    channels = [
        _channel(signal, values, header.fs) for signal, values in zip(header.signals, stored, strict=True)
    ]
    return Contents("WFDB", channels, notes=notes, truncated=held < header.length, details=details)


def _parse(path: Path) -> _Header:
    lines = [line.strip() for line in read_text(path, _MOST_HEADER_BYTES, "a WFDB header").split("\n")]
    comments = [line.lstrip("# \t") for line in lines if line.startswith("#")]
    first, *lines = [line[:1000] for line in lines if line and not line.startswith("#")]
    # The name comes off first, since one with spaces may hold what looks like the numbers after it.
    name = path.stem if first.startswith(f"{path.stem} ") else first.split()[0].partition("/")[0]
    record = _RECORD.fullmatch(first.removeprefix(name))
    if not record:
        raise ValueError("no record line")
    if record["segments"]:
        raise RtscanError(f"{path} lists a record's segments: give the header of one of them.")
    count = int(record["count"])
    check_channels(path, count)
    signals = [signal for line in lines[:count] if (signal := _SIGNAL.fullmatch(line))]
    if len(signals) < count:
        raise ValueError("a signal line is missing")
    fields = [field for comment in comments for field in _fields(comment[:1000])]
    if base := _BASE_TIME.match(record["rest"] or ""):
        fields.insert(0, ("date", f"{base[4]}-{base[3]}-{base[2]} {base[1]}"))
    return _Header(name, _number(record["fs"]) or math.nan, int(record["length"] or 0), signals, fields)


def _fields(comment: str) -> list[Field]:
    """EMGLAB writes `age: 44`, and PhysioNet `<age>: 44 <sex>: M`. Prose is left: it could name a person."""
    if comment.startswith("<"):
        return _TAGGED.findall(comment)
    keyed = _KEYED.fullmatch(comment)
    # What follows a second colon has a key of its own, which may be a personal one.
    if not keyed or comment.startswith("rtscan detail") or re.search(r"[^\W\d]\s*[:=]", keyed[2]):
        return []
    return [(keyed[1], keyed[2])]


def _number(text: str | None) -> float:
    return float((text or "0").replace(",", "."))


def _beside(path: Path, name: str) -> Path | None:
    """A copy from Windows may have changed a name's letter case, and one from macOS its accents."""
    if Path(name).name == name and (path.parent / name).is_file():
        return path.parent / name
    alike = [file for file in path.parent.iterdir() if folded(file.name) == folded(name) and file.is_file()]
    return alike[0] if len(alike) == 1 else None


def _signal_file(header: Path, record: str, name: str) -> Path:
    file = _beside(header, name)
    if file is None and Path(name).stem == record:  # both files were renamed, and the header's text was not
        file = _beside(header, header.stem + Path(name).suffix)
    if file is None or file == header:
        raise RtscanError(f"{header} names the signal file {name}, which is missing: put it beside it.")
    return file


def _frames(header: _Header, name: str, file: Path) -> int:
    own = [signal for signal in header.signals if signal["file"] == name]
    if own[0]["format"] not in _BYTES:  # compressed
        return header.length
    frame_bytes = sum(_BYTES[signal["format"]] * int(signal["per_frame"] or 1) for signal in own)
    return max(0, int((file.stat().st_size - int(own[0]["skip"] or 0)) / frame_bytes))


def _read_signals(folder: Path, header: _Header, files: dict[str, Path], frames: int) -> list[NDArray[Any]]:
    import wfdb

    plain = {name: f"r{number}.dat" for number, name in enumerate(files)}
    for name, file in files.items():
        link = folder / plain[name]
        with contextlib.suppress(OSError):
            link.symlink_to(file.resolve())
        if not link.exists():  # Windows lets few users make links, and Wine only says that it did
            shutil.copyfile(file, link)
    lines = [f"{plain[signal['file']]} {signal['layout']} 1{signal['numbers']}" for signal in header.signals]
    (folder / "r.hea").write_text("\n".join([f"r {len(lines)} 1000 {frames}", *lines, ""]), "ascii")
    record = wfdb.read_record(folder / "r", layout="expanded", kind="digital")
    # The package masks the lowest code as lost, though it may be clipping: `_with_lost_samples` decides.
    return [np.ma.getdata(steps).astype(np.int32) for steps in record.signals.values]


def _channel(signal: re.Match[str], steps: NDArray[Any], fs: float) -> Channel:
    gain, numbers = _number(signal["gain"]), signal["numbers"].split()
    return Channel.of(
        _with_lost_samples(steps, _BITS.get(signal["format"]), checksummed=len(numbers) >= 4),
        signal["name"] or "",
        (signal["unit"] or "mV") if gain else "",
        fs * int(signal["per_frame"] or 1),
        gain=gain or 200.0,  # what WFDB assumes of an uncalibrated signal
        zero=_number(signal["baseline"] or (numbers[1] if len(numbers) > 1 else None)),
    )


def _with_lost_samples(steps: NDArray[Any], bits: int | None, checksummed: bool) -> NDArray[Any]:
    """WFDB marks lost samples with the lowest code, which a signal that clips reaches as well."""
    floor = -(2 ** (bits - 1)) if bits else None
    if floor is None or steps.min() > floor:
        return steps
    lost = steps == floor
    others = steps[~lost]
    # WFDB's own writers add a checksum, and keep a signal off the lowest code unless it fills the format.
    fills = (others == -floor - 1).sum() > 1 and others.min() > floor + 2
    if len(others) and (fills or not checksummed):
        starts, stops = _runs(lost)
        clipped = _clipped(steps, starts, stops, floor, float(np.median(others)))
        lost[lost] = np.repeat(~clipped, stops - starts)
    return np.where(lost, np.nan, steps) if lost.any() else steps


def _runs(marked: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _clipped(
    steps: NDArray[Any], starts: NDArray[Any], stops: NDArray[Any], floor: int, usual: float
) -> NDArray[Any]:
    """Which runs of the lowest code the signal falls into, or mirrors at the highest code."""
    before = steps[np.where(starts > 0, starts - 1, stops)]
    after = steps[np.where(stops < len(steps), stops, starts - 1)]
    lower, higher = np.sort((np.array([before, after], float) - floor) / (usual - floor), axis=0)
    clipped: NDArray[Any] = (higher < 0.5) | (lower < np.where(stops - starts <= _SHORT_RUN, 0.5, 0.1))
    top_starts, top_stops = _runs(steps >= -floor - 1)
    if (top_stops - top_starts).sum() > 1:
        clipped |= stops - starts <= max(_SHORT_RUN, 2 * (top_stops - top_starts).max())
    return clipped


def _notes(folder: Path, header: Path, fs: float) -> list[Note]:
    import wfdb

    if not (file := _beside(header, f"{header.stem}.atr")):
        return []
    shutil.copyfile(file, folder / "r.atr")
    try:
        with reading(file, "a WFDB annotation file"):
            marks = wfdb.read_annotations(folder / "r.atr")
    except RtscanError as error:
        warn("%s Its annotations are left out.", error)
        return []
    texts = (decode(text.encode("latin-1")) for text in marks.aux_note)
    return [
        Note(int(sample) / fs, text)
        for sample, text in zip(marks.sample, texts, strict=True)
        if text and fs > 0
    ]
