"""How much each track's firings in a window look like one motor unit's."""

import numpy as np

from rtscan.arrays import Floats, Ints, kernel
from rtscan.tracking import kalman
from rtscan.tracking.comparing import distances, locked_pairs, misfits, regularity
from rtscan.tracking.fitting import Fit
from rtscan.tracking.grid import TICK_RATE
from rtscan.tracking.pruning import evidence
from rtscan.tracking.sweep import Model
from rtscan.tracking.tracks import NO_TRACK, Sighting

SHORTEST_PERIOD, _LONGEST_PERIOD = 0.025, 0.25


@kernel
def _judge_trains(model: Model, ages: Ints, noise: float) -> tuple[Floats, Floats]:
    """Update the periods, and return each train's mean evidence and its regularity."""
    strength, order = np.zeros(len(ages)), np.zeros(len(ages))
    for unit in range(len(ages)):
        train, period = model.ticks[unit, : model.counts[unit]], model.periods[unit]
        if len(train):
            strength[unit] = evidence(model, unit, noise).mean()
        if len(train) >= 3:
            total, count = 0.0, 0
            for i in range(1, len(train)):
                # A weak train has misses, which say nothing of its period; a clear one has hardly any.
                if train[i] - train[i - 1] < (2.2 if strength[unit] > 2.5 else 1.5) * period:
                    total, count = total + train[i] - train[i - 1], count + 1
            if count >= 2:
                sudden = strength[unit] > 2.5 and count >= 4 and abs(total / count - period) > 0.25 * period
                period += max(0.5 if sudden else 0.1, 1 / (ages[unit] + 1.3)) * (total / count - period)
                period = min(max(period, SHORTEST_PERIOD * TICK_RATE), _LONGEST_PERIOD * TICK_RATE)
            model.periods[unit], order[unit] = period, regularity(train, period)
    return strength, order


class Verdict:
    """Taken after the last improvement of a fit, before its tracks learn from it."""

    def __init__(self, fit: Fit) -> None:
        model, tracks = fit.model, fit.tracks
        self._fit = fit
        self.evidence, self.regularity = _judge_trains(model, tracks["age"].copy(), fit.noise)
        tracks["period"] = model.periods / TICK_RATE
        self.fullness = model.counts * tracks["period"] / fit.duration
        self.energies = np.square(model.templates).sum(1, dtype=np.float64) + 1e-3 * fit.noise
        self.distances = distances(model.templates)
        self.locked = locked_pairs(model)
        missed = fit.estimates[0, : len(tracks)] - tracks["state"][:, kalman.SHAPE]
        self.novelty = np.square(missed).sum(1) / self.energies
        nearest = np.minimum(self.distances.min(1, initial=np.inf), self.energies)
        # How much farther the nearest other template is than the unit's own potentials are.
        distinctness = np.log((nearest / self.energies + 1e-3) / (np.minimum(misfits(model), 3) + 1e-3))
        # A logistic fit on simulated muscles. No term has the unit of the signal.
        self.odds = (
            0.7 * np.minimum(self.evidence, 4)
            + 0.24 * np.clip(self.regularity, -8, 6)
            + 5.8 * np.minimum(self.fullness, 1)
            + 1.6 * np.clip(distinctness, -2, 4)
            - 7.3
        )

    def sightings(self, position: int) -> dict[int, Sighting]:
        fit, ids = self._fit, self._fit.tracks["id"].tolist()
        leaders = {follower: ids[leader] for leader, follower, _ in self.locked.tolist()}
        return {
            ids[unit]: Sighting(
                position,
                ids[unit],
                fit.times(unit),
                fit.model.templates[unit].copy(),
                float(fit.tracks["offset"][unit]),
                float(fit.tracks["period"][unit]),
                float(np.sqrt(self.energies[unit])),
                float(self.energies[unit] / fit.noise),
                float(self.odds[unit]),
                float(self.novelty[unit]),
                leaders.get(unit, NO_TRACK),
            )
            for unit in np.flatnonzero(fit.model.counts > 0).tolist()
        }
