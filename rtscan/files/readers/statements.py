"""What entries such as `Fs = 20 kHz` and `Vertical Units: V, A` say of the columns that they come with.

A table's header lines, the variables round a matrix and the properties of TDMS are all such entries.
"""

import math
import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray

from rtscan.files import labels
from rtscan.files.text import folded

UNIT_KEY = (
    r"[ _-]?(?:units?|unidad(?:es)?|einheit(?:en)?|unit[ée]s?)"
    r"(?:[ _]?(?:label|name|string|description|symbol|of[ _]?measure(?:ment)?)s?)?"
)
QUANTITY = re.compile(r"\+?(\d*[.,]?\d+\.?(?:e[-+]?\d+)?) ?([^\W\d][\w/]*)?", re.IGNORECASE)
_UNIT_OF = re.compile(f"(.*?){UNIT_KEY}")
_RATE_OF = re.compile(r"fs (.+)|(.+) fs")
_SIGNALS = re.compile(
    r"(wf )?y(.axis)?|v|vert(ical)?|amplitude|signal|data|channel|value|physical|measurement"
    r"|ni( ?channel)?|eng(ineering)?"
)
_TIME = re.compile(r"(wf )?x(.axis)?|h|horiz(ontal)?|time|domain")
_ALL, _LONE = "", "\0"
"""In place of a name: every signal, or the signal if there is only one."""


class Column(NamedTuple):
    """A column of a table, a row of a matrix or a vector, with what its own label and its format say."""

    name: str
    unit: str
    values: NDArray[Any]
    fs: float | None = None
    is_signal: bool = False
    """Whether the format says so, whatever it looks like."""
    array: str = ""
    """The name of the matrix that it is part of."""
    unit_source: str = "its label"
    fs_source: str = "the header"


class Entry(NamedTuple):
    key: str
    values: Sequence[str]
    """One for all signals, or one for each."""
    source: str = ""
    """What to call it, if not by its key."""


class _Stated(NamedTuple):
    of: str
    values: Sequence[Any]
    source: str


def is_statement(key: str) -> bool:
    return is_rate(key) or bool(_UNIT_OF.fullmatch(folded(key)))


def is_rate(key: str) -> bool:
    return labels.stated_rate(key, 1.0) is not None or bool(_RATE_OF.fullmatch(folded(key)))


def rates_in(entry: Entry, time_unit: str = "", own_unit: str = "") -> list[float]:
    """In Hz, and none unless each value is a rate. An interval without a unit is in `time_unit`."""
    rates = []
    for match in (QUANTITY.fullmatch(value.strip()) for value in entry.values):
        if not match:
            return []
        number, unit = float(match[1].rstrip(".").replace(",", ".")), match[2] or own_unit
        bare = time_unit and not unit and not labels.split_label(entry.key)[1]
        rate = labels.stated_rate(entry.key, number, time_unit) if bare else None
        if not (rate := rate or labels.stated_rate(entry.key, number, unit)) or math.isinf(rate):
            return []
        rates.append(rate)
    return rates


class Header:
    """The entries that apply, in levels from the nearest to the farthest. A nearer one wins.

    An entry is about the column or matrix that its key names, as `force_unit` is, or else about all signals.
    Words such as `data` and `x` mean the signals and the time, unless they are among `names`.
    """

    def __init__(self, *levels: Sequence[Entry], names: Collection[str] = ()) -> None:
        self._units = [[each for entry in level for each in _units(entry, names)] for level in levels]
        units = [each for level in self._units for each in level]
        timed = (each for each in units if _TIME.fullmatch(each.of) and each.of not in names)
        self.time_unit: str = next((each.values[0] for each in timed), "")
        self._rates = [
            [each for entry in level if (each := _rates(entry, self.time_unit, units)).values]
            for level in levels
        ]

    def for_all(self, columns: Sequence[Column]) -> list[Column]:
        """With what holds before it is known which columns are signals: one unit for all does not."""
        described = list(columns)
        for k, column in enumerate(columns):
            label = None if column.is_signal else labels.time_label(column.name, column.unit)
            own = (s for level in self._units for s in level if s.of and s.of == folded(column.name))
            if not column.unit and (stated := next(own, None)):
                described[k] = column._replace(unit=stated.values[0], unit_source=stated.source)
            elif label and (label.sure or label.axis) and not (column.unit or label.scale):
                described[k] = column._replace(unit=self.time_unit)
        listed = [k for k, column in enumerate(columns) if column.name or len(column.values)]
        for level in self._units:
            placed = _placed([each for each in level if each.of == _ALL], columns, listed, joined=True)
            of_times = (unit for k, (unit, _) in placed.items() if labels.time_label(*columns[k][:2]))
            if len({unit for unit, _ in placed.values()}) > 1 and all(map(labels.time_scale, of_times)):
                _set_units(described, placed)
        return self._with_rates(described, listed)

    def for_signals(self, columns: Sequence[Column], signals: Sequence[int]) -> list[Column]:
        described = list(columns)
        for level in self._units:
            _set_units(described, _placed(level, columns, signals, joined=True))
        return self._with_rates(described, signals)

    def _with_rates(self, columns: list[Column], among: Sequence[int]) -> list[Column]:
        """Rates that contradict each other give none, and those further out do not settle it."""
        for level in self._rates:
            for k, (fs, source) in _placed(level, columns, among, joined=False).items():
                if not columns[k].fs:
                    columns[k] = columns[k]._replace(fs=fs, fs_source=source)
            if any(each.of == _ALL for each in level):
                break
        return columns


def _source(entry: Entry) -> str:
    return entry.source or f"the entry {entry.key.strip()!r}"


def _units(entry: Entry, names: Collection[str]) -> list[_Stated]:
    """A value may name its column, as `CH1:V` does, and say what it measures, as `Voltage (V)` does."""
    if not (match := _UNIT_OF.fullmatch(folded(entry.key))) or not any(entry.values):
        return []
    of = _ALL if _SIGNALS.fullmatch(match[1]) and match[1] not in names else match[1]
    stated = []
    for name, _, text in (value.strip().rpartition(":") for value in entry.values):
        unit = labels.split_label(text)[1] if text.endswith((")", "]")) else ""
        unit = unit if labels.is_known_unit(unit) else text.strip()
        subjects = [folded(name), *[_LONE] * (len(entry.values) == 1)] if name and of == _ALL else [of]
        stated += [_Stated(subject, [unit], _source(entry)) for subject in subjects]
    return stated


def _rates(entry: Entry, time_unit: str, units: Sequence[_Stated]) -> _Stated:
    """Another entry may give its unit, as BIOPAC's `isi_units` does for `isi`."""
    key, of, source = folded(entry.key), _ALL, _source(entry)
    if labels.stated_rate(entry.key, 1.0) is None and (match := _RATE_OF.fullmatch(key)):
        entry, of = entry._replace(key="fs"), match[1] or match[2]
    own_unit = next((each.values[0] for each in units if each.of == key), "")
    return _Stated(of, rates_in(entry, time_unit, own_unit), source)


def _placed(
    stated: Sequence[_Stated], columns: Sequence[Column], among: Sequence[int], joined: bool
) -> dict[int, tuple[Any, str]]:
    """Value and source by column. With `joined`, several entries make one list; without, they must agree."""
    placed: dict[int, tuple[Any, str]] = {}
    for of in sorted({each.of for each in stated}):  # a name comes after all, and so wins
        own = [each for each in stated if each.of == of]
        values = [value for each in own for value in each.values]
        if not joined:
            lists = {tuple(each.values) for each in own if len(set(each.values)) > 1}
            values = list(lists.pop()) if len(lists) == 1 else values * (len(set(values)) == 1)
        targets = [
            k
            for k in among
            if of in (_ALL, folded(columns[k].name), folded(columns[k].array))
            or (of == _LONE and len(among) == 1)
        ]
        if joined and len(values) != len(targets):  # the same thing under two keys, of which the first counts
            values = [value for each in own if each.source == own[0].source for value in each.values]
        if len(set(values)) == 1:
            values = values[:1] * len(targets)
        if len(values) == len(targets):
            placed |= {k: (value, own[0].source) for k, value in zip(targets, values, strict=True)}
    return placed


def _set_units(columns: list[Column], placed: dict[int, tuple[str, str]]) -> None:
    for k, (unit, source) in placed.items():
        if not columns[k].unit:
            columns[k] = columns[k]._replace(unit=unit, unit_source=source)
