"""For each of the tracker's questions, the cues that it meets in one scan and the true answers."""

from collections import Counter
from collections.abc import Sequence
from functools import cache, partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Bools, Floats
from rtscan.evaluation.reference import LONGEST_LATENCY_S, NO_UNIT, Reference
from rtscan.evaluation.verdicts import PURE, WHOLE, judge_units
from rtscan.model import Result, Trace, Unit
from rtscan.tracking.decomposing.spectra import band_cues
from rtscan.tracking.final.adopting import Offer, adopt
from rtscan.tracking.final.course import slip_cues
from rtscan.tracking.final.pooling import pooled
from rtscan.tracking.final.settling import linked, settle
from rtscan.tracking.linking.confidence import Judgement
from rtscan.tracking.linking.history import History
from rtscan.tracking.linking.joining import Joiner, runs
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.linking.trimming import tail_cues
from rtscan.tracking.linking.twins import Suspects, unite_twins
from rtscan.tracking.linking.weighing import HOPELESS, Joins
from rtscan.tracking.tracks import Sighting
from rtscan.tracking.trains import in_step
from training.corpus import Case, windows_of
from training.labels import GOOD, Labels, label

Examples = dict[str, tuple[Floats, Bools]]
_SLIP_MM = 0.075  # beyond the commanded step
_REAL = 0.8  # the share of a train's firings that must be one unit's
_MIXED = 4  # positions
_WOBBLE_S = 0.0008
_ASKED_AGAIN = 0.2  # the share of a later turn's offers that are kept: most were made before


class Round(NamedTuple):
    joins: Joins
    right: Bools


def sightings(case: Case) -> Examples:
    frames, _, labels, _ = case.watched()
    seen = [s for frame in frames.values() for s in frame.sightings.values()]
    good = [labels[s.position, s.track].accuracy >= GOOD for s in seen]
    return {"sighting": (np.array([s.cues for s in seen]), np.array(good))}


def steps(case: Case) -> Examples:
    frames, _, labels, depths = case.watched()
    history = History()
    found = [history.add(depth_mm, frames.get(position)) for position, depth_mm in enumerate(depths.tolist())]
    if not any(before for before, _, _ in found):
        return {}
    before, now, cues = (
        np.concatenate(side) for side in zip(*(each for each in found if each[0]), strict=True)
    )

    def held(s: Sighting, way: int) -> int:
        """A mixture stands for the unit beyond it, so that no run leads through it to another."""
        beyond = (labels.get((s.position + way * step, s.track)) for step in range(_MIXED))
        return next((each.owner for each in beyond if each and each.owner != NO_UNIT), NO_UNIT)

    a, b = np.array([held(s, -1) for s in before]), np.array([held(s, 1) for s in now])
    known = (a != NO_UNIT) & (b != NO_UNIT)
    return {"step": (cues[known], (a == b)[known])}


def joins(case: Case) -> tuple[list[Round], Examples]:
    """The joins and the twins that are weighed while the pieces are joined by the truth."""
    history, labels, scale = case.judged()
    rounds, twins = [], []

    def judge(found: Joins, pieces: Sequence[Piece]) -> Floats:
        a, b = (
            np.array([_owner(piece.sightings[rows], labels) for piece in pieces])[side]
            for rows, side in ((slice(-3, None), found.early), (slice(3), found.late))
        )
        right = (a == b) & (a != NO_UNIT)
        rounds.append(Round(found, right))
        # The alike ones tend to come first, as they will when the odds are learned.
        true, odds = found.take(right), np.full(len(a), HOPELESS)
        unlike = band_cues(true.closings.take(true.early), true.openings.take(true.late).delayed(-true.lags))
        odds[right] = np.random.default_rng(len(a)).normal(-1.3 * unlike[:, 2], 1.5)
        return odds

    def judge_twins(found: Suspects) -> Floats:
        owners = np.array([[_owner(side, labels) for side in zip(*met, strict=True)] for met in found.shared])
        in_step = np.array([_share_firings(firings, met) for met in found.shared])
        right = np.where((owners != NO_UNIT).all(1), owners[:, 0] == owners[:, 1], in_step)
        twins.append((found.cues, right))
        return np.where(right, -HOPELESS, HOPELESS)

    firings = case.reference().truth.firings
    firings = firings[np.argsort(firings[:, 1])]
    if case.recipe.step_um:
        linked(history, Joiner(history, judge), partial(unite_twins, judge=judge_twins))
    else:
        # No join is learned yet, so the unjoined runs stand in for the live pass's pieces.
        pieces, frames = pooled(history.frames, runs(history.frames), windows_of(case.reference(), scale))
        labels = label(case.reference(), frames)
        unite_twins(pieces, judge_twins, still=True)
    return rounds, {"twin": tuple(map(np.concatenate, zip(*twins, strict=True)))} if twins else {}


def _share_firings(firings: Floats, met: list[tuple[Sighting, Sighting]]) -> bool:
    """Whether both sides mostly follow one unit. A form or a part can have too few firings for a label."""
    trains = [np.concatenate([s.start_s + s.times for s in side]) for side in zip(*met, strict=True)]
    near = firings[slice(*np.searchsorted(firings[:, 1], [trains[0][0] - 1, trains[0][-1] + 1]))]
    units = [_followed(train, near) for train in trains]
    return units[0] == units[1] != NO_UNIT


def _followed(train: Floats, firings: Floats) -> int:
    late = train[:, None] - firings[:, 1]
    rows, columns = np.nonzero((late > 0) & (late < 2 * LONGEST_LATENCY_S))
    units, late = firings[columns, 0], late[rows, columns]
    keys = np.sort(units + late)  # the units lie a second apart
    together = np.searchsorted(keys, keys + _WOBBLE_S) - np.arange(len(keys))
    enough = together.max(initial=0) >= max(4, 0.6 * len(train))
    return int(keys[together.argmax()]) if enough else NO_UNIT


def tails(case: Case) -> Examples:
    """The pieces that trimming meets, while they are trimmed by the truth."""
    history, _, scale = case.judged()
    reference = case.reference()
    rows = []

    def trim(piece: Piece, history: History) -> list[Piece]:
        if len(piece.sightings) < 5:
            return []
        peak, cues = tail_cues(piece, history)
        labels = judge_units(reference, as_result([piece], reference)).labels[0, piece.positions]
        near = labels[max(peak - 3, 0) : peak + 4]
        if (near == NO_UNIT).all():
            return [piece]
        owner = np.bincount(near[near != NO_UNIT]).argmax()
        own = labels == owner
        testable = (labels != NO_UNIT) | reference.firing[owner, piece.positions]
        rows.append((cues[testable], own[testable], reference.truth.inside[owner, piece.positions][testable]))
        # A few stray traces stay, as they would after a real trimming.
        first, end = max(own.argmax() - 2, 0), len(own) - own[::-1].argmax() + 2
        leftovers = [piece.part(part) for part in (slice(first), slice(end, None)) if piece.sightings[part]]
        return [
            piece.part(slice(first, end)),
            *(part for leftover in leftovers for part in trim(leftover, history)),
        ]

    settle(history, windows_of(reference, scale), 1.0, trim)
    if not rows:
        return {}
    cues, own, core = map(np.concatenate, zip(*rows, strict=True))
    return {"own": (cues, own), "core": (cues[own], core[own])}


def strays(case: Case) -> Examples:
    """The offers that are made while most of the right ones are taken."""
    (history, _, (pieces, frames)), reference = case.settled(), case.reference()
    labels = dict(zip(pieces, judge_units(reference, as_result(pieces, reference)).labels, strict=True))
    rows, rng = [], np.random.default_rng(0)

    @cache
    def owner(s: Sighting) -> int:
        return reference.identify(s.position, s.start_s + s.times)[0]

    def held(piece: Piece, position: int) -> int:
        """Nearby, since the piece may go over to another unit further on."""
        known = np.flatnonzero(labels[piece] >= 0)
        nearest = labels[piece][known[np.argsort(np.abs(known - position), kind="stable")[:5]]]
        return int(np.bincount(nearest).argmax()) if len(known) else NO_UNIT

    def judge(offers: list[Offer], cues: Floats) -> Floats:
        right = np.array([NO_UNIT != owner(o.stray) == held(o.piece, o.stray.position) for o in offers])
        fresh = rng.random(len(right)) < (_ASKED_AGAIN if rows else 1)
        rows.append((cues[fresh], right[fresh]))
        return np.where(right, rng.normal(0.5, 1.5, len(right)), rng.normal(-5, 2, len(right)))

    adopt(pieces, frames, history, judge)
    return {"stray": tuple(map(np.concatenate, zip(*rows, strict=True)))} if rows else {}


def units(case: Case) -> Examples:
    (history, _, (pieces, frames)), reference = case.settled(), case.reference()
    if not case.recipe.step_um:
        return _trains(pieces, history, reference)
    adopt(pieces, frames, history)
    judged = {piece: Judgement(piece, history) for piece in pieces}
    pieces = [piece for piece in pieces if judged[piece].has_core(1.0)]
    positions, cues = slip_cues(pieces, history)
    beyond = np.abs(np.diff(reference.truth.depth_in_tissue_mm)) - np.abs(np.diff(reference.scan.depth_mm))
    verdicts = judge_units(reference, as_result(pieces, reference))
    described = np.array([judged[piece].cues[0] for piece in pieces])
    # Of the pieces of one unit, the one with its largest potentials is the unit.
    held = [
        np.square(p.sizes[labels[p.positions] == owner]).sum()
        for p, labels, owner in zip(pieces, verdicts.labels, verdicts.owners, strict=True)
    ]
    chief = [
        owner != NO_UNIT and own >= max(compress(held, verdicts.owners == owner))
        for own, owner in zip(held, verdicts.owners, strict=True)
    ]
    return {
        "unit": (described, np.array(chief)),
        "pure": (described, verdicts.pure),
        "whole": (described[verdicts.pure], verdicts.whole[verdicts.pure]),
        "slip": (cues, beyond[positions - 1] >= _SLIP_MM),
    }


def _trains(pieces: list[Piece], history: History, reference: Reference) -> Examples:
    """Under a still needle, a unit is pure and whole by its firings."""
    if not pieces:
        return {}
    found = [piece.firings() for piece in pieces]
    owners, times = reference.truth.firings.T
    scan = reference.scan
    window = np.maximum(np.searchsorted(scan.starts, (times + 0.01) * scan.fs) - 1, 0)
    recorded = (times + 0.01) * scan.fs < scan.stops[window]
    true = [np.sort(times[owners == unit]) for unit in np.unique(owners)]
    due = [(recorded & (owners == unit)).sum() for unit in np.unique(owners)]
    hits = np.array([[in_step(train, own)[0] for train in true] for own in found])
    best, most = hits.argmax(1), hits.max(1)
    precision, recall = most / list(map(len, found)), most / np.maximum(due, 1)[best]
    # Of two pieces of one unit, the lesser is a duplicate.
    real = (precision >= _REAL) & (most >= hits.max(0)[best])
    cues, pure = np.array([Judgement(piece, history, False).cues[0] for piece in pieces]), precision >= PURE
    return {"unit": (cues, real), "pure": (cues, pure), "whole": (cues[pure], recall[pure] >= WHOLE)}


def as_result(pieces: list[Piece], reference: Reference) -> Result:
    """With firings and no waveforms."""
    found = [
        Unit(
            number,
            tuple(
                Trace(number, s.position, s.template, s.start_s + s.times - offset + middle)
                for s, offset in zip(piece.sightings, piece.offsets, strict=True)
            ),
        )
        for number, (piece, middle) in enumerate(((piece, piece.middle()) for piece in pieces), 1)
    ]
    depths = reference.scan.depth_mm
    return Result(reference.scan.fs, depths, np.zeros(len(depths), np.int64), tuple(found), 0)


def _owner(sightings: Sequence[Sighting], labels: Labels) -> int:
    known = Counter(labels[s.position, s.track].owner for s in sightings)
    known.pop(NO_UNIT, None)
    return known.most_common(1)[0][0] if known else NO_UNIT
