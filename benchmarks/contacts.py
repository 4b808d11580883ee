"""The speed of a needle with several contacts.

    python benchmarks/contacts.py [--muscles N]

Contacts share two cores, so a window is timed by the clock; the CPU time is given beside it.
The exit status is 1 if a target is missed.
"""

import argparse
import sys
import time

from thesis import report  # first, since it limits numpy to one thread

# isort: split
import numpy as np

from rtscan.analysis import Analysis, warm_up
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings
from rtscan.sites import evenly_spaced

SITES, STEP_MM, CYCLE_MS = 200, 0.05, 780


def timed(work, *arguments):
    """By the clock and in CPU time, in ms."""
    began = np.array([time.perf_counter(), time.process_time()])
    work(*arguments)
    return 1000 * (np.array([time.perf_counter(), time.process_time()]) - began)


def laps(contacts, seed):
    """Windows × (the window, the pause after it) × (clock, CPU). Always 50 windows or more."""
    spacing = evenly_spaced(contacts, STEP_MM * (SITES // contacts))
    scan, _ = simulate_scan(
        MuscleSettings(seed=seed), positions=max(SITES // contacts, 50), contact_mm=spacing
    )
    analysis = Analysis(scan.fs, contact_mm=spacing)
    return [(timed(analysis.push, window), timed(analysis.prepare)) for window in scan.windows()]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--muscles", type=int, default=3)
    seeds = range(parser.parse_args().muscles)
    warm_up(20_000, contacts=2)
    times = {count: np.concatenate([laps(count, seed) for seed in seeds]) for count in (1, 2, 4, 8, 16)}
    usual = {count: np.median(each[:, 0], axis=0) for count, each in times.items()}
    rows = [(f"ms a window of {count}, median", each[0], 0, np.inf) for count, each in usual.items()]
    clock, cpu = usual[4] / usual[1]
    whole = times[16].sum(1)[:, 0]
    return report(
        [
            *rows,
            ("a window of 4 contacts over one of 1", clock, 0, 3),
            ("the same in CPU time", cpu, 0, np.inf),
            ("ms for 16 contacts with the work between windows, mean", whole.mean(), 0, CYCLE_MS),
            ("the same in CPU time", times[16].sum(1)[:, 1].mean(), 0, np.inf),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())
