"""Results as `.npz` and `.mat` files."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rtscan.errors import RtscanError
from rtscan.files.containers import ENDINGS, Arrays, Slabs, read_arrays, write_arrays
from rtscan.files.guards import check_input, reading
from rtscan.files.labels import normalised
from rtscan.files.scans import SESSION
from rtscan.model import Result, Trace, Unit

_REQUIRED = ("fs", "depth_mm", "mups", "firings")
_OPTIONAL = ("unit_id", "confidence", "core", "doubtful", "flags")


def write_result(path: str | Path, result: Result) -> None:
    """Write `.npz` or `.mat`, whole or not at all."""
    core, doubtful = np.zeros((2, len(result.units), len(result.depth_mm)), bool)
    for row, unit in enumerate(result.units):
        core[row, unit.positions], doubtful[row, unit.positions] = unit.core, unit.doubtful
    mups = (replace(result, units=(unit,)).mups() for unit in result.units)
    arrays: dict[str, ArrayLike | Slabs] = {
        "fs": np.array(result.fs, np.float64),
        "depth_mm": result.depth_mm,
        "mups": Slabs((*core.shape, int(result.trace_samples)), mups),
        "firings": result.firings(),
        "unit_id": np.array([unit.id for unit in result.units], np.int64),
        "confidence": np.array([unit.confidence for unit in result.units], np.float64),
        "core": core,
        "doubtful": doubtful,
        "flags": result.flags,
        "amplitude_unit": result.amplitude_unit,
    }
    write_arrays(Path(path), arrays)


def read_result(path: str | Path) -> Result:
    """Read a session's result, or a result file of this or other software."""
    path = Path(path)
    check_input(path)
    if path.suffix.lower() == SESSION:
        return _session_result(path)
    if path.suffix.lower() not in ENDINGS:
        raise RtscanError(f"{path} is no result: give a file ending in {', '.join((SESSION, *ENDINGS))}.")
    arrays = read_arrays(path, _REQUIRED + _OPTIONAL, ("amplitude_unit",))
    for name in _REQUIRED:
        if name not in arrays:
            raise RtscanError(f"{path} holds no {name}, so it is no result: make one with `rtscan analyze`.")
    with reading(path, "a result whose arrays fit together"):
        return _assemble(arrays)


def _session_result(path: Path) -> Result:
    """Every export and every caller in Python gets a session's result from here."""
    from rtscan.files import session

    return session.read_result(path)


def _assemble(arrays: Arrays) -> Result:
    depths = arrays["depth_mm"].astype(np.float64).ravel()
    mups = arrays["mups"].astype(np.float32, copy=False)
    unit, scale = normalised(str(arrays["amplitude_unit"].item()) if "amplitude_unit" in arrays else "mV")
    mups = mups if scale == 1 else mups * np.float32(scale)
    count, positions, samples = mups.shape
    flags = arrays.get("flags", np.zeros(positions)).astype(np.int64).reshape(len(depths))
    numbers = arrays.get("unit_id", np.arange(1, count + 1)).reshape(count)
    confidence = arrays.get("confidence", np.full(count, np.nan)).reshape(count)
    core, doubtful = (
        arrays.get(name, np.zeros((count, positions))).reshape(count, len(depths)).astype(bool)
        for name in ("core", "doubtful")
    )
    firings = defaultdict(list)
    for row, position, time in arrays["firings"].reshape(-1, 3).tolist():
        firings[int(row), int(position)].append(time)
    units = []
    for row, number in enumerate(map(int, numbers)):
        traces = tuple(
            Trace(
                number, k, mups[row, k], np.array(firings[row, k]), bool(core[row, k]), bool(doubtful[row, k])
            )
            for k in np.flatnonzero(~np.isnan(mups[row]).any(1)).tolist()
        )
        if traces:
            units.append(Unit(number, traces, float(confidence[row])))
    return Result(float(arrays["fs"].item()), depths, flags, tuple(units), samples, unit)
