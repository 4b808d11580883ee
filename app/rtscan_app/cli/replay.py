import contextlib
import math
from pathlib import Path
from typing import Annotated

import typer

from rtscan.errors import RtscanError
from rtscan.files.options import ReadOptions
from rtscan_app.cli._analysis import Changes, Method, prepared
from rtscan_app.cli._live import ExitOrStay, NoBrowser, Out, Port, check_range, session_path
from rtscan_app.cli._reading import DetailChanges, with_details, with_reading


@with_reading
@with_details
def command(
    source: Annotated[Path, typer.Argument(metavar="FILE", help="A session, or anything `analyze` reads.")],
    speed: Annotated[float, typer.Option(help="How many times faster than life; inf is flat out.")] = 1.0,
    out: Out = None,
    method: Method = None,
    changes: Changes = None,
    no_browser: NoBrowser = False,
    port: Port = 0,
    leave: ExitOrStay = None,
    *,
    reading: ReadOptions,
    details: DetailChanges,
) -> None:
    """Play a recording through the live nodes. No stepper is opened, and without --out nothing is kept."""
    from msgspec.structs import replace

    from rtscan.analysis import check_method
    from rtscan.files.session import SessionWriter
    from rtscan.files.writers.session import add_other_channels, add_pauses
    from rtscan.settings import check_rate
    from rtscan_app.cli._running import run_in_terminal
    from rtscan_nodes.plan import MIN_SPEED, replay_plan
    from rtscan_nodes.supervisor import Supervisor

    check_range("--speed", speed, MIN_SPEED, math.inf)
    session = session_path(out, "replay") if out else None
    recording, scan, settings = prepared(source, method, changes, reading, details)
    check_rate(scan.fs)
    check_method(settings, len(scan.contact_mm))
    if not len(scan.starts):
        raise RtscanError(f"{source} holds no window to replay; give a session whose scan was started.")
    plan = replay_plan(source, scan, settings, speed, recording.notes)
    run = Supervisor(replace(plan, simulated=recording.simulated), session, scan.emg)
    has_more = len(recording.channels) > 1 or recording.pauses_s or recording.sweep_s
    original = recording if session and has_more else None
    del recording, scan  # the acquisition node gets its own copy
    try:
        run_in_terminal(run, no_browser=no_browser, port=port, leave=leave)
    finally:
        if session and original and run.kept and not run.problem:
            with contextlib.closing(SessionWriter(session)) as writer, writer.transaction():
                add_pauses(writer, original)
                add_other_channels(writer, original)
