"""The raw signal as a WFDB record in the format that EMGLAB reads, with the windows as annotations."""

import re
from pathlib import Path

import numpy as np

from rtscan.details import recorded_at
from rtscan.errors import RtscanError
from rtscan.files.contents import SIMULATED_NOTE
from rtscan.files.embedded import detail_lines
from rtscan.files.markers import MOVING, NOTE, depth_text
from rtscan.files.outputs import never, writing
from rtscan.files.recording import Recording
from rtscan.files.text import printable
from rtscan.files.writers import signals
from rtscan.model import UNCALIBRATED, Scan

ENDINGS = (".hea", ".dat", ".atr")
_LOST, _HIGHEST = -32768, 32766  # a signal that reached the highest code too would be read as clipping
_MOST_NOTE_BYTES = 254


def write_wfdb(path: Path, recording: Recording) -> None:
    if not re.fullmatch(r"[-\w]+\.hea", path.name, re.ASCII):
        raise RtscanError(
            f"WFDB cannot open a record named {path.name}: use only A to Z, digits, _ and -, then .hea."
        )
    scan, own = signals.first_contact(recording), recording.channels[recording.needle or 0]
    if not len(scan.emg):
        raise RtscanError(f"{recording.path} holds no signal: give a session in which some was recorded.")
    channels = [own, *signals.other_channels(recording, lambda channel: channel.fs == own.fs)]
    frames = np.empty((len(scan.emg), len(channels)), "<i2")
    start = f" {at:%H:%M:%S %d/%m}/{at.year:04}" if (at := recorded_at(recording.details)) else ""
    lines = [f"{path.stem} {len(channels)} {own.fs:.12g} {len(frames)}{start}"]
    for column, channel, name in zip(frames.T, channels, signals.distinct_names(channels, 60), strict=True):
        samples = signals.on_needle_clock(channel, len(frames))
        gain = signals.round_gain(samples, channel.gain, _HIGHEST)
        column[:] = signals.steps(samples, gain, _LOST, np.int16)
        unit = (
            "NU"
            if channel.unit == UNCALIBRATED
            else re.sub(r"[^\w%/^-]", "", signals.ascii_text(channel.unit))
        )
        checksum = (int(column.sum(dtype=np.int64)) + 2**15) % 2**16 - 2**15
        scale = np.format_float_positional(gain, 12, fractional=False, trim="-")
        lines.append(f"{path.stem}.dat 16 {scale}/{unit or 'NU'} 16 0 {column[0]} {checksum} 0 {name}")
    lines += [f"# {line}" for line in detail_lines(recording.details)]
    with writing(path, never) as partial:
        partial.write_text("\n".join([*lines, ""]), "ascii", newline="\n")
        with partial.with_suffix(".dat").open("wb") as stream:
            stream.write(frames.data)
        _write_annotations(partial, scan, recording)


def _write_annotations(header: Path, scan: Scan, recording: Recording) -> None:
    import wfdb

    marks = []
    for start, stop, depth in zip(
        scan.starts.tolist(), scan.stops.tolist(), scan.depth_mm.tolist(), strict=True
    ):
        marks += [(start, "(", depth_text(depth)), (stop, ")", MOVING)]
    for note in recording.notes:
        text = (NOTE + printable(note.text)).encode()[:_MOST_NOTE_BYTES].decode(errors="ignore")
        # wfdb writes a byte for each letter, and takes a comment at sample 0 for a definition.
        marks.append((max(1, round(note.time_s * scan.fs)), '"', text.encode().decode("latin-1")))
    if recording.simulated:
        marks.append((1, '"', SIMULATED_NOTE))
    if marks:
        samples, symbols, texts = zip(*sorted(marks, key=lambda mark: mark[0]), strict=True)
        wfdb.wrann(
            header.stem,
            "atr",
            np.array(samples),
            list(symbols),
            aux_note=list(texts),
            write_dir=str(header.parent),
        )
