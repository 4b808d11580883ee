"""Join the pieces of one unit: those that fire together, and those that take over from each other."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rtscan.arrays import Ints
from rtscan.tracking.comparing import locked
from rtscan.tracking.grid import PHASES, TICK_RATE
from rtscan.tracking.pauses import Pauses
from rtscan.tracking.pieces import Piece
from rtscan.tracking.succession import LONGEST_PAUSE, Link, succession
from rtscan.tracking.tracks import CLEAR, Frames, Sighting

_SHORT_GAP = 3  # positions


def join(pieces: list[Piece], frames: Frames, pauses: Pauses | None) -> list[Piece]:
    """New pieces, the surest links first. Without `pauses`, only short gaps are bridged."""
    links = sorted(
        [*_fire_together(pieces), *_take_over(pieces, frames, pauses)], key=lambda link: -link.odds
    )
    whole = {piece: piece for piece in pieces}
    members = {piece: [piece] for piece in pieces}
    shifts = dict.fromkeys(pieces, 0.0)
    seams: dict[Piece, dict[int, float]] = defaultdict(dict)
    continued: set[Piece] = set()
    resumed: set[Piece] = set()
    for link in links:
        kept, added = whole[link.early], whole[link.late]
        if kept is added:
            continue
        if link.seam:
            spoken_for = link.early in continued or link.late in resumed
            across_pause = link.late.first - link.early.last > _SHORT_GAP
            if (spoken_for and across_pause) or _rivals(members[kept], members[added]):
                continue
            continued.add(link.early)
            resumed.add(link.late)
        shift = link.shift + shifts[link.early] - shifts[link.late]
        for piece in members[added]:
            whole[piece] = kept
            shifts[piece] += shift
        members[kept] += members.pop(added)
        seams[link.late].update(dict.fromkeys(link.seam, link.odds))
    return [_unite(group, shifts, seams) for group in members.values()]


def _unite(group: list[Piece], shifts: dict[Piece, float], seams: dict[Piece, dict[int, float]]) -> Piece:
    united = Piece(number=min((piece.number for piece in group if piece.number), default=0))
    at: dict[int, list[Sighting]] = defaultdict(list)
    for piece in group:
        united.joins |= piece.joins | seams[piece]
        united.echoes += piece.echoes
        for sighting in piece.sightings:
            at[sighting.position].append(replace(sighting, offset=sighting.offset + shifts[piece]))
    for position in sorted(at):
        best, *others = sorted(at[position], key=lambda sighting: -sighting.size * len(sighting.times) ** 2)
        united.sightings.append(best)
        united.echoes += others
    return united


def _rivals(some: list[Piece], others: list[Piece]) -> bool:
    """Whether both were seen clearly at once, which one unit is not."""

    def clear(pieces: list[Piece]) -> set[int]:
        return {
            s.position for piece in pieces for s in piece.sightings if s.odds > CLEAR and len(s.times) >= 3
        }

    return len(clear(some) & clear(others)) > 1


def _ticks(sightings: list[Sighting]) -> Ints:
    """Firings on one axis, the windows far apart."""
    seconds = np.concatenate([s.times - s.offset + 1e4 * s.position for s in sightings])
    return np.asarray(seconds * TICK_RATE, np.int64)


def _fire_together(pieces: list[Piece]) -> Iterator[Link]:
    present: dict[int, list[tuple[int, Sighting]]] = defaultdict(list)
    for index, piece in enumerate(pieces):
        for sighting in piece.sightings:
            present[sighting.position].append((index, sighting))
    suspects: dict[tuple[int, int], list[tuple[Sighting, Sighting]]] = defaultdict(list)
    for here in present.values():
        tracks = {sighting.track: (index, sighting) for index, sighting in here}
        for index, sighting in here:
            if sighting.follows in tracks:
                other, leader = tracks[sighting.follows]
                suspects[min(index, other), max(index, other)].append(
                    (sighting, leader) if index < other else (leader, sighting)
                )
    for (a, b), pairs in suspects.items():
        early, late = (_ticks(list(side)) for side in zip(*pairs, strict=True))
        together, lag = locked(early[-200:], late[-200:], 200 * PHASES, 4 * PHASES)
        shared = len({s.position for s in pieces[a].sightings} & {s.position for s in pieces[b].sightings})
        if together >= 5 and len(pairs) >= 0.25 * shared:
            yield Link(np.inf, pieces[a], pieces[b], lag / TICK_RATE, ())


def _take_over(pieces: list[Piece], frames: Frames, pauses: Pauses | None) -> Iterator[Link]:
    reach = LONGEST_PAUSE if pauses else _SHORT_GAP
    starting = defaultdict(list)
    for piece in pieces:
        starting[piece.first].append(piece)
    for early in pieces:
        for position in range(max(early.last - 1, early.first + 1), early.last + reach + 1):
            for late in starting.get(position, ()):
                link = succession(early, late, frames, pauses)
                if link and link.odds > 0:
                    yield link
