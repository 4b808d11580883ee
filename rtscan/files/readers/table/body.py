"""Reads a table's lines into blocks of numbers. NumPy parses each run of lines that has nothing unusual.

Text that is cut at a line's end, or among digits of varying number, cannot be told from whole text.
"""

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
from rtscan.files.readers.table.layout import SPACES, Layout, checked_mark
from rtscan.files.readers.table.opening import opens_data
from rtscan.files.readers.table.programs import Program
from rtscan.files.readers.table.wide import holds_rows, read_rows

MOST_HEADER_LINES = 1000
MOST_LINE_CHARACTERS = 2**28
_HEAD_LINES, _HEAD_CHARACTERS = MOST_HEADER_LINES + 400, 2**22
_RUN_CHARACTERS = 2**16
_MOST_FOOTER_LINES = 20
_SUMMARY = re.compile(
    r'^"?(mean|average|median|sd|std|stdev|rms|min|minimum|max|maximum|sum|total|count):?"?[,;\t| ]',
    re.IGNORECASE | re.MULTILINE,
)
"""Under a first column of text, only its word tells a row of statistics from one of samples."""
_LINES_AHEAD, _TELLING_CELLS = 40, 64


def read_head(path: Path, stream: TextIO) -> list[str]:
    """The first lines, which show the layout."""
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
    return head


def read_table(path: Path, head: list[str], stream: TextIO, program: Program) -> Table | None:
    """None if the text holds no table of numbers."""
    if (layout := program.layout(path, head)) is None:
        if len(head) == _HEAD_LINES:
            raise RtscanError(
                f"{path} holds no signal in its first {MOST_HEADER_LINES} lines: give a table of numbers."
            )
        return None
    runs = itertools.chain([head], iter(lambda: stream.readlines(_RUN_CHARACTERS), []))
    if holds_rows(path, layout, head):
        return read_rows(path, layout, itertools.chain.from_iterable(runs))
    check_channels(path, len(layout.numeric))
    return _Reader(path, layout, program).read(runs)


class _Reader:
    def __init__(self, path: Path, layout: Layout, program: Program) -> None:
        self._path, self._layout, self._program = path, layout, program
        self._table = Table(layout, [Block()])
        self._mark: str | None = None
        self._own_marks: dict[int, str | None] = {}
        """By column: a spreadsheet may have converted only some."""
        self._line = -layout.added_lines
        self._odd: list[tuple[int, str]] = []
        """Lines that are no numbers, since the last that was: a footer, unless numbers follow."""

    def read(self, runs: Iterator[list[str]]) -> Table:
        for lines, following in itertools.pairwise(itertools.chain(runs, [[]])):
            if not following and self._is_cut(lines):
                self._table.truncated = True
                lines.pop()
            text = "".join(lines)
            if self._table.blocks[-1].rows:
                self._find_mark(lines, text)
            if not self._add_plain(lines, text):
                self._add_carefully(lines)
            self._line += len(lines)
            check_samples(self._path, self._table.blocks[-1].rows)
        if self._odd:
            warn("%s is read up to line %d, where its numbers end.", self._path, self._odd[0][0] - 1)
        self._table.blocks = [block for block in self._table.blocks if block.rows]
        return self._table

    def _find_mark(self, lines: Sequence[str], text: str) -> None:
        """Only rows of samples count: a header may have another decimal mark."""
        layout = self._layout
        if self._mark is None and ("." in text or ("," in text and layout.delimiter != ",") or '"' in text):
            rows = [cells for cells in map(layout.cells, lines) if layout.is_data(cells[:_TELLING_CELLS])]
            columns = {k: [row[k] for row in rows if k < len(row)] for k in layout.columns}
            self._mark = checked_mark(self._path, columns.values(), layout)
            self._own_marks = {k: numbers.certain_mark(cells) for k, cells in columns.items()}

    def _is_cut(self, lines: Sequence[str]) -> bool:
        """Whether the last line lacks its end and also a cell, or digits that all before it have."""
        if len(lines) < 2 or lines[-1].endswith("\n") or not lines[-1].strip("\x1a\0 "):
            return False
        *before, last = [self._layout.cells(line) for line in lines[-50:]]
        rows = [row for row in before if self._layout.is_data(row)]
        filled = [
            k for k in self._layout.numeric if all(k < len(row) and numbers.is_number(row[k]) for row in rows)
        ]
        column = max(filled, default=self._layout.numeric[-1])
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
        if self._has_summary(text):
            return False
        if self._mark == ",":
            if "." in text or layout.delimiter == ",":
                return False
            text = text.replace(",", ".")
        delimiter = layout.delimiter if layout.delimiter.strip(" \n") else None
        if delimiter and (text := _filled_in(text, delimiter, layout.width, len(lines))) == "":
            return False
        try:
            values = np.loadtxt(
                text.split("\n"),
                delimiter=delimiter,
                usecols=layout.columns if delimiter else None,
                ndmin=2,
                quotechar='"',
            )
        except ValueError:
            return False
        if values.shape[1] != len(layout.columns):
            return False
        block.runs.append(values)
        block.rows += len(values)
        return True

    def _add_carefully(self, lines: Sequence[str]) -> None:
        rows: list[list[float]] = []
        for number, line in enumerate(lines, self._line + 1):
            block = self._table.blocks[-1]
            if block.rows and self._program.opens_block(line):
                self._keep(rows)
                self._table.blocks.append(Block([line]))
                continue
            if block.rows and line.strip(' \t\n;,|"') and line in block.header[-1:]:
                self._keep(rows)
                self._table.blocks.append(Block(block.header))
                continue
            if not (block.rows or self._odd):
                index = number - self._line - 1
                if self._in_header(block.header, line, lines[index + 1 : index + _LINES_AHEAD]):
                    block.header = [*block.header[-MOST_HEADER_LINES:], line]
                    continue
                block.first_cells = self._layout.cells(line)
                self._find_mark(lines[index:], "".join(lines[index:]))
            if self._is_comment(line):
                block.comments.append((block.rows, line))
            elif (row := self._row(number, line, block)) is not None:
                rows.append(row)
                block.rows += 1
        self._keep(rows)

    def _in_header(self, header: Sequence[str], line: str, following: Sequence[str]) -> bool:
        if (known := self._program.in_header(header, line)) is not None:
            return known
        return self._is_comment(line) or not opens_data(self._layout, header, line, following)

    def _has_summary(self, text: str) -> bool:
        block = self._table.blocks[-1]
        if not block.rows or 0 in self._layout.columns:
            return False
        usual = "".join(block.first_cells[:1]).strip().lower()  # a column of text can say Max in every row
        return any(word.lower() != usual for word in _SUMMARY.findall(text))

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
        # Between spaces, an empty cell does not show which column it is in.
        shifted = layout.delimiter == SPACES and len(cells) <= layout.numeric[-1] and layout.width > 2
        cells += [""] * (layout.width - len(cells))
        worded = [
            k for k in layout.spare if not (numbers.is_missing(cells[k]) or numbers.is_number(cells[k]))
        ]
        remark = "\t".join(
            cell.strip() for cell in [*(cells[k] for k in worded), *cells[layout.width :]]
        ).strip()
        try:
            if (
                shifted
                or self._has_summary(line)
                or (not layout.open_ended and any(map(numbers.is_number, cells[layout.width :])))
            ):
                raise ValueError("the numbers do not match the columns")
            row = [
                numbers.value("" if k in worded else cells[k], self._own_marks.get(k) or self._mark or ".")
                for k in layout.columns
            ]
            if remark:
                block.comments.append((block.rows, remark))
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


def _filled_in(text: str, delimiter: str, width: int, count: int) -> str:
    """The lines with `width` cells each, NaN in the empty ones. Nothing if a line is longer or empty."""
    if text.count(delimiter) != (width - 1) * count or f"{delimiter} " in text:
        lines = [line.rstrip(f"{delimiter} ") for line in text.split("\n")[:count]]
        missing = [width - 1 - line.count(delimiter) for line in lines]
        if min(missing) < 0:
            return ""
        text = "".join(f"{line}{delimiter * more}\n" for line, more in zip(lines, missing, strict=True))
        text = re.sub(f"(?<=[{delimiter}]) +", "", text)
    if f"\n{delimiter * (width - 1)}\n" in f"\n{text}":  # an empty row is no lost sample
        return ""
    text = f"\n{text}".replace(f"\n{delimiter}", f"\nnan{delimiter}")[1:]
    for _ in range(2):  # neighbouring empty cells share a delimiter
        text = text.replace(delimiter * 2, f"{delimiter}nan{delimiter}")
    return text.replace(f"{delimiter}\n", f"{delimiter}nan\n")
