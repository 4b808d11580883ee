"""A dataset's signal file, with what its sidecars and events say. They go before the file's own header."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np

from rtscan.details import Details
from rtscan.errors import RtscanError
from rtscan.files.bids.layout import Signal, is_signal, stored_units
from rtscan.files.bids.sidecars import Row, read_object, read_table
from rtscan.files.contents import Channel, Contents, Note, Stays
from rtscan.files.embedded import understood
from rtscan.files.guards import check_bytes, reading, warn
from rtscan.files.options import ReadOptions
from rtscan.model import Result
from rtscan.settings import AnalysisSettings

NEEDLE = "needle"
POSITION, SPOILED, LOST, NOTE = "position", "spoiled", "lost", "note"
"""The values of `trial_type`."""
OTHER_DETAILS = "ScanDetails"
"""The sidecar's field for the details that BIDS has no place for."""
SETTINGS = "AnalysisSettings"
CODE = "subject_code"
CHANNEL_DETAILS = {
    "target_muscle": "muscle",
    "low_cutoff": "highpass_hz",
    "high_cutoff": "lowpass_hz",
    "notch": "notch_hz",
}
"""By column of the channels' table."""
_ROUNDED_RATE = 0.01
"""The most by which a header's rate, which must fill a data record, is taken to be the sidecar's rounded."""


def with_sidecars(path: Path, contents: Contents) -> Contents:
    """Any other file's contents come back as they are."""
    if not is_signal(path) or not (signal := Signal.at(path)).applying("emg.json"):
        return contents
    channels = _at_true_rates(signal, contents)
    stretch = contents.channels[0].fs / channels[0].fs if channels and channels[0].fs else 1.0
    notes = [Note(n.time_s * stretch, n.text, n.duration_s * stretch, n.stream) for n in contents.notes]
    needle = _needle(signal.channels())
    stays = None
    for file in signal.applying("events.tsv")[-1:]:
        stays, events = _events(file)
        # The file's own annotations of windows serve only where it is opened without its events.
        known = {(round(event.time_s, 3), event.text) for event in events}
        notes = [note for note in notes if (round(note.time_s, 3), note.text) not in known]
        notes = [note for note in notes if not (stays and note.duration_s)] + events
    for part in signal.parts():
        channels += _at_true_rates(part, _read_part(part.path))
    own, kind, epoch_s = _details(path), *map(signal.sidecar().get, ("RecordingType", "EpochLength"))
    kept = {} if OTHER_DETAILS in signal.sidecar() else msgspec.to_builtins(contents.details)
    return replace(
        contents,
        format=f"{contents.format} of an EMG-BIDS dataset",
        channels=channels,
        needle=next((k for k, channel in enumerate(channels) if channel.name == needle.get("name")), None),
        notes=sorted(notes, key=lambda note: note.time_s),
        stays=stays,
        # Where the parts lie end to end, nothing says when the pauses were.
        pauses_s=contents.pauses_s or ([(0.0, 0.0)] if kind == "discontinuous" else []),
        sweep_s=float(epoch_s) if kind == "epoched" and isinstance(epoch_s, int | float) else 0.0,
        details=msgspec.convert(kept | msgspec.to_builtins(own), Details),
    )


def as_described(path: Path, result: Result) -> Result:
    """A dataset's stored units, with what the sidecars of their signal say today."""
    for file in Signal.at(path).applying("events.tsv")[-1:]:
        stays, _ = _events(file)
        # A scan that was cut off has a window or two more than were analysed.
        pairs = zip(stays.depth_mm if stays else (), result.depth_mm, strict=False)
        if any(abs(stated - analysed) > 1e-6 for stated, analysed in pairs):
            raise RtscanError(
                f"The units of {path} were found at other depths than its events now give: "
                "analyse it afresh, as with --method track."
            )
    return replace(result, details=_details(path))


def _details(path: Path) -> Details:
    return understood(path, _stated(Signal.at(path)))


def stored_settings(path: Path) -> AnalysisSettings:
    """Those that a dataset's units were found with, or else the defaults."""
    units = stored_units(path)
    if units is None or not (sidecar := units.with_suffix(".json")).is_file():
        return AnalysisSettings()
    try:
        return msgspec.convert(read_object(sidecar).get(SETTINGS, {}), AnalysisSettings)
    except msgspec.ValidationError as error:
        raise RtscanError(
            f"{sidecar} holds settings that this rtscan does not know ({error}); upgrade rtscan."
        ) from None


def _stated(signal: Signal) -> Iterator[tuple[str, object]]:
    sidecar, needle = signal.sidecar(), _needle(signal.channels())
    if isinstance(others := sidecar.get(OTHER_DETAILS), dict):
        yield from others.items()
    yield "subject", signal.participant().get(CODE, signal.subject)
    yield from ((name, needle[column]) for column, name in CHANNEL_DETAILS.items() if column in needle)
    if kind := re.fullmatch("(concentric|monopolar) needle", str(sidecar.get("ElectrodeType")).lower()):
        yield "needle", kind[1]
    if recorded := signal.scan().get("acq_time"):
        yield "recorded", recorded


def _needle(channels: dict[str, Row]) -> Row:
    """Empty if the table leaves it open."""
    emg = [row for row in channels.values() if row.get("type") == "EMG"]
    return channels.get(NEEDLE) or (emg[0] if len(emg) == 1 else {})


def _read_part(path: Path) -> Contents:
    from rtscan.files.readers import edf

    with reading(path, "an EDF or BDF file"):
        check_bytes(path, path.stat().st_size)
        return edf.read(path, ReadOptions())


def _at_true_rates(signal: Signal, contents: Contents) -> list[Channel]:
    rows, channels = signal.channels(), []
    for channel in contents.channels:
        fs = _number(rows.get(channel.name, {}).get("sampling_frequency", "nan"))
        if abs(fs - channel.fs) > _ROUNDED_RATE * channel.fs:
            warn(
                "%s has %s at %g Hz and its table of channels says %g Hz; the file's own rate is used.",
                signal.path,
                channel.name,
                channel.fs,
                fs,
            )
        elif fs > 0:
            channel = replace(channel, fs=fs)
        channels.append(channel)
    return channels


def _events(path: Path) -> tuple[Stays | None, list[Note]]:
    """A table with the column `depth_mm` states the windows. Other software's events become notes."""
    header, rows = read_table(path)
    if "depth_mm" not in header:
        return None, [_note(row, row.get("trial_type") or row.get("value", "event")) for row in rows]
    windows = [row for row in rows if row.get("trial_type", POSITION) == POSITION]
    still = "0" if not any("depth_mm" in row for row in windows) else "nan"
    cells = [(row.get("onset", ""), row.get("duration", ""), row.get("depth_mm", still)) for row in windows]
    numbers = np.array([[_number(cell) for cell in row] for row in cells]).reshape(-1, 3)
    if not np.isfinite(numbers).all():
        raise RtscanError(
            f"A position in {path} lacks a number for its onset, duration or depth_mm: give all."
        )
    starts, durations, depths = numbers.T
    others = [row for row in rows if row.get("trial_type", POSITION) not in (POSITION, SPOILED, LOST)]
    notes = [_note(row, row.get("text", row["trial_type"])) for row in others]
    return Stays(starts, starts + durations, depths), notes


def _note(row: Row, text: str) -> Note:
    return Note(_number(row.get("onset", "")), text, _number(row.get("duration", "0")))


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan
