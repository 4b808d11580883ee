"""Gather leftover spikes into sources: by a rhythm that no motor unit keeps, or else by their shape."""

from collections.abc import Iterator, Sequence
from itertools import compress, islice

import numpy as np

from rtscan.arrays import Floats
from rtscan.tracking.decomposing.comparing import unlikeness
from rtscan.tracking.grid import LENGTH
from rtscan.tracking.sources.beats import HEART, Beat, Spikes, best_beats, follow
from rtscan.tracking.sources.leftovers import CLEAR_SPIKE, FOCUS, Spike
from rtscan.tracking.trains import REFRACTORY_S

_WORTH_FOLLOWING, _DECIDED = 3.0, 8.0  # log odds; a scan has thousands of spikes to start from
_STILL, _MOVING = (0.12, 4), (0.05, 4)
"""The |a - b|² / (|a|² + |b|²) up to which spikes are alike, and how many make a source."""
_FEWEST_CLEAR = 5
_REACH_MM = 0.2  # over which a potential keeps its shape
_MOST_SEEDS = 300
_SAME_S = 0.002


class Gatherer:
    """Each spike goes to one source at most."""

    def __init__(self, spikes: Sequence[Spike]) -> None:
        self._all = spikes
        times, heights = (
            np.array([getattr(s, name) for s in spikes], float) for name in ("time_s", "height")
        )
        shapes = np.array([spike.shape for spike in spikes], np.float32).reshape(-1, LENGTH) * FOCUS
        self._spikes = Spikes(times, heights, shapes, np.ones(len(spikes), np.bool_))

    def regular(self) -> Iterator[tuple[list[Spike], Beat]]:
        """The surest first."""
        spikes = self._spikes
        beats, (before, after) = best_beats(spikes), np.empty((2, len(self._all)), np.int64)
        for first in np.argsort(-beats[:, 0], kind="stable")[
            : (beats[:, 0] > _WORTH_FOLLOWING).sum()
        ].tolist():
            if spikes.free[first]:
                beat = Beat(*beats[first, 1:].tolist())
                ahead, count = follow(spikes, first, beat, 1, after)
                behind, earlier = follow(spikes, first, beat, -1, before)
                rows = [*before[:earlier][::-1].tolist(), first, *after[:count].tolist()]
                if ahead + behind > _DECIDED and self._is_plain(rows, beat):
                    yield self._take(rows), beat

    def alike(self, depths: Floats, still: bool) -> Iterator[list[Spike]]:
        """The clear ones, the largest first. A scan leaves far more spikes, among which some are alike."""
        (times, heights, shapes, free), (limit, fewest) = self._spikes, _STILL if still else _MOVING
        at = depths[[spike.position for spike in self._all]]
        clear = np.flatnonzero([spike.prominence > CLEAR_SPIKE for spike in self._all])
        seeds = (seed for seed in clear[np.argsort(-heights[clear], kind="stable")] if free[seed])
        for seed in islice(seeds, _MOST_SEEDS):
            near = (np.abs(at - at[seed]) < _REACH_MM) & (np.abs(np.log(heights / heights[seed])) < 0.5)
            rows = np.flatnonzero(near & free).tolist()
            members = [row for row in rows if unlikeness(shapes[seed], shapes[row]) < limit]
            members = list(compress(members, np.diff(times[members], prepend=-np.inf) > REFRACTORY_S))
            if len(members) >= fewest:
                yield self._take(members)

    def forget(self, times: Floats) -> None:
        """The spikes at these rising times have their source."""
        known = self._spikes.times
        for first, end in zip(*known.searchsorted([times - _SAME_S, times + _SAME_S]).tolist(), strict=True):
            self._spikes.free[first:end] = False

    def _is_plain(self, rows: list[int], beat: Beat) -> bool:
        """Faint spikes are all alike, and a slow, loose beat can be picked out of them."""
        beats = float(np.ptp(self._spikes.times[rows])) / beat.period + 1
        clear = sum(self._all[row].prominence > CLEAR_SPIKE for row in rows)
        return clear >= _FEWEST_CLEAR and len(rows) > (0.75 if beat.spread == HEART else 0.45) * beats

    def _take(self, rows: list[int]) -> list[Spike]:
        self._spikes.free[rows] = False
        return [self._all[row] for row in rows]
