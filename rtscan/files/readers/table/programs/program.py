"""How any table is read. A known program's reader changes the steps in which its tables differ."""

import re
from collections.abc import Sequence
from pathlib import Path

from rtscan.files.readers.table import heading
from rtscan.files.readers.table.blocks import Block, Table
from rtscan.files.readers.table.layout import Layout, detect


class Program:
    name = "text"
    signature = re.compile("")
    """Found in the first lines of its files, once their quotes are gone."""

    def layout(self, path: Path, head: list[str]) -> Layout | None:
        """From the file's first lines, which it may rearrange."""
        return detect(path, head)

    def in_header(self, header: Sequence[str], line: str) -> bool | None:
        """Whether the line belongs to the header that has been read so far. None leaves it to its looks."""
        return None

    def opens_block(self, line: str) -> bool:
        """Whether the line, coming after numbers, starts another header."""
        return False

    def mend(self, path: Path, table: Table) -> None:
        """Changes the table once all of it is read."""

    def heading(self, path: Path, block: Block, layout: Layout) -> heading.Heading:
        return heading.parse(block.header, layout)


def padded(cells: Sequence[str], width: int) -> tuple[str, ...]:
    return (*(cell.strip() for cell in cells), *[""] * width)[:width]


def number(text: str) -> float:
    return float(text.replace(",", "."))
