"""CSV, in which text never becomes a spreadsheet's formula."""

import codecs
import csv
import io
import math
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from rtscan.files.outputs import Replaceable, writing
from rtscan.files.overwriting import is_result

_FORMULA = ("=", "+", "-", "@")


def write_csv(
    path: Path,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    replaceable: Replaceable = is_result,
) -> None:
    """UTF-8, with a byte-order mark only where Excel needs one to show accents. None and NaN are empty.

    It takes the place of a table that is `replaceable`, or that has the very same header.
    """
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in (header, *rows))
    data = text.getvalue().encode(errors="replace")
    with writing(path, lambda old: replaceable(old) or _header(old) == data.partition(b"\n")[0]) as partial:
        partial.write_bytes(data if data.isascii() else codecs.BOM_UTF8 + data)


def _header(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.readline(2**16).removeprefix(codecs.BOM_UTF8).removesuffix(b"\n")


def _cell(value: object) -> object:
    if isinstance(value, bool | np.bool_):
        return int(value)
    if isinstance(value, float) and math.isnan(value):
        return None
    if not isinstance(value, str):
        return value
    # A spreadsheet set to semicolons or tabs cuts the cell there and at a line's end, quoted or not.
    pieces, start = [], 0
    for end, letter in enumerate(f"{value};"):
        if letter in ";\t\r\n":
            piece = value[start : end + 1]
            opening = unicodedata.normalize("NFKC", piece).lstrip(' "\0\ufeff\u200b')
            blank = opening.startswith(("\t", "\r", "\n")) if start == 0 else not piece
            risky = blank or opening.startswith(_FORMULA)
            pieces.append(f"'{piece}" if risky else piece)
            start = end + 1
    return "".join(pieces)
