"""A unit's single discharges, and its stability along the corridor."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from rtscan.measures.discharges import Discharges
from rtscan.measures.table import stability_row
from rtscan.model import Stability
from rtscan.plotting.unit import CORE, DOUBTFUL

_RASTERED = 16
_PEAK_IN_LINES = 1.6
_STRIPS = {
    "jiggle": ("Jiggle", 1, 0.5),
    "jitter_us": ("Jitter\n(µs)", 1, 200),
    "blocking": ("Blocks\n(%)", 100, 60),
}
"""Each one's title, factor, and least full scale."""


def draw_superimposed(ax: Axes, single: Discharges, negative_up: bool) -> None:
    ax.plot(single.time_ms, single.sweeps.T, color=CORE, linewidth=0.4, alpha=0.5)
    ax.set_xlim(single.time_ms[0], single.time_ms[-1])
    # A stray potential must not shrink the unit's own.
    low, high = np.percentile(single.sweeps.min(1), 20), np.percentile(single.sweeps.max(1), 80)
    margin = 0.2 * (high - low) or 1.0
    ax.set_ylim(low - margin, high + margin)
    ax.yaxis.set_inverted(negative_up)


def draw_raster(ax: Axes, single: Discharges, stability: Stability | None, negative_up: bool) -> None:
    """Consecutive discharges from the top down, with a triangle over each component."""
    sweeps = single.sweeps[:_RASTERED]
    scale = (1 if negative_up else -1) * _PEAK_IN_LINES / (np.median(np.abs(sweeps).max(1)) or 1.0)
    ax.plot(single.time_ms, (np.arange(len(sweeps))[:, None] + scale * sweeps).T, color=CORE, linewidth=0.5)
    for part in stability.components if stability else ():
        ax.plot(part.latency_ms, 0.98, "v", ms=4, color=DOUBTFUL, transform=ax.get_xaxis_transform())
    ax.set(xlim=single.time_ms[[0, -1]], ylim=(len(sweeps) + 0.8, -2.2), yticks=[])
    ax.spines["left"].set_visible(False)


def draw_by_depth(axes: Sequence[Axes], by_depth: Sequence[tuple[float, Stability]]) -> None:
    """On three axes that have the corridor running down. A depth without a value has no dot."""
    depths, rows = [depth for depth, _ in by_depth], [stability_row(each) for _, each in by_depth]
    for ax, (name, (title, factor, least)) in zip(axes, _STRIPS.items(), strict=True):
        values = factor * np.array([row[name] for row in rows], np.float64)
        full = least * np.ceil(max(np.nanmax(values, initial=0) / least, 1))
        ax.plot(values, depths, ".-", ms=3, lw=0.7, color=CORE, clip_on=False)
        ax.set_xlim(0, full)
        ax.set_xticks([full], [f"{full:g}"], fontsize=7.5)
        ax.set_title(title, fontsize=8, pad=3)
        ax.tick_params(left=False, labelleft=False)
        ax.spines[["top", "right"]].set_visible(False)
