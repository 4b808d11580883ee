"""What a train is known by: its potential on every contact, however faint it is there.

A slip gives the nearest contact new fibres, and hardly changes what the others see. And where one contact's
stretch ends the next one's began, so a train late in the scan can be held against an early one.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtscan.arrays import Bools, Floats, Ints
from rtscan.tracking.decomposing.portraits import portray
from rtscan.tracking.decomposing.spectra import BINS, Spectra, band_powers, lags_of
from rtscan.tracking.decomposing.windows import Windows
from rtscan.tracking.grid import STEP_MM
from rtscan.tracking.joint.coinciding import Train
from rtscan.tracking.linking.history import rate_variance
from rtscan.tracking.tracks import CLEAR, Sighting

_BANDS, _TELLING_BANDS = 6, 4  # above 2.4 kHz, nothing outlasts a step in tissue that slips
_AT_ONCE = 4096  # pairs of potentials
_AS_NEAR_MM = 0.1
_SHARP = 10.0  # times its error, about 2.6 kHz
_ALONG = np.array([9.77, -2.96, -3.01, -3.55, -2.37, 1.29, 0.99, -0.57])
_ACROSS = np.array([-1.21, 5.02, -1.41, -4.58, 0.34, -0.79, 0.48, -0.03])

"""The weights of a pair's cues, from logistic regressions on simulated muscles."""


class Likeness(NamedTuple):
    odds: Floats
    """Log odds that the two trains are one unit's."""
    lags: Floats
    """The seconds by which the second one's potentials lie later."""


class Gallery:
    """The trains of a scan, each with a spectrum on every contact. They are named by their rows."""

    def __init__(self, trains: Sequence[Train], depths: Floats, contact_mm: Sequence[float]) -> None:
        self.trains, self.depths, self.contact_mm = trains, depths, np.array(contact_mm)
        self.positions = np.array([train.position for train in trains], np.int64)
        self.values: NDArray[Any] = np.zeros((len(trains), len(contact_mm), BINS), np.complex64)
        self.errors = np.ones((len(trains), len(contact_mm), _BANDS), np.float32)
        self.seen = np.zeros((len(trains), len(contact_mm)), np.bool_)
        spacings = np.abs(self.contact_mm[:, None] - self.contact_mm)
        self._spacings = np.unique(spacings[np.triu_indices(len(contact_mm), 1)].round(6))

    @cached_property
    def whitened(self) -> Floats:
        spectra = Spectra(self.values.reshape(-1, BINS), self.errors.reshape(-1, _BANDS))
        return spectra.whitened().reshape(self.values.shape)

    @cached_property
    def sizes(self) -> Floats:
        """Trains × contacts: the root energy beyond the error, in the bands that tell a core."""
        return np.asarray(np.sqrt(np.maximum((band_powers(self.values) - self.errors)[:, :, 2:].sum(2), 0)))

    @cached_property
    def sharp(self) -> Bools:
        """Trains × contacts: whether it has the high frequencies that only fibres nearby give."""
        return np.asarray(band_powers(self.values)[:, :, 4] > _SHARP * self.errors[:, :, 4])

    @cached_property
    def activity(self) -> Floats:
        """At each position, the clear firings of all trains."""
        counts = [len(train.times) * (train.odds > CLEAR) for train in self.trains]
        return np.asarray(np.bincount(self.positions, counts, len(self.depths)), np.float64)

    @cached_property
    def paces(self) -> Floats:
        """Two rows: each train's firing rate less the mean of its window's, and one over its variance."""
        leaders = [train.members[0].sighting for train in self.trains]
        rates, trusts = np.array([(s.rate, 1 / rate_variance(s)) for s in leaders]).reshape(-1, 2).T
        weights = trusts * [train.odds > CLEAR for train in self.trains] + 1e-9
        means = np.bincount(self.positions, weights * rates) / (np.bincount(self.positions, weights) + 1e-30)
        return np.array([rates - means[self.positions], trusts])

    def at(self, position: int) -> Ints:
        return np.arange(*self.positions.searchsorted([position, position + 1]))

    def portray(self, contact: int, windows: Windows, position: int, gain: float) -> None:
        """`gain` brings the contact's samples to the scale that all share."""
        rows, none = self.at(position), np.zeros(0, np.float32)
        sightings = [
            Sighting(position, row, 0.0, train.times, none, 0.0, 0.0, train.size_on(contact), 0.0)
            for row, train in enumerate(self.trains[row] for row in rows)
        ]
        portray(windows.spectrum(position), sightings, set(sightings), borrowed=True)
        for row, sighting in zip(rows, sightings, strict=True):
            self.values[row, contact] = sighting.spectrum * gain
            self.errors[row, contact] = sighting.errors * gain**2
        self.seen[rows, contact] = True

    def steps_apart(self, early: Ints, late: Ints, across: bool) -> Floats:
        """In usual steps: how far the needle moved between two positions, or `across` contacts, how near
        one of them then came to where another had been."""
        moved = np.abs(self.depths[early] - self.depths[late])
        if across:
            moved = np.abs(moved[..., None] - self._spacings).min(-1)
        return np.asarray(moved / STEP_MM)

    def compare(self, a: Ints, b: Ints, across: bool = False) -> Likeness:
        """Each contact with itself, or `across`, with the one that has come to its depth."""
        cues, lags = self.cues(a, b, across)
        return Likeness(cues @ (_ACROSS if across else _ALONG), lags)

    def cues(self, a: Ints, b: Ints, across: bool) -> tuple[Floats, Floats]:
        size = max(_AT_ONCE // len(self.contact_mm), 1)
        parts = [self._cues(a[at : at + size], b[at : at + size], across) for at in range(0, len(a), size)]
        cues, lags = zip((np.zeros((0, len(_ALONG))), np.zeros(0)), *parts, strict=True)
        return np.concatenate(cues), np.concatenate(lags)

    def partners(self, a: Ints, b: Ints, across: bool) -> tuple[Ints, Bools]:
        """For each contact of the second train, the one of the first to hold it against, if there is one."""
        contacts = np.arange(len(self.contact_mm))
        partners, near = np.broadcast_to(contacts, (len(a), len(contacts))), True
        if across:
            moved = self.depths[self.positions[a]] - self.depths[self.positions[b]]
            apart = np.abs(moved[:, None, None] + self.contact_mm[:, None] - self.contact_mm)
            apart[:, contacts, contacts] = np.inf
            partners, near = apart.argmin(2), apart.min(2) <= apart.min((1, 2))[:, None] + _AS_NEAR_MM
        return partners, near & self.seen[a[:, None], partners] & self.seen[b]

    def _cues(self, a: Ints, b: Ints, across: bool) -> tuple[Floats, Floats]:
        partners, both = self.partners(a, b, across)
        one, other = (
            Spectra(self.values[rows].reshape(-1, BINS), self.errors[rows].reshape(-1, _BANDS))
            for rows in ((a[:, None], partners), b)
        )
        products = self.whitened[a[:, None], partners].conj() * self.whitened[b]
        lags = lags_of((products * both[:, :, None]).sum(1))
        other = other.delayed(-np.repeat(lags, both.shape[1]))
        error, power, apart = (
            each.reshape(*both.shape, -1)[:, :, :_TELLING_BANDS]
            for each in (
                one.errors + other.errors,
                band_powers(one.values) + band_powers(other.values),
                band_powers(one.values - other.values),
            )
        )
        shared, changed = np.log((power + error) / (apart + error)).mean(2), np.log1p(apart / error).mean(2)
        # A contact that sees neither train has no say. Across contacts, the cannula's potential differs,
        # so only the one nearest to the unit has.
        say = both * (power.mean(2, np.float64) ** 2 if across else (power / (power + 4 * error)).mean(2))
        say = say / (say.sum(1, keepdims=True) + 1e-300)
        plain = np.column_stack(
            [(say * shared).sum(1), (both * shared).max(1), (say * changed).sum(1), np.ones(len(a))]
        )
        steps = self.steps_apart(self.positions[a], self.positions[b], across)
        return np.hstack([plain, plain * np.log(np.maximum(steps, 1))[:, None]]), lags
