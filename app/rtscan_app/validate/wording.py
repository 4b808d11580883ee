"""A validation's figures as text, the same on the terminal and on the page."""

import math
from collections.abc import Mapping
from typing import Any

from rtscan.evaluation.validation import Pair
from rtscan_app.labels import MISSING

HEADINGS = (
    "Confidence",
    "Firing agreement",
    "Purity",
    "Completeness",
    "Drift (ms)",
    "Cross-section (mm)",
    "Classical (mm)",
    "Difference (mm)",
)


def verdict(pair: Pair) -> str:
    faults = []
    if not pair.pure:
        faults.append("impure")
    if not pair.whole:
        faults.append("incomplete")
    return ", ".join(faults) or "right"


def cells(pair: Pair) -> tuple[str, ...]:
    """One for each of `HEADINGS`."""
    # An open-ended cross-section is a lower bound. The classical one is subtracted, which turns its sign.
    single = "≥ " if pair.open_ended else ""
    classical, subtracted = ("≥ ", "≤ ") if pair.classical_open_ended else ("", "")
    completeness = share(pair.completeness)
    return (
        number(pair.confidence),
        share(pair.firing_agreement),
        share(pair.purity),
        completeness if pair.crossed or pair.completeness is None else f"({completeness})",
        number(pair.drift_ms),
        number(pair.cross_section_mm, single),
        number(pair.classical_cross_section_mm, classical),
        number(pair.cross_section_difference_mm, single or subtracted, "+.2f"),
    )


def headline(summary: Mapping[str, Any]) -> str:
    if not summary["judged"]:
        return "No unit could be judged."
    low, high = (f"{100 * limit:.0f}" for limit in summary["right_share_interval"])
    return (
        f"Right: {summary['right']} of {summary['judged']} seen by both needles "
        f"({100 * summary['right_share']:.0f} %; 95 % interval {low} to {high} %)."
    )


def settings(on_trial: Mapping[str, object]) -> str:
    """As `--set` takes them."""
    return ", ".join(f"{name}={str(value).lower()}" for name, value in on_trial.items()) or "the defaults"


def number(value: float | None, bound: str = "", style: str = ".2f") -> str:
    return MISSING if value is None else bound + format(value, style)


def share(value: float | None) -> str:
    """Rounded down, so that a share short of a limit never reads as meeting it."""
    return number(None if value is None else math.floor(100 * value + 1e-9) / 100)
