"""EDF, EDF+, BDF and BDF+, with their annotations."""

import functools
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import edfio
import numpy as np
from numpy.typing import NDArray

from rtscan.files.contents import Channel, Contents, Note, with_gaps
from rtscan.files.guards import check_channels
from rtscan.files.options import ReadOptions
from rtscan.files.text import decode

LOST, PADDING = "lost samples", "padding"
"""EDF has no NaN and only whole data records, so annotations with these texts say what is no signal."""
_ANNOTATIONS = re.compile(rb"([EB]DF) Annotations")
_TAL = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]+))?\x14([^\0]*)\0")


def read(path: Path, _: ReadOptions) -> Contents:
    data = bytearray(path.stat().st_size)
    with path.open("rb") as stream:
        stream.readinto(data)
    count, stated_records, width = int(data[252:256]), int(data[236:244]), 3 if data[0] == 0xFF else 2
    check_channels(path, count)
    _mend_header(data, count)
    edf = (
        edfio.read_bdf(data, header_encoding="latin-1")
        if width == 3
        else edfio.read_edf(data, header_encoding="latin-1")
    )
    records, record_s = edf.num_data_records, edf.data_record_duration
    notes, onsets = _annotations([s for s in edf.signals if s.label[3:] == "_Annotations"], records, width)
    if not (edf.reserved.endswith("+D") and len(onsets) == records):
        onsets = np.arange(records) * record_s
    resumed = np.flatnonzero(np.diff(onsets) > record_s + 1e-6) + 1
    blanks = [note for note in notes if _is_blank(note)]
    channels = [
        _channel(path, signal, onsets, resumed, blanks)
        for signal in edf.signals
        if signal.label[3:] != "_Annotations" and records
    ]
    return Contents(
        ("BDF" if width == 3 else "EDF") + "+" * ("+" in edf.reserved),
        channels,
        notes=[note for note in notes if not _is_blank(note)],
        pauses_s=[(onsets[k - 1] + record_s, onsets[k]) for k in resumed],
        truncated=records < stated_records,
    )


def _is_blank(note: Note) -> bool:
    return bool(note.duration_s) and note.text.partition(":")[0] in (LOST, PADDING)


def _mend_header(data: bytearray, count: int) -> None:
    """Decimal commas become points. Annotations become plain signals, since edfio takes only UTF-8 ones and
    does not tell when each record starts."""
    labels, ranges = slice(256, 256 + 16 * count), slice(256 + 104 * count, 256 + 136 * count)
    data[labels] = _ANNOTATIONS.sub(rb"\1_Annotations", data[labels])
    for numbers in (slice(244, 252), ranges):
        data[numbers] = data[numbers].replace(b",", b".")
    if not float(data[244:252]):  # a file of annotations alone
        data[244:252] = b"1".ljust(8)


def _annotations(signals: Sequence[Any], records: int, width: int) -> tuple[list[Note], NDArray[Any]]:
    """The notes, and the start of each data record, both from the start of the first."""
    notes, onsets = [], []
    for signal in signals if records else ():
        stored = signal.digital.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :width].reshape(records, -1)
        for record in stored:
            for number, (onset, duration, texts) in enumerate(_TAL.findall(record.tobytes() + b"\0")):
                if number == 0 and signal is signals[0]:
                    onsets.append(float(onset))
                notes += [
                    Note(float(onset), decode(t), float(duration or 0)) for t in texts.split(b"\x14") if t
                ]
    origin = onsets[0] if onsets else 0.0
    return [note._replace(time_s=note.time_s - origin) for note in notes], np.array(onsets) - origin


def _channel(
    path: Path, signal: Any, onsets: NDArray[Any], resumed: NDArray[Any], blanks: Sequence[Note]
) -> Channel:
    name, unit = (decode(text.encode("latin-1")) for text in (signal.label, signal.physical_dimension))
    fs = float(f"{signal.sampling_frequency:.12g}")
    steps, span = signal.digital_max - signal.digital_min, signal.physical_max - signal.physical_min
    gain, unit = (steps / span, unit) if steps and span else (1.0, "")
    starts = [0, *np.rint(onsets[resumed] * fs).astype(int).tolist()]
    length = starts[-1] + (len(onsets) - max([0, *resumed])) * signal.samples_per_data_record
    own = [note for note in blanks if note.text.partition(": ")[2] in ("", name)]
    for note in own:
        if note.text.startswith(PADDING) and round((note.time_s + note.duration_s) * fs) >= length:
            length = max(0, min(length, round(note.time_s * fs)))
    lost = [(round(note.time_s * fs), round((note.time_s + note.duration_s) * fs)) for note in own]
    cuts = resumed * signal.samples_per_data_record
    zero = signal.digital_min - signal.physical_min * gain if span else 0.0
    return replace(
        Channel.of(np.empty(0), name, unit, fs, gain=gain, zero=zero),
        length=int(length),
        stored=functools.partial(_stored, path, signal, cuts, starts, length, lost),
    )


def _stored(
    path: Path, signal: Any, cuts: NDArray[Any], starts: list[int], length: int, lost: list[tuple[int, int]]
) -> NDArray[Any]:
    values = with_gaps(path, np.split(signal.digital, cuts), starts)[:length]
    if lost := [(max(0, start), stop) for start, stop in lost if start < length and stop > 0]:
        values = values.astype(np.float32)
        for start, stop in lost:
            values[start:stop] = np.nan
    return values
