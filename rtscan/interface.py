"""The functions that scripts and notebooks call: `rtscan.open_session` and `rtscan.analyze`."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtscan import analysis
from rtscan.details import Details
from rtscan.details import changed as corrected
from rtscan.errors import RtscanError
from rtscan.files.bids.reading import stored_settings
from rtscan.files.contents import SESSION_FORMAT
from rtscan.files.guards import warn
from rtscan.files.options import ReadOptions
from rtscan.files.readers.arrays import from_variables
from rtscan.files.recording import Recording
from rtscan.files.scans import SESSION, open_recording
from rtscan.files.session import read_settings
from rtscan.files.variables import Variables
from rtscan.measures import polarity_warning
from rtscan.model import Result, Scan
from rtscan.results import read_result
from rtscan.settings import AnalysisSettings, changed

_WINDOWS = ("window_start_s", "window_stop_s", "depth_mm", "contact_mm")


@dataclass(frozen=True, eq=False)
class OpenedSession:
    """A session as it stood when it was opened. It keeps no file open.

    Attributes:
        recording: Its signals, windows and notes.
        settings: Those that it was analysed with.
        result: Its units.
    """

    recording: Recording
    settings: AnalysisSettings
    result: Result

    @property
    def details(self) -> Details:
        """What was scanned."""
        return self.recording.details

    def __repr__(self) -> str:
        held = f"{len(self.result.units)} units in {len(self.result.depth_mm)} windows"
        return f"<Session {self.recording.path.name}: {held}>"


def open_session(path: str | Path, *, automatic: bool = False) -> OpenedSession:
    """Read everything that a session holds, leaving no file open.

    Args:
        path: A `.rtscan` file.
        automatic: Leaves out the edits of its review.
    """
    if Path(path).suffix.lower() != SESSION:
        raise RtscanError(f"{path} is no session: use open_recording for a signal, read_result for a result.")
    recording = open_recording(path)
    return OpenedSession(recording, read_settings(path), read_result(path, automatic=automatic))


def analyze(
    signal: ArrayLike | Recording | Scan | str | Path,
    fs: float | None = None,
    *,
    details: Mapping[str, Any] | None = None,
    **options: Any,
) -> Result:
    """Find the scanning-MUPs of an array, a file, a recording or a scan.

    It is the analysis of a live scan, so the same samples and settings give the same units.

    Args:
        signal: An array is the needle's signal in mV: a vector, or positions × samples; or with
            `contact_mm`, contacts × samples.
        fs: The sampling rate in Hz, which an array needs.
        details: Says or corrects what was scanned, as `{"polarity": "inverted"}` does.
        options: An array may come with `window_start_s` and `window_stop_s`, in s, and `depth_mm`, in mm. An
            array or a file takes the options of `open_recording`. Any other keyword is a field of
            `AnalysisSettings`, such as `method`.
    """
    names = [field.name for field in fields(ReadOptions)]
    given = {"fs": fs, **options}
    reading = {name: given[name] for name in names if given.get(name) is not None}
    windows = {name: options[name] for name in _WINDOWS if options.get(name) is not None}
    changes = {name: value for name, value in options.items() if name not in (*names, *_WINDOWS)}
    misplaced = []
    if isinstance(signal, Recording | Scan):  # it has been read already
        misplaced = [*reading, *windows]
    elif isinstance(signal, str | Path):  # a file has windows of its own
        misplaced = [*windows]
    if misplaced:
        raise RtscanError(
            f"{misplaced[0]} does not apply to a {type(signal).__name__}: give it with an array."
        )
    if isinstance(signal, Scan):
        scan, settings = signal, changed(AnalysisSettings(), changes)
    else:
        if isinstance(signal, str | Path):
            signal = open_recording(signal, **reading)
        elif not isinstance(signal, Recording):
            signal = _of_array(signal, windows, reading)
        scan, settings = signal.scan(), settings_for(signal, changes)
    result = analysis.analyze_scan(replace(scan, details=corrected(scan.details, details or {})), settings)
    if text := polarity_warning(result):
        warn("%s", text)
    return result


def settings_for(recording: Recording, changes: Mapping[str, Any]) -> AnalysisSettings:
    """The settings of a session or of a dataset's units, or else the defaults, with some changed."""
    read = read_settings if recording.format == SESSION_FORMAT else stored_settings
    return changed(read(recording.path), changes)


def _of_array(signal: ArrayLike, windows: Mapping[str, ArrayLike], reading: dict[str, Any]) -> Recording:
    """An array is read as the same one in a `.npz` file would be."""
    if "fs" not in reading:
        raise RtscanError("An array does not tell its sampling rate: give fs, in Hz.")
    try:
        arrays: Variables = {
            (name,): np.asarray(values) for name, values in {"emg": signal, **windows}.items()
        }
    except ValueError:
        raise RtscanError("The array's rows differ in length: give a vector, with its windows.") from None
    path, options = Path("the array"), ReadOptions(**reading)
    return Recording(path, from_variables(path, arrays, options), options)
