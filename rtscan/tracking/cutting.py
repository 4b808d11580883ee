"""Cut each track into pieces as its sightings come, wherever its identity could have changed."""

from dataclasses import dataclass, field

from rtscan.tracking.pieces import Piece
from rtscan.tracking.tracks import CLEAR, JUMP, PLAUSIBLE, SURE, Sighting

_MOST_DOUBT = 4.5
_DOUBT_PER_SILENT_WINDOW = 1.8
_JUMP_AFTER_SILENCE = 0.05
_CLEAR_WHEN_FADED = 2.5


@dataclass(eq=False)
class Cutter:
    piece: Piece | None = None
    """What the track's next sure sightings belong to; None after a cut."""
    shift: float = 0.0
    """What makes the track's offsets agree with the piece's."""
    _waiting: list[Sighting] = field(default_factory=list)
    _doubt: float = 0.0
    _seen: int = -1

    def push(self, sighting: Sighting) -> list[Sighting]:
        """The sightings that are now sure. Unclear ones count only once clear ones follow."""
        silence, self._seen = sighting.position - self._seen - 1, sighting.position
        self._doubt += silence * _DOUBT_PER_SILENT_WINDOW
        jumped = (
            sighting.novelty > (_JUMP_AFTER_SILENCE if silence else JUMP)
            and sighting.odds > 0
            and len(sighting.times) >= 3
        )
        taken_over = self.piece is not None and self.piece.sightings[-1].track != sighting.track
        if self._doubt > _MOST_DOUBT or jumped or taken_over or self.piece is None:
            self.piece, self.shift, self._waiting, self._doubt = None, 0.0, [], 0.0
        # A unit that fades away is the one most easily replaced by another.
        faded = self.piece is not None and self.piece.has_faded_to(sighting)
        reassurance = sighting.odds - (_CLEAR_WHEN_FADED if faded else CLEAR)
        self._doubt = max(self._doubt - min(max(reassurance, -3), 2), 0)
        if sighting.odds > (PLAUSIBLE if len(sighting.times) >= 3 else SURE):
            self._waiting.append(sighting)
        if self._doubt > 0:
            return []
        sure, self._waiting = self._waiting, []
        return sure
