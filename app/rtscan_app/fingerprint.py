"""Telling a copy of a recording from another recording, whatever file holds it."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from rtscan.arrays import Floats


@dataclass(frozen=True)
class Fingerprint:
    """A digest of each window that is not flat, since flat ones are alike in any recording."""

    digests: tuple[bytes, ...] = ()

    @classmethod
    def of(cls, windows: Iterable[Floats]) -> Self:
        stored = (np.nan_to_num(window).astype(np.float32) for window in windows)
        return cls(tuple(hashlib.sha256(each.tobytes()).digest() for each in stored if _varies(each)))

    def matches(self, other: Self) -> bool:
        """As far as both go, since a replay that was ended early is a copy too."""
        pairs = list(zip(self.digests, other.digests, strict=False))
        return bool(pairs) and all(ours == theirs for ours, theirs in pairs)


def _varies(window: Floats) -> bool:
    return bool((window != window[..., :1]).any())
