from pathlib import Path
from typing import Annotated

import typer

from rtscan_app.cli._live import NoBrowser, Port, Protocol, RigFile
from rtscan_app.cli._reading import DetailChanges, with_details


@with_details
def command(
    rig: RigFile,
    out: Annotated[
        Path,
        typer.Option("--out", "-o", metavar="FOLDER", help="For the sessions. A visit in it is taken up."),
    ],
    protocol: Protocol = None,
    no_browser: NoBrowser = False,
    port: Port = 0,
    *,
    details: DetailChanges,
) -> None:
    """Scan corridor after corridor in one sitting. Nothing moves until the operator starts it."""
    from rtscan_app.cli._visiting import conduct_visit
    from rtscan_app.emulation import emulated
    from rtscan_nodes.rig import load_rig

    with emulated(load_rig(rig)) as ready:
        conduct_visit(ready, details, out, protocol, no_browser=no_browser, port=port)
