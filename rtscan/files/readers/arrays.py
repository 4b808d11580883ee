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
from rtscan.files.embedded import details_of_arrays
from rtscan.files.guards import check_channels, warn
from rtscan.files.options import LONGEST_WINDOW_MS, SHORTEST_WINDOW_MS, ReadOptions
from rtscan.files.readers import labchart, otb
from rtscan.files.readers.header import details_of
from rtscan.files.readers.resolver import resolve
from rtscan.files.readers.scope import Key, Scope, as_rows
from rtscan.files.readers.statements import Column, Entry
from rtscan.files.readers.times import grid_of
from rtscan.files.survey import SURVEY_NAMES
from rtscan.files.text import folded, printable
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
        path, otb.labelled(found.variables), options, found.truncated
    )
    if found.truncated and not contents.channels:
        raise RtscanError(f"{path} is damaged, for it ends before any signal: copy or save it again.")
    simulated = np.array_equal(np.ravel(found.variables.get((SIMULATED,), 0)), [1])
    return replace(
        contents,
        format=contents.format or found.format,
        truncated=found.truncated,
        simulated=simulated,
        details=details_of_arrays(path) or contents.details,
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
        header, times = scope.described(main, depths.size)
        depth = Column("depth", "mm", depths, is_signal=True)
        channels.append(
            replace(
                resolve(path, [*times, depth], header, options.fs).channels[len(times)], fs=channels[0].fs
            )
        )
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
    """The signal as positions × samples, if that is what its matrix is. Otherwise it holds channels.

    It is if `depth_mm` matches a side, or if it is named `emg` and its rows last as long as a window may.
    """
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
    (row,) = scope.described(key, values.size)[0].for_all([Column("", "", values[0], array=key[-1])])
    row_ms = 1000 * values.shape[1] / (options.fs or row.fs or math.nan)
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
    """The signals among the rows of a matrix. Their times are one of the rows, or an array beside it."""
    rows = as_rows(values)
    check_channels(scope.path, len(rows))
    base, unit = labels.split_label(scope.title(key))
    fallback = [Entry("unit", [unit], "its name")]
    if not unit and folded(key[-1]) == "emg" and values.dtype.kind == "f":  # whole numbers cannot be mV
        fallback = [Entry("unit", ["mV"], "the name 'emg', which means mV")]
    header, times = scope.described(key, rows.shape[1], fallback)
    named = [labels.split_label(label) for label in scope.channel_names(key, len(rows))]
    own = [
        Column(*(named[k] if named else ("", "")), row, is_signal=len(rows) == 1, array=key[-1])
        for k, row in enumerate(rows)
    ]
    own = header.for_all(own)  # a list with a value for each row does not count the times beside them
    columns, places = [*times, *own], list(range(len(times), len(times) + len(own)))
    if len(rows) > 1 and (matrix := scope.row_times(key)):
        clocks = [Column(*labels.split_label(matrix[-1]), row) for row in as_rows(scope.variables[matrix])]
        columns = [
            c for clock, row in zip(clocks, own, strict=True) for c in (clock, row._replace(is_signal=True))
        ]
        places = list(range(1, len(columns), 2))
    resolved, (gain, zero) = resolve(scope.path, columns, header, options.fs).channels, scope.calibration(key)
    return [
        replace(
            channel,
            name=channel.name if named else printable(f"{base} {number}" if len(rows) > 1 else base),
            gain=channel.gain * gain,
            zero=zero,
            offset_s=channel.offset_s + scope.offset_s(key),
        )
        for number, place in enumerate(places)
        if (channel := resolved.get(place))
    ]
