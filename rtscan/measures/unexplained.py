"""How many of the clear spikes no unit explains, and where."""

import numpy as np

from rtscan.model import Result

_STANDS_OUT = 2
"""A stretch is singled out if its share is this many times the whole scan's."""
_LEAST_EXCESS = 5
"""It must have so many spikes more than that takes, since a handful come together by chance."""


def unexplained_share(result: Result, first: int = 0, last: int | None = None) -> float | None:
    """Over those positions, both included. None if it was not measured, or no spike is clear there."""
    stretch = slice(first, None if last is None else last + 1)
    spikes = sum(result.spikes[stretch])
    return float(sum(result.unexplained[stretch]) / spikes) if spikes else None


def worst_stretch(result: Result) -> tuple[int, int] | None:
    """The first and last position of the stretch where unexplained spikes crowd most, if they do anywhere.

    It holds no rest, where the background is so quiet that the faintest spikes are clear.
    """
    if not (share := unexplained_share(result)):
        return None
    bar = min(_STANDS_OUT * share, (1 + share) / 2)  # a high share cannot double
    each = np.array(result.unexplained) - bar * np.array(result.spikes)
    for first, last in result.rests:
        each[first : last + 1] = -sum(result.spikes)  # more than any stretch can make up for
    excess = np.r_[0, np.cumsum(each)]
    gains = excess - np.minimum.accumulate(excess)
    stop = int(gains.argmax())
    if gains[stop] < _LEAST_EXCESS:
        return None
    return int(np.flatnonzero(gains[:stop] == 0)[-1]), stop - 1
