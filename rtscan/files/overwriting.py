"""How rtscan knows its own outputs, which are the only files that it replaces.

A file is kept unless its content shows it to be such an output, so no kind of signal can be overlooked.
"""

import contextlib
import re
from collections.abc import Collection
from pathlib import Path

from rtscan.errors import RtscanError
from rtscan.files.containers import ENDINGS
from rtscan.files.variables import read_store

OWN_MARK = "Made by rtscan"
REPORT_MARK = f"{OWN_MARK} report"
OWN_EAF_MARK = "<!-- Firings found by rtscan. -->"
_OWN_CSV_STARTS = ("recording,unit,confidence,", "recording,unit,position,", "recording,time_s,position,")
RESULT_CORE = ("fs", "depth_mm", "mups", "firings")
_HEAD_BYTES = 4096
_LARGEST_PDF_BYTES = 2**28


def holds_only(path: Path, required: Collection[str], allowed: Collection[str]) -> bool:
    """Whether a `.npz` or `.mat` file has these arrays and no other, for any other could be a signal."""
    found = read_store(path, lambda _: False)
    return not found.truncated and {*required} <= {name.lower() for name in found.names} <= {*allowed}


def is_result(path: Path) -> bool:
    ending = path.suffix.lower()
    with contextlib.suppress(RtscanError, OSError):
        if ending in ENDINGS:
            names = {name.lower() for name in read_store(path, lambda _: False).names}
            return names >= {*RESULT_CORE} and "emg" not in names
        start = _head(path).decode("utf-8-sig", "replace")
        return (ending == ".eaf" and OWN_EAF_MARK in start[:400]) or (
            ending == ".csv" and start.startswith(_OWN_CSV_STARTS)
        )
    return False


def is_report(path: Path) -> bool:
    return f'<meta name="generator" content="{REPORT_MARK}"'.encode() in _head(path)


def is_figure(path: Path) -> bool:
    return is_figure_by(path, OWN_MARK)


def is_figure_by(path: Path, maker: str) -> bool:
    """Whether it is a figure as Matplotlib wrote it, whose own metadata names `maker`.

    The name alone proves nothing: a paper or a drawing that includes the figure carries it along.
    """
    head, name = _head(path), re.escape(maker.encode())
    if head.startswith(b"\x89PNG"):
        return bool(re.search(rb"tEXt(Creator|Software)\0" + name, head))
    if re.match(rb"<\?xml[^>]*>\s*<!DOCTYPE svg", head):
        return bool(re.search(rb"<dc:creator>\s*<cc:Agent>\s*<dc:title>" + name, head))
    if head.startswith(b"%PDF") and path.stat().st_size < _LARGEST_PDF_BYTES:
        return bool(re.search(rb"/Creator\s\(" + name, _pdf_metadata(path.read_bytes())))
    return False


def _pdf_metadata(pdf: bytes) -> bytes:
    """Nothing if the document was added to, as by a reader's comments, which gives it a second end."""
    reference = re.search(rb"/Info (\d+) 0 R", pdf.rpartition(b"\ntrailer\n")[2][:_HEAD_BYTES])
    if not reference or pdf.count(b"%%EOF") != 1:
        return b""
    return pdf.partition(b"\n" + reference[1] + b" 0 obj\n")[2].partition(b"endobj")[0]


def _head(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(_HEAD_BYTES)
