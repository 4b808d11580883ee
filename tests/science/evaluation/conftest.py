import numpy as np
import pytest

from rtscan.evaluation.reference import Reference
from rtscan.model import Result, Trace, Unit
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings


@pytest.fixture(scope="session")
def reference():
    return Reference(*simulate_scan(MuscleSettings(seed=4), positions=50, step_um=100))


@pytest.fixture(scope="session")
def true_traces(reference):
    """A true unit's traces where it is visible, as a flawless analysis would give them."""
    scan, truth = reference.scan, reference.truth

    def traces(unit):
        times = truth.firings[truth.firings[:, 0] == unit, 1] + 200 / scan.fs
        return [
            Trace(
                0,
                k,
                truth.mups[unit, k, :400],
                times[(times * scan.fs >= scan.starts[k]) & (times * scan.fs < scan.stops[k])],
            )
            for k in np.flatnonzero(reference.visible[unit] | reference.core[unit]).tolist()
        ]

    return traces


@pytest.fixture(scope="session")
def result_of():
    def result(scan, *units):
        made = tuple(Unit(number, tuple(traces)) for number, traces in enumerate(units, 1))
        return Result(scan.fs, scan.depth_mm, np.zeros(len(scan.depth_mm), int), made, 400)

    return result
