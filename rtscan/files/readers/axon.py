"""The ABF files of Axon's pCLAMP, versions 1 and 2, through Neo.

Sweeps lie at their times, with lost samples between them.
"""

import itertools
import struct
from pathlib import Path
from typing import Any

import numpy as np
from neo.rawio import axonrawio

from rtscan.errors import RtscanError
from rtscan.files.contents import Channel, Contents, Note
from rtscan.files.guards import check_samples
from rtscan.files.options import ReadOptions
from rtscan.files.readers.header import details_of
from rtscan.files.readers.placing import Placing
from rtscan.files.text import decode

_TAG = struct.Struct("<i56s4x")
_EPISODIC = (2, 4, 5)
"""The modes whose sweeps all have one length."""


def read(path: Path, _: ReadOptions) -> Contents:
    raw = axonrawio.AxonRawIO(str(path))
    raw.parse_header()
    header = axonrawio.parse_axon_soup(str(path))
    count = len(raw.header["signal_channels"])
    sizes = [int(raw.get_signal_size(0, segment, 0)) for segment in range(raw.segment_count(0))]
    check_samples(path, sum(sizes))
    if sum(sizes) != _stated_values(header) // count:
        raise RtscanError(f"The sweeps of {path} do not add up to its samples: save it from Clampfit as ATF.")
    fs = float(f"{raw.get_signal_sampling_rate(0):.7g}")  # the interval is kept in single precision
    # Without a unit of time, the file counts the samples of all channels, and Neo takes them for one's.
    unit_us = header.get("protocol", header)["fSynchTimeUnit"]
    tick_s = unit_us * 1e-6 if unit_us else 1 / (fs * count)
    times_s = [raw.get_signal_t_start(0, k, 0) / (1 if unit_us else count) for k in range(len(sizes))]
    sweeps = header["lActualEpisodes"] if header.get("protocol", header)["nOperationMode"] in _EPISODIC else 1
    if (
        len(sizes) == 1 < sweeps and not sizes[0] % sweeps
    ):  # their times were not saved, and Neo sees only one
        sizes, times_s = [sizes[0] // sweeps] * sweeps, times_s * sweeps
    starts = [0]
    for time_s, before in zip(times_s[1:], sizes, strict=False):
        starts.append(max(round((time_s - times_s[0]) * fs), starts[-1] + before))
    placing = Placing(fs, float(times_s[0]), list(itertools.accumulate(sizes[:-1])), starts)
    return Contents(
        "Axon",
        _channels(path, raw, placing),
        notes=[Note(ticks * tick_s, decode(text).strip() or "tag") for ticks, text in _tags(path, header)],
        pauses_s=placing.pauses_s(),
        sweep_s=sizes[0] / fs if len(sizes) > 1 and len(set(sizes)) == 1 else 0.0,
        details=details_of([("date", str(header["rec_datetime"] or ""))]),
    )


def _channels(path: Path, raw: Any, placing: Placing) -> list[Channel]:
    values = np.concatenate(
        [raw.get_analogsignal_chunk(0, k, stream_index=0) for k in range(raw.segment_count(0))]
    )
    channels = []
    for column, entry in zip(values.T, raw.header["signal_channels"], strict=True):
        name, unit = (str(entry[key]).partition("\0")[0] for key in ("name", "units"))
        gain = 1 / float(entry["gain"])
        zero = -float(entry["offset"]) * gain
        channels.append(placing.channel(path, len(column), column.view, name, unit, gain=gain, zero=zero))
    return channels


def _tags(path: Path, header: dict[str, Any]) -> list[tuple[int, bytes]]:
    if "sections" in header:
        return [(tag["lTagTime"], tag["sComment"]) for tag in header["listTag"]]
    # In version 1, Neo takes the number of the tags' block for that of a byte.
    with path.open("rb") as stream:
        stream.seek(header["lTagSectionPtr"] * axonrawio.BLOCKSIZE)
        return list(_TAG.iter_unpack(stream.read(header["lNumTagEntries"] * _TAG.size)))


def _stated_values(header: dict[str, Any]) -> int:
    if "sections" in header:
        return int(header["sections"]["DataSection"]["llNumEntries"])
    return int(header["lActualAcqLength"])
