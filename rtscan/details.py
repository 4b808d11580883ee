"""What was scanned, with what, and how it is to be measured. It never changes a sample or a unit."""

import datetime
import difflib
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

import msgspec
from msgspec import Meta

from rtscan.errors import RtscanError
from rtscan.thresholds import Thresholds, changed_thresholds

Side = Literal["left", "right"]
NeedleType = Literal["concentric", "monopolar"]
Polarity = Literal["normal", "inverted"]
_Text = Annotated[str, Meta(max_length=200)]
_Hertz = Annotated[float, Meta(ge=0, le=1e6)]


class Details(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What was scanned, and with what. Empty text and None mean that it was not stated.

    Attributes:
        subject: A code, never a name.
        muscle: Its name, by which studies pool.
        side: `left` or `right`.
        corridor: Counts from 1 within a muscle.
        insertion_depth_mm: How far below the skin the needle's tip was at the first position, in mm.
        needle: `concentric` or `monopolar`. The second has no cannula potential to leave out.
        highpass_hz: The amplifier's high-pass filter, in Hz; 0 if it has none.
        lowpass_hz: Its low-pass filter, in Hz; 0 if it has none.
        notch_hz: Its notch filter, in Hz; 0 if it has none.
        polarity: `inverted` if the samples have the opposite sign to the needle's potential.
        operator: Who scanned.
        recorded: When the signal was recorded, in ISO 8601: a year, a month, a day, or a day and time.
        thresholds: Those of the measures that differ from the usual, by name.
        free: The lab's own fields, and under `header.NAME` the header fields of an imported record.
    """

    subject: _Text = ""
    muscle: _Text = ""
    side: Side | None = None
    corridor: Annotated[int, Meta(ge=1, le=9999)] | None = None
    insertion_depth_mm: Annotated[float, Meta(gt=0, le=1000)] | None = None
    needle: NeedleType | None = None
    highpass_hz: _Hertz | None = None
    lowpass_hz: _Hertz | None = None
    notch_hz: _Hertz | None = None
    polarity: Polarity | None = None
    operator: _Text = ""
    recorded: _Text = ""
    thresholds: dict[str, float] = {}
    free: dict[_Text, Annotated[str, Meta(max_length=2000)]] = {}


UNSTATED = Details()
_LABELS = {
    "insertion_depth_mm": ("Insertion depth", " mm"),
    "highpass_hz": ("High-pass filter", " Hz"),
    "lowpass_hz": ("Low-pass filter", " Hz"),
    "notch_hz": ("Notch filter", " Hz"),
}
_COARSE_DATE = re.compile(r"([0-9]{4})(?:-([0-9]{2}))?")
_NUMBERS = ("corridor", *_LABELS, "thresholds")
_DECIMAL = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


def changed(details: Details, changes: Mapping[str, Any]) -> Details:
    """The details with some replaced, all of those checked. Values may be text; empty text clears one.

    `free.NAME` and `thresholds.NAME` set one entry and leave the others.
    """
    fields = {field.name: field for field in msgspec.structs.fields(details)}
    values = msgspec.structs.asdict(details)
    for key, given in changes.items():
        name, _, entry = key.partition(".")
        if name not in fields or (entry and not isinstance(values[name], dict)):
            nearest = difflib.get_close_matches(name, fields, n=1, cutoff=0)[0]
            raise RtscanError(
                f"There is no detail {key!r}; the nearest is {nearest!r}. Write your own as free.NAME."
            )
        value, entry = _plain(given), _plain(entry)
        cleared = value is None or value == ""
        if name in _NUMBERS and isinstance(value, str) and _DECIMAL.fullmatch(value):
            value = _number(key, value)
        if entry:
            others = {other: kept for other, kept in values[name].items() if other != entry}
            value = others if cleared else {**values[name], entry: value}
        elif cleared:
            value = getattr(UNSTATED, name)
        elif isinstance(value, str) and name in ("side", "needle", "polarity"):
            value = value.lower()
        elif name == "recorded":
            value = _iso(str(value))
        values[name] = _checked(key, given, value, fields[name].type)
    if values["thresholds"] != details.thresholds:
        thresholds_of(Details(**values))
    return Details(**values)


def restated(details: Details, changes: Mapping[str, Any]) -> Details:
    """As `changed`, for what a person states. A file's own filters are taken as they come, even swapped."""
    after = changed(details, changes)
    high, low = after.highpass_hz, after.lowpass_hz
    if high and low and high >= low and (high, low) != (details.highpass_hz, details.lowpass_hz):
        raise RtscanError(
            f"A high-pass filter of {high:g} Hz and a low-pass filter of {low:g} Hz would let nothing "
            "through: give the high-pass the lower frequency."
        )
    return after


def differences(before: Details, after: Details) -> dict[str, str]:
    """The changes that make the one into the other."""
    old, new = flat(before), flat(after)
    return {name: str(new.get(name, "")) for name in old | new if old.get(name) != new.get(name)}


def flat(details: Details) -> dict[str, str | int | float]:
    """Those that are stated, under the names that `changed` takes."""
    values: dict[str, str | int | float] = {}
    for name, value in msgspec.structs.asdict(details).items():
        if isinstance(value, dict):
            values |= {f"{name}.{entry}": kept for entry, kept in value.items()}
        elif value not in (None, ""):
            values[name] = value
    return values


def shown(details: Details) -> list[tuple[str, str]]:
    """A label and a text for each that is stated, for people to read."""
    pairs = []
    for key, value in flat(details).items():
        name, _, entry = key.partition(".")
        label, unit = _LABELS.get(name, (name.capitalize(), ""))
        if entry:
            label = f"Threshold {entry}" if name == "thresholds" else entry.replace("header.", "Header: ", 1)
        text = value if isinstance(value, str) else f"{value:g}{unit}"
        pairs.append((label, "none" if unit == " Hz" and not value else text))
    return pairs


def recorded_at(details: Details) -> datetime.datetime | None:
    """The earliest moment that `recorded` allows, for formats that cannot leave a day or a time out."""
    try:
        if coarse := _COARSE_DATE.fullmatch(details.recorded):
            return datetime.datetime(int(coarse[1]), int(coarse[2] or 1), 1)
        return datetime.datetime.fromisoformat(details.recorded)
    except ValueError:
        return None


def looks_like_a_name(subject: str) -> bool:
    """Several words of letters, and no digit."""
    return len(re.findall(r"[^\W\d_]{2,}", subject)) > 1 and " " in subject and not re.search(r"\d", subject)


def encode(details: Details) -> str:
    return msgspec.json.encode(details).decode()


def decode(text: str) -> Details:
    """Fields that a later release added are passed over."""
    try:
        return msgspec.json.decode(text, type=Details)
    except msgspec.DecodeError as error:
        raise RtscanError(f"The details of what was scanned are damaged ({error}).") from None


def _checked(key: str, given: object, value: object, kind: Any) -> Any:
    try:
        checked = msgspec.convert(value, kind, strict=False)
    except msgspec.ValidationError as error:
        choices = [word for option in get_args(kind) for word in get_args(option) if isinstance(word, str)]
        remedy = f"choose from {', '.join(choices)}" if choices else _expected(str(error))
        raise RtscanError(f"The detail {key} cannot be {given!r}: {remedy}.") from None
    return checked


def _number(key: str, text: str) -> float:
    if _THOUSANDS.fullmatch(text):
        whole, decimal = text.replace(",", ""), text.replace(",", ".")
        raise RtscanError(f"The detail {key} cannot be {text!r}: write {whole} or {decimal}, as you mean it.")
    return float(text.replace(",", "."))


def _expected(complaint: str) -> str:
    """msgspec's complaint, such as "Expected `float` > 0.0", in an operator's words."""
    match = re.match(r"Expected `(int|float|str)[^`]*`(?: (?:of length )?([<>]=?) ([\d.]+))?", complaint)
    if not match:
        return complaint.replace("`", "").lower()
    kind, relation, limit = match.groups()
    if not relation:
        return "give " + {"int": "a whole number", "float": "a number, such as 12.5", "str": "text"}[kind]
    bound = {"<": "under", "<=": "at most", ">": "over", ">=": "at least"}[relation]
    unit = " characters" if kind == "str" else ""
    return f"give {bound} {float(limit):,.10g}{unit}"


def _plain(value: Any) -> Any:
    """A terminal can hand over lone surrogates, which no file holds, and msgspec knows no numpy scalars."""
    if isinstance(value, str):
        return value.encode(errors="replace").decode().strip()
    return value.item() if hasattr(value, "item") else value


def _iso(text: str) -> str:
    moment = recorded_at(Details(recorded=text))
    if moment is None:
        raise RtscanError(
            f"The detail recorded cannot be {text!r}: write it as 2001-08, 2001-08-23 or 2001-08-23T14:30."
        )
    if _COARSE_DATE.fullmatch(text):
        return text
    return moment.isoformat() if len(text) > len("2001-08-23") else moment.date().isoformat()


def thresholds_of(details: Details) -> Thresholds:
    """The thresholds in force: the usual ones, but for those that the details change.

    Args:
        details: What was scanned, and how it is to be measured.
    """
    return changed_thresholds(details.thresholds)
