"""What the lines above a table's numbers say: names, units and the sampling rate."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from rtscan.files import labels
from rtscan.files.readers.table.layout import SPACES, Layout, split
from rtscan.files.readers.table.numbers import is_number
from rtscan.files.text import folded

_ENTRY = re.compile(
    r'(?:^|(?<=[,;\t|#"(]))\s*([^\W\d][^=:,;\t|#"\d]{0,40}?)[\s=:,;|"]+'
    r"(\d{1,3}[,. ]000(?=\s*hz\b)|\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)[\s,;|\"]*([^\W\d][\w/]*)?",
    re.IGNORECASE,
)
_UNIT_ENTRY = re.compile(
    r'\W*(?:y.?)?(?:units?|unidad(?:es)?|einheit|unité)[\s=:,;|"]+([^,;|"\t]+)\W*', re.IGNORECASE
)
_LABCHART = re.compile(r"(Interval|ChannelTitle|Range|UnitName)=")


@dataclass(frozen=True)
class Heading:
    """A name and a unit for each column, empty where there is none."""

    names: tuple[str, ...]
    units: tuple[str, ...]
    fs: float | None
    labchart: bool = False


def is_labchart(line: str) -> bool:
    return bool(_LABCHART.match(line.lstrip('"')))


def parse(lines: Sequence[str], layout: Layout) -> Heading:
    lines = [line.strip("\n")[:200_000] for line in lines if line.strip(' \t\n;,|"#-=_')]
    rates = {line: rate for line in lines if (rate := stated_rate(line))}
    fs = min(rates.values()) if len(set(rates.values())) == 1 else None
    if any(line.lstrip('"').startswith("ChannelTitle=") for line in lines):
        return _labchart(lines, layout, fs)
    stated = [match[1] for line in lines if (match := _UNIT_ENTRY.fullmatch(line[:200]))]
    fitted = [
        _fitted(line.lstrip("#% "), layout)
        for line in lines
        if line not in rates and not _UNIT_ENTRY.fullmatch(line[:200])
    ]
    rows = [row for row in fitted[-4:] if row]
    unit_rows = [row for row in rows if _are_units(row)]
    name_rows = [row for row in rows if row not in unit_rows]
    names, units = zip(
        *map(labels.split_label, name_rows[-1] if name_rows else [""] * layout.width), strict=True
    )
    if unit_rows:
        units = tuple(unit.strip(" ()[]-*") or own for unit, own in zip(unit_rows[-1], units, strict=True))
    if len(stated) == 1:
        units = tuple(
            unit or ("" if is_time(name) else stated[0]) for name, unit in zip(names, units, strict=True)
        )
    return Heading(names, units, fs)


def is_time(name: str) -> bool:
    return bool(labels.TIME.fullmatch(folded(name)))


def stated_rate(line: str) -> float | None:
    for name, number, unit in _ENTRY.findall(line[:500]):
        thousands = unit.lower().startswith("hz") and re.fullmatch(r"\d{1,3}[,. ]000", number)
        value = float(re.sub(r"\D", "", number) if thousands else number.replace(",", "."))
        # The entry may end a sentence: "Biceps, recorded with fs = 20000".
        for label in (name, name.split()[-1]) if unit else (name,):
            if (rate := labels.stated_rate(label, value, unit)) and math.isfinite(rate):
                return rate
    return None


def _fitted(line: str, layout: Layout) -> list[str] | None:
    """The line's cells, if there is one for each column. NumPy lets a header have a delimiter of its own."""
    splits = [layout.cells(line)]
    if layout.width > 1:
        splits += [re.split(r"\s{2,}|\t", line.strip()), split(line, ","), split(line, ";")]
        splits.append(re.split(r"\s+(?![(\[])", line.strip()) if layout.delimiter == SPACES else [])
    for cells in splits:
        # A column of comments may have a name and, so far, no cell.
        spare = layout.delimiter != SPACES and cells is splits[0]
        if layout.numeric[-1] >= len(cells) or (any(map(str.strip, cells[layout.width :])) and not spare):
            continue
        named = [name for k in layout.numeric if (name := cells[k].strip())]
        if len(named) >= len(layout.numeric) - 1 and not all(map(is_number, named)):
            return [cell.strip() for cell in cells + [""] * layout.width][: layout.width]
    return None


def _are_units(row: Sequence[str]) -> bool:
    filled = [cell for cell in row if cell]
    short = all(labels.is_unit(cell) or len(cell.strip("()[]")) <= 2 or cell[0] in "([" for cell in filled)
    return short and any(map(labels.is_unit, filled))


def _labchart(lines: Sequence[str], layout: Layout, fs: float | None) -> Heading:
    """`UnitName` is `*` for a channel in volts, whose numbers are then in the unit of its `Range`."""
    entries = {cells[0].strip(): [cell.strip() for cell in cells[1:]] for cells in map(layout.cells, lines)}
    titles = entries["ChannelTitle="]
    while titles and not titles[-1]:
        titles.pop()
    units = []
    for k in range(len(titles)):
        named, span = ([*entries.get(key, []), *[""] * len(titles)][k] for key in ("UnitName=", "Range="))
        converted = "UnitName=" in entries and named != "*"
        units.append(named if converted else span.lstrip("0123456789.,+-± "))
    leading = max(0, layout.numeric[-1] + 1 - len(titles))
    padding = [""] * layout.width
    names = (*["time"] * leading, *titles, *padding)[: layout.width]
    return Heading(names, (*["s"] * leading, *units, *padding)[: layout.width], fs, labchart=True)
