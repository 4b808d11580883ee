"""All of one unit in one figure: its traces, the potential that was measured, its discharges and firing."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rtscan.corridor import one_for_each_window
from rtscan.measures.discharges import Discharges
from rtscan.measures.table import Row
from rtscan.measures.view import sign_of, unit_as_measured
from rtscan.model import Result, Unit
from rtscan.plotting.potentials import common_scale, draw_potential, potential_of
from rtscan.plotting.stability import draw_by_depth, draw_raster, draw_superimposed
from rtscan.plotting.unit import CORE, DOUBTFUL, ShownFigure, draw_map, draw_traces, trace_times_ms

_INTERVALS_MS = np.arange(0, 305, 5)
_BOXES = {
    "traces": (0.062, 0.115, 0.228, 0.79),
    "map": (0.325, 0.115, 0.175, 0.79),
    "potential": (0.855, 0.61, 0.135, 0.295),
    "intervals": (0.865, 0.115, 0.11, 0.32),
    "superimposed": (0.675, 0.7, 0.13, 0.205),
    "raster": (0.675, 0.115, 0.13, 0.575),
}
"""Fixed, so that one unit's sheet lines up with the next; fitting them would also double the time."""
_STRIP_BOXES = [(0.535 + 0.044 * strip, 0.115, 0.03, 0.79) for strip in range(3)]
_PLAIN_BOXES = _BOXES | {"traces": (0.062, 0.115, 0.353, 0.79), "map": (0.47, 0.115, 0.3, 0.79)}
"""For a result that comes without its signal."""
_STILL_BOXES = {
    "potential": (0.055, 0.21, 0.26, 0.68),
    "superimposed": (0.37, 0.21, 0.21, 0.68),
    "intervals": (0.85, 0.21, 0.13, 0.68),
    "raster": (0.595, 0.21, 0.2, 0.68),
}


def plot_sheet(
    result: Result,
    unit: Unit,
    measures: Row | None = None,
    *,
    negative_up: bool = True,
    single: Discharges | None = None,
) -> Figure:
    """`measures` is accepted and not needed: the markers come with the measured potential."""
    figure, single = ShownFigure(figsize=(10.5, 3.85)), _as_measured(single, result)
    boxes = _BOXES if single else _PLAIN_BOXES
    traces, colours, potential, intervals = (figure.add_axes(box) for box in list(boxes.values())[:4])
    colours.sharey(traces)
    colours.tick_params(labelleft=False)
    draw_traces(traces, result, unit, negative_up)
    draw_map(colours, result, unit)
    traces.locator_params(axis="x", nbins=5)
    colours.set_ylabel("")
    colours.set_facecolor("#eceef1")
    _draw_potential(potential, result, unit, negative_up)
    _draw_intervals(intervals, unit)
    if single:
        superimposed, raster = (figure.add_axes(boxes[name]) for name in ("superimposed", "raster"))
        draw_superimposed(superimposed, single, negative_up)
        superimposed.set_axis_off()
        superimposed.set_title("Discharges, above 500 Hz", fontsize=8, loc="left", pad=3)
        _draw_raster(raster, single, unit, negative_up)
        draw_by_depth([figure.add_axes(box, sharey=traces) for box in _STRIP_BOXES], single.by_depth)
    return figure


def plot_still_sheet(
    result: Result, unit: Unit, *, negative_up: bool = True, single: Discharges | None = None
) -> Figure:
    """Without its `single` discharges, the traces are superimposed: they too should all be alike."""
    figure, single = ShownFigure(figsize=(10.5, 2.2)), _as_measured(single, result)
    potential, superimposed, intervals = (figure.add_axes(box) for box in list(_STILL_BOXES.values())[:3])
    _draw_potential(potential, result, unit, negative_up)
    _draw_intervals(intervals, unit)
    if single:
        draw_superimposed(superimposed, single, negative_up)
        _frame(superimposed, "Discharges, above 500 Hz", result.amplitude_unit)
        _draw_raster(figure.add_axes(_STILL_BOXES["raster"]), single, unit, negative_up)
    else:
        _draw_superimposed(superimposed, result, unit_as_measured(unit, result.details), negative_up)
    return figure


def _as_measured(single: Discharges | None, result: Result) -> Discharges | None:
    if single is None or not len(single.sweeps):
        return None
    return single._replace(sweeps=sign_of(result.details) * single.sweeps)


def _draw_raster(ax: Axes, single: Discharges, unit: Unit, negative_up: bool) -> None:
    draw_raster(ax, single, unit.stability, negative_up)
    ax.set_xlabel("From the main spike (ms)")
    ax.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
    ax.spines[["top", "right"]].set_visible(False)


def _draw_potential(ax: Axes, result: Result, unit: Unit, negative_up: bool) -> None:
    potential = potential_of(result, unit)
    draw_potential(ax, potential, common_scale([potential], result.amplitude_unit), negative_up)
    _frame(ax, "Measured", result.amplitude_unit)


def _draw_superimposed(ax: Axes, result: Result, unit: Unit, negative_up: bool) -> None:
    time = trace_times_ms(result)
    for chosen, colour in ((unit.doubtful, DOUBTFUL), (~unit.doubtful, CORE)):
        if chosen.any():
            ax.plot(time, unit.waveforms[chosen].T, color=colour, linewidth=0.5, alpha=0.6)
    ax.yaxis.set_inverted(negative_up)
    title = "Window by window, doubtful in red" if unit.doubtful.any() else "Window by window"
    ax.set_xlim(time[0], time[-1])
    _frame(ax, title, result.amplitude_unit)


def _frame(ax: Axes, title: str, amplitude_unit: str) -> None:
    ax.set_xlabel("Time (ms)")
    ax.locator_params(nbins=5, steps=[1, 2, 5, 10])
    ax.set_title(f"{title} ({amplitude_unit})", fontsize=9, loc="left")
    ax.spines[["top", "right"]].set_visible(False)


def _draw_intervals(ax: Axes, unit: Unit) -> None:
    """Within windows only, since firings go unseen while the needle moves."""
    intervals = 1000 * np.concatenate(
        [np.diff(np.sort(trace.firings)) for trace in one_for_each_window(unit)]
    )
    counts, _ = np.histogram(np.minimum(intervals, _INTERVALS_MS[-1]), _INTERVALS_MS)
    ax.stairs(counts, _INTERVALS_MS, fill=True, color=CORE)
    ax.set(xlim=(0, _INTERVALS_MS[-1]), ylim=(0, 1.05 * max(1, counts.max())), ylabel="Count")
    ax.set_xticks([0, 100, 200, 300], ["0", "100", "200", "≥ 300"])
    ax.set_xlabel("Firing interval (ms)")
    ax.yaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    ax.spines[["top", "right"]].set_visible(False)
