"""The sessions of a folder's recordings, kept in another folder to be reviewed and studied again."""

import contextlib
import hashlib
from pathlib import Path, PurePosixPath

import msgspec

from rtscan.analysis import analyze_scan
from rtscan.errors import RtscanError
from rtscan.files.recording import Recording
from rtscan.files.scans import SESSION
from rtscan.files.session import Session
from rtscan.files.writers.session import write_analysed
from rtscan.model import Scan
from rtscan.settings import AnalysisSettings

_ORIGIN = "kept_for"


def check_apart(folder: Path, kept_in: Path) -> None:
    if kept_in.resolve().is_relative_to(folder.resolve()):
        raise RtscanError(
            f"{kept_in} is within {folder}, where each session would count beside its recording: "
            "name a folder outside it."
        )
    if kept_in.exists() and not kept_in.is_dir():
        raise RtscanError(f"{kept_in} is a file: name a folder for the sessions.")


def session_for(kept_in: Path, name: str) -> Path:
    """Under the recording's name and subfolder, so that the same groups hold."""
    own = PurePosixPath(name)
    return kept_in / own.with_name(own.stem.removesuffix(".scan") + SESSION)


def keep(path: Path, recording: Recording, scan: Scan, settings: AnalysisSettings) -> bool:
    """Analyse the recording into that session. False if it is there already: it may hold a review."""
    digest = hashlib.sha256(msgspec.json.encode((scan.fs, settings)))
    for array in (scan.emg, scan.starts, scan.stops, scan.depth_mm):
        digest.update(array.tobytes())
    if path.exists():
        with Session(path) as session:
            if session.meta().get(_ORIGIN) == digest.hexdigest():
                return False
        raise RtscanError(
            f"{path} is of another signal or other settings, and is never replaced: "
            "move it away, or keep the sessions in another folder."
        )
    with contextlib.suppress(OSError):  # writing then says why it cannot
        path.parent.mkdir(parents=True, exist_ok=True)
    write_analysed(
        path, recording, scan, settings, analyze_scan(scan, settings), **{_ORIGIN: digest.hexdigest()}
    )
    return True
