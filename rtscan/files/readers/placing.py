"""Puts each unbroken piece of a recorder's signal at its time."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtscan.errors import RtscanError
from rtscan.files.contents import Channel, with_gaps


class Placing(NamedTuple):
    fs: float
    offset_s: float
    cuts: Sequence[int]
    """The stored samples that follow a gap."""
    starts: Sequence[int]
    """The sample at which each piece was taken."""

    def pauses_s(self) -> list[tuple[float, float]]:
        lengths = [stop - start for start, stop in itertools.pairwise([0, *self.cuts])]
        return [
            (self.offset_s + (start + length) / self.fs, self.offset_s + following / self.fs)
            for start, length, following in zip(self.starts, lengths, self.starts[1:], strict=False)
        ]

    def channel(
        self,
        path: Path,
        count: int,
        stored: Callable[[], NDArray[Any]],
        name: str,
        unit: str,
        divider: int = 1,
        **more: Any,
    ) -> Channel:
        """Of `count` samples, one in `divider` of those counted. They are read only when asked for."""
        cuts = [cut // divider for cut in self.cuts if cut // divider < count]
        starts = [round(start / divider) for start in self.starts[: len(cuts) + 1]]
        return replace(
            Channel.of(np.empty(0), name, unit, self.fs / divider, self.offset_s, **more),
            length=starts[-1] + count - max(cuts, default=0),
            stored=lambda: with_gaps(path, np.split(stored()[:count], cuts), starts),
        )


def counted(path: Path, numbers: NDArray[Any], fs: float) -> Placing:
    """From the number that the recorder gave to every sample."""
    if not len(numbers):
        return Placing(fs, 0.0, [], [0])
    steps = np.diff(numbers.astype(np.int64))
    if (steps < 1).any():
        raise RtscanError(
            f"The samples of {path} are not in the order of their times: save each part on its own."
        )
    leaps = np.flatnonzero(steps > 1) + 1
    starts = [0, *(int(number) - int(numbers[0]) for number in numbers[leaps])]
    return Placing(fs, int(numbers[0]) / fs, leaps.tolist(), starts)


def rows_of(file: Path, row: Any, skip: int = 0) -> NDArray[Any]:
    """As many whole rows of this type as the file holds after `skip` bytes, mapped and not read."""
    count = (file.stat().st_size - skip) // np.dtype(row).itemsize
    return np.memmap(file, row, "r", skip, (count,)) if count > 0 else np.empty(0, row)
