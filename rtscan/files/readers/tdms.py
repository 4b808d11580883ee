"""NI's TDMS files, through npTDMS. Each group is a stream."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile

from rtscan.errors import RtscanError
from rtscan.files import labels
from rtscan.files.contents import Channel, Contents
from rtscan.files.guards import check_channels, check_samples, overheard, warn
from rtscan.files.options import ReadOptions
from rtscan.files.readers.clocks import Column
from rtscan.files.readers.header import details_of
from rtscan.files.readers.resolver import Signal, time_signals

_UNIT_KEYS = ("unit_string", "NI_UnitDescription", "unit", "Unit", "units", "Units")
_SECOND = np.timedelta64(1, "s")
_FIRST_DATE = np.datetime64("1971")


def read(path: Path, options: ReadOptions) -> Contents:
    with overheard("nptdms") as complaints, path.open("rb") as stream:
        stored = [
            channel for group in TdmsFile.read_metadata(stream).groups() for channel in group.channels()
        ]
        check_channels(path, len(stored))
        check_samples(path, max(map(len, stored), default=0))
        stream.seek(0)
        file = TdmsFile.read(stream)
        start = min(filter(None, map(_start, stored)), default=None)
        channels = [
            channel for group in file.groups() for channel in _channels(path, file, group, start, options)
        ]
    if any("scal" in complaint.lower() for complaint in complaints):
        raise RtscanError(f"{path} has a scaling that npTDMS cannot apply: save the scaled values.")
    fields = [("date", f"{start.astype('datetime64[s]')}Z")] if start else []
    fields += [(key, value) for key, value in file.properties.items() if isinstance(value, str)]
    truncated = file.file_status.incomplete_final_segment
    return Contents("TDMS", channels, truncated=truncated, details=details_of(fields))


def _channels(path: Path, file: Any, group: Any, start: Any, options: ReadOptions) -> list[Channel]:
    """Channels of one length may have their times in one of them."""
    by_length: dict[int, list[Any]] = {}
    for channel in group.channels():
        if len(channel) and channel.dtype.kind in "fiubM":
            by_length.setdefault(len(channel), []).append(channel)
        elif len(channel):
            warn("The channel %r of %s is not made of real numbers, and is left out.", channel.name, path)
    stream, found = group.name if len(file.groups()) > 1 else "", {}
    for alike in by_length.values():
        columns = [
            _column(channel, (channel.properties, group.properties, file.properties)) for channel in alike
        ]
        signals = {k: Signal(c.values, c.fs or math.nan, 0.0) for k, c in enumerate(columns)}
        if any(labels.time_label(column.name, column.unit) for column in columns):
            signals = time_signals(path, columns, options.fs).signals
        for k, (values, fs, offset_s) in signals.items():
            own_start = _start(alike[k])
            offset_s += alike[k].properties.get("wf_start_offset", 0.0)
            offset_s += float((own_start - start) / _SECOND) if own_start else 0.0
            found[alike[k].name] = Channel.of(values, *columns[k][:2], fs, offset_s, stream=stream)
    return [found[channel.name] for channel in group.channels() if channel.name in found]


def _column(channel: Any, levels: tuple[Mapping[str, Any], ...]) -> Column:
    values = channel[:]
    if values.dtype.kind == "M":
        return Column("time", "s", (values - values[0]) / _SECOND)
    name, unit = labels.split_label(channel.name)
    unit = next((str(levels[0][key]) for key in _UNIT_KEYS if levels[0].get(key)), unit)
    values = values.astype(np.uint8) if values.dtype.kind == "b" else values
    return Column(name or channel.name, unit, values, next(filter(None, map(_rate, levels)), None))


def _rate(properties: Mapping[str, Any]) -> float | None:
    # LabVIEW gives an increment of 1 to a signal that has no timing.
    if (increment := properties.get("wf_increment", 1)) != 1:
        return labels.stated_rate("dt", float(increment), properties.get("wf_xunit_string", ""))
    numbers = {key: value for key, value in properties.items() if isinstance(value, int | float)}
    rates = {rate for key, value in numbers.items() if (rate := labels.stated_rate(key, value))}
    return rates.pop() if len(rates) == 1 else None


def _start(channel: Any) -> Any:
    """None for a relative time, which counts from 1904."""
    start = channel.properties.get("wf_start_time")
    return start if isinstance(start, np.datetime64) and start > _FIRST_DATE else None
