"""Turns a table's columns into channels, and its time column into a rate."""

import itertools
import math
import re
from pathlib import Path

import numpy as np

from rtscan.arrays import Floats
from rtscan.files import labels
from rtscan.files.contents import Channel, Contents, Note, with_gaps
from rtscan.files.guards import warn
from rtscan.files.options import ReadOptions
from rtscan.files.readers.table import heading
from rtscan.files.readers.table.blocks import Block, Table
from rtscan.files.readers.table.body import read_table
from rtscan.files.readers.times import UNEVEN, Grid, grid_of, is_counter
from rtscan.files.text import folded, open_text

_COMMENT_MARK = re.compile(r"(?:^|\s)#[*\d]*\s*")


def read(path: Path, options: ReadOptions) -> Contents:
    with open_text(path) as stream:
        table = read_table(path, stream)
    if table is None or not table.blocks:
        return Contents("text", [])
    headed = [(heading.parse(block.header, table.layout), block) for block in table.blocks]
    # Blocks with one heading are one signal, laid end to end.
    groups = [
        (own, [block for _, block in group]) for own, group in itertools.groupby(headed, lambda pair: pair[0])
    ]
    channels: list[Channel] = []
    notes: list[Note] = []
    breaks_s: list[float] = []
    offset_s = 0.0
    for number, (own, blocks) in enumerate(groups, 1):
        columns, fs, starts, comments = _joined(path, table, own, blocks, options)
        stream_name = f"part {number}" if len(groups) > 1 else ""
        for k, values in columns.items():
            channels.append(Channel.of(values, own.names[k], own.units[k], fs, offset_s, stream=stream_name))
        if rate := fs if fs > 0 else options.fs:
            breaks_s += [offset_s + start / rate for start in starts]
            notes += [Note(offset_s + sample / rate, text) for sample, text in comments]
            offset_s += channels[-1].length / rate if columns else 0
    name = "LabChart text export" if groups[0][0].labchart else "text"
    return Contents(
        name, channels, notes=notes, pauses_s=[(t, t) for t in breaks_s[1:]], truncated=table.truncated
    )


def _joined(
    path: Path, table: Table, own: heading.Heading, blocks: list[Block], options: ReadOptions
) -> tuple[dict[int, Floats], float, list[int], list[tuple[int, str]]]:
    """The signals by column, their rate, the first sample of each block, and the comments by sample."""
    numeric = table.layout.numeric
    pieces: list[Floats] = []
    starts: list[int] = []
    firsts, comments, rates = [], [], set()
    signals = list(range(len(numeric)))
    for block in blocks:
        values = np.concatenate(block.runs)
        block.runs.clear()
        first = starts[-1] + len(pieces[-1]) if pieces else 0
        grid, others = _timing(path, table, own, values, options)
        signals = [k for k in signals if k not in others]
        rates.add(grid.fs if grid.fs > 0 else None)
        firsts.append(first)
        pieces += np.split(values, grid.cuts)
        starts += [first + start for start in grid.starts]
        for row, text in block.comments:
            run = int(np.searchsorted(grid.cuts, row, "right"))
            sample = first + grid.starts[run] + row - (grid.cuts[run - 1] if run else 0)
            comments += [(sample, part.strip()) for part in _COMMENT_MARK.split(text) if part.strip()]
    timed = rates.pop() if len(rates) == 1 else None
    # A header's interval is often rounded, and the times of many rows are not.
    fs = own.fs if own.fs and not (own.labchart and timed and abs(timed / own.fs - 1) < 1e-3) else timed
    if own.fs and timed and abs(timed / own.fs - 1) > 0.01 and not options.fs and not own.labchart:
        warn(
            "%s states %g Hz, which is used, while its times give %g Hz; --fs settles it.",
            path,
            own.fs,
            timed,
        )
    columns = {numeric[k]: with_gaps(path, [piece[:, k] for piece in pieces], starts) for k in signals}
    return columns, fs or math.nan, firsts, comments


def _timing(
    path: Path, table: Table, own: heading.Heading, values: Floats, options: ReadOptions
) -> tuple[Grid, set[int]]:
    """The grid of the rows, and the columns that tell time or rate and so are no signal."""
    grid, uneven, stated = UNEVEN, False, None
    others: set[int] = set()
    for k, column in enumerate(values.T):
        name, unit = own.names[table.layout.numeric[k]], own.units[table.layout.numeric[k]]
        named = _is_named_time(name, unit)
        # With no name to go by, a column is time only if it comes before the signals and rises evenly.
        leading = k == len(others) < values.shape[1] - 1 and not labels.millivolts(unit)
        counter = labels.COUNTER.fullmatch(folded(name)) or (leading and not labels.seconds(unit))
        if (rate := labels.stated_rate(name, _constant(column), unit)) and rate > 0:
            stated = rate
        elif counter and is_counter(column):
            pass
        elif named or leading:
            found = grid_of(column, 1.0 if table.clock else labels.seconds(unit) or 1.0)
            if not (found.fs > 0 or named):
                continue
            if labels.COUNTER.fullmatch(folded(name)):  # its leaps are lost samples, and it tells no rate
                found = found._replace(fs=math.nan)
            grid = grid if grid.fs > 0 or found is UNEVEN else found
            uneven |= found is UNEVEN
        else:
            continue
        others.add(k)
    if uneven and not grid.fs > 0 and len(values) > 1:
        outcome = "they are ignored" if options.fs or own.fs or stated else "they give no sampling rate"
        warn("The times in %s are not evenly spaced, so %s.", path, outcome)
    return grid._replace(fs=stated or grid.fs), others


def _constant(column: Floats) -> float:
    known = column[np.isfinite(column)]
    return float(known[0]) if len(known) and (known == known[0]).all() else math.nan


def _is_named_time(name: str, unit: str) -> bool:
    if labels.seconds(unit):
        return True
    return heading.is_time(name) and not labels.millivolts(unit) and folded(name) != "x"
