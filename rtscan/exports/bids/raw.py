"""One recording of a dataset: its signal files, their sidecars, and its events."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from rtscan.details import Details, flat, recorded_at
from rtscan.exports.bids.descriptions import TASKS
from rtscan.files.bids import reading
from rtscan.files.bids.layout import MAIN
from rtscan.files.bids.sidecars import UNKNOWN, write_object, write_rows, write_table
from rtscan.files.contents import SESSION_FORMAT, SIMULATED_NOTE, Channel, Note
from rtscan.files.needle import full_name
from rtscan.files.recording import Recording
from rtscan.files.session import Session
from rtscan.files.text import folded
from rtscan.files.writers import edf, signals
from rtscan.model import UNCALIBRATED, Scan

_EMG_NAME = re.compile("emg|needle|aguja|aiguille|nadel|agulha")
_REFERENCES = {"concentric": "The needle's cannula", "monopolar": "An electrode apart from the needle"}
_MAKERS = {"quattrocento": "OT Bioelettronica", "nidaqmx": "National Instruments"}
_EVENT_COLUMNS = ("onset", "duration", "trial_type", "position", "depth_mm", "channel", "text")
_MAINS_HZ = (50, 60)

Event = dict[str, Any]


def task_of(scan: Scan) -> str:
    return "still" if len(set(scan.depth_mm.tolist())) == 1 else "scan"


def acquisition_time(details: Details) -> str | None:
    """BIDS takes a date only with its time."""
    moment = recorded_at(details)
    return moment.isoformat() if moment and len(details.recorded) > len("2001-08-23") else None


def write_recording(
    stem: Path, recording: Recording, scan: Scan, notes: Sequence[Note], fields: Mapping[str, Any]
) -> list[Path]:
    """The signal files, the needle's first. `scan.details` are those to be published."""
    own = recording.channels[recording.needle or 0]
    channels = [own, *signals.other_channels(recording)]
    labels = dict(zip(channels, signals.distinct_names(channels, edf.LABEL_LETTERS), strict=True))
    common = _sidecar(recording, scan) | {**fields}
    events = _windows(recording, scan)
    events += [_event(note.time_s, note.duration_s, reading.NOTE, text=note.text) for note in notes]
    files = []
    for entity, together in _by_file(channels).items():
        first, path = together[0], stem.with_name(f"{stem.name}{entity}_emg.bdf")
        length = max(1, round(len(scan.emg) * first.fs / own.fs))
        marks = edf.marks_of(scan, recording.simulated) if first is own else []
        written = edf.write_channels(
            path, together, [labels[c] for c in together], length, marks, scan.details
        )
        rows = [_channel_row(each, scan.details, common["EMGReference"]) for each in written]
        write_rows(stem.with_name(f"{stem.name}{entity}_channels.tsv"), rows)
        write_object(path.with_suffix(".json"), _file_sidecar(common, rows, length / first.fs, fields))
        events += [
            _event(
                start / each.channel.fs, (stop - start) / each.channel.fs, reading.LOST, channel=each.label
            )
            for each in written
            for start, stop in each.lost
        ]
        files.append(path)
    events.sort(key=lambda event: event["onset"])
    cells = ([event.get(name) for name in _EVENT_COLUMNS] for event in events)
    write_table(stem.with_name(f"{stem.name}_events.tsv"), _EVENT_COLUMNS, cells)
    return files


def _by_file(channels: list[Channel]) -> dict[str, list[Channel]]:
    """By the part of the name that tells the files apart. Rates that share no data record get a file each."""
    files: dict[str, list[Channel]] = {}
    while channels:
        shares = edf.shares_file_with(channels[0], channels)
        label = f"{channels[0].fs:.0f}Hz" if files else MAIN
        if f"_recording-{label}" in files:  # two rates that round alike
            label += str(len(files))
        files[f"_recording-{label}"] = [channel for channel in channels if shares(channel)]
        channels = [channel for channel in channels if not shares(channel)]
    return files if len(files) > 1 else {"": next(iter(files.values()))}


def _event(onset: float, duration: float, kind: str, **cells: object) -> Event:
    return {"onset": round(onset, 9), "duration": round(duration, 9), "trial_type": kind, **cells}


def _windows(recording: Recording, scan: Scan) -> list[Event]:
    known = task_of(scan) == "scan" or bool(scan.depth_mm.any())
    stays = zip(scan.starts.tolist(), scan.stops.tolist(), scan.depth_mm.tolist(), strict=True)
    takes = [(position, *stay, None) for position, stay in enumerate(stays)]
    spoiled = []
    if recording.format == SESSION_FORMAT:
        with Session(recording.path) as session:
            spoiled = [take for take in session.takes() if take.spoiled is not None]
    return [
        _event(
            start / scan.fs,
            (stop - start) / scan.fs,
            reading.POSITION if why is None else reading.SPOILED,
            position=position,
            depth_mm=depth_mm if known else None,
            text=why,
        )
        for position, start, stop, depth_mm, why in (
            *takes,
            *((take.position, take.start, take.stop, take.depth_mm, take.spoiled) for take in spoiled),
        )
    ]


def _channel_row(written: edf.Written, details: Details, reference: str) -> dict[str, Any]:
    channel, is_needle = written.channel, written.label == signals.NEEDLE
    is_emg = is_needle or (
        channel.unit in ("mV", UNCALIBRATED) and _EMG_NAME.search(folded(full_name(channel)))
    )
    stored = f"rounded to {written.rounding:.3g} {channel.unit}" if written.rounding else "stored exactly"
    row: dict[str, Any] = {
        "name": written.label,
        "type": "EMG" if is_emg else "MISC",
        "units": "arbitrary" if written.unit == UNCALIBRATED else written.unit,
        "description": f"Recorded as {full_name(channel) or written.label}; {stored}",
        "sampling_frequency": channel.fs,
    }
    if is_needle:
        row["reference"] = None if reference == UNKNOWN else reference
        row |= {column: getattr(details, name) or None for column, name in reading.CHANNEL_DETAILS.items()}
    return row


def _sidecar(recording: Recording, scan: Scan) -> dict[str, Any]:
    details, task = scan.details, task_of(scan)
    # Each detail stands once, so that a correction made in the dataset counts.
    elsewhere = {
        "subject",
        "needle",
        *(name for name in reading.CHANNEL_DETAILS.values() if getattr(details, name)),
    }
    elsewhere |= {"recorded"} if acquisition_time(details) else set()
    filters = {"Highpass": details.highpass_hz, "Lowpass": details.lowpass_hz, "Notch": details.notch_hz}
    return {
        "TaskName": task,
        "TaskDescription": f"{TASKS[task]} {SIMULATED_NOTE}." if recording.simulated else TASKS[task],
        **_continuity(recording, scan),
        "PowerLineFrequency": details.notch_hz if details.notch_hz in _MAINS_HZ else UNKNOWN,
        "HardwareFilters": {kind: {"Frequency (Hz)": hz} for kind, hz in filters.items() if hz} or UNKNOWN,
        "SoftwareFilters": UNKNOWN,
        **({"ElectrodeType": f"{details.needle} needle"} if details.needle else {}),
        "EMGReference": _REFERENCES.get(details.needle or "", UNKNOWN),
        "EMGPlacementScheme": "Other",
        "EMGPlacementSchemeDescription": _placement(details, task),
        **_equipment(recording),
        reading.OTHER_DETAILS: {
            name: value for name, value in flat(details).items() if name not in elsewhere
        },
    }


def _continuity(recording: Recording, scan: Scan) -> dict[str, Any]:
    """A pause or a loss breaks the needle's signal. Its parts are epochs if each is a sweep of one length."""
    recorded = np.flatnonzero(np.isfinite(np.atleast_2d(scan.emg)).any(axis=0))
    lengths, epoch_s = (scan.stops - scan.starts).tolist(), recording.sweep_s
    part_each = task_of(scan) == "scan" and len(lengths) == len(recording.pauses_s) + 1
    if part_each and len(set(lengths)) == 1 and sum(lengths) == len(recorded):
        epoch_s = lengths[0] / scan.fs
    if epoch_s:
        return {"RecordingType": "epoched", "EpochLength": round(epoch_s, 9)}
    broken = recording.pauses_s or (np.diff(recorded) > 1).any()
    return {"RecordingType": "discontinuous" if broken else "continuous"}


def _file_sidecar(
    common: dict[str, Any], rows: Sequence[dict[str, Any]], duration_s: float, fields: Mapping[str, Any]
) -> dict[str, Any]:
    """What is known of the needle is not said of other electrodes."""
    emg = sum(row["type"] == "EMG" for row in rows)
    own = {"SamplingFrequency": rows[0]["sampling_frequency"], "RecordingDuration": duration_s}
    sidecar = own | {"EMGChannelCount": emg} | common
    if rows[0]["name"] != signals.NEEDLE:
        unknown = dict.fromkeys(("EMGReference", "HardwareFilters"), UNKNOWN)
        sidecar |= unknown | {"EMGPlacementSchemeDescription": "Recorded beside the needle, at another rate."}
        sidecar.pop("ElectrodeType", None)
    elif emg > 1 and sidecar["EMGReference"] != UNKNOWN and "EMGReference" not in fields:
        sidecar["EMGReference"] = "ChannelSpecific"
    return sidecar


def _placement(details: Details, task: str) -> str:
    muscle = " ".join(filter(None, (details.side, details.muscle or "muscle")))
    depth = (
        f", its tip {details.insertion_depth_mm:g} mm below the skin" if details.insertion_depth_mm else ""
    )
    course = "moved in steps to the depths that the events give" if task == "scan" else "held still"
    return f"A needle was inserted into the {muscle}{depth}, and then {course}."


def _equipment(recording: Recording) -> dict[str, str]:
    """Only a live session knows what recorded it."""
    if recording.format != SESSION_FORMAT:
        return {}
    with Session(recording.path) as session:
        meta = session.meta()
    try:
        kind = msgspec.json.decode(meta["rig"])["amplifier"]["kind"]
        return {
            "SoftwareVersions": meta["software"],
            **({"Manufacturer": _MAKERS[kind]} if kind in _MAKERS else {}),
        }
    except (msgspec.DecodeError, LookupError, TypeError):
        return {}
