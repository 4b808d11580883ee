"""MATLAB's `-v7.3` files, which are HDF5."""

from typing import Any

import h5py
import numpy as np

from rtscan.errors import RtscanError
from rtscan.files.variables.found import Found


def read(found: Found) -> None:
    found.format = "MATLAB 7.3"
    with found.path.open("rb") as stream:
        try:
            file = h5py.File(stream, "r")
        except OSError as error:
            if "truncated" not in str(error):
                raise
            raise RtscanError(
                f"{found.path} is cut short, and no part of a MATLAB 7.3 file opens alone: copy it again."
            ) from None
        with file:
            datasets: dict[tuple[str, ...], Any] = {}
            for name, node in _members(file):
                if found.wanted(name) and not name.startswith("#"):
                    _walk(found, (name,), node, datasets, 0)
            found.variables = {key: _values(dataset) for key, dataset in datasets.items()}


def _members(group: Any) -> list[tuple[str, Any]]:
    """Links are not followed: they may lead into other files."""
    return [(name, group[name]) for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]


def _class(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


def _walk(
    found: Found, key: tuple[str, ...], node: Any, datasets: dict[tuple[str, ...], Any], depth: int
) -> None:
    found.expect(getattr(node, "nbytes", 0), depth)
    if {"MATLAB_sparse", "MATLAB_object_decode", "MATLAB_empty"} & set(node.attrs):
        return
    if isinstance(node, h5py.Group):
        for name, member in _members(node):
            _walk(found, (*key, name), member, datasets, depth + 1)
    elif not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
        return
    elif h5py.check_ref_dtype(node.dtype):
        for number, reference in enumerate(np.ravel(node[()]), 1):
            # A struct array keeps each field as a list of references, with no class of its own.
            place = (*key, str(number)) if _class(node) else (*key[:-1], str(number), key[-1])
            _walk(found, key if node.size == 1 else place, node.file[reference], datasets, depth + 1)
    else:
        datasets[key] = node


def _values(dataset: Any) -> Any:
    if h5py.check_string_dtype(dataset.dtype):
        return np.array(dataset.asstr(errors="replace")[()], str)
    values = np.asarray(dataset[()]).T  # MATLAB stores columns first
    if _class(dataset) == "char":
        return np.array(["".join(map(chr, row)) for row in np.atleast_2d(values).tolist()])
    return values
