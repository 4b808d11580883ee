"""Windows at one depth, fitted together: each window's templates are foreseen by all the others."""

from collections.abc import Iterator, Sequence

import numpy as np

from rtscan.arrays import Bools, Floats
from rtscan.signal.quality import mended
from rtscan.tracking import kalman
from rtscan.tracking.decomposing.band import Spectrum
from rtscan.tracking.decomposing.discovery import discover, loud_events
from rtscan.tracking.decomposing.fitting import CAPACITY, Fit
from rtscan.tracking.decomposing.pruning import evidence
from rtscan.tracking.decomposing.sweep import peaks
from rtscan.tracking.decomposing.tolerance import STILL
from rtscan.tracking.decomposing.windows import Windows
from rtscan.tracking.grid import HALF, MARGIN, PHASES, TAPER, TICK_RATE, add_potential, correlate
from rtscan.tracking.rhythm import LONGEST_PERIOD, NEVER, SHORTEST_PERIOD, USUAL_PERIOD
from rtscan.tracking.tracks import Frame, new_tracks

_MEMORY = (5.0, 40.0)
"""Over how many firings a template is averaged: few where it stands out, so that it can follow a drift."""
_ENERGY_AVERAGED = 20_000  # noise powers
_NEAR_INTERVALS = 6
_POOR_FIT = 1.0  # evidence below the template's usual
_MOST_EVENTS = 160
_LOOKALIKE = 0.85  # 2 a·b / (|a|² + |b|²)
_SETTLED = 10  # a track's age
FEWEST_FIRINGS = 4


class Stretch:
    """Each window keeps its own copy of every template, since no needle is held quite still."""

    def __init__(self, frames: Sequence[Frame], windows: Windows, names: Iterator[int]) -> None:
        self._names = names
        spectrum = Spectrum(_joined(frames, windows), windows.fs)
        self.corner, self._rate = float(np.median([frame.corner for frame in frames])), spectrum.rate
        band = spectrum.band(self.corner)
        self._residual, self._tried = band.copy(), np.zeros(len(band), np.bool_)
        times = np.array([(frame.start_s, frame.start_s + frame.duration_s) for frame in frames])
        bounds = np.rint((times - times[0, 0]) * self._rate).astype(np.int64)
        self._spans = [slice(first, end + 2 * MARGIN) for first, end in bounds.tolist()]
        self.starts_s = times[0, 0] + bounds[:, 0] / self._rate
        """Of the fits, which begin at a sample of their own."""
        self.fits = [
            Fit(band[span], self._rate, windows.follower.overlaps, np.inf, STILL, self._residual[span])
            for span in self._spans
        ]

    @property
    def counts(self) -> Floats:
        """Windows × templates."""
        return np.array([fit.model.counts for fit in self.fits], np.float64)

    @property
    def templates(self) -> Floats:
        """Windows × templates × samples."""
        return np.array([fit.model.templates for fit in self.fits])

    def trains(self) -> list[Floats]:
        """In seconds from the start of the recording."""
        return [
            np.concatenate(
                [start + fit.times(unit) for start, fit in zip(self.starts_s, self.fits, strict=True)]
            )
            for unit in range(len(self.fits[0].tracks))
        ]

    def evidences(self, unit: int) -> Floats:
        """For each firing of a train."""
        fired = (fit for fit in self.fits if fit.model.counts[unit])
        return np.concatenate([[], *(evidence(fit.model, unit, fit.noise) for fit in fired)])

    def add(self, templates: Floats) -> None:
        tracks = new_tracks(templates, USUAL_PERIOD, 1e6, self.fits[0].noise)
        tracks["id"], tracks["age"] = [next(self._names) for _ in templates], _SETTLED
        for fit in self.fits:
            fit.add(tracks, 0.0)

    def assume(self, unit: int, train: Floats) -> None:
        """Give a template firings that were found in another way."""
        for start_s, fit in zip(self.starts_s, self.fits, strict=True):
            fit.assume(unit, train[(train >= start_s) & (train < start_s + fit.duration)] - start_s)

    def mind_borders(self) -> None:
        """A fit can place a firing just beyond its window. It goes to the one that it lies in, if any."""
        trains = self.trains()
        for fit in self.fits:
            fit.lift(np.ones(len(trains), np.bool_))
        for unit, train in enumerate(trains):
            self.assume(unit, train)

    def keep(self, kept: Bools) -> None:
        for fit in self.fits:
            fit.keep(kept)

    def improve(self) -> None:
        """Find the firings of every template, then its shapes and periods."""
        lasts = np.full(len(self.fits[0].tracks), NEVER)
        for span, fit in zip(self._spans, self.fits, strict=True):
            model, origin = fit.model, span.start * PHASES
            model.earlier[:] = np.maximum(lasts - origin, NEVER)
            fit.lay_tiles()
            fit.improve()
            fired = np.flatnonzero(model.counts)
            lasts[fired] = origin + model.ticks[fired, model.counts[fired] - 1]
        self.share()

    def share(self) -> None:
        """Foresee each window's templates and periods by those around it."""
        counts, noises = self.counts.T, np.array([[fit.noise] for fit in self.fits])
        measured, errors, _ = np.stack([fit.estimates[:, : len(counts)] for fit in self.fits], axis=2)
        prominences = (np.square(self.templates).sum(2) / noises).T
        usual = (prominences * counts).sum(1) / np.maximum(counts.sum(1), 1)
        memories = np.clip(_ENERGY_AVERAGED / (usual + 1), *_MEMORY)
        passed = (np.cumsum(counts, axis=1) - counts / 2) / memories[:, None]
        shares = np.exp(-np.abs(passed[:, :, None] - passed[:, None])) * (1 - np.eye(len(self.fits)))
        weights = 1 / errors.astype(np.float64)
        variances = 1 / (np.einsum("uvw,uws->vus", shares, weights) + 1e-12 / noises[:, None])
        shapes = np.einsum("uvw,uws->vus", shares, weights * measured) * variances * TAPER
        periods = (
            np.array([_periods(train, self.starts_s) for train in self.trains()]).reshape(counts.shape).T
        )
        for fit, shape, variance, period in zip(self.fits, shapes, variances, periods, strict=True):
            fit.tracks["state"][:, kalman.SHAPE], fit.tracks["state"][:, kalman.VARIANCE] = shape, variance
            fit.model.periods[:] = period * TICK_RATE
            fit.reshape()

    def search(self, most: int) -> None:
        """Add templates for what repeats anywhere, however slowly or irregularly: the largest first."""
        left, found = self._unexplained(), []
        for span, fit in zip(self._spans, self.fits, strict=True):
            own, powers = loud_events(fit.band, left[span], fit.noise)
            found.append((own + span.start, powers))
        events, powers = map(np.concatenate, zip(*found, strict=True))
        events = events[np.argsort(-powers, kind="stable")]
        events = events[~self._tried[events]][:_MOST_EVENTS]
        room = min(most, CAPACITY - len(self.fits[0].tracks))
        templates, used = discover(left, events, room, FEWEST_FIRINGS)
        self._tried[(events[used] if len(templates) == room else events)[:, None] + np.arange(-8, 9)] = True
        self.add(templates)

    def search_afresh(self) -> None:
        """What was tried can repeat more plainly, now that more is explained."""
        self._tried[:] = False

    def lookalikes(self, unit: int) -> Floats:
        """When the residual holds the template's very shape, which only its rhythm can have refused."""
        found = []
        for start_s, fit in zip(self.starts_s, self.fits, strict=True):
            signal, template = fit.model.residual, fit.model.templates[unit]
            own, matches = float(template @ template), np.zeros(len(signal), np.float32)
            correlate(signal, template, matches[HALF : len(signal) - HALF])
            for at in peaks(matches, _LOOKALIKE * own, HALF).tolist():
                there = signal[at - HALF : at + HALF]
                if 2 * matches[at] > _LOOKALIKE * (own + float(there @ there)):
                    found.append(start_s + (at - MARGIN) / self._rate)
        return np.sort(found)

    def _unexplained(self) -> Floats:
        """The residual, and the potentials that fit their template poorly: they may be another's."""
        signal = self._residual.copy()
        for unit, counts in enumerate(self.counts.T.astype(np.int64)):
            fits, ends = self.evidences(unit), np.cumsum(counts)
            for poor in np.flatnonzero(fits < np.median(fits) - _POOR_FIT) if len(fits) else ():
                row = int(np.searchsorted(ends, poor, "right"))
                model = self.fits[row].model
                tick = int(model.ticks[unit, poor - ends[row] + counts[row]])
                add_potential(signal[self._spans[row]], model.banks[unit], tick, 1.0)
        return signal


def _periods(train: Floats, times_s: Floats) -> Floats:
    """The usual interval around each time: below the middle, since misses are commoner than doublets."""
    intervals = np.diff(train)
    if len(intervals) < 2:
        return np.full(len(times_s), USUAL_PERIOD)
    count = min(2 * _NEAR_INTERVALS, len(intervals))
    firsts = np.clip(np.searchsorted(train, times_s) - _NEAR_INTERVALS // 2, 0, len(intervals) - count)
    usual = np.sort(intervals[firsts[:, None] + np.arange(count)])[:, 2 * count // 5]
    return np.asarray(np.clip(usual, SHORTEST_PERIOD, LONGEST_PERIOD))


def _joined(frames: Sequence[Frame], windows: Windows) -> Floats:
    """The frames' samples on one time axis, with straight lines between them."""
    firsts = [round((frame.start_s - frames[0].start_s) * windows.fs) for frame in frames]
    samples = np.full(firsts[-1] + round(frames[-1].duration_s * windows.fs), np.nan)
    for first, frame in zip(firsts, frames, strict=True):
        own = windows.without_hum(frame.position)
        samples[first : first + len(own)] = own
    samples = mended(samples)
    return np.asarray((samples - samples.mean()) / windows.scale, np.float32)
