"""A lab's own limits for single units, and the units of a muscle that lie outside them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rtscan.errors import RtscanError
from rtscan.measures.pooling import measured_value, muscle_key
from rtscan.model import UNCALIBRATED
from rtscan_app.lab_tables import column_key, read_rows
from rtscan_app.labels import LABELS
from rtscan_app.plurals import counted
from rtscan_app.report.units import Listed


class Limits(NamedTuple):
    low: float
    high: float


@dataclass(frozen=True)
class Reference:
    name: str
    limits: dict[str, dict[str, Limits]]
    """By muscle and measure. Those of no muscle hold for any that has none of its own."""

    def outliers(self, muscle: str, near: Sequence[Listed]) -> list[str]:
        """A sentence that says what was compared, and one for each measure."""
        limits = self.limits.get("", {}) | self.limits.get(muscle_key(muscle), {})
        which = f"“{muscle}”" if muscle else "a muscle that is not stated"
        if not limits:
            return [f"{self.name} has no reference values for {which}."]
        if not near or near[0].result.amplitude_unit == UNCALIBRATED:
            return [f"No unit is known to be near, so none is compared with {self.name}."]
        lines = [_outside(measure, own, near) for measure, own in limits.items()]
        words = f"The near units against the lab's reference values, {self.name}"
        if any(self.limits) and not (muscle and muscle_key(muscle) in self.limits):
            words += f". It has no row for {which}, so only those without a muscle are used"
        return [f"{words}:", *lines]


def read_reference(path: Path) -> Reference:
    header, *rows = read_rows(path, "a table of reference values", ("measure", "low", "high"))
    names, limits = list(map(column_key, header)), dict[str, dict[str, Limits]]()
    for name in ("muscle", "measure", "low", "high"):
        if names.count(name) > 1:
            raise RtscanError(f"{path} has two columns named {name}: keep one.")
    if not rows:
        raise RtscanError(f"{path} holds no reference value: add a row for each measure.")
    for row in rows:
        if any(row[len(names) :]):
            raise RtscanError(f"A row of {path} has more cells than its header: write decimals with a point.")
        cells = dict(zip(names, row + [""] * len(names), strict=False))
        measure, own = (
            column_key(cells["measure"]),
            limits.setdefault(muscle_key(cells.get("muscle", "")), {}),
        )
        if measure not in LABELS:
            raise RtscanError(
                f"{path} names no measure by {cells['measure']!r}: use one of {', '.join(LABELS)}."
            )
        if measure in own:
            raise RtscanError(f"{path} gives {measure} twice for one muscle: keep one row.")
        own[measure] = _limits(path, measure, cells["low"], cells["high"])
    return Reference(path.name, limits)


def _limits(path: Path, measure: str, low: str, high: str) -> Limits:
    try:
        found = Limits(
            *(float(text.replace(",", ".").replace("−", "-")) for text in (low or "-inf", high or "inf"))
        )
    except ValueError:
        found = None
    if found is None or not found.low <= found.high or not any(map(math.isfinite, found)):
        raise RtscanError(
            f"In {path}, {measure} cannot run from {low!r} to {high!r}: "
            "give two plain numbers, the lower first, or leave one empty."
        )
    if LABELS[measure][1].endswith("%") and any(1 < limit < math.inf for limit in found):
        raise RtscanError(f"In {path}, {measure} is a share from 0 to 1: write 20 % as 0.2.")
    return found


def _outside(measure: str, limits: Limits, near: Sequence[Listed]) -> str:
    label, style, unit = LABELS[measure]
    values = {each: found for each in near if (found := measured_value(each.row, measure))}
    if not values:
        return f"{label}: no near unit has a value."
    low, high = (f"{100 * limit:g}%" if style.endswith("%") else f"{limit:g}" for limit in limits)
    sides = {
        f"below {low}": [each for each, (v, is_bound) in values.items() if v < limits.low and not is_bound],
        f"above {high}": [each for each, (v, _) in values.items() if v > limits.high],
    }
    words = "; ".join(_listed(sides, unit)) or "none is outside"
    return f"{label}, of {counted(len(values), 'unit')}: {words}."


def _listed(sides: dict[str, list[Listed]], unit: str) -> Iterator[str]:
    for side, units in sides.items():
        if units:
            yield f"{len(units)} {side} {unit}".rstrip() + f" ({', '.join(each.label for each in units)})"
