"""Results as `.npz` and `.mat` files."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rtscan.arrays import Floats
from rtscan.by_site import at_sites
from rtscan.details import UNSTATED
from rtscan.errors import RtscanError
from rtscan.files.bids import stored_units
from rtscan.files.containers import ENDINGS, Arrays, Slabs, read_arrays, write_arrays
from rtscan.files.contents import SESSION, SIMULATED
from rtscan.files.embedded import DETAILS, details_array, details_of_arrays
from rtscan.files.guards import reading
from rtscan.files.labels import normalised
from rtscan.files.overwriting import RESULT_CORE, holds_only
from rtscan.files.session import Session
from rtscan.files.stability import STABILITY_NAMES, stability_arrays, with_stability
from rtscan.files.survey import SURVEY_NUMBERS, SURVEY_TEXTS, survey_arrays, with_survey
from rtscan.model import Result, Trace, Unit
from rtscan.sites import ONE_CONTACT, Sites, sites_of
from rtscan.territory import territory

_OPTIONAL = (
    "unit_id",
    "confidence",
    "core",
    "doubtful",
    "flags",
    "averages",
    "average_positions",
    "site_contact",
    "site_position",
    *STABILITY_NAMES,
    *SURVEY_NUMBERS,
)
_REVIEWED = ("accepted", "edited", "markers", "average_limits", "rejected_id")
_TEXTS = ("amplitude_unit", "unit_name", "edits", *SURVEY_TEXTS)
RESULT_NAMES = RESULT_CORE + _OPTIONAL + _REVIEWED + _TEXTS + (SIMULATED, DETAILS, "territory_mm")
"""Every array that is written. A file with any other is never replaced."""


def write_result(path: str | Path, result: Result, *, simulated: bool = False) -> None:
    """Write a result for other software, whole or not at all.

    The manual's page on exports lists the main arrays. With U units at P positions, the others are:

    - `core`, `doubtful` (U × P): whether the needle's core picks the unit up there, and whether the unit
      could have been mistaken for another.
    - `flags` (P): the sum of each window's `Flag`.
    - `averages` (U × L), `average_positions` (U): each unit's long average, in the recorded polarity with the
      firing at sample L // 2, and the position round which it was taken. NaN for a unit with none.
    - `unit_stability`: rows of unit, discharges, jiggle and consecutive correlation.
    - `unit_components`: rows of unit, latency in ms, amplitude, jitter in µs and share of blocking.
    - `slip_positions`, and `rest_positions` as rows of first and last position.
    - `clear_spikes`, `unexplained_spikes` (P): the peaks over 8 robust SD in the tracker's band, and those
      that keep half their height once the units are subtracted. Without these and the two above, nothing
      was looked for, and `confidence` is only a rank.
    - `other_potentials`: rows of source, `SourceKind` and time of the largest peak. `other_shapes` has each
      source's potential over 20 ms, and `other_depth_mm` the depth at which it is large.
    - `hum_rms`, `cautions`, `simulated`, `details`: as in `Result`, and only where there are any.

    A reviewed result leaves out the units in `rejected_id`, and adds `edits`, `unit_name`, `accepted` and
    `edited`. Its `markers` (U × 3) are position, onset and end, or −1 if automatic. Its `average_limits`
    (U × 2) are onset and end on the long average, or both 0. Texts are padded with spaces.

    Args:
        path: A `.npz` or `.mat` file. An earlier result is replaced, and no other file.
        result: The units found in a scan.
        simulated: Marks the file as holding the simulator's signal, and not a subject's.
    """
    core, doubtful = np.zeros((2, len(result.units), len(result.depth_mm)), bool)
    for row, unit in enumerate(result.units):
        core[row, unit.positions], doubtful[row, unit.positions] = unit.core, unit.doubtful
    mups = (replace(result, units=(unit,)).mups() for unit in result.units)
    arrays: dict[str, ArrayLike | Slabs] = {
        "fs": np.array(result.fs, np.float64),
        "depth_mm": result.depth_mm,
        "mups": Slabs((*core.shape, int(result.trace_samples)), mups),
        "firings": result.firings(),
        "unit_id": np.array([unit.id for unit in result.units], np.int64),
        "confidence": np.array([unit.confidence for unit in result.units], np.float64),
        "core": core,
        "doubtful": doubtful,
        "flags": result.flags,
        "amplitude_unit": result.amplitude_unit,
        "territory_mm": _territories(result),
        **_site_arrays(result),
        **_average_arrays(result),
        **stability_arrays(result),
        **survey_arrays(result),
        **details_array(result.details),
        **({SIMULATED: 1} if simulated else {}),
    }
    write_arrays(Path(path), arrays | _review_arrays(result) if result.edits else arrays, is_bare_result)


def is_bare_result(path: Path) -> bool:
    """Whether nobody has added to it. rtscan writes both arrays of averages or neither."""
    names = {*RESULT_NAMES} - ({DETAILS} if details_of_arrays(path) is None else set())
    averages = {"averages", "average_positions"}
    return holds_only(path, RESULT_CORE, names - averages) or holds_only(
        path, {*RESULT_CORE, *averages}, names
    )


def read_result_file(path: Path, *, automatic: bool = False) -> Result:
    """The result in a `.npz` or `.mat` file. If it must be the `automatic` one, a reviewed one is refused."""
    if path.suffix.lower() not in ENDINGS:
        raise RtscanError(f"{path} is no result: give a file ending in {', '.join((SESSION, *ENDINGS))}.")
    arrays = read_arrays(path, RESULT_CORE + _OPTIONAL + _REVIEWED, _TEXTS)
    if automatic and "edits" in arrays:
        raise RtscanError(f"{path} was exported after a review: take the automatic result from its session.")
    for name in RESULT_CORE:
        if name not in arrays:
            raise RtscanError(f"{path} holds no {name}, so it is no result: make one with `rtscan analyze`.")
    with reading(path, "a result whose arrays fit together"):
        return replace(with_survey(_assemble(arrays), arrays), details=details_of_arrays(path) or UNSTATED)


def is_simulated_result(path: Path) -> bool:
    """Whether a session or a result file says that the signal was the simulator's."""
    if path.suffix.lower() == SESSION:
        with Session(path) as session:
            return session.is_simulated()
    path = stored_units(path) or path
    return np.array_equal(np.ravel(read_arrays(path, (), (SIMULATED,)).get(SIMULATED, 0)), [1])


def _territories(result: Result) -> Floats:
    """They follow from the traces, so they are never read back."""
    found = (territory(unit, result.depth_mm, result.fs) for unit in result.units)
    return np.array([each[:2] if each else (np.nan, np.nan) for each in found], np.float64).reshape(-1, 2)


def _site_arrays(result: Result) -> dict[str, ArrayLike]:
    named = {"site_contact": result.site_contact, "site_position": result.site_position}
    return {name: np.array(values, np.int64) for name, values in named.items() if values}


def _sites(arrays: Arrays, depths: Floats) -> Sites:
    if "site_contact" not in arrays and "site_position" not in arrays:
        return sites_of(depths, ONE_CONTACT)
    contact, position = (
        arrays.get(name, np.empty(0)).astype(np.int64).reshape(len(depths))
        for name in ("site_contact", "site_position")
    )
    pairs = np.unique(np.column_stack([contact, position]), axis=0)
    if len(pairs) < len(depths) or not ((pairs >= 0) & (pairs < len(depths))).all():
        raise ValueError("site_contact and site_position do not name each site once")
    return Sites(contact, position, depths)


def _average_arrays(result: Result) -> dict[str, ArrayLike]:
    lengths = [len(unit.average) for unit in result.units if unit.average is not None]
    if not lengths:
        return {}
    absent = np.full(lengths[0], np.nan)
    rows = [absent if unit.average is None else unit.average for unit in result.units]
    return {
        "averages": np.array(rows, np.float32),
        "average_positions": np.array([unit.average_at for unit in result.units], np.int64),
    }


def _averaged(unit: Unit, row: int, arrays: Arrays, scale: float) -> Unit:
    """Other software's `averages`, which come without positions, are something else."""
    if not {"averages", "average_positions"} <= arrays.keys():
        return unit
    positions = arrays["average_positions"].ravel()
    average = arrays["averages"].reshape(len(positions), -1)[row].astype(np.float32) * np.float32(scale)
    if not np.isfinite(average).all() or positions[row] not in unit.positions:
        return unit
    return replace(unit, average=average, average_at=int(positions[row]))


def _review_arrays(result: Result) -> dict[str, ArrayLike]:
    units = result.units
    return {
        "unit_name": np.array([unit.name or " " for unit in units], str),  # MATLAB has no rows of no letters
        "accepted": np.array([unit.accepted for unit in units], bool),
        "edited": np.array([unit.edited for unit in units], bool),
        "markers": np.array([unit.markers or (-1, -1, -1) for unit in units], np.int64).reshape(-1, 3),
        "average_limits": np.array([unit.limits or (0, 0) for unit in units], np.int64).reshape(-1, 2),
        "rejected_id": np.array(result.rejected, np.int64),
        "edits": np.array(result.edits, str),
    }


def _reviewed(unit: Unit, row: int, arrays: Arrays) -> Unit:
    position, onset, end = map(int, arrays["markers"].reshape(-1, 3)[row])
    first, last = (
        map(int, arrays["average_limits"].reshape(-1, 2)[row]) if "average_limits" in arrays else (0, 0)
    )
    return replace(
        unit,
        limits=(first, last) if first < last else None,
        name=_lines(arrays, "unit_name")[row],
        accepted=bool(arrays["accepted"].ravel()[row]),
        edited=bool(arrays["edited"].ravel()[row]),
        markers=(position, onset, end) if position in unit.positions else None,
    )


def _lines(arrays: Arrays, name: str) -> tuple[str, ...]:
    """MATLAB pads the rows of a text with spaces."""
    return tuple(str(line).strip() for line in arrays.get(name, np.empty(0)).ravel())


def _assemble(arrays: Arrays) -> Result:
    depths = arrays["depth_mm"].astype(np.float64).ravel()
    mups = arrays["mups"].astype(np.float32, copy=False)
    unit, scale = normalised(str(arrays["amplitude_unit"].item()) if "amplitude_unit" in arrays else "mV")
    mups = mups if scale == 1 else mups * np.float32(scale)
    count, positions, samples = mups.shape
    flags = arrays.get("flags", np.zeros(positions)).astype(np.int64).reshape(len(depths))
    numbers = arrays.get("unit_id", np.arange(1, count + 1)).reshape(count)
    confidence = arrays.get("confidence", np.full(count, np.nan)).reshape(count)
    core, doubtful = (
        arrays.get(name, np.zeros((count, positions))).reshape(count, len(depths)).astype(bool)
        for name in ("core", "doubtful")
    )
    firings, sites = defaultdict(list), _sites(arrays, depths)
    at = sites.position.tolist()
    for row, position, time in arrays["firings"].reshape(-1, 3).tolist():
        firings[int(row), int(position)].append(time)
    units, edits = [], _lines(arrays, "edits") if "markers" in arrays else ()
    for row, number in enumerate(map(int, numbers)):
        traces = tuple(
            Trace(
                number,
                k,
                mups[row, k],
                np.array(firings[row, at[k]]),
                bool(core[row, k]),
                bool(doubtful[row, k]),
            )
            for k in np.flatnonzero(~np.isnan(mups[row]).any(1)).tolist()
        )
        if traces:
            found = _averaged(Unit(number, traces, float(confidence[row])), row, arrays, scale)
            found = with_stability(found, row, arrays, scale)
            units.append(_reviewed(found, row, arrays) if edits else found)
    rejected = tuple(map(int, arrays.get("rejected_id", np.empty(0)).ravel()))
    result = Result(float(arrays["fs"].item()), depths, flags, tuple(units), samples, unit, edits, rejected)
    return at_sites(result, sites)
