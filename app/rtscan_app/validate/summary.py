"""Validations pooled, and everything as plain data."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from rtscan._version import __version__
from rtscan.details import flat
from rtscan.evaluation.verdicts import SURE
from rtscan.files.overwriting import OWN_MARK
from rtscan_app.validate.judging import Judged

MARK = f"{OWN_MARK} validate"
_Z = statistics.NormalDist().inv_cdf(0.975)


def as_data(judged: Sequence[Judged], failed: Mapping[str, str]) -> dict[str, Any]:
    recordings = [
        {
            "recording": each.name,
            "trigger": each.trigger,
            "method": each.settings.method,
            "settings": each.on_trial,
            "simulated": each.simulated,
            "details": flat(each.details),
            "warnings": each.warnings,
            "summary": summarise([each]),
            "units": [asdict(pair) for pair in each.validation.pairs],
            "unchecked_units": each.validation.unchecked,
            "missed_trigger_units": each.validation.missed,
        }
        for each in judged
    ]
    return {
        "generator": MARK,
        "version": __version__,
        "summary": summarise(judged),
        "recordings": recordings,
        "failed": [{"recording": name, "reason": reason} for name, reason in failed.items()],
    }


def summarise(judged: Sequence[Judged]) -> dict[str, Any]:
    pairs = [pair for each in judged for pair in each.validation.pairs]
    right = sum(pair.right for pair in pairs)
    sure = [pair for pair in pairs if (pair.confidence or 0) >= SURE]
    values = behind_medians(judged)
    return {
        "recordings": len(judged),
        "judged": len(pairs),
        "right": right,
        "right_share": right / len(pairs) if pairs else None,
        "right_share_interval": _wilson(right, len(pairs)) if pairs else None,
        "impure": sum(not pair.pure for pair in pairs),
        "incomplete": sum(not pair.whole for pair in pairs),
        "sure": len(sure),
        "sure_but_wrong": sum(not pair.right for pair in sure),
        "unchecked": sum(len(each.validation.unchecked) for each in judged),
        "missed": sum(len(each.validation.missed) for each in judged),
        **{name: statistics.median(own) if own else None for name, own in values.items()},
        "closed": len(values["cross_section_difference_mm"]),
    }


def behind_medians(judged: Sequence[Judged]) -> dict[str, list[float]]:
    pairs = [pair for each in judged for pair in each.validation.pairs]
    closed = [pair for pair in pairs if not (pair.open_ended or pair.classical_open_ended)]
    counted = {
        "firing_agreement": pairs,
        "purity": pairs,
        "completeness": [pair for pair in pairs if pair.crossed],
        "drift_ms": pairs,
        "cross_section_difference_mm": closed,
    }
    return {
        name: [value for pair in own if (value := getattr(pair, name)) is not None]
        for name, own in counted.items()
    }


def _wilson(hits: int, count: int) -> tuple[float, float]:
    """Wilson's 95 % limits of a share, which hold for few units and for a share of 1."""
    middle = (hits + _Z**2 / 2) / (count + _Z**2)
    reach = _Z * math.sqrt(hits * (count - hits) / count + _Z**2 / 4) / (count + _Z**2)
    return max(middle - reach, 0.0), min(middle + reach, 1.0)
