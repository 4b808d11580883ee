from pathlib import Path
from typing import Annotated

import typer


def command(folder: Annotated[Path, typer.Argument(help="A new folder for the keys.")]) -> None:
    """Make the keys with which other machines may watch a run."""
    from rtscan_nodes.curve import RIG, VIEWER, make_keys

    make_keys(folder)
    typer.echo(f"Name {folder / RIG} as `keys` under [network] in the rig file.")
    typer.echo(f"Copy {folder / VIEWER} to each machine that may watch, and give it to --keys there.")
