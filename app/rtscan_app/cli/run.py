from pathlib import Path
from typing import Annotated

import typer

from rtscan_app.cli._live import ExitOrStay, NoBrowser, Out, Port, session_path


def command(
    rig: Annotated[Path, typer.Argument(metavar="RIG.toml", help="The rig file; `rtscan init` writes one.")],
    out: Out = None,
    no_browser: NoBrowser = False,
    port: Port = 0,
    leave: ExitOrStay = None,
) -> None:
    """Scan on a real rig. Nothing moves until the operator starts it."""
    from rtscan_app.cli._conduct import conduct
    from rtscan_nodes.plan import LivePlan
    from rtscan_nodes.rig import load_rig
    from rtscan_nodes.supervisor import Supervisor

    run = Supervisor(LivePlan(rig=load_rig(rig)), session_path(out, "scan"))
    conduct(run, no_browser=no_browser, port=port, leave=leave)
