"""The options of every command that reads a recording, defined once."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from rtscan.files.options import ReadOptions

_PANEL = "What the file does not say"
_FLAGS = {
    "channel": (str, "The needle's channel: its name, or its number from 0."),
    "fs": (float, "The sampling rate, in Hz."),
    "unit": (str, "The unit of the file's values: V, mV, uV, or a.u. if it is unknown."),
    "gain": (float, "Stored steps per mV (or per --unit), in place of the file's."),
    "window_ms": (float, "How long a window lasts, in a recording without positions; 750 unless given."),
    "move_ms": (float, "On a fixed schedule, the time from one window's end to the next one's start."),
    "step_um": (float, "On a fixed schedule, how far the needle is drawn out at each step."),
    "start_s": (float, "When the first window opens, from the first sample."),
}


def with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """Puts a flag for each field in the place of the command's parameter `reading: ReadOptions`."""

    @functools.wraps(command)
    def wrapped(**arguments: Any) -> None:
        reading = ReadOptions(**{name: arguments.pop(name) for name in _FLAGS})
        command(**arguments, reading=reading)

    parameters = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    for name, (kind, text) in _FLAGS.items():
        flag = Annotated[kind | None, typer.Option(help=text, rich_help_panel=_PANEL)]  # type: ignore[valid-type]
        parameters.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag)
        )
    wrapped.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapped
