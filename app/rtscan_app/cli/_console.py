"""Where demo, run and replay get their web console."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

import typer

from rtscan_app.console.process import Console
from rtscan_app.web.launch import link

if TYPE_CHECKING:
    from rtscan_nodes.supervisor import Supervisor


@contextlib.contextmanager
def serve_console(run: "Supervisor", port: int, open_browser: bool) -> Iterator[str | None]:
    """Serve for as long as the run lasts, and yield the links to show. Port 0 is any free one."""
    with contextlib.ExitStack() as stack:
        links = None
        try:
            console = Console(run.address, run.secret, run.plan.network.keys, port, open_browser)
            stack.enter_context(console)
            links = f"{link(console.port, run.secret)}\nView only: {link(console.port)}"
        except OSError as error:
            typer.echo(f"rtscan: The console did not start ({error}); use the terminal's keys.", err=True)
        yield links
