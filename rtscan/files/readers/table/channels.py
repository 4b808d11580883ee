"""Turns a table's columns into channels."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtscan.arrays import Floats
from rtscan.files import labels, needle
from rtscan.files.contents import Channel, Contents, Note, with_gaps, with_values
from rtscan.files.guards import warn
from rtscan.files.options import ReadOptions
from rtscan.files.readers import natus
from rtscan.files.readers.header import details_of
from rtscan.files.readers.resolver import Resolved, resolve
from rtscan.files.readers.statements import Column, Header
from rtscan.files.readers.table import numbers, programs
from rtscan.files.readers.table.blocks import Block, Table
from rtscan.files.readers.table.body import read_head, read_table
from rtscan.files.readers.table.heading import Heading
from rtscan.files.readers.table.layout import Layout
from rtscan.files.text import folded, open_text, printable
from rtscan.model import UNCALIBRATED

_COMMENT_MARK = re.compile(r"(?:^|\s)#[*\d]*\s*")
_FEWEST_COUNTED, _FAR_SPANS = 50, 100


def read(path: Path, options: ReadOptions) -> Contents:
    with open_text(path) as stream:
        head = read_head(path, stream)
        if natus.recognises(head) and (sweeps := natus.read(path, options)).channels:
            return sweeps
        program = programs.recognised(head)
        table = read_table(path, head, stream, program)
    if table is None or not table.blocks:
        return Contents("text", [])
    program.mend(path, table)
    sweep = _keep_picked_sweep(table, options)
    headed = [(block.heading or program.heading(path, block, table.layout), block) for block in table.blocks]
    # Blocks with one heading are one signal, laid end to end.
    groups = [
        (own, [block for _, block in group]) for own, group in itertools.groupby(headed, lambda pair: pair[0])
    ]
    _mention_unread(path, table, groups[0][0])
    channels: list[Channel] = []
    notes, pauses_s, end_s = list(table.notes), [], 0.0
    for number, (own, blocks) in enumerate(groups, 1):
        timings = [_resolved(path, table.layout, own, block, options) for block in blocks]
        starts_s = []
        for block, timing in zip(blocks, timings, strict=True):
            starts_s.append(max(end_s, block.start_s))
            pauses_s += [(end_s, starts_s[-1])] if end_s else []
            notes += _notes(block, timing, starts_s[-1], options)
            end_s = starts_s[-1] + _duration_s(timing, options)
        for index, channel in _joined(path, timings, starts_s).items():
            k = table.layout.columns[index]
            if _is_channel(path, channel, k in table.layout.numeric, table.layout):
                stated_stream = own.streams[k] if own.streams else sweep
                channels.append(
                    replace(channel, stream=f"part {number}" if len(groups) > 1 else printable(stated_stream))
                )
    units = {channel.unit for channel in channels}
    if (remark := groups[0][0].voltage_remark) and "mV" not in units and UNCALIBRATED in units:
        warn("In %s, it is unclear which column %r is about: give the unit with --unit.", path, remark[:60])
    return Contents(
        program.name,
        channels,
        _needle_among_marks(channels, table.layout),
        notes,
        pauses_s=pauses_s,
        sweep_s=end_s - starts_s[-1] if table.equal_sweeps else 0.0,
        truncated=table.truncated,
        details=details_of(groups[0][0].fields),
    )


def _keep_picked_sweep(table: Table, options: ReadOptions) -> str:
    """A sweep that `--channel` names is read alone. Its title is returned, to be its signals' stream."""
    wanted = folded(labels.split_label(str(options.channel or "").partition("/")[0])[0])
    for block in table.blocks:
        if wanted and folded(block.title) == wanted:
            table.blocks, table.equal_sweeps = [replace(block, start_s=0.0)], False
            return block.title
    return ""


def _resolved(path: Path, layout: Layout, own: Heading, block: Block, options: ReadOptions) -> Resolved:
    values, first = block.values(), [*block.first_cells, *[""] * layout.width]
    if _opens_with_header(path, values, layout, own, first):
        values = values[1:]
        block.comments = [(max(0, row - 1), text) for row, text in block.comments]
    columns = []
    for k, column in zip(layout.columns, values.T, strict=True):
        of_day = numbers.is_clock(first[k]) and not labels.is_measure(own.units[k])
        name, unit = ("time", "s") if of_day else (own.names[k], own.units[k])
        if k not in layout.numeric and _is_empty(column):
            column = column[:0]
        columns.append(Column(name, unit, column, own.rates[k], k in own.signals))
    return resolve(path, columns, Header(own.entries), options.fs)


def _is_empty(values: Floats) -> bool:
    return bool(np.isnan(values).all())


def _opens_with_header(
    path: Path, values: Floats, layout: Layout, own: Heading, cells: Sequence[str]
) -> bool:
    """Whether the first row of numbers counts the others, or is no sample like them."""
    if len(values) < _FEWEST_COUNTED:
        return False
    first, rest = values[0], values[1:]
    known = np.flatnonzero(~np.isnan(first))
    outside = [k for k in known if not np.fmin.reduce(rest[:, k]) <= first[k] <= np.fmax.reduce(rest[:, k])]
    if len(known) and all(k in outside and first[k] == np.isfinite(rest[:, k]).sum() for k in known):
        return True
    if not (first[known] % 1).any() and any(_is_far_off(first[k], rest[:, k]) for k in outside):
        warn(
            "The first row of numbers in %s is unlike the others, so it is taken as part of the header.", path
        )
        return True
    time = layout.numeric[0]
    if not labels.time_label(own.names[time], own.units[time]):
        return False
    times = values[:, layout.columns.index(time)]
    blank = not cells[time].strip() and (times[1] == 0 or len(outside) == len(known))
    if blank or (times[0] > times[1] == 0 and (np.diff(times[1:]) > 0).all()):
        warn(
            "The first row of numbers in %s has no time that fits, so it is taken as part of the header.",
            path,
        )
        return True
    return False


def _is_far_off(first: float, rest: Floats) -> bool:
    """Whole numbers may be a converter's steps, whose first can be anything."""
    low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
    return bool(first - high > _FAR_SPANS * (high - low) > 0 and (rest % 1 > 0).any())


def _duration_s(timing: Resolved, options: ReadOptions) -> float:
    """0 if no rate is known."""
    rated = [(c, c.fs if c.fs > 0 else options.fs) for c in timing.channels.values()]
    fastest = max((fs for channel, fs in rated if fs and channel.length), default=0)
    return max((c.offset_s + c.length / fs for c, fs in rated if fs and fs == fastest), default=0.0)


def _notes(block: Block, timing: Resolved, start_s: float, options: ReadOptions) -> list[Note]:
    grid, notes = timing.grid, []
    if fs := grid.fs if grid.fs > 0 else options.fs:
        for row, text in block.comments:
            run = int(np.searchsorted(grid.cuts, row, "right"))
            time_s = start_s + (grid.starts[run] + row - (grid.cuts[run - 1] if run else 0)) / fs
            notes += [Note(time_s, part.strip()) for part in _COMMENT_MARK.split(text) if part.strip()]
    return notes


def _joined(path: Path, timings: Sequence[Resolved], starts_s: Sequence[float]) -> dict[int, Channel]:
    """Each column through all blocks. One whose rate changes among them has no rate."""
    joined = {}
    for index in timings[0].channels:
        if not all(index in timing.channels for timing in timings):
            continue
        parts = [(t.channels[index], start_s) for t, start_s in zip(timings, starts_s, strict=True)]
        parts = [(channel, start_s) for channel, start_s in parts if channel.length] or parts[:1]
        pieces, rates = [channel.stored() for channel, _ in parts], {channel.fs for channel, _ in parts}
        times_s = [start_s + channel.offset_s for channel, start_s in parts]
        fs = rates.pop() if len(rates) == 1 else math.nan
        if fs > 0:
            starts = [round((time_s - times_s[0]) * fs) for time_s in times_s]
        else:
            starts = [0, *itertools.accumulate(map(len, pieces[:-1]))]
        joined[index] = replace(
            with_values(parts[0][0], with_gaps(path, pieces, starts)), fs=fs, offset_s=times_s[0]
        )
    return joined


def _is_channel(path: Path, channel: Channel, numeric: bool, layout: Layout) -> bool:
    if not _is_empty(channel.stored()):
        return True
    if numeric:
        return bool(channel.name) or len(layout.numeric) == 1
    if channel.name and channel.unit_source and not labels.time_scale(channel.unit):
        warn("The column %r of %s is empty, and is left out.", channel.name, path)
    return False


def _mention_unread(path: Path, table: Table, own: Heading) -> None:
    """Columns of text are passed over in silence only if nothing about them suggests a signal."""
    layout = table.layout
    for k in range(layout.width):
        if k not in layout.columns and (k in layout.mixed or labels.is_measure(own.units[k])):
            name = repr(own.names[k]) if own.names[k] else k + 1
            warn("The column %s of %s holds text, and is left out: if it is a signal, mend it.", name, path)


def _needle_among_marks(channels: Sequence[Channel], layout: Layout) -> int | None:
    """Columns that are all but empty mark events, so they leave no doubt about the needle."""
    found = needle.candidates(channels)
    if len(found) < 2 or len(layout.numeric) > 2:
        return None
    full = [k for k in found if np.isfinite(channels[k].stored()).mean() > 0.01]
    return full[0] if len(full) == 1 else None
