"""Which units count when measures are pooled, and statistics that know a lower bound from a measurement."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtscan.arrays import Bools, Floats
from rtscan.errors import RtscanError

Measured = Mapping[str, Any]
"""A unit's measures by name, as `measure_units` gives them, with `accepted` from its review."""

_OF_WHOLE_SECTION = (
    "seen_mm",
    "extrapolated_mm",
    "core_mm",
    "fractions",
    "silent_areas",
    "silent_mm",
    "polyphasic_sections",
    "polyphasic_mm",
    "temporal_dispersion_ms",
)
_BOUNDED = {"cross_section_mm": ("open_ended", "seen_mm"), "territory_mm": ("territory_open", "territory_mm")}
"""What says that a unit gives only a lower bound of the measure, and what that bound is."""
_LEVEL = 0.95
_MOST_LIKELY_WRONG = 0.2
"""Units of less confidence are mostly faint or mixed. In patients' records they shorten the mean duration."""


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """What a unit must meet to be pooled. A unit that lacks the measure fails a limit that was given."""

    min_amplitude_uv: float = 50.0
    """Not applied to an uncalibrated signal."""
    max_rise_time_ms: float | None = None
    min_confidence: float | None = None
    """Without it, a unit is left out only if it is most likely wrong and no review has accepted it."""
    accepted_only: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.min_amplitude_uv < math.inf:
            raise RtscanError(f"The least amplitude cannot be {self.min_amplitude_uv:g} µV: give 0 or more.")
        if self.max_rise_time_ms is not None and not 0 < self.max_rise_time_ms < math.inf:
            raise RtscanError(f"The longest rise time cannot be {self.max_rise_time_ms:g} ms: give over 0.")
        if self.min_confidence is not None and not 0 <= self.min_confidence <= 1:
            raise RtscanError(f"The least confidence cannot be {self.min_confidence:g}: give 0 to 1.")

    def unmet(self, unit: Measured) -> list[str]:
        """The criteria that it fails, by name."""
        unmet = []
        amplitude, rise = unit.get("amplitude_mv"), unit.get("rise_time_ms")
        calibrated = amplitude is not None and unit.get("amplitude_unit", "mV") == "mV"
        if calibrated and unit["amplitude_mv"] < self.min_amplitude_uv / 1000:
            unmet.append("amplitude")
        if self.max_rise_time_ms is not None and (rise is None or rise > self.max_rise_time_ms):
            unmet.append("rise time")
        if self._doubts(unit):
            unmet.append("confidence")
        if self.accepted_only and not unit.get("accepted"):
            unmet.append("acceptance")
        return unmet

    def admits(self, unit: Measured) -> bool:
        return not self.unmet(unit)

    def stated(self) -> str:
        """A sentence to stand beside whatever was pooled."""
        limits = []
        if self.min_amplitude_uv:
            limits.append(f"amplitude at least {self.min_amplitude_uv:g} µV")
        if self.max_rise_time_ms is not None:
            limits.append(f"rise time at most {self.max_rise_time_ms:g} ms")
        if self.min_confidence is None:
            limits.append(f"confidence not under {_MOST_LIKELY_WRONG:g} unless accepted")
        elif self.min_confidence:
            limits.append(f"confidence at least {self.min_confidence:g}")
        if self.accepted_only:
            limits.append("accepted in review")
        return f"Inclusion criteria: {', '.join(limits) or 'none'}."

    def _doubts(self, unit: Measured) -> bool:
        confidence: float | None = unit.get("confidence")
        if self.min_confidence is not None:
            return (confidence or 0.0) < self.min_confidence
        return confidence is not None and confidence < _MOST_LIKELY_WRONG and not unit.get("accepted")


@dataclass(frozen=True)
class Pooled:
    """One measure over several units."""

    count: int
    censored: int
    """How many of those gave only a lower bound."""
    mean: float
    sd: float | None
    """None with fewer than two measurements."""
    median: float
    mean_is_bound: bool = False
    """Whether the mean is only a lower bound, since no measurement reaches the largest bound."""
    median_is_bound: bool = False

    def interval(self) -> tuple[float, float] | None:
        """The mean's 95 % confidence limits by Student's t. Bounds add nothing to its precision."""
        from scipy.special import stdtrit

        if self.sd is None:
            return None
        measured = self.count - self.censored
        reach = float(stdtrit(measured - 1, (1 + _LEVEL) / 2)) * self.sd / math.sqrt(measured)
        return self.mean - reach, self.mean + reach


def difference(one: Pooled, other: Pooled) -> tuple[float, tuple[float, float] | None]:
    """Of two independent means, with its 95 % confidence limits by Welch's t. A bound gives no limits."""
    from scipy.special import stdtrit

    apart = one.mean - other.mean
    if (
        one.sd is None
        or other.sd is None
        or one.mean_is_bound
        or other.mean_is_bound
        or not one.sd + other.sd
    ):
        return apart, None
    a, b = one.sd**2 / one.count, other.sd**2 / other.count
    freedom = (a + b) ** 2 / (a**2 / (one.count - 1) + b**2 / (other.count - 1))
    reach = float(stdtrit(freedom, (1 + _LEVEL) / 2)) * math.sqrt(a + b)
    return apart, (apart - reach, apart + reach)


def pooled(units: Iterable[Measured], measure: str) -> Pooled | None:
    """None if no unit has the measure.

    An open-ended unit's cross-section or territory is censored at what was seen, and its other measures along
    depth are left out.
    """
    found = [each for unit in units if (each := measured_value(unit, measure))]
    return with_bounds([value for value, _ in found], [is_bound for _, is_bound in found]) if found else None


def measured_value(unit: Measured, measure: str) -> tuple[float, bool] | None:
    """And whether it is only a lower bound."""
    value = unit.get(measure)
    if value is None or not math.isfinite(value) or (measure in _OF_WHOLE_SECTION and unit.get("open_ended")):
        return None
    is_open, seen = _BOUNDED.get(measure, ("", measure))
    return (unit[seen], True) if unit.get(is_open) else (value, False)


def with_bounds(values: Sequence[float], is_bound: Sequence[bool]) -> Pooled:
    """Of the Kaplan-Meier distribution. With no bound these are the ordinary mean, SD and median."""
    order = np.lexsort((np.array(is_bound), np.array(values)))  # a bound exceeds a measurement that it ties
    ranked, bounds = np.array(values, np.float64)[order], np.array(is_bound, bool)[order]
    weights = _weights(bounds)
    count, censored = len(ranked), int(bounds.sum())
    mean = float(weights @ ranked)
    sd = math.sqrt(weights @ (ranked - mean) ** 2 * count / (count - 1)) if count - censored > 1 else None
    # Where exactly half of the weight lies below a gap, the median is the middle of that gap.
    middle = weights.cumsum().searchsorted([0.5 - 1e-9, 0.5 + 1e-9])
    median = float(ranked[middle].mean())
    return Pooled(count, censored, mean, sd, median, bool(bounds[-1]), bool(bounds[middle].any()))


def muscle_key(name: str) -> str:
    """Equal for two spellings of one muscle."""
    return " ".join(name.casefold().split())


def _weights(bounds: Bools) -> Floats:
    """Each bound hands its weight to the larger values. Beyond the last measurement it has to keep it."""
    weights = np.full(len(bounds), 1 / len(bounds))
    last_measured = np.flatnonzero(~bounds).max(initial=0)
    for rank in np.flatnonzero(bounds[:last_measured]):
        weights[rank + 1 :] += weights[rank] / (len(bounds) - rank - 1)
        weights[rank] = 0
    return weights
