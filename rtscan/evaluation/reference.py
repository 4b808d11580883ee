"""What could have been found in a simulated scan, position by position."""

from dataclasses import replace

import numpy as np

from rtscan.arrays import Floats, Ints
from rtscan.by_site import site_windows
from rtscan.errors import RtscanError
from rtscan.evaluation.matching import accuracy, commonest_lags
from rtscan.model import Scan
from rtscan.simulation.truth import Truth
from rtscan.sites import sites_of

NO_UNIT = -1
LEAST_CROSSING_MM = 1.0
LEAST_FIRINGS = 3
LEAST_ACCURACY = 0.25  # a train that agrees no better with any unit is nobody's
LONGEST_LATENCY_S = 0.020  # a potential reaches the needle some time after its true firing
LATENCY_TOLERANCE_S = 0.25e-3
SURE_ARRIVAL_S = (0.005, 0.010)
"""A window's firings are those from this long before its start to this long before its end."""


class Reference:
    """What could have been found in a simulated scan. The masks are units × positions.

    With several contacts, the positions are the sites, in the order of a result.

    Args:
        scan: The simulated scan.
        truth: The truth that came with it.

    Attributes:
        core: Firing three times or more, with the needle in the territory.
        visible: Firing as often, and large enough to be segmented.
        crossed: For each unit, whether its core is 1 mm or longer.
    """

    def __init__(self, scan: Scan, truth: Truth):
        self._sites = sites = sites_of(scan.depth_mm, scan.contact_mm)
        if truth.mups.shape[1] != len(sites.depth_mm):
            raise RtscanError(
                f"The truth has {truth.mups.shape[1]} positions and the scan {len(sites.depth_mm)}; "
                "use the truth that was written with this scan."
            )
        if sites.contact.any():
            order = sites.contact * len(scan.depth_mm) + sites.position
            truth = replace(truth, mups=truth.mups[:, order], inside=truth.inside[:, order])
        self.scan, self.truth = scan, truth
        firings = truth.firings[truth.firings[:, 1].argsort(kind="stable")]
        self._units, self._times = firings[:, 0].astype(np.int64), firings[:, 1].astype(np.float64)
        self.latency_s = abs(truth.mups).argmax(2) / scan.fs
        self._trains = [
            self._trains_between(start / scan.fs - SURE_ARRIVAL_S[0], stop / scan.fs - SURE_ARRIVAL_S[1])
            for start, stop in zip(scan.starts[sites.position], scan.stops[sites.position], strict=True)
        ]
        counts = np.array([np.diff(bounds) for _, bounds in self._trains]).T
        self.firing = counts.reshape(truth.inside.shape) >= LEAST_FIRINGS
        thresholds = [_quiroga_threshold(window.samples) for window in site_windows(scan)]
        self.visible = self.firing & (abs(truth.mups).max(2) > thresholds)
        """Firing, and large enough to be segmented."""
        self.core = self.firing & truth.inside
        step_mm = np.median(abs(np.diff(scan.depth_mm))) if len(scan.depth_mm) > 1 else 0.0
        self.crossed = self.core.sum(1) * step_mm >= LEAST_CROSSING_MM - 1e-9

    def arrivals(self, position: int) -> dict[int, Floats]:
        """For each visible unit, when the peak of its potential reached the needle within a window, in s.

        Args:
            position: Counts from 0 in the order visited.
        """
        window = self._sites.position[position]
        start, stop = self.scan.starts[window] / self.scan.fs, self.scan.stops[window] / self.scan.fs
        times, bounds = self._trains_between(start - self.truth.mups.shape[2] / self.scan.fs, stop)
        arrivals = {}
        for unit in np.flatnonzero(self.visible[:, position]):
            train = times[bounds[unit] : bounds[unit + 1]] + self.latency_s[unit, position]
            arrivals[int(unit)] = train[(train >= start) & (train < stop)]
        return arrivals

    def identify(self, position: int, firings: Floats) -> tuple[int, float]:
        """The true unit whose firings these follow at one latency, or -1; and their accuracy against it.

        Args:
            position: Counts from 0 in the order visited.
            firings: Their times, in s.
        """
        times, bounds = self._trains[position]
        sizes = np.diff(bounds)
        found = np.sort(np.asarray(firings, np.float64))
        shared, _ = commonest_lags(found, times, bounds, 0.0, LONGEST_LATENCY_S, LATENCY_TOLERANCE_S)
        shared = np.minimum(shared, sizes)
        needed = np.where(sizes > 2, LEAST_FIRINGS, 2)  # a train of two can share no more
        scores = accuracy(shared, len(found), sizes) * (shared >= needed)
        if scores.max(initial=0) <= LEAST_ACCURACY:
            return NO_UNIT, 0.0
        return int(scores.argmax()), float(scores.max())

    def _trains_between(self, start_s: float, stop_s: float) -> tuple[Floats, Ints]:
        """The times sorted by unit, and where each unit's begin."""
        part = slice(*self._times.searchsorted([start_s, stop_s]))
        order = self._units[part].argsort(kind="stable")
        bounds = self._units[part][order].searchsorted(np.arange(len(self.truth.mups) + 1))
        return self._times[part][order], bounds


def _quiroga_threshold(samples: Floats) -> float:
    return float(4 * np.median(abs(samples - np.median(samples))) / 0.6745)
