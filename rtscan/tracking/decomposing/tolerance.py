"""How closely a firing must match its template, by how much the potentials change between firings.

In a steady muscle a loose match is another unit's potential, and a template that may live on those never
learns its own. In an unstable one, every match is loose.
"""

import math
from typing import NamedTuple

_STEADY, _UNSTABLE = 0.009, 0.055  # jiggle


class Tolerance(NamedTuple):
    jitter: float
    """The share of a tile's energy that one nat is worth."""
    sound_evidence: float
    """A firing with less is searched for a new unit too. To drop it instead would lose the faint units."""


STILL = Tolerance(0.008, 0.0)
"""For windows at one depth. Their templates cannot slide, and a slow unit can be the only unstable one."""


def tolerance_for(jiggle: float) -> Tolerance:
    """`jiggle` is the share of the potentials' energy that changes from one firing to the next."""
    loose = min(math.log(max(jiggle / _STEADY, 1)) / math.log(_UNSTABLE / _STEADY), 1)
    return Tolerance(0.008 + 0.012 * loose, 1.8 - 1.3 * loose)
