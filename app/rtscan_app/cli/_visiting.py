"""Seeing a visit through from the terminal, one run after another."""

import contextlib
import signal
import sys
import time
from collections.abc import Mapping
from pathlib import Path

import typer

from rtscan.errors import RtscanError
from rtscan_app.cli._completing import complete_unfinished
from rtscan_app.cli._console import serve_console
from rtscan_app.cli._display import corridor_lines
from rtscan_app.cli._keyboard import keyboard
from rtscan_app.cli._operator import Operator
from rtscan_app.cli._requests import RequestQueue
from rtscan_app.cli._running import closed_terminal, signals, summary, watch
from rtscan_app.console.overview import UNREADABLE
from rtscan_app.plurals import counted
from rtscan_app.visit.folder import Folder
from rtscan_app.visit.key import Key, drop_key, keep_key, key_of
from rtscan_app.visit.visit import Visit
from rtscan_app.web.launch import listen
from rtscan_nodes import Picture
from rtscan_nodes.messages import Mode
from rtscan_nodes.rig import Rig
from rtscan_nodes.supervisor import Supervisor

_IDLE_S = 0.1


def conduct_visit(
    rig: Rig,
    flags: Mapping[str, str],
    out: Path,
    protocol: str | None,
    mode: Mode = "run",
    *,
    no_browser: bool,
    port: int,
) -> None:
    folder = Folder(out)
    with folder.held():
        key = key_of(out)
        _conduct(
            Visit(rig, folder, key.secret, protocol, mode, flags), key, rig.network.keys, no_browser, port
        )


def _conduct(visit: Visit, key: Key, keys: str | None, no_browser: bool, port: int) -> None:
    out, requests = visit.folder.path, RequestQueue(visit)
    if visit.done:
        typer.echo(f"Taking up the visit in {visit.folder}, after {counted(len(visit.done), 'corridor')}.")
    if caution := requests.overview.caution:
        typer.echo(f"rtscan: {caution}", err=True)

    def see_corridor(run: Supervisor) -> None:
        with run:
            if caught:  # between two runs, when there was none to interrupt
                return
            if visit.turn == 1:
                where = port or _if_free(key.port)
                console.enter_context(
                    serve_console(requests, run.address, key.secret, keys, where, not no_browser)
                )
                keep_key(out, Key(key.secret, requests.console.port if requests.console else 0))
            if not run.problem:
                with closed_terminal(run, caught):
                    watch(run, requests, lambda: bool(visit.wish or caught or run.outcome == "interrupted"))

    with signals(lambda: visit.run) as caught, contextlib.ExitStack() as console:
        while visit.wish == "next" and not caught:
            run = visit.next_run()
            try:
                see_corridor(run)
            except RtscanError:
                if not run.problem:
                    raise
            finally:
                visit.see_out()
            requests.answer_pending()
            if run.problem and visit.turn == 1 and not run.kept:
                raise RtscanError(run.problem)
            if run.kept and run.begun:
                typer.echo(summary(run))
            if run.problem:
                typer.echo(f"rtscan: {run.problem}", err=True)
            if run.outcome == "interrupted" and not (caught or visit.wish):
                caught.append(signal.SIGTERM)  # it reached a node
            _await_wish(visit, requests, run, caught)
    if not caught:
        drop_key(out)
        _complete_corridors(visit)
    typer.echo("\n".join([*corridor_lines(visit.done), _farewell(visit, bool(caught))]))
    if caught:
        raise typer.Exit(128 + caught[0])


def _complete_corridors(visit: Visit) -> None:
    """Those that a kill cut short. Only now, so that the subject never waits for it."""
    for at, corridor in enumerate(visit.done):
        if corridor.outcome == UNREADABLE:
            continue
        completed, _ = complete_unfinished([visit.folder.path / corridor.session])
        if completed:
            visit.done[at] = visit.folder.read(corridor.session)


def _await_wish(visit: Visit, requests: RequestQueue, run: Supervisor, caught: list[int]) -> None:
    """A rig that failed between corridors, through a loose cable say, must not end the sitting."""
    if visit.wish or caught:
        return
    with keyboard(Operator(run, Picture(), requests).press) as has_keys:
        keys = "; here c does so, and q and Enter end the visit" if has_keys else ""
        print(f"Put that right, then try again from the console{keys}.", file=sys.stderr, flush=True)
        while not (visit.wish or caught):
            time.sleep(_IDLE_S)
            requests.answer_pending()


def _if_free(port: int) -> int:
    try:
        listen(port).close()
    except RtscanError:
        return 0
    return port


def _farewell(visit: Visit, interrupted: bool) -> str:
    held = f"{visit.folder} holds {counted(len(visit.done), 'corridor')}."
    if interrupted:
        return f"{held} To go on with the visit, give it the same --out again."
    return (
        f"{held} For its report: rtscan report {visit.folder}" if visit.done or visit.overview.notes else held
    )
