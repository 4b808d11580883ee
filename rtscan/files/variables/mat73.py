"""MATLAB's `-v7.3` files, which are HDF5.

An array is lost if the file is cut before its index.
"""

import contextlib
import io
import math
from typing import Any

import h5py
import numpy as np

from rtscan.files.guards import MOST_BYTES
from rtscan.files.variables.found import Found

_Datasets = dict[tuple[str, ...], Any]


class _CutFile(io.FileIO):
    """HDF5 refuses a file that is shorter than it says. This one seems endless, and fails past its end."""

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        return super().seek(2 * MOST_BYTES) if whence == io.SEEK_END else super().seek(offset, whence)

    def readinto(self, buffer: Any, /) -> int:
        if super().readinto(buffer) != len(buffer):
            raise OSError("the file ends here")
        return len(buffer)


def read(found: Found) -> None:
    found.format = "MATLAB 7.3"
    try:
        with found.path.open("rb") as stream:
            _read(found, stream)
    except OSError as error:
        if "truncated" not in str(error):
            raise
        found.truncated = True
        with _CutFile(found.path) as cut:
            _read(found, cut)


def _read(found: Found, stream: io.IOBase) -> None:
    with h5py.File(stream, "r") as file:
        datasets: _Datasets = {}
        for name, node in _members(found, file):
            if not name.startswith("#") and found.wanted(name):
                _walk(found, (name,), node, datasets, 0)
        for key, dataset in datasets.items():
            with _unless_cut(found):
                found.variables[key] = _values(dataset, found.truncated)


def _unless_cut(found: Found) -> contextlib.suppress:
    """In a file that was cut short, h5py fails in these ways on whatever lay past the cut."""
    expected = (OSError, KeyError, RuntimeError) if found.truncated else ()
    return contextlib.suppress(*expected)


def _members(found: Found, group: Any) -> list[tuple[str, Any]]:
    """Links are not followed: they may lead into other files."""
    members = []
    for name in group:
        with _unless_cut(found):
            if isinstance(group.get(name, getlink=True), h5py.HardLink):
                members.append((name, group[name]))
    return members


def _class(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


def _walk(found: Found, key: tuple[str, ...], node: Any, datasets: _Datasets, depth: int) -> None:
    found.expect(getattr(node, "nbytes", 0), depth)
    with _unless_cut(found):
        if {"MATLAB_sparse", "MATLAB_object_decode", "MATLAB_empty"} & set(node.attrs):
            return
        if isinstance(node, h5py.Group):
            for name, member in _members(found, node):
                _walk(found, (*key, name), member, datasets, depth + 1)
        elif not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
            return
        elif h5py.check_ref_dtype(node.dtype):
            for number, reference in enumerate(np.ravel(node[()]), 1):
                if not reference:
                    continue
                # A struct array keeps each field as a list of references, with no class of its own.
                place = (*key, str(number)) if _class(node) else (*key[:-1], str(number), key[-1])
                _walk(found, key if node.size == 1 else place, node.file[reference], datasets, depth + 1)
        elif node.shape is not None:
            found.check_shape(node.shape)
            datasets[key] = node


def _values(dataset: Any, truncated: bool) -> Any:
    if h5py.check_string_dtype(dataset.dtype):
        return np.array(dataset.asstr(errors="replace")[()], str)
    stored = _remains(dataset) if truncated and dataset.ndim else dataset[()]
    values = np.asarray(stored).T  # MATLAB stores columns first
    if values.dtype == np.uint16 and _class(dataset) == "char":
        # The letters run along MATLAB's second dimension, however many there are.
        letters = np.moveaxis(np.atleast_2d(values), 1, -1)
        rows = letters.reshape(math.prod(letters.shape[:-1]), letters.shape[-1]).astype("<u2")
        return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows], str)
    return values


def _remains(dataset: Any) -> Any:
    """As much of the array's longest side as can be read, found by bisection."""
    before = (slice(None),) * int(np.argmax(dataset.shape))
    readable, too_long = 0, max(dataset.shape) + 1
    while too_long - readable > 1:
        middle = (readable + too_long) // 2
        try:
            dataset[*before, readable:middle]
            readable = middle
        except OSError:
            too_long = middle
    if not readable:
        raise OSError("nothing is left")
    return dataset[*before, :readable]
