"""Measures, firings and notes as the rows of a table."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from msgspec.structs import asdict

from rtscan.arrays import Floats
from rtscan.details import UNSTATED, Details, flat
from rtscan.files.contents import Note
from rtscan.files.embedded import exported
from rtscan.model import Result, Unit, sites_in

Table = tuple[Sequence[str], Iterable[Sequence[object]]]
Placed = Sequence[tuple[Note, int]]
"""Notes, each with the position at which it was made."""
REVIEW_COLUMNS = ("name", "accepted", "edited")
_FIRST_AFTER_REVIEW = "seen_mm"  # scripts read columns by position, so further measures go last


def placed(notes: Sequence[Note], starts_s: Floats) -> Placed:
    """A note belongs to the last window that opened before it, or else to the first."""
    positions = np.searchsorted(starts_s, [note.time_s for note in notes], "right") - 1
    return list(zip(notes, np.maximum(positions, 0).tolist(), strict=True))


def review_of(unit: Unit) -> dict[str, object]:
    return {name: getattr(unit, name) for name in REVIEW_COLUMNS}


def measures_table(source: str, result: Result, notes: Placed) -> Table:
    from rtscan.measures import COLUMNS, measure_units  # numba is slow to import

    later = COLUMNS.index(_FIRST_AFTER_REVIEW)
    header = "recording", *COLUMNS[:later], "notes", *REVIEW_COLUMNS, *COLUMNS[later:]
    rows, at = [], sites_in(result).position
    for unit, measured in zip(result.units, measure_units(result), strict=True):
        first, last = at[unit.positions].min(), at[unit.positions].max()
        own = " | ".join(note.text for note, position in notes if first <= position <= last)
        cells = {"recording": source, **measured, "notes": own, **review_of(unit)}
        rows.append(tuple(cells[name] for name in header))
    return header, rows


def firings_table(source: str, result: Result, notes: Placed) -> Table:
    """With several contacts, each firing is there once, with the depth at which its potential is largest."""
    texts, at = defaultdict(list), sites_in(result).position.tolist()
    for note, position in notes:
        texts[position].append(note.text)

    def rows() -> Iterator[Sequence[object]]:
        for unit in result.units:
            review = review_of(unit).values()
            by_size = sorted(unit.traces, key=lambda trace: float(np.ptp(trace.waveform)))
            for position, trace in sorted({at[trace.position]: trace for trace in by_size}.items()):
                where = position, round(float(result.depth_mm[trace.position]), 9)
                for time_s in trace.firings.tolist():
                    marks = trace.core, trace.doubtful, " | ".join(texts[position])
                    yield source, unit.id, *where, round(time_s, 9), *marks, *review

    header = "recording", "unit", "position", "depth_mm", "time_s", "core", "doubtful", "notes"
    return (*header, *REVIEW_COLUMNS), rows()


def notes_table(source: str, result: Result, notes: Placed) -> Table:
    # Sites come deepest first, so the needle's own depth is the one that stays.
    depths = dict(
        zip(
            sites_in(result).position[::-1].tolist(), np.round(result.depth_mm[::-1], 9).tolist(), strict=True
        )
    )
    rows = ((source, round(note.time_s, 6), k, depths.get(k), note.text) for note, k in notes)
    return ("recording", "time_s", "position", "depth_mm", "note"), rows


TABLES = {"measures": measures_table, "firings": firings_table, "notes": notes_table}


def with_detail_columns(table: Table, details: Details) -> Table:
    """If any detail is stated, each has its column, so that the tables of a visit can be stacked."""
    stated = flat(exported(details))
    if not stated:
        return table
    usual = [name for name, value in asdict(UNSTATED).items() if not isinstance(value, dict)]
    cells = dict.fromkeys(usual) | stated
    header, rows = table
    return (*header, *cells), ((*row, *cells.values()) for row in rows)
