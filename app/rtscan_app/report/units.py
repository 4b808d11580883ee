"""A unit as a report lists it, alone or among those of other sessions."""

from dataclasses import dataclass
from functools import cached_property

from rtscan.measures import thresholds_of
from rtscan.measures.pooling import Criteria
from rtscan.measures.table import Row
from rtscan.model import Result, Unit
from rtscan.plotting.palette import ON_PAPER, unit_colour
from rtscan.plotting.potentials import Cell, potential_of
from rtscan_app.labels import MISSING, Labelled, labelled
from rtscan_app.report.contents import Contents

_DARK = ON_PAPER[4:]
"""A number on these is white."""


@dataclass(frozen=True, eq=False)
class Listed:
    result: Result
    unit: Unit
    row: Row
    excluded: str
    """Why it is not pooled; empty if it is."""
    place: str = ""
    """Its corridor or site, where there are several."""

    @property
    def colour(self) -> str:
        return unit_colour(self.unit.id)

    @property
    def ink(self) -> str:
        return "#fff" if self.colour in _DARK else "#000"

    @property
    def label(self) -> str:
        return f"{self.place} · {self.unit.id}" if self.place else f"Unit {self.unit.id}"

    @property
    def review(self) -> str:
        return ", ".join(["accepted"] * self.unit.accepted + ["edited"] * self.unit.edited)

    @cached_property
    def measures(self) -> dict[str, Labelled]:
        return labelled(self.row)

    @property
    def polyphasic(self) -> bool | None:
        """None where phases cannot be counted."""
        phases = self.row["phases"]
        return (
            phases > thresholds_of(self.result.details).polyphasic_above if isinstance(phases, int) else None
        )

    def cell(self) -> Cell:
        figures = (self.measures[name] for name in ("amplitude_mv", "duration_ms"))
        caption = [f"{each.value} {each.unit}" for each in figures if each.value != MISSING]
        if self.row["phases"] is not None:
            caption.append(f"{self.row['phases']} ph")
        potential = potential_of(self.result, self.unit)
        return Cell(potential, self.label, ", ".join(caption), not self.excluded)


def listed(contents: Contents, criteria: Criteria, place: str = "") -> list[Listed]:
    units = []
    for unit, row in zip(contents.result.units, contents.measures, strict=True):
        unmet = criteria.unmet({**row, "accepted": unit.accepted})
        units.append(Listed(contents.result, unit, row, ", ".join(unmet), place))
    return units
