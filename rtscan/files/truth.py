"""The truth of a simulated scan: `NAME.truth.npz` beside `NAME.scan.npz`, or the same in `.mat`."""

from pathlib import Path

import numpy as np

from rtscan.errors import RtscanError
from rtscan.files.containers import read_arrays, write_arrays
from rtscan.simulation.truth import Truth

_NAMES = ("mups", "inside", "firings")


def truth_beside(scan: Path) -> Path | None:
    """Where the truth of a file named `NAME.scan.*` belongs."""
    name = Path(scan.stem)
    return scan.with_name(f"{name.stem}.truth{scan.suffix}") if name.suffix.lower() == ".scan" else None


def write_truth(path: Path, truth: Truth) -> None:
    write_arrays(path, {name: getattr(truth, name) for name in _NAMES})


def read_truth(path: Path) -> Truth:
    arrays = read_arrays(path, _NAMES)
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
    return Truth(mups.astype(np.float32, copy=False), inside.astype(bool), firings.astype(np.float64))
