"""Whether a truth that names no scan belongs to a given one."""

import numpy as np

from rtscan.arrays import Floats
from rtscan.model import Scan
from rtscan.simulation.truth import Truth

_LEAST_SHARE_FOUND = 0.5
_LEAST_CORRELATION = 0.1


def explains(truth: Truth, scan: Scan) -> bool:
    """The signal must hold its potentials, at its times and of its size."""
    _, positions, length = truth.mups.shape
    if positions != len(scan.starts) or len(scan.contact_mm) > 1:
        return False
    expected = np.zeros(len(scan.emg) + length)
    for unit, time_s in truth.firings.tolist():
        if 0 <= (start := round(time_s * scan.fs)) < len(scan.emg):
            position = max(0, np.searchsorted(scan.starts, start, "right") - 1)
            expected[start : start + length] += truth.mups[int(unit), position]
    ours, theirs = _slopes(expected, scan), _slopes(np.nan_to_num(scan.emg), scan)
    shared, energy = ours @ theirs, ours @ ours
    return bool(
        shared > max(_LEAST_SHARE_FOUND * energy, _LEAST_CORRELATION * np.sqrt(energy * (theirs @ theirs)))
    )


def _slopes(signal: Floats, scan: Scan) -> Floats:
    """Hum and drift count for little in them, and the motor's noise lies between the windows."""
    windows = zip(scan.starts, scan.stops, strict=True)
    return np.concatenate([np.diff(signal[start:stop]) for start, stop in windows], dtype=np.float64)
