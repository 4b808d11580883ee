"""The measures of what recurs and is no motor unit."""

import math

import numpy as np

from rtscan.model import Source, SourceKind

LIKE = {
    SourceKind.FIBRILLATION: "like a fibrillation",
    SourceKind.FASCICULATION: "like a fasciculation",
    SourceKind.STIMULUS: "like a stimulator",
    SourceKind.HEARTBEAT: "like the heart",
    SourceKind.OTHER: "of no clear kind",
}
_EVEN = 0.1  # the usual change from one interval to the next


def measure_source(source: Source) -> dict[str, float | bool | str | None]:
    """A regular source's rate is that of its usual interval, since some discharges go unseen."""
    intervals = np.diff(source.times)
    intervals = intervals[intervals > 0]
    regular = len(intervals) > 3 and bool(np.median(np.abs(np.diff(np.log(intervals)))) < _EVEN)
    usual = float(np.median(intervals) if regular else intervals.mean()) if len(intervals) else None
    return {
        "kind": source.kind.name.lower(),
        "discharges": len(source.times),
        "rate_hz": usual and 1 / usual,
        "regular": regular,
        "amplitude_mv": float(np.ptp(source.shape)) if len(source.shape) else None,
        "depth_mm": None if math.isnan(source.depth_mm) else float(source.depth_mm),
    }
