"""What the final pass makes of one contact alone."""

from typing import NamedTuple

from rtscan.tracking.decomposing.windows import Windows
from rtscan.tracking.final.adopting import adopt
from rtscan.tracking.final.settling import settle, settle_still
from rtscan.tracking.linking.confidence import Judgement
from rtscan.tracking.linking.history import History
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.sources.heart import is_heart
from rtscan.tracking.tracks import Frames


class Seen(NamedTuple):
    pieces: list[Piece]
    """Those that may be units."""
    hearts: list[Piece]
    frames: Frames
    history: History
    windows: Windows

    def judged(self, still: bool, min_core_mm: float) -> dict[Piece, float]:
        """Those that are units, with their confidences."""
        judgements = {piece: Judgement(piece, self.history, not still) for piece in self.pieces}
        return {piece: each.confidence() for piece, each in judgements.items() if each.is_unit(min_core_mm)}


def seen_in(history: History, windows: Windows, still: bool, min_core_mm: float) -> Seen:
    if still:
        pieces, frames = settle_still(history, windows)
    else:
        pieces, frames = settle(history, windows, min_core_mm)
        adopt(pieces, frames, history)
    hearts = [piece for piece in pieces if is_heart(piece, windows)]
    return Seen([piece for piece in pieces if piece not in hearts], hearts, frames, history, windows)
