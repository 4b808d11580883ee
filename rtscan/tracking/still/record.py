"""The units of a whole record: those of its stretches that are believed, joined from one to the next."""

from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats, Ints
from rtscan.tracking.decomposing.fitting import CAPACITY
from rtscan.tracking.decomposing.windows import Windows
from rtscan.tracking.grid import RATE, outline
from rtscan.tracking.learned import log_odds, probability
from rtscan.tracking.linking.history import History
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.still.grouping import Group, resumption
from rtscan.tracking.still.sorting import unlikeness
from rtscan.tracking.still.stretches import Sorted, stretches
from rtscan.tracking.tracks import SURE, Frames
from rtscan.tracking.trains import STEADY, is_motor_unit, is_too_regular, keeps_time_with_mains

_LEAST_SHOWN = 6
_LIKELY = 0.3  # log odds
_BEYOND_DOUBT, _IF_LARGEST, _IF_TOWERING = 4.0, 3.0, 2.0
"""Evidence: the template leaves under 2, 5 and 14 % of what was there."""
_ABOVE_NOISE = 1.35  # evidence; noise with a muscle's spectrum has rhythms too, and trains that fit up to 1.3
_OVERLAP = 4.0  # two alike potentials at once have this many times the energy of one
_TWIN = 0.01  # |a - b|² / (|a|² + |b|²)
_OCCASIONAL_S = 0.2
_BROAD_S = 0.0025  # a single fibre's potential, or a click, is briefer
_REMEMBERED = 2 * CAPACITY
"""Units that a new stretch is compared with: the latest."""


@dataclass(eq=False)
class _Unit:
    piece: Piece
    latest: Group | None
    late: float
    right_firings: float = 0.0
    """Its firings, each counted by the confidence of its stretch."""
    joined: float = 1.0
    """The probability that its stretches are one unit's, and that none of its own was left to another."""

    def confidence(self) -> float:
        return self.joined * self.right_firings / sum(len(s.times) for s in self.piece.sightings)


class Record(NamedTuple):
    pieces: list[Piece]
    chances: list[float]
    others: list[Piece]
    """Those that are too regular for a motor unit."""
    frames: Frames
    counts: Ints
    """What `count_spikes` says of each position."""


def sort_record(history: History, windows: Windows) -> Record:
    units: list[_Unit] = []
    others: list[_Unit] = []
    frames = {position: replace(frame, sightings={}) for position, frame in history.frames.items()}
    counts, tracks = np.zeros((2, len(history.depths)), np.int64), count()
    for part in stretches(history, windows):
        cues = part.cues()
        real = dict(zip(part.groups, log_odds("real train", cues).tolist(), strict=True))
        right = dict(zip(part.groups, probability(log_odds("right train", cues)).tolist(), strict=True))
        regular = [group for group in part.groups if is_too_regular(group.times)]
        for group, (other, _) in _resume(others, regular).items():
            for sighting, join in part.sightings(group, other.late, next(tracks), SURE):
                other.piece.append(sighting, 0.0, join)
                frames[sighting.position].sightings[sighting.track] = sighting
        rest = [group for group in part.groups if group not in regular]
        kept = [g for g in rest if real[g] > _LIKELY or _vouched_for_by_shape(g, rest)]
        kept = [
            group for group in kept if group.fit > _ABOVE_NOISE and _fires_like_a_unit(group, group.times)
        ]
        kept = _without_carved(part, kept)
        for group, (unit, link) in _resume(units, kept).items():
            unit.joined *= float(probability(np.array(link)))
            for row, (sighting, join) in enumerate(
                part.sightings(group, unit.late, next(tracks), real[group])
            ):
                unit.piece.append(sighting, 0.0, join if row else min(join, link))
                unit.right_firings += right[group] * len(sighting.times)
                frames[sighting.position].sightings[sighting.track] = sighting
        counts[:, [frame.position for frame in part.frames]] = part.spikes().T
    units = [unit for unit in units if unit.piece.sightings]
    chances = [unit.confidence() for unit in units]
    return Record([unit.piece for unit in units], chances, [other.piece for other in others], frames, counts)


def _vouched_for_by_shape(group: Group, groups: list[Group]) -> bool:
    """The largest potential need not fit as well, least of all if no overlap of others can pass for it."""
    next_largest = max((other.energy for other in groups if other is not group), default=0.0)
    if group.energy > _OVERLAP * next_largest:
        return group.fit > _IF_TOWERING
    return group.fit > (_IF_LARGEST if group.energy > next_largest else _BEYOND_DOUBT)


def _without_carved(part: Sorted, groups: list[Group]) -> list[Group]:
    """Leaves the fit with the groups whose order holds once their lookalikes count too."""
    part.keep(groups)
    whole = {group: part.with_lookalikes(group) for group in groups}
    kept = [
        group
        for group, times in whole.items()
        if _fires_like_a_unit(group, times) and not _has_twins(group, groups)
    ]
    part.keep(kept)
    return kept


def _has_twins(group: Group, groups: list[Group]) -> bool:
    """Random events of one shape can also be dealt out among templates, each of which then looks orderly."""
    twins = [other for other in groups if unlikeness(group.shape, other.shape)[0] < _TWIN]
    return len(twins) > 1 and sum(twin.order for twin in twins) < STEADY * sum(
        len(twin.times) for twin in twins
    )


def _fires_like_a_unit(group: Group, times: Floats) -> bool:
    """Only a unit at its threshold fires without order, and then rarely; its potential must vouch for it."""
    if len(group.times) < _LEAST_SHOWN:
        return False
    intervals, envelope = np.diff(times), outline(group.shape, 3)
    broad = envelope.sum() ** 2 > _BROAD_S * RATE * np.square(envelope).sum()
    occasional = np.median(intervals) > _OCCASIONAL_S and broad and not keeps_time_with_mains(intervals)
    return is_motor_unit(times) or bool(occasional)


def _resume(units: list[_Unit], groups: list[Group]) -> dict[Group, tuple[_Unit, float]]:
    """Each group's unit and the log odds of that. A group that resumes none is added as a new one."""
    units.sort(key=lambda unit: unit.piece.last if unit.piece.sightings else -1)
    for unit in units[:-_REMEMBERED]:
        unit.latest = None
    links = [
        (*resumption(unit.latest, group), unit, group) for unit in units if unit.latest for group in groups
    ]
    found: dict[Group, tuple[_Unit, float]] = {}
    for odds, late, unit, group in sorted(links, key=lambda link: -link[0]):
        if odds > 0 and group not in found and unit.latest not in found:
            unit.latest, unit.late, found[group] = group, unit.late + late, (unit, odds)
    refused = [link for link in links if link[3] not in found and link[2].latest not in found]
    for group in groups:
        if group not in found:
            units.append(_Unit(Piece(), group, 0.0))
            found[group] = units[-1], np.inf
    for odds, _, unit, group in refused:
        for half in (unit, found[group][0]):
            half.joined *= float(probability(np.array(-odds)))
    return found
