import enum
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from rtscan.errors import RtscanError
from rtscan_app.cli._criteria import with_criteria
from rtscan_app.cli._edits import Automatic
from rtscan_app.cli._measures import warn
from rtscan_app.cli._progress import progress
from rtscan_app.cli._reading import DetailChanges, with_details
from rtscan_app.plurals import counted

if TYPE_CHECKING:
    from rtscan.measures.pooling import Criteria
    from rtscan_app.report.figures import Drawings
    from rtscan_app.report.reference import Reference

Format = enum.StrEnum("Format", "png svg pdf")


class _Draft(NamedTuple):
    """A report that has been read, and is still to be drawn."""

    on_page: "Drawings"
    for_papers: "Drawings"
    render: "Callable[[dict[str, str], Reference | None], str]"
    warnings: list[str]


@with_details
@with_criteria
def command(
    source: Annotated[
        Path,
        typer.Argument(metavar="SESSION", help="A session, a result (.npz, .mat), or the folder of a visit."),
    ],
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="The report; by default NAME.html, or FOLDER/report.html."),
    ] = None,
    folder: Annotated[
        Path | None,
        typer.Option(
            "--figures", metavar="FOLDER", help="Also save figures for papers, 3-D views among them."
        ),
    ] = None,
    formats: Annotated[
        list[Format] | None,
        typer.Option(
            "--format", case_sensitive=False, help="Of the figures, png unless given; may be repeated."
        ),
    ] = None,
    positive_up: Annotated[bool, typer.Option("--positive-up", help="Draw positive values upwards.")] = False,
    automatic: Automatic = False,
    limits: Annotated[
        Path | None,
        typer.Option(
            "--reference",
            metavar="TABLE",
            help="Your lab's limits for single units: a CSV with the columns muscle, measure, low and high.",
        ),
    ] = None,
    *,
    criteria: "Criteria",
    details: DetailChanges,
) -> None:
    """Write the report of a scan or a visit: one printable HTML file that needs nothing beside it."""
    from rtscan.files.figures import remove_outdated
    from rtscan.files.guards import check_input, check_output
    from rtscan.files.outputs import refuse_precious, writing
    from rtscan.files.overwriting import is_figure, is_report
    from rtscan.files.text import printable
    from rtscan_app.report import figures
    from rtscan_app.report.reference import read_reference

    if not source.is_dir():
        check_input(source)
    out = out or (source / "report.html" if source.is_dir() else source.with_suffix(".html"))
    if out.suffix.lower() == ".pdf":
        raise RtscanError("The report is HTML: end its name in .html, and print it to PDF from a browser.")
    check_output(out, (".html", ".htm"))
    if formats and not folder:
        raise RtscanError("--format is that of the figures: name their folder with --figures.")
    refuse_precious(out, is_report)
    reference = read_reference(limits) if limits else None
    read = _read_visit if source.is_dir() else _read_session
    draft = read(source, automatic, details, criteria, not positive_up)

    for_papers = []
    if folder:
        _make(folder)
        for name, draw in draft.for_papers.items():
            paths = [folder / f"{name}.{ending}" for ending in dict.fromkeys(formats or [Format.png])]
            for path in paths:
                refuse_precious(path, is_figure)
            for_papers.append((draw, paths))
    fresh = [path for _, paths in for_papers for path in paths]
    names = figures.VISIT_NAMES if source.is_dir() else figures.SESSION_NAMES
    outdated = figures.outdated(folder, names, fresh) if folder else []
    with progress("Drawing", len(draft.on_page) + len(for_papers)) as advance:
        images = {}
        for name, draw in draft.on_page.items():
            images[name] = figures.embedded(draw)
            advance()
        with writing(out, is_report) as unfinished:
            unfinished.write_text(draft.render(images, reference), encoding="utf-8")
        remove_outdated(outdated)
        for draw, paths in for_papers:
            figures.save(draw, paths)
            advance()
    for warning in draft.warnings:
        warn(printable(warning))
    saved = f", and {counted(len(fresh), 'figure')} in {folder}" if folder else ""
    removed = f" Removed {counted(len(outdated), 'outdated figure')}." if outdated else ""
    typer.echo(f"Wrote {out}{saved}.{removed}")


def _read_session(
    source: Path, automatic: bool, details: DetailChanges, criteria: "Criteria", negative_up: bool
) -> _Draft:
    from rtscan_app.report.contents import gather
    from rtscan_app.report.figures import page_drawings, paper_drawings
    from rtscan_app.report.page import render
    from rtscan_app.report.units import listed

    contents = gather(source, automatic, changes=details)
    units = listed(contents, criteria)
    return _Draft(
        page_drawings(contents, units, negative_up),
        paper_drawings(contents, units, negative_up),
        partial(render, contents, units, criteria),
        [contents.upside_down] if contents.upside_down else [],
    )


def _read_visit(
    folder: Path, automatic: bool, details: DetailChanges, criteria: "Criteria", negative_up: bool
) -> _Draft:
    from rtscan_app.report.figures import visit_drawings
    from rtscan_app.report.page import render_visit
    from rtscan_app.report.visit import gather_visit, sessions_in

    with progress("Reading", len(sessions_in(folder))) as advance:
        visit = gather_visit(folder, automatic, details, criteria, advance)
    return _Draft(
        visit_drawings(visit, negative_up),
        visit_drawings(visit, negative_up, for_papers=True),
        partial(render_visit, visit, criteria),
        list(visit.warnings()),
    )


def _make(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RtscanError(f"Cannot make the folder {folder} ({error.strerror}): choose another.") from None
