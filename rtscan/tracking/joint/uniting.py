"""The units of a needle with several contacts, from what the final pass made of each contact alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Bools, Floats, Ints
from rtscan.tracking.final.seen import Seen
from rtscan.tracking.joint.chaining import chained
from rtscan.tracking.joint.coinciding import FEWEST_FIRINGS, Train, trains_of
from rtscan.tracking.joint.gallery import Gallery
from rtscan.tracking.joint.judging import Verdict, verdicts_on
from rtscan.tracking.joint.likeness import lags_between
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.tracks import Frames, Sighting
from rtscan.tracking.trains import is_motor_unit


class United(NamedTuple):
    piece: Piece
    """Its one train of firings, with the clearest contact's sighting at each position."""
    views: list[Piece]
    """What each contact found of it, which may be nothing."""
    core: Bools
    """Sightings × contacts."""
    confidence: float


def united_in_a_scan(
    seen: Sequence[Seen], depths: Floats, contact_mm: Sequence[float], min_core_mm: float
) -> list[United]:
    gallery = gallery_of(seen, depths, contact_mm)
    found: list[United] = []
    for verdict in verdicts_on(chained(gallery), gallery):
        if verdict.is_unit(min_core_mm):
            unit = _united(verdict, gallery)
            if is_motor_unit(unit.piece.firings()) and all(o.piece.lag_of(unit.piece) is None for o in found):
                found.append(unit)
    return found


def gallery_of(seen: Sequence[Seen], depths: Floats, contact_mm: Sequence[float]) -> Gallery:
    trains = [
        train
        for at in range(len(depths))
        for train in trains_of([_full_sightings(each.frames, at) for each in seen])
    ]
    gallery, scale = Gallery(trains, depths, contact_mm), max(each.windows.scale for each in seen)
    for contact, each in enumerate(seen):
        for position in each.frames:
            gallery.portray(contact, each.windows, position, each.windows.scale / scale)
    gallery.hints = _hints(trains, seen)
    return gallery


def united_whole(judged: Sequence[dict[Piece, float]]) -> list[United]:
    """Where each contact's units are whole already: under a still needle, or a lone contact.

    `judged` has their confidences. The contact that is surest of most firings gives them.
    """
    if len(judged) == 1:
        return [United(piece, [piece], np.zeros((0, 1), np.bool_), own) for piece, own in judged[0].items()]
    ranked = sorted(
        ((chance, contact, piece) for contact, own in enumerate(judged) for piece, chance in own.items()),
        key=lambda each: -each[0] * len(each[2].firings()),
    )
    found: list[tuple[Piece, list[Piece], float]] = []
    for chance, contact, piece in ranked:
        lags = ((unit, unit[0].lag_of(piece)) for unit in found)
        unit, lag = next(((unit, lag) for unit, lag in lags if lag is not None), (None, 0.0))
        if unit is None:
            found.append(unit := (piece.part(slice(None)), [Piece() for _ in judged], chance))
        leader, views, _ = unit
        _fill(leader, piece, lag)
        if views[contact].sightings:
            views[contact].echoes += [*piece.sightings, *piece.echoes]
        else:
            views[contact] = piece
    return [
        United(piece, views, np.zeros((len(piece.sightings), len(judged)), np.bool_), chance)
        for piece, views, chance in found
    ]


def _fill(piece: Piece, other: Piece, lag: float) -> None:
    """With the windows that only the other contact has, as when this one was left out."""
    held = set(piece.positions.tolist())
    rows = [*zip(piece.sightings, piece.offsets, piece.links, strict=True)]
    more = zip(other.sightings, other.offsets, other.links, strict=True)
    rows += [(s, offset + lag, link) for s, offset, link in more if s.position not in held]
    rows.sort(key=lambda row: row[0].position)
    piece.sightings, piece.offsets, piece.links = map(list, zip(*rows, strict=True))


def _full_sightings(frames: Frames, position: int) -> list[Sighting]:
    found = frames[position].sightings.values() if position in frames else ()
    return [sighting for sighting in found if len(sighting.times) >= FEWEST_FIRINGS]


def _hints(trains: Sequence[Train], seen: Sequence[Seen]) -> dict[tuple[int, int], float]:
    rows = {
        (member.contact, train.position, member.sighting.track): row
        for row, train in enumerate(trains)
        for member in train.members
    }
    steps = [
        (
            rows.get((contact, position - 1, track)),
            row,
            seen[contact].frames[position].sightings[track].continues,
        )
        for (contact, position, track), row in rows.items()
    ]
    for contact, piece in ((contact, piece) for contact, each in enumerate(seen) for piece in each.pieces):
        before, weakest = None, np.inf
        for sighting, link in zip(piece.sightings, piece.links, strict=True):
            weakest = min(weakest, link)
            if (row := rows.get((contact, sighting.position, sighting.track), -1)) >= 0:
                steps.append((before, row, weakest))
                before, weakest = row, np.inf
    return {(a, b): odds for a, b, odds in sorted(steps, key=lambda step: step[2]) if a is not None}


def _united(verdict: Verdict, gallery: Gallery) -> United:
    rows, piece, views = verdict.strand.trains, Piece(), [Piece() for _ in gallery.contact_mm]
    for row, offset, link in zip(
        rows, _offsets(rows, gallery).tolist(), verdict.strand.links.values(), strict=True
    ):
        train = gallery.trains[row]
        piece.append(replace(train.members[0].sighting, times=train.times, odds=train.odds), offset, link)
        for contact, sighting, lag in train.members:
            if views[contact].sightings and views[contact].last == train.position:
                views[contact].echoes.append(sighting)
            else:
                views[contact].append(sighting, offset + lag, link)
    return United(piece, views, verdict.shape.core, verdict.confidence())


def _offsets(rows: Ints, gallery: Gallery) -> Floats:
    """To within the tenth of a millisecond or so from which the traces can be aligned."""
    return np.append(0, -np.cumsum(lags_between(gallery, rows[:-1], rows[1:])))
