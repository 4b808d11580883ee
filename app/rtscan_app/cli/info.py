import json
from pathlib import Path
from typing import Annotated, Any

import typer

from rtscan.files.options import ReadOptions
from rtscan_app.cli._reading import DetailChanges, with_details, with_reading
from rtscan_app.cli._table import echo_table
from rtscan_app.cli.details import echo_details
from rtscan_app.plurals import counted

_MOST_NOTES = 10


@with_details
@with_reading
def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording, session, result or annotation.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object, with every note.")] = False,
    *,
    reading: ReadOptions,
    details: DetailChanges,
) -> None:
    """Say what a file holds, and how `analyze` would read it."""
    from rtscan.summary import summarise

    summary = summarise(file, reading, details)
    if as_json:
        typer.echo(json.dumps(summary, indent=2))
    else:
        _show(summary)


def _show(summary: dict[str, Any]) -> None:
    import msgspec

    from rtscan.details import Details
    from rtscan.files.contents import SIMULATED_NOTE
    from rtscan.files.text import printable

    typer.echo(f"{printable(summary['file'])}: {summary['format']}")
    if summary.get("simulated"):
        typer.echo(f"{SIMULATED_NOTE}.")
    echo_details(msgspec.convert(summary.get("details", {}), Details))
    if channels := summary.get("channels"):
        rows = [
            (
                number,
                "/".join(filter(None, (channel["stream"], channel["name"]))) or None,
                channel["unit"],
                *(_figure(channel[key]) for key in ("fs", "samples", "duration_s", "offset_s")),
                "needle" if number == summary["needle"] else "",
            )
            for number, channel in enumerate(channels)
        ]
        echo_table(("channel", "name", "unit", "rate (Hz)", "samples", "lasts (s)", "from (s)", ""), rows, 3)
        for line in (*_sources(channels, "fs_source", "rate"), *_sources(channels, "unit_source", "unit")):
            typer.echo(printable(line))
    if notes := summary.get("notes"):
        cut_short = ", the first of them" if len(notes) > _MOST_NOTES else ""
        typer.echo(f"{counted(len(notes), 'note')}{cut_short}:")
        for note in notes[:_MOST_NOTES]:
            typer.echo(f"{note['time_s']:10.3f} s  {printable(note['text'])[:90]}")
    if scan := summary.get("scan"):
        typer.echo(_scan_line(scan))
    if result := summary.get("result"):
        scale = f", amplitudes in {result['amplitude_unit']}" if "amplitude_unit" in result else ""
        typer.echo(f"{counted(result['units'], 'unit')} with {counted(result['firings'], 'firing')}{scale}.")
        if review := result.get("review"):
            verdicts = f"{len(review['accepted'])} accepted, {len(review['rejected'])} rejected and left out"
            typer.echo(f"Reviewed, with {counted(len(review['edits']), 'edit')}: {verdicts}.")
        if "warning" in result:
            typer.echo(result["warning"])
    if summary.get("problem"):
        typer.echo(f"Cannot be analysed as it is. {summary['problem']}")


def _sources(channels: list[dict[str, Any]], key: str, what: str) -> list[str]:
    numbers: dict[str, list[str]] = {}
    for number, channel in enumerate(channels):
        if key in channel:
            numbers.setdefault(channel[key], []).append(str(number))
    return [
        f"The {what} of {'each channel' if len(own) == len(channels) else 'channel ' + ', '.join(own)} "
        f"comes from {source}."
        for source, own in numbers.items()
    ]


def _scan_line(scan: dict[str, Any]) -> str:
    if not scan["windows"]:
        return "No windows."
    first, last = scan["first_depth_mm"], scan["last_depth_mm"]
    where = f"from {first:g} to {last:g} mm deep" if scan["moves"] else "with the needle still"
    lost = f", {counted(scan['lost_samples'], 'sample')} lost" if scan["lost_samples"] else ""
    return f"{counted(scan['windows'], 'window')} of {scan['window_ms']:.4g} ms, {where}{lost}."


def _figure(value: float | None) -> str:
    return "?" if value is None else f"{round(value, 4):.12g}"
