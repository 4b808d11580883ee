"""Axon text files. Sweeps stand side by side, each with a column for every signal that `Signals=` names."""

import contextlib
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from rtscan.errors import RtscanError
from rtscan.files.readers.table.blocks import Block, Table
from rtscan.files.readers.table.heading import Heading
from rtscan.files.readers.table.layout import Layout
from rtscan.files.readers.table.programs.program import Program, padded
from rtscan.files.readers.times import filled_rows

_UNIT = re.compile(r"\(([^()]*)\)$")
_TRACE = re.compile(r"(?:trace|sweep|episode) ?#? ?(\d+)", re.IGNORECASE)


class AxonText(Program):
    name = "Axon text file"
    signature = re.compile(r"\AATF[\s,;]+\d")

    def mend(self, path: Path, table: Table) -> None:
        """Each sweep becomes a block under the names of its signals."""
        layout, block = table.layout, table.blocks[0]
        time, described = layout.numeric[0], self.heading(path, block, layout)
        last = next((line for line in reversed(block.header) if line.strip(' \t\n,;"')), "")
        titles = padded(layout.cells(last), layout.width)
        units = [match[1] if (match := _UNIT.search(title)) else "" for title in titles]
        traces = [match[1] if (match := _TRACE.search(title)) else "" for title in titles]
        named = _names(block, layout, traces)
        columns = [k for k in layout.columns if k > time and (named[k] or traces[k])]
        if len(table.blocks) > 1 or not columns or not {*layout.numeric[1:]} <= {*columns}:
            return
        signals: dict[tuple[str, str, int], list[int]] = {}
        seen: Counter[tuple[str, ...]] = Counter()
        for k in columns:  # two signals of one sweep may be named alike
            seen[own := (named[k], units[k], traces[k] or str(k))] += 1
            signals.setdefault((*own[:2], seen[own]), []).append(k)
        if len({len(own) for own in signals.values()}) > 1:
            raise RtscanError(f"The sweeps of {path} do not all hold the same signals: export those that do.")
        names = [name or f"Signal {number}" for number, (name, *_) in enumerate(signals, 1)]
        firsts = [time, *(own[0] for own in signals.values())]
        heading = Heading(
            ("time", *names),
            tuple(units[k] for k in firsts),
            (None,) * len(firsts),
            signals=range(1, len(firsts)),
            fields=described.fields,
        )
        sweeps = list(zip(*signals.values(), strict=True))
        table.layout, table.blocks = Layout("\t", len(firsts), tuple(range(len(firsts)))), []
        for sweep, start_s in zip(sweeps, _starts_s(block, len(sweeps)), strict=True):
            values = block.values()[:, [layout.columns.index(k) for k in (time, *sweep)]]
            # A sweep that is shorter than the others leaves its last rows empty.
            if rows := max(filled_rows(column).stop for column in values.T[1:]):
                title = _UNIT.sub("", titles[sweep[0]]).strip()
                table.blocks.append(
                    Block([], [values[:rows]], rows, start_s=start_s, heading=heading, title=title)
                )
        for first in table.blocks[:1]:
            first.comments = block.comments
        table.equal_sweeps = len(table.blocks) > 1 and len({own.rows for own in table.blocks}) == 1


def _names(block: Block, layout: Layout, traces: list[str]) -> Sequence[str]:
    """Of each column's signal. A list that is as long as one sweep serves them all."""
    named = padded(layout.cells(_record(block, "Signals")), layout.width)
    once = [*filter(None, named[1:])] or [*filter(None, _listed(block, "SignalsExported"))]
    if set(Counter(filter(None, traces)).values()) != {len(once)}:
        return named
    return [once[traces[:k].count(trace)] if trace else "" for k, trace in enumerate(traces)]


def _listed(block: Block, key: str) -> list[str]:
    return [item.strip() for item in _record(block, key).partition("=")[2].strip(' \t\n,;"').split(",")]


def _record(block: Block, key: str) -> str:
    return next(
        (line for line in block.header if line.lstrip('" ').lower().startswith(f"{key.lower()}=")), ""
    )


def _starts_s(block: Block, count: int) -> list[float]:
    """Without a time for each, the sweeps are laid end to end."""
    with contextlib.suppress(ValueError):
        starts_ms = [*map(float, _listed(block, "SweepStartTimesMS"))]
        if len(starts_ms) == count:
            return [(start_ms - starts_ms[0]) / 1000 for start_ms in starts_ms]
    return [0.0] * count
