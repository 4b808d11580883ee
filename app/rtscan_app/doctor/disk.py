"""Whether a session can be stored."""

import shutil
import tempfile
from pathlib import Path

from rtscan_app.doctor.finding import Finding
from rtscan_drivers.amplifiers.blocks import StreamInfo
from rtscan_nodes.rig import ScanSettings

_STEP_S = 0.15
_WAITING_S = 600
"""Signal is also recorded before the start and in pauses."""


def check_disk(folder: Path, scan: ScanSettings, info: StreamInfo | None) -> Finding:
    try:
        with tempfile.TemporaryFile(dir=folder):
            free = shutil.disk_usage(folder).free
    except OSError as error:
        return Finding(
            "disk", "fail", f"Cannot write in {folder} ({error.strerror}).", "Choose another folder."
        )
    per_second = 4 * (info.fs * len(info.channels) if info else 20_000)
    need = per_second * scan.positions * ((scan.window_ms + scan.settle_ms) / 1000 + _STEP_S)
    return Finding.judge(
        "disk",
        f"{free / 1e6:,.0f} MB free in {folder.absolute()}; a scan takes about {max(need / 1e6, 1):,.0f} MB",
        "Free some space, or store sessions on another disk.",
        warn=free < 2 * need + per_second * _WAITING_S,
        fail=free < need,
    )
