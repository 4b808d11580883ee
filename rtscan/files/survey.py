"""What a result says of the whole recording, as it is stored in any file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtscan.arrays import Ints
from rtscan.model import Result, Source, SourceKind

_COUNTS = ("slip_positions", "rest_positions", "clear_spikes", "unexplained_spikes")
"""Longer than the fields' names, since other software's files may well hold `spikes` of their own."""
SURVEY_NUMBERS, SURVEY_TEXTS = (
    (*_COUNTS, "other_potentials", "other_shapes", "other_depth_mm", "hum_rms"),
    ("cautions",),
)
SURVEY_NAMES = SURVEY_NUMBERS + SURVEY_TEXTS


def survey_arrays(result: Result) -> dict[str, NDArray[Any]]:
    arrays: dict[str, NDArray[Any]] = dict(_count_arrays(result))
    if result.sources:
        rows = [
            (row, source.kind, time) for row, source in enumerate(result.sources) for time in source.times
        ]
        arrays["other_potentials"] = np.array(rows, np.float64)
    if result.sources and all(len(s.shape) and np.isfinite(s.depth_mm) for s in result.sources):
        arrays["other_shapes"] = np.array([source.shape for source in result.sources], np.float32)
        arrays["other_depth_mm"] = np.array([source.depth_mm for source in result.sources], np.float64)
    if result.hum:
        arrays["hum_rms"] = np.array(result.hum, np.float64)
    if result.cautions:
        arrays["cautions"] = np.array(result.cautions, str)
    return arrays


def _count_arrays(result: Result) -> dict[str, Ints]:
    """None of them from a method that does not look, so that absence never reads as zero."""
    fields = result.slips, result.rests, result.spikes, result.unexplained
    if not any(fields):
        return {}
    slips, rests, spikes, unexplained = (np.array(field, np.int64) for field in fields)
    return dict(zip(_COUNTS, (slips, rests.reshape(-1, 2), spikes, unexplained), strict=True))


def with_survey(result: Result, stored: Mapping[str, ArrayLike]) -> Result:
    """Raises a `ValueError` if what is stored does not fit the result's positions."""
    slips, rests, spikes, unexplained = (_counts(name, stored.get(name, ())) for name in _COUNTS)
    positions, rests = len(result.depth_mm), rests.reshape(-1, 2)
    if (slips >= positions).any() or (rests >= positions).any() or (rests[:, 0] > rests[:, 1]).any():
        raise ValueError("a slip or rest lies outside the scan")
    if len(spikes) not in (0, positions) or len(unexplained) != len(spikes) or (unexplained > spikes).any():
        raise ValueError("the counts of spikes do not fit the scan")
    return replace(
        result,
        slips=tuple(slips.tolist()),
        rests=tuple((first, last) for first, last in rests.tolist()),
        spikes=tuple(spikes.tolist()),
        unexplained=tuple(unexplained.tolist()),
        sources=_sources(stored),
        hum=np.asarray(stored.get("hum_rms", 0), np.float64).item(),
        cautions=tuple(str(line).strip() for line in np.ravel(stored.get("cautions", ()))),
    )


def _sources(stored: Mapping[str, ArrayLike]) -> tuple[Source, ...]:
    """Other software may number kinds of its own, which are left out."""
    rows = np.atleast_2d(np.asarray(stored.get("other_potentials", ()), np.float64))
    if not rows.size:
        return ()
    if rows.shape[1:] != (3,) or not np.isfinite(rows).all():
        raise ValueError("other_potentials holds something else than rows of source, kind and time")
    depths = np.ravel(np.asarray(stored.get("other_depth_mm", ()), np.float64))
    shapes = np.atleast_2d(np.asarray(stored.get("other_shapes", ()), np.float32))
    if len(depths) and (shapes.ndim != 2 or len(shapes) != len(depths) or not np.isfinite(shapes).all()):
        raise ValueError("other_shapes does not hold a potential for each of other_depth_mm")
    sources = []
    for number, kind in np.unique(rows[:, :2], axis=0).tolist():
        if kind in list(SourceKind):
            times = np.sort(rows[(rows[:, 0] == number) & (rows[:, 1] == kind), 2])
            more = (shapes[int(number)], float(depths[int(number)])) if number in range(len(depths)) else ()
            sources.append(Source(SourceKind(int(kind)), times, *more))
    return tuple(sources)


def _counts(name: str, stored: ArrayLike) -> Ints:
    """MATLAB makes doubles of whole numbers."""
    values = np.asarray(stored, np.float64).ravel()
    if not ((values >= 0) & (values < 2**31) & (values == np.floor(values))).all():
        raise ValueError(f"{name} holds something else than whole numbers from 0")
    return values.astype(np.int64)
