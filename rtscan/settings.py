"""The settings of an analysis: the `[analysis]` table of a rig file, stored with every result."""

import difflib
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

import msgspec
from msgspec import Meta

from rtscan.errors import RtscanError

MIN_FS, MAX_FS = 4_000.0, 100_000.0
_RATE_TOLERANCE = 0.01  # a measured rate strays a little from the nominal one

MethodName = Literal["track", "phc", "ctu", "fphc", "fctu"]
AverageName = Literal["mean", "median", "five-closest", "sorted", "weighted", "robust", "swsa", "swsa-median"]
TrainPurge = Literal["count", "correlation", "none"]


class AnalysisSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """How a scan is analysed. Only `method`, `trace_ms`, `average` and `min_core_mm` steer `track`.

    The thesis's methods count in signal levels, so that an amplifier's gain does not change their units.

    Attributes:
        method: `track`, or the thesis's `phc`, `ctu`, `fphc` or `fctu`.
        trace_ms: The length of each trace of a scanning-MUP, in ms. Left at 20, it grows in the final
            result of `track` to hold the units' late parts.
        average: How a unit's potentials in one window become a trace. Unset, each method averages in its own
            way.
        exclusion_ms: Of two peaks closer than this, in ms, only the larger is a potential.
        train_purge: Drop trains with too few firings, those that repeat another train's firings, or none.
        min_firings_per_s: What the purge by count asks of a train, per second of window.
        d_max: The cost of starting or ending a unit, in signal levels.
        align: Whether each trace is aligned with its neighbour.
        purge: Whether solutions that are no crossed unit are dropped.
        min_core_mm: The shortest core that makes a unit, in mm.
        min_range: The least peak-to-peak amplitude of a core that passes the purge, in signal levels.
        level_mv: Fixes the signal level, in mV. It is otherwise the median RMS of the windows so far.
    """

    method: MethodName = "track"
    trace_ms: Annotated[float, Meta(ge=10, le=100)] = 20.0
    average: AverageName | None = None

    # The rest steer the thesis's methods only.
    exclusion_ms: Annotated[float, Meta(ge=1, le=20)] = 3.5
    train_purge: TrainPurge = "count"
    min_firings_per_s: Annotated[float, Meta(ge=0, le=50)] = 4.0
    d_max: Annotated[float, Meta(gt=0, le=1000)] = 0.125
    align: bool = True
    purge: bool = True
    min_core_mm: Annotated[float, Meta(ge=0, le=100)] = 1.0
    min_range: Annotated[float, Meta(ge=0, le=1000)] = 5.0
    level_mv: Annotated[float, Meta(gt=0, le=1e9)] | None = None


def changed(settings: AnalysisSettings, changes: Mapping[str, Any]) -> AnalysisSettings:
    """The settings with some values replaced, all of them checked. Values may be given as text."""
    values = msgspec.structs.asdict(settings)
    for name in changes.keys() - values.keys():
        nearest = difflib.get_close_matches(name, values, n=1, cutoff=0)[0]
        raise RtscanError(f"There is no analysis setting {name!r}; the nearest is {nearest!r}.")
    kinds = {field.name: field.type for field in msgspec.structs.fields(settings)}
    for name, value in {**values, **changes}.items():
        plain = value.item() if hasattr(value, "item") else value  # msgspec knows no numpy scalars
        try:
            values[name] = msgspec.convert(plain, kinds[name], strict=False)
        except msgspec.ValidationError as error:
            options = get_args(AverageName if name == "average" else kinds[name])
            choices = [choice for choice in options if isinstance(choice, str)]
            remedy = f"choose from {', '.join(choices)}" if choices else str(error).replace("`", "").lower()
            raise RtscanError(f"The analysis setting {name} cannot be {value!r}: {remedy}.") from None
    return AnalysisSettings(**values)


def trace_samples(fs: float, settings: AnalysisSettings) -> int:
    return round(settings.trace_ms * fs / 1000)


def check_rate(fs: float) -> None:
    if not MIN_FS * (1 - _RATE_TOLERANCE) <= fs <= MAX_FS * (1 + _RATE_TOLERANCE):
        raise RtscanError(
            f"A sampling rate of {fs:g} Hz cannot be analysed: "
            f"give needle EMG sampled at {MIN_FS:g} to {MAX_FS:g} Hz."
        )
