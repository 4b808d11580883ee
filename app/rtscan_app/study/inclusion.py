"""Which of a study's units are pooled. It is decided after the analysis, so other criteria cost no time."""

from rtscan.files.study_table import FAILED, Case, Value
from rtscan.measures.pooling import Criteria

INCLUDED, NEAR = "included", "near_"
OF_NEAR_UNITS = (
    "amplitude_mv",
    "duration_ms",
    "area_mv_ms",
    "size_index",
    "phases",
    "turns",
    "polyphasic",
    "jiggle",
)
UnitValues = dict[str, float | None]


def with_inclusion(case: Case, criteria: Criteria) -> Case:
    """The case with a row that says of each unit whether it is included, and one that counts them."""
    if case.notes(FAILED) or not any(value.measure == "units" for value in case.values):
        return case
    verdicts = []
    for unit, measures in _by_unit(case).items():
        unmet = criteria.unmet(measures)
        note = f"Left out for its {' and '.join(unmet)}." if unmet else ""
        verdicts.append(Value(unit, INCLUDED, int(not unmet), note=note))
    count = Value(None, "units_included", sum(not value.note for value in verdicts), note=in_ascii(criteria))
    return case._replace(values=[*case.values, *verdicts, count])


def in_ascii(criteria: Criteria) -> str:
    """One µ would put a byte-order mark before the header of every table."""
    return criteria.stated().replace("µ", "u")


def included_units(case: Case) -> list[UnitValues]:
    """A near unit has its main measures twice, so that those of the near units alone can be pooled."""
    return [
        measures | {NEAR + name: measures.get(name) for name in OF_NEAR_UNITS if measures.get("near")}
        for measures in _by_unit(case).values()
        if measures.get(INCLUDED, 1)
    ]


def _by_unit(case: Case) -> dict[int, UnitValues]:
    units: dict[int, UnitValues] = {}
    for value in case.values:
        if value.unit is not None:
            units.setdefault(value.unit, {})[value.measure] = value.value
    return units
