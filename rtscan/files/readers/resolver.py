"""The one place that settles the timing and units of tables and matrices.

A reader hands over the columns as they are labelled, and the entries that came with them. `statements` says
what those entries mean, and `clocks` which columns tell the time. Each channel then records where its rate
and unit came from, which `rtscan info` shows, and whatever is only a guess is also a warning.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtscan.errors import RtscanError
from rtscan.files import labels
from rtscan.files.contents import Channel, with_gaps
from rtscan.files.guards import warn
from rtscan.files.readers.clocks import Clock, owners_of, split
from rtscan.files.readers.statements import Column, Header
from rtscan.files.readers.times import UNEVEN, Grid, filled_rows, stride_of


class Resolved(NamedTuple):
    channels: dict[int, Channel]
    """By column, with NaN where the times leap. Times and row numbers are no channels."""
    grid: Grid
    """Of the rows, as the first column of times has it."""
    origin_s: float | None
    """The time in the columns from which the channels' offsets count, if the columns tell one."""


class _Timed(NamedTuple):
    values: NDArray[Any]
    fs: float
    offset_s: float
    source: str
    doubt: str = ""


def resolve(path: Path, columns: Sequence[Column], header: Header, given_fs: float | None) -> Resolved:
    """`given_fs` is the user's rate, which is applied later and here only settles doubts.

    A column with no values has no say in the timing, and only keeps its place in the header's lists.
    """
    columns = header.for_all(columns)
    constants = {k: rate for k, column in enumerate(columns) if (rate := _constant_rate(column))}
    if constants:
        fs, source = max(constants.values()), f"the column {columns[min(constants)].name!r}"
        columns = [column if column.fs else column._replace(fs=fs, fs_source=source) for column in columns]
    filled = [k for k, column in enumerate(columns) if len(column.values) and k not in constants]
    empty = [k for k, column in enumerate(columns) if not len(column.values)]
    clocks, signals = split(path, columns, filled, header.time_unit, given_fs)
    listed = [k for k in empty if columns[k].name and not labels.time_label(*columns[k][:2])]
    columns = header.for_signals(header.for_signals(columns, signals), sorted(signals + listed))
    clocks, owners = owners_of(path, columns, clocks, signals)
    mixed = len({columns[k].fs for k in signals}) > 1
    origin_s = min((clock.first_s for clock in clocks if clock.grid.fs > 0), default=None)
    timings = {}
    for k in signals:
        column, clock = columns[k], owners[k]
        if len(clocks) > 1:
            _check_within(path, column, clock)
        timed = _timed(path, column, clock, mixed, given_fs) if len(columns) > 1 else _untimed(column)
        # A clock without a rate only counts, so its first value is no time.
        late_s = clock.first_s - (origin_s or 0.0) if clock.grid.fs > 0 else 0.0
        timings[k] = timed._replace(offset_s=timed.offset_s + late_s)
    for doubt in dict.fromkeys(timed.doubt for timed in timings.values() if timed.doubt):
        warn("%s", doubt)
    grid = clocks[0].grid if clocks else UNEVEN
    rates = (timed.fs for k, timed in timings.items() if not clocks or owners[k] is clocks[0])
    grid = grid._replace(fs=max(rates, default=grid.fs))
    timings |= {k: _untimed(columns[k])._replace(fs=grid.fs) for k in empty}
    return Resolved({k: _channel(columns[k], timings[k]) for k in sorted(timings)}, grid, origin_s)


def _channel(column: Column, timed: _Timed) -> Channel:
    return replace(
        Channel.of(timed.values, column.name, column.unit, timed.fs, timed.offset_s),
        fs_source=timed.source if timed.fs > 0 else "",
        unit_source=column.unit_source if column.unit else "",
    )


def _untimed(column: Column) -> _Timed:
    return _Timed(column.values, column.fs or math.nan, 0.0, column.fs_source)


def _constant_rate(column: Column) -> float | None:
    if labels.stated_rate(column.name, 1.0, column.unit) is None:
        return None
    known = column.values[np.isfinite(column.values)]
    if not len(known) or (known != known[0]).any():
        return None
    rate = labels.stated_rate(column.name, float(known[0]), column.unit)
    return rate if rate and rate > 0 else None


def _check_within(path: Path, column: Column, clock: Clock) -> None:
    outside = np.delete(column.values, clock.rows)
    if np.nan_to_num(outside).any():
        raise RtscanError(
            f"In {path}, {column.name or 'a signal'!r} has samples where its column of times has none: "
            "give each sample its time."
        )


def _timed(path: Path, column: Column, clock: Clock, mixed: bool, given_fs: float | None) -> _Timed:
    """`mixed` tells that the header gives the columns different rates."""
    values, stated, doubt = column.values[clock.rows], column.fs, ""
    stride, filled = stride_of(values), filled_rows(values)
    if mixed and stated and not clock.agrees(stated):
        if not clock.grid.fs > 0 or stride > 1 or filled.stop < 0.9 * len(values):
            # A slower signal fills only the first rows, or every so many.
            first = filled.start if stride > 1 else 0
            return _Timed(
                values[first : filled.stop : stride], stated, first / (stated * stride), column.fs_source
            )
        doubt = (
            f"{path} states {stated:g} Hz for {column.name!r}, but its times' {clock.grid.fs:g} Hz is used."
        )
        stated = None
    fs = _rate(clock, stated)
    source = column.fs_source if fs == stated else clock.source
    if clock.index >= 0 and clock.grid is UNEVEN and len(values) > 1:
        outcome = "they are ignored" if given_fs or stated else "they give no sampling rate"
        doubt = f"The times in {path} are not evenly spaced, so {outcome}."
    elif stated and clock.grid.fs > 0 and not given_fs and not clock.agrees(fs):
        doubt = (
            f"{path} states {stated:g} Hz, which is used, while its times give {clock.grid.fs:g} Hz; "
            "--fs settles it."
        )
    elif len(values) / 100 < filled.stop < 0.9 * len(values) and not np.isnan(values[filled]).any():
        doubt = (
            f"In {path}, {column.name or 'a signal'!r} ends early, and the rest counts as lost: "
            "if it was sampled more slowly, give it a column of times."
        )
    values = with_gaps(path, np.split(values, clock.grid.cuts), clock.grid.starts)
    if (stride := stride_of(values)) > 1 and fs > 0:
        first = filled_rows(values).start % stride
        return _Timed(
            values[first::stride], fs / stride, first / fs, f"{source}, in one row of {stride}", doubt
        )
    return _Timed(values, fs, 0.0, source, doubt)


def _rate(clock: Clock, stated: float | None) -> float:
    """A header's interval is often rounded, and the times of many rows are not."""
    fs = clock.grid.fs
    if not stated:
        return fs
    if (2 * stated).is_integer() or not abs(fs / stated - 1) < 0.02:
        return stated
    drift = abs(fs / stated - 1) * (clock.rows.stop - clock.rows.start)
    return fs if drift > 1 or ((2 * fs).is_integer() and abs(fs / stated - 1) < 1e-3) else stated
