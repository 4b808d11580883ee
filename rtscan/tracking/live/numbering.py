"""A unit keeps the number that it was shown under, although the final pass makes every piece anew."""

from dataclasses import dataclass, field
from itertools import count

import numpy as np

from rtscan.arrays import Floats
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.trains import in_step

_ABOUT_PEAK = 10  # sightings on either side
_BEYOND_CHANCE = 0.3  # of the firings there


@dataclass(eq=False)
class _Hallmark:
    """What is left of a shown piece once its sightings are forgotten."""

    first: int
    last: int = 0
    size: float = -np.inf
    firings: Floats = field(default_factory=lambda: np.zeros(0))
    """Those about its largest potentials."""


class Numbering:
    def __init__(self) -> None:
        self._hallmarks: dict[int, _Hallmark] = {}
        self._remembered: dict[Piece, int] = {}
        """Each with its contact."""

    def number(self, piece: Piece, contact: int = 0) -> int:
        """A piece that fires in step with one that another contact shows is that unit."""
        if not piece.number:
            twins = (other for other, its in self._remembered.items() if its != contact)
            twin = next((other for other in twins if other.lag_of(piece) is not None), None)
            piece.number = twin.number if twin else len(self._hallmarks) + 1
            self._hallmarks.setdefault(piece.number, _Hallmark(piece.first))
            self._remembered[piece] = contact
        return piece.number

    def forget_before(self, position: int) -> None:
        """Call it before the pieces forget elsewhere."""
        self._take_hallmarks()
        self._remembered = {piece: its for piece, its in self._remembered.items() if piece.last >= position}
        for piece in self._remembered:
            piece.forget_before(position)

    def final_numbers(self, pieces: list[Piece]) -> list[int]:
        """For each, the number of the shown piece that shares most of its firings, or else a new one."""
        self._take_hallmarks()
        claims = []
        for row, piece in enumerate(pieces):
            firings = piece.firings()
            for number, shown in self._hallmarks.items():
                if shown.first <= piece.last and piece.first <= shown.last:
                    together = in_step(shown.firings, firings)[0]
                    if together > _BEYOND_CHANCE * len(shown.firings):
                        claims.append((together, row, number))
        numbers: dict[int, int] = {}
        for _, row, number in sorted(claims, reverse=True):
            if row not in numbers and number not in numbers.values():
                numbers[row] = number
        fresh = count(len(self._hallmarks) + 1)
        return [numbers.get(row) or next(fresh) for row in range(len(pieces))]

    def _take_hallmarks(self) -> None:
        for piece in self._remembered:
            hallmark, sizes = self._hallmarks[piece.number], piece.sizes
            peak, hallmark.last = int(sizes.argmax()), max(piece.last, hallmark.last)
            if sizes[peak] > hallmark.size:
                about_peak = piece.part(slice(max(peak - _ABOUT_PEAK, 0), peak + _ABOUT_PEAK + 1))
                hallmark.size, hallmark.firings = float(sizes[peak]), about_peak.firings()
