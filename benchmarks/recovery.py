"""How well a method recovers the crossed units of simulated muscles.

    python benchmarks/recovery.py [--method M] [--muscles N] [--first-seed N] [--jobs N] [ROW ...]

Every muscle has an anatomy of its own. The exit status is 1 if a target is missed.
"""

# ruff: noqa: E402
import os

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_name] = "1"  # read when numpy is imported

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from rtscan.analysis import analyze, warm_up
from rtscan.evaluation.figures import headline, pool
from rtscan.evaluation.linking import linking_figures
from rtscan.evaluation.reference import Reference
from rtscan.settings import AnalysisSettings
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings

# The muscle, the window in ms, and the share to recover.
ROWS = {
    "3%": ({"contraction_percent": 3.0}, 750, 0.90),
    "2%": ({"contraction_percent": 2.0}, 750, 0.90),
    "4%": ({"contraction_percent": 4.0}, 750, 0.85),
    "8%": ({"contraction_percent": 8.0}, 750, 0.70),
    "500ms": ({"contraction_percent": 3.0}, 500, 0.80),
    "clinic": ({"preset": "clinic"}, 750, 0.80),
    "neurogenic": ({"preset": "neurogenic"}, 750, 0.80),
    "myopathic": ({"preset": "myopathic"}, 750, 0.85),
}
COLUMNS = {
    "crossed": "crossed_units",
    "recovered": "recovered",
    "false": "false_unit_share",
    "complete": "completeness",
    "firings": "firing_accuracy",
    "error": "e_total_median",
    "drift ms": "drift_ms_median",
}


def figures(row, settings, seed):
    muscle, window_ms, _ = ROWS[row]
    scan, truth = simulate_scan(MuscleSettings(seed=seed, **muscle), window_ms=window_ms)
    return linking_figures(Reference(scan, truth), analyze(scan, settings))


def on_target(row, found):
    met = found["recovered"] >= ROWS[row][2] and found["false_unit_share"] <= 0.10
    if row == "3%":
        met &= found["completeness"] >= 0.75
        met &= found["e_total_median"] <= 0.02 and found["drift_ms_median"] <= 0.065
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS).replace("%", "%%"))
    parser.add_argument("--method", default="track")
    parser.add_argument("--muscles", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=5000)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    settings, missed = AnalysisSettings(method=options.method), False
    warm_up(20_000, settings)
    print(f"{'':<12}" + "".join(f"{name:>11}" for name in COLUMNS))
    with ProcessPoolExecutor(options.jobs) as workers:
        for row in options.rows or ROWS:
            first = options.first_seed + 100 * list(ROWS).index(row)
            seeds = range(first, first + options.muscles)
            found = headline(pool(workers.map(partial(figures, row, settings), seeds)))
            cells = "".join(f"{found[name]:>11.3g}" for name in COLUMNS.values())
            print(f"{row:<12}{cells}{'' if on_target(row, found) else '  MISSED'}", flush=True)
            missed |= not on_target(row, found)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
