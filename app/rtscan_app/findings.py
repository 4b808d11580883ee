"""Territories, unstable units and other potentials, in the same words wherever they are shown.

They describe and never diagnose: rtscan cannot know whether the muscle was at rest.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from rtscan.measures.spontaneous import LIKE, measure_source
from rtscan.model import UNCALIBRATED, Component, Source, Unit
from rtscan_app.labels import size
from rtscan_app.plurals import counted

_NOTED_MV, _NOTED_BLOCKING, _NOTED_JITTER_US = 0.05, 0.15, 100.0
_TIMES_LISTED = 8


class Described(NamedTuple):
    kind: str
    size: str
    rhythm: str
    where: str
    """Its depth in a scan, and its times."""


def described(source: Source, amplitude_unit: str, still: bool) -> Described:
    row, times = measure_source(source), source.times
    amplitude, rate, depth = row["amplitude_mv"], row["rate_hz"], row["depth_mm"]
    rhythm = f", {'regular' if row['regular'] else 'irregular'}, {rate:.1f} Hz" if rate else ""
    when = ", ".join(f"{time:.3f}" for time in times) if len(times) <= _TIMES_LISTED else ""
    return Described(
        LIKE[source.kind],
        f"{size(amplitude)} {amplitude_unit}" if isinstance(amplitude, float) else "",
        f"{len(times)} times{rhythm}",
        ("" if still or depth is None else f"{depth:.2f} mm, ")
        + f"{when or f'{times[0]:.1f} to {times[-1]:.1f}'} s",
    )


def sources_line(sources: Iterable[Source]) -> str:
    """Empty if there are none."""
    kinds = sorted(Counter(source.kind for source in sources).items())
    listed = ", ".join(f"{count} {LIKE[kind]}" for kind, count in kinds)
    return listed and f"Other potentials recur, and count in no unit: {listed}."


def territory_line(rows: Sequence[Mapping[str, object]]) -> str:
    """Empty for a still needle."""
    judged = [row for row in rows if row["entered"] is not None]
    lengths = [length for row in judged if isinstance(length := row["territory_mm"], float)]
    if not judged:
        return ""
    untold = len(rows) - len(judged)
    more = f" For the other {untold}, the traces break off too soon to tell." * bool(untold)
    if not lengths and untold:
        return f"The needle passed {counted(len(judged), 'unit')} by.{more}"
    if not lengths:
        return "The needle entered no unit's territory."
    span = " to ".join(dict.fromkeys(f"{length:.2f}" for length in (min(lengths), max(lengths))))
    words = f"The needle entered the territory of {len(lengths)} of {counted(len(rows), 'unit')}"
    words += f", and passed {len(judged) - len(lengths)} by" * (len(lengths) < len(judged))
    unended = sum(bool(row["territory_open"]) for row in judged)
    ending = f", with {unended} not seen to the end" * bool(unended)
    return f"{words}.{more} Length: {span} mm{ending}."


def instability_line(name: str, unit: Unit, amplitude_unit: str) -> str:
    """Of its largest spike that often blocks, or jitters widely; empty if it has none."""
    noted = [
        part
        for part in (unit.stability.components if unit.stability else ())
        if (part.amplitude_mv >= _NOTED_MV or amplitude_unit == UNCALIBRATED)
        and ((part.blocking or 0) >= _NOTED_BLOCKING or (part.jitter_us or 0) >= _NOTED_JITTER_US)
    ]
    if not noted:
        return ""
    part = max(noted, key=lambda part: part.amplitude_mv)
    when = f"{abs(part.latency_ms):.1f} ms {'after' if part.latency_ms > 0 else 'before'}"
    spike = f"a spike of {size(part.amplitude_mv)} {amplitude_unit} above 500 Hz, {when} the main one,"
    more = f" It has {counted(len(noted) - 1, 'more unsteady spike')}." * (len(noted) > 1)
    return f"{name}: {spike} {_unsteadiness(part)}.{more}"


def _unsteadiness(part: Component) -> str:
    words = [f"is missing in {part.blocking:.0%} of the discharges"] if part.blocking else []
    return " and ".join(words + ([f"jitters by {part.jitter_us:.0f} µs"] if part.jitter_us else []))
