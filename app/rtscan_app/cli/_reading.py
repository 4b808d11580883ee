"""The options of every command that reads a recording or says what was scanned, defined once."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

from rtscan.files.options import ReadOptions
from rtscan_app.assignments import assignments

Command = Callable[..., None]
DetailChanges = dict[str, str]
"""What `rtscan.details.changed` takes. Empty if no flag was given."""

_READING = {
    "channel": (str, "The needle's channel: its name, or its number from 0."),
    "fs": (float, "The sampling rate, in Hz."),
    "unit": (str, "The unit of the file's values: V, mV, uV, or a.u. if it is unknown."),
    "gain": (float, "Stored steps per mV (or per --unit), in place of the file's."),
    "window_ms": (float, "How long a window lasts, in a recording without positions; 750 unless given."),
    "move_ms": (float, "How long a step takes: the time from one window's end to the next one's start."),
    "step_um": (float, "With --steps or on a fixed schedule, how far the needle is drawn out at each step."),
    "start_s": (float, "When the first window opens, from the first sample."),
    "steps": (str, "The channel of the motor's pulses, which give the windows: its name or number."),
    "contacts": (str, "A needle's several channels, each with its mm up the shaft, as in a=0,b=2.5,c=5."),
}


def _detail_option(*names: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="What was scanned")


_DETAILS: dict[str, Any] = {
    "subject": Annotated[str | None, _detail_option(text="A code, never a name.", metavar="CODE")],
    "muscle": Annotated[str | None, _detail_option(text="Such as biceps brachii.", metavar="NAME")],
    "side": Annotated[str | None, _detail_option(text="left or right.", metavar="SIDE")],
    "invert": Annotated[
        bool | None,
        _detail_option("--invert/--no-invert", text="The signal is stored with negative as up, or is not."),
    ],
    "threshold": Annotated[
        list[str] | None,
        _detail_option(text="One of the measures', as in turn_uv=25; may be repeated.", metavar="NAME=VALUE"),
    ],
    "detail": Annotated[
        list[str] | None,
        _detail_option(
            text="corridor, insertion_depth_mm, needle, highpass_hz, lowpass_hz, notch_hz, operator, "
            "recorded, or your own as free.NAME; may be repeated. No value clears it.",
            metavar="NAME=VALUE",
        ),
    ],
}


def with_reading(command: Command) -> Command:
    """Puts a flag for each field in the place of the command's parameter `reading: ReadOptions`."""
    flags = {
        name: Annotated[kind | None, typer.Option(help=text, rich_help_panel="What the file does not say")]
        for name, (kind, text) in _READING.items()
    }
    return with_flags(command, "reading", flags, ReadOptions)


def with_details(command: Command) -> Command:
    """Puts the flags of what was scanned in the place of the command's parameter `details: DetailChanges`.

    A flag that the command declares itself is left to it.
    """
    own = inspect.signature(command).parameters
    flags = {name: flag for name, flag in _DETAILS.items() if name not in own}
    return with_flags(command, "details", flags, _detail_changes)


def _detail_changes(
    invert: bool | None = None,
    threshold: list[str] | None = None,
    detail: list[str] | None = None,
    **plain: str | None,
) -> DetailChanges:
    """Checked here, before any work is done."""
    from rtscan.details import UNSTATED, looks_like_a_name, restated

    changes = assignments("--detail", detail)
    changes |= {f"thresholds.{name}": value for name, value in assignments("--threshold", threshold).items()}
    changes |= {name: value for name, value in plain.items() if value is not None}
    if invert is not None:
        changes["polarity"] = "inverted" if invert else "normal"
    if looks_like_a_name(restated(UNSTATED, changes).subject):
        typer.echo(
            "rtscan: The subject looks like a name, and goes into every export: give a code.", err=True
        )
    return changes


def with_flags(
    command: Command, parameter: str, flags: Mapping[str, Any], gather: Callable[..., object]
) -> Command:
    @functools.wraps(command)
    def wrapped(**arguments: Any) -> None:
        gathered = gather(**{name: arguments.pop(name) for name in flags})
        command(**arguments, **{parameter: gathered})

    parameters = [p for p in inspect.signature(command).parameters.values() if p.name != parameter]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag)
        for name, flag in flags.items()
    ]
    wrapped.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapped
