"""Options and file names shared by the commands that start or join a run."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtscan.errors import RtscanError

if TYPE_CHECKING:
    from rtscan_nodes.rig import Rig

RigFile = Annotated[Path, typer.Argument(metavar="RIG.toml", help="The rig file; `rtscan init` writes one.")]
Protocol = Annotated[
    str | None, typer.Option(help="standard, which is the rig's own, or quick: 100 µm steps, 500 ms windows.")
]
Out = Annotated[
    Path | None, typer.Option("--out", "-o", help="The session file, NAME.rtscan. Never overwritten.")
]
NoBrowser = Annotated[bool, typer.Option("--no-browser", help="Do not open the console in a browser.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The console's port; 0 takes any free one.")]
ExitOrStay = Annotated[
    bool | None,
    typer.Option("--exit/--stay", help="Quit at the end, or stay on show. The default stays on a terminal."),
]
Connect = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="HOST:PORT of the run; by default yours on this machine."),
]
Keys = Annotated[Path | None, typer.Option(metavar="FOLDER", help="The viewer folder from `rtscan keys`.")]


def session_path(out: Path | None, stem: str) -> Path:
    if out is None:
        return Path(f"{stem}-{datetime.datetime.now():%Y%m%d-%H%M%S}.rtscan")
    if out.suffix.lower() != ".rtscan":
        raise RtscanError(f"{out} is no name for a session; end it in .rtscan, and export from that later.")
    return out


def described_rig(rig: "Rig", changes: Mapping[str, str]) -> "Rig":
    """With the details of the flags over those of its file."""
    from msgspec.structs import replace

    from rtscan.details import restated

    return replace(rig, details=restated(rig.details, changes))


def check_range(option: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise RtscanError(f"{option} cannot be {value:g}; give a value from {low:g} to {high:g}.")
