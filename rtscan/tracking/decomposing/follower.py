"""Follow templates from window to window: start tracks, merge those that are one unit, end the rest."""

import numpy as np

from rtscan.arrays import Bools, Floats
from rtscan.tracking import kalman
from rtscan.tracking.decomposing.assessment import Assessment
from rtscan.tracking.decomposing.comparing import regularity
from rtscan.tracking.decomposing.fitting import CAPACITY, LARGE, Fit, advance
from rtscan.tracking.decomposing.overlap import empty_overlaps
from rtscan.tracking.decomposing.tolerance import STILL, tolerance_for
from rtscan.tracking.grid import (
    HALF,
    LENGTH,
    PHASES,
    SMOOTHING,
    TAPER,
    TICK_RATE,
    cut,
    energies_of,
    local_power,
)
from rtscan.tracking.rhythm import SHORTEST_PERIOD, USUAL_PERIOD
from rtscan.tracking.tracks import NO_TRACK, TRACK, Frame, Tracks, new_tracks

_ALIKE = 0.15  # |a - b|² / (|a|² + |b|²)
_INDISTINGUISHABLE, _DOMINANT = 16, 2000  # energies, in noise powers
_HEALTHY, _FULL_HEALTH = 2.0, 6.0
_NEUTRAL_EVIDENCE, _NEUTRAL_FULLNESS = 1.3, 0.7
_HEALTH_PER_EVIDENCE, _HEALTH_PER_ORDER = 0.6, 0.1
"""Health only says how long a track is kept looking, and is lenient: learned odds say what is a unit."""
_YOUNG = 3
_JIGGLE_GAIN = 0.08
_TRUST_GAIN, _LEAST_TRUST = 0.08, 0.3
_MORE_SEARCHES = 4
_BY_SHAPE = 3.0
"""The evidence from which firings speak for a unit, however few and irregular they are."""
_OPENING_SEARCHES = (7, 3, 3)
"""Every unit is new in the first windows, and a search finds only a few."""


class Follower:
    def __init__(self) -> None:
        self.overlaps = empty_overlaps(CAPACITY)
        self._tracks: Tracks = np.zeros(0, TRACK)
        self._noise = np.inf
        self._before: tuple[Floats, Floats] | None = None
        self._born = self._windows = 0
        self._trend_trust = 1.0
        self.jiggle = 0.0
        """Of late, the share of the potentials' energy that changes from one firing to the next."""

    def push(self, frame: Frame, band: Floats, rate: float, step: float) -> None:
        """Fill in the frame's sightings."""
        self._tracks["state"][:, kalman.TREND] *= self._trend_trust
        trends = self._tracks["state"][:, kalman.TREND].copy()
        advance(self._tracks, step)
        tolerance = STILL if self._windows and not step else tolerance_for(self.jiggle)
        fit = Fit(band, rate, self.overlaps, 1.2 * self._noise, tolerance)
        fit.add(self._tracks, frame.start_s)
        fit.improve()
        self._search(fit, frame.start_s)
        assessment = Assessment(fit)
        frame.noise, frame.jiggle, frame.sightings = fit.noise, self.jiggle, assessment.sightings(frame)
        for sighting in frame.sightings.values():
            sighting.novelty /= max(step / 2, 1) ** 2  # a long step is harder to predict
        if (jiggle := assessment.jiggle()) is not None:
            self.jiggle += max(_JIGGLE_GAIN, 1 / (self._windows + 1)) * (jiggle - self.jiggle)
        self._weigh_trends(trends * step, fit, assessment)
        fit.learn(step)
        tracks = fit.tracks
        for unit in np.flatnonzero(fit.model.counts).tolist():
            tracks["last"][unit] = frame.start_s + fit.times(unit)[-1]
        keep = _age(fit, assessment)
        _merge_parts(fit, assessment, keep)
        _merge_copies(fit, assessment, keep)
        self._tracks, self._noise = tracks[keep], fit.noise
        self._before = fit.band, fit.model.residual
        self._windows += 1

    def _search(self, fit: Fit, start_s: float) -> None:
        """For new units, until the large trains stay as they are: each unit found can uncover the next."""
        least = _OPENING_SEARCHES[self._windows] if self._windows < len(_OPENING_SEARCHES) else 1
        for search in range(least + _MORE_SEARCHES):
            known = fit.model.counts.copy()
            fit.add(self._newborn(fit, self._before if search == 0 else None), start_s)
            fit.improve()
            changes = fit.model.counts.copy()
            changes[: len(known)] -= known
            large = energies_of(fit.model.templates) > LARGE * fit.noise
            if search + 1 >= least and np.abs(changes[large]).sum() <= 1:
                break

    def _weigh_trends(self, foreseen: Floats, fit: Fit, assessment: Assessment) -> None:
        """Tissue that sticks and slips does not go on changing as it did, so there trends count less."""
        known = slice(len(foreseen))
        full = (fit.model.counts[known] >= 4) & (assessment.energies[known] > _DOMINANT * fit.noise)
        too_timid = np.sign((assessment.missed[known] * foreseen).sum(1)[full])
        change = _TRUST_GAIN * too_timid.sum() / (len(too_timid) + 1)
        self._trend_trust = min(max(self._trend_trust + change, _LEAST_TRUST), 1.0)

    def _newborn(self, fit: Fit, before: tuple[Floats, Floats] | None) -> Tracks:
        periods = np.sort(fit.tracks["period"][fit.tracks["health"] > _HEALTHY])
        period = periods[len(periods) // 2] if len(periods) else USUAL_PERIOD
        tracks = new_tracks(fit.unexplained(before), period, 0.1, fit.noise)
        tracks["id"] = self._born + np.arange(len(tracks))
        self._born += len(tracks)
        return tracks


def _age(fit: Fit, assessment: Assessment) -> Bools:
    """Update each track's health, and say which live on."""
    tracks, firing = fit.tracks, fit.model.counts >= 3
    by_shape = _HEALTH_PER_EVIDENCE * (assessment.evidence - _NEUTRAL_EVIDENCE)
    by_count = np.minimum(assessment.fullness, 1) - _NEUTRAL_FULLNESS
    signs = by_shape + by_count + _HEALTH_PER_ORDER * assessment.regularity
    # A large unit that falls silent is pausing, or being recruited, rather than fading.
    proven = (tracks["health"] > _HEALTHY) | ((assessment.evidence > _BY_SHAPE) & (tracks["age"] > 0))
    pausing = proven & (assessment.energies > _DOMINANT * fit.noise)
    change = np.where(firing, np.clip(signs, -1, 1), np.where(pausing, -0.2, -1))
    change = np.where(
        (fit.model.counts >= 2) & (assessment.evidence > _BY_SHAPE), np.maximum(change, 0.5), change
    )
    tracks["health"] = np.minimum(tracks["health"] + change, _FULL_HEALTH)
    tracks["silent"] = np.where(fit.model.counts >= 2, 0, tracks["silent"] + 1)
    tracks["age"] += 1
    return np.asarray(tracks["health"] > -0.9)


def _merge_parts(fit: Fit, assessment: Assessment, keep: Bools) -> None:
    """Two tracks that fire together are parts of one potential."""
    tracks, before = fit.tracks, fit.tracks["leader"].copy()
    tracks["leader"] = NO_TRACK
    for large, small, lag in assessment.locked.tolist():
        tracks["leader"][small] = tracks["id"][large]
        # Among many trains, two fall in step for one window by chance.
        sure = before[small] == tracks["id"][large] or min(tracks["age"][[large, small]]) <= _YOUNG
        if not (sure and keep[large] and keep[small] and abs(lag) < (HALF - 5) * PHASES):
            continue
        rather_small = (
            tracks["age"][small] > tracks["age"][large]
            and assessment.energies[small] > 0.3 * assessment.energies[large]
        )
        winner, loser, lag = (small, large, -lag) if rather_small else (large, small, lag)
        keep[loser] = False
        part = np.empty(LENGTH, np.float32)
        cut(np.pad(fit.model.templates[loser], LENGTH), (LENGTH + HALF) * PHASES - lag, part)
        state = tracks["state"][winner]
        state[kalman.SHAPE] += part * TAPER * min(fit.model.counts[loser] / fit.model.counts[winner], 1)
        state[kalman.VARIANCE] += local_power(part, SMOOTHING)


def _merge_copies(fit: Fit, assessment: Assessment, keep: Bools) -> None:
    """Two alike tracks whose firings make one rhythm are sharing a unit."""
    tracks, model = fit.tracks, fit.model
    alike = assessment.distances < _ALIKE * (assessment.energies[:, None] + assessment.energies)
    for a, b in np.argwhere(alike).tolist():
        if a < b and keep[a] and keep[b]:
            both = np.sort(np.concatenate([model.ticks[unit, : model.counts[unit]] for unit in (a, b)]))
            apart = assessment.regularity[a] + assessment.regularity[b]
            one_rhythm = regularity(both, model.periods[a]) > apart + 1
            one_train = len(both) * model.periods[a] < 1.25 * fit.duration * TICK_RATE
            same_shape = assessment.distances[a, b] < _INDISTINGUISHABLE * fit.noise
            if same_shape and not one_train:
                # A fast unit is first taken for two slow ones.
                period = float(np.median(np.diff(both)))
                if period > SHORTEST_PERIOD * TICK_RATE and regularity(both, period) > max(apart, 0):
                    tracks["period"][[a, b]] = period / TICK_RATE
            if (one_rhythm and one_train) or same_shape:
                keep[b if tracks["health"][b] <= tracks["health"][a] + 1 else a] = False
