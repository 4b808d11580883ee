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

from rtscan.details import changed
from rtscan.files.contents import Channel, Contents, Note, with_gaps
from rtscan.files.embedded import with_annotated_details
from rtscan.files.guards import check_samples, warn
from rtscan.files.options import ReadOptions
from rtscan.files.readers.edf_header import Header
from rtscan.files.readers.header import details_of, of_needle
from rtscan.files.text import decode

LOST, PADDING = "lost samples", "padding"
"""EDF has no NaN and only whole data records, so annotations with these texts say what is no signal."""
_TAL = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]+))?\x14([^\0]*)\0")


def read(path: Path, options: ReadOptions) -> Contents:
    header, data = _load(path)
    width = header.sample_bytes
    edf = (
        edfio.read_bdf(data, header_encoding="latin-1")
        if width == 3
        else edfio.read_edf(data, header_encoding="latin-1")
    )
    records, record_s = edf.num_data_records, edf.data_record_duration
    notes, onsets = _annotations([s for s in edf.signals if s.label[3:] == "_Annotations"], records, width)
    # A file that calls itself continuous may round its times, so only a long leap is a pause in it.
    least_s = 1e-6 if edf.reserved.endswith("+D") else max(record_s / 2, 1.0)
    if len(onsets) != records:
        onsets = np.arange(records) * record_s
    resumed = np.flatnonzero(np.diff(onsets) > record_s + least_s) + 1
    blanks = [note for note in notes if _is_blank(note)]
    stored: Sequence[Any] = edf.signals
    signals = {k: s for k, s in enumerate(stored) if s.label[3:] != "_Annotations" and records}
    channels = [_channel(path, s, header, k, onsets, resumed, blanks) for k, s in signals.items()]
    own_fields = of_needle(path, channels, options, [header.signal_fields(k) for k in signals])
    details = details_of(header.fields() + own_fields)
    family = "BDF" if width == 3 else "EDF"
    contents = Contents(
        f"{family}+" if "+" in edf.reserved else family,
        channels,
        notes=[note for note in notes if not _is_blank(note)],
        pauses_s=[(onsets[k - 1] + record_s, onsets[k]) for k in resumed],
        truncated=records < int(header.file["records"]),
        details=changed(details, {"free.header.patient code": header.patient_code()}),
    )
    return with_annotated_details(path, contents)


def _is_blank(note: Note) -> bool:
    return bool(note.duration_s) and note.text.partition(":")[0] in (LOST, PADDING)


def _load(path: Path) -> tuple[Header, bytearray]:
    """The header, and the whole file with that header mended."""
    with path.open("rb") as stream:
        header = Header.read(path, stream)
        start, size = stream.tell(), path.stat().st_size
        held = (size - start) // header.record_bytes
        check_samples(path, held * max(int(signal["samples"]) for signal in header.signals))
        data = bytearray(size)
        stream.seek(0)
        stream.readinto(data)
    data[:start] = header.encoded()
    # Past the stated records come those of a recorder that crashed, or else zeros that pad the file.
    end = start + int(header.file["records"]) * header.record_bytes
    if start < end < size and data.count(0, end) == size - end:
        del data[end:]
    return header, data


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
    path: Path,
    signal: Any,
    header: Header,
    index: int,
    onsets: NDArray[Any],
    resumed: NDArray[Any],
    blanks: Sequence[Note],
) -> Channel:
    name, unit = (decode(text.encode("latin-1")) for text in (signal.label, signal.physical_dimension))
    fs = float(f"{signal.sampling_frequency:.12g}")
    calibration, unsigned = header.calibration(index), header.is_unsigned(index)
    if unsigned:
        warn("Channel %s of %s is read as unsigned numbers, as its limits say: check its trace.", name, path)
    modulus = 2 ** (8 * header.sample_bytes) if unsigned else 0
    gain, zero = calibration or (1.0, 0.0)
    starts = [0, *np.rint(onsets[resumed] * fs).astype(int).tolist()]
    length = starts[-1] + (len(onsets) - max([0, *resumed])) * signal.samples_per_data_record
    own = [note for note in blanks if note.text.partition(": ")[2] in ("", name)]
    for note in own:
        if note.text.startswith(PADDING) and round((note.time_s + note.duration_s) * fs) >= length:
            length = max(0, min(length, round(note.time_s * fs)))
    lost = [(round(note.time_s * fs), round((note.time_s + note.duration_s) * fs)) for note in own]
    cuts = resumed * signal.samples_per_data_record
    return replace(
        Channel.of(np.empty(0), name, unit if calibration else "", fs, gain=gain, zero=zero),
        length=int(length),
        stored=functools.partial(_stored, path, signal, modulus, cuts, starts, length, lost),
    )


def _stored(
    path: Path,
    signal: Any,
    modulus: int,
    cuts: NDArray[Any],
    starts: list[int],
    length: int,
    lost: list[tuple[int, int]],
) -> NDArray[Any]:
    digital = signal.digital.astype(np.int32) % modulus if modulus else signal.digital
    values = with_gaps(path, np.split(digital, cuts), starts)[:length]
    if lost := [(max(0, start), stop) for start, stop in lost if start < length and stop > 0]:
        values = values.astype(np.float32)
        for start, stop in lost:
            values[start:stop] = np.nan
    return values
