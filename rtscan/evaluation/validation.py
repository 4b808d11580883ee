"""Single-needle scanning-MUPs judged against the classical scan of the same recording.

A unit is paired with the trigger unit that most of its traces fire with. A trace is checked if it fires with
that unit, or with another that is active at the same time. It is also checked if the trigger has four sure
firings of that unit in the window. A unit with under half of its traces checked is not judged. Each piece of
a broken unit is judged on its own.
"""

import math
from dataclasses import dataclass

import numpy as np

from rtscan.arrays import Bools, Ints
from rtscan.errors import RtscanError
from rtscan.evaluation.following import Following, following
from rtscan.evaluation.reference import LEAST_CROSSING_MM, LEAST_FIRINGS
from rtscan.evaluation.territory import territory
from rtscan.evaluation.verdicts import PURE, WHOLE
from rtscan.measures import measure_units
from rtscan.measures.smoothing import step_mm
from rtscan.measures.table import Row
from rtscan.model import Result, Unit

_LEAST_SHARED = 0.1  # of a unit's traces; fewer may be a slip into a neighbour of the trigger's unit
_FEWEST_SHARED = 3
_LEAST_CHECKED = 0.5  # of a unit's traces


@dataclass(frozen=True)
class Pair:
    """A unit that both needles see. What needs a core is None where the needle only passed the unit by."""

    unit: int
    trigger_unit: int
    confidence: float | None
    right: bool
    """The verdict: pure and whole."""
    pure: bool
    whole: bool
    crossed: bool
    """Whether its core is long enough for completeness to count in the verdict."""
    firing_agreement: float
    purity: float
    completeness: float | None
    drift_ms: float | None
    cross_section_mm: float | None
    classical_cross_section_mm: float | None
    open_ended: bool
    """Whether the single needle's cross-section is only a lower bound; likewise the next."""
    classical_open_ended: bool
    cross_section_difference_mm: float | None
    """Single needle less classical. It is a bound if one of them is, and None if both are."""
    lag_ms: float
    """Of the unit's firings after the classical unit's, which mark another point of the potential."""
    traces: int
    unchecked_positions: tuple[int, ...]
    foreign_positions: tuple[int, ...]
    """Of the checked traces that do not fire with the trigger's unit."""
    core_positions: tuple[int, ...]
    lost_positions: tuple[int, ...]
    """The core's positions that the unit does not hold."""


@dataclass(frozen=True)
class Validation:
    """The outcome for one recording.

    Attributes:
        pairs: Each unit that was judged, with what `rtscan validate --json` gives for it.
        unchecked: Single-needle units that the trigger needle does not follow well enough to judge.
        missed: Classical units, crossed for 1 mm or more, that no single-needle unit fires with.
    """

    pairs: tuple[Pair, ...]
    unchecked: tuple[int, ...]
    missed: tuple[int, ...]


def validate(single: Result, classical: Result) -> Validation:
    """Judge one needle's units against classical scanning, which needs no linking.

    Args:
        single: The result of the scanning needle alone.
        classical: That of `classical_scan`, for the same recording.
    """
    positions = len(single.depth_mm)
    if positions != len(classical.depth_mm) or not math.isclose(single.fs, classical.fs):
        raise RtscanError("The two results differ in their positions or rate: give those of one recording.")
    step = step_mm(single.depth_mm, np.arange(positions))
    cores = [territory(unit, classical.fs, step) for unit in classical.units]
    crossed = [len(core) * step >= LEAST_CROSSING_MM - 1e-9 for core in cores]
    classical_rows = measure_units(classical)
    pairs, unchecked, found = [], [], set()
    for unit, row in zip(single.units, measure_units(single), strict=True):
        followings = [following(unit, other, positions) for other in classical.units]
        counts = np.array([each.follows.sum() for each in followings])
        shared = np.flatnonzero(counts >= max(_FEWEST_SHARED, _LEAST_SHARED * len(unit.traces)))
        found.update(shared.tolist())
        if len(shared):
            owner = int(counts.argmax())
            checked = _checked(unit, owner, classical.units, followings)
            if checked.sum() >= _LEAST_CHECKED * len(unit.traces):
                rows = row, classical_rows[owner]
                pairs.append(_pair(unit, *rows, followings[owner], checked, cores[owner], crossed[owner]))
                continue
        unchecked.append(int(unit.id))
    missed = (int(unit.id) for n, unit in enumerate(classical.units) if crossed[n] and n not in found)
    return Validation(tuple(pairs), tuple(unchecked), tuple(missed))


def _checked(unit: Unit, owner: int, triggers: tuple[Unit, ...], followings: list[Following]) -> Bools:
    """The positions at which the trigger needle can tell whether the unit's trace is its owner's."""
    own = triggers[owner]
    checked = followings[owner].follows.copy()
    # The trigger's decomposition errs too, mostly where it is in doubt or has few firings.
    sure = [t.position for t in own.traces if not t.doubtful and len(t.firings) > LEAST_FIRINGS]
    checked[np.intersect1d(sure, unit.positions).astype(np.int64)] = True
    for other, each in zip(triggers, followings, strict=True):
        # Trigger units that never fire in one window may be two pieces of one.
        if len(np.intersect1d(other.positions, own.positions)) >= _FEWEST_SHARED:
            checked |= each.follows
    return checked


def _pair(
    unit: Unit, row: Row, classical_row: Row, own: Following, checked: Bools, core: Ints, crossed: bool
) -> Pair:
    held = core[own.follows[core]]
    purity = float(own.follows.sum() / checked.sum())
    completeness = len(held) / len(core) if len(core) else None
    pure, whole = purity >= PURE, not crossed or len(held) / len(core) >= WHOLE
    single_mm, classical_mm = _cross_section(row), _cross_section(classical_row)
    difference = None
    if single_mm and classical_mm and not (row["open_ended"] and classical_row["open_ended"]):
        difference = single_mm - classical_mm
    return Pair(
        unit=int(unit.id),
        trigger_unit=int(classical_row["unit"] or 0),
        confidence=_number(row["confidence"]),
        right=pure and whole,
        pure=pure,
        whole=whole,
        crossed=crossed,
        firing_agreement=float(own.agreement[checked].mean()),
        purity=purity,
        completeness=completeness,
        drift_ms=1000 * float(np.ptp(own.lag_s[held])) if len(held) > 1 else None,
        cross_section_mm=single_mm,
        classical_cross_section_mm=classical_mm,
        open_ended=bool(row["open_ended"]),
        classical_open_ended=bool(classical_row["open_ended"]),
        cross_section_difference_mm=difference,
        lag_ms=1000 * float(np.median(own.lag_s[own.follows])),
        traces=len(unit.traces),
        unchecked_positions=tuple(unit.positions[~checked[unit.positions]].tolist()),
        foreign_positions=tuple(np.flatnonzero(checked & ~own.follows).tolist()),
        core_positions=tuple(core.tolist()),
        lost_positions=tuple(np.setdiff1d(core, held).tolist()),
    )


def _cross_section(row: Row) -> float | None:
    return _number(row["seen_mm" if row["open_ended"] else "cross_section_mm"])


def _number(value: object) -> float | None:
    return float(value) if isinstance(value, int | float) else None
