"""CED Spike2's 32-bit files, through Neo."""

import struct
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from neo.rawio import spike2rawio

from rtscan.files.contents import Channel, Contents, Note, with_gaps
from rtscan.files.guards import check_channels
from rtscan.files.options import ReadOptions

_FILE_HEADER, _CHANNEL_HEADER, _BLOCK_HEADER = 512, 140, 20
_ITEM_BYTES = {1: 2, 2: 4, 3: 4, 4: 4, 9: 4}


def read(path: Path, _: ReadOptions) -> Contents:
    data = bytearray(path.read_bytes())
    if not _cut_to_whole_blocks(path, data):
        return _contents(path, path, truncated=False)
    # Neo maps the file, and Windows removes none that is mapped.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        Path(folder, "mended.smr").write_bytes(data)
        return _contents(path, Path(folder, "mended.smr"), truncated=True)


def _cut_to_whole_blocks(path: Path, data: bytearray) -> bool:
    """Make each channel's count of blocks that of the blocks left, and tell whether any was lost."""
    version, count = struct.unpack_from("<h28xh", data)
    check_channels(path, count)
    if not 1 <= version <= 9 or count <= 0:
        raise ValueError("no Spike2 header")
    scale, truncated = 512 if version == 9 else 1, False
    for header in range(_FILE_HEADER, _FILE_HEADER + count * _CHANNEL_HEADER, _CHANNEL_HEADER):
        block, stated, extra = struct.unpack_from("<6xi4xHH", data, header)
        item_bytes, whole = _ITEM_BYTES.get(data[header + 122], 8 + extra), 0
        while whole < stated and 0 < block * scale <= len(data) - _BLOCK_HEADER:
            following, items = struct.unpack_from("<4xi10xH", data, block * scale)
            room = (len(data) - block * scale - _BLOCK_HEADER) // item_bytes
            if room < items:
                truncated = True
                struct.pack_into("<H", data, block * scale + 18, room)
            whole += room > 0
            block = following if room >= items else -1
        truncated |= whole < stated
        struct.pack_into("<H", data, header + 14, whole)
    return truncated


def _contents(path: Path, source: Path, truncated: bool) -> Contents:
    raw = spike2rawio.Spike2RawIO(str(source), ced_units=False, try_signal_grouping=False)
    raw.parse_header()
    segments = range(raw.segment_count(0))
    channels, pauses_s = [], []
    for index, described in enumerate(raw.header["signal_channels"]):
        fs = float(f"{described['sampling_rate']:.9g}")
        times = [float(raw.get_signal_t_start(0, segment, index)) for segment in segments]
        pieces = [raw.get_analogsignal_chunk(0, segment, stream_index=index)[:, 0] for segment in segments]
        values = with_gaps(path, pieces, [round((time - times[0]) * fs) for time in times])
        gain = 1 / float(described["gain"])
        name, unit, zero = str(described["name"]), str(described["units"]), -float(described["offset"]) * gain
        channels.append(Channel.of(values, name, unit, fs, times[0], gain=gain, zero=zero))
        if fs >= max(channel.fs for channel in channels):
            ends = [time + len(piece) / fs for time, piece in zip(times, pieces, strict=True)]
            pauses_s = list(zip(ends, times[1:], strict=False))
    return Contents("Spike2", channels, notes=_notes(raw), pauses_s=pauses_s, truncated=truncated)


def _notes(raw: Any) -> list[Note]:
    notes = []
    for index, described in enumerate(raw.header["event_channels"]):
        for segment in range(raw.segment_count(0)):
            ticks, _, labels = raw.get_event_timestamps(0, segment, index)
            times = raw.rescale_event_timestamp(ticks, np.float64, index).tolist()
            name = str(described["name"])
            texts = [str(label).partition("\0")[0] or name for label in labels.tolist()]
            notes += [Note(time, text, stream=name) for time, text in zip(times, texts, strict=True)]
    return notes
