"""The report's figures, drawn into the page or saved as files."""

import base64
import contextlib
import io
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from rtscan.files.figures import ENDINGS, figures_by
from rtscan.files.outputs import writing
from rtscan.files.overwriting import REPORT_MARK, is_figure
from rtscan.plotting.corridor import Corridor, plot_corridor, plot_corridors
from rtscan.plotting.firing import plot_firing
from rtscan.plotting.potentials import COLUMNS, common_scale, plot_potentials
from rtscan.plotting.relief import plot_relief
from rtscan.plotting.sheet import plot_sheet, plot_still_sheet
from rtscan.plotting.sources import plot_sources
from rtscan.plotting.unit import plot_unit
from rtscan_app.report.contents import Contents
from rtscan_app.report.quality import plot_quality
from rtscan_app.report.units import Listed
from rtscan_app.report.visit import Muscle, Visit

Drawings = dict[str, Callable[[], Figure]]
"""By name. Each is drawn when its turn comes, so that only one is in memory."""

SESSION_NAMES = re.compile(r"corridor|others|quality|firing|potentials(-\d+)?|unit-\d+(-3d)?")
VISIT_NAMES = re.compile(r"muscle-\d+-(corridors|potentials)(-\d+)?")
_PAGE_DPI, _PAPER_DPI = 160, 300
_PAGE_CELLS, _PAPER_CELLS = COLUMNS, 6 * COLUMNS
"""A page has an image for each row of a grid, since it cannot break within an image."""
_MOST_LANES, _MOST_OTHERS = 44, 24


def page_drawings(contents: Contents, units: Sequence[Listed], negative_up: bool) -> Drawings:
    result = contents.result
    if contents.still:
        drawings = _grid("potentials", units, negative_up) | _firing(contents)
    else:
        drawings = _corridor(contents)
    sheet = plot_still_sheet if contents.still else plot_sheet
    for each in units:
        single = contents.single.get(each.unit.id)
        drawings[f"unit-{each.unit.id}"] = partial(
            sheet, result, each.unit, negative_up=negative_up, single=single
        )
    return drawings | _others(contents, negative_up) | _quality(contents)


def paper_drawings(contents: Contents, units: Sequence[Listed], negative_up: bool) -> Drawings:
    result = contents.result
    if contents.still:
        drawings = _grid("potentials", units, negative_up, _PAPER_CELLS) | _firing(contents)
    else:
        drawings = _corridor(contents)
    drawings |= _others(contents, negative_up) | _quality(contents)
    for unit in result.units:
        drawings[f"unit-{unit.id}"] = partial(plot_unit, result, unit, negative_up=negative_up)
        drawings[f"unit-{unit.id}-3d"] = partial(plot_relief, result, unit, negative_up=negative_up)
    return drawings


def visit_drawings(visit: Visit, negative_up: bool, for_papers: bool = False) -> Drawings:
    drawings: Drawings = {}
    cells = _PAPER_CELLS if for_papers else _PAGE_CELLS
    for number, muscle in enumerate(visit.muscles, 1):
        if not muscle.still:
            drawings |= _side_by_side(f"muscle-{number}-corridors", muscle)
        drawings |= _grid(f"muscle-{number}-potentials", muscle.summary.included, negative_up, cells)
    return drawings


def embedded(draw: Callable[[], Figure]) -> str:
    """As the address of an image that holds the image itself."""
    image = io.BytesIO()
    with _style():
        draw().savefig(image, format="png", dpi=_PAGE_DPI)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def save(draw: Callable[[], Figure], paths: list[Path]) -> None:
    with _style():
        figure = draw()
        for path in paths:
            with writing(path, is_figure) as partial_file:
                figure.savefig(partial_file, dpi=_PAPER_DPI, metadata={"Creator": REPORT_MARK})


def outdated(folder: Path, names: re.Pattern[str], fresh: Collection[Path]) -> list[Path]:
    """An earlier report's figures that no fresh one replaces. One that was renamed is somebody's own."""
    named = (path for path in folder.glob("*") if path.suffix in ENDINGS and names.fullmatch(path.stem))
    return figures_by(REPORT_MARK, sorted(path for path in named if path not in fresh))


def _corridor(contents: Contents) -> Drawings:
    result = contents.result
    return (
        {"corridor": partial(plot_corridor, result, contents.measures)}
        if result.units or result.spikes
        else {}
    )


def _firing(contents: Contents) -> Drawings:
    result = contents.result
    return {"firing": partial(plot_firing, result, contents.span_s)} if result.units or result.spikes else {}


def _others(contents: Contents, negative_up: bool) -> Drawings:
    """Of many, those that fired most often."""
    result = contents.result
    shaped = [number for number, each in enumerate(result.sources, 1) if len(each.shape)]
    numbers = sorted(sorted(shaped, key=lambda number: -len(result.sources[number - 1].times))[:_MOST_OTHERS])
    return {"others": partial(plot_sources, result, numbers, negative_up=negative_up)} if numbers else {}


def _quality(contents: Contents) -> Drawings:
    return {"quality": partial(plot_quality, contents.quality)} if contents.quality else {}


def _grid(name: str, units: Sequence[Listed], negative_up: bool, most: int = _PAGE_CELLS) -> Drawings:
    if not units:
        return {}
    cells = [each.cell() for each in units]
    scale = common_scale([each.potential for each in cells], units[0].result.amplitude_unit)
    parts = (cells[first : first + most] for first in range(0, len(cells), most))
    return _numbered(name, [partial(plot_potentials, part, scale, negative_up=negative_up) for part in parts])


def _side_by_side(name: str, muscle: Muscle) -> Drawings:
    corridors = [
        Corridor(
            each.place + "\nnot pooled" * bool(each.left_out), each.contents.result, each.contents.measures
        )
        for each in muscle.members
        if len(each.contents.result.depth_mm)
    ]
    rows: list[list[Corridor]] = []
    for corridor in corridors:
        if not rows or sum(each.lanes for each in rows[-1]) + corridor.lanes > _MOST_LANES:
            rows.append([])
        rows[-1].append(corridor)
    return _numbered(name, [partial(plot_corridors, row, corridors) for row in rows])


def _numbered(name: str, parts: Sequence[Callable[[], Figure]]) -> Drawings:
    return {name if number == 1 else f"{name}-{number}": part for number, part in enumerate(parts, 1)}


@contextlib.contextmanager
def _style() -> Iterator[None]:
    """Text stays text in SVG and PDF, as journals ask."""
    with matplotlib.rc_context(
        {"font.size": 9.5, "pdf.fonttype": 42, "svg.fonttype": "none", "hatch.linewidth": 0.6}
    ):
        yield
