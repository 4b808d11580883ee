"""A table's numbers, before its header is understood."""

from dataclasses import dataclass, field

import numpy as np

from rtscan.arrays import Floats
from rtscan.files.contents import Note
from rtscan.files.readers.table.heading import Heading
from rtscan.files.readers.table.layout import Layout


@dataclass
class Block:
    """Rows of numbers under one header."""

    header: list[str] = field(default_factory=list)
    runs: list[Floats] = field(default_factory=list)
    rows: int = 0
    comments: list[tuple[int, str]] = field(default_factory=list)
    first_cells: list[str] = field(default_factory=list)
    start_s: float = 0.0
    """When it began, if that is known and later than the end of the block before."""
    heading: Heading | None = None
    """Of a block that was put together, and so has no header to be parsed."""
    title: str = ""
    """Of a sweep that stood in columns of its own, by which `--channel` may pick it."""

    def values(self) -> Floats:
        """A column for each of the layout's `columns`."""
        if len(self.runs) > 1:
            self.runs = [np.concatenate(self.runs)]
        return self.runs[0]


@dataclass
class Table:
    layout: Layout
    blocks: list[Block]
    truncated: bool = False
    equal_sweeps: bool = False
    notes: list[Note] = field(default_factory=list)
    """Those that state their own time."""
