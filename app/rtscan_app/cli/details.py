import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtscan.errors import RtscanError
from rtscan_app.cli._reading import DetailChanges, with_details

if TYPE_CHECKING:
    from rtscan.details import Details


@with_details
def command(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="Sessions, or folders of them. Recordings and exports can only be shown."
        ),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object, by file.")] = False,
    *,
    details: DetailChanges,
) -> None:
    """Show what was scanned, or correct it. The samples are never touched."""
    import msgspec

    from rtscan.details import UNSTATED
    from rtscan.files.session.details import correct_details
    from rtscan.files.text import printable
    from rtscan.summary import read_details
    from rtscan_app.visit.correcting import correcting_subject, whole_visits

    visits = whole_visits(files) if "subject" in details else []
    found = {path: read_details(path) for file in files for path in _sessions_or_file(file, visits)}
    if details:
        _check_correctable(found, details)
        with correcting_subject(visits, details):
            found = {path: correct_details(path, details) for path in found}
    if as_json:
        typer.echo(json.dumps({str(path): msgspec.to_builtins(own) for path, own in found.items()}, indent=2))
        return
    for path, own in found.items():
        name = printable(str(path))
        typer.echo(f"{name}: nothing is stated." if own == UNSTATED else name)
        echo_details(own)
    for folder in visits:
        typer.echo(f"The subject was corrected in the whole visit in {printable(str(folder))}.")


def echo_details(details: "Details") -> None:
    from rtscan.details import shown
    from rtscan.files.text import printable

    lines = [(printable(label), printable(text)) for label, text in shown(details)]
    width = max((len(label) for label, _ in lines), default=0)
    for label, text in lines:
        typer.echo(f"  {label:{width}}  {text}")


def _sessions_or_file(path: Path, visits: list[Path]) -> list[Path]:
    from rtscan.files.scans import SESSION

    if not path.is_dir():
        return [path]
    sessions = [
        f for f in sorted(path.iterdir()) if f.suffix.lower() == SESSION and not f.name.startswith(".")
    ]
    if not sessions and path.resolve() not in visits:
        raise RtscanError(f"{path} holds no session: name a visit's folder, or the files themselves.")
    return sessions


def _check_correctable(found: "dict[Path, Details]", changes: DetailChanges) -> None:
    """Before the first is changed, so that a mistake leaves all as they were."""
    from rtscan.details import restated
    from rtscan.files.scans import SESSION
    from rtscan.files.session.edits import may_write

    for path, details in found.items():
        if path.suffix.lower() != SESSION:
            raise RtscanError(
                f"{path} is no session, and only a session's details are corrected in place: "
                "give the same flags to `rtscan analyze` or `rtscan export`."
            )
        if not may_write(path):
            raise RtscanError(f"{path} is read-only, so nothing was corrected: let it be written.")
        restated(details, changes)
