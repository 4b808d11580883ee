"""What a page receives: the length of a JSON header, the header, then float32 values. See frames.js."""

from collections.abc import Iterable, Sequence

import msgspec
import numpy as np

from rtscan.arrays import Floats
from rtscan.corridor import course_of
from rtscan.details import Details
from rtscan.measures.view import source_as_measured
from rtscan.model import Result, Source, Trace
from rtscan.territory import can_tell, territory
from rtscan_app.findings import described


def frame(kind: str, arrays: Iterable[Floats] = (), **fields: object) -> bytes:
    # numpy's float64 passes for a float with the type checker, but not with msgspec.
    header = msgspec.json.encode({"kind": kind, **fields}, enc_hook=np.generic.item)
    header += b" " * (-len(header) % 4)  # a Float32Array starts at a multiple of 4
    with np.errstate(over="ignore"):
        values = [array.astype("<f4", copy=False).tobytes() for array in arrays]
    return b"".join((len(header).to_bytes(4, "little"), header, *values))


def traces_frame(kind: str, traces: Sequence[Trace], **fields: object) -> bytes:
    rows = [
        (int(trace.unit), int(trace.position), bool(trace.core), bool(trace.doubtful), trace.firings.tolist())
        for trace in traces
    ]
    return frame(kind, (trace.waveform for trace in traces), traces=rows, **fields)


def brief(values: Floats) -> list[float]:
    """For a header: as many figures as a picture shows."""
    return [float(f"{value:.3g}") for value in values.tolist()]


def source_cards(
    numbered: Iterable[tuple[int, Source]], details: Details, amplitude_unit: str, still: bool
) -> list[dict[str, object]]:
    """See sources.js."""
    return [
        {
            "number": number,
            "like": int(source.kind),
            "shape": brief(source_as_measured(source, details).shape),
            **described(source, amplitude_unit, still)._asdict(),
        }
        for number, source in numbered
    ]


def result_frame(result: Result) -> bytes:
    still = not course_of(result).moved
    return traces_frame(
        "result",
        [trace for unit in result.units for trace in unit.traces],
        fs=float(result.fs),
        amplitude_unit=result.amplitude_unit,
        depth_mm=result.depth_mm.tolist(),
        flags=result.flags.tolist(),
        site_contact=result.site_contact,
        site_position=result.site_position,
        confidence=[(int(unit.id), float(unit.confidence)) for unit in result.units],
        territories=[
            (int(unit.id), (found := territory(unit, result.depth_mm, result.fs)) and found[:2])
            for unit in result.units
            if can_tell(unit, result.depth_mm, result.fs)
        ],
        sources=source_cards(enumerate(result.sources, 1), result.details, result.amplitude_unit, still),
    )
