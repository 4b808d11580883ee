"""What really happened in a simulated scan."""

from dataclasses import dataclass

from rtscan.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Truth:
    mups: Floats
    """Units × positions × samples: noise-free potentials, with time 0 at the motoneuron's firing."""
    inside: Bools
    """Units × positions: whether the needle's core lies in the unit's territory."""
    firings: Floats
    """Rows of unit and the time of its motoneuron's firing."""
