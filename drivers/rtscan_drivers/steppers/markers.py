"""Position markers on LSL, as rtscan sends them and as it takes them from other software."""

import json
import math
import socket
from dataclasses import dataclass

from rtscan_drivers.extras import require
from rtscan_drivers.lsl import lsl_ahead_s


@dataclass(frozen=True)
class Marker:
    moment: float
    depth_mm: float | None
    """Where the needle has come to rest, or None as it starts to move."""


def parse_depth(value: bytes | float) -> float | None:
    """A marker's depth, or None if it says that the needle moves. Anything else raises ValueError."""
    content: object = value
    if isinstance(value, bytes):
        text = value[:1000].decode("utf-8-sig").strip()
        content = json.loads(text) if text.startswith("{") else text.lower()
    if isinstance(content, dict):
        content = "moving" if content.get("event") == "moving" else content.get("depth_mm")
    if content == "moving":
        return None
    if isinstance(content, bool) or not isinstance(content, str | int | float):
        raise ValueError("no depth")
    depth_mm = float(str(content).replace(",", "."))
    if abs(depth_mm) > 1000:
        raise ValueError("no depth in mm")
    return None if math.isnan(depth_mm) else depth_mm


class MarkerOutlet:
    def __init__(self, name: str = "rtscan-positions") -> None:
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
