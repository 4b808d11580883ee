"""BIOPAC's AcqKnowledge files, through bioread.

Appended segments are laid end to end.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from bioread.reader import Reader

from rtscan.errors import RtscanError
from rtscan.files.contents import Channel, Contents, Note
from rtscan.files.guards import check_bytes, check_channels, check_samples, overheard, warn
from rtscan.files.options import ReadOptions
from rtscan.files.readers.header import details_of

_RESUMED = "apnd"
# The markers round the stand-in samples that AcqKnowledge writes when a wireless link drops.
_LOSSES = {"cmlb": "cmle", "ddst": "dded"}


def read(path: Path, _: ReadOptions) -> Contents:
    with overheard("bioread"), path.open("rb") as stream:
        reader = Reader.read_headers(stream)
        described = reader.datafile.channels
        check_channels(path, len(described))
        check_samples(path, max(channel.point_count for channel in described))
        check_bytes(path, sum(channel.data_length for channel in described))
        if reader.data_start_offset + reader.data_length > path.stat().st_size:
            raise RtscanError(f"{path} is cut short, and bioread reads only whole files: copy it again.")
        stream.seek(0)
        file = Reader.read(stream).datafile
    if file.event_markers is None:
        warn("The markers of %s are damaged, and are left out.", path)
    markers = sorted(file.event_markers or [], key=lambda marker: marker.time_index)
    resumed = [marker.time_index for marker in markers if marker.type_code == _RESUMED and marker.time_index]
    created = file.earliest_marker_created_at
    return Contents(
        "AcqKnowledge",
        [_channel(channel, markers) for channel in file.channels],
        notes=[Note(marker.time_index, marker.text or marker.type) for marker in markers],
        pauses_s=[(time_s, time_s) for time_s in resumed],
        details=details_of([("date", created.isoformat())] if created else []),
    )


def _channel(channel: Any, markers: Sequence[Any]) -> Channel:
    fs, values = float(f"{channel.samples_per_second:.12g}"), channel.raw_data
    own = [marker for marker in markers if marker.channel_number in (None, -1, channel.order_num)]
    for place, marker in enumerate(own):
        if end_code := _LOSSES.get(marker.type_code):
            ends = (round(later.time_index * fs) for later in own[place:] if later.type_code == end_code)
            values = values.astype(np.promote_types(values.dtype, np.float32))
            values[round(marker.time_index * fs) : next(ends, None)] = np.nan
    gain = 1 / channel.raw_scale_factor
    return Channel.of(values, channel.name, channel.units, fs, gain=gain, zero=-channel.raw_offset * gain)
