"""How well a method recovers the crossed units of simulated muscles.

    python benchmarks/recovery.py [--method M] [--thesis] [--muscles N] [--first-seed N] [--jobs N] [ROW ...]

Each row has a second line, which scores its territories and other potentials.
Every muscle has an anatomy of its own. `--thesis` adds what the best of the thesis's four methods recovers.
The exit status is 1 if a target is missed.
"""

# ruff: noqa: E402
import os

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_name] = "1"  # read when numpy is imported

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from findings import finding_figures, findings_line

from rtscan.analysis import analyze_scan, warm_up
from rtscan.evaluation.figures import headline, pool
from rtscan.evaluation.linking import linking_figures
from rtscan.evaluation.reference import Reference
from rtscan.evaluation.verdicts import judge_units
from rtscan.model import sites_in
from rtscan.settings import AnalysisSettings
from rtscan.simulation.anatomy import SKIN_MM
from rtscan.simulation.chance import Altered
from rtscan.simulation.presets import REAL_SIZE
from rtscan.simulation.scan import simulate_scan
from rtscan.sites import evenly_spaced


class Row(NamedTuple):
    target: float
    """The share to recover."""
    preset: str = "healthy"
    percent: float = 3.0
    changes: dict | None = None
    window_ms: float = 750
    positions: int = 200
    step_um: float = 50
    contacts: int = 1
    """They share the positions between them."""


# A row's place here picks its seeds; the quick protocol scans the living row's muscles.
ROWS = {
    "3%": Row(0.97),
    "2%": Row(0.96, percent=2.0),
    "4%": Row(0.96, percent=4.0),
    "8%": Row(0.93, percent=8.0),
    "500ms": Row(0.94, window_ms=500),
    "clinic": Row(0.86, "clinic"),
    "neurogenic": Row(0.85, "neurogenic"),
    "myopathic": Row(0.95, "myopathic"),
    "drag": Row(0.86, "drag"),
    "living": Row(0.85, "living"),
    "sway": Row(0.95, "sway"),
    "rests": Row(0.97, "rests"),
    "15%": Row(0.77, percent=15.0),
    "monopolar": Row(0.88, "monopolar"),
    "als": Row(0.93, "als"),
    "irregular": Row(0, "irregular"),
    "quick": Row(0.70, "living", window_ms=500, positions=100, step_um=100),
    "arm": Row(0.60, "arm", positions=400),
    "patient": Row(0.70, "patient"),
    "real-size": Row(0.90, changes=REAL_SIZE, positions=400),
    "hum": Row(0.95, changes={"hum_uv": (200.0, 200.0)}),
    "denervated": Row(0.97, changes={"fibrillations_per_mm": 1.2}),
    "30%": Row(0, percent=30.0),
    "3%x4": Row(0.97, contacts=4),
    "living-x4": Row(0.85, "living", contacts=4),
    "3%x2": Row(0, contacts=2),
    "living-x2": Row(0, "living", contacts=2),
    "3%x8": Row(0, contacts=8),
    "living-x8": Row(0, "living", contacts=8),
    "arm-x4": Row(0, "arm", positions=400, contacts=4),
    "patient-x4": Row(0, "patient", contacts=4),
    "15%x4": Row(0, percent=15.0, contacts=4),
}
COLUMNS = {
    "crossed": "crossed_units",
    "recovered": "recovered",
    "false": "false_unit_share",
    "sure wrong": "sure_but_wrong",
    "right sure": "right_and_sure",
    "complete": "completeness",
    "error": "e_total_median",
    "drift ms": "drift_ms_median",
}
THESIS = ("phc", "ctu", "fphc", "fctu")
SLIP_MM = 0.075  # beyond the commanded step


def figures(row, methods, seed):
    """Each method's figures; and the first one's confidences, their truth, its slips and its findings."""
    _, preset, percent, changes, window_ms, positions, step_um, contacts = ROWS[row]
    muscle = Altered(
        preset=preset,
        seed=seed,
        contraction_percent=percent,
        start_depth_mm=SKIN_MM + positions * step_um / 1000,
        changes=changes or {},
    )
    positions //= contacts
    contact_mm = evenly_spaced(contacts, positions * step_um / 1000)
    scan, truth = simulate_scan(
        muscle, positions=positions, step_um=step_um, window_ms=window_ms, contact_mm=contact_mm
    )
    reference = Reference(scan, truth)
    results = [analyze_scan(scan, AnalysisSettings(method=method)) for method in methods]
    verdicts = judge_units(reference, results[0])
    odds = np.column_stack([[u.confidence for u in results[0].units], verdicts.right])
    beyond = np.abs(np.diff(truth.depth_in_tissue_mm)) - np.abs(np.diff(scan.depth_mm))
    slipped, found = (
        set(np.flatnonzero(beyond >= SLIP_MM) + 1),
        set(sites_in(results[0]).position[list(results[0].slips)]),
    )
    slips = len(slipped), len(found), len(slipped & found)
    findings = finding_figures(reference, results[0], verdicts.owners)
    return [linking_figures(reference, result) for result in results], odds, slips, findings


def on_target(row, found):
    met = found["recovered"] >= ROWS[row].target and found["false_unit_share"] <= 0.08
    met &= found["sure_but_wrong"] <= 0.08 and found["right_and_sure"] >= (0.9 if row == "3%" else 0.5)
    if row == "3%":
        met &= found["completeness"] >= 0.75
        met &= found["e_total_median"] <= 0.02 and found["drift_ms_median"] <= 0.065
    if ROWS[row].contacts > 1:
        met &= max(found["sure_but_wrong"], found["false_unit_share"]) <= 0.05
        met &= row != "3%x4" or found["drift_ms_median"] <= 0.04
    return met or not ROWS[row].target


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS).replace("%", "%%"))
    parser.add_argument("--method", default="track")
    parser.add_argument("--thesis", action="store_true")
    parser.add_argument("--muscles", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=5000)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    methods, missed, odds = (options.method, *THESIS * options.thesis), False, []
    for method in methods:
        warm_up(20_000, AnalysisSettings(method=method))
    print(f"{'':<12}" + "".join(f"{name:>11}" for name in COLUMNS) + "  slips: true, found, both")
    with ProcessPoolExecutor(options.jobs) as workers:
        for row in options.rows or ROWS:
            first = options.first_seed + 100 * list(ROWS).index("living" if row == "quick" else row)
            seeds = range(first, first + options.muscles)
            outcomes = workers.map(partial(figures, row, methods), seeds)
            each, confidences, slips, findings = zip(*outcomes, strict=True)
            found, *others = (headline(pool(parts)) for parts in zip(*each, strict=True))
            line = "".join(f"{found[name]:>11.3g}" for name in COLUMNS.values()) + f"  {np.sum(slips, 0)}"
            if others:
                line += "  thesis {:.2f} ({})".format(
                    *max(zip([o["recovered"] for o in others], THESIS, strict=True))
                )
            print(f"{row:<12}{line}{'' if on_target(row, found) else '  MISSED'}", flush=True)
            print(f"{'':<12}{findings_line(findings)}", flush=True)
            missed |= not on_target(row, found)
            odds += confidences
    report_calibration(*np.concatenate(odds).T)
    return int(missed)


def report_calibration(confidence, right):
    for low, high in pairwise((0, 0.5, 0.7, 0.9, 0.97, 1)):
        some = (confidence > low) & (confidence <= high)
        if some.any():
            said, true = confidence[some].mean(), right[some].mean()
            print(f"confidence {low} to {high}: {some.sum()} units, mean {said:.2f}, right {true:.2f}")


if __name__ == "__main__":
    sys.exit(main())
