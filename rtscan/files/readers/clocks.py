"""Which columns of a table or matrix tell the time, and for which of the others.

A column named for the time is one wherever it stands, if it rises. Without such a name, only a column before
all signals can be, if it rises evenly and nothing marks it as a signal. That is a guess, which is said unless
a stated rate bears it out. Times are in seconds unless something states their unit.
"""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtscan.errors import RtscanError
from rtscan.files import labels
from rtscan.files.guards import warn
from rtscan.files.readers.statements import Column
from rtscan.files.readers.times import UNEVEN, Grid, filled_rows, grid_of, is_counter, stride_of
from rtscan.files.text import folded
from rtscan.model import UNCALIBRATED

_USUAL_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9, 60.0)
_SIGNAL_NAME = re.compile(
    r"target|ramp|force|fuerza|kraft|torque|load|angle|pos|depth|profund|displ|dist|stim|trig|ref|set ?point"
    r"|command|level|mvc|temp|press|emg|signal|^ch(an\w*)? ?\d|^ai ?\d"
)
_UNNAMED = re.compile(r"(Unnamed: \d+)?")
"""As pandas calls a column that had no name."""


@dataclass(frozen=True)
class Clock:
    index: int
    name: str
    scale: float | None
    """Seconds in its unit, if it states one."""
    rows: slice
    grid: Grid
    first_s: float = 0.0
    of: str = ""
    """The signal that its name mentions."""
    weak: bool = False
    """Its name does not show it to be the time."""

    @property
    def source(self) -> str:
        where = repr(self.name) if self.name else f"column {self.index + 1}"
        unit = f"in units of {self.scale:g} s" if self.scale not in (None, 1) else "in s"
        return f"the times in {where}, {unit if self.scale else 'taken to be in s'}"

    def agrees(self, fs: float, tolerance: float = 0.01) -> bool:
        units = _USUAL_UNITS_S if self.scale is None else (1.0,)
        return any(abs(self.grid.fs / unit / fs - 1) <= tolerance for unit in units)

    def without_rate(self) -> "Clock":
        return replace(self, grid=self.grid._replace(fs=math.nan))


def split(
    path: Path, columns: Sequence[Column], indices: list[int], time_unit: str, given_fs: float | None
) -> tuple[list[Clock], list[int]]:
    """The columns of times, and those of signals. Row numbers are neither."""
    named = {k: clock for k in indices if (clock := _named_clock(k, columns))}
    named = _without_rivals(named, columns)
    clocks: list[Clock] = []
    signals: list[int] = []
    for k in indices:
        column = columns[k]
        if column.is_signal:
            signals.append(k)
            continue
        measured = labels.is_measure(column.unit) or (k not in named and _has_other_unit(column))
        leading = not signals and k != indices[-1] and not measured
        numbering = bool(labels.COUNTER.fullmatch(folded(column.name)))
        stated_time = labels.time_scale(column.unit) or (k in named and named[k].scale)
        unexplained = leading and not stated_time and (k in named or not _is_signal_name(column.name))
        if (numbering or unexplained) and is_counter(column.values):
            if not (numbering or k in named or _UNNAMED.fullmatch(column.name)):
                warn("In %s, %r rises by 1 in each row, and is left out as their numbers.", path, column.name)
            continue
        clock = named.get(k)
        if clock is None and leading:
            clock = _leading_clock(
                path, _clock(k, column, labels.time_scale(time_unit)), column, bool(named), given_fs
            )
        elif clock is None and clocks and not column.name and k != indices[-1]:
            clock = _paired_clock(k, columns, clocks[0])
        if clock:
            clocks.append(clock)
        else:
            signals.append(k)
    if clocks and clocks[0].weak and clocks[0].grid.fs > 0:
        fs = columns[clocks[0].index].fs or given_fs
        if not (fs and clocks[0].agrees(fs, 0.02)):
            warn(
                "In %s, %s rises evenly and is taken as the time; if it is not, name it as a signal.",
                path,
                repr(clocks[0].name) if clocks[0].name else "the first column",
            )
    return clocks, signals


def _without_rivals(named: dict[int, Clock], columns: Sequence[Column]) -> dict[int, Clock]:
    """Beside a column named for the time, `Delay (s)` is a signal, and so is `Hold time` just after it."""
    doubtful = {k for k, clock in named.items() if clock.weak}
    names = [f"{folded(column.name)} " for k, column in enumerate(columns) if k not in named]
    for k, clock in named.items():
        ownerless = clock.of and not any(name.startswith(f"{clock.of} ") for name in names)
        if ownerless and any(not named[beside].of for beside in (k - 1, k + 1) if beside in named):
            doubtful.add(k)
    firm = [clock for k, clock in named.items() if k not in doubtful]
    rivals = [k for k in doubtful if firm and not any(_tell_the_same(named[k], own) for own in firm)]
    return {k: clock for k, clock in named.items() if k not in rivals}


def _is_signal_name(name: str) -> bool:
    return bool(_SIGNAL_NAME.search(folded(name)))


def _has_other_unit(column: Column) -> bool:
    """As `Volume (ml)` has: neither its name nor its unit is one of time."""
    stated = labels.normalised(column.unit)[0] != UNCALIBRATED and not labels.time_scale(column.unit)
    return stated and bool(column.name) and not labels.time_label(column.name, column.unit)


def _named_clock(k: int, columns: Sequence[Column]) -> Clock | None:
    column = columns[k]
    label = None if column.is_signal else labels.time_label(column.name, column.unit)
    if label is None or (label.axis and not label.scale and k and not labels.time_label(*columns[0][:2])):
        return None
    clock = replace(_clock(k, column, label.scale), of=label.of, weak=label.weak)
    if clock.grid.fs > 0:
        ticks = label.counted or (not label.scale and column.values.dtype.kind in "iu")
        return clock.without_rate() if ticks else clock
    steps = np.diff(column.values[clock.rows].astype(np.float64))
    rising = (steps < 0).sum() <= len(steps) / 10
    return clock if rising and (label.sure or (label.scale and (steps > 0).mean() > 0.9)) else None


def _leading_clock(
    path: Path, clock: Clock, column: Column, named: bool, given_fs: float | None
) -> Clock | None:
    """A column with no name of time, before the signals, that rises evenly."""
    name = folded(column.name)
    if not clock.grid.fs > 0:
        return None
    whole = not (column.values[clock.rows] % 1 > 0).any()
    if labels.COUNTER.fullmatch(name) or (whole and not name and clock.grid.fs * (clock.scale or 1) == 1):
        return clock.without_rate()  # its leaps are lost samples, and it tells no rate
    if named or _is_signal_name(name):
        return None
    if (fs := column.fs or (given_fs if name else None)) and not clock.agrees(fs, 0.02):
        warn(
            "The first column of %s rises evenly, but not as time does at %g Hz, so it is a signal.", path, fs
        )
        return None
    return replace(clock, weak=True)


def _paired_clock(k: int, columns: Sequence[Column], first: Clock) -> Clock | None:
    """In a table without names, a column that rises evenly and ends with the next, unlike the first times."""
    rows = filled_rows(columns[k].values)
    if rows == first.rows or rows != filled_rows(columns[k + 1].values):
        return None
    clock = _clock(k, columns[k], None)
    return clock if clock.grid.fs > 0 else None


def _clock(k: int, column: Column, scale: float | None) -> Clock:
    rows = filled_rows(column.values)
    if (stride := stride_of(column.values)) > 1:
        rows = slice(rows.start, rows.stop, stride)
    times = column.values[rows]
    if stride == 1 and len(times) > 2 and times[-1] == 0:  # some programs fill an ended column with zeros
        last = filled_rows(np.where(times == 0, np.nan, times)).stop
        if last and times[last - 1] > 0:
            rows, times = slice(rows.start, rows.start + last), times[:last]
    first_s = float(times[0]) * (scale or 1.0) if len(times) else 0.0
    return Clock(k, column.name, scale, rows, grid_of(times, scale or 1.0), first_s)


def owners_of(
    path: Path, columns: Sequence[Column], clocks: list[Clock], indices: list[int]
) -> tuple[list[Clock], dict[int, Clock]]:
    """The clocks that differ, and that of each signal."""
    rows = max(len(column.values) for column in columns)
    groups: list[list[Clock]] = []
    for clock in clocks:
        if twins := next((group for group in groups if _tell_the_same(group[0], clock)), None):
            twins.append(clock)
        else:
            groups.append([clock])
    best = [
        max(group, key=lambda c: (c.grid.fs > 0, c.scale is not None, c.grid is not UNEVEN))
        for group in groups
    ]
    if len(best) <= 1:
        best = [_over_all_rows(clock, rows) for clock in best]
        return best, dict.fromkeys(indices, best[0] if best else Clock(-1, "", None, slice(0, rows), UNEVEN))
    standing_for = {
        clock.index: chosen for group, chosen in zip(groups, best, strict=True) for clock in group
    }
    in_order = [standing_for.get(k) for k in sorted([*standing_for, *indices])]
    apart = not any(a and b and a is not b for a, b in itertools.pairwise(in_order))
    owners = {}
    for k in indices:
        name = folded(columns[k].name)
        found = {standing_for[c.index].index for c in clocks if c.of and f"{name} ".startswith(f"{c.of} ")}
        if len(found) != 1 and apart and in_order[0]:
            found = {max(index for index in standing_for if index < k)}
        elif len(found) != 1 and apart and in_order[-1]:
            found = {min(index for index in standing_for if index > k)}
        elif len(found) != 1:
            found = {clock.index for clock in best if clock.rows == filled_rows(columns[k].values)}
        if len(found) != 1:
            raise RtscanError(
                f"{path} has several columns of times, and {columns[k].name or 'a signal'!r} could belong to "
                "more than one: put each signal after its own times."
            )
        owners[k] = standing_for[found.pop()]
    used = [folded(clock.name) for clock in owners.values()]
    for clock in best:
        if (
            not any(clock is own for own in owners.values())
            and not clock.of
            and folded(clock.name) not in used
        ):
            raise RtscanError(
                f"{path} has columns of times that differ, and {clock.name!r} belongs to no signal: "
                "keep the right one."
            )
    return best, owners


def _tell_the_same(one: Clock, other: Clock) -> bool:
    """As the time since the start, the time of day and the rows' numbers do."""
    apart = max(abs(one.rows.start - other.rows.start), abs(one.rows.stop - other.rows.stop))
    if apart > 1 or one.rows.step != other.rows.step:
        return False
    alike = re.sub(r"[\W\d]", "", one.name) == re.sub(r"[\W\d]", "", other.name) or bool(one.of and other.of)
    if not (one.grid.fs > 0 and other.grid.fs > 0):
        return not alike
    tolerance = 1e-9 if alike else 1e-3
    if one.scale != other.scale or not alike:
        return one.agrees(other.grid.fs, tolerance) or other.agrees(one.grid.fs, tolerance)
    return one.grid == other.grid and one.first_s == other.first_s


def _over_all_rows(clock: Clock, rows: int) -> Clock:
    """A lone clock also times the first and last rows if they have lost their time."""
    grid, shift = clock.grid, clock.rows.start
    if clock.rows.step or clock.rows.stop - shift < 0.95 * rows:
        grid = UNEVEN
    elif shift:
        grid = Grid(grid.fs, [cut + shift for cut in grid.cuts], [0, *(s + shift for s in grid.starts[1:])])
    return replace(clock, rows=slice(0, rows), grid=grid)
