"""The units' stability in a result file. A session holds the signal, and gives it afresh."""

from dataclasses import astuple, replace

import numpy as np
from numpy.typing import ArrayLike

from rtscan.files.containers import Arrays
from rtscan.model import Component, Result, Stability, Unit

STABILITY_NAMES = ("unit_stability", "unit_components")


def stability_arrays(result: Result) -> dict[str, ArrayLike]:
    known = [(row, unit.stability) for row, unit in enumerate(result.units) if unit.stability]
    whole = [(row, each.discharges, each.jiggle, each.correlation) for row, each in known]
    parts = [(row, *astuple(part)) for row, each in known for part in each.components]
    return {
        name: np.array(rows, np.float64)
        for name, rows in zip(STABILITY_NAMES, (whole, parts), strict=True)
        if rows
    }


def with_stability(unit: Unit, row: int, arrays: Arrays, scale: float) -> Unit:
    """Raises a `ValueError` if the arrays have other columns."""
    whole, parts = (
        [[None if np.isnan(value) else value for value in own[1:]] for own in table.tolist() if own[0] == row]
        for table in (
            arrays.get(name, np.empty(0)).astype(np.float64).reshape(-1, columns)
            for name, columns in zip(STABILITY_NAMES, (4, 5), strict=True)
        )
    )
    if not whole:
        return unit
    discharges, jiggle, correlation = whole[0]
    components = (Component(late or 0.0, scale * (size or 0.0), *more) for late, size, *more in parts)
    return replace(unit, stability=Stability(int(discharges or 0), jiggle, correlation, tuple(components)))
