"""What the arrays round a signal say about it: those of its own struct first, then those further out.

An array named `emg` is the needle's. Every other vector or matrix of 100 samples or more is a channel.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtscan.arrays import Floats
from rtscan.errors import RtscanError
from rtscan.files import labels
from rtscan.files.guards import MOST_CHANNELS
from rtscan.files.readers.statements import Column, Entry, Header, is_rate, is_statement, rates_in
from rtscan.files.readers.times import grid_of
from rtscan.files.text import decode, folded
from rtscan.files.variables import Variables

Key = tuple[str, ...]

_NAMES = ("channels", "channel names", "ch names", "labels", "label", "names", "canales")


class Scope:
    """It finds what applies to an array, and leaves what that means to the resolver."""

    def __init__(self, path: Path, variables: Variables) -> None:
        self.path, self.variables = path, variables
        self._levels: dict[Key, dict[str, list[NDArray[Any]]]] = defaultdict(lambda: defaultdict(list))
        for key, values in variables.items():
            # The items of a cell are one list.
            place = key[:-1] if key[-1].isdecimal() and len(key) > 1 else key
            self._levels[place[:-1]][folded(place[-1])].append(values)
        self._entries: dict[Key, list[Entry]] = defaultdict(list)
        for level, named in self._levels.items():
            for name, found in named.items():
                if level and folded(level[-1]) in ("unit", "units"):  # a struct with a field for each array
                    self._entries[level[:-1]].append(Entry(f"{name} unit", texts(found), repr(level[-1])))
                elif name == "amplitude unit":  # the exchange format's, which is not about other channels
                    self._entries[level].append(Entry("emg unit", texts(found), "'amplitude_unit'"))
                elif is_statement(name):
                    self._entries[level].append(Entry(name, texts(found) or _numerals(found) * is_rate(name)))
        self._times = {key: of for key, v in variables.items() if (of := _timed_signal(key, v)) is not None}
        self._row_times = [key for key, values in variables.items() if _is_matrix_of_times(key, values)]
        self._names = {folded(k[-1]) for k, v in variables.items() if v.size > 2 and not self.is_time(k)}

    def is_time(self, key: Key) -> bool:
        return key in self._times or key in self._row_times

    def numbers(self, key: Key, name: str) -> Floats | None:
        for found in self._around(key, folded(name)):
            if found[0].dtype.kind not in "fiu":
                raise RtscanError(f"{name} in {self.path} is not made of real numbers: save it as such.")
            return found[0].astype(np.float64).ravel() if found[0].size else None
        return None

    def described(self, key: Key, length: int, fallback: Sequence[Entry] = ()) -> tuple[Header, list[Column]]:
        """The entries round a signal, and its vectors of times. Only the nearest rate or times count."""
        levels: list[Sequence[Entry]] = []
        times: list[Key] = []
        timed = False
        for level in _levels(key):
            entries, rated = self._entries[level], not timed
            if not timed:
                times, named = self._times_of(key, level, length)
                # A rate beside signals of several lengths is not that of one which has its own times.
                beside = (v for k, v in self.variables.items() if k[:-1] == level)
                rated = not times or not (named or any(max(v.shape, default=0) > length for v in beside))
                has_rate = rated and any(rates_in(entry) for entry in entries)
                timed, times = bool(times) or has_rate, [] if has_rate and len(times) > 1 else times
            levels.append([entry for entry in entries if rated or not rates_in(entry)])
        if not timed:  # such as `settings.fs` beside `trial.data`
            levels.append([entry for own in self._entries.values() for entry in own if rates_in(entry)])
        columns = [Column(*labels.split_label(k[-1]), self.variables[k].ravel()) for k in times]
        return Header(*levels, fallback, names=self._names), columns

    def _times_of(self, key: Key, level: Key, length: int) -> tuple[list[Key], bool]:
        """The vectors that name the signal, as `t_force` does, or else those that name no other."""
        fitting = {
            k: of for k, of in self._times.items() if k[:-1] == level and self.variables[k].size == length
        }
        words = " ".join(re.findall(r"[^\W\d]+|\d+", folded(key[-1])))
        named = [k for k, of in fitting.items() if of and f" {of} " in f" {words} "]
        plain = [k for k, of in fitting.items() if not of]
        found = named or plain or [k for k, of in fitting.items() if of not in self._levels[level]]
        found = [k for k in found if folded(k[-1]) != "x"] or found
        # The same times in several units differ by a power of ten. Times that differ otherwise give none.
        digits = {f"{grid_of(self.variables[k].ravel()).fs:.4e}"[:6] for k in found} if len(found) > 1 else ()
        return found if len(digits) < 2 else [], bool(named)

    def row_times(self, key: Key) -> Key | None:
        """A matrix like the signals', which has the times of each, as Delsys' `Time` is to its `Data`."""
        shape = self.variables[key].shape
        fitting = (k for k in self._row_times if k[:-1] == key[:-1] and self.variables[k].shape == shape)
        return next(fitting, None)

    def title(self, key: Key) -> str:
        """Spike2 exports each channel as a struct with `title` and `values`."""
        title = texts(self._levels[key[:-1]].get("title", [])) if key[-1] == "values" else []
        return title[0] if title else ".".join(key)

    def channel_names(self, key: Key, count: int) -> list[str]:
        own = texts(self._levels[key[:-1]].get(f"{folded(key[-1])} labels", []))
        lists = (texts(found) for name in _NAMES for found in self._around(key, name))
        # BIOPAC names a lone channel too; elsewhere one label is as likely the trial's.
        fewest = 1 if own or self._levels[key[:-1]].get("isi units") else 2
        return next((names for names in (own, *lists) if len(names) == count >= fewest), [])

    def fields(self, key: Key) -> list[tuple[str, str]]:
        """The short texts round a signal, by name."""
        named = (
            item for level in _levels(key) for item in self._levels[level].items() if item[0] != "details"
        )
        short = ((name, texts(found)) for name, found in named if len(found) == 1 and found[0].size == 1)
        return [(name, own[0]) for name, own in short if own]

    def calibration(self, key: Key) -> tuple[float, float]:
        """Gain and zero. Spike2 exports whole numbers with the `scale` and `offset` that give their unit."""
        scale = self._sibling(key, "scale")
        if key[-1] != "values" or self.variables[key].dtype.kind == "f" or not scale:
            return 1.0, 0.0
        return 1 / scale, -(self._sibling(key, "offset") or 0.0) / scale

    def offset_s(self, key: Key) -> float:
        own = self._sibling(key, f"{folded(key[-1])} offset s")
        return own or (key[-1] == "values" and self._sibling(key, "start")) or 0.0

    def _sibling(self, key: Key, name: str) -> float | None:
        found = self._levels[key[:-1]].get(name)
        if found and found[0].size == 1 and found[0].dtype.kind in "fiu" and np.isfinite(found[0]).all():
            return float(found[0].item())
        return None

    def _around(self, key: Key, name: str) -> Iterator[list[NDArray[Any]]]:
        return (found for level in _levels(key) if (found := self._levels[level].get(name)))


def _timed_signal(key: Key, values: NDArray[Any]) -> str | None:
    """What the name of a vector of times says that they are of. None for any other array."""
    if values.dtype.kind not in "fiu" or values.size < 3 or values.squeeze().ndim != 1:
        return None
    name, unit = labels.split_label(key[-1])
    label = labels.time_label(name, unit)
    return label.of or re.sub(r"\D", "", name) if label and grid_of(values.ravel()).fs > 0 else None


def _is_matrix_of_times(key: Key, values: NDArray[Any]) -> bool:
    if values.dtype.kind != "f" or values.ndim != 2 or min(values.shape) < 2:
        return False
    label = labels.time_label(*labels.split_label(key[-1]))
    return bool(label and label.sure and (np.diff(as_rows(values)[:, :2]) > 0).all())


def as_rows(values: NDArray[Any]) -> NDArray[Any]:
    """A matrix holds channels along its shorter side."""
    rows = np.atleast_2d(values.squeeze())
    return rows.T if rows.shape[0] > rows.shape[1] > 0 else rows


def _levels(key: Key) -> list[Key]:
    return [key[:depth] for depth in reversed(range(len(key)))]


def texts(found: list[NDArray[Any]]) -> list[str]:
    items = [item for values in found if values.dtype.kind in "US" for item in values.ravel().tolist()]
    return [(decode(item) if isinstance(item, bytes) else item).strip() for item in items]


def _numerals(found: list[NDArray[Any]]) -> list[str]:
    """A rate kept in single precision reads as it was typed."""
    numeric = (
        v.ravel() if v.size <= MOST_CHANNELS else np.unique(v)[:2] for v in found if v.dtype.kind in "fiu"
    )
    return [str(value) for values in numeric for value in values]
