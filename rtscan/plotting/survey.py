"""Slips, rests and unexplained spikes, on axes that have the corridor running down."""

from typing import Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from rtscan.arrays import Floats
from rtscan.corridor import gaps_in
from rtscan.model import Result

REST, _SLIP = "#8b6fe830", "#17202b"
_EXPLAINED, _UNEXPLAINED = "#c4c9d0", "#b3261e"
_OVER_LINES = 2.1


def mark_slips_and_rests(ax: Axes, result: Result, bounds: Floats) -> list[Artist]:
    """Those within the axes' limits; returns a handle of each kind. `bounds` are the positions' edges.

    Slips may be many, so each is only a tick at the right edge.
    """
    limits = ax.get_ylim()
    low, high = sorted(limits)
    handles: list[Artist] = []
    spans = (sorted(bounds[[first, last + 1]]) for first, last in result.rests)
    bands = [
        ax.axhspan(top, bottom, facecolor=REST, linewidth=0, zorder=1.5, label="rest")
        for top, bottom in spans
        if top < high and low < bottom
    ]
    if slips := [bounds[slip] for slip in result.slips if low <= bounds[slip] <= high]:
        edge = np.ones(len(slips))
        handles += ax.plot(
            edge,
            slips,
            ls="",
            marker=0,
            ms=5,
            mew=0.8,
            c=_SLIP,
            transform=ax.get_yaxis_transform(),
            label="slip",
        )
    ax.set_ylim(limits)
    return [*handles, *bands[:1]]


def cover_gaps(ax: Axes, result: Result, across: tuple[float, float] | None = None) -> list[Artist]:
    """The sites beside a gap are drawn out to its middle, as if a contact had been there."""
    transform = ax.transData if across else ax.get_yaxis_transform()
    left, right = across or (0, 1)
    covers: list[Artist] = []
    for top, bottom in gaps_in(result):
        cover = Rectangle((left, top), right - left, bottom - top, transform=transform, label="not scanned")
        cover.set(facecolor="white", edgecolor=_EXPLAINED, hatch="xx", linewidth=0, zorder=_OVER_LINES)
        covers.append(ax.add_artist(cover))
    return covers[:1]


def draw_spikes(ax: Axes, result: Result, bounds: Floats, *, upright: bool = False) -> list[Artist]:
    """Counts and not shares, so that one stray spike at a quiet position stays small."""
    way: Literal["vertical", "horizontal"] = "vertical" if upright else "horizontal"
    handles: list[Artist] = [
        ax.stairs(counts, bounds, orientation=way, fill=True, color=colour, linewidth=0, label=label)
        for counts, colour, label in (
            (result.spikes, _EXPLAINED, "explained"),
            (result.unexplained, _UNEXPLAINED, "unexplained"),
        )
    ]
    counted, set_limits = (ax.yaxis, ax.set_ylim) if upright else (ax.xaxis, ax.set_xlim)
    set_limits(0, 1.12 * max(1, *result.spikes))
    counted.set_label_text("Clear spikes")
    counted.set_major_locator(MaxNLocator(3, integer=True))
    ax.spines[["top", "right"]].set_visible(False)
    return handles
