"""Groups side by side: a panel for each measure, with a line for each group and a dot for each subject."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rtscan.plotting.palette import unit_colour

APART = {"wspace": 0.09}
"""Between panels, so that a count is not taken for the next one's."""
_COLUMNS = 4
_WIDE = 100
"""Values that differ by more than this factor need a logarithmic axis."""
_FEWEST_FOR_QUARTILES = 5


class Line(NamedTuple):
    name: str
    family: int
    """Lines of one family share a colour."""


class Strip(NamedTuple):
    values: Sequence[float]
    is_lower_bound: Sequence[bool]
    centre: float


class Panel(NamedTuple):
    title: str
    strips: Sequence[Strip | None]
    """One for each line."""
    up_to_one: bool
    may_be_whole: bool
    """Whether whole values get whole ticks."""
    may_be_logarithmic: bool


def strips_figure(lines: Sequence[Line], panels: Sequence[Panel], *, ruled: bool) -> Figure:
    """Each strip has its number of dots beside it. If `ruled`, a thin line parts the families."""
    rows, columns = math.ceil(len(panels) / _COLUMNS), min(len(panels), _COLUMNS)
    names = [line.name for line in lines]
    line_inches = 0.34 if len(lines) < 12 else 0.2
    size = 13.5 + 0.065 * max(map(len, names)), 0.5 + rows * (0.75 + line_inches * len(lines))
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False, gridspec_kw=APART).ravel()
    for axes, panel in zip(grid, panels, strict=False):
        for place, strip in enumerate(panel.strips):
            if strip:
                _draw_strip(axes, place, strip, unit_colour(lines[place].family))
            write_count(axes, place, f"n = {len(strip.values) if strip else 0}")
            if ruled and place and lines[place].family != lines[place - 1].family:
                axes.axhline(place - 0.5, color="0.8", linewidth=0.6)
        _scale(axes, panel)
    grid[0].set_yticks(range(len(lines)), names)
    grid[0].set_ylim(len(lines) - 0.45, -0.55)
    for axes in grid[len(panels) :]:
        axes.remove()
    return figure


def write_count(axes: Axes, place: int, text: str, weight: str = "normal") -> None:
    """At the right of a line, in each panel, since not every subject or unit has every measure."""
    beside = axes.get_yaxis_transform()
    axes.text(1.02, place, text, transform=beside, va="center", fontsize=8, color="0.3", fontweight=weight)


def _draw_strip(axes: Axes, place: int, strip: Strip, colour: str) -> None:
    count = len(strip.values)
    if count >= _FEWEST_FOR_QUARTILES:
        low, high = np.percentile(strip.values, [25, 75])
        axes.fill_betweenx([place - 0.33, place + 0.33], low, high, color=colour, alpha=0.18, linewidth=0)
    offsets = (np.arange(count) - (count - 1) / 2) * min(0.12, 0.5 / count)  # so equal values stay apart
    bounds = np.array(strip.is_lower_bound)
    for chosen, marker in ((~bounds, "o"), (bounds, ">")):
        if chosen.any():
            points = np.array(strip.values)[chosen], place + offsets[chosen]
            axes.scatter(*points, s=22 if count < 15 else 9, marker=marker, color=colour, alpha=0.85, lw=0)
    axes.plot([strip.centre] * 2, [place - 0.36, place + 0.36], color="black", linewidth=1.4)


def _scale(axes: Axes, panel: Panel) -> None:
    values = [value for strip in panel.strips if strip for value in strip.values]
    axes.set_title(panel.title, fontsize=10, loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", alpha=0.25)
    axes.set_axisbelow(True)
    whole = panel.may_be_whole and all(value % 1 == 0 for value in values)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole))
    if panel.may_be_logarithmic and max(values) > _WIDE * min(values) > 0:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    elif min(values) >= 0:
        most = 1 if panel.up_to_one else max(values) or 1
        axes.set_xlim(-0.04 * most, 1.06 * most)
