import enum
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from rtscan.errors import RtscanError
from rtscan.files.options import ReadOptions
from rtscan_app.cli._edits import Automatic
from rtscan_app.cli._reading import with_reading


class Table(enum.StrEnum):
    MEASURES = "measures"
    FIRINGS = "firings"
    NOTES = "notes"


@with_reading
def command(
    source: Annotated[
        Path, typer.Argument(metavar="SESSION", help="A session, or a result or a recording to convert.")
    ],
    out: Annotated[
        Path,
        typer.Option(
            "--out",
            "-o",
            help="The result: .npz, .mat, .csv or .eaf (EMGLAB). The signal: .edf, .bdf or .hea (WFDB).",
        ),
    ],
    table: Annotated[Table | None, typer.Option(help="What a .csv holds; measures unless given.")] = None,
    signal: Annotated[
        bool,
        typer.Option("--signal", help="Write the signal and its windows to .npz or .mat, not the result."),
    ] = False,
    automatic: Automatic = False,
    *,
    reading: ReadOptions,
) -> None:
    """Write a session's result or signal for other software. The ending picks the format."""
    from rtscan.files import open_recording
    from rtscan.files.containers import ENDINGS
    from rtscan.files.writers import export

    export.check_target(source, out, (ENDINGS if signal else export.RESULT_ENDINGS) + export.SIGNAL_ENDINGS)
    if table and out.suffix.lower() != ".csv":
        raise RtscanError(f"--table picks what a CSV file holds: end the name {out} in .csv.")
    if signal or out.suffix.lower() in export.SIGNAL_ENDINGS:
        export.export_signal(open_recording(source, **asdict(reading)), out)
    elif reading != ReadOptions():
        raise RtscanError(
            "A result is exported as it is stored: give the reading options to `rtscan analyze`."
        )
    else:
        export.export_result(source, out, table or Table.MEASURES, automatic)
    typer.echo(f"Wrote {out}.")
