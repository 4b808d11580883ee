"""Checks the measures: cross-sections against the truth of simulated scans, or parameters of real records.

python benchmarks/measures.py                    20 fresh muscles at 3 %
python benchmarks/measures.py NAME.scan.npz...   scans with their truth beside them
python benchmarks/measures.py N2001*.hea         mean parameters by disease
"""

import sys
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from rtscan.analysis import analyze
from rtscan.evaluation.reference import Reference
from rtscan.files import open_scan
from rtscan.files.truth import read_truth, truth_beside
from rtscan.measures import inverted, measure_unit, measure_units
from rtscan.model import Trace, Unit
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings

LIMIT_MM = 0.15
PARAMETERS = "amplitude_mv area_mv_ms phases turns irregularity spike_duration_ms spike_area_mv_ms"
MORE = "duration_ms rise_time_ms thickness_ms size_index rate_hz"


def pairs(scan, truth):
    """For each crossed unit, its noise-free measures and those of the unit holding most of its core."""
    reference, result = Reference(scan, truth), analyze(scan)
    held = defaultdict(Counter)
    for unit in result.units:
        for trace in unit.traces:
            true, _ = reference.identify(trace.position, trace.firings)
            if true >= 0 and reference.core[true, trace.position]:
                held[true][unit] += 1
    for true in np.flatnonzero(reference.crossed):
        clean = Unit(1, tuple(Trace(1, k, row, np.empty(0)) for k, row in enumerate(truth.mups[true])))
        found = [measure_unit(unit, scan.depth_mm, scan.fs) for unit, _ in held[true].most_common(1)]
        yield measure_unit(clean, scan.depth_mm, scan.fs), found[0] if found else {}


def cross_sections(scans):
    rows = [pair for scan, truth in scans for pair in pairs(scan, truth)]

    def column(name, side):
        """A unit that was not found measures 0."""
        return np.array([row[side].get(name) or 0 for row in rows], float)

    error = column("cross_section_mm", 1) - column("cross_section_mm", 0)
    closed = column("open_ended", 0) == 0
    print(f"{len(rows)} crossed units; error of the cross-section, mm")
    print(f"  median {np.median(abs(error)):.3f}, 90th percentile {np.quantile(abs(error), 0.9):.2f}")
    print(f"  median {np.median(abs(error[closed])):.3f} over the {closed.sum()} wholly within the corridor")
    print(f"  median {np.median(abs(error - column('extrapolated_mm', 1))):.3f} without extrapolation")
    for name in ("amplitude_mv", "temporal_dispersion_ms", "polyphasic_mm"):
        print(f"{name}: median error {np.median(abs(column(name, 1) - column(name, 0))):.3f}")
    for name in ("fractions", "silent_areas"):
        print(f"{name}: right in {np.mean(column(name, 1) == column(name, 0)):.2f}")
    if np.median(abs(error)) > LIMIT_MM + 1e-6:
        sys.exit(f"The median error is over {LIMIT_MM} mm.")


def by_disease(records):
    """These records are stored negative up. As in the papers, potentials under 0.1 mV are left out."""
    groups = defaultdict(list)
    for record in records:
        rows = measure_units(inverted(analyze(open_scan(record))))
        groups[record.name[5]] += [row for row in rows if row["amplitude_mv"] >= 0.1]
    for group, rows in groups.items():
        names = f"{PARAMETERS} {MORE}".split()
        means = (np.nanmean(np.array([row[name] for row in rows], float)) for name in names)
        print(group, f"units={len(rows)}", *(f"{n}={m:.2f}" for n, m in zip(names, means, strict=True)))


if __name__ == "__main__":
    paths = [Path(name) for name in sys.argv[1:]]
    if not paths:
        cross_sections(simulate_scan(MuscleSettings(seed=seed)) for seed in range(300, 320))
    elif paths[0].suffix == ".hea":
        by_disease(paths)
    else:
        cross_sections((open_scan(path), read_truth(truth_beside(path))) for path in paths)
