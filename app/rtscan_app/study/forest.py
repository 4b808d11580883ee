"""A line for each subject and one for each group, with means and their confidence intervals."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rtscan.measures.pooling import Pooled
from rtscan.plotting.palette import unit_colour
from rtscan.plotting.strips import APART, write_count
from rtscan_app.study.estimates import Estimate, Estimates
from rtscan_app.study.figures import group_name, shortened
from rtscan_app.study.summary import COMPARED, Group, Subject, of_units

MOST_LINES = 150
_COLUMNS = 4
_MEASURES = (
    "amplitude_mv",
    "duration_ms",
    "thickness_ms",
    "size_index",
    "phases",
    "turns",
    "rise_time_ms",
    "rate_hz",
    "cross_section_mm",
    "fractions",
    "polyphasic_mm",
    "temporal_dispersion_ms",
    *COMPARED,
)
_KEY = (
    "Dot: the mean of a subject's units. Diamond: the mean of a group's subjects. "
    "Lines: 95 % confidence intervals."
)
_Line = tuple[int, Subject | None]
"""A group's place, and one of its subjects or None for the group itself."""


def count_lines(groups: Sequence[Group]) -> int:
    return sum(len(group.subjects) + 1 for group in groups)


def draw_subjects(groups: Sequence[Group], factors: Sequence[str], found: Estimates, remark: str) -> Figure:
    lines: list[_Line] = [
        (place, subject) for place, group in enumerate(groups) for subject in (None, *group.subjects)
    ]
    names = [
        shortened(subject.name) if subject else group_name(groups[place], factors) for place, subject in lines
    ]
    measures = [measure for measure in _MEASURES if measure in found]
    rows = math.ceil(len(measures) / _COLUMNS)
    size = 13 + 0.07 * max(map(len, names)), 0.6 + rows * (0.75 + 0.2 * len(lines))
    figure = Figure(figsize=size, layout="constrained")
    columns = min(len(measures), _COLUMNS)
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False, gridspec_kw=APART).ravel()
    bounds = [_panel(panel, name, found[name], lines) for panel, name in zip(panels, measures, strict=False)]
    panels[0].set_yticks(range(len(lines)), names)
    panels[0].set_ylim(len(lines) - 0.4, -0.6)
    for panel in panels[::_COLUMNS]:
        for label, (_, subject) in zip(panel.get_yticklabels(), lines, strict=True):
            label.set_fontweight("normal" if subject else "bold")
    for panel in panels[len(measures) :]:
        panel.remove()
    arrowhead = " Arrowhead: a lower bound." if any(bounds) else ""
    key = f"{_KEY}{arrowhead} Right of each mean: its subjects (n) or units (u.)."
    figure.supxlabel(f"{key}\n{remark}", fontsize=8, color="0.3", wrap=True)
    return figure


def _panel(panel: Axes, measure: str, column: Sequence[Estimate | None], lines: Sequence[_Line]) -> bool:
    """Whether it shows a lower bound."""
    shown = []
    for line, (place, subject) in enumerate(lines):
        if subject is None:
            panel.axhspan(line - 0.5, line + 0.5, color="0.93", linewidth=0, zorder=0)
        count = 0
        if (estimate := column[place]) and (subject is None or subject in estimate.subjects):
            shown.append(estimate.subjects[subject] if subject else estimate.overall)
            _mark(panel, line, shown[-1], unit_colour(place), of_group=subject is None)
            count = shown[-1].count
        write_count(
            panel, line, f"{count} u." if subject else f"n = {count}", "normal" if subject else "bold"
        )
    panel.set_title(of_units(measure).title, fontsize=10, loc="left")
    panel.spines[["top", "right"]].set_visible(False)
    panel.tick_params(axis="y", length=0)
    panel.grid(axis="x", alpha=0.25)
    panel.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    # The interval of two or three values can be so wide that it would squeeze all else into a corner.
    means, (left, right) = [figure.mean for figure in shown], panel.get_xlim()
    room = max(max(means) - min(means), 0.25 * abs(max(means))) or 1.0
    left = max(left, min(means) - room, -0.03 * room if min(means) >= 0 else -math.inf)
    panel.set_xlim(left, min(right, max(means) + room))
    return any(figure.mean_is_bound for figure in shown)


def _mark(panel: Axes, line: int, figure: Pooled, colour: str, *, of_group: bool) -> None:
    if limits := figure.interval():
        panel.plot(limits, [line] * 2, color=colour, linewidth=2.6 if of_group else 1, solid_capstyle="butt")
    marker = "D" if of_group else "o"
    if figure.mean_is_bound:
        marker = ">"
    edge = "black" if of_group else colour
    panel.plot(
        figure.mean, line, marker, color=colour, mec=edge, mew=0.7, markersize=6.5 if of_group else 4.5
    )
