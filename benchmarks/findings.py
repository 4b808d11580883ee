"""A result's territories and other potentials against the truth, for recovery.py."""

from collections import defaultdict

import numpy as np

from rtscan.evaluation.reference import LEAST_CROSSING_MM
from rtscan.model import SourceKind
from rtscan.territory import territory

CLEAR_MV, CLEAR_DISCHARGES, SAME_S = 0.2, 10, 0.001


def finding_figures(reference, result, owners):
    """Lists of observations by name. A unit that was only grazed has no right answer."""
    scan, truth, seen = reference.scan, reference.truth, defaultdict(list)
    lengths = truth.inside.sum(1) * np.median(np.abs(np.diff(scan.depth_mm)))
    for unit, owner in zip(result.units, owners, strict=True):
        if owner >= 0 and not 0 < lengths[owner] < LEAST_CROSSING_MM - 1e-9:
            found = territory(unit, result.depth_mm, result.fs)
            seen["entered"].append(bool(found) == bool(lengths[owner]))
            if lengths[owner]:
                seen["error"].append(
                    abs((abs(found.deep_mm - found.shallow_mm) if found else 0) - lengths[owner])
                )
    others = truth.other_potentials
    fibres = others[others[:, 1] == SourceKind.FIBRILLATION]
    said = [source.times for source in result.sources if source.kind == SourceKind.FIBRILLATION]
    trains = [fibres[fibres[:, 0] == fibre] for fibre in np.unique(fibres[:, 0])]
    for _, _, times, sizes in (train.T for train in trains):
        inside = ((times[:, None] * scan.fs > scan.starts) & (times[:, None] * scan.fs < scan.stops)).any(1)
        if len(clear := times[inside & (sizes >= CLEAR_MV)]) >= CLEAR_DISCHARGES:
            seen["fibres"].append(matched(clear, np.concatenate([[], *said])) >= 0.5)
    seen["false"].append(sum(all(matched(times, train[:, 2]) <= 0.5 for train in trains) for times in said))
    rest = [source.times for source in result.sources if source.kind != SourceKind.FIBRILLATION]
    seen["stray"].append(sum(matched(times, others[:, 2], 0.005) <= 0.5 for times in rest))
    return dict(seen)


def matched(times, others, within_s=SAME_S):
    return np.isclose(times[:, None], others, rtol=0, atol=within_s).any(1).mean()


def findings_line(scans):
    def figure(name, average=np.mean):
        values = [value for seen in scans for value in seen.get(name, ())]
        return f"{average(values):.2f} of {len(values)}" if values else "-"

    return (
        f"entered right {figure('entered')}, territory error {figure('error', np.median)}, fibres found "
        f"{figure('fibres')}, false fibres a scan {figure('false')}, other false sources {figure('stray')}"
    )
