from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtscan_app.cli._analysis import Changes, Channel, Gain, Method, WindowMs, opened
from rtscan_app.cli._progress import progress

if TYPE_CHECKING:
    from rtscan.model import Result


def command(
    recording: Annotated[
        Path, typer.Argument(metavar="INPUT", help="A session, a scan (.npz, .mat) or a WFDB record.")
    ],
    out: Annotated[Path, typer.Option("--out", "-o", help="Where the result goes: .rtscan, .npz or .mat.")],
    method: Method = None,
    changes: Changes = None,
    window_ms: WindowMs = 750.0,
    channel: Channel = None,
    gain: Gain = None,
) -> None:
    """Find the scanning-MUPs of a recording, offline."""
    from rtscan.analysis import analyze
    from rtscan.files import session, write_result
    from rtscan.files.containers import ENDINGS, check_output, refuse_recording
    from rtscan.files.scans import SESSION

    check_output(out, (SESSION, *ENDINGS))
    as_session = out.suffix.lower() == SESSION
    (session.refuse_existing if as_session else refuse_recording)(out)
    scan, settings = opened(recording, method, changes, window_ms, channel, gain)
    with progress(f"Analysing {recording.name}", len(scan.starts)) as advance:
        result = analyze(scan, settings, advance)
    if as_session:
        session.write_session(out, scan, settings, result, source=recording.name)
    else:
        write_result(out, result)
    typer.echo(f"{_summary(result)} Wrote {out}.")


def _summary(result: "Result") -> str:
    from rtscan.model import Flag

    units, windows = len(result.units), len(result.flags)
    found = f"{units} unit{'s' * (units != 1)} in {windows} window{'s' * (windows != 1)}"
    counts = {name: int((result.flags & flag != 0).sum()) for name, flag in Flag.__members__.items()}
    flagged = [f"{count} {name.lower().replace('_', ' ')}" for name, count in counts.items() if count]
    return f"{found} ({', '.join(flagged)})." if flagged else f"{found}."
