"""Which files an output may replace: only what rtscan can make again."""

import contextlib
from pathlib import Path

from rtscan.errors import RtscanError
from rtscan.files.containers import ENDINGS

OWN_EAF_MARK = "<!-- Firings found by rtscan. -->"
_OWN_CSV_STARTS = ("recording,unit,confidence,", "recording,unit,position,", "recording,time_s,position,")
_RESULT = {"fs", "depth_mm", "mups", "firings"}


def refuse_precious(path: Path) -> None:
    """An earlier result may be replaced. A recording, an annotation or anybody's table may not."""
    if path.exists() and path.stat().st_size and not is_result(path):
        raise RtscanError(f"{path} exists and is no result, so it is never overwritten: choose another name.")


def is_result(path: Path) -> bool:
    from rtscan.files.variables import read_store

    ending = path.suffix.lower()
    with contextlib.suppress(RtscanError, OSError):
        if ending in ENDINGS:
            names = {name.lower() for name in read_store(path, lambda _: False).names}
            return names >= _RESULT and "emg" not in names
        with path.open("rb") as stream:
            start = stream.read(400).decode("utf-8-sig", "replace")
        return (ending == ".eaf" and OWN_EAF_MARK in start) or (
            ending == ".csv" and start.startswith(_OWN_CSV_STARTS)
        )
    return False
