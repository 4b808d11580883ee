"""One scanning-MUP on real axes: its traces stacked by depth, and as a colour map."""

import io
import math
from typing import Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator

from rtscan.arrays import Floats
from rtscan.errors import RtscanError
from rtscan.measures.view import unit_as_measured
from rtscan.model import Result, Unit
from rtscan.plotting.survey import cover_gaps, mark_slips_and_rests
from rtscan.territory import territory

CORE, CANNULA, DOUBTFUL = "#0072b2", "#8c8c8c", "#d55e00"
_MOST_TICKS = 8
_TRACE_SHARE = 0.18
"""How much of the vertical axis the largest peak takes."""


class ShownFigure(Figure):
    """Shows itself in a notebook without pyplot, which would keep every figure alive."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def plot_unit(
    result: Result,
    unit: Unit | int,
    *,
    view: Literal["both", "traces", "map"] = "both",
    negative_up: bool = True,
    ax: Axes | None = None,
) -> Figure:
    """Draw a scanning-MUP on real axes, with the result's slips as ticks and its rests as bands.

    Args:
        result: The result that holds the unit.
        unit: The unit, or its `id`.
        view: `traces` stacked by depth, a colour `map`, or `both`.
        negative_up: Draws negative values upwards, as clinicians do.
        ax: Axes of your own, which take one view: for `both`, the traces.

    Returns:
        A Matplotlib figure.
    """
    if view not in ("both", "traces", "map"):
        raise RtscanError(f"There is no view {view!r}: choose from both, traces, map.")
    unit = unit if isinstance(unit, Unit) else _numbered(result, unit)
    if ax is None:
        figure: Figure = ShownFigure(figsize=(9.5 if view == "both" else 5.5, 5.5), layout="constrained")
        panels = list(figure.subplots(1, 1 + (view == "both"), sharey=True, squeeze=False)[0])
        confidence = "" if math.isnan(unit.confidence) else f", confidence {unit.confidence:.2f}"
        figure.suptitle(f"Unit {unit.id}: {len(unit.firings)} firings{confidence}")
    else:
        figure, panels = ax.figure.figure, [ax]
    if view != "map":
        draw_traces(panels[0], result, unit, negative_up)
    if view == "map" or len(panels) > 1:
        draw_map(panels[-1], result, unit)
    if len(panels) > 1:
        panels[1].set_ylabel("")
    return figure


def draw_traces(ax: Axes, result: Result, unit: Unit, negative_up: bool = True) -> None:
    """Each trace lies at its depth, the skin's side up, and a bar gives the scale of amplitudes."""
    unit = unit_as_measured(unit, result.details)
    time_ms, places, waveforms = (
        trace_times_ms(result),
        depth_axis(ax, result)[unit.positions],
        unit.waveforms,
    )
    peak = float(np.nanmax(np.abs(waveforms))) or 1.0
    span = float(np.ptp(places)) or 1.0
    # The axis grows downwards, so a negative value added to a depth goes up.
    scale = (1 if negative_up else -1) * span * max(_TRACE_SHARE, 1 / len(places)) / peak
    heights = places[:, None] + scale * waveforms
    kinds = np.where(unit.doubtful, DOUBTFUL, np.where(unit.core | ~unit.core.any(), CORE, CANNULA))
    lines = [np.column_stack((time_ms, height)) for height in heights]
    ax.add_collection(LineCollection(lines, colors=kinds.tolist(), linewidths=0.6))
    low, high = float(np.nanmin(heights)), float(np.nanmax(heights))
    margin = 0.04 * (high - low or 1.0)
    ax.set(xlim=(time_ms[0], time_ms[-1]), ylim=(high + margin, low - margin), xlabel="Time (ms)")
    ax.spines[["top", "right"]].set_visible(False)
    bar, edge = round_below(peak), time_ms[-1] + 0.025 * np.ptp(time_ms)
    ax.plot([edge, edge], [high, high - abs(scale) * bar], color="black", linewidth=2, clip_on=False)
    label = f"{bar:g} {result.amplitude_unit}, {'negative' if negative_up else 'positive'} up"
    ax.annotate(
        label,
        (edge, high),
        (4, 0),
        textcoords="offset points",
        rotation=90,
        va="bottom",
        fontsize=9,
        annotation_clip=False,
    )
    named = {CORE: "core", CANNULA: "cannula", DOUBTFUL: "doubtful"}
    shown = [colour for colour in named if colour in kinds and (colour != CORE or unit.core.any())]
    handles: list[Artist] = [Line2D([], [], color=colour, label=named[colour]) for colour in shown]
    if entered := territory(unit, result.depth_mm, result.fs):
        across = ax.get_yaxis_transform()
        handles += ax.plot(
            [0, 0],
            entered[:2],
            "k",
            lw=3.5,
            label="territory",
            transform=across,
            clip_on=False,
            solid_capstyle="butt",
        )
    handles += mark_slips_and_rests(ax, result, cell_edges(depth_axis(ax, result)))
    if handles:
        legend_above(ax, handles, min(len(handles), 3), labelspacing=0.1, borderaxespad=0.2)


def legend_above(ax: Axes, handles: list[Artist], columns: int | None = None, **spacing: float) -> None:
    """By default in one row, and tight enough for five entries over a narrow plot."""
    ax.legend(
        handles=handles,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=len(handles) if columns is None else columns,
        frameon=False,
        fontsize=9,
        handlelength=1.1,
        handletextpad=0.4,
        columnspacing=0.9,
        borderpad=0.1,
        **spacing,
    )


def draw_map(ax: Axes, result: Result, unit: Unit) -> None:
    """Positions where the unit was not observed stay grey. Draw it after traces that share its depths."""
    unit = unit_as_measured(unit, result.details)
    first, last = unit.positions[0], unit.positions[-1]
    places = depth_axis(ax, result)[first : last + 1]
    values = np.full((len(places), result.trace_samples), np.nan)
    values[unit.positions - first] = unit.waveforms
    order = np.argsort(places, kind="stable")
    peak = float(np.nanmax(np.abs(values))) or 1.0
    mesh = ax.pcolormesh(
        cell_edges(trace_times_ms(result)),
        cell_edges(places[order]),
        values[order],
        cmap="RdBu",
        vmin=-peak,
        vmax=peak,
        rasterized=True,
    )
    ax.set(xlabel="Time (ms)", facecolor="#d9d9d9")
    ax.yaxis.set_inverted(True)
    mark_slips_and_rests(ax, result, cell_edges(depth_axis(ax, result)))
    cover_gaps(ax, result)
    ax.figure.colorbar(mesh, ax=ax, label=f"Amplitude ({result.amplitude_unit})").ax.invert_yaxis()


def _numbered(result: Result, number: int) -> Unit:
    for unit in result.units:
        if unit.id == number:
            return unit
    known = ", ".join(str(unit.id) for unit in result.units)
    raise RtscanError(
        f"There is no unit {number}: " + (f"choose from {known}." if known else "the result has none.")
    )


def trace_times_ms(result: Result) -> Floats:
    """From the firing, which marks the middle sample."""
    return (np.arange(result.trace_samples) - result.trace_samples // 2) * 1000 / result.fs


def depth_axis(ax: Axes, result: Result) -> Floats:
    """Each position's place on the vertical axis, which this labels. A still needle has no depths."""
    moved = bool(np.ptp(result.depth_mm))
    ax.set_ylabel("Depth (mm)" if moved else "Window")
    if not moved:
        count = len(result.depth_mm)
        ax.yaxis.set_major_locator(FixedLocator(list(range(0, count, math.ceil(count / _MOST_TICKS) or 1))))
    return result.depth_mm if moved else np.arange(len(result.depth_mm), dtype=np.float64)


def cell_edges(centres: Floats) -> Floats:
    halves = np.diff(centres) / 2 if len(centres) > 1 else np.array([0.025])
    return np.concatenate(
        ([centres[0] - halves[0]], centres[:-1] + halves[: len(centres) - 1], [centres[-1] + halves[-1]])
    )


def round_below(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return max(step * power for step in (0.5, 1, 2, 5) if step * power <= value)
