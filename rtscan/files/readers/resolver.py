"""When each sample of a table or matrix was taken, by its times and by the rates that its header states."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtscan.errors import RtscanError
from rtscan.files import labels
from rtscan.files.contents import with_gaps
from rtscan.files.guards import warn
from rtscan.files.readers.clocks import Clock, Column, filled_rows, owners_of, split, stride_of
from rtscan.files.readers.times import UNEVEN, Grid


class Signal(NamedTuple):
    values: NDArray[Any]
    """NaN where the times leap."""
    fs: float
    offset_s: float


class Timed(NamedTuple):
    signals: dict[int, Signal]
    """By column."""
    grid: Grid
    """Of the rows, as the first column of times has it."""


def time_signals(path: Path, columns: Sequence[Column], given_fs: float | None) -> Timed:
    """`given_fs` is the user's rate, which is applied later and here only settles doubts."""
    constants = {k: rate for k, column in enumerate(columns) if (rate := _constant_rate(column))}
    if constants:
        columns = [column._replace(fs=column.fs or max(constants.values())) for column in columns]
    left = [k for k in range(len(columns)) if k not in constants]
    clocks, indices = split(path, columns, left, given_fs)
    clocks, owners = owners_of(path, columns, clocks, indices)
    mixed = len({columns[k].fs for k in indices}) > 1
    origin_s = min((clock.first_s for clock in clocks if clock.grid.fs > 0), default=0.0)
    signals, doubts = {}, []
    for k in indices:
        column, clock = columns[k], owners[k]
        if len(clocks) > 1:
            _check_within(path, column, clock)
        signal, doubt = _signal(path, column, clock, mixed, given_fs)
        # A clock without a rate only counts, so its first value is no time.
        late_s = clock.first_s - origin_s if clock.grid.fs > 0 else 0.0
        signals[k] = signal._replace(offset_s=signal.offset_s + late_s)
        doubts.append(doubt)
    for doubt in dict.fromkeys(filter(None, doubts)):
        warn("%s", doubt)
    if not clocks:
        return Timed(signals, UNEVEN._replace(fs=max((s.fs for s in signals.values()), default=math.nan)))
    own = [signals[k].fs for k in indices if owners[k] is clocks[0]]
    return Timed(signals, clocks[0].grid._replace(fs=max(own, default=clocks[0].grid.fs)))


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


def _signal(
    path: Path, column: Column, clock: Clock, mixed: bool, given_fs: float | None
) -> tuple[Signal, str]:
    """The signal, and any doubt about it. `mixed` tells that the header gives the columns different rates."""
    values, stated, doubt = column.values[clock.rows], column.fs, ""
    stride, filled = stride_of(values), filled_rows(values)
    if mixed and stated and not clock.agrees(stated):
        if not clock.grid.fs > 0 or stride > 1 or filled.stop < 0.9 * len(values):
            # A slower signal fills only the first rows, or every so many.
            offset_s = filled.start / (stated * stride) if stride > 1 else 0.0
            return Signal(
                values[filled.start if stride > 1 else 0 : filled.stop : stride], stated, offset_s
            ), ""
        doubt = (
            f"{path} states {stated:g} Hz for {column.name!r}, but its times' {clock.grid.fs:g} Hz is used."
        )
        stated = None
    fs = _rate(clock, stated)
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
        return Signal(values[first::stride], fs / stride, first / fs), doubt
    return Signal(values, fs, 0.0), doubt


def _rate(clock: Clock, stated: float | None) -> float:
    """A header's interval is often rounded, and the times of many rows are not."""
    fs = clock.grid.fs
    if not stated:
        return fs
    if (2 * stated).is_integer() or not abs(fs / stated - 1) < 0.02:
        return stated
    drift = abs(fs / stated - 1) * (clock.rows.stop - clock.rows.start)
    return fs if drift > 1 or ((2 * fs).is_integer() and abs(fs / stated - 1) < 1e-3) else stated
