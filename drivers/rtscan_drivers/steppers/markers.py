"""Position markers on LSL, as rtscan sends them and as it takes them from other software."""

import json
import socket
from dataclasses import dataclass

from rtscan.files.markers import OWN_STREAM
from rtscan_drivers.extras import require
from rtscan_drivers.lsl import lsl_ahead_s


@dataclass(frozen=True)
class Marker:
    moment: float
    depth_mm: float | None
    """Where the needle has come to rest, or None as it starts to move."""


class MarkerOutlet:
    def __init__(self, name: str = OWN_STREAM) -> None:
        pylsl = require("pylsl")
        self._ahead_s = lsl_ahead_s()
        # The rate is irregular: given one, importers would space the markers evenly.
        source_id = f"{name}@{socket.gethostname()}"
        info = pylsl.StreamInfo(name, "Markers", 1, pylsl.IRREGULAR_RATE, "string", source_id)
        self._outlet = pylsl.StreamOutlet(info)

    def moving(self, moment: float) -> None:
        self._push(moment, {"event": "moving"})

    def arrived(self, moment: float, position: int, depth_mm: float) -> None:
        self._push(moment, {"event": "arrived", "position": int(position), "depth_mm": round(depth_mm, 6)})

    def close(self) -> None:
        self._outlet = None  # pylsl closes an outlet as it is dropped

    def _push(self, moment: float, content: dict[str, object]) -> None:
        if self._outlet is not None:
            self._outlet.push_sample([json.dumps(content)], moment + self._ahead_s)
