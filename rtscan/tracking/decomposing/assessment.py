"""How much each track's firings in a window look like one motor unit's."""

import numpy as np

from rtscan.arrays import Floats, Ints, kernel
from rtscan.tracking import kalman
from rtscan.tracking.decomposing.band import usual_sizes
from rtscan.tracking.decomposing.comparing import distances, locked_pairs, misfits, regularity
from rtscan.tracking.decomposing.fitting import Fit
from rtscan.tracking.decomposing.pruning import evidence
from rtscan.tracking.decomposing.sweep import Model
from rtscan.tracking.grid import HALF, MARGIN, PHASES, TICK_RATE, add_potential
from rtscan.tracking.rhythm import DOUBLET, LONGEST_PERIOD, SHORTEST_PERIOD, USUAL_PERIOD
from rtscan.tracking.tracks import Frame, Sighting

EVIDENCE, REGULARITY, FULLNESS, DISTINCTNESS, MISFIT, SHARE_OF_LARGEST = 0, 3, 4, 6, 7, 10
"""Where a sighting's cues hold these."""
_NOISY_SAMPLES = 20  # under a potential
_FAR_LARGER = 10  # in energy; the crests of noise differ by less
_MOST_JIGGLE = 0.1  # more is a cough or a slip


@kernel
def _judge_trains(model: Model, ages: Ints, noise: float) -> tuple[Floats, Floats, Floats]:
    """Update the periods, and return each train's mean and least evidence, and its regularity."""
    strength, weakest, order = np.zeros(len(ages)), np.zeros(len(ages)), np.zeros(len(ages))
    for unit in range(len(ages)):
        train, period = model.ticks[unit, : model.counts[unit]], model.periods[unit]
        if len(train):
            weakest[unit] = np.inf
            for fit in evidence(model, unit, noise):
                strength[unit], weakest[unit] = strength[unit] + fit / len(train), min(weakest[unit], fit)
        if len(train) >= 3:
            total, count = 0.0, 0
            for i in range(1, len(train)):
                # A weak train has misses, which say nothing of its period; a clear one has hardly any.
                if DOUBLET < (train[i] - train[i - 1]) / period < (2.2 if strength[unit] > 2.5 else 1.5):
                    total, count = total + train[i] - train[i - 1], count + 1
            if count >= 2:
                sudden = strength[unit] > 2.5 and count >= 4 and abs(total / count - period) > 0.25 * period
                period += max(0.5 if sudden else 0.1, 1 / (ages[unit] + 1.3)) * (total / count - period)
                period = min(max(period, SHORTEST_PERIOD * TICK_RATE), LONGEST_PERIOD * TICK_RATE)
            model.periods[unit], order[unit] = period, regularity(train, period)
    return strength, weakest, order


@kernel
def _kurtoses(model: Model, smallest_first: Ints) -> Floats:
    """Of the residual, as each template in turn is put back in it."""
    signal, out = model.residual.copy(), np.empty(len(smallest_first))
    second, fourth = _moments(signal)
    for rank, unit in enumerate(smallest_first):
        for tick in model.ticks[unit, : model.counts[unit]]:
            under = signal[tick // PHASES - HALF : tick // PHASES + HALF]
            before = _moments(under)
            add_potential(signal, model.banks[unit], tick, 1.0)
            after = _moments(under)
            second, fourth = second + after[0] - before[0], fourth + after[1] - before[1]
        out[rank] = fourth * (len(signal) - 2 * MARGIN) / (second * second + 1e-300)
    return out


@kernel
def _moments(signal: Floats) -> tuple[float, float]:
    second = fourth = 0.0
    for value in signal:
        power = np.float64(value) * np.float64(value)
        second, fourth = second + power, fourth + power * power
    return second, fourth


class Assessment:
    """Taken after the last improvement of a fit, before its tracks learn from it."""

    def __init__(self, fit: Fit, favoured: int = 0) -> None:
        model, tracks = fit.model, fit.tracks
        self._fit = fit
        self.evidence, self._weakest, self.regularity = _judge_trains(model, tracks["age"].copy(), fit.noise)
        tracks["period"] = model.periods / TICK_RATE
        self.fullness = model.counts * tracks["period"] / fit.duration
        self.energies = np.square(model.templates).sum(1, dtype=np.float64) + 1e-3 * fit.noise
        self.distances = distances(model.templates)
        self.locked, self._misfits = locked_pairs(model, favoured), np.minimum(misfits(model), 3)
        self.missed = fit.estimates[0, : len(tracks)] - tracks["state"][:, kalman.SHAPE]
        self.novelty = np.square(self.missed).sum(1) / self.energies

    def jiggle(self) -> float | None:
        """The share of their energy that the full trains leave, beyond the noise; None without any."""
        full = self._fit.model.counts >= 4
        energies = self.energies[full]
        left = float(energies @ self._misfits[full]) - _NOISY_SAMPLES * self._fit.noise * len(energies)
        return min(max(left / energies.sum(), 0), _MOST_JIGGLE) if len(energies) else None

    def sightings(self, frame: Frame) -> dict[int, Sighting]:
        """By track. Those that fire in step with another are its parts."""
        found, ids = self.of_each_track(frame), self._fit.tracks["id"].tolist()
        leaders = {part: leader for leader, part, _ in self.locked.tolist()}
        for part, leader in leaders.items():
            while leader in leaders:
                leader = leaders[leader]
            found[ids[leader]].parts.append(found.pop(ids[part]))
        return found

    def of_each_track(self, frame: Frame) -> dict[int, Sighting]:
        fit, ids = self._fit, self._fit.tracks["id"].tolist()
        sizes, cues = usual_sizes(fit.model.templates, frame.corner), self._cues()
        order = np.argsort(self.energies, kind="stable")
        peers = np.searchsorted(self.energies[order], _FAR_LARGER * self.energies, "right")
        kurtoses = _kurtoses(fit.model, order)[peers - 1]
        return {
            ids[unit]: Sighting(
                frame.position,
                ids[unit],
                frame.start_s,
                fit.times(unit),
                fit.model.templates[unit].copy(),
                float(fit.tracks["offset"][unit]),
                float(fit.tracks["period"][unit]),
                float(sizes[unit]),
                float(self.energies[unit] / fit.noise),
                float(self.novelty[unit]),
                float(kurtoses[unit]),
                cues=cues[unit].copy(),
            )
            for unit in np.flatnonzero(fit.model.counts > 0).tolist()
        }

    def _cues(self) -> Floats:
        """None has the unit of the signal."""
        fit, counts = self._fit, self._fit.model.counts
        nearest = np.minimum(self.distances.min(1, initial=np.inf), self.energies)
        columns = [
            self.evidence,
            self._weakest,
            np.clip(self.regularity, -12, 12),
            self.regularity / np.maximum(counts - 1, 1),
            np.minimum(self.fullness, 1.5),
            np.log(np.clip(counts, 1, 16)),
            np.log(nearest / self.energies + 1e-3),
            np.log(self._misfits + 1e-3),
            np.log(np.minimum(self.energies / fit.noise, 1e6)),
            np.log(np.minimum(self.novelty, 3) + 1e-3),
            np.log(np.maximum(self.energies / self.energies.max(initial=0), 1e-4)),
            np.log(fit.tracks["period"] / USUAL_PERIOD),
            np.minimum(fit.tracks["age"], 2),
            np.isin(np.arange(len(counts)), self.locked[:, 0]),
        ]
        return np.array(columns, np.float32).T
