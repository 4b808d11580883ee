"""What the lines above a table's numbers hold: names, units, and the entries that the resolver interprets."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from rtscan.files import labels
from rtscan.files.readers.header import Field, is_field_name
from rtscan.files.readers.statements import QUANTITY, UNIT_KEY, Entry, rates_in
from rtscan.files.readers.table.layout import SPACES, Layout, split
from rtscan.files.readers.table.numbers import is_number
from rtscan.files.text import folded

_NUMBER = r"\d*[.,]?\d+\.?(?:e[-+]?\d+)?"
_ENTRY = re.compile(
    r'(?:^|(?<=[,;\t|#"(]))\s*([^\W\d][^=:,;\t|#"\d]{0,40}?)[\s=:,;|"]+\+?'
    rf"(\d{{1,3}}[,. ]000(?=\s*hz\b)|{_NUMBER})[\s,;|\"]*([^\W\d][\w/]*)?",
    re.IGNORECASE,
)
_PER_SAMPLE = re.compile(rf"({_NUMBER}) ?(?:(\w+)/sample|(samples/s(?:ec(?:ond)?)?))\b", re.IGNORECASE)
_OTHER_RATE = re.compile(
    r"stim|heart|puls|firing|frame|refresh|repeti|trigger|resp|display|video|update|baud"
)
_UNIT_ENTRY = re.compile(
    rf'\W*(?P<key>[^=:,;|"\t]{{0,40}}?{UNIT_KEY})[\s=:,;|"]+(?P<units>.*)', re.IGNORECASE
)
_TIME_IN = re.compile(
    r"(?:^|[,;.] )time(?:s| ?stamps?| ?base| axis| scale| column)?(?:(?: is| are)? in |\s*[:=]\s*)([^\W\d]+)",
    re.IGNORECASE,
)
_NAMES_KEY = re.compile(r"(trace|channel|signal) ?(name|label|title)s?|labels?|source|channels?|signals")
_FIELD = re.compile(r'\W*([^\W\d][^=:,;|"\t]{0,40})[=:,;|"\t]+(.*)')
_DATE_OR_TIME = re.compile(r"\d+[-/ ]\w+[-/ ]\d{2,4}\b[\d:. ]*|\d+:\d\d[\d:. ]*")
_VOLTAGE = re.compile(r"(?<![\w/.])(?<!\d )(?:[mnuµμ]V|V|(?i:(?:milli|micro)?volts?))(?![\w/.])")


@dataclass(frozen=True)
class Heading:
    """For each column: its name, unit, rate and stream, empty where there is none."""

    names: tuple[str, ...]
    units: tuple[str, ...]
    rates: tuple[float | None, ...]
    streams: tuple[str, ...] = ()
    signals: Sequence[int] = ()
    """The columns that the header declares to be signals."""
    entries: Sequence[Entry] = ()
    fields: Sequence[Field] = field(default=(), compare=False)
    voltage_remark: str = field(default="", compare=False)
    """A line that mentions a voltage, and may be all that gives the unit."""


def parse(lines: Sequence[str], layout: Layout) -> Heading:
    """Each line is an entry about rates or units, the row of names or of units, or a remark."""
    lines = [line.strip("\n")[:200_000].lstrip("#% ") for line in lines if line.strip(' \t\n;,|"#-=_')]
    entries = {line: entry for line in lines if (entry := _entry(line, layout))}
    rows = {line: row for line in lines if not _unit_entry(line, layout) and (row := _fitted(line, layout))}
    names, units, used = _names_and_units(
        {line: row for line, row in rows.items() if line not in entries or _names_beside_rate(row, layout)},
        layout,
    )
    others = [line for line in lines if line not in used]
    return Heading(
        tuple(names),
        tuple(units),
        (None,) * layout.width,
        entries=(*(entries[line] for line in lines if line in entries), *_time_unit_in_words(lines)),
        fields=fields_of(others),
        voltage_remark=next((line for line in others if _VOLTAGE.search(line[:2000])), ""),
    )


def fields_of(lines: Sequence[str]) -> list[Field]:
    """Of each line that is a key and one value."""
    matches = filter(None, (_FIELD.fullmatch(line.strip()[:300]) for line in lines))
    fields = [(match[1], match[2].strip(' \t,;|"')) for match in matches]
    return [
        (key, value) for key, value in fields if not re.search(r'[\t;|"]|,\S*[^\W\d]|[^\W\d]\s*[:=]', value)
    ]


def stated_rate(line: str) -> float | None:
    return rates_in(entry)[0] if (entry := _rate_in_words(line)) else None


def is_label_row(cells: Sequence[str]) -> bool:
    """Whether the cells name the time, or give a unit beside a name."""
    split_labels = [labels.split_label(cell) for cell in cells[:50]]
    return any((name and labels.is_known_unit(unit)) or _is_timing(name, unit) for name, unit in split_labels)


def _names_beside_rate(row: Sequence[str], layout: Layout) -> bool:
    """As in `CH1(V),tInc = 0.0001`, where the rate stands above no numbers."""
    own = [row[k] for k in layout.numeric]
    return is_label_row(own) and not _entry(",".join(own), layout)


def _time_unit_in_words(lines: Sequence[str]) -> list[Entry]:
    """From `Times are in ms` or `Time base: ms`."""
    matches = filter(None, (_TIME_IN.search(line[:300]) for line in lines))
    return [Entry("time unit", (match[1],)) for match in matches if labels.time_scale(match[1])]


def _is_timing(name: str, unit: str) -> bool:
    label = labels.time_label(name, unit)
    return bool(
        (label and (label.sure or label.axis or label.scale)) or labels.COUNTER.fullmatch(folded(name))
    )


def _entry(line: str, layout: Layout) -> Entry | None:
    return _unit_entry(line, layout) or _row_of_rates(line, layout) or _rate_in_words(line)


def _unit_entry(line: str, layout: Layout) -> Entry | None:
    """Such as `Vertical Units,V,V`."""
    if not (match := _UNIT_ENTRY.fullmatch(line[:20_000])):
        return None
    cells = re.split(r'[,;|\t"\s]' if layout.delimiter == SPACES else r'[,;|\t"]', match["units"])
    # Some oscilloscopes repeat the key before each channel's unit.
    units = [cell.strip(" ()[]") for cell in cells if cell.strip() and not _UNIT_ENTRY.fullmatch(f"{cell}:")]
    is_names = any(unit.lower() == "time" or (labels.split_label(unit)[1] and "(" in unit) for unit in units)
    return Entry(match["key"], tuple(units)) if units and not is_names else None


def _row_of_rates(line: str, layout: Layout) -> Entry | None:
    """Such as `Sampling rate,10000,2000`, or `,10000 Hz,,2000 Hz` with a rate under each signal."""
    cells = [cell.strip() for cell in layout.cells(line) if cell.strip()]
    if len(cells) > 2 and rates_in(entry := Entry(cells[0].rstrip(":= "), tuple(cells[1:]))):
        return entry
    under_each = len(cells) >= len(layout.numeric) / 2 and not any(map(is_number, cells))
    return (
        entry if under_each and rates_in(entry := Entry("rate", tuple(cells), "the row of rates")) else None
    )


def _rate_in_words(line: str) -> Entry | None:
    """Such as `0.1 msec/sample`, `Fs: 20.000 Hz` or `Biceps, recorded with fs = 20 kHz`."""
    line, entries = line[:500], []
    if match := _PER_SAMPLE.search(line):
        entries.append(Entry("rate" if match[3] else "interval", (match[1] + (match[2] or ""),)))
    for name, number, unit in _ENTRY.findall(line):
        if unit.lower().startswith("hz") and re.fullmatch(r"\d{1,3}[,. ]000", number):
            number = re.sub(r"\D", "", number)
        keys = (name, name.split()[-1]) if unit and not _OTHER_RATE.search(folded(name)) else (name,)
        entries += [Entry(key, (f"{number} {unit}",)) for key in keys]
    return next(filter(rates_in, entries), None)


def _names_and_units(rows: dict[str, list[str]], layout: Layout) -> tuple[list[str], list[str], set[str]]:
    """The names and units in the header's rows, and the lines that gave them."""
    wordy = {line: row for line, row in rows.items() if not _holds_values(row, layout)}
    near = list(wordy)[-4:]
    unit_lines = [line for line in near if _are_units(wordy[line], below_names=line != near[0])]
    name_lines = [line for line in near if line not in unit_lines]
    name_lines = [line for line in name_lines if is_label_row(wordy[line])][-1:] or [
        *(line for line in name_lines if not _is_field(line, layout)),
        *(line for line, row in wordy.items() if layout.width > 1 and _NAMES_KEY.fullmatch(folded(row[0]))),
    ][-1:]
    row = list(wordy[name_lines[0]]) if name_lines else [""] * layout.width
    if layout.width > 1 and _NAMES_KEY.fullmatch(folded(row[0])) and folded(row[0]) != "channel":
        row[0] = ""
    split_labels = [labels.split_label(cell) for cell in row]
    names, units = [name for name, _ in split_labels], [unit for _, unit in split_labels]
    if unit_lines:
        units = [unit.strip(" ()[]-*") or own for unit, own in zip(wordy[unit_lines[-1]], units, strict=True)]
    return names, units, {*name_lines, *unit_lines[-1:]}


def _is_field(line: str, layout: Layout) -> bool:
    """Over one or two columns, `Operator,Ann` and `Record Length,5000` are as wide as the names would be."""
    match = _FIELD.fullmatch(line[:300])
    if not match or len(layout.numeric) > 2 or 0 not in layout.numeric:
        return False
    return is_field_name(match[1]) or (layout.width == 1 and is_number(match[2]))


def _holds_values(row: Sequence[str], layout: Layout) -> bool:
    """As `Gain,1000` does. In `Time,1,2` the numbers are names."""
    cells = [row[k] for k in layout.columns if k and row[k]]
    if cells and all(cell.isdecimal() and len(cell) < 3 for cell in cells) and is_label_row(row[:1]):
        return False
    if cells and all(map(_DATE_OR_TIME.fullmatch, cells)):
        return True
    quantities = (QUANTITY.fullmatch(cell) for cell in cells)
    valued = [
        is_number(cell) or bool(q and labels.is_unit(q[2] or ""))
        for cell, q in zip(cells, quantities, strict=True)
    ]
    return bool(valued) and all(valued)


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
        enough = len(named) >= len(layout.numeric) - 1 or (spare and any(map(labels.millivolts, named)))
        if enough and not all(map(is_number, named)):
            return [cell.strip() for cell in cells + [""] * layout.width][: layout.width]
    return None


def _are_units(row: Sequence[str], below_names: bool) -> bool:
    filled = [cell for cell in row if cell]
    if not any(map(labels.is_unit, filled)):
        return False
    if all(labels.is_known_unit(cell) or len(cell.strip("()[]")) <= 2 or cell[0] in "([" for cell in filled):
        return True
    named = any(
        name and (unit or labels.TIME.fullmatch(folded(name)))
        for name, unit in map(labels.split_label, filled)
        if not labels.is_unit(name)
    )
    return below_names and not named and any(map(labels.millivolts, filled))
