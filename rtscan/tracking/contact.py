"""What one contact of the needle has seen: its frames, and the pieces that grow in them."""

from typing import NamedTuple

from rtscan.method import Recall
from rtscan.model import Window
from rtscan.tracking.decomposing.windows import Windows
from rtscan.tracking.linking.history import History
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.live.growth import Growth
from rtscan.tracking.tracks import Frame


class _Pushed(NamedTuple):
    """What it takes to push a window again."""

    start: int
    left_out: bool
    committed: bool


class Contact:
    def __init__(self, fs: float, recall: Recall) -> None:
        self.windows, self.history = Windows(fs, recall), History()
        self._growth = Growth(self.history)
        self._pushed: list[_Pushed] = []
        self._committed = False
        self._forgotten = 0
        self._unjoined: int | None = None
        """The position whose joins wait for the pause between two windows."""

    def push(self, window: Window, left_out: bool) -> list[Piece] | None:
        """The pieces that reach this window, as their tracks left them; None if it cannot be used."""
        frame = self._decompose(window, _Pushed(window.start, left_out, self._committed))
        if frame is None:
            return None
        self._unjoined = window.position
        return self._growth.push(frame)

    def join(self) -> list[Piece]:
        """The pieces that reach the newest window, once young ones are joined to those that they resume."""
        if self._unjoined is None:
            return []
        grown, self._unjoined = self._growth.join(self._unjoined), None
        self._committed |= any(len(piece.sightings) > 1 for piece in grown)
        return grown

    def forget_pieces_before(self, position: int) -> None:
        self._growth.forget_before(position)

    def forget_frames_before(self, position: int) -> None:
        self._forgotten = position
        for old in [old for old in self.history.frames if old < position]:
            del self.history.frames[old]

    def recover_frames(self) -> None:
        """The same samples give the same frames."""
        again, depths = Contact(self.windows.fs, self.windows.recall), self.history.depths.tolist()
        for position, pushed in enumerate(self._pushed[: self._forgotten]):
            window = Window(position, depths[position], pushed.start, self.windows.recall(position))
            again._decompose(window, pushed)
        if again.windows.scale == self.windows.scale:  # or else they came before a fresh start
            self.history.frames = again.history.frames | self.history.frames
        self._forgotten = 0

    def _decompose(self, window: Window, pushed: _Pushed) -> Frame | None:
        self._pushed.append(pushed)
        scale = self.windows.scale
        frame = None if pushed.left_out else self.windows.push(window, pushed.committed)
        if scale != self.windows.scale:
            self.history.frames.clear()
            self._growth = Growth(self.history)
        self.history.push(window.depth_mm, frame)
        return frame
