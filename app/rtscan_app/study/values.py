"""A result's measures and figures of merit, as the table's values."""

import logging
from dataclasses import replace
from pathlib import Path

import msgspec

from rtscan.details import changed, thresholds_of
from rtscan.evaluation.figures import Figures, summarise
from rtscan.files.study_table import Value
from rtscan.measures import measure_units, polarity_warning
from rtscan.measures.unexplained import unexplained_share
from rtscan.model import UNCALIBRATED, Flag, Result, SourceKind

warn = logging.getLogger("rtscan.study").warning


class Measuring(msgspec.Struct, frozen=True):
    smooth: bool = False
    details: dict[str, str] = {}
    """Changes to those details of a recording that its measures depend on."""


def bears_on_measures(detail: str) -> bool:
    return detail.partition(".")[0] in ("polarity", "needle", "thresholds")


def result_values(result: Result, how: Measuring, path: Path | None = None) -> list[Value]:
    result = replace(result, details=changed(result.details, how.details))
    if path and (warning := polarity_warning(result)):
        warn("%s: %s", path, warning)
    values = [Value(None, "units", len(result.units)), Value(None, "windows", len(result.flags))]
    for name, flag in Flag.__members__.items():
        if flag:
            values.append(Value(None, f"windows_{name.lower()}", int((result.flags & flag != 0).sum())))
    if (share := unexplained_share(result)) is not None:
        values.append(Value(None, "unexplained_share", share))
    if result.spikes:
        kinds = [source.kind for source in result.sources]
        values += [Value(None, f"sources_{kind.name.lower()}", kinds.count(kind)) for kind in SourceKind]
    # Under names of their own, uncalibrated amplitudes cannot be pooled with millivolts by any tool.
    scale = "_au" if result.amplitude_unit == UNCALIBRATED else "_mv"
    most_phases = thresholds_of(result.details).polyphasic_above
    for unit, row in zip(result.units, measure_units(result, smooth=how.smooth), strict=True):
        phases = row["phases"]
        more = {"polyphasic": phases > most_phases if isinstance(phases, int) else None}
        values += (
            Value(int(unit.id), name.replace("_mv", scale), int(value) if isinstance(value, bool) else value)
            for name, value in (row | {"accepted": unit.accepted, "edited": unit.edited} | more).items()
            if name != "unit" and isinstance(value, int | float)
        )
    return values


def figure_values(figures: Figures) -> list[Value]:
    summaries = ((name, summarise(figures[name])) for name in sorted(figures) if figures[name])
    return [Value(None, name, mean, count, median, share) for name, (count, mean, median, share) in summaries]
