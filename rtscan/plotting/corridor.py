"""Whole scans at a glance: where along a corridor each unit lies, and how large it is there."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from rtscan.arrays import Bools, Floats
from rtscan.measures import as_measured
from rtscan.measures.table import Row
from rtscan.model import Result, Unit
from rtscan.plotting.palette import unit_colour
from rtscan.plotting.survey import REST, cover_gaps, draw_spikes, mark_slips_and_rests
from rtscan.plotting.unit import ShownFigure, cell_edges, depth_axis, legend_above, round_below
from rtscan.territory import can_tell, territory

_CANNULA = "#c4c9d0"
_WIDEST = 0.95
_OUTSIDE = 0.3  # the opacity of a core outside the territory
_FEWEST_LANES = 8
_SIZE_IN = 9.5, 4.6
_SEEN, _EXTRAPOLATED = "seen", "extrapolated"


class Corridor(NamedTuple):
    label: str
    result: Result
    measures: Sequence[Row]

    @property
    def lanes(self) -> int:
        """With room for its label, and a gap before the next."""
        return max(len(self.result.units), 3) + 1


def plot_corridor(result: Result, measures: Sequence[Row] = ()) -> Figure:
    """A lane for each unit, as wide as the square root of its amplitude, since units differ tenfold.

    With `measures`, the rows of `measure_units`, a line along each lane marks the cross-section.
    """
    result = as_measured(result)
    figure = ShownFigure(figsize=_SIZE_IN, layout="constrained")
    widths = [8, 1] if result.spikes else [1]
    ax, *strips = figure.subplots(1, len(widths), sharey=True, squeeze=False, width_ratios=widths)[0]
    bounds, full = cell_edges(depth_axis(ax, result)), _largest([result])
    lanes = max(len(result.units), _FEWEST_LANES)
    _frame(ax, _draw_lanes(ax, 0, Corridor("", result, measures), bounds, full), lanes, bounds)
    ax.set_xlabel("Unit")
    marks = [*mark_slips_and_rests(ax, result, bounds), *cover_gaps(ax, result)]
    _draw_key(ax, [result], lanes, full, marks)
    for strip in strips:
        cover_gaps(strip, result)
        _legend(strip, draw_spikes(strip, result, bounds), columns=1)
    return figure


def plot_corridors(corridors: Sequence[Corridor], among: Sequence[Corridor] = ()) -> Figure:
    """Side by side. Depths and widths are scaled to hold those of `among` too, so that figures compare."""
    results = [each.result for each in (*corridors, *among)]
    figure = ShownFigure(figsize=_SIZE_IN, layout="constrained")
    ax, full = figure.subplots(), _largest(results)
    first, middles = 0, []
    numbers: dict[int, str] = {}
    rests: list[Artist] = []
    gaps: list[Artist] = []
    for corridor in corridors:
        bounds = cell_edges(corridor.result.depth_mm)
        left, right = first - 1, first + corridor.lanes - 1
        numbers |= _draw_lanes(ax, first, corridor, bounds, full)
        rests += [
            ax.fill_between([left, right], *bounds[[start, last + 1]], fc=REST, zorder=1.5, label="rest")
            for start, last in corridor.result.rests
        ]
        gaps += cover_gaps(ax, corridor.result, (left, right))
        if first:
            ax.axvline(left, color="black", linewidth=0.8)
        middles.append((left + right) / 2)
        first += corridor.lanes
    lanes = max(first - 1, _FEWEST_LANES)
    _frame(ax, numbers, lanes, np.concatenate([cell_edges(result.depth_mm) for result in results]))
    ax.set_ylabel("Depth (mm)")
    below = ax.secondary_xaxis("bottom")
    below.set_xticks(middles, [each.label for each in corridors], fontweight="bold")
    below.tick_params(length=0, pad=22)
    _draw_key(ax, results, lanes, full, rests[:1] + gaps[:1])
    return figure


def _largest(results: Sequence[Result]) -> float:
    sizes = [float(np.ptp(unit.waveforms, axis=1).max()) for result in results for unit in result.units]
    return max(sizes, default=0.0) or 1.0


def _frame(ax: Axes, numbers: dict[int, str], lanes: int, bounds: Floats) -> None:
    ax.set_xticks(list(numbers), list(numbers.values()), fontsize=9 if lanes <= 35 else max(3.0, 315 / lanes))
    ax.set(xlim=(-0.7, lanes - 0.3), ylim=(bounds.max(), bounds.min()), axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="#e8eaed")


def _draw_lanes(ax: Axes, first: int, corridor: Corridor, bounds: Floats, full: float) -> dict[int, str]:
    """Returns the units' numbers by lane."""
    units = as_measured(corridor.result).units
    for lane, unit in enumerate(units, first):
        _draw_unit(ax, lane, unit, bounds, full, _inside(unit, corridor.result))
    for lane, (unit, row) in enumerate(zip(units, corridor.measures, strict=False), first):
        _draw_section(ax, lane, row, bounds[[unit.positions[0], unit.positions[-1] + 1]])
    return {lane: str(unit.id) for lane, unit in enumerate(units, first)}


def _draw_section(ax: Axes, lane: int, row: Row, traced: Floats) -> None:
    """What lies beyond the unit's traces is extrapolated. Of an open-ended unit only the rest is sure."""
    if row["cross_section_mm"] is None:
        return
    edges = np.array([row["shallow_edge_mm"], row["deep_edge_mm"]], np.float64)
    seen = edges.clip(traced.min(), traced.max())
    halo = [withStroke(linewidth=2.4, foreground="white")]
    ax.plot([lane, lane], seen, "k", lw=1.1, solid_capstyle="butt", path_effects=halo, label=_SEEN)
    if row["open_ended"]:
        return
    for last_seen, edge in zip(seen, edges, strict=True):
        if not np.isclose(last_seen, edge):
            ax.plot([lane, lane], [last_seen, edge], "k:", lw=1.1, label=_EXTRAPOLATED)
    ax.plot([lane, lane], edges, "k_", ms=7, mew=1.1)


def _inside(unit: Unit, result: Result) -> Bools:
    """Which of its traces lie in its territory. All count where one cannot tell, as under a still needle."""
    depths, entered = result.depth_mm[unit.positions], territory(unit, result.depth_mm, result.fs)
    if entered is None:
        return np.full(len(depths), not can_tell(unit, result.depth_mm, result.fs))
    return np.asarray((depths >= min(entered[:2])) & (depths <= max(entered[:2])))


def _draw_unit(ax: Axes, lane: int, unit: Unit, bounds: Floats, full: float, inside: Bools) -> None:
    half = _WIDEST / 2 * np.sqrt(np.ptp(unit.waveforms, axis=1) / full)
    core = unit.core | ~unit.core.any()
    span = bounds[unit.positions[0]], bounds[unit.positions[-1] + 1]
    ax.plot([lane, lane], span, color=_CANNULA, linewidth=0.6, linestyle=":", zorder=0.9)

    def fill(chosen: Bools, colour: str | tuple[str, float], hatch: str | None = None) -> None:
        picked = np.flatnonzero(chosen)
        for run in np.split(picked, np.flatnonzero(np.diff(unit.positions[picked]) > 1) + 1):
            if len(run):
                at = unit.positions[run]
                levels = np.r_[bounds[at[0]], (bounds[at] + bounds[at + 1]) / 2, bounds[at[-1] + 1]]
                widths = half[np.r_[run[0], run, run[-1]]]
                style = {"facecolor": colour, "edgecolor": "black", "linewidth": 0, "hatch": hatch}
                ax.fill_betweenx(levels, lane - widths, lane + widths, **style)  # type: ignore[arg-type]

    fill(~core & ~inside, _CANNULA)
    fill(core & ~inside, (unit_colour(unit.id), _OUTSIDE))
    fill(inside, unit_colour(unit.id))
    fill(unit.doubtful, "none", "/////")


def _draw_key(ax: Axes, results: Sequence[Result], lanes: int, full: float, marks: list[Artist]) -> None:
    units = [unit for result in results for unit in as_measured(result).units]
    handles: list[Artist] = []
    if units:
        colour = unit_colour(units[0].id)
        handles.append(Patch(facecolor=colour, label="territory"))
        handles.append(Patch(facecolor=(colour, _OUTSIDE), label="passed by"))
    if any(unit.core.any() and not unit.core.all() for unit in units):
        handles.append(Patch(facecolor=_CANNULA, label="cannula"))
    drawn = {line.get_label() for line in ax.lines}
    if _SEEN in drawn:
        handles.append(Line2D([], [], color="black", linewidth=1.1, label=f"cross-section, {_SEEN}"))
    if _EXTRAPOLATED in drawn:
        handles.append(Line2D([], [], color="black", linewidth=1.1, linestyle=":", label=_EXTRAPOLATED))
    if any(unit.doubtful.any() for unit in units):
        handles.append(Patch(fc="white", ec="black", linewidth=0, hatch="/////", label="doubtful"))
    if handles or marks:
        _legend(ax, handles + marks, columns=math.ceil(len(handles + marks) / 2))
    across = ax.get_xaxis_transform()
    for share, size in ((0.655, round_below(full) / 10), (0.89, round_below(full))) if units else ():
        right = share * lanes
        left = right - _WIDEST * np.sqrt(size / full)
        ax.plot([left, right], [1.052] * 2, "k", lw=3, solid_capstyle="butt", transform=across, clip_on=False)
        label = f" {size:g} {results[0].amplitude_unit}"
        ax.text(right, 1.05, label, fontsize=9, va="center", transform=across)


def _legend(ax: Axes, handles: list[Artist], columns: int) -> None:
    """In two rows above the axes, which leaves room for the scale."""
    legend_above(ax, handles, columns, borderaxespad=0.2, labelspacing=0.2)
