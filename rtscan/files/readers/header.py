"""The details of a recording among the fields of its header. A person's name or birth date is never kept.

Prose is never copied, and a subject must look like a code, such as `C01`.
"""

import contextlib
import datetime
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from rtscan.details import UNSTATED, Details, changed
from rtscan.errors import RtscanError
from rtscan.files import needle
from rtscan.files.contents import Channel
from rtscan.files.options import ReadOptions
from rtscan.files.text import folded, printable

Field = tuple[str, str]

_MOST_FIELDS = 60
_PERSONAL = re.compile(
    r"name|nombre|apellido|\bnome?\b|prenom|naam|birth|born|\bd\W?o\W?b\b|b\W?day|naci|nasci|naiss|gebo|gebu"
    r"|\b(patient|paciente|paziente|subject|sujeto|sujet|participant|proband|person|pat|pt|initials)\b"
    r"|address|phone|mail|\b(ssn|mrn|id|file|path)\b|comment|note|remark|descri|title"
)
_CODE = re.compile(r"(subject|participant|sujeto)( ?(id|code|no\.?|number))?")
_TECHNICAL = re.compile(
    r"\b(age|sex|gender|diagnos[ie]s|protocol|level|electrode|transducer|gain|amplifier|range|filter|prefilter"
    r"|model|device|equipment|application|software|firmware|test|task|coupling|attenuation|date|muscle|side)\b"
)
_DATE_KEY = re.compile(
    r"((start|recording|record|acquisition|test|visit) ?)?(date|date ?/? ?time)|record(ed|ing)( on| at)?"
    r"|fecha|datum"
)
_FILTERS = {
    "highpass_hz": re.compile(r"high\W?pass( filter)?|hpf?|low cut(off)?"),
    "lowpass_hz": re.compile(r"low\W?pass( filter)?|lpf?|high cut(off)?"),
    "notch_hz": re.compile(r"notch( filter)?"),
}
_HERTZ = re.compile(r"(\d+(?:[.,]\d*)?|\.\d+) ?(k?)hz")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(.*)")
_YEAR_LAST = re.compile(r"(?:(\d\d?)([-/.]))?(\d\d?)[-/.](\d{4})(.*)")
_TIME_OF_DAY = re.compile(r"[t ,]+(\d\d?):(\d\d)(?::(\d\d))?(?:[.,]\d+)? ?([ap]m)?(z|[-+]\d\d:?\d\d)?")


def _is_personal(key: str) -> bool:
    """Whether a field of this name could hold a name or a birth date."""
    return bool(_PERSONAL.search(folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", key))))


def is_field_name(key: str) -> bool:
    """Whether it is a usual key of a header, and so no name of a channel."""
    return _is_personal(key) or bool(_TECHNICAL.fullmatch(folded(key)))


def details_of(fields: Iterable[Field], *, every_field: bool = False) -> Details:
    """Of fields that are no detail of their own, `free` takes the technical ones, or else `every_field`."""
    details = UNSTATED
    for written, stated in fields:
        key, value = folded(printable(written)).strip(" :=")[:100], printable(stated)[:2000]
        if not key or not value:
            continue
        if _CODE.fullmatch(key) and re.fullmatch(r"[^\W\d_]{0,4}[-_]?\d{1,5}[a-zA-Z]?", value):
            changes = {"subject": value}
        elif _is_personal(written):
            continue
        else:
            changes = _understood(key, value)
            vague = len(changes.get("recorded", "")) == len("2001")
            wanted = every_field or _TECHNICAL.search(key)
            if (vague or (wanted and not changes)) and len(details.free) < _MOST_FIELDS:
                changes[f"free.header.{key}"] = value
        # The first statement stands, and one out of range is none.
        fresh = {name: text for name, text in changes.items() if getattr(details, name, None) in (None, "")}
        with contextlib.suppress(RtscanError):
            details = changed(details, fresh)
    return details


def of_needle(
    path: Path, channels: Sequence[Channel], options: ReadOptions, fields: Sequence[Sequence[Field]]
) -> list[Field]:
    """Of each channel's fields, those that hold for whichever is the needle's."""
    if not channels:
        return []
    first, *others = needle.fitting(path, channels, options)
    return [field for field in fields[first] if all(field in fields[k] for k in others)]


def _understood(key: str, value: str) -> dict[str, str]:
    plain = folded(value)
    if _DATE_KEY.fullmatch(key) and (date := _iso_date(plain)):
        return {"recorded": date}
    if key in ("muscle", "musculo", "muskel"):
        return {"muscle": value[:200]}
    if key == "side" and (side := {"l": "left", "r": "right"}.get(plain, plain)) in ("left", "right"):
        return {"side": side}
    if key in ("electrode", "needle") and (
        kind := re.fullmatch(r"(concentric|monopolar)( needle)?( electrode)?", plain)
    ):
        return {"needle": kind[1]} if kind[2] or key == "needle" else {}
    name, _, unit = key.rstrip(")]").replace("[", "(").partition("(")
    for detail, pattern in _FILTERS.items():
        if pattern.fullmatch(name.strip()):
            if plain in ("off", "none", "dc"):
                return {detail: "0"}
            if match := _HERTZ.fullmatch(plain if plain.endswith("hz") else plain + unit):
                return {detail: f"{float(match[1].replace(',', '.')) * (1000 if match[2] else 1):.12g}"}
    return {}


def _iso_date(text: str) -> str:
    """As much of it as is certain: of 01/02/2024, only the year."""
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day, rest = int(match[1]), int(match[2]), int(match[3]), match[4]
    elif match := _YEAR_LAST.fullmatch(text):
        year, month, day, rest = int(match[4]), int(match[3]), int(match[1] or 0), match[5]
        if not match[1]:
            return f"{year}-{month:02}" if 1 <= month <= 12 else ""
        if month > 12:
            month, day = day, month
        elif day <= 12 and day != month and match[2] != ".":
            return str(year)
    else:
        return ""
    try:
        date = datetime.date(year, month, day)
        if year <= 1970:  # where the clocks of LabVIEW and Unix start
            return ""
        if not (time := _TIME_OF_DAY.fullmatch(rest)):
            return date.isoformat()
        hour = int(time[1])
        if time[4]:  # 12 am is midnight, and 12 pm noon
            hour = hour % 12 + (12 if time[4] == "pm" else 0)
        return f"{date}T{datetime.time(hour, int(time[2]), int(time[3] or 0))}{(time[5] or '').upper()}"
    except ValueError:
        return ""
