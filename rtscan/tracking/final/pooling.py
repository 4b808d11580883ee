"""Where the needle stood still, decompose its windows again, many at a time.

One window shows a unit only if it fires three times there. Together they show those that fire rarely too.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, count, pairwise

import numpy as np

from rtscan.arrays import Bools
from rtscan.tracking.decomposing.assessment import Assessment
from rtscan.tracking.decomposing.comparing import unlikeness
from rtscan.tracking.decomposing.fitting import CAPACITY
from rtscan.tracking.decomposing.portraits import portray
from rtscan.tracking.decomposing.stretch import FEWEST_FIRINGS, Stretch
from rtscan.tracking.decomposing.windows import Windows
from rtscan.tracking.grid import LENGTH
from rtscan.tracking.linking.history import judge
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.tracks import Frame, Frames, Sighting
from rtscan.tracking.trains import STEADY, clashes, in_step, orderliness

_LONGEST_S, _MOST_WINDOWS = 24.0, 64  # of a stretch, so that memory does not grow with the record
_LONGEST_GAP_S = 2.0
_LEAST_SEED = 8  # firings
_ROUNDS, _NEW_IN_A_ROUND = 8, 6
_LEAST_EVIDENCE, _LEAST_ORDER = 1.1, 0.3
_SAME_PART_S = 0.003
_COPY, _SAME_SHAPE = 0.1, 0.01  # |a - b|² / (|a|² + |b|²)
_ONE_TEMPLATE = 12.0  # log odds that it holds one unit from one window to the next


def pooled(frames: Frames, seeds: Sequence[Piece], windows: Windows) -> tuple[list[Piece], Frames]:
    """A piece for each template of each stretch, and the frames that hold their sightings.

    The live pass follows a drifting potential better than a search does, so its pieces are the `seeds`.
    """
    names, again = count(), {}
    pieces: dict[int, Piece] = defaultdict(Piece)
    for some in _stretches(list(frames.values())):
        stretch = Stretch(some, windows, names)
        _seed(stretch, seeds, some[0].position, some[-1].position)
        _sort(stretch)
        for frame in _sighted(stretch, some, windows):
            again[frame.position] = frame
            for track, sighting in frame.sightings.items():
                pieces[track].append(sighting, 0.0, _ONE_TEMPLATE if pieces[track].sightings else np.inf)
    return list(pieces.values()), again


def _stretches(frames: list[Frame]) -> Iterator[list[Frame]]:
    gaps = np.array([b.start_s - a.start_s - a.duration_s for a, b in pairwise(frames)])
    for run in np.split(np.arange(len(frames)), np.flatnonzero(gaps > _LONGEST_GAP_S) + 1) if frames else ():
        span_s = frames[run[-1]].start_s - frames[run[0]].start_s
        parts = max(span_s // _LONGEST_S, len(run) // _MOST_WINDOWS) + 1
        for rows in np.array_split(run, min(parts, len(run))):
            yield [frames[row] for row in rows]


def _seed(stretch: Stretch, seeds: Sequence[Piece], first: int, last: int) -> None:
    within = (
        piece.part(slice(*piece.positions.searchsorted([first, last + 1])))
        for piece in seeds
        if _spans(piece, first, last)
    )
    trains = [
        piece.firings() + piece.middle() for piece in sorted(within, key=lambda piece: -piece.sizes.sum())
    ]
    trains = [train for train in trains if len(train) >= _LEAST_SEED][: CAPACITY // 2]
    stretch.add(np.zeros((len(trains), LENGTH), np.float32))
    for unit, train in enumerate(trains):
        stretch.assume(unit, train)
    for fit in stretch.fits:
        fit.reshape()
    for _ in range(3):
        stretch.share()


def _spans(piece: Piece, first: int, last: int) -> bool:
    return piece.first <= last and any(first <= s.position <= last for s in piece.sightings)


def _sort(stretch: Stretch) -> None:
    """By shape first and rhythm second: add what repeats, fit, and drop what is not needed."""
    stretch.improve()
    for turn in range(_ROUNDS):
        if turn == _ROUNDS // 2:
            stretch.search_afresh()
        stretch.search(_NEW_IN_A_ROUND)
        stretch.improve()
        kept = _needed(stretch)
        if not kept.all():
            stretch.keep(kept)
            stretch.improve()
    stretch.improve()
    # A rhythm can be carved out of random events of one shape. With the rest of them, it shows no order.
    for unit, train in enumerate(stretch.trains()):
        others = stretch.lookalikes(unit)
        if orderliness(np.sort(np.append(train, others))) < 0:
            stretch.assume(unit, others)


def _needed(stretch: Stretch) -> Bools:
    trains, counts, templates = stretch.trains(), stretch.counts, stretch.templates
    orders = np.array([orderliness(train) / max(len(train), 1) for train in trains])
    kept = np.array(
        [
            len(train) >= FEWEST_FIRINGS
            and (np.median(stretch.evidences(unit)) > _LEAST_EVIDENCE or orders[unit] > _LEAST_ORDER)
            for unit, train in enumerate(trains)
        ],
        np.bool_,
    )
    explained = (np.square(templates).sum(2) * counts).sum(0)
    for large, small in combinations(np.argsort(-explained, kind="stable").tolist(), 2):
        if not (kept[large] and kept[small]):
            continue
        together, lag = in_step(trains[large], trains[small])
        # The larger template takes over a part that lies within it.
        if together > 0.6 * len(trains[small]) and abs(lag) < _SAME_PART_S:
            kept[small] = False
            continue
        apart = unlikeness(*templates[counts[:, small].argmax(), [large, small]])
        if apart < _SAME_SHAPE and orders[[large, small]].mean() < STEADY:
            kept[small] = False  # random events can also be dealt out among templates
        elif apart < _COPY:
            seen, expected = clashes(trains[large], trains[small])
            kept[small] = seen > 0.3 * expected
    return kept


def _sighted(stretch: Stretch, frames: Sequence[Frame], windows: Windows) -> Iterator[Frame]:
    stretch.mind_borders()
    for frame, start_s, fit in zip(frames, stretch.starts_s.tolist(), stretch.fits, strict=True):
        frame = replace(frame, corner=stretch.corner, noise=fit.noise)
        frame.sightings = Assessment(fit).of_each_track(frame)
        sightings: list[Sighting] = list(frame.sightings.values())
        for sighting in sightings:
            sighting.times += start_s - frame.start_s
        judge(sightings)
        portray(windows.spectrum(frame.position), sightings, set(sightings))
        yield frame
