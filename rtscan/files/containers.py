"""Named arrays in `.npz` and `.mat` files."""

import math
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtscan.arrays import Floats
from rtscan.errors import RtscanError
from rtscan.files.guards import check_output
from rtscan.files.outputs import Replaceable, writing
from rtscan.files.variables import read_store

ENDINGS = (".npz", ".mat")
_MOST_MAT_BYTES = 2**31

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Slabs:
    """A float32 array given piece by piece along its first axis, so that `.npz` never needs all of it."""

    shape: tuple[int, ...]
    slabs: Iterable[Floats]


def read_arrays(path: Path, names: tuple[str, ...], texts: tuple[str, ...] = ()) -> Arrays:
    """Those of the named arrays that the file holds, in whatever letter case, under the names asked for.

    Those in `texts` may be text; the others must be real numbers.
    """
    found = read_store(path, lambda name: name.lower() in (*names, *texts))
    if found.truncated:
        raise RtscanError(f"{path} is damaged, for it is cut short: copy or save it again.")
    stored = {
        key[0]: values if len(key) == 1 else np.empty(0, object) for key, values in found.variables.items()
    }
    arrays = {}
    for name in (*names, *texts):
        spellings = [name] if name in stored else [key for key in stored if key.lower() == name]
        if len(spellings) > 1:
            raise RtscanError(f"{path} holds both {' and '.join(spellings)}: keep one, named {name}.")
        for spelling in spellings:
            arrays[name] = stored[spelling]
            if name in names and arrays[name].dtype.kind not in "fiub":
                raise RtscanError(f"{spelling} in {path} is not made of real numbers: save it as such.")
    return arrays


def write_arrays(path: Path, arrays: Mapping[str, ArrayLike | Slabs], replaceable: Replaceable) -> None:
    """The file appears whole or not at all."""
    check_output(path, ENDINGS)
    with writing(path, replaceable) as partial, partial.open("wb") as stream:
        (_write_mat if path.suffix.lower() == ".mat" else _write_npz)(stream, arrays)


def _write_npz(stream: BinaryIO, arrays: Mapping[str, ArrayLike | Slabs]) -> None:
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                if isinstance(values, Slabs):
                    header = {"descr": "<f4", "fortran_order": False, "shape": values.shape}
                    np.lib.format.write_array_header_1_0(entry, header)
                    entry.writelines(slab.astype("<f4").tobytes() for slab in values.slabs)
                else:
                    np.lib.format.write_array(entry, np.asarray(values), allow_pickle=False)


def _write_mat(stream: BinaryIO, arrays: Mapping[str, ArrayLike | Slabs]) -> None:
    from scipy.io import savemat

    whole = {}
    for name, values in arrays.items():
        size = 4 * math.prod(values.shape) if isinstance(values, Slabs) else np.asarray(values).nbytes
        if size >= _MOST_MAT_BYTES:
            raise RtscanError(f"{name} is too large for a .mat file: write .npz instead.")
        if isinstance(values, Slabs):
            whole[name] = np.array(list(values.slabs), np.float32).reshape(values.shape)
        else:
            whole[name] = np.asarray(values)
    savemat(stream, whole, do_compression=True, oned_as="column")
