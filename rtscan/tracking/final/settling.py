"""The final pass over a scan: every join is made again, with the whole recording in view."""

from collections.abc import Callable
from typing import NamedTuple

from rtscan.tracking.decomposing.windows import Windows
from rtscan.tracking.final.hindsight import extend
from rtscan.tracking.final.pooling import pooled
from rtscan.tracking.linking.history import History
from rtscan.tracking.linking.joining import ROUNDS, Joiner, runs
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.linking.trimming import trimmed
from rtscan.tracking.linking.twins import unite_twins
from rtscan.tracking.tracks import Frames
from rtscan.tracking.trains import is_too_regular

Unite = Callable[[list[Piece]], list[Piece]]
_SHORT_ROUNDS = 3


def linked(history: History, joiner: Joiner, unite: Unite = unite_twins) -> list[Piece]:
    """Twins would be taken for rivals, so they are united as soon as they are long enough to tell."""
    pieces = unite(joiner.join(runs(history.frames), ROUNDS[:_SHORT_ROUNDS]))
    return unite(joiner.join(pieces, ROUNDS[_SHORT_ROUNDS:]))


class Settled(NamedTuple):
    pieces: list[Piece]
    """Those that may be units."""
    frames: Frames
    """With the sightings that hindsight added."""


def settle_still(history: History, windows: Windows) -> Settled:
    """A still needle has no core to ask for, and a unit that pauses for however long comes back as it was."""
    joiner = Joiner(history)
    pieces, frames = pooled(history.frames, joiner.join(runs(history.frames)), windows)
    found = unite_twins(joiner.join(unite_twins(pieces, still=True), ROUNDS[1:-1]), still=True)
    likely = [piece for piece in found if piece.fires_like_a_unit()]
    return Settled(joiner.join(likely, [ROUNDS[-2]._replace(widest_gap=len(history.depths))]), frames)


def settle(
    history: History,
    windows: Windows,
    min_core_mm: float,
    trim: Callable[[Piece, History], list[Piece]] = trimmed,
) -> Settled:
    def with_cores(pieces: list[Piece]) -> list[Piece]:
        parts = (part for piece in pieces if piece.is_prominent() for part in trim(piece, history))
        return [part for part in parts if part.may_have_core(history.depths, min_core_mm)]

    found = [piece for piece in linked(history, Joiner(history)) if len(piece.sightings) > 1]
    pieces = with_cores([piece for piece in found if not is_too_regular(piece.firings())])
    frames = extend(pieces, history, windows)
    return Settled(with_cores(Joiner(history).join(unite_twins(pieces), ROUNDS[-2:])), frames)
