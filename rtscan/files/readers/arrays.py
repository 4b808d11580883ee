"""Signals among the named arrays of `.npz`, `.npy` and `.mat` files: exchange scans, or a lab's own."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtscan.arrays import Floats
from rtscan.errors import RtscanError
from rtscan.files import labels
from rtscan.files.contents import SIMULATED, Channel, Contents, Stays
from rtscan.files.guards import check_channels, warn
from rtscan.files.options import LONGEST_WINDOW_MS, SHORTEST_WINDOW_MS, ReadOptions
from rtscan.files.readers import labchart
from rtscan.files.readers.clocks import Column
from rtscan.files.readers.header import details_of
from rtscan.files.readers.scope import Key, Scope, as_rows
from rtscan.files.readers.times import grid_of
from rtscan.files.readers.timing import Signal, time_signals
from rtscan.files.survey import SURVEY_NAMES
from rtscan.files.text import folded
from rtscan.files.variables import Variables, read_store

_POSITIONS = ("window_start_s", "window_stop_s", "depth_mm")
_NO_SIGNAL = {
    folded(name)
    for name in (*_POSITIONS, *SURVEY_NAMES, "firings", "mups", "inside", "core", "doubtful", "flags")
}
_FEWEST_SAMPLES = 100
_FEWEST_ROWS = 8


def read(path: Path, options: ReadOptions) -> Contents:
    found = read_store(path)
    contents = labchart.from_variables(found.variables) or from_variables(
        path, found.variables, options, found.truncated
    )
    if found.truncated and not contents.channels:
        raise RtscanError(f"{path} is damaged, for it ends before any signal: copy or save it again.")
    simulated = np.array_equal(np.ravel(found.variables.get((SIMULATED,), 0)), [1])
    return replace(
        contents, format=contents.format or found.format, truncated=found.truncated, simulated=simulated
    )


def from_variables(
    path: Path, variables: Variables, options: ReadOptions, truncated: bool = False
) -> Contents:
    scope = Scope(path, variables)
    named = [key for key in variables if folded(key[-1]) == "emg"]
    # Text of that name, such as `units.emg`, only describes the signal.
    named = [key for key in named if variables[key].dtype.kind not in "US"] or named
    if not named and {"mups", "firings"} <= {folded(key[-1]) for key in variables}:
        raise RtscanError(
            f"{path} holds a result or a truth, and no signal: give the recording it came from."
        )
    for key in named:
        if variables[key].dtype.kind not in "fiu":
            raise RtscanError(f"{'.'.join(key)} in {path} is not made of real numbers: save it as such.")
        if variables[key].squeeze().ndim > 2:
            raise RtscanError(
                f"{'.'.join(key)} in {path} has {variables[key].squeeze().ndim} dimensions: "
                "save samples, or positions × samples."
            )
    keys = [
        k
        for k, values in variables.items()
        if k in named or (_may_be_signal(k, values) and not scope.is_time(k))
    ]
    if not keys and any(values.dtype.hasobject for values in variables.values()):
        raise RtscanError(f"{path} holds Python objects, which are never unpickled: save plain arrays.")
    if not keys:
        return Contents("", [])
    main = named[0] if len(named) == 1 else max(keys, key=lambda key: variables[key].size)
    opened, closed, depths = (scope.numbers(main, name) for name in _POSITIONS)
    contents = Contents("", [], stays=_stays(path, opened, closed, depths))
    contact_mm = scope.numbers(main, "contact_mm")
    sweeps = (
        None if contents.stays or contact_mm is not None else _sweeps(scope, main, depths, options, truncated)
    )
    if sweeps is not None:
        known = None if depths is None else _column(path, "depth_mm", depths[: len(sweeps)], len(sweeps))
        contents = replace(contents, sweeps=len(sweeps), sweep_depth_mm=known)
    elif depths is not None and not contents.stays and depths.size != variables[main].size:
        if depths.size > 1:
            raise RtscanError(
                f"{path} has {depths.size} depths but no windows: add window_start_s and window_stop_s, "
                "or save one row of the signal for each depth."
            )
        contents = replace(contents, depth_mm=float(_column(path, "depth_mm", depths, 1)[0]))
    channels: list[Channel] = []
    needle = None
    for key in sorted(keys, key=lambda key: key not in named):
        values = sweeps.ravel() if sweeps is not None and key == main else variables[key]
        own = _channels(scope, key, values, options)
        if key == main and len(own) == 1 and (named == [key] or sweeps is not None):
            needle = len(channels)
        if key == main and contact_mm is not None:
            if len(contact_mm) != len(own):
                raise RtscanError(
                    f"{path} has {len(contact_mm)} of contact_mm for {len(own)} channels: give one each."
                )
            needle, contents = len(channels), replace(contents, contact_mm=contact_mm.tolist())
        channels += own
        check_channels(path, len(channels))
    if depths is not None and depths.size == variables[main].size > 1:
        for signal in _timed(scope, main, [Column("depth", "mm", depths)], options).values():
            channels.append(Channel.of(signal.values, "depth", "mm", channels[0].fs))
    return replace(contents, channels=channels, needle=needle, details=details_of(scope.fields(main)))


def _may_be_signal(key: Key, values: NDArray[Any]) -> bool:
    if values.dtype.kind not in "fiu" or folded(key[-1]) in _NO_SIGNAL or values.squeeze().ndim not in (1, 2):
        return False
    return bool(max(values.shape) >= _FEWEST_SAMPLES)


def _stays(path: Path, *columns: Floats | None) -> Stays | None:
    if columns[0] is None and columns[1] is None:
        return None
    checked: list[Floats] = []
    for name, values in zip(_POSITIONS, columns, strict=True):
        if values is None:
            raise RtscanError(f"{path} has windows but no {name}: save all of {', '.join(_POSITIONS)}.")
        checked.append(_column(path, name, values, len(checked[0] if checked else values)))
    return Stays(*checked)


def _column(path: Path, name: str, values: Floats, count: int) -> Floats:
    if len(values) != count:
        raise RtscanError(f"{name} in {path} has {len(values)} values for {count} positions: give one each.")
    if not np.isfinite(values).all():
        raise RtscanError(f"{name} in {path} holds NaN or infinity: give a number for each position.")
    return values


def _sweeps(
    scope: Scope, key: Key, depths: Floats | None, options: ReadOptions, truncated: bool
) -> NDArray[Any] | None:
    """The signal as positions × samples, if that is what its matrix is. Otherwise it holds channels."""
    values = scope.variables[key].squeeze()
    if values.ndim != 2:
        return None
    if depths is not None and depths.size > 1:
        if len(depths) in values.shape:
            return values if len(values) == len(depths) else values.T
        if truncated and min(values.shape) < len(depths):
            return values if len(values) < values.shape[1] else values.T
        _column(scope.path, "depth_mm", depths, min(values.shape))
    names = scope.channel_names(key, len(values))
    if (
        folded(key[-1]) != "emg"
        or names
        or options.channel not in (None, key[-1])
        or (options.move_ms, options.steps) != (None, None)
    ):
        return None
    row_ms = 1000 * values.shape[1] / (options.fs or scope.rate(key, values.shape[1]))
    if not SHORTEST_WINDOW_MS <= row_ms <= LONGEST_WINDOW_MS or _is_clock(values[0]):
        return None
    if len(values) < _FEWEST_ROWS and options.step_um is None:
        warn(
            "The %d rows of %s are taken as positions; if they are channels, give --channel.",
            len(values),
            scope.path,
        )
    return values


def _is_clock(values: NDArray[Any]) -> bool:
    return bool(values[-1] > values[0]) and not math.isnan(grid_of(values).fs)


def _channels(scope: Scope, key: Key, values: NDArray[Any], options: ReadOptions) -> list[Channel]:
    rows = as_rows(values)
    check_channels(scope.path, len(rows))
    base, unit = labels.split_label(scope.title(key))
    stated = [labels.split_label(label) for label in scope.channel_names(key, len(rows))]
    # The exchange format has `emg` in mV, which whole numbers cannot be.
    usual = "mV" if folded(key[-1]) == "emg" and values.dtype.kind == "f" else ""
    units = scope.units(key, len(rows)) or [unit or usual] * len(rows)
    columns = []
    for number, row in enumerate(rows):
        name, own_unit = stated[number] if stated else ("", "")
        # One unit for the whole matrix is that of its signals, and not of its times.
        own_unit = own_unit or (units[number] if len(set(units)) > 1 else "")
        if not own_unit and (labels.time_label(name, "") or (number == 0 and not name and _is_clock(row))):
            own_unit = scope.time_unit(key)
        columns.append(Column(name, own_unit, row))
    gain, zero = scope.calibration(key)
    channels = []
    for number, signal in _timed(scope, key, columns, options).items():
        name, own_unit = stated[number] if stated else (f"{base} {number}" if len(rows) > 1 else base, "")
        timing = (signal.fs, scope.offset_s(key) + signal.offset_s)
        channels.append(
            Channel.of(signal.values, name, own_unit or units[number], *timing, gain=gain, zero=zero)
        )
    return channels


def _timed(scope: Scope, key: Key, columns: list[Column], options: ReadOptions) -> dict[int, Signal]:
    """The signals among the rows of a matrix. Their times are one of the rows, or an array beside it."""
    if len(columns) > 1 and (matrix := scope.row_times(key)):
        clocks = [scope.time_column(matrix, row) for row in as_rows(scope.variables[matrix])]
        pairs = zip(clocks, (column._replace(is_signal=True) for column in columns), strict=True)
        timed = time_signals(scope.path, [column for pair in pairs for column in pair], options.fs)
        return {k // 2: signal for k, signal in timed.signals.items()}
    fs, times = scope.timing(key, len(columns[0].values))
    if len(columns) == 1 and times is None:
        return {0: Signal(columns[0].values, fs or math.nan, 0.0)}
    leading = [times] if times else []
    timed = time_signals(scope.path, [column._replace(fs=fs) for column in (*leading, *columns)], options.fs)
    return {k - len(leading): signal for k, signal in timed.signals.items() if k >= len(leading)}
