import enum
import time
from typing import Annotated

import typer

from rtscan.errors import RtscanError
from rtscan_app.cli._live import Connect, Keys

Action = enum.StrEnum("Action", "start pause resume stop finish note speed seek secret")


def command(
    action: Annotated[Action, typer.Argument(help="`secret` prints the secret of your run on this machine.")],
    value: Annotated[str, typer.Argument(help="A note's text, a speed, or seconds to seek to.")] = "",
    confirm: Annotated[
        bool, typer.Option("--confirm", help="Resume although the controller lost its count within a step.")
    ] = False,
    connect: Connect = None,
    keys: Keys = None,
) -> None:
    """Give a run a command. The secret is your local run's, or else that in RTSCAN_SECRET."""
    typed = time.perf_counter()  # a Stop during the slow imports comes after this command
    import os
    from typing import Any

    from rtscan_nodes import Client
    from rtscan_nodes.runs import LocalRun, local_runs, only_run

    run: LocalRun | None
    if connect is None:
        run = only_run()
    else:
        run = next((each for each in local_runs() if connect in (each.address, each.address[6:])), None)
    secret = run.secret if run else os.environ.get("RTSCAN_SECRET")
    if not secret or (action == "secret" and not run):
        raise RtscanError(
            f"The run at {connect} is not yours on this machine; "
            "set RTSCAN_SECRET to what `rtscan control secret` prints where it runs."
        )
    if action == "secret":
        typer.echo(secret)
        return
    try:
        number = float(value) if action in ("speed", "seek") else None
    except ValueError:
        raise RtscanError(f"{action} needs a number and got {value!r}; write it like 2.5.") from None
    name: Any = action.value
    with Client(
        run.address if run else connect, secret=secret, keys=keys or (run.keys if run else None)
    ) as client:
        client.command(
            name, value if action == "note" else "", number, confirm, age_s=time.perf_counter() - typed
        )
