"""Position markers: what they say, and the stays of the needle that they add up to."""

import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtscan.files.contents import Channel, Note
from rtscan.files.guards import warn
from rtscan.files.labels import DEPTH, millimetres
from rtscan.files.options import SHORTEST_WINDOW_MS
from rtscan.files.text import folded

MOVING = "moving"
NOTE = "note: "
"""Opens a note among the annotations that rtscan writes, so that none is read back as a position."""
OWN_STREAM = "rtscan-positions"
_MANY_NOTES, _FEWEST_REPEATS = 8, 3
_NUMBER = r"(?P<number>[-+]?\d+(?:[.,]\d*)?)"
_SPELT = re.compile(
    r"(?:(?:pos|position|window) ?[:=#]? ?\d+[,;:]? )?"
    rf"(?:{DEPTH.pattern}) ?\(?(?P<before>mm|μm|um)?\)? ?[:=]? ?{_NUMBER} ?(?P<after>mm|μm|um)?"
)


class Marker(NamedTuple):
    time_s: float
    depth_mm: float | None
    """None as the needle starts to move."""
    duration_s: float = 0.0


def parse_depth(value: bytes | float) -> float | None:
    """A marker's depth, or None if it says that the needle moves. Anything else raises ValueError."""
    content: object = value
    if isinstance(value, bytes):
        text = value[:1000].decode("utf-8-sig").strip()
        content = json.loads(text) if text.startswith("{") else text.lower()
    if isinstance(content, dict):
        content = MOVING if content.get("event") == MOVING else content.get("depth_mm")
    if content == MOVING:
        return None
    if isinstance(content, bool) or not isinstance(content, str | int | float):
        raise ValueError("no depth")
    depth_mm = float(str(content).replace(",", "."))
    if abs(depth_mm) > 1000:
        raise ValueError("no depth in mm")
    return None if math.isnan(depth_mm) else depth_mm


def depth_text(depth_mm: float) -> str:
    return f"depth {np.format_float_positional(round(depth_mm, 9), trim='-')} mm"


def split_markers(notes: Sequence[Note]) -> tuple[dict[str, list[Marker]], list[Note]]:
    """The position markers of each stream that has some, and the notes that are none.

    Bare whole numbers may be trigger codes, so they are depths only beside `moving` or in a stream so named.
    """
    streams: dict[str, list[tuple[Note, Marker]]] = defaultdict(list)
    others = []
    for note in sorted(notes, key=lambda note: note.time_s):
        try:
            streams[note.stream].append((note, Marker(note.time_s, _depth(note.text), note.duration_s)))
        except (ValueError, RecursionError):
            others.append(note)
    found = {}
    for stream, pairs in streams.items():
        spelt = any(not _is_bare(note.text) and marker.depth_mm is not None for note, marker in pairs)
        moves = any(marker.depth_mm is None for _, marker in pairs)
        fractional = any((marker.depth_mm or 0) % 1 for _, marker in pairs) and len(pairs) > 2
        bare_counts = not spelt and (
            moves or fractional or re.search(f"{DEPTH.pattern}|posi[tc]ion", folded(stream))
        )
        taken = [bool(bare_counts) or not _is_bare(note.text) for note, _ in pairs]
        markers = [marker for (_, marker), take in zip(pairs, taken, strict=True) if take]
        if any(marker.depth_mm is not None for marker in markers):
            found[stream] = markers
            others += [note for (note, _), take in zip(pairs, taken, strict=True) if not take]
        else:
            others += [note for note, _ in pairs]
    return found, sorted(others, key=lambda note: note.time_s)


def warn_of_depthless(path: Path, notes: Sequence[Note]) -> None:
    """Many notes, or one that recurs as a trigger does, may have marked the steps."""
    repeats = max(Counter(note.text for note in notes).values(), default=0)
    if len(notes) >= _MANY_NOTES or repeats >= _FEWEST_REPEATS:
        warn(
            "None of the %d markers of %s gives a depth, so the needle is taken to be still: "
            "if it moved, give --window-ms, --move-ms and --step-um.",
            len(notes),
            path,
        )


def markers_of_channel(channels: Sequence[Channel]) -> list[Marker]:
    """From a channel of the needle's depth, which stays level while the needle is still."""
    for channel in channels:
        scale = millimetres(channel.unit)
        if not (scale and DEPTH.fullmatch(folded(channel.name)) and channel.fs > 0):
            continue
        depths = channel.stored()
        edges = np.flatnonzero(np.concatenate(([True], depths[1:] != depths[:-1], [True])))
        level = np.flatnonzero(np.diff(edges) >= max(2, SHORTEST_WINDOW_MS * channel.fs / 1000))
        starts, stops = edges[level].tolist(), edges[level + 1].tolist()
        if sum(stops) - sum(starts) < len(depths) / 4:
            continue
        markers = []
        for start, stop, following in zip(starts, stops, [*starts[1:], None], strict=True):
            depth_mm = round((float(depths[start]) - channel.zero) / channel.gain * scale, 6)
            markers.append(Marker(channel.offset_s + start / channel.fs, depth_mm))
            if stop not in (following, len(depths)):
                markers.append(Marker(channel.offset_s + stop / channel.fs, None))
        return markers
    return []


def _depth(text: str) -> float | None:
    plain = folded(text[:100])
    if match := _SPELT.fullmatch(plain) or _SPELT.fullmatch(f"depth {plain}" * plain.endswith("mm")):
        scale = millimetres(match["after"] or match["before"] or "mm") or 1.0
        return parse_depth(float(match["number"].replace(",", ".")) * scale)
    return parse_depth(text.encode(errors="replace"))


def _is_bare(text: str) -> bool:
    return bool(re.fullmatch(r"[-+\d.,eE\s]+", text))
