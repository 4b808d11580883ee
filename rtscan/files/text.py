"""The one place where bytes become text: UTF-8, UTF-16 or UTF-32, marked or not, or a Windows code page."""

import codecs
import locale
import sys
import unicodedata
from pathlib import Path
from typing import TextIO

from rtscan.errors import RtscanError

_PROBE_BYTES = 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def decode(data: bytes) -> str:
    """Every line of the text ends in a plain line feed."""
    text = data.decode(_encoding(data, whole=True), "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")


def read_text(path: Path, most_bytes: int, kind: str) -> str:
    """A small file's text. `kind` names it in the message, such as "a rig file"."""
    with path.open("rb") as stream:
        data = stream.read(most_bytes + 1)
    if len(data) > most_bytes:
        raise RtscanError(f"{path} is over {most_bytes / 1e6:g} MB, too large for {kind}: check the name.")
    return decode(data)


def open_text(path: Path) -> TextIO:
    """A large file, line by line."""
    with path.open("rb") as stream:
        probe = stream.read(_PROBE_BYTES)
    return path.open(encoding=_encoding(probe, whole=len(probe) < _PROBE_BYTES), errors="replace")


def folded(name: str) -> str:
    """A name without what people vary as they type it: letter case, accents and the kind of space."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    plain = "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))
    return " ".join(plain.replace("_", " ").split())


def printable(text: str) -> str:
    """On one line, and with nothing that a terminal would obey."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def _encoding(probe: bytes, whole: bool) -> str:
    for mark, encoding in _MARKS.items():
        if probe.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows as a zero in every other byte.
    even, odd = probe[0:512:2], probe[1:512:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 8:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(probe, final=whole)
    except UnicodeDecodeError:
        own = locale.getencoding() if sys.platform == "win32" else ""
        return own if own.startswith("cp") and own != "cp65001" else "cp1252"
    return "utf-8"
