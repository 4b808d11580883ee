"""What the arrays round a signal say about it: those of its own struct first, then those further out."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtscan.arrays import Floats
from rtscan.errors import RtscanError
from rtscan.files import labels
from rtscan.files.readers.times import grid_of, is_counter
from rtscan.files.text import decode, folded
from rtscan.files.variables import Variables

Key = tuple[str, ...]
_UNITS = ("amplitude unit", "unit", "units", "unidad", "unidades")
_NAMES = ("channels", "channel names", "ch names", "labels", "label", "names", "canales")
_RATE_TEXT = re.compile(r"\s*(\d+(?:[.,]\d*)?)\s*(\w*)\s*")


class Scope:
    def __init__(self, path: Path, variables: Variables) -> None:
        self.path, self.variables = path, variables
        self._levels: dict[Key, dict[str, list[NDArray[Any]]]] = defaultdict(lambda: defaultdict(list))
        self._rates: dict[Key, set[float]] = defaultdict(set)
        self._times: dict[tuple[Key, int], tuple[Floats, float]] = {}
        for key, values in variables.items():
            place = (
                key[:-1] if key[-1].isdecimal() and len(key) > 1 else key
            )  # the items of a cell are one list
            self._levels[place[:-1]][folded(place[-1])].append(values)
            self._rates[key[:-1]].update(_stated_rates(key[-1], values))
            name, unit = labels.split_label(key[-1])
            if labels.TIME.fullmatch(folded(name)) and values.dtype.kind == "f":
                self._times[key[:-1], values.size] = values.ravel(), labels.seconds(unit) or 1.0

    def numbers(self, key: Key, name: str) -> Floats | None:
        for found in self._around(key, folded(name)):
            if found[0].dtype.kind not in "fiu":
                raise RtscanError(f"{name} in {self.path} is not made of real numbers: save it as such.")
            return found[0].astype(np.float64).ravel() if found[0].size else None
        return None

    def rate(self, key: Key, length: int) -> float:
        """NaN if none is stated, or several that differ."""
        if (own := self._own(key, "fs")) is not None:
            return own
        for level in _levels(key):
            if rates := self._rates[level]:
                return min(rates) if len(rates) == 1 else math.nan
            if (times := self._times.get((level, length))) and not is_counter(times[0]):
                grid = grid_of(*times)
                if grid.fs > 0 and not grid.cuts:
                    return grid.fs
        anywhere = set().union(*self._rates.values())
        return anywhere.pop() if len(anywhere) == 1 else math.nan

    def title(self, key: Key) -> str:
        """Spike2 exports each channel as a struct with `title` and `values`."""
        title = _texts(self._levels[key[:-1]].get("title", [])) if key[-1] == "values" else []
        return title[0] if title else ".".join(key)

    def channel_names(self, key: Key, count: int) -> list[str]:
        lists = (_texts(found) for name in _NAMES for found in self._around(key, name))
        return next((names for names in lists if len(names) == count > 1), [])

    def units(self, key: Key, count: int) -> list[str]:
        own = folded(key[-1])
        names = (
            f"{own} unit",
            f"{own} units",
            *(name for name in _UNITS if name != _UNITS[0] or own == "emg"),
        )
        for units in (_texts(found) for name in names for found in self._around(key, name)):
            if len(units) in (1, count):
                return units * (count // len(units))
        return []

    def calibration(self, key: Key) -> tuple[float, float]:
        """Gain and zero. Spike2 exports whole numbers with the `scale` and `offset` that give their unit."""
        scale = self._sibling(key, "scale")
        if key[-1] != "values" or self.variables[key].dtype.kind == "f" or not scale:
            return 1.0, 0.0
        return 1 / scale, -(self._sibling(key, "offset") or 0.0) / scale

    def offset_s(self, key: Key) -> float:
        return self._own(key, "offset s") or (key[-1] == "values" and self._sibling(key, "start")) or 0.0

    def _own(self, key: Key, what: str) -> float | None:
        name = folded(key[-1])
        return self._sibling(key, f"{name} {what}") or self._sibling(key, f"{what} {name}")

    def _sibling(self, key: Key, name: str) -> float | None:
        found = self._levels[key[:-1]].get(name)
        if found and found[0].size == 1 and found[0].dtype.kind in "fiu" and np.isfinite(found[0]).all():
            return float(found[0].item())
        return None

    def _around(self, key: Key, name: str) -> Iterator[list[NDArray[Any]]]:
        return (found for level in _levels(key) if (found := self._levels[level].get(name)))


def _levels(key: Key) -> list[Key]:
    return [key[:depth] for depth in reversed(range(len(key)))]


def _texts(found: list[NDArray[Any]]) -> list[str]:
    items = [item for values in found if values.dtype.kind in "US" for item in values.ravel().tolist()]
    return [(decode(item) if isinstance(item, bytes) else item).strip() for item in items]


def _stated_rates(name: str, values: NDArray[Any]) -> set[float]:
    if labels.stated_rate(name, 1.0) is None:
        return set()
    if values.dtype.kind in "fiu":
        # A rate kept in single precision reads as it was typed.
        stated = [(float(str(value)), "") for value in np.unique(values)[:2]]
    else:
        matches = filter(None, map(_RATE_TEXT.fullmatch, _texts([values])))
        stated = [(float(match[1].replace(",", ".")), match[2]) for match in matches]
    rates = (labels.stated_rate(name, value, unit) for value, unit in stated)
    return {rate for rate in rates if rate and 0 < rate < math.inf}
