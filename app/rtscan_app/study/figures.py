"""A study's figures: what their lines and panels stand for, and how they are saved."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from rtscan.files.figures import write_figure
from rtscan.files.overwriting import OWN_MARK, is_figure_by
from rtscan.files.text import printable
from rtscan.plotting.strips import Line, Panel, Strip, strips_figure
from rtscan_app.study.summary import AtLeast, Group, Shown, Spread, Spreads

MOST_GROUPS = 100
_LONGEST_LABEL = 30
_STYLE = {"text.parse_math": False, "font.size": 9, "svg.fonttype": "none", "pdf.fonttype": 42}
_BAND = "Band: the middle half of five dots or more. Right of each line: its dots (n)."


def plot(
    path: Path, groups: Sequence[Group], factors: Sequence[str], spreads: Spreads, key: str, remark: str
) -> None:
    save(path, lambda: draw(groups, factors, spreads, key, remark))


def save(path: Path, drawing: Callable[[], Figure]) -> None:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")  # a group named in a script that the font lacks
        write_figure(path, drawing(), replaceable=is_study_plot)


def is_study_plot(path: Path) -> bool:
    """Not every release marks its plots. The name and the study beside it vouch for those."""
    return is_figure_by(path, OWN_MARK) or is_figure_by(path, "Matplotlib")


def draw(groups: Sequence[Group], factors: Sequence[str], spreads: Spreads, key: str, remark: str) -> Figure:
    firsts = list(dict.fromkeys(group.labels[:1] for group in groups))
    lines = [Line(group_name(group, factors), family=firsts.index(group.labels[:1])) for group in groups]
    panels = [_panel(shown, column) for shown, column in spreads.items()]
    figure = strips_figure(lines, panels, ruled=len(factors) > 1)
    dots = (value for column in spreads.values() for spread in column if spread for value in spread.each)
    bounds = " Arrowhead: a lower bound." if any(isinstance(value, AtLeast) for value in dots) else ""
    figure.supxlabel(f"{key} {_BAND}{bounds}\n{remark}".strip(), fontsize=8, color="0.3", wrap=True)
    return figure


def group_name(group: Group, factors: Sequence[str]) -> str:
    parts = []
    for factor, label in zip(factors, map(shortened, group.labels), strict=True):
        plain = factor in ("group", "muscle", "method", "preset", "experiment", "prototypes", "variant")
        parts.append(label if plain else f"{factor} {label}")
    return " · ".join(filter(None, parts)) or "all"


def shortened(label: str) -> str:
    label = printable(label)
    return label if len(label) <= _LONGEST_LABEL else f"{label[:18]}…{label[-11:]}"


def _panel(shown: Shown, column: Sequence[Spread | None]) -> Panel:
    return Panel(
        shown.title,
        [_strip(spread) if spread else None for spread in column],
        up_to_one=shown.share or shown.measure == "confidence",
        may_be_whole=not shown.share,
        may_be_logarithmic=shown.measure in ("amplitude_mv", "area_mv_ms"),
    )


def _strip(spread: Spread) -> Strip:
    return Strip(spread.each, [isinstance(value, AtLeast) for value in spread.each], spread.centre)
