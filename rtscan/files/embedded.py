"""How what was scanned goes into an export, and is found there again.

It is JSON in ASCII, which every format can hold and which gives back any text exactly.
"""

import json
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Literal

import msgspec

from rtscan.details import UNSTATED, Details, changed, flat
from rtscan.errors import RtscanError
from rtscan.files.contents import Contents
from rtscan.files.guards import warn
from rtscan.files.text import folded, open_text
from rtscan.files.variables import read_store

DETAILS = "details"
"""The array of `.npz` and `.mat` files."""
HEADER = "header."
"""Opens the name of a free field that was imported from a header."""
RECORD_CODE = "header.patient code"
"""An imported record's own. It may be a hospital's number, so it is converted but never published."""
_MARK = "rtscan detail: "
_LINE = re.compile(rf"(?:# ?|<!-- )?{_MARK}(\{{.*\}})(?: -->)?")
_MOST_HEAD_LETTERS = 10**6
_SEXES: dict[str, Literal["F", "M"]] = {"f": "F", "female": "F", "m": "M", "male": "M"}
# A list of what may go, since a name or a birth date can stand in a header under any label, or none.
_HARMLESS = re.compile(
    r"age|sex|gender|diagnosis|duration|muscle|side|protocol|level|electrode|transducer|equipment|gain"
    r"|amplifier|model|device|range|coupling|date"
    r"|(pre|(high|low).?pass )?filter(ing)?"
)


def published(details: Details) -> Details:
    """Without the imported header fields that could say who the subject is."""
    kept = {name: text for name, text in details.free.items() if _is_harmless(name)}
    return msgspec.structs.replace(details, free=kept)


def exported(details: Details) -> Details:
    """Those that may be published, and the code by which a lab knows a record that it converts."""
    kept = {name: text for name, text in details.free.items() if _is_harmless(name) or name == RECORD_CODE}
    return msgspec.structs.replace(details, free=kept)


def _is_harmless(name: str) -> bool:
    return not name.startswith(HEADER) or bool(_HARMLESS.fullmatch(folded(name.removeprefix(HEADER))))


def free_field(details: Details, *names: str) -> str:
    """The first of these that is stated, however it is spelt. The lab's own go before a header's."""
    texts = {folded(name): text for name, text in details.free.items()}
    return next(
        (texts[key] for start in ("", HEADER) for name in names if (key := start + name) in texts), ""
    )


def sex_of(details: Details) -> Literal["F", "M"] | None:
    return _SEXES.get(folded(free_field(details, "sex", "gender")))


def details_array(details: Details) -> dict[str, str]:
    """No array if nothing is stated."""
    stated = msgspec.to_builtins(exported(details))
    return {DETAILS: json.dumps(stated)} if stated else {}


def details_of_arrays(path: Path) -> Details | None:
    """None if there is no such array, or if it is something else of the same name."""
    try:
        stored = read_store(path, lambda name: name == DETAILS).variables.get((DETAILS,))
        if stored is None or stored.dtype.kind != "U" or stored.size != 1:
            return None
        details = msgspec.json.decode(str(stored.item()).encode(errors="replace"), type=Details)
    except (RtscanError, msgspec.DecodeError):
        return None
    return None if details == UNSTATED else details


def detail_lines(details: Details) -> list[str]:
    """One for each, as an annotation or a comment. None holds `--`, which would end a comment of XML."""
    stated = flat(exported(details)).items()
    return [_MARK + json.dumps({name: value}).replace("--", r"-\u002d") for name, value in stated]


def details_of_comments(path: Path) -> Details | None:
    """From a WFDB header or an EMGLAB annotation."""
    with open_text(path) as stream:
        return _details_of_lines(path, stream.read(_MOST_HEAD_LETTERS).split("\n"))


def with_annotated_details(path: Path, contents: Contents) -> Contents:
    """Details that rtscan wrote take the place of the header's, which were rounded from them."""
    details = _details_of_lines(path, (note.text for note in contents.notes))
    notes = [note for note in contents.notes if not _LINE.fullmatch(note.text)]
    return replace(contents, notes=notes, details=details or contents.details)


def understood(path: Path, stated: Iterable[tuple[str, object]]) -> Details:
    """A detail that is damaged, or that a later release added, does not keep the signal from being read."""
    details = UNSTATED
    for name, value in stated:
        try:
            details = changed(details, {name: value})
        except RtscanError as error:
            warn("A detail of %s is passed over. %s", path, error)
    return details


def _details_of_lines(path: Path, lines: Iterable[str]) -> Details | None:
    stated: dict[str, object] = {}
    for match in filter(None, (_LINE.fullmatch(line.strip()) for line in lines)):
        try:
            stated |= json.loads(match[1])
        except (ValueError, RecursionError):
            warn("A detail of %s is damaged, and is passed over: %r.", path, match[1][:60])
    return understood(path, stated.items()) if stated else None
