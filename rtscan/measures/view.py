"""A result as its details say it is to be read. What is stored always stays as it was recorded."""

from dataclasses import replace

import msgspec

from rtscan.details import Details
from rtscan.model import Result, Source, Unit


def as_measured(result: Result) -> Result:
    """The result with the potential's true sign, and with no cannula traces if the needle has no cannula.

    Its details then say that the polarity is normal, so a second call changes nothing.

    Args:
        result: As recorded.
    """
    units = tuple(unit_as_measured(unit, result.details) for unit in result.units)
    sources = tuple(source_as_measured(source, result.details) for source in result.sources)
    return replace(result, units=units, sources=sources, details=_put_right(result.details))


def sign_of(details: Details) -> int:
    """What a recorded potential is multiplied by."""
    return -1 if details.polarity == "inverted" else 1


def source_as_measured(source: Source, details: Details) -> Source:
    return replace(source, shape=sign_of(details) * source.shape)


def unit_as_measured(unit: Unit, details: Details) -> Unit:
    """One unit of a result that has these details."""
    if details.polarity == "inverted":
        unit = _negated(unit)
    if not has_cannula(details):
        unit = replace(unit, traces=tuple(replace(trace, core=True) for trace in unit.traces))
    return unit


def has_cannula(details: Details) -> bool:
    """A needle is taken for concentric unless it is said to be monopolar."""
    return details.needle != "monopolar"


def inverted(result: Result) -> Result:
    """Every waveform negated. Details that asked for this no longer do, so nothing is turned twice.

    Args:
        result: The units found in a scan.
    """
    units, sources = (
        map(_negated, result.units),
        (replace(each, shape=-each.shape) for each in result.sources),
    )
    return replace(result, units=tuple(units), sources=tuple(sources), details=_put_right(result.details))


def _negated(unit: Unit) -> Unit:
    traces = tuple(replace(trace, waveform=-trace.waveform) for trace in unit.traces)
    return replace(unit, traces=traces, average=None if unit.average is None else -unit.average)


def _put_right(details: Details) -> Details:
    return msgspec.structs.replace(details, polarity="normal") if details.polarity == "inverted" else details
