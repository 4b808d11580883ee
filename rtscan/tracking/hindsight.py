"""Follow each unit backwards from where it was first seen, and into its gaps.

Going forwards, a unit has to stand out before it is found. Going backwards, its shape is already known.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from rtscan.tracking.band import to_band
from rtscan.tracking.comparing import distance
from rtscan.tracking.fitting import CAPACITY, Fit, advance
from rtscan.tracking.grid import STEP_MM
from rtscan.tracking.overlap import Overlaps
from rtscan.tracking.pieces import Piece
from rtscan.tracking.tracks import CLEAR, JUMP, NO_TRACK, SURE, Frame, Frames, Sighting, Tracks, new_tracks
from rtscan.tracking.verdict import Verdict

_ENOUGH, _ENOUGH_FOR_FEW = 2.5, 4.0  # odds, of three firings or more and of fewer
_ALIKE = 0.25  # |a - b|² / (|a|² + |b|²)
_MOST_MISSES = 2


@dataclass(eq=False)
class _Scout:
    piece: Piece
    track: Tracks
    last: Sighting
    misses: int = 0


def extend_backwards(pieces: list[Piece], frames: Frames, fs: float, overlaps: Overlaps) -> Frames:
    """Add sightings to the pieces. Returns the frames with those sightings, leaving the given ones be."""
    frames = dict(frames)
    held: dict[int, dict[Piece, Sighting]] = {position: {} for position in frames}
    for piece in pieces:
        for sighting in piece.sightings:
            held[sighting.position][piece] = sighting
    scouts: list[_Scout] = []
    order = sorted(frames, reverse=True)
    for later, position in pairwise(order):
        here, scouted = held[position], {scout.piece for scout in scouts}
        scouts = [scout for scout in scouts if scout.piece not in here and scout.misses < _MOST_MISSES]
        for piece, sighting in held[later].items():
            if piece not in here and piece not in scouted and sighting.odds > SURE:
                track = _tracks([sighting], frames[later].noise)
                track["id"], track["offset"] = NO_TRACK - 1 - pieces.index(piece), sighting.offset
                scouts.append(_Scout(piece, track, sighting))
        if scouts:
            taken = {sighting.track for sighting in here.values()}
            frames[position] = _search(
                scouts[: CAPACITY // 2], frames[position], frames[later], taken, fs, overlaps
            )
    for piece in pieces:
        piece.sightings.sort(key=lambda sighting: sighting.position)
    return frames


def _tracks(sightings: list[Sighting], noise: float) -> Tracks:
    shapes, periods = np.array([s.template for s in sightings]), np.array([s.period for s in sightings])
    tracks = new_tracks(shapes, periods, 0.01, noise)
    tracks["id"], tracks["age"] = [s.track for s in sightings], 10
    return tracks


def _search(
    scouts: list[_Scout], frame: Frame, later: Frame, taken: set[int], fs: float, overlaps: Overlaps
) -> Frame:
    step = abs(frame.depth_mm - later.depth_mm) / STEP_MM
    for scout in scouts:
        advance(scout.track, step)
    stand_ins = {
        scout: [
            s.track
            for s in frame.sightings.values()
            if s.track not in taken and _may_be(s, scout.last, later)
        ]
        for scout in scouts
    }
    displaced = {track for tracks in stand_ins.values() for track in tracks}
    others = [s for s in frame.sightings.values() if s.track not in displaced][: CAPACITY - len(scouts)]
    fit = Fit(*to_band(frame.samples(), fs), overlaps, frame.noise)
    fit.add(np.concatenate([*(scout.track for scout in scouts), _tracks(others, frame.noise)]), np.inf)
    for unit, sighting in enumerate(others, len(scouts)):
        fit.assume(unit, sighting.times)
    fit.improve()
    fit.improve()
    found = Verdict(fit).sightings(frame.position)
    fit.learn(step)
    sightings = dict(frame.sightings)
    for unit, scout in enumerate(scouts):
        scout.track = fit.tracks[unit : unit + 1].copy()
        seen = found.get(int(scout.track["id"][0]))
        if (
            seen is None
            or seen.odds < (_ENOUGH if len(seen.times) >= 3 else _ENOUGH_FOR_FEW)
            or seen.novelty > JUMP
            or seen.follows != NO_TRACK
        ):
            scout.misses += 1
            continue
        scout.last, scout.misses = seen, 0
        scout.piece.sightings.append(seen)
        sightings[seen.track] = seen
        for track in stand_ins[scout]:
            sightings.pop(track, None)
    return replace(frame, sightings=sightings)


def _may_be(sighting: Sighting, unit: Sighting, later: Frame) -> bool:
    """Whether a track could be holding the unit's firings: it looks alike, and was not seen beside it."""
    beside = later.sightings.get(sighting.track)
    if beside is not None and beside.track != unit.track and beside.odds > CLEAR:
        return False
    return distance(sighting.template, unit.template)[0] < _ALIKE * (sighting.size**2 + unit.size**2)
