"""Gather the sightings of one window, on all contacts, that are the same firings."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats, Ints, kernel
from rtscan.tracking.decomposing.comparing import locked
from rtscan.tracking.grid import TICK_RATE
from rtscan.tracking.tracks import Sighting

_REACH, _SLACK = round(0.007 * TICK_RATE), round(0.0003 * TICK_RATE)
FEWEST_FIRINGS = 3
"""Fewer can fall in step by chance."""
_MOSTLY = 0.55  # of a follower's firings
_SAME_FIRING_S = 0.002


class Member(NamedTuple):
    contact: int
    sighting: Sighting
    lag: float
    """How much later its times are than the train's."""


@dataclass(eq=False)
class Train:
    """One unit's firings in one window, and the sightings that have them."""

    position: int
    times: Floats
    """In seconds from the start of the window."""
    members: list[Member] = field(default_factory=list)

    @property
    def odds(self) -> float:
        return max(member.sighting.odds for member in self.members)

    @property
    def merit(self) -> float:
        return _merit(self.members[0].sighting)

    def size_on(self, contact: int) -> float:
        """0 where it was not found."""
        return max((m.sighting.size for m in self.members if m.contact == contact), default=0.0)


def trains_of(sightings: Sequence[Sequence[Sighting]]) -> list[Train]:
    """From each contact's sightings. The clearest lead, so that a mixture cannot tie two units together."""
    ranked = sorted(
        ((contact, s) for contact, own in enumerate(sightings) for s in own),
        key=lambda each: -_merit(each[1]),
    )
    leaders, lags = in_step_with([sighting.times for _, sighting in ranked])
    trains: dict[int, Train] = {}
    for (contact, sighting), leader, lag in zip(ranked, leaders.tolist(), lags.tolist(), strict=True):
        train = trains.setdefault(leader, Train(sighting.position, sighting.times))
        train.members.append(Member(contact, sighting, lag))
    for train in trains.values():
        train.times = _completed(train)
    return list(trains.values())


def in_step_with(trains: Sequence[Floats], known: int = 0) -> tuple[Ints, Floats]:
    """For each, the earlier one that it follows by one lag, or else itself; and that lag in seconds.

    The first are `known` to be different units'.
    """
    ticks = np.rint(np.concatenate([[], *trains]) * TICK_RATE).astype(np.int64)
    leaders, lags = _leaders(ticks, np.cumsum([0, *map(len, trains)]), known)
    return leaders, lags / TICK_RATE


def _merit(sighting: Sighting) -> float:
    return min(sighting.odds, 6.0) + 0.5 * float(np.log(sighting.prominence * len(sighting.times) ** 2))


@kernel
def _leaders(ticks: Ints, bounds: Ints, known: int) -> tuple[Ints, Ints]:
    leaders, lags = np.arange(len(bounds) - 1), np.zeros(len(bounds) - 1, np.int64)
    for row in range(known, len(leaders)):
        own, most = ticks[bounds[row] : bounds[row + 1]], 0
        for other in range(row):
            if leaders[other] == other:
                theirs = ticks[bounds[other] : bounds[other + 1]]
                together, lag = locked(theirs, own, _REACH, _SLACK)
                if together > most and together >= max(FEWEST_FIRINGS, _MOSTLY * len(own)):
                    most, leaders[row], lags[row] = together, other, lag
    return leaders, lags


def _completed(train: Train) -> Floats:
    """With the firings that the leader missed, as under a larger potential, and another contact has."""
    times, period = train.times, train.members[0].sighting.period
    for _, sighting, lag in train.members[1:]:
        own = sighting.times - lag
        apart = np.abs(own[:, None] - times).min(1)
        if sighting.odds > 0 and not ((apart > _SAME_FIRING_S) & (apart < 0.5 * period)).any():
            times = np.sort(np.append(times, own[apart > _SAME_FIRING_S]))
    return times
