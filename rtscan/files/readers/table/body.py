"""Reads a table's lines into blocks of numbers. NumPy parses each run of lines that has nothing unusual."""

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from rtscan.errors import RtscanError
from rtscan.files.guards import check_channels, check_samples, warn
from rtscan.files.readers.table import numbers
from rtscan.files.readers.table.blocks import Block, Table
from rtscan.files.readers.table.heading import is_labchart, stated_rate
from rtscan.files.readers.table.layout import SPACES, Layout, checked_mark, detect
from rtscan.files.readers.table.wide import WIDE, read_rows

MOST_HEADER_LINES = 1000
MOST_LINE_CHARACTERS = 2**28
_HEAD_LINES, _HEAD_CHARACTERS = MOST_HEADER_LINES + 400, 2**22
_RUN_CHARACTERS = 2**16
_MOST_FOOTER_LINES = 20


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
    if layout.width > WIDE and layout.width > len(head):
        return read_rows(path, layout, itertools.chain.from_iterable(runs))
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
            text = text.replace(",", ".")
        delimiter = layout.delimiter if layout.delimiter.strip(" \n") else None
        if delimiter and (delimiter * 2 in text or f"{delimiter}\n" in text):
            if f"\n{delimiter * (layout.width - 1)}\n" in f"\n{text}":  # an empty row is no lost sample
                return False
            text = re.sub(f"(?<=[{delimiter}])(?=[{delimiter}\n])", "nan", text)
        if delimiter and text.count(delimiter) != (layout.width - 1) * len(lines):
            return False
        try:
            values = np.loadtxt(
                text.split("\n"),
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
            elif not (
                block.rows or self._odd or self._opens_data(line, block.header, lines[number - self._line :])
            ):
                block.header = [*block.header[-MOST_HEADER_LINES:], line]
            elif self._is_comment(line):
                block.comments.append((block.rows, line))
            elif (row := self._row(number, line, block)) is not None:
                rows.append(row)
                block.rows += 1
        self._keep(rows)

    def _opens_data(self, line: str, header: Sequence[str], following: Sequence[str]) -> bool:
        layout = self._layout
        cells = layout.cells(line)
        if len(cells) <= layout.numeric[-1] or self._is_comment(line) or is_labchart(line):
            return False
        filled = [cell for cell in cells if cell]
        if len(cells) > 1 and filled == [str(k) for k in range(len(filled))]:
            return False  # pandas numbers its columns if they have no names
        named = any(self._is_names(text) for text in header[-2:])
        if not layout.is_data(cells):
            # Below the names, a row with some numbers is a faulty row of samples, and is reported as one.
            some = any(numbers.is_number(cells[k]) for k in layout.numeric)
            return named and some and bool(cells[0]) and not stated_rate(line) and len(cells) == layout.width
        after = next((text for text in following if text.strip(' \t\n;,|"')), "")
        if not named and self._is_names(after):
            return False  # a title that is a number
        self._table.clock = numbers.is_clock(cells[layout.numeric[0]])
        return True

    def _is_names(self, line: str) -> bool:
        cells = self._layout.cells(line)
        own = [cells[k] for k in self._layout.numeric if k < len(cells)]
        return len(own) == len(self._layout.numeric) and not any(
            numbers.is_number(cell) or numbers.is_missing(cell) for cell in own
        )

    def _is_comment(self, line: str) -> bool:
        return line.lstrip().startswith("#") and not numbers.is_lost(self._layout.cells(line)[0])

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
    return checked_mark(path, [[row[k] for row in rows] for k in layout.numeric], layout)
