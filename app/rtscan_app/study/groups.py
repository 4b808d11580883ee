"""A lab's table of files and their groups."""

import contextlib
import fnmatch
from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from pathlib import Path, PurePosixPath

from rtscan.details import UNSTATED, changed
from rtscan.errors import RtscanError
from rtscan.files.options import ReadOptions
from rtscan.files.study_table import Value
from rtscan.files.text import folded
from rtscan_app.lab_tables import column_key, read_rows
from rtscan_app.study.grid import NAMES

_SYNONYMS = dict.fromkeys(("recording", "filename", "file_name"), "file")
_OPTIONS = {
    field.name: field.name for field in fields(ReadOptions) if field.name not in ("steps", "contacts")
}
_OPTIONS |= {"steps_channel": "steps", "invert": "invert"}
"""By column. One called `steps` is a lab's own label, such as how many a scan had."""
_ANSWERS = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


@dataclass(frozen=True)
class Entry:
    """What is known of a file, or of all that match a pattern."""

    file: str
    labels: dict[str, str]
    reading: ReadOptions
    invert: bool | None = None

    @property
    def details(self) -> dict[str, str]:
        """From the columns named after a detail. A cell that could not be that detail stays a mere label."""
        details = {} if self.invert is None else {"polarity": "inverted" if self.invert else "normal"}
        for column, cell in self.labels.items():
            name = column if column.startswith("free.") else _key(column)
            text = cell.lower() if name in ("side", "needle", "polarity") else cell
            with contextlib.suppress(RtscanError):
                if changed(UNSTATED, {name: text}) != UNSTATED:
                    details.setdefault(name, text)
        return details


def read_groups(path: Path, options: ReadOptions) -> list[Entry]:
    """A row's own reading options take the place of `options`."""
    header, *rows = read_rows(path, "a table of files and groups", ("file", "group"), _key)
    names = [key if (key := _key(cell)) in ("file", "group", *_OPTIONS) else cell for cell in header]
    for name in filter(None, names):
        if names.count(name) > 1 or (name not in _OPTIONS and name in (*Value._fields, *NAMES)):
            raise RtscanError(f"The column name {name!r} of {path} is already taken: rename that column.")
    if not rows:
        raise RtscanError(f"{path} lists no file: add a row for each recording.")
    entries = []
    for row in rows:
        cells = {name: cell for name, cell in zip(names, row + [""] * len(names), strict=False) if name}
        if not (cells["file"] and cells["group"]):
            lone = cells["file"] or cells["group"] or next(filter(None, row))
            raise RtscanError(f"The row of {lone!r} in {path} lacks its file or its group: fill in both.")
        entries.append(_entry(path, cells, options))
    return entries


def assign(entries: list[Entry], files: dict[str, list[Path]]) -> tuple[dict[str, Entry], list[Entry]]:
    """The entry of each recording that is listed, and the entries that match none."""
    spellings: dict[str, set[str]] = {}
    for name, paths in files.items():
        for spelling in _spellings(PurePosixPath(name), paths):
            spellings.setdefault(folded(spelling), set()).add(name)
    chosen: dict[str, Entry] = {}
    unmatched = []
    for entry in entries:
        text = entry.file.replace("\\", "/").removeprefix("./")
        names: Collection[str] = [text] if text in files else spellings.get(folded(text), ())
        if len(names) > 1:
            raise RtscanError(
                f"{entry.file!r} in the table of groups could be {' or '.join(sorted(names)[:2])}: "
                "give its subfolder and ending."
            )
        if not names and any(sign in text for sign in "*?["):
            names = {name for hit in fnmatch.filter(spellings, folded(text)) for name in spellings[hit]}
        if not names:
            unmatched.append(entry)
        for name in names:
            if replace(first := chosen.setdefault(name, entry), file=entry.file) != entry:
                raise RtscanError(
                    f"{name} is both {first.file!r} and {entry.file!r} in the table of groups: list it once."
                )
    return chosen, unmatched


def _spellings(name: PurePosixPath, paths: list[Path]) -> set[str]:
    """With or without its folder and ending; a WFDB record also goes by its signal file."""
    own = {name.name, name.stem, name.stem.removesuffix(".scan")}
    own |= {path.name for path in paths} if name.suffix.lower() == ".hea" else set()
    return own | {str(name.parent / each) for each in own}


def _key(cell: str) -> str:
    key = column_key(cell)
    return _SYNONYMS.get(key, key)


def _entry(path: Path, cells: dict[str, str], options: ReadOptions) -> Entry:
    file, invert = cells.pop("file"), None
    for column, name in _OPTIONS.items():
        if not (cell := cells.pop(column, "")):
            continue
        try:
            if name == "invert":
                invert = _ANSWERS[cell.lower()]
            else:
                value = cell if name in ("channel", "unit", "steps") else float(cell.replace(",", "."))
                options = replace(options, **{name: value})  # type: ignore[arg-type]
        except (KeyError, ValueError):
            remedy = "yes or no" if name == "invert" else "a number"
            raise RtscanError(f"In {path}, the {name} of {file} cannot be {cell!r}: give {remedy}.") from None
        except RtscanError as error:
            raise RtscanError(f"In {path}, for {file}, {error}") from None
    return Entry(file, {"group": cells.pop("group"), **cells}, options, invert)
