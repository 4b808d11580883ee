"""Turns the words that Intan stored into channels."""

import functools
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtscan.errors import RtscanError
from rtscan.files.contents import Contents
from rtscan.files.guards import check_samples, warn_truncated
from rtscan.files.options import ReadOptions
from rtscan.files.readers.header import details_of
from rtscan.files.readers.intan.folder import Stored, signals_beside
from rtscan.files.readers.intan.header import AMPLIFIER, STIMULUS, Header, read_header
from rtscan.files.readers.intan.parts import Part, parts_of, say_what_is_missing
from rtscan.files.readers.placing import counted, rows_of


def read(path: Path, options: ReadOptions) -> Contents:
    header, parts = read_header(path), parts_of(path)
    if parts:
        say_what_is_missing(path, parts)
        numbers, signals = _in_blocks(path, header, parts)
    else:
        numbers, signals = _in_folder(path, header, options)
    placing = counted(path, numbers, header.fs)._replace(offset_s=0.0)
    channels = [
        placing.channel(
            *(path, each.samples, functools.partial(_values, each), each.signal.name, each.signal.unit),
            each.divider,
            stream=each.signal.stream,
            gain=1 / (each.signal.step or 1),
            zero=each.signal.zero,
        )
        for each in signals
    ]
    amplified = [k for k, each in enumerate(signals) if each.signal.kind == AMPLIFIER]
    lone = len(amplified) == sum(signal.kind == AMPLIFIER for signal in header.signals) == 1
    return Contents(
        f"Intan, in {len(parts)} files" if len(parts) > 1 else "Intan",
        channels,
        amplified[0] if lone else None,
        truncated=any(each.samples < len(numbers) // each.divider for each in signals),
        details=details_of(header.fields),
    )


def _in_blocks(path: Path, header: Header, parts: list[Part]) -> tuple[NDArray[Any], list[Stored]]:
    check_samples(path, parts[-1].stop - parts[0].first)
    for part in parts:
        if part.path.stat().st_size > part.header.size + part.blocks * header.block.itemsize:
            warn_truncated(part.path)
    numbers, block = _field(parts, "timestamp"), header.block["timestamp"].shape[0]
    dividers = [block // max(header.block[signal.field].shape, default=1) for signal in header.signals]
    return numbers, [
        Stored(signal, len(numbers) // divider, functools.partial(_field, parts, signal.field), divider)
        for signal, divider in zip(header.signals, dividers, strict=True)
    ]


def _field(parts: list[Part], name: str) -> NDArray[Any]:
    blocks = (rows_of(part.path, part.header.block, part.header.size)[: part.blocks] for part in parts)
    return np.concatenate([np.ravel(own[name]) for own in blocks])


def _in_folder(path: Path, header: Header, options: ReadOptions) -> tuple[NDArray[Any], list[Stored]]:
    times = next((file for file in path.parent.iterdir() if file.name.lower() == "time.dat"), None)
    if times is None:
        raise RtscanError(
            f"{path} holds no samples, and no time.dat lies beside it: put back what is missing."
        )
    numbers = rows_of(times, "<i4")
    check_samples(path, len(numbers))
    return numbers, signals_beside(path, header, len(numbers), options.channel is not None)


def _values(stored: Stored) -> NDArray[Any]:
    """A stimulus word has the current's size in its low byte, and then its sign."""
    words, signal = stored.words(), stored.signal
    if signal.kind == STIMULUS:
        size = (words & 0xFF).astype(np.int16)
        return np.asarray(np.where(words & 0x100, -size, size))
    return words if signal.bit is None else (words >> signal.bit) & 1
