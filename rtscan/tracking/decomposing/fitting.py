"""Fit a set of tracks to one window: find their firings, then their shapes, in turns."""

import numpy as np

from rtscan.arrays import Bools, Floats
from rtscan.tracking import kalman
from rtscan.tracking.decomposing.discovery import discover, loud_events
from rtscan.tracking.decomposing.overlap import Overlaps
from rtscan.tracking.decomposing.pruning import prune, put_back_poor
from rtscan.tracking.decomposing.refit import refit
from rtscan.tracking.decomposing.sweep import Model, peaks, sweep
from rtscan.tracking.decomposing.tolerance import Tolerance
from rtscan.tracking.grid import (
    LENGTH,
    MARGIN,
    PHASES,
    RATE,
    TICK_RATE,
    add_potential,
    delay_bank,
    local_power,
)
from rtscan.tracking.rhythm import NEVER
from rtscan.tracking.tracks import TRACK, Tracks

_LEAST_TILE_POWER = 3  # times the noise
CAPACITY = 48
"""Most templates in a window, which bounds its time."""
HIGHEST_RATE = 50
LARGE = 500
"""The energy, in noise powers, from which noise does not explain a template's poor fit."""
_MOST_NEW = 3
_BLOCK = 30
_MOST_EVENTS = 64
_SLOW_UNIT_POWER = 5  # times that of others, since its rhythm cannot vouch for it


class Fit:
    def __init__(
        self,
        band: Floats,
        rate: float,
        overlaps: Overlaps,
        noise: float,
        tolerance: Tolerance,
        residual: Floats | None = None,
    ) -> None:
        """Windows at one depth can share a `residual`, so that a potential on their border is whole."""
        self.band, self.rate, self._overlaps = band, rate, overlaps
        self.duration = (len(band) - 2 * MARGIN) / rate
        self._alone, self._tolerance = residual is None, tolerance
        self.tracks: Tracks = np.zeros(0, TRACK)
        self._least_noise = 1e-7 * float(band @ band) / len(band) + 1e-30
        self.noise = max(min(noise, quiet_power(band)), self._least_noise)
        self._power = local_power(band, 8)
        self.lay_tiles()
        self.estimates = np.zeros((3, CAPACITY, LENGTH), np.float32)
        self._whole = Model(
            band.copy() if residual is None else residual,
            np.zeros((CAPACITY, LENGTH), np.float32),
            np.zeros((CAPACITY, PHASES, LENGTH), np.float32),
            np.zeros((CAPACITY, int(self.duration * HIGHEST_RATE) + 4), np.int64),
            np.zeros(CAPACITY, np.int64),
            np.zeros(CAPACITY),
            np.zeros(CAPACITY, np.int64),
        )
        self.add(self.tracks, 0.0)

    def lay_tiles(self) -> None:
        """Wherever the signal stands out of the noise, as that is known now."""
        self._middles = peaks(self._power, _LEAST_TILE_POWER * self.noise, 20)
        self._settled = np.zeros(len(self._middles))

    def add(self, tracks: Tracks, start_s: float) -> None:
        first = len(self.tracks)
        if len(tracks):
            self._settled[:] = 0
        self.tracks = np.concatenate([self.tracks, tracks], dtype=TRACK)
        self.model = model = Model._make(
            [self._whole.residual, *(part[: len(self.tracks)] for part in self._whole[1:])]
        )
        model.templates[first:] = tracks["state"][:, kalman.SHAPE]
        model.periods[first:] = tracks["period"] * TICK_RATE
        model.earlier[first:] = np.maximum((tracks["last"] - start_s) * TICK_RATE + MARGIN * PHASES, NEVER)
        for unit in range(first, len(self.tracks)):
            delay_bank(model.templates[unit], model.banks[unit])

    def assume(self, unit: int, times: Floats) -> None:
        """Start from firings found before."""
        known, room = self.model.counts[unit], self.model.ticks.shape[1]
        ticks = np.rint((times[: room - known] * self.rate + MARGIN) * PHASES).astype(np.int64)
        self.model.counts[unit] += len(ticks)
        self.model.ticks[unit, : known + len(ticks)] = np.sort([*self.model.ticks[unit, :known], *ticks])
        for tick in ticks:
            add_potential(self.model.residual, self.model.banks[unit], tick, -1.0)

    def lift(self, units: Bools) -> None:
        """Their firings go back into the residual."""
        model = self.model
        for unit in np.flatnonzero(units):
            for tick in model.ticks[unit, : model.counts[unit]].tolist():
                add_potential(model.residual, model.banks[unit], tick, 1.0)
        model.counts[units] = 0

    def keep(self, kept: Bools) -> None:
        self.lift(~kept)
        for part in self.model[1:]:
            part[: kept.sum()] = part[kept]
        self._whole.counts[kept.sum() :] = 0
        self.tracks = self.tracks[kept]
        self.add(self.tracks[:0], 0.0)

    def improve(self) -> None:
        if len(self.tracks):
            sweep(
                self.model, self._overlaps, self._middles, self._settled, self.noise, self._tolerance.jitter
            )
        self.noise = max(quiet_power(self.model.residual), self._least_noise)
        prune(self.model, self.noise)
        self.reshape()

    def reshape(self) -> None:
        refit(self.model, self.states(), self.noise, self.estimates, self._alone)

    def unexplained(self, before: tuple[Floats, Floats] | None) -> Floats:
        """Templates for what repeats in the residual, and in the potentials that fit their template poorly.

        A slow unit repeats only with the window `before`, whose band and residual are searched for one more.
        """
        room = CAPACITY - len(self.tracks)
        left, model = self.model.residual.copy(), self.model
        put_back_poor(model, left, self.noise, LARGE * self.noise, self._tolerance.sound_evidence)
        found = _repeating(self.band, left, self.noise, min(_MOST_NEW, room))
        if before is not None and not len(found):
            band, residual = np.concatenate([before, (self.band, self.model.residual)], axis=1)
            found = _repeating(band, residual, _SLOW_UNIT_POWER * self.noise, min(1, room))
        return found

    def states(self) -> Floats:
        return np.ascontiguousarray(self.tracks["state"])

    def learn(self, step: float) -> None:
        """Carry the fitted templates into the tracks."""
        states = self.states()
        kalman.correct(states, self.model.templates, self.estimates, step)
        self.tracks["state"] = states

    def times(self, unit: int) -> Floats:
        return (self.model.ticks[unit, : self.model.counts[unit]] / PHASES - MARGIN) / self.rate


def _repeating(band: Floats, residual: Floats, noise: float, most: int) -> Floats:
    return discover(residual, loud_events(band, residual, noise)[0][:_MOST_EVENTS], most)[0]


def advance(tracks: Tracks, step: float) -> None:
    """Predict the tracks' templates after a move."""
    states = np.ascontiguousarray(tracks["state"])
    tracks["offset"] += kalman.recentre(states) / RATE
    kalman.predict(states, tracks["silent"].copy(), step)
    tracks["state"] = states


def quiet_power(signal: Floats) -> float:
    blocks = signal[MARGIN : MARGIN + (len(signal) - 2 * MARGIN) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    power = np.einsum("ij,ij->i", blocks, blocks)
    return float(np.partition(power, len(power) // 2)[len(power) // 2]) / _BLOCK
