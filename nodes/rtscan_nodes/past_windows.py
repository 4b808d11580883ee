"""The windows that were analysed, for the analysis to read again without keeping them all."""

import contextlib
from pathlib import Path

import numpy as np

from rtscan.arrays import Floats
from rtscan.errors import RtscanError
from rtscan.files.session import Session
from rtscan_nodes.internal import Cut

KEPT_BYTES = 16_000_000
"""A whole ordinary scan, so that showing a new unit's past does not wait for the disk."""
_CHECKED_AT_ONCE = 2


class PastWindows:
    """The latest are in memory. An older one is let go only once the session is seen to hold it."""

    def __init__(self, session: Path, kept_bytes: int = KEPT_BYTES) -> None:
        self._session, self._kept_bytes = session, kept_bytes
        self._spans: list[tuple[int, int]] = []
        self._held: dict[int, Floats] = {}
        self._checked = self._unchecked_bytes = 0

    def add(self, cut: Cut) -> None:
        # A copy, since the samples can be a view of a whole message.
        self._held[len(self._spans)] = samples = np.array(cut.samples, np.float32)
        self._spans.append((cut.take.start, cut.take.stop))
        self._unchecked_bytes += samples.nbytes

    def recall(self, position: int) -> Floats:
        return self._held[position] if position in self._held else self._read(position)

    def release(self, stored_samples: int) -> None:
        for _ in range(_CHECKED_AT_ONCE):
            if self._unchecked_bytes <= self._kept_bytes or self._spans[self._checked][1] > stored_samples:
                return
            samples = self._held[self._checked]
            # If the file has a gap here, or cannot be read, memory has the only copy.
            with contextlib.suppress(RtscanError):
                if np.array_equal(self._read(self._checked), samples, equal_nan=True):
                    del self._held[self._checked]
            self._checked, self._unchecked_bytes = self._checked + 1, self._unchecked_bytes - samples.nbytes

    def _read(self, position: int) -> Floats:
        start, stop = self._spans[position]
        with Session(self._session) as session:
            return np.asarray(session.needle_samples(start, stop), np.float32)
