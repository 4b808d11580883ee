"""The small tables that a lab keeps in a spreadsheet, however that saved them."""

import csv
import io
from collections.abc import Callable, Sequence
from pathlib import Path

from rtscan.errors import RtscanError
from rtscan.files.guards import check_input, reading
from rtscan.files.text import folded, printable, read_text

_MOST_BYTES = 5_000_000
_TITLE_ROWS = 20


def column_key(cell: str) -> str:
    return folded(cell).replace(" ", "_").replace("-", "_")


def read_rows(
    path: Path, what: str, needed: Sequence[str], key: Callable[[str], str] = column_key
) -> list[list[str]]:
    """The header, which has the `needed` columns, and the rows below it. A title may stand above."""
    check_input(path)
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise RtscanError(f"{path} is a spreadsheet: save it as CSV.")
    with reading(path, what):
        text = read_text(path, _MOST_BYTES, what)
        for delimiter in ",;\t":
            lines = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
            rows = [cells for line in lines if any(cells := [printable(cell) for cell in line])]
            for number, row in enumerate(rows[:_TITLE_ROWS]):
                if set(needed) <= set(map(key, row)):
                    return rows[number:]
    names = f"{', '.join(needed[:-1])} and {needed[-1]}"
    raise RtscanError(f"{path} has no columns named {names}: put those names in its first row.")
