"""A unit's measures in words, for the pages and the report."""

from collections.abc import Mapping
from typing import NamedTuple

GROUPS = {
    "Firing": {
        "firings": ("Firings", "d", ""),
        "rate_hz": ("Rate", ".1f", "Hz"),
        "interval_cv": ("Interval CV", ".2f", ""),
        "usual_share": ("Usual intervals", ".0%", ""),
        "traces": ("Traces", "d", ""),
        "doubtful_traces": ("Doubtful traces", "d", ""),
        "confidence": ("Confidence", ".2f", ""),
    },
    "Largest potential": {
        "depth_mm": ("At depth", ".2f", "mm"),
        "amplitude_mv": ("Amplitude", "size", "mV"),
        "duration_ms": ("Duration", ".1f", "ms"),
        "area_mv_ms": ("Area", "size", "mV·ms"),
        "thickness_ms": ("Thickness", ".2f", "ms"),
        "size_index": ("Size index", ".2f", ""),
        "slope_mv_per_ms": ("Steepest slope", "size", "mV/ms"),
    },
    "Stability": {
        "jiggle": ("Jiggle", ".2f", ""),
        "consecutive_correlation": ("Correlation", ".3f", ""),
        "jitter_us": ("Largest jitter", ".0f", "µs"),
        "blocking": ("Most blocking", ".0%", ""),
    },
    "Its shape": {
        "phases": ("Phases", "d", ""),
        "turns": ("Turns", "d", ""),
        "irregularity": ("Irregularity", ".2f", ""),
        "rise_time_ms": ("Rise time", ".2f", "ms"),
        "spike_duration_ms": ("Spike duration", ".2f", "ms"),
        "spike_area_mv_ms": ("Spike area", "size", "mV·ms"),
        "satellites": ("Satellites", "d", ""),
        "satellite_latency_ms": ("Farthest satellite", ".1f", "ms"),
    },
    "Along the corridor": {
        "territory_mm": ("Territory", ".2f", "mm"),
        "cross_section_mm": ("Cross-section", ".2f", "mm"),
        "seen_mm": ("Seen", ".2f", "mm"),
        "extrapolated_mm": ("Extrapolated", ".2f", "mm"),
        "core_mm": ("Core", ".2f", "mm"),
        "fractions": ("Fractions", "d", ""),
        "silent_areas": ("Silent areas", "d", ""),
        "silent_mm": ("Silent length", ".2f", "mm"),
        "polyphasic_sections": ("Polyphasic sections", "d", ""),
        "polyphasic_mm": ("Polyphasic length", ".2f", "mm"),
        "temporal_dispersion_ms": ("Dispersion", ".2f", "ms"),
    },
}
"""Each measure's label, number format and unit."""
LABELS = {name: words for group in GROUPS.values() for name, words in group.items()}

MISSING, PASSED_BY = "–", "passed by"

_OPEN = {"cross_section_mm": "open_ended", "territory_mm": "territory_open"}


class Labelled(NamedTuple):
    label: str
    value: str
    unit: str


def size(value: float) -> str:
    """Three figures and no exponent, since uncalibrated amplitudes come in any size."""
    return f"{value:.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"


def labelled(row: Mapping[str, object]) -> dict[str, Labelled]:
    """From a row of `rtscan.measures.measure_units`."""
    found = {}
    if row.get("open_ended"):  # only what was seen is a sure lower bound
        row = {**row, "cross_section_mm": row["seen_mm"], "extrapolated_mm": None}
    for measures in GROUPS.values():
        for name, (label, style, unit) in measures.items():
            value = row[name]
            if not isinstance(value, int | float):
                text = MISSING
            else:
                text = size(value) if style == "size" else format(value, style)
                text = f"≥ {text}" if row.get(_OPEN.get(name, "")) else text
            found[name] = Labelled(
                label, text.replace("-", "−"), unit.replace("mV", str(row["amplitude_unit"]))
            )
    if row.get("entered") is False:
        found["territory_mm"] = found["territory_mm"]._replace(value=PASSED_BY, unit="")
    return found


def amplitude(value: float, unit: str) -> str:
    """Noise and hum are quoted in µV."""
    return f"{size(1000 * value)} µV" if unit == "mV" else f"{size(value)} {unit}"
