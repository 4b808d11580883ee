"""Named arrays in `.npz` and `.mat` files."""

import math
import os
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtscan.arrays import Floats
from rtscan.errors import RtscanError

ENDINGS = (".npz", ".mat")
_MOST_BYTES = 8 * 2**30
_MOST_MAT_BYTES = 2**31

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Slabs:
    """A float32 array given piece by piece along its first axis, so that `.npz` never needs all of it."""

    shape: tuple[int, ...]
    slabs: Iterable[Floats]


def check_input(path: Path) -> None:
    if path.is_dir():
        raise RtscanError(f"{path} is a folder: name a file in it.")
    if not path.exists():
        raise RtscanError(f"{path} does not exist: check the name and the folder.")


def check_output(path: Path, endings: tuple[str, ...] = ENDINGS) -> None:
    if path.suffix.lower() not in endings:
        raise RtscanError(f"Cannot tell what to write to {path}: end its name in {' or '.join(endings)}.")
    if path.is_dir():
        raise RtscanError(f"{path} is a folder: name a file to write.")
    if not path.parent.is_dir():
        raise RtscanError(f"The folder {path.parent} does not exist: create it or write elsewhere.")
    if not os.access(path.parent, os.W_OK):
        raise RtscanError(f"The folder {path.parent} may not be written to: write elsewhere.")


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turns whatever a library raises on a damaged file into one sentence."""
    try:
        yield
    except RtscanError:
        raise
    except PermissionError:
        raise RtscanError(f"{path} may not be read: check its permissions.") from None
    except Exception as error:
        raise RtscanError(f"{path} is damaged or is not {kind}: copy or save it again.") from error


def read_arrays(path: Path, names: tuple[str, ...]) -> Arrays:
    """Those of the named arrays that the file holds, in whatever letter case, under the names asked for."""
    check_input(path)
    with reading(path, f"a {path.suffix.lower()} file"):
        stored = _read_mat(path, names) if path.suffix.lower() == ".mat" else _read_npz(path, names)
    arrays = {}
    for name in names:
        spellings = [name] if name in stored else [key for key in stored if key.lower() == name]
        if len(spellings) > 1:
            raise RtscanError(f"{path} holds both {' and '.join(spellings)}: keep one, named {name}.")
        for spelling in spellings:
            arrays[name] = np.asarray(stored[spelling])
            if arrays[name].dtype.kind not in "fiub":
                raise RtscanError(f"{spelling} in {path} is not made of real numbers: save it as such.")
    return arrays


def _read_npz(path: Path, names: tuple[str, ...]) -> Arrays:
    with zipfile.ZipFile(path) as archive:
        wanted = [
            entry for entry in archive.infolist() if entry.filename.lower().removesuffix(".npy") in names
        ]
        _check_size(path, sum(entry.file_size for entry in wanted))
        arrays = {}
        for entry in wanted:
            with archive.open(entry) as stream:
                if b"|O" in stream.read(64):
                    raise RtscanError(f"{entry.filename} in {path} holds Python objects: save plain numbers.")
                stream.seek(0)
                arrays[entry.filename.removesuffix(".npy")] = np.lib.format.read_array(stream)
        return arrays


def _read_mat(path: Path, names: tuple[str, ...]) -> Arrays:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as stream:
        try:
            shapes = {name: shape for name, shape, _ in whosmat(stream) if name.lower() in names}
        except NotImplementedError:
            raise RtscanError(f"{path} is a MATLAB 7.3 file: save it again with the option -v7.") from None
        _check_size(path, sum(4 * np.prod(shape, dtype=float) for shape in shapes.values()))
        stream.seek(0)
        stored = loadmat(stream, variable_names=list(shapes))
    return {name: stored[name] for name in shapes}


def _check_size(path: Path, size: float) -> None:
    if size > _MOST_BYTES:
        raise RtscanError(
            f"{path} unpacks to more than {_MOST_BYTES >> 30} GiB: split it into shorter files."
        )


def write_arrays(path: Path, arrays: Mapping[str, ArrayLike | Slabs]) -> None:
    """The file appears whole or not at all."""
    check_output(path)
    partial = path.with_name(f".rtscan-{os.getpid()}-{id(arrays):x}.part")
    try:
        with partial.open("wb") as stream:
            (_write_mat if path.suffix.lower() == ".mat" else _write_npz)(stream, arrays)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    except OSError as error:
        raise RtscanError(f"Cannot write {path} ({error.strerror}): mend that or write elsewhere.") from None
    finally:
        with suppress(OSError):
            partial.unlink()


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


def refuse_recording(path: Path) -> None:
    """A result can be made again and may be replaced; a recording cannot."""
    try:
        if not path.exists() or not read_arrays(path, ("emg",)):
            return
    except RtscanError:
        if not path.stat().st_size:
            return
        raise RtscanError(f"{path} exists and is no result, so it is kept: choose another name.") from None
    raise RtscanError(f"{path} holds a recording, which is never overwritten: choose another name.")
