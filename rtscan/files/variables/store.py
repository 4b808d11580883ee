"""Picks the reader of a file of named arrays by its first bytes, since MATLAB's versions share one ending."""

import importlib
from collections.abc import Callable
from pathlib import Path

from rtscan.files.guards import check_input, reading, warn_truncated
from rtscan.files.variables.found import Found, Variables

__all__ = ["Variables", "read_store", "read_variables"]

_HDF5 = b"\x89HDF"


def read_store(path: Path, wanted: Callable[[str], bool] = lambda _: True) -> Found:
    check_input(path)
    found = Found(path, wanted)
    with reading(path, f"a {path.suffix.lower()} file"):
        with path.open("rb") as stream:
            start = stream.read(516)
        if start.startswith((b"PK", b"\x93NUMPY")):
            reader = "npz"
        else:
            reader = "mat73" if _HDF5 in (start[:4], start[512:]) else "mat5"
        importlib.import_module(f"rtscan.files.variables.{reader}").read(found)
    return found


def read_variables(path: Path) -> Variables:
    """Every array of numbers or text, by its path. Cells and struct arrays add their index, from 1."""
    found = read_store(path)
    if found.truncated:
        warn_truncated(path)
    return found.variables
