"""The `rtscan` program: gathers the commands and turns users' errors into one sentence."""

import importlib
import pkgutil
import sys
from typing import Annotated

import typer

from rtscan._version import __version__
from rtscan.errors import RtscanError
from rtscan_app import cli


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"rtscan {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Real-time scanning EMG with a single needle. Research software, not a medical device."""


def build() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    for module in pkgutil.iter_modules(cli.__path__):
        if not module.name.startswith("_"):
            app.command(module.name)(importlib.import_module(f"{cli.__name__}.{module.name}").command)
    return app


def main() -> None:
    try:
        build()(prog_name="rtscan")
    except RtscanError as error:
        sys.exit(f"rtscan: {error}")
