"""Checks the measures: cross-sections against the truth of simulated scans, or parameters of real records.

python benchmarks/measures.py                    20 fresh muscles at 3 %
python benchmarks/measures.py PRESET SEED COUNT  so many muscles of that preset, from that seed on
python benchmarks/measures.py NAME.scan.npz...   scans with their truth; one named monopolar* has no cannula
python benchmarks/measures.py N2001*.hea         mean parameters by disease; sessions of them will do
"""

import sys
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtscan.analysis import analyze_scan
from rtscan.details import Details
from rtscan.evaluation.reference import Reference
from rtscan.files import open_scan
from rtscan.files.truth import read_truth, truth_beside
from rtscan.measures import measure_unit, measure_units, mup_parameters, polarity_warning
from rtscan.model import Trace, Unit
from rtscan.results import read_result
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings

LIMITS_MM = {"healthy": 0.15, "living": 0.3, "monopolar": 0.4}
MONOPOLAR, INVERTED = Details(needle="monopolar"), Details(polarity="inverted")
PARAMETERS = "amplitude_mv area_mv_ms phases turns irregularity spike_duration_ms spike_area_mv_ms"
MORE = "duration_ms rise_time_ms thickness_ms size_index satellites rate_hz jiggle"


def pairs(scan, truth):
    """For each crossed unit, its noise-free measures and those of the unit holding most of its core."""
    reference, result = Reference(scan, truth), analyze_scan(scan)
    held = defaultdict(Counter)
    for unit in result.units:
        for trace in unit.traces:
            true, _ = reference.identify(trace.position, trace.firings)
            if true >= 0 and reference.core[true, trace.position]:
                held[true][unit] += 1
    for true in np.flatnonzero(reference.crossed):
        clean = Unit(1, tuple(Trace(1, k, row, np.empty(0)) for k, row in enumerate(truth.mups[true])))
        wanted, *found = (
            measure_unit(unit, scan.depth_mm, scan.fs, details=scan.details)
            for unit in (clean, *(unit for unit, _ in held[true].most_common(1)))
        )
        if found:  # the true duration is that at the same depth, with room for the baseline
            there = truth.mups[true, np.abs(scan.depth_mm - found[0]["depth_mm"]).argmin()]
            wanted["duration_ms"] = mup_parameters(np.pad(there, len(there), "edge"), scan.fs).duration_ms
        yield wanted, found[0] if found else {}


def cross_sections(scans, preset="healthy"):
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
    timed = column("duration_ms", 1) > 0
    late = (column("duration_ms", 1) - column("duration_ms", 0))[timed]
    print(f"duration_ms of {timed.sum()}: true mean {column('duration_ms', 0)[timed].mean():.1f}", end=", ")
    print(f"mean error {late.mean():+.2f}, median size of the error {np.median(abs(late)):.2f}")
    if np.median(abs(error)) > LIMITS_MM.get(preset, np.inf) + 1e-6:
        sys.exit(f"The median error is over {LIMITS_MM[preset]} mm.")


def stored(path):
    scan = open_scan(path)
    scan = replace(scan, details=MONOPOLAR) if path.name.startswith("monopolar") else scan
    return scan, read_truth(truth_beside(path))


def by_disease(records):
    """These records are stored negative up. As in the papers, potentials under 0.1 mV are left out."""
    groups, jiggles, warned, misled = defaultdict(list), defaultdict(list), 0, 0
    for record in records:
        result = read_result(record) if record.suffix == ".rtscan" else analyze_scan(open_scan(record))
        warned += bool(polarity_warning(replace(result, details=Details())))
        misled += bool(polarity_warning(replace(result, details=INVERTED)))
        rows = measure_units(replace(result, details=INVERTED))
        groups[record.name[5]] += [row for row in rows if row["amplitude_mv"] >= 0.1]
        included = [row for row in rows if row["confidence"] >= 0.2 and row["amplitude_mv"] >= 0.05]
        groups[f"{record.name[5]}, near"] += [row for row in included if row["near"]]
        jiggles[record.name[5:8]] += [row["jiggle"] for row in included if row["jiggle"] is not None]
    for group, rows in groups.items():
        names = f"{PARAMETERS} {MORE}".split()
        means = (np.nanmean(np.array([row[name] for row in rows], float)) for name in names)
        print(group, f"units={len(rows)}", *(f"{n}={m:.2f}" for n, m in zip(names, means, strict=True)))
        durations = np.array([row["duration_ms"] for row in rows], float)
        spikeless = np.mean([row["spike_duration_ms"] is None for row in rows])
        print(f"  SD of duration {np.nanstd(durations):.1f}, {np.isnan(durations).sum()} empty", end="; ")
        print(f"no spike duration in {spikeless:.0%}")
    medians = {
        kind: [np.median(own) for who, own in jiggles.items() if who[0] == kind and own] for kind in "CAM"
    }
    print(
        "Each subject's median jiggle:", *(f"{kind} {np.sort(own).round(2)}" for kind, own in medians.items())
    )
    print(f"It is larger in ALS in {np.greater.outer(medians['A'], medians['C']).mean():.2f} of the pairs.")
    print(f"Of {len(records)} records, {warned} look inverted as stored, and {misled} once put right.")


if __name__ == "__main__":
    paths = [Path(name) for name in sys.argv[1:]]
    if not paths:
        cross_sections(simulate_scan(MuscleSettings(seed=seed)) for seed in range(300, 320))
    elif paths[0].suffix in (".hea", ".rtscan"):
        by_disease(paths)
    elif not paths[0].suffix:
        preset, first, count = sys.argv[1], *map(int, sys.argv[2:])
        muscles = (MuscleSettings(preset=preset, seed=seed) for seed in range(first, first + count))
        cross_sections(map(simulate_scan, muscles), preset)
    else:
        cross_sections(map(stored, paths), paths[0].name.partition("-")[0])
