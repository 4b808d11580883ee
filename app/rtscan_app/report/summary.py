"""Each measure's mean and SD over the units that meet the criteria, in words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from rtscan.measures import thresholds_of
from rtscan.measures.pooling import Criteria, pooled
from rtscan.measures.table import Row
from rtscan.model import UNCALIBRATED
from rtscan_app.findings import instability_line, territory_line
from rtscan_app.labels import GROUPS, LABELS, MISSING, size
from rtscan_app.report.contents import Facts
from rtscan_app.report.units import Listed

_NOT_POOLED = ("depth_mm", "traces", "doubtful_traces")
"""They tell of the recording, and not of the muscle."""
_HEADLINE = ("cross_section_mm", "amplitude_mv", "duration_ms", "jiggle", "rate_hz")


@dataclass(frozen=True)
class Statistic:
    label: str
    unit: str
    count: int = 0
    mean: str = MISSING
    sd: str = MISSING
    median: str = MISSING

    @property
    def spread(self) -> str:
        """The mean with its SD. A lower bound stands alone, since ± would promise an upper limit."""
        return self.mean if self.sd == MISSING or self.mean.startswith("≥") else f"{self.mean} ± {self.sd}"


def groups(still: bool) -> dict[str, list[str]]:
    """The measures that apply, under their titles, firing last. A still needle has no depth."""
    ordered = sorted(GROUPS.items(), key=lambda group: "rate_hz" in group[1])
    if not still:
        return {title: list(names) for title, names in ordered}
    return {
        "Potential" if "depth_mm" in names else title: [name for name in names if name != "depth_mm"]
        for title, names in ordered
        if "cross_section_mm" not in names
    }


class Summary:
    """Of units that share one unit of amplitude."""

    def __init__(self, units: Sequence[Listed], still: bool) -> None:
        self.units, self.still = units, still
        self.included = [each for each in units if not each.excluded]
        self.open_ended = sum(bool(each.row["open_ended"]) for each in self.included)

    @cached_property
    def near(self) -> "Summary":
        """Of the included units that lie near the needle, as those do that reference values are taken on."""
        return Summary([each for each in self.included if each.row["near"]], self.still)

    def of(self, name: str) -> Statistic:
        return self._over([each.row for each in self.included], name)

    def among_near(self) -> dict[str, Statistic]:
        """By label, as in `tables`. Empty if that would say nothing new."""
        if len(self.near.units) in (0, len(self.included)):
            return {}
        return {line.label: line for lines in self.near.tables().values() for line in lines}

    def findings(self) -> list[str]:
        lines = [territory_line([each.row for each in self.units])]
        for each in sorted(self.units, key=lambda each: bool(each.excluded)):
            # Two units that were taken for one look unstable, so a doubt must stand with the finding.
            name = each.label + f" (excluded: {each.excluded})" * bool(each.excluded)
            lines.append(instability_line(name, each.unit, each.result.amplitude_unit))
        return list(filter(None, lines))

    def tables(self) -> dict[str, list[Statistic]]:
        return {
            title: [line for name in names if name not in _NOT_POOLED for line in self._lines(name)]
            for title, names in groups(self.still).items()
        }

    def applied(self, criteria: Criteria) -> Criteria:
        """An uncalibrated signal has no amplitude to judge."""
        calibrated = all(each.result.amplitude_unit != UNCALIBRATED for each in self.units)
        return criteria if calibrated else replace(criteria, min_amplitude_uv=0)

    def count(self) -> str:
        return f"{len(self.included)} of {len(self.units)}"

    def fewer(self, statistic: Statistic) -> str:
        """Its own n, to follow a figure that does not rest on all the included units."""
        return "" if statistic.count == len(self.included) else f" (n = {statistic.count})"

    def polyphasic(self) -> str:
        counted = [each.polyphasic for each in self.included if each.polyphasic is not None]
        return f"{sum(counted) / len(counted):.0%} ({sum(counted)} of {len(counted)})" if counted else MISSING

    def polyphasic_above(self) -> str:
        limits = {thresholds_of(each.result.details).polyphasic_above for each in self.units}
        return " or ".join(f"{limit:g}" for limit in sorted(limits))

    def headline(self) -> Facts:
        statistics = [each for each in map(self.of, _HEADLINE) if each.count]
        figures = {each.label: f"{each.spread} {each.unit}{self.fewer(each)}" for each in statistics}
        return {"Units included": self.count(), **figures, "Polyphasic": self.polyphasic()}

    def _lines(self, name: str) -> list[Statistic]:
        lines = [self.of(name)]
        if name == "duration_ms":
            simple = [each.row for each in self.included if each.polyphasic is False]
            lines.append(replace(self._over(simple, name), label="Duration, not polyphasic"))
        if name == "cross_section_mm" and self.open_ended:
            closed = [each.row for each in self.included if not each.row["open_ended"]]
            lines.append(replace(self._over(closed, name), label="Cross-section, closed units"))
        return lines

    def _over(self, rows: Sequence[Row], name: str) -> Statistic:
        label, style, unit = LABELS[name]
        unit = unit.replace("mV", self.units[0].result.amplitude_unit) if self.units else unit
        if (found := pooled(rows, name)) is None:
            return Statistic(label, unit)
        return Statistic(
            label,
            unit,
            found.count,
            _figure(found.mean, style, found.mean_is_bound),
            _figure(found.sd, style, found.mean_is_bound),
            _figure(found.median, style, found.median_is_bound),
        )


def _figure(value: float | None, style: str, is_bound: bool) -> str:
    if value is None:
        return MISSING
    text = size(value) if style == "size" else format(value, ".1f" if style == "d" else style)
    return "≥ " * is_bound + text.replace("-", "−")
