"""What linking would get from a perfect decomposition: two bounds on the thesis's method.

They do not bound a method that follows units below the threshold, or aligns them in another way.
"""

from typing import Literal

import numpy as np

from rtscan.evaluation.reference import Reference
from rtscan.settings import AnalysisSettings
from rtscan.thesis.decomposition import Prototype, prototype

Ceiling = Literal["ideal", "gold"]
_ROOM_TO_ALIGN_MS = 6.0


def ceiling_prototypes(
    reference: Reference, kind: Ceiling, settings: AnalysisSettings
) -> list[list[Prototype]]:
    """For each position, a prototype of every visible unit, with all its firings.

    "ideal" takes the noise-free potentials. "gold", the gold standard, averages the real signal.
    """
    if kind == "ideal":
        return _ideal(reference, settings)
    scan = reference.scan
    return [
        [
            prototype(window, scan.fs, times, settings)
            for times in reference.arrivals(position).values()
            if len(times)
        ]
        for position, window in enumerate(scan.windows())
    ]


def _ideal(reference: Reference, settings: AnalysisSettings) -> list[list[Prototype]]:
    fs, mups = reference.scan.fs, reference.truth.mups
    length = round((settings.trace_ms + _ROOM_TO_ALIGN_MS) * fs / 1e3)
    # One latency for all of a unit's positions, so that its prototypes start out aligned.
    latency_s = reference.latency_s[np.arange(len(mups)), np.ptp(mups, axis=2).argmax(1)]
    spans = np.round(latency_s * fs).astype(int)[:, None] + np.arange(length) - length // 2
    return [
        [
            Prototype(
                mups[unit, position].take(spans[unit], mode="clip"),
                times - reference.latency_s[unit, position] + latency_s[unit],
            )
            for unit, times in reference.arrivals(position).items()
        ]
        for position in range(mups.shape[1])
    ]
