from pathlib import Path
from typing import Annotated

import typer


def command(
    source: Annotated[
        Path, typer.Argument(metavar="SESSION", help="A session, or a result file to convert.")
    ],
    out: Annotated[Path, typer.Option("--out", "-o", help="The file to write: .npz or .mat.")],
    signal: Annotated[
        bool, typer.Option("--signal", help="Write the needle's signal and its windows, not the result.")
    ] = False,
) -> None:
    """Write a session's result or signal for NumPy or MATLAB."""
    from rtscan.errors import RtscanError
    from rtscan.files import open_scan, read_result, write_result, write_scan
    from rtscan.files.containers import check_input, check_output, refuse_recording

    check_input(source)
    check_output(out)
    if out.exists() and out.samefile(source):
        raise RtscanError(f"{out} is the input, which is never overwritten: choose another name.")
    refuse_recording(out)
    if signal:
        write_scan(out, open_scan(source))
    else:
        write_result(out, read_result(source))
    typer.echo(f"Wrote {out}.")
