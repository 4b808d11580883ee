"""Show the sources that keep time as the needle meets them. Irregular ones need the final units."""

from collections import deque

import numpy as np

from rtscan.model import Source
from rtscan.tracking.decomposing.windows import Windows
from rtscan.tracking.linking.history import History
from rtscan.tracking.sources.describing import period, regular_source
from rtscan.tracking.sources.gathering import Gatherer
from rtscan.tracking.sources.leftovers import Residuals, Spike

_REMEMBERED, _EVERY = 12, 3  # windows
_SAME_DISCHARGE_S = 0.004
_LOST_S, _SAME_RATE = 6.0, 0.03


class Watcher:
    def __init__(self, history: History, windows: Windows, shown: dict[int, Source]) -> None:
        """The watchers of one needle's contacts share what is `shown`, so that a source has one number."""
        self._history, self._windows, self._shown = history, windows, shown
        self._spikes: deque[list[Spike]] = deque(maxlen=_REMEMBERED)

    def look_at(self, position: int) -> list[tuple[int, Source]]:
        """The sources that are new or have fired again, by number, with their recent discharges."""
        frames = self._history.frames
        if position not in frames:
            return []
        residuals = Residuals(frames, [], self._windows)
        self._spikes.append(
            residuals.leftovers(position, residuals.windows.samples(position), without_trains=True).spikes
        )
        if position % _EVERY:
            return []
        changed = []
        recent = [spike for window in self._spikes for spike in window if spike.position in frames]
        for train, _ in Gatherer(recent).regular():
            source = regular_source(train, residuals)
            number = next(
                (number for number, known in self._shown.items() if _goes_on(known, source)),
                len(self._shown) + 1,
            )
            if (
                number not in self._shown
                or source.times[-1] > self._shown[number].times[-1] + _SAME_DISCHARGE_S
            ):
                self._shown[number] = source
                changed.append((number, source))
        return changed


def _goes_on(known: Source, source: Source) -> bool:
    """It has the same discharges, or takes up the same rate after it was lost for a moment."""
    if (np.abs(known.times[:, None] - source.times) < _SAME_DISCHARGE_S).sum() >= 2:
        return True
    gap_s = max(source.times[0] - known.times[-1], known.times[0] - source.times[-1])
    return bool(0 < gap_s < _LOST_S and abs(period(source) / period(known) - 1) < _SAME_RATE)
