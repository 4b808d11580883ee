"""Whether the needle's signal speaks against the operator's word that the needle is out.

The last 1.5 s must be whole and free of motor units. The newest sample must certainly be under a second old,
counting the amplifier's delay and any backlog. So a rig whose delay nears a second cannot return its stage.
"""

import math

import numpy as np

from rtscan.effort import shows_units
from rtscan_drivers.clock import now
from rtscan_nodes.scanner.recent_samples import RecentSamples

_OVER_S, _EVERY_S = 1.5, 0.2
_FRESH_S = 1.0
UNITS = "Motor units are seen on the needle; take it out of the subject first."
BLIND = "The needle's signal is not yet known to be free of motor units; wait for two seconds of it."
STALE = (
    f"The needle's newest signal may be over {_FRESH_S:g} s old, so motor units could go unseen; "
    "check the amplifier's link and its delay_ms."
)


class NeedleOutCheck:
    def __init__(self, recent: RecentSamples) -> None:
        self._recent = recent
        self._objection: str | None = BLIND
        self._looked_at = 0.0
        self._holds_until = math.inf

    @property
    def objection(self) -> str | None:
        return self._objection if now() < self._holds_until else STALE

    def look(self, fs: float) -> None:
        """As samples come."""
        if now() - self._looked_at < _EVERY_S:
            return
        self._looked_at, self._objection, stop = now(), BLIND, self._recent.stop
        self._holds_until = self._recent.newest_taken() + _FRESH_S
        start = stop - round(_OVER_S * fs)
        if start >= 0 and self._recent.whole_until(start) == stop:
            samples, _ = self._recent.cut(start, stop)
            if np.isfinite(samples).all():
                self._objection = (
                    UNITS if any(shows_units(row, fs) for row in np.atleast_2d(samples)) else None
                )
