"""What a file holds, as plain values: what `rtscan info --json` prints."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from rtscan.corridor import course_of
from rtscan.details import UNSTATED, Details, changed
from rtscan.errors import RtscanError
from rtscan.files.annotations import read_firings
from rtscan.files.bids import stored_units
from rtscan.files.containers import ENDINGS
from rtscan.files.contents import SESSION_FORMAT
from rtscan.files.embedded import details_of_arrays, details_of_comments
from rtscan.files.guards import check_input, reading
from rtscan.files.options import ReadOptions
from rtscan.files.overwriting import is_result
from rtscan.files.recording import Recording
from rtscan.files.results import is_simulated_result
from rtscan.files.scans import open_recording
from rtscan.measures import polarity_warning
from rtscan.model import Result, Scan
from rtscan.results import read_result

Summary = dict[str, Any]
_ANNOTATIONS = (".eaf", ".ann")


def read_details(path: Path) -> Details:
    """Of any file that `summarise` reads."""
    check_input(path)
    if path.suffix.lower() in _ANNOTATIONS:
        with reading(path, "an annotation"):
            return details_of_comments(path) or UNSTATED
    if path.suffix.lower() in ENDINGS and is_result(path):
        return details_of_arrays(path) or UNSTATED
    return open_recording(path).details


def summarise(path: Path, options: ReadOptions, changes: Mapping[str, Any] | None = None) -> Summary:
    check_input(path)
    if path.suffix.lower() in _ANNOTATIONS:
        trains = read_firings(
            path, int(str(options.channel)) if str(options.channel).isdecimal() else None, "--channel"
        )
        counts = {"units": len(trains), "firings": sum(map(len, trains.values()))}
        stated = _stated(changed(read_details(path), changes or {}))
        return {"file": str(path), "format": "EMGLAB annotation", "result": counts, **stated}
    if path.suffix.lower() in ENDINGS and is_result(path):
        marked = {"simulated": True} if is_simulated_result(path) else {}
        details = changed(read_details(path), changes or {})
        return {
            "file": str(path),
            "format": "result",
            "result": _result(path, details),
            **marked,
            **_stated(details),
        }
    recording = open_recording(path, details=changes, **asdict(options))
    summary = _recording(recording)
    try:
        summary["scan"] = _scan(recording.scan())
    except RtscanError as error:
        summary["problem"] = str(error)
    if recording.format == SESSION_FORMAT or stored_units(path):
        summary["result"] = _result(path, recording.details)
    return summary


def _recording(recording: Recording) -> Summary:
    channels = [
        {
            "name": channel.name,
            "stream": channel.stream,
            "unit": channel.unit,
            "fs": channel.fs if channel.fs > 0 else None,
            "samples": channel.length,
            "duration_s": channel.length / channel.fs if channel.fs > 0 else None,
            "offset_s": channel.offset_s,
            **{key: source for key in ("fs_source", "unit_source") if (source := getattr(channel, key))},
        }
        for channel in recording.channels
    ]
    return {
        "file": str(recording.path),
        "format": recording.format,
        "channels": channels,
        "needle": recording.needle,
        "notes": [{"time_s": n.time_s, "text": n.text} for n in recording.notes],
        "scan": None,
        "problem": None,
        **({"simulated": True} if recording.simulated else {}),
        **_stated(recording.details),
    }


def _stated(details: Details) -> Summary:
    return {} if details == UNSTATED else {"details": msgspec.to_builtins(details)}


def _scan(scan: Scan) -> Summary:
    summary: Summary = {"windows": len(scan.starts), "lost_samples": int(np.isnan(scan.emg).sum())}
    if len(scan.contact_mm) > 1:
        summary["contact_mm"] = list(scan.contact_mm)
    if len(scan.starts):
        summary |= {
            "window_ms": float(np.median(scan.stops - scan.starts)) * 1000 / scan.fs,
            "moves": bool(np.ptp(scan.depth_mm)),
            "first_depth_mm": float(scan.depth_mm[0]),
            "last_depth_mm": float(scan.depth_mm[-1]),
        }
    return summary


def _result(path: Path, details: Details) -> Summary:
    result = replace(read_result(path, averages=False), details=details)
    warning = polarity_warning(result)
    return {
        "units": len(result.units),
        "firings": sum(len(unit.firings) for unit in result.units),
        "windows": len(result.depth_mm),
        "amplitude_unit": result.amplitude_unit,
        "survey": _survey(result) if result.spikes else None,
        **({"review": _review(result)} if result.edits else {}),
        **({"warning": warning} if warning else {}),
    }


def _survey(result: Result) -> Summary:
    return {
        "slips": course_of(result).slips,
        "rests": course_of(result).rests,
        "clear_spikes": sum(result.spikes),
        "unexplained_spikes": sum(result.unexplained),
    }


def _review(result: Result) -> Summary:
    return {
        "edits": list(result.edits),
        "accepted": [unit.id for unit in result.units if unit.accepted],
        "rejected": list(result.rejected),
        "names": {unit.id: unit.name for unit in result.units if unit.name},
    }
