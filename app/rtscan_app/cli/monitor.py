from typing import Annotated

import typer

from rtscan_app.cli._live import Connect, Keys


def command(
    connect: Connect = None,
    keys: Keys = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print each message as a line of JSON.")] = False,
) -> None:
    """Watch a run until its scan is over. It cannot control the run."""
    import contextlib
    import sys
    from pathlib import Path

    from rtscan_app.cli._display import screen
    from rtscan_app.cli._lines import json_line, text_lines
    from rtscan_nodes import Client
    from rtscan_nodes.runs import only_run

    live = sys.stdout.isatty() and not as_json
    if connect is None:
        run = only_run()
        connect, keys = run.address, keys or (Path(run.keys) if run.keys else None)
    with Client(connect, keys=keys, signal=live, timeout_s=5) as client, contextlib.ExitStack() as stack:
        view = stack.enter_context(screen(client.picture)) if live else None
        for message in client:
            if view:
                view.show(message)
            else:
                for line in [json_line(message)] if as_json else text_lines(message, client.picture):
                    typer.echo(line)
            if client.picture.status.state == "finished":
                break
