"""What a page receives: the length of a JSON header, the header, then float32 values. See frames.js."""

from collections.abc import Iterable, Sequence

import msgspec
import numpy as np

from rtscan.arrays import Floats
from rtscan.model import Result, Trace


def frame(kind: str, arrays: Iterable[Floats] = (), **fields: object) -> bytes:
    header = msgspec.json.encode({"kind": kind, **fields})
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


def result_frame(result: Result) -> bytes:
    return traces_frame(
        "result",
        [trace for unit in result.units for trace in unit.traces],
        fs=float(result.fs),
        amplitude_unit=result.amplitude_unit,
        depth_mm=result.depth_mm.tolist(),
        flags=result.flags.tolist(),
        confidence=[(int(unit.id), float(unit.confidence)) for unit in result.units],
    )
