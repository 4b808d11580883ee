"""One short scan by a needle with three contacts, made and analysed once for all tests."""

from functools import cache

from rtscan.analysis import analyze_scan
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings

MUSCLE = MuscleSettings(seed=2001)
CONTACT_MM, POSITIONS = (0.0, 2.0, 3.7), 20
"""In steps of 0.1 mm from 8.5 mm: the first two stretches adjoin, and the last two overlap."""


@cache
def simulated():
    return simulate_scan(MUSCLE, positions=POSITIONS, step_um=100, first_depth_mm=8.5, contact_mm=CONTACT_MM)


@cache
def analysed():
    """The result, and every update."""
    updates = []
    return analyze_scan(simulated()[0], progress=updates.append), updates
