"""Reads a table's lines into blocks of numbers. NumPy parses each run of lines that has nothing unusual."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TextIO

import numpy as np

from rtscan.arrays import Floats
from rtscan.errors import RtscanError
from rtscan.files.guards import check_channels, check_samples, warn
from rtscan.files.readers.table import numbers
from rtscan.files.readers.table.heading import is_labchart
from rtscan.files.readers.table.layout import SPACES, Layout, detect

MOST_HEADER_LINES = 1000
MOST_LINE_CHARACTERS = 2**28
_HEAD_LINES, _HEAD_CHARACTERS = MOST_HEADER_LINES + 400, 2**22
_RUN_CHARACTERS = 2**16
_MOST_FOOTER_LINES = 20
_WIDE = 400


@dataclass
class Block:
    """Rows of numbers under one header."""

    header: list[str] = field(default_factory=list)
    runs: list[Floats] = field(default_factory=list)
    rows: int = 0
    comments: list[tuple[int, str]] = field(default_factory=list)


@dataclass
class Table:
    layout: Layout
    blocks: list[Block]
    truncated: bool = False
    clock: bool = False
    """Whether the first column of numbers is a time of day."""


def read_table(path: Path, stream: TextIO) -> Table | None:
    """None if the text holds no table of numbers."""
    head: list[str] = []
    size = 0
    while (
        len(head) < _HEAD_LINES
        and size < _HEAD_CHARACTERS
        and (line := stream.readline(MOST_LINE_CHARACTERS))
    ):
        if "\0" in line.rstrip("\0"):
            raise ValueError("not text")
        if len(line) == MOST_LINE_CHARACTERS:
            raise RtscanError(f"{path} has a line of over {MOST_LINE_CHARACTERS:,} characters: save columns.")
        head.append(line)
        size += len(line)
    if (layout := detect(path, head)) is None:
        if len(head) == _HEAD_LINES:
            raise RtscanError(
                f"{path} holds no signal in its first {MOST_HEADER_LINES} lines: give a table of numbers."
            )
        return None
    runs = itertools.chain([head], iter(lambda: stream.readlines(_RUN_CHARACTERS), []))
    if layout.width > _WIDE and layout.width > len(head):
        return _read_rows(path, layout, itertools.chain.from_iterable(runs))
    check_channels(path, len(layout.numeric))
    return _Reader(path, layout).read(runs)


class _Reader:
    def __init__(self, path: Path, layout: Layout) -> None:
        self._path, self._layout = path, layout
        self._table = Table(layout, [Block()])
        self._mark: str | None = None
        self._line = 0
        self._odd: list[tuple[int, str]] = []
        """Lines that are no numbers, since the last that was: a footer, unless numbers follow."""

    def read(self, runs: Iterator[list[str]]) -> Table:
        for lines, following in itertools.pairwise(itertools.chain(runs, [[]])):
            if not following and self._is_cut(lines):
                self._table.truncated = True
                lines.pop()
            text = "".join(lines)
            if self._mark is None and ("." in text or "," in text):
                self._mark = _decimal_mark(self._path, self._layout, lines)
            if not self._add_plain(lines, text):
                self._add_carefully(lines)
            self._line += len(lines)
            check_samples(self._path, self._table.blocks[-1].rows)
        if self._odd:
            warn("%s is read up to line %d, where its numbers end.", self._path, self._odd[0][0] - 1)
        self._table.blocks = [block for block in self._table.blocks if block.rows]
        return self._table

    def _is_cut(self, lines: Sequence[str]) -> bool:
        """Whether the last line lacks its end and also a cell, or digits that all before it have."""
        if len(lines) < 2 or lines[-1].endswith("\n") or not lines[-1].strip("\x1a\0 "):
            return False
        *before, last = [self._layout.cells(line) for line in lines[-50:]]
        column = self._layout.numeric[-1]
        if column >= len(last) or not numbers.is_number(last[column]):
            return numbers.is_number(last[0]) or last[0] in "+-"
        decimals = [
            len(row[column].replace(",", ".").partition(".")[2])
            for row in (*before, last)
            if column < len(row)
        ]
        return len(decimals) > 20 and len(set(decimals[:-1])) == 1 and decimals[-1] < decimals[0]

    def _add_plain(self, lines: list[str], text: str) -> bool:
        layout, block = self._layout, self._table.blocks[-1]
        if self._odd or not block.rows or "#" in text or not text.strip():
            return False
        if self._mark == ",":
            if "." in text or layout.delimiter == ",":
                return False
            lines = text.replace(",", ".").splitlines()
        delimiter = layout.delimiter if layout.delimiter.strip(" \n") else None
        if delimiter and text.count(delimiter) != (layout.width - 1) * len(lines):
            return False
        try:
            values = np.loadtxt(
                lines,
                delimiter=delimiter,
                usecols=layout.numeric if delimiter else None,
                ndmin=2,
                quotechar='"',
            )
        except ValueError:
            return False
        if values.shape[1] != len(layout.numeric):
            return False
        block.runs.append(values)
        block.rows += len(values)
        return True

    def _add_carefully(self, lines: Sequence[str]) -> None:
        rows: list[list[float]] = []
        for number, line in enumerate(lines, self._line + 1):
            block = self._table.blocks[-1]
            if block.rows and (is_labchart(line) or (line.strip() and line in block.header[-1:])):
                self._keep(rows)
                self._table.blocks.append(Block([line] if is_labchart(line) else block.header))
            elif not block.rows and not self._opens_data(line, lines[number - self._line :]):
                block.header = [*block.header, line]
            elif line.lstrip().startswith("#") and not numbers.is_missing(self._layout.cells(line)[0]):
                block.comments.append((block.rows, line))
            elif (row := self._row(number, line, block)) is not None:
                rows.append(row)
                block.rows += 1
        self._keep(rows)

    def _opens_data(self, line: str, following: Sequence[str]) -> bool:
        layout = self._layout
        cells = layout.cells(line)
        if not layout.is_data(cells) or len(cells) <= layout.numeric[-1] or line.lstrip().startswith("#"):
            return False
        # pandas numbers its columns if they have no names, and a title may be a number too.
        if len(numbered := [cell for cell in cells if cell]) + bool(not cells[0]) > 1 and numbered == [
            str(k) for k in range(len(numbered))
        ]:
            return False
        after = next((layout.cells(text) for text in following if text.strip(' \t\n;,|"')), None)
        if after is not None and not layout.is_data(after):
            return False
        self._table.clock = numbers.is_clock(cells[layout.numeric[0]])
        return True

    def _row(self, number: int, line: str, block: Block) -> list[float] | None:
        layout = self._layout
        if not line.strip(" \t\n;,|\x1a\0") or (layout.width > 1 and not line.strip(' \t\n;,|"')):
            return None
        cells = layout.cells(line)
        comment = next(
            (k for k, cell in enumerate(cells) if cell[:1] == "#" and not numbers.is_missing(cell)), None
        )
        if comment is not None:
            block.comments.append(
                (block.rows, (" " if layout.delimiter == SPACES else "\t").join(cells[comment:]))
            )
            cells = cells[:comment]
        cells += [""] * (layout.width - len(cells))
        try:
            if any(map(numbers.is_number, cells[layout.width :])):
                raise ValueError("more numbers than columns")
            row = [numbers.value(cells[k], self._mark or ".") for k in layout.numeric]
        except ValueError:
            self._odd.append((number, line))
            if len(self._odd) <= _MOST_FOOTER_LINES:
                return None
        if self._odd:
            raise RtscanError(
                f"Line {self._odd[0][0]} of {self._path}, {self._odd[0][1].strip()[:60]!r}, is not a row of "
                "numbers like the others: mend it, with NaN for a lost sample."
            )
        return row

    def _keep(self, rows: list[list[float]]) -> None:
        if rows:
            self._table.blocks[-1].runs.append(np.array(rows))
            rows.clear()


def _decimal_mark(path: Path, layout: Layout, lines: Sequence[str]) -> str | None:
    rows = [
        cells
        for cells in map(layout.cells, lines)
        if len(cells) > layout.numeric[-1] and layout.is_data(cells)
    ]
    return _checked_mark(path, [[row[k] for row in rows] for k in layout.numeric], layout)


def _checked_mark(path: Path, columns: list[list[str]], layout: Layout) -> str | None:
    try:
        return numbers.decimal_mark(columns)
    except numbers.UnclearMark as cell:
        if layout.delimiter == "," and "." in str(cell):
            return "."
        raise RtscanError(
            f"In {path}, {cell} could have decimals or be thousands: save it without a thousands separator, "
            "or with the same number of decimals throughout."
        ) from None


def _read_rows(path: Path, layout: Layout, lines: Iterator[str]) -> Table:
    """A channel to a line, perhaps after its name. It is returned as if it had been a column."""
    header, names, rows, mark = [], [], [], None
    for number, line in enumerate(lines, 1):
        cells = layout.cells(line.rstrip("\n;,\t "))
        first = next(
            (k for k, cell in enumerate(cells[:4]) if numbers.is_number(cell) or cell.lower() == "nan"), 4
        )
        if len(cells) < _WIDE / 2 or not any(map(numbers.is_number, cells[first : first + 100])):
            header.append(line)
            continue
        mark = mark or _checked_mark(path, [cells[first : first + 2000]], layout)
        try:
            rows.append(np.array([numbers.value(cell, mark or ".") for cell in cells[first:]]))
        except ValueError:
            raise RtscanError(f"Line {number} of {path} holds text among its numbers: mend it.") from None
        label = [cell.strip() for cell in cells[:first] if cell.strip()]
        names.append(f"{label[0]} ({label[1]})" if len(label) > 1 else "".join(label))
        check_channels(path, len(rows))
    length = max(map(len, rows))
    values = np.array([np.pad(row, (0, length - len(row)), constant_values=np.nan) for row in rows]).T
    columns = Layout("\t", len(rows), tuple(range(len(rows))))
    header = [line.replace("\t", " ") for line in header]
    return Table(columns, [Block([*header, "\t".join(names)], [values], length)], len(rows[-1]) < length)
