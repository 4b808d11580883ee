"""Scans from other software, as `.npz` or `.mat`: continuous with windows, a row per window, or plain."""

from pathlib import Path

import numpy as np

from rtscan.analysis import check_rate
from rtscan.arrays import Floats
from rtscan.errors import RtscanError
from rtscan.files.containers import Arrays, read_arrays
from rtscan.files.recording import SHORTEST_WINDOW_MS, Hints, still_needle
from rtscan.model import Scan

_POSITIONS = ("window_start_s", "window_stop_s", "depth_mm")
_STEP_MM = 0.05


def read(path: Path, hints: Hints) -> Scan:
    arrays = read_arrays(path, ("emg", "fs", *_POSITIONS))
    for name, meaning in (("emg", "the needle's signal in mV"), ("fs", "the sampling rate in Hz")):
        if name not in arrays or not arrays[name].size:
            raise RtscanError(f"{path} holds no {name}: save {meaning} under that name.")
    if arrays["fs"].size != 1:
        raise RtscanError(f"fs in {path} has {arrays['fs'].size} values: save one sampling rate, in Hz.")
    fs = float(arrays["fs"].item())
    check_rate(fs)
    with np.errstate(over="ignore"):
        emg = np.atleast_1d(arrays["emg"].squeeze()).astype(np.float32, copy=False)
    if emg.ndim > 2:
        raise RtscanError(f"emg in {path} has {emg.ndim} dimensions: save samples, or positions × samples.")
    if emg.ndim == 2:
        return _from_rows(path, arrays, emg, fs)
    if arrays.keys() & {"window_start_s", "window_stop_s"}:
        return _from_windows(path, arrays, emg, fs)
    scan = still_needle(path, emg, fs, hints)
    if "depth_mm" in arrays:
        if arrays["depth_mm"].size > 1:
            raise RtscanError(f"{path} has depths but no windows: add window_start_s and window_stop_s.")
        scan.depth_mm[:] = _column(path, arrays, "depth_mm", 1)
    return scan


def _from_rows(path: Path, arrays: Arrays, emg: Floats, fs: float) -> Scan:
    count, length = emg.shape
    if length < SHORTEST_WINDOW_MS * fs / 1000:
        raise RtscanError(
            f"emg in {path} is {count} × {length}, and rows that short cannot be windows: "
            "save one channel as a vector, or as positions × samples."
        )
    if "depth_mm" in arrays:
        depths = _column(path, arrays, "depth_mm", count)
    else:
        depths = _STEP_MM * np.arange(count - 1, -1, -1.0)
    starts = np.arange(count) * length
    return Scan(emg.ravel(), fs, starts, starts + length, depths)


def _from_windows(path: Path, arrays: Arrays, emg: Floats, fs: float) -> Scan:
    for name in _POSITIONS:
        if name not in arrays or not arrays[name].size:
            raise RtscanError(f"{path} has windows but no {name}: save all of {', '.join(_POSITIONS)}.")
    opened, closed, depths = (_column(path, arrays, name, arrays[_POSITIONS[0]].size) for name in _POSITIONS)
    starts, stops = np.rint(opened * fs), np.rint(closed * fs)
    faults = {
        f"lies outside the {len(emg) / fs:g} s of signal": (starts < 0) | (stops > len(emg)),
        "does not stop after it starts": stops <= starts,
        "starts before the one before it stops": np.append(False, starts[1:] < stops[:-1] - 1),
    }
    for fault, found in faults.items():
        if found.any():
            raise RtscanError(
                f"Window {found.argmax()} of {path} {fault}: "
                "give the windows in order, in seconds from the first sample."
            )
    return Scan(emg, fs, starts.astype(np.int64), stops.astype(np.int64), depths)


def _column(path: Path, arrays: Arrays, name: str, count: int) -> Floats:
    values = arrays[name].astype(np.float64).ravel()
    if len(values) != count:
        raise RtscanError(f"{name} in {path} has {len(values)} values for {count} positions: give one each.")
    if not np.isfinite(values).all():
        raise RtscanError(f"{name} in {path} holds NaN or infinity: give a number for each position.")
    return values
