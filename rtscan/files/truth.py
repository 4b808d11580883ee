"""The truth of a simulated scan: `NAME.truth.npz` beside `NAME.scan.npz`, or the same in `.mat`."""

import hashlib
from pathlib import Path

import numpy as np

from rtscan.arrays import Floats
from rtscan.errors import RtscanError
from rtscan.files.containers import Arrays, read_arrays, write_arrays
from rtscan.files.likeness import explains
from rtscan.files.overwriting import holds_only
from rtscan.files.scans import open_scan
from rtscan.model import Scan
from rtscan.simulation.truth import Truth

_NAMES = ("mups", "inside", "firings")
_OPTIONAL = ("depth_in_tissue_mm", "rests_s", "coughs_s", "other_potentials")
_DIGEST = "emg_sha256"


def truth_beside(scan: Path) -> Path | None:
    """Where the truth of a file named `NAME.scan.*` belongs."""
    name = Path(scan.stem)
    return scan.with_name(f"{name.stem}.truth{scan.suffix}") if name.suffix.lower() == ".scan" else None


def write_truth(path: Path, truth: Truth, scan: Scan | None = None) -> None:
    """Given the `scan`, the file names it by a digest."""
    arrays = {name: getattr(truth, name) for name in _NAMES + _OPTIONAL}
    arrays[_DIGEST] = _digest(scan) if scan else None
    write_arrays(path, {name: values for name, values in arrays.items() if values is not None}, is_truth)


def is_truth(path: Path) -> bool:
    return holds_only(path, _NAMES, (*_NAMES, *_OPTIONAL, _DIGEST))


def is_simulation(scan_path: Path) -> bool:
    """Whether the truth beside a scan is its own, for a recording may lie next to a stale one."""
    truth_path = truth_beside(scan_path)
    if truth_path is None or not truth_path.is_file():
        return False
    scan, named = open_scan(scan_path), read_arrays(truth_path, (), (_DIGEST,))
    return named[_DIGEST].item() == _digest(scan) if named else explains(read_truth(truth_path), scan)


def _digest(scan: Scan) -> str:
    return hashlib.sha256(np.ascontiguousarray(scan.emg, "<f4").data).hexdigest()


def read_truth(path: str | Path) -> Truth:
    """What really happened in a simulated scan, as `evaluate` takes it.

    The file has an array for each field of `Truth`, of which it needs `mups`, `inside` and `firings`.
    `emg_sha256`, the digest of the scan's `emg` as little-endian float32, ties it to its scan.

    Args:
        path: The `NAME.truth.npz` or `.mat` that was written beside the scan.
    """
    path = Path(path)
    arrays = read_arrays(path, _NAMES + _OPTIONAL)
    if missing := [name for name in _NAMES if name not in arrays]:
        raise RtscanError(
            f"{path} holds no {missing[0]}, so it is no truth: make one with `rtscan simulate`."
        )
    mups, inside, firings = (arrays[name] for name in _NAMES)
    if not firings.size:
        firings = np.empty((0, 2))
    fitting = (
        mups.ndim == 3 and mups.shape[2] and inside.shape == mups.shape[:2] and firings.shape[1:] == (2,)
    )
    if not (fitting and np.isin(firings[:, 0], np.arange(len(mups))).all() and np.isfinite(mups).all()):
        raise RtscanError(
            f"The arrays of {path} do not fit together: give finite mups as units × positions × samples, "
            "inside as units × positions, and firings as rows of unit, from 0, and time."
        )
    return Truth(
        mups.astype(np.float32, copy=False),
        inside.astype(bool),
        firings.astype(np.float64),
        _depths(path, arrays, sites=mups.shape[1]),
        _spans(path, arrays, "rests_s"),
        _spans(path, arrays, "coughs_s"),
        _other_potentials(path, arrays),
    )


def _other_potentials(path: Path, arrays: Arrays) -> Floats:
    rows = arrays.get("other_potentials", np.empty(0))
    if rows.size and rows.shape[1:] != (4,):
        raise RtscanError(
            f"other_potentials in {path} does not fit: give rows of source, kind, time and size."
        )
    return rows.astype(np.float64).reshape(-1, 4)


def _depths(path: Path, arrays: Arrays, sites: int) -> Floats | None:
    """Several contacts have a site each at every position, and share its depth."""
    depths = arrays.get("depth_in_tissue_mm")
    if depths is None:
        return None
    if not depths.size or sites % depths.size or not np.isfinite(depths).all():
        raise RtscanError(
            f"depth_in_tissue_mm in {path} does not fit: give one finite depth for each position, "
            "or leave it out."
        )
    return depths.astype(np.float64).ravel()


def _spans(path: Path, arrays: Arrays, name: str) -> Floats:
    spans = arrays.get(name, np.empty(0))
    if not spans.size:
        return np.empty((0, 2))
    if spans.shape[1:] != (2,) or not (spans[:, 0] <= spans[:, 1]).all():
        raise RtscanError(f"{name} in {path} does not fit: give rows of start and stop, or leave it out.")
    return spans.astype(np.float64)
