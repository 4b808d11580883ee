"""Follow each unit on from both its ends, and into its gaps.

Going forwards, a unit has to stand out before it is found. Going backwards, its shape is already known.
"""

from dataclasses import dataclass, replace
from itertools import count, pairwise

import numpy as np

from rtscan.tracking.decomposing.assessment import Assessment
from rtscan.tracking.decomposing.comparing import distance
from rtscan.tracking.decomposing.fitting import CAPACITY, Fit, advance
from rtscan.tracking.decomposing.portraits import compare, portray
from rtscan.tracking.decomposing.tolerance import tolerance_for
from rtscan.tracking.decomposing.windows import Windows
from rtscan.tracking.grid import STEP_MM
from rtscan.tracking.learned import log_odds
from rtscan.tracking.linking.history import History, judge
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.tracks import CLEAR, NO_TRACK, Frame, Frames, Sighting, Tracks, new_tracks, with_parts
from rtscan.tracking.trains import in_step

_ALIKE = 0.25  # |a - b|² / (|a|² + |b|²)
_MOST_MISSES = 2
_FAINTEST, _PLAIN = 200, 1000  # prominence
_IF_FAINT = 2.5  # log odds more are asked of a faint sighting: in a crowd, half of those are another unit's
_STILL_LARGE = 0.15  # of the largest size
_LIKELY = -1.0  # log odds; trimming judges what was added


@dataclass(eq=False)
class _Scout:
    piece: Piece
    track: Tracks
    last: Sighting
    offset: float
    """What the piece adds to the track's offsets."""
    misses: int = 0


def extend(pieces: list[Piece], history: History, windows: Windows) -> Frames:
    """Add sightings to the pieces. Returns the frames with those sightings, leaving the history's be."""
    frames = dict(history.frames)
    _scout(pieces, frames, history, windows, forwards=False)
    _scout(pieces, frames, history, windows, forwards=True)
    return frames


def _scout(pieces: list[Piece], frames: Frames, history: History, windows: Windows, forwards: bool) -> None:
    held: dict[int, dict[Piece, tuple[Sighting, float]]] = {position: {} for position in frames}
    for piece in pieces:
        for sighting, offset in zip(piece.sightings, piece.offsets, strict=True):
            held[sighting.position][piece] = sighting, offset
    # The live pass has gone forwards already, so only a unit that it lost while still large is tried again.
    least = {piece: forwards * _STILL_LARGE * piece.sizes.max() for piece in pieces}
    names = count(
        min((track for frame in frames.values() for track in frame.sightings), default=0) + NO_TRACK - 1, -1
    )
    scouts: list[_Scout] = []
    for known, position in pairwise(sorted(frames, reverse=not forwards)):
        here, scouted = held[position], {scout.piece for scout in scouts}
        scouts = [scout for scout in scouts if scout.piece not in here and scout.misses < _MOST_MISSES]
        for piece, (sighting, offset) in held[known].items():
            if piece not in here and piece not in scouted and _worth_following(sighting, least[piece]):
                track = _tracks([sighting], frames[known].noise)
                track["id"] = next(names)
                scouts.append(_Scout(piece, track, sighting, offset))
        if scouts:
            taken = {sighting.track for sighting, _ in here.values()}
            frames[position] = _search(
                scouts[: CAPACITY // 2], frames[position], frames[known], taken, history, windows
            )


def _worth_following(sighting: Sighting, least_size: float) -> bool:
    return sighting.odds > _bar(sighting) and sighting.prominence > _FAINTEST and sighting.size > least_size


def _bar(sighting: Sighting) -> float:
    return 0.0 if sighting.prominence > _PLAIN else _IF_FAINT


def _tracks(sightings: list[Sighting], noise: float) -> Tracks:
    shapes, periods = np.array([s.template for s in sightings]), np.array([s.period for s in sightings])
    tracks = new_tracks(shapes, periods, 0.01, noise)
    tracks["id"], tracks["age"] = [s.track for s in sightings], 10
    return tracks


def _search(
    scouts: list[_Scout], frame: Frame, known: Frame, taken: set[int], history: History, windows: Windows
) -> Frame:
    step = abs(frame.depth_mm - known.depth_mm) / STEP_MM
    tracks = np.concatenate([scout.track for scout in scouts])
    advance(tracks, step)
    stand_ins = {
        scout: [
            s.track
            for s in frame.sightings.values()
            if s.track not in taken and _may_be(s, scout.last, known)
        ]
        for scout in scouts
    }
    displaced = {track for tracks in stand_ins.values() for track in tracks}
    present = with_parts(s for s in frame.sightings.values() if s.track not in displaced)
    # A scout can have taken a part that another sighting still lists.
    others = list({s.track: s for s in present}.values())[: CAPACITY - len(scouts)]
    spectrum = windows.spectrum(frame.position)
    band, tolerance = spectrum.band(frame.corner), tolerance_for(frame.jiggle)
    fit = Fit(band, spectrum.rate, windows.follower.overlaps, frame.noise, tolerance)
    fit.add(np.concatenate([tracks, _tracks(others, frame.noise)]), np.inf)
    for unit, sighting in enumerate(others, len(scouts)):
        fit.assume(unit, sighting.times)
    fit.improve()
    if fit.model.counts[: len(scouts)].any():
        fit.improve()
    found = Assessment(fit, len(scouts)).sightings(frame)
    fit.learn(step)
    for unit, scout in enumerate(scouts):
        scout.track, scout.misses = fit.tracks[unit : unit + 1].copy(), scout.misses + 1
    seen = {
        scout: found[track]
        for scout, track in zip(scouts, tracks["id"].tolist(), strict=True)
        if track in found
    }
    judge(list(seen.values()))
    seen = {scout: s for scout, s in seen.items() if s.odds > _LIKELY + _bar(s)}
    # A unit that has become part of a scout's is left with no firings of its own.
    robbed = [
        s
        for s in others
        if s.track in taken and len(found[s.track].times if s.track in found else ()) < len(s.times) - 1
    ]
    seen = {
        scout: s
        for scout, s in seen.items()
        if not any(2 * in_step(other.times, s.times)[0] > len(s.times) for other in robbed)
    }
    portray(spectrum, found.values(), list(seen.values()))
    # The scout's offsets start from 0, and so must those of the sighting that it set out from.
    sides = (
        list(seen.values()),
        [s.last if s.last.track == seen[s].track else replace(s.last, offset=0.0) for s in seen],
    )
    before, after = sides if frame.position < known.position else sides[::-1]
    links = log_odds("step", history.step_cues(before, after, compare(before, after)))
    sightings = dict(frame.sightings)
    for (scout, sighting), link in zip(seen.items(), links.tolist(), strict=True):
        if link > _bar(sighting):
            _insert(
                scout.piece, sighting, scout.offset + sighting.offset, link, frame.position > known.position
            )
            scout.last, scout.misses, sightings[sighting.track] = sighting, 0, sighting
            sighting.parts = [part for part in sighting.parts if part.track not in taken]
            for track in (*stand_ins[scout], *(part.track for part in sighting.parts)):
                sightings.pop(track, None)
    return replace(frame, sightings=sightings)


def _insert(piece: Piece, sighting: Sighting, offset: float, link: float, forwards: bool) -> None:
    """The join that led over the gap stays on the side where the gap remains."""
    row = int(np.searchsorted(piece.positions, sighting.position))
    piece.sightings.insert(row, sighting)
    piece.offsets.insert(row, offset)
    piece.links.insert(row if forwards else row + 1, link)


def _may_be(sighting: Sighting, unit: Sighting, known: Frame) -> bool:
    """Whether a track could be holding the unit's firings: it looks alike, and was not seen beside it."""
    beside = known.sightings.get(sighting.track)
    if beside is not None and beside.track != unit.track and beside.odds > CLEAR:
        return False
    both = float(sighting.template @ sighting.template + unit.template @ unit.template)
    return distance(sighting.template, unit.template)[0] < _ALIKE * both
