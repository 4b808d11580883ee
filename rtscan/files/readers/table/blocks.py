"""A table's numbers, before its header is understood."""

from dataclasses import dataclass, field

from rtscan.arrays import Floats
from rtscan.files.readers.table.layout import Layout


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
