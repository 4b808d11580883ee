from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtscan.errors import RtscanError
from rtscan.files.options import ReadOptions
from rtscan_app.assignments import assignments
from rtscan_app.cli._analysis import Changes, Method, prepared
from rtscan_app.cli._measures import AsJson, warn
from rtscan_app.cli._progress import progress
from rtscan_app.cli._reading import DetailChanges, with_details, with_reading
from rtscan_app.cli._table import echo_table

if TYPE_CHECKING:
    from rtscan_app.validate.judging import Judged


@with_details
@with_reading
def command(
    source: Annotated[
        Path, typer.Argument(metavar="INPUT", help="A scan with a second needle's channel, or a folder.")
    ],
    trigger: Annotated[str, typer.Option(metavar="CHANNEL", help="The still needle's: name or index.")],
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "-o", help="The page, with the JSON beside it; NAME.validation.html by default."
        ),
    ] = None,
    method: Method = None,
    changes: Changes = None,
    positive_up: Annotated[bool, typer.Option("--positive-up", help="Draw positive values upwards.")] = False,
    as_json: AsJson = False,
    *,
    reading: ReadOptions,
    details: DetailChanges,
) -> None:
    """Check the single needle's units against a still trigger needle in the same recording."""
    from rtscan.by_site import one_contact
    from rtscan.files.text import printable
    from rtscan.settings import AnalysisSettings, changed
    from rtscan_app.fingerprint import Fingerprint
    from rtscan_app.validate import wording
    from rtscan_app.validate.judging import judge
    from rtscan_app.validate.outputs import Outputs, as_json_text
    from rtscan_app.validate.summary import as_data

    changed(AnalysisSettings(), assignments("--set", changes) | ({"method": method} if method else {}))
    paths, outputs = _recordings(source), Outputs(source, out)
    judged, failed = [], {}
    signals: dict[str, Fingerprint] = {}
    for name, path in paths.items():
        try:
            recording, scan, settings = prepared(path, method, changes, reading, details)
            signal = Fingerprint.of(window.samples for window in one_contact(scan, "Validation").windows())
            if twin := next((other for other in signals if signals[other].matches(signal)), None):
                raise RtscanError(f"It holds the same signal as {twin}.")
            with progress(f"Analysing {name}", 2 * len(scan.starts)) as advance:
                judged.append(judge(name, recording, scan, settings, trigger, not positive_up, advance))
        except RtscanError as error:
            if not source.is_dir():
                raise
            failed[name] = printable(str(error).replace(str(path), name))
            warn(f"{name} is left out. {failed[name]}")
        else:
            signals[name] = signal
            for warning in judged[-1].warnings:
                warn(f"{name}: {warning}")
    if not judged:
        raise RtscanError(f"No recording in {source} could be validated: the reasons are above.")
    _warn_of_namesakes(list(signals))
    data = as_data(judged, failed)
    outputs.write(source.resolve().name, judged, data)
    if as_json:
        typer.echo(as_json_text(data))
        return
    _show(judged, source.is_dir())
    summary = data["summary"]
    typer.echo(
        f"{wording.headline(summary)} Missed by the single needle: {summary['missed']}. "
        f"Not checked: {summary['unchecked']}.\nWrote {outputs.page} and {outputs.data}."
    )


def _recordings(source: Path) -> dict[str, Path]:
    from rtscan.files.guards import check_input
    from rtscan.files.text import printable
    from rtscan_app.study.inventory import recordings

    if not source.is_dir():
        check_input(source)
        return {printable(source.name): source}
    if not (found := recordings(source)):
        raise RtscanError(f"{source} holds no recording: `rtscan analyze --help` names the kinds of file.")
    return {printable(name): paths[0] for name, paths in found.items()}


def _warn_of_namesakes(names: list[str]) -> None:
    """A format that rounds the samples makes a copy that its signal does not give away."""
    originals: dict[str, str] = {}
    for name in names:
        if (first := originals.setdefault(name.rpartition(".")[0].removesuffix(".scan"), name)) != name:
            warn(f"{first} and {name} may be one recording, counted twice: if so, drop one.")


def _show(judged: "list[Judged]", by_recording: bool) -> None:
    from rtscan_app.validate import wording
    from rtscan_app.validate.summary import summarise

    if by_recording:
        counts = ("judged", "right", "impure", "incomplete", "missed", "unchecked")
        summaries = {each.name: summarise([each]) for each in judged}
        echo_table(("recording", *counts), ((name, *map(row.get, counts)) for name, row in summaries.items()))
    elif pairs := judged[0].validation.pairs:
        header = ("unit", "verdict", *map(str.lower, wording.HEADINGS))
        echo_table(header, ((pair.unit, wording.verdict(pair), *wording.cells(pair)) for pair in pairs), 2)
