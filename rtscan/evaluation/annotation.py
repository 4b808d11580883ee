"""Agreement of a result with other firing trains: an annotation, or another result."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rtscan.arrays import Floats
from rtscan.by_site import one_contact
from rtscan.errors import RtscanError
from rtscan.evaluation.matching import accuracy, commonest_lags, count_shared, pair_off
from rtscan.model import Result, Scan

TOLERANCE_S = 0.5e-3
LONGEST_LAG_S = 0.010
"""Annotators and programs mark different points of the same potential."""
SIZE_SPAN_S = 0.005


@dataclass(frozen=True)
class Agreement:
    """One annotated train beside the unit that was found for it.

    Attributes:
        reference_unit: Its number in the annotation.
        amplitude_mv: Its potential, peak to peak, in mV.
        firings: How many were annotated.
        unit: The result's unit that stands for it.
        lag_ms: By how much the unit's firings follow the annotated ones, in ms.
        shared: The firings that both have.
        extra: Those that only the unit has.
        accuracy: The shared firings over those that either has.
    """

    reference_unit: int
    amplitude_mv: float
    firings: int
    unit: int | None = None
    lag_ms: float = float("nan")
    shared: int = 0
    extra: int = 0
    accuracy: float = 0.0


def compare_trains(scan: Scan, trains: Mapping[int, Floats], result: Result) -> list[Agreement]:
    """How well a result agrees with each annotated train, the largest potential first.

    Annotators mark different points of a potential, so one lag is removed for each pair. A result's unit
    stands for one train at most.

    Args:
        scan: The needle's signal and its windows.
        trains: Firing times in s by unit, as from `read_firings`.
        result: The units found in a scan.
    """
    true = {unit: np.sort(np.asarray(times, np.float64)) for unit, times in trains.items() if len(times)}
    duration = len(one_contact(scan, "An annotation").emg) / scan.fs
    if (last := max((times[-1] for times in true.values()), default=0)) > duration + LONGEST_LAG_S:
        raise RtscanError(
            f"The annotation runs to {last:g} s and the recording ends at {duration:g} s; "
            "give the annotation of this recording, with its times in seconds."
        )
    found = [np.sort(np.asarray(unit.firings, np.float64)) for unit in result.units]
    joined, sizes = (
        np.concatenate([[], *true.values()]),
        np.array([len(times) for times in true.values()], int),
    )
    bounds = np.concatenate([[0], sizes.cumsum()])
    lags, shared = np.zeros((len(found), len(true))), np.zeros((len(found), len(true)), int)
    for row, times in enumerate(found):
        lags[row] = commonest_lags(times, joined, bounds, -LONGEST_LAG_S, LONGEST_LAG_S, TOLERANCE_S)[1]
        shared[row] = [
            count_shared(times - lag, other, TOLERANCE_S)
            for lag, other in zip(lags[row], true.values(), strict=True)
        ]
    scores = accuracy(shared, np.array([len(times) for times in found])[:, None], sizes)
    partners = {column: row for row, column in pair_off(scores, 0.0)}
    agreements = []
    for column, (unit, times) in enumerate(true.items()):
        known = unit, _amplitude(scan, times), len(times)
        if column not in partners:
            agreements.append(Agreement(*known))
            continue
        place = row, _ = partners[column], column
        hits, lag_ms = int(shared[place]), float(lags[place] * 1e3)
        agreements.append(
            Agreement(
                *known, result.units[row].id, lag_ms, hits, len(found[row]) - hits, float(scores[place])
            )
        )
    return sorted(agreements, key=lambda agreement: -agreement.amplitude_mv)


def mean_accuracy(agreements: list[Agreement], largest: int | None = None) -> float:
    chosen = agreements[:largest]
    return float(np.mean([agreement.accuracy for agreement in chosen])) if chosen else float("nan")


def _amplitude(scan: Scan, times: Floats) -> float:
    """Peak to peak, of the median of the signal round the firings."""
    span = round(SIZE_SPAN_S * scan.fs)
    indices = np.round(times * scan.fs).astype(int)[:, None] + np.arange(-span, span + 1)
    return float(np.ptp(np.median(np.nan_to_num(scan.emg.take(indices, mode="clip")), axis=0)))
