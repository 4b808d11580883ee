"""How a unit's potential changes from one discharge to the next."""

from collections.abc import Sequence

from rtscan.arrays import Floats
from rtscan.measures.stability.components import components
from rtscan.measures.stability.jiggle import jiggle
from rtscan.measures.stability.sweeps import Sweeps
from rtscan.model import Stability

_LEAST_PAIRS = 15


def stability(runs: Sequence[Floats], fs: float) -> Stability | None:
    """Each run holds consecutive discharges at one depth, as rows of 60 ms or more. None with too few."""
    runs = [run for run in runs if len(run) > 1]
    if sum(len(run) - 1 for run in runs) < _LEAST_PAIRS or not any(run.any() for run in runs):
        return None
    sweeps = Sweeps(runs, fs)
    return Stability(len(sweeps.rows), *jiggle(sweeps), components(sweeps))
