"""NI's TDMS files, through npTDMS. Each group is a stream."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile

from rtscan.errors import RtscanError
from rtscan.files import labels
from rtscan.files.contents import Channel, Contents
from rtscan.files.guards import check_channels, check_samples, overheard, warn
from rtscan.files.options import ReadOptions
from rtscan.files.readers.header import details_of
from rtscan.files.readers.resolver import resolve
from rtscan.files.readers.statements import Column, Entry, Header, is_rate
from rtscan.files.text import folded, printable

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
        channels = _channels(path, file, start, options)
    if any("scal" in complaint.lower() for complaint in complaints):
        raise RtscanError(f"{path} has a scaling that npTDMS cannot apply: save the scaled values.")
    fields = [("date", f"{start.astype('datetime64[s]')}Z")] if start else []
    fields += [(key, value) for key, value in file.properties.items() if isinstance(value, str)]
    truncated = file.file_status.incomplete_final_segment
    return Contents("TDMS", channels, truncated=truncated, details=details_of(fields))


def _channels(path: Path, file: Any, start: Any, options: ReadOptions) -> list[Channel]:
    """Channels of one group and length may have their times in one of them. All such times share a clock."""
    stored = [channel for group in file.groups() for channel in group.channels() if len(channel)]
    first_date = min((channel[0] for channel in stored if channel.dtype.kind == "M"), default=None)
    alike: dict[tuple[str, int], list[Any]] = {}
    for channel in stored:
        if channel.dtype.kind in "fiubM":
            alike.setdefault((channel.group_name, len(channel)), []).append(channel)
        else:
            warn("The channel %r of %s is not made of real numbers, and is left out.", channel.name, path)
    # A file's own `Unit` may be the hospital's.
    overall = [e for e in _entries(file.properties) if is_rate(e.key) or _may_be_unit(e.values[0])]
    resolved = []
    for (group, _), own in alike.items():
        header = Header(_entries(file[group].properties), overall)
        pairs = [(channel, _column(channel, first_date)) for channel in own]
        timed = any(labels.time_label(column.name, column.unit) for _, column in pairs)
        for together in [pairs] if timed else [[pair] for pair in pairs]:
            sources, columns = zip(*together, strict=True)
            resolved.append((sources, resolve(path, columns, header, options.fs)))
    origin_s = min((own.origin_s for _, own in resolved if own.origin_s is not None), default=0.0)
    found = {}
    for sources, timing in resolved:
        late_s = 0.0 if timing.origin_s is None else timing.origin_s - origin_s
        for k, channel in timing.channels.items():
            stream = printable(sources[k].group_name) if len(file.groups()) > 1 else ""
            offset_s = channel.offset_s + (_offset_s(sources[k], start) or late_s)
            found[sources[k].path] = replace(channel, stream=stream, offset_s=offset_s)
    return [found[channel.path] for channel in stored if channel.path in found]


def _may_be_unit(text: str) -> bool:
    return any(map(labels.is_known_unit, (text, labels.split_label(text)[1]))) or text.lower().endswith("hz")


def _column(channel: Any, first_date: Any) -> Column:
    """A channel's properties go before the unit in its name."""
    values = channel[:]
    if values.dtype.kind == "M":
        return Column("time", "s", (values - first_date) / _SECOND)
    name, unit = labels.split_label(channel.name)
    column = Column(name or channel.name, "", values.astype(np.uint8) if values.dtype.kind == "b" else values)
    header = Header(_entries(channel.properties), [Entry("unit", [unit], "its name")])
    return header.for_signals([column], [0])[0]


def _entries(properties: Mapping[str, Any]) -> list[Entry]:
    """LabVIEW gives an increment of 1 to a signal that has no timing. `unit_string` is NI's own key."""
    properties = dict(sorted(properties.items(), key=lambda item: folded(item[0]) != "unit string"))
    if (increment := _property(properties, "wf increment", 1)) != 1:
        units = [
            Entry(key, [value])
            for key, value in properties.items()
            if isinstance(value, str) and not is_rate(key)
        ]
        return [Entry("dt", [str(increment)], "'wf_increment'"), *units]
    return [
        Entry(key, [str(value)])
        for key, value in properties.items()
        if isinstance(value, str) or is_rate(key)
    ]


def _property(properties: Mapping[str, Any], name: str, default: Any = None) -> Any:
    return next((value for key, value in properties.items() if folded(key) == name), default)


def _offset_s(channel: Any, start: Any) -> float:
    scale = labels.time_scale(_property(channel.properties, "wf xunit string", "")) or 1.0
    late_s = (own - start) / _SECOND if (own := _start(channel)) else 0.0
    return float(_property(channel.properties, "wf start offset", 0.0) * scale + late_s)


def _start(channel: Any) -> Any:
    """None for a relative time, which counts from 1904."""
    start = _property(channel.properties, "wf start time")
    return start if isinstance(start, np.datetime64) and start > _FIRST_DATE else None
