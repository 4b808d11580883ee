"""When each unit of a still needle fired, and what was left unexplained meanwhile."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rtscan.corridor import by_window
from rtscan.model import Result
from rtscan.plotting.palette import unit_colour
from rtscan.plotting.survey import REST, draw_spikes
from rtscan.plotting.unit import ShownFigure, legend_above

_LANE_IN, _TALLEST_IN, _AXIS_IN, _STRIP_IN = 0.22, 6.0, 0.55, 1.35


def plot_firing(result: Result, span_s: tuple[float, float] | None = None) -> Figure:
    """`span_s` is the time that the windows take, and lines the firings up with them."""
    lanes_in = min(_LANE_IN * len(result.units), _TALLEST_IN)
    heights, shares = [], []
    if result.units:
        heights.append(lanes_in + _AXIS_IN)
        shares.append(lanes_in)
    if result.spikes:
        heights.append(_STRIP_IN)
        shares.append(_STRIP_IN - 0.75)  # the rest is its axis and legend
    figure = ShownFigure(figsize=(9.5, sum(heights)), layout="constrained")
    axes = figure.subplots(len(shares), squeeze=False, height_ratios=shares)[:, 0]
    if result.units:
        _draw_trains(axes[0], result, span_s)
    if result.spikes:
        _draw_windows(axes[-1], by_window(result))
    return figure


def _draw_trains(ax: Axes, result: Result, span_s: tuple[float, float] | None) -> None:
    for lane, unit in enumerate(result.units):
        ax.vlines(unit.firings, lane - 0.36, lane + 0.36, color=unit_colour(unit.id), linewidth=0.9)
    count = len(result.units)
    ax.set_yticks(range(count), [str(unit.id) for unit in result.units], fontsize=min(9, 380 / count))
    ax.set(ylim=(count - 0.5, -0.5), xlim=span_s, xlabel="Time (s)", ylabel="Unit")
    ax.spines[["top", "right"]].set_visible(False)


def _draw_windows(ax: Axes, result: Result) -> None:
    bounds = np.arange(len(result.spikes) + 1) - 0.5
    handles = draw_spikes(ax, result, bounds, upright=True)
    rests = [
        ax.axvspan(bounds[first], bounds[last + 1], facecolor=REST, linewidth=0, label="rest")
        for first, last in result.rests
    ]
    ax.set(xlim=(bounds[0], bounds[-1]), xlabel="Window")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    legend_above(ax, [*handles, *rests[:1]])
