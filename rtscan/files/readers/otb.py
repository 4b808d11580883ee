"""OTBioLab's MATLAB export: `Data` and `Time`, and a `Description` of each column such as `EMG (1)[uV]`."""

import re
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from rtscan.files.contents import Channel, Contents
from rtscan.files.guards import check_channels
from rtscan.files.readers.resolver import resolve
from rtscan.files.readers.scope import as_rows, texts
from rtscan.files.readers.statements import Column, Entry, Header
from rtscan.files.variables import Variables

_DESCRIBED = re.compile(r"(.*?)\s*(?:\[\s*([^\[\]]*?)\s*\])?", re.DOTALL)


def from_variables(path: Path, variables: Variables, given_fs: float | None) -> Contents | None:
    """Each of the arrays may be a cell, with an item for each group of channels."""
    data, times, rates, descriptions = (
        [values for key, values in variables.items() if _is_item(key, name)]
        for name in ("data", "time", "samplingfrequency", "description")
    )
    labels = [match.groups("") for text in texts(descriptions) if (match := _DESCRIBED.fullmatch(text))]
    groups = [as_rows(values) for values in data if values.dtype.kind in "fiu" and values.squeeze().ndim < 3]
    if not (rates and groups) or sum(map(len, groups)) != len(labels) or not any(unit for _, unit in labels):
        return None
    check_channels(path, len(labels))
    stated = [str(rate) for values in rates for rate in values.ravel()]
    channels: list[Channel] = []
    for number, rows in enumerate(groups):
        own, labels = labels[: len(rows)], labels[len(rows) :]
        columns = [
            Column(name, unit, row, is_signal=True, unit_source="'Description'")
            for (name, unit), row in zip(own, rows, strict=True)
        ]
        fs = stated[number : number + 1] if len(stated) == len(groups) else stated
        header = Header([Entry("SamplingFrequency", fs)])
        clock = _clock(times[number : number + 1], rows.shape[1])
        channels += resolve(path, [*clock, *columns], header, given_fs).channels.values()
    return Contents("OTBioLab MATLAB export", channels)


def _is_item(key: tuple[str, ...], name: str) -> bool:
    return [part.lower() for part in key if not part.isdecimal()][-1:] == [name]


def _clock(times: list[NDArray[Any]], length: int) -> list[Column]:
    return [Column("Time", "s", t.ravel()) for t in times if t.size == length and t.dtype.kind == "f"]
