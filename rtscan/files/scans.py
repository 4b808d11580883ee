"""Opens any readable recording as a scan, and writes scans for other software."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from rtscan.errors import RtscanError
from rtscan.files import exchange, wfdb_record
from rtscan.files.containers import check_input, write_arrays
from rtscan.files.recording import WINDOW_MS, Hints
from rtscan.model import Scan

SESSION = ".rtscan"


def _read_session(path: Path, _: Hints) -> Scan:
    from rtscan.files import session

    return session.read_scan(path)


_READERS: dict[str, Callable[[Path, Hints], Scan]] = {
    SESSION: _read_session,
    ".npz": exchange.read,
    ".mat": exchange.read,
    ".hea": wfdb_record.read,
    ".dat": wfdb_record.read,
    ".bin": wfdb_record.read,
}


def open_scan(
    path: str | Path, *, window_ms: float = WINDOW_MS, channel: str | None = None, gain: float | None = None
) -> Scan:
    """Read a session, an exchange file or a WFDB record, by the name's ending.

    A recording without positions is cut into windows of `window_ms`. For a WFDB record, `channel` is a name
    or an index from 0, and `gain`, in converter steps per mV, replaces the header's.
    """
    path = Path(path)
    check_input(path)
    reader = _READERS.get(path.suffix.lower())
    if reader is None:
        raise RtscanError(f"Cannot tell what {path} holds: give a file ending in {', '.join(_READERS)}.")
    if reader is not wfdb_record.read and (channel is not None or gain is not None):
        raise RtscanError(f"{path} has one needle signal, in mV already: leave out --channel and --gain.")
    return reader(path, Hints(window_ms, channel, gain))


def write_scan(path: str | Path, scan: Scan) -> None:
    """Write `.npz` or `.mat`, whole or not at all."""
    arrays = {
        "fs": np.array(scan.fs, np.float64),
        "emg": scan.emg,
        "window_start_s": scan.starts / scan.fs,
        "window_stop_s": scan.stops / scan.fs,
        "depth_mm": scan.depth_mm,
    }
    write_arrays(Path(path), arrays)
