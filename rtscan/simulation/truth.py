"""What really happened in a simulated scan."""

from dataclasses import dataclass, field

import numpy as np

from rtscan.arrays import Bools, Floats
from rtscan.plurals import counted


@dataclass(frozen=True, eq=False)
class Truth:
    """What really happened in a simulated scan.

    Attributes:
        mups: Units × positions × samples: noise-free potentials in mV, with time 0 at the motoneuron's
            firing.
        inside: Units × positions: whether the needle's core lies in the unit's territory.
        firings: Rows of unit and the time of its motoneuron's firing, in s. The potential comes some ms
            later.
        depth_in_tissue_mm: Where the needle really was at each position, in mm, which `mups` and `inside`
            belong to; None if not told. With several contacts it is the deepest one's.
        rests_s: Rows of the start and stop of each rest, in s.
        coughs_s: Rows of the start and stop of each cough, in s.
        other_potentials: What belongs to no unit: rows of source, `SourceKind`, the time of the peak in s,
            and the size in mV.
    """

    mups: Floats
    inside: Bools
    firings: Floats
    depth_in_tissue_mm: Floats | None = None
    rests_s: Floats = field(default_factory=lambda: np.empty((0, 2)))
    coughs_s: Floats = field(default_factory=lambda: np.empty((0, 2)))
    other_potentials: Floats = field(default_factory=lambda: np.empty((0, 4)))

    def __repr__(self) -> str:
        units, positions = self.inside.shape
        return f"<Truth: {counted(units, 'unit')} at {counted(positions, 'position')}>"
