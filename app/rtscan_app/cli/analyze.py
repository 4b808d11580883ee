import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtscan.errors import RtscanError
from rtscan.files.options import ReadOptions
from rtscan_app.cli._analysis import Changes, Method, prepared
from rtscan_app.cli._progress import progress
from rtscan_app.cli._reading import DetailChanges, with_details, with_reading
from rtscan_app.plurals import counted

if TYPE_CHECKING:
    from rtscan.model import Result

_FILE_ENDINGS = (".rtscan", ".npz", ".mat", ".csv", ".eaf")
"""Such an --out is a file, so a folder is refused, with the name of the file to open if it has one."""


@with_details
@with_reading
def command(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="INPUT",
            help="A session, or XDF, EDF, BDF, WFDB, MAT, NPZ, WAV, Spike2 or text. "
            "Or a folder: of recordings with --out, and of a visit without.",
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            "-o",
            help="A session (.rtscan), or a result: .npz, .mat, .csv or .eaf. "
            "For a folder, the folder of its sessions. "
            "Without it, a session that was killed gets its final result.",
        ),
    ] = None,
    method: Method = None,
    changes: Changes = None,
    *,
    reading: ReadOptions,
    details: DetailChanges,
) -> None:
    """Find the scanning-MUPs of a recording, offline."""
    if out is None:
        _complete_in_place(source, bool(method or changes or details) or reading != ReadOptions())
        return
    if source.is_dir() and out.suffix.lower() not in _FILE_ENDINGS:
        _analyse_folder(source, out, method, changes, reading, details)
        return
    from rtscan.analysis import analyze_scan
    from rtscan.exports.export import RESULT_ENDINGS, check_target, warn_if_inverted, write_findings
    from rtscan.files.scans import SESSION
    from rtscan.files.session import refuse_existing
    from rtscan.files.writers.session import write_analysed
    from rtscan_app.findings import sources_line
    from rtscan_app.survey import survey_line

    if as_session := out.suffix.lower() == SESSION:
        refuse_existing(out)
    check_target(source, out, (SESSION, *RESULT_ENDINGS))
    recording, scan, settings = prepared(source, method, changes, reading, details)
    with progress(f"Analysing {source.name}", len(scan.starts)) as advance:
        result = analyze_scan(scan, settings, advance, findings=False)
    if as_session:
        write_analysed(out, recording, scan, settings, result)
    else:
        write_findings(out, result, source.name, recording)
    typer.echo(f"{_summary(result)} Wrote {out}.")
    if result.spikes:
        typer.echo(f"{survey_line(result)} {sources_line(result.sources)}".rstrip())
    warn_if_inverted(result, source.name)
    corridor_mm = float(result.depth_mm.max() - result.depth_mm.min()) if len(result.depth_mm) else 0.0
    if not result.units and 0 < corridor_mm < settings.min_core_mm:
        typer.echo(
            f"The needle moved only {corridor_mm:.3g} mm, and a unit needs a core of about "
            f"{settings.min_core_mm:g} mm: check --step-um, or ask for less with --set min_core_mm=MM.",
            err=True,
        )


def _analyse_folder(
    folder: Path, out: Path, method: Method, changes: Changes, reading: ReadOptions, details: DetailChanges
) -> None:
    """One that fails does not hold up the others, and a second run does only what is missing."""
    from rtscan.files.text import printable
    from rtscan_app.study.folder import membership
    from rtscan_app.study.keeping import check_apart, keep, session_for

    check_apart(folder, out)
    listed = membership(folder, None, reading)
    found = {each.name: (each.entry.reading, {**details, **each.entry.details}) for each in listed.members}
    found |= dict.fromkeys(listed.unlisted, (reading, dict(details)))
    fresh = []
    with progress(f"Analysing {folder.name}", len(found)) as advance:
        for name, told in found.items():
            try:
                fresh.append(keep(session_for(out, name), *prepared(folder / name, method, changes, *told)))
            except RtscanError as error:
                print(f"rtscan: {printable(f'{name}: {error}')}", file=sys.stderr, flush=True)
            advance()
    before = f" {fresh.count(False)} had one already." if not all(fresh) else ""
    typer.echo(
        f"Of {counted(len(found), 'recording')}, {sum(fresh)} got a session in {printable(str(out))}.{before}"
    )
    if len(fresh) < len(found):
        raise typer.Exit(1)


def _complete_in_place(source: Path, with_options: bool) -> None:
    from rtscan.files.scans import SESSION
    from rtscan_app.cli._completing import complete, complete_unfinished
    from rtscan_app.report.visit import sessions_in

    if with_options or not (source.is_dir() or source.suffix.lower() == SESSION):
        raise RtscanError("The result needs a file of its own: name one with --out, as in -o result.rtscan.")
    if source.is_dir():
        completed, failed = complete_unfinished(sessions_in(source))
        if failed:
            raise typer.Exit(1)
        if not completed:
            typer.echo(f"Every session in {source} has its final result.")
    elif not complete(source):
        raise RtscanError(f"{source} has its final result: to analyse it afresh, name a file with --out.")


def _summary(result: "Result") -> str:
    from rtscan.model import UNCALIBRATED, Flag

    each = "site" if result.site_contact else "window"
    found = f"{counted(len(result.units), 'unit')} in {counted(len(result.flags), each)}"
    counts = {name: int((result.flags & flag != 0).sum()) for name, flag in Flag.__members__.items()}
    flagged = [f"{count} {name.lower().replace('_', ' ')}" for name, count in counts.items() if count]
    scale = ", amplitudes uncalibrated (a.u.)" if result.amplitude_unit == UNCALIBRATED else ""
    return f"{found} ({', '.join(flagged)}){scale}." if flagged else f"{found}{scale}."
