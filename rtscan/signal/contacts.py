"""What is wrong with one contact among several. The others show what it should be like."""

from collections.abc import Sequence

import numpy as np

from rtscan.arrays import Floats
from rtscan.model import Flag

_ODD = 4.0  # times the others' hiss, or a share of it
_STANDING_OUT = 2.0  # RMS over the usual size; 1.5 in noise alone
_THINNED = 5
_UNSOUND = Flag.FLAT | Flag.CLIPPED | Flag.NOISY


def compared(samples: Floats, flags: Sequence[Flag]) -> tuple[Flag, ...]:
    """A contact that picks up nothing is `NOISY` with far more hiss than the others, `FLAT` with far less.

    One with potentials is never blamed for its hiss, since of two it may be the sound one.
    """
    known = [row for row, own in enumerate(flags) if not own & (Flag.FLAT | Flag.NOT_FINITE)]
    if len(known) < 2 or samples.shape[1] <= _THINNED:
        return tuple(flags)
    slopes = np.abs(samples[known, 1::_THINNED].astype(np.float64) - samples[known, :-1:_THINNED])
    hisses = np.median(slopes, axis=1)
    # Over several samples, the blunt potentials of distant units stand out too.
    swings = np.abs(np.diff(samples[known, ::_THINNED].astype(np.float64)))
    empty = np.sqrt(np.square(swings).mean(1)) < _STANDING_OUT * np.median(swings, axis=1)
    judged = list(flags)
    for at in np.flatnonzero(empty).tolist():
        others = float(np.median(np.delete(hisses, at)))
        if hisses[at] > _ODD * others > 0:
            judged[known[at]] |= Flag.NOISY
        elif _ODD * hisses[at] < others:
            judged[known[at]] |= Flag.FLAT
    return tuple(judged)


def left_out(flags: Sequence[Flag]) -> list[bool]:
    """Where no contact is sound, as with a lone one, what is not flat is better than nothing."""
    unusable = _UNSOUND if any(not own & _UNSOUND for own in flags) else Flag.FLAT
    return [bool(own & unusable) for own in flags]
