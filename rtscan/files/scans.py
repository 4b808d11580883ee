"""Opens any readable file as a recording or a scan, and writes scans for other software."""

import importlib
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtscan.errors import RtscanError
from rtscan.files.bids.reading import with_sidecars
from rtscan.files.containers import write_arrays
from rtscan.files.contents import SESSION, SIMULATED, Channel
from rtscan.files.embedded import DETAILS, details_array
from rtscan.files.guards import check_bytes, check_input, reading
from rtscan.files.options import ReadOptions
from rtscan.files.outputs import Replaceable
from rtscan.files.overwriting import is_result
from rtscan.files.readers.formats import FORMATS, RECORDING_ENDINGS, reader_of
from rtscan.files.recording import Recording
from rtscan.files.results import is_bare_result
from rtscan.files.text import folded
from rtscan.model import Scan

__all__ = ["RECORDING_ENDINGS", "SESSION", "open_recording", "open_scan", "write_scan"]


def open_recording(
    path: str | Path, *, details: Mapping[str, Any] | None = None, **options: Any
) -> Recording:
    """Read a session or a recording of any format. What has to be assumed is logged as a warning.

    Args:
        path: The file; of a WFDB record, its `.hea`.
        details: Corrects what the file says was scanned, as `{"polarity": "inverted"}` does.
        options: What the file does not say, as on the command line: `channel`, `fs` in Hz, `unit`, `gain` in
            stored steps per mV, and a schedule of `window_ms`, `move_ms`, `step_um` and `start_s`; or
            `steps`, the channel of the motor's pulses, with `step_um`; and `contacts`, which maps each
            channel of a needle with several to its mm up the shaft.
    """
    path, checked = Path(path), ReadOptions(**options)
    check_input(path)
    reader = reader_of(path)
    if reader != "session":
        check_bytes(path, path.stat().st_size)
    if reader == "table" and is_result(path):
        raise RtscanError(f"{path} holds results, and no signal: give the recording that they came from.")
    with reading(path, FORMATS[reader][0]):
        if not path.stat().st_size:
            raise RtscanError(f"{path} is empty and holds no signal: copy or save it again.")
        contents = importlib.import_module(f"rtscan.files.readers.{reader}").read(path, checked)
    contents = with_sidecars(path, contents)
    return Recording(path, contents, checked, details)


def open_scan(path: str | Path, **options: Any) -> Scan:
    """The needle's signal and windows, without the recording's other channels.

    Args:
        path: Any file that `open_recording` reads.
        options: Those of `open_recording`.
    """
    return open_recording(path, **options).scan()


def write_scan(
    path: str | Path,
    scan: Scan,
    others: Iterable[Channel] = (),
    replaceable: Replaceable | None = None,
    *,
    simulated: bool = False,
) -> None:
    """Write a scan with no loss of precision, whole or not at all.

    Beside the arrays that the manual lists come `amplitude_unit`, `details` as JSON, and `simulated`. Another
    channel, such as `force`, comes with `force_fs`, `force_unit` and `force_offset_s`.

    Args:
        path: A `.npz` or `.mat` file. One that holds any other signal is never replaced.
        scan: The needle's signal and its windows.
        others: Channels that were recorded beside the needle's.
        replaceable: Tells from an existing file's path whether it may be replaced.
        simulated: Marks the file as holding the simulator's signal, and not a subject's.
    """
    # The signal follows what explains it, so that a file cut short still opens.
    arrays: dict[str, ArrayLike] = {
        "fs": np.array(scan.fs, np.float64),
        "amplitude_unit": scan.amplitude_unit,
        "window_start_s": scan.starts / scan.fs,
        "window_stop_s": scan.stops / scan.fs,
        "depth_mm": scan.depth_mm,
        **({"contact_mm": scan.contact_mm} if len(scan.contact_mm) > 1 else {}),
        **({SIMULATED: 1} if simulated else {}),
        **details_array(scan.details),
        "emg": scan.emg,
    }
    for number, channel in enumerate(others, 1):
        name = re.sub(r"[^a-z0-9]+", "_", folded(channel.name)).strip("_")[:20]
        if not name[:1].isalpha() or name in (*arrays, SIMULATED, DETAILS):
            name = f"channel_{number}"
        arrays |= {
            f"{name}_fs": channel.fs,
            f"{name}_unit": channel.unit,
            f"{name}_offset_s": channel.offset_s,
            name: channel.samples(),
        }
    write_arrays(Path(path), arrays, replaceable or is_bare_result)
