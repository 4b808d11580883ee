"""The trains of a scan, each with its potential on every contact, however faint it is there."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtscan.arrays import Bools, Floats, Ints
from rtscan.tracking.decomposing.portraits import portray
from rtscan.tracking.decomposing.spectra import BINS, Spectra, band_powers
from rtscan.tracking.decomposing.windows import Windows
from rtscan.tracking.grid import STEP_MM
from rtscan.tracking.joint.coinciding import Train
from rtscan.tracking.linking.history import rate_variance
from rtscan.tracking.tracks import CLEAR, Sighting

_BANDS = 6
_AS_NEAR_MM = 0.1
_SHARP = 10.0  # times its error, about 2.6 kHz
_FACTS = np.dtype(
    [(name, "f8") for name in ("odds", "prominence", "firings", "members", "first_s", "last_s", "period")]
)


class Gallery:
    """Trains are named by their rows."""

    def __init__(self, trains: Sequence[Train], depths: Floats, contact_mm: Sequence[float]) -> None:
        self.trains, self.depths, self.contact_mm = trains, depths, np.array(contact_mm)
        self.positions = np.array([train.position for train in trains], np.int64)
        self.values: NDArray[Any] = np.zeros((len(trains), len(contact_mm), BINS), np.complex64)
        self.errors = np.ones((len(trains), len(contact_mm), _BANDS), np.float32)
        self.usable = np.zeros((len(depths), len(contact_mm)), np.bool_)
        """Positions × contacts: those that were not left out."""
        self.hints: Mapping[tuple[int, int], float] = {}
        """For two trains, the best log odds that any one contact gives for their being one unit's."""
        spacings = np.abs(self.contact_mm[:, None] - self.contact_mm)
        self._spacings = np.unique(spacings[np.triu_indices(len(contact_mm), 1)].round(6))

    @cached_property
    def seen(self) -> Bools:
        """Trains × contacts."""
        return self.usable[self.positions]

    @cached_property
    def whitened(self) -> Floats:
        spectra = Spectra(self.values.reshape(-1, BINS), self.errors.reshape(-1, _BANDS))
        return spectra.whitened().reshape(self.values.shape)

    @cached_property
    def powers(self) -> Floats:
        """Trains × contacts × bands."""
        return band_powers(self.values)

    @cached_property
    def sizes(self) -> Floats:
        """Trains × contacts: the root energy beyond the error, in the bands that tell a core."""
        return np.asarray(np.sqrt(np.maximum((self.powers - self.errors)[:, :, 2:].sum(2), 0)))

    @cached_property
    def sharp(self) -> Bools:
        """Trains × contacts: whether it has the high frequencies that only fibres nearby give."""
        return np.asarray(self.powers[:, :, 4] > _SHARP * self.errors[:, :, 4])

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

    @cached_property
    def facts(self) -> NDArray[Any]:
        return np.array([_facts(train) for train in self.trains], _FACTS)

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
        self.usable[position, contact] = True

    def steps_apart(self, early: Ints, late: Ints, across: bool) -> Floats:
        """In usual steps: how far the needle moved between two positions, or `across` contacts, how near
        one of them then came to where another had been."""
        moved = np.abs(self.depths[early] - self.depths[late])
        if across:
            halfway = (self._spacings[1:] + self._spacings[:-1]) / 2
            moved = np.abs(moved - self._spacings[halfway.searchsorted(moved)])
        return np.asarray(moved / STEP_MM)

    def may_meet(self, least_mm: Floats, most_mm: Floats, slack_mm: float) -> Bools:
        """Whether some move between these lengths takes one contact near to where another was."""
        spacings = self._spacings
        return np.asarray(
            spacings.searchsorted(least_mm - slack_mm) < spacings.searchsorted(most_mm + slack_mm)
        )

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


def _facts(train: Train) -> tuple[float, ...]:
    leader, prominence = train.members[0].sighting, max(m.sighting.prominence for m in train.members)
    first_s, last_s = leader.start_s + train.times[[0, -1]]
    return train.odds, prominence, len(train.times), len(train.members), first_s, last_s, leader.period
