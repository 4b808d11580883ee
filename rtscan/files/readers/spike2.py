"""CED Spike2's 32-bit files, through Neo.

Neo takes all waveforms to pause together, and in Spike2 each pauses on its own. So Neo is given a copy in
which no waveform pauses, and the blocks are put back at their times here.
"""

import struct
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from neo.rawio import spike2rawio

from rtscan.files import needle
from rtscan.files.contents import Channel, Contents, Note, with_gaps
from rtscan.files.guards import check_channels, check_samples, warn
from rtscan.files.options import ReadOptions
from rtscan.files.readers.header import Field, details_of

_FILE_HEADER, _CHANNEL_HEADER, _BLOCK_HEADER = 512, 140, 20
_ITEM_BYTES = {1: 2, 2: 4, 3: 4, 4: 4, 9: 4}
_WAVEFORMS = (1, 9)
_LAST_TICK = 2**31 - 1


class _Block(NamedTuple):
    place: int
    first_tick: int
    items: int


def read(path: Path, options: ReadOptions) -> Contents:
    data = bytearray(path.read_bytes())
    waveforms, truncated = _cut_to_whole_blocks(path, data)
    for block in (block for blocks in waveforms.values() for block in blocks):
        # Neo also leaves out the marks before a waveform's first tick and after its last.
        struct.pack_into("<ii", data, block.place + 8, 0, _LAST_TICK)
    # Neo maps the file, and Windows removes none that is mapped.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        Path(folder, "mended.smr").write_bytes(data)
        raw = spike2rawio.Spike2RawIO(
            str(Path(folder, "mended.smr")), ced_units=False, try_signal_grouping=False
        )
        raw.parse_header()
        read = [_waveform(path, raw, index, waveforms, _tick_s(data)) for index in range(len(waveforms))]
        notes = _notes(raw)
    if names := [str(described["name"]) for described in raw.header["spike_channels"]]:
        warn(
            "In %s, the WaveMark and RealMark channels (%s) are left out.", path, ", ".join(map(repr, names))
        )
    channels = [channel for channel, _ in read]
    pauses_s = read[needle.fitting(path, channels, options)[0]][1] if channels else []
    details = details_of(_fields(data))
    return Contents("Spike2", channels, notes=notes, pauses_s=pauses_s, truncated=truncated, details=details)


def _cut_to_whole_blocks(path: Path, data: bytearray) -> tuple[dict[int, list[_Block]], bool]:
    """Make each channel's count of blocks that of the blocks left.

    Gives the blocks of each waveform by its number, and whether any block was lost.
    """
    version, count = struct.unpack_from("<h28xh", data)
    check_channels(path, count)
    if not 1 <= version <= 9 or count <= 0:
        raise ValueError("no Spike2 header")
    scale, truncated, waveforms = 512 if version == 9 else 1, False, {}
    for number in range(count):
        header = _FILE_HEADER + number * _CHANNEL_HEADER
        block, stated, extra = struct.unpack_from("<6xi4xHH", data, header)
        kind = data[header + 122]
        blocks: list[_Block] = []
        while len(blocks) < stated and 0 < block * scale <= len(data) - _BLOCK_HEADER:
            following, tick, items = struct.unpack_from("<4xii6xH", data, block * scale)
            room = (len(data) - block * scale - _BLOCK_HEADER) // _ITEM_BYTES.get(kind, 8 + extra)
            if room < items:
                truncated = True
                struct.pack_into("<H", data, block * scale + 18, room)
            if room:
                blocks.append(_Block(block * scale, tick, min(items, room)))
            block = following if room >= max(1, items) else -1
        truncated |= len(blocks) < stated
        struct.pack_into("<H", data, header + 14, len(blocks))
        if kind in _WAVEFORMS and (samples := sum(block.items for block in blocks)):
            check_samples(path, samples)
            waveforms[number] = blocks
    return waveforms, truncated


def _tick_s(data: bytearray) -> float:
    version, units, unit_s = struct.unpack_from("<h18xh22xd", data)
    return float(units * (unit_s if version >= 6 else 1e-6))


def _waveform(
    path: Path, raw: Any, index: int, waveforms: dict[int, list[_Block]], tick_s: float
) -> tuple[Channel, list[tuple[float, float]]]:
    """The channel, and its pauses."""
    described = raw.header["signal_channels"][index]
    blocks, fs = waveforms[int(described["id"])], float(f"{described['sampling_rate']:.9g}")
    first_s = blocks[0].first_tick * tick_s
    cuts, starts, pauses_s, stored, end = [], [0], [], 0, 0
    for block in blocks:
        start = round((block.first_tick * tick_s - first_s) * fs)
        if start < end - 1:
            raise ValueError("blocks overlap")
        if start > end:
            cuts.append(stored)
            starts.append(start)
            pauses_s.append((first_s + end / fs, first_s + start / fs))
        stored, end = stored + block.items, max(start, end) + block.items
    values = raw.get_analogsignal_chunk(0, 0, stream_index=index)[:, 0]
    values, gain = with_gaps(path, np.split(values, cuts), starts), 1 / float(described["gain"])
    name, unit, zero = str(described["name"]), str(described["units"]), -float(described["offset"]) * gain
    return Channel.of(values, name, unit, fs, first_s, gain=gain, zero=zero), pauses_s


def _notes(raw: Any) -> list[Note]:
    notes = []
    for index, described in enumerate(raw.header["event_channels"]):
        ticks, _, labels = raw.get_event_timestamps(0, 0, index)
        times = raw.rescale_event_timestamp(ticks, np.float64, index).tolist()
        name = str(described["name"])
        texts = [str(label).partition("\0")[0] or name for label in labels.tolist()]
        notes += [Note(time, text, stream=name) for time, text in zip(times, texts, strict=True)]
    return notes


def _fields(data: bytearray) -> list[Field]:
    version, second, minute, hour, day, month, year = struct.unpack_from("<h51x5BH", data)
    return [("date", f"{year}-{month}-{day} {hour}:{minute:02}:{second:02}")] if version >= 6 and year else []
