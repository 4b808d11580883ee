"""The exports of Delsys' two programs, in which each signal has a rate and usually times of its own."""

import re
from dataclasses import replace
from pathlib import Path

from rtscan.files import labels
from rtscan.files.contents import Note
from rtscan.files.guards import warn
from rtscan.files.readers.table import numbers
from rtscan.files.readers.table.blocks import Block, Table
from rtscan.files.readers.table.heading import Heading, parse
from rtscan.files.readers.table.layout import Layout, detect
from rtscan.files.readers.table.programs.program import Program, number, padded
from rtscan.files.text import folded

_LABEL = re.compile(
    r"\W*Label: (?P<name>.*) Sampling frequency: (?P<fs>[\d.,eE+-]+) "
    r".*?Unit: (?P<unit>.*?) ?Domain Unit: (?P<time>\w*).*"
)
_NAMES = re.compile(r"\((?:[mu]?V|s|G|%|deg/s)\)")


class EmgWorks(Program):
    name = "Delsys EMGworks export"
    signature = re.compile(r"^Label: .* Sampling frequency: .*Domain Unit:", re.MULTILINE)

    def heading(self, path: Path, block: Block, layout: Layout) -> Heading:
        described = [match for line in block.header if (match := _LABEL.fullmatch(line.strip()))]
        own = parse([line for line in block.header if not _LABEL.fullmatch(line.strip())], layout)
        names, units, rates = list(own.names), list(own.units), list(own.rates)
        for k in layout.columns:
            # Labels come in the order of the columns, and may repeat.
            for match in described:
                spellings = map(folded, (match["name"], labels.split_label(match["name"])[0]))
                if names[k] and folded(names[k]) in spellings:
                    names[k], units[k], rates[k] = (
                        match["name"],
                        match["unit"] or units[k],
                        number(match["fs"]),
                    )
                    described.remove(match)
                    break
        for match in described:
            warn("%s describes %r, which is none of its columns.", path, match["name"])
        return replace(own, names=tuple(names), units=tuple(units), rates=tuple(rates))


class TrignoDiscover(Program):
    """Sensors are named above their first column, and markers are listed to the right of the signals."""

    name = "Delsys Trigno Discover export"
    signature = re.compile(r"\A\W*Application:\W+Trigno Discover")

    def layout(self, path: Path, head: list[str]) -> Layout | None:
        layout, names = detect(path, head), next(filter(_NAMES.search, head[3:]), None)
        if layout is None or names is None:
            return layout
        width = max(k for k, cell in enumerate(layout.cells(names), 1) if cell.strip())
        numeric = tuple(k for k in layout.numeric if k < width)
        spare = tuple(k for k in range(width) if k not in numeric)
        return Layout(layout.delimiter, width, numeric, spare, open_ended=True)

    def mend(self, path: Path, table: Table) -> None:
        for block in table.blocks:
            for _, text in block.comments:
                cells = text.split("\t")
                if len(cells) >= 4 and numbers.is_number(cells[3]):  # type, name, label and time
                    table.notes.append(Note(number(cells[3]), cells[2] or cells[1]))
            block.comments.clear()

    def heading(self, path: Path, block: Block, layout: Layout) -> Heading:
        names = next((k for k, line in enumerate(block.header) if k > 2 and _NAMES.search(line)), 0)
        sensors = padded(layout.cells(block.header[3]) if names > 3 else [], layout.width)
        streams = [next(filter(None, reversed(sensors[: k + 1])), "") for k in range(layout.width)]
        lines = block.header[:3] + block.header[names : names + 2] if names else block.header
        return replace(parse(lines, layout), streams=tuple(streams))
