"""Options shared by the commands that analyse a recording."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtscan.errors import RtscanError

if TYPE_CHECKING:
    from rtscan.model import Scan
    from rtscan.settings import AnalysisSettings

Method = Annotated[
    str | None,
    typer.Option(help="track, phc, ctu, fphc or fctu. A session defaults to the settings stored in it."),
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change an analysis setting; may be repeated."),
]
WindowMs = Annotated[float, typer.Option(help="Window length for a recording without positions.")]
Channel = Annotated[str | None, typer.Option(help="The needle's channel in a WFDB record: name or index.")]
Gain = Annotated[float | None, typer.Option(help="Steps per mV of a WFDB record, in place of its header's.")]


def opened(
    path: Path,
    method: str | None,
    changes: list[str] | None,
    window_ms: float,
    channel: str | None,
    gain: float | None,
) -> "tuple[Scan, AnalysisSettings]":
    """The recording, and the settings that it and the options above ask for."""
    from rtscan.files import open_scan, session
    from rtscan.files.scans import SESSION
    from rtscan.settings import AnalysisSettings, changed

    values = {} if method is None else {"method": method}
    for change in changes or ():
        name, equals, value = change.partition("=")
        if not equals:
            raise RtscanError(f"--set {change} gives no value: write it as NAME=VALUE.")
        values[name.strip()] = value.strip()
    scan = open_scan(path, window_ms=window_ms, channel=channel, gain=gain)
    stored = session.read_settings(path) if path.suffix.lower() == SESSION else AnalysisSettings()
    return scan, changed(stored, values)
