"""What recurs and is no motor unit: each one's shape, and when it fired."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from rtscan.measures.spontaneous import LIKE
from rtscan.measures.view import source_as_measured
from rtscan.model import Result
from rtscan.plotting.unit import ShownFigure

_COLUMNS, _ROW_IN = 6, 1.45
_INK = "#17202b"


def plot_sources(result: Result, numbers: Sequence[int], *, negative_up: bool = True) -> Figure:
    """Each at a scale of its own. The ticks under all of them share the recording's time."""
    rows = math.ceil(len(numbers) / _COLUMNS)
    figure = ShownFigure(figsize=(9.5, _ROW_IN * rows), layout="constrained")
    grid = figure.add_gridspec(2 * rows, _COLUMNS, height_ratios=[5, 1] * rows, hspace=0)
    end_s = max(float(each.times[-1]) for each in result.sources)
    end_s = max([end_s, *(float(unit.firings.max(initial=0)) for unit in result.units)])
    for place, number in enumerate(numbers):
        source, (row, column) = (
            source_as_measured(result.sources[number - 1], result.details),
            divmod(place, _COLUMNS),
        )
        shape, ticks = (figure.add_subplot(grid[2 * row + part, column]) for part in (0, 1))
        shape.plot(source.shape, color=_INK, linewidth=0.9)
        shape.set(xticks=[], yticks=[], xlim=(0, max(len(source.shape), 1)))
        shape.yaxis.set_inverted(negative_up)
        shape.set_title(f"{number}: {LIKE[source.kind]}", loc="left", fontsize=8.5, pad=2)
        ticks.vlines(source.times, 0, 1, color=_INK, linewidth=0.6)
        ticks.set(xlim=(-0.02 * end_s, 1.02 * end_s), yticks=[])
        ticks.set_xticks([0, np.floor(end_s)], ["0", f"{np.floor(end_s):g} s"], fontsize=7.5)
        for ax in (shape, ticks):
            ax.spines[:].set_color("#9aa3ae")
    return figure
