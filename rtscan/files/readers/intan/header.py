"""The header of an Intan file. Neo parses it; its reader knows only some of the layouts that follow."""

import functools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rtscan.files.guards import check_channels
from rtscan.files.readers.header import Field

AMPLIFIER, AUXILIARY, TEMPERATURE = "amplifier", "auxiliary input", "temperature"
DC, STIMULUS = "DC Amplifier", "Stim"
_RHS_MAGIC = bytes.fromhex("ac2791d6")
_RHD_MAGIC = bytes.fromhex("022791c6")
_RHD_KINDS = {
    0: AMPLIFIER,
    1: AUXILIARY,
    2: "supply voltage",
    20: TEMPERATURE,
    3: "ADC input",
    4: "digital input",
    5: "digital output",
}
_RHS_KINDS = {
    0: AMPLIFIER,
    10: DC,
    11: STIMULUS,
    3: "ADC input",
    4: "ADC output",
    5: "digital input",
    6: "digital output",
}
_SCALES = {TEMPERATURE: ("°C", 0.01, 0.0), DC: ("mV", -19.23, 512.0)}
"""Unit, step and zero as in Intan's own readers, where Neo differs from them."""
_BOARD_STEP_V = 50.354e-6


class Signal(NamedTuple):
    kind: str
    native: str
    """Intan's name for it, which its file bears."""
    name: str
    stream: str
    unit: str
    step: float
    zero: float
    bit: int | None
    """Of a digital line, its place in the word that holds them all."""

    @property
    def field(self) -> str:
        """Its part of a data block."""
        return self.native if self.bit is None else f"USB board {self.kind} channel"


class Header(NamedTuple):
    fs: float
    signals: tuple[Signal, ...]
    block: np.dtype[Any]
    size: int
    fields: list[Field]


def read_header(path: Path) -> Header:
    stat = path.stat()
    return _read_header(path.absolute(), stat.st_size, stat.st_mtime_ns)


@functools.lru_cache(maxsize=1024)
def _read_header(path: Path, *_: int) -> Header:
    """A study asks each of a recording's many files for all the others."""
    from neo.rawio import intanrawio

    with path.open("rb") as stream:
        magic = stream.read(4)
    if magic not in (_RHD_MAGIC, _RHS_MAGIC):
        raise ValueError("no Intan header")
    rhs = magic == _RHS_MAGIC
    settings, described, block, size, *_ = (intanrawio.read_rhs if rhs else intanrawio.read_rhd)(
        path, "header-attached"
    )
    check_channels(path, len(described))
    signals = tuple(_signal(entry, rhs) for entry in described)
    amplified = any(signal.kind == AMPLIFIER for signal in signals)
    return Header(
        float(settings["sampling_rate"]),
        signals,
        np.dtype(block),
        size,
        _fields(settings) if amplified else [],
    )


def _signal(entry: dict[str, Any], rhs: bool) -> Signal:
    kind = (_RHS_KINDS if rhs else _RHD_KINDS)[int(entry["signal_type"])]
    step = float(entry.get("gain", _BOARD_STEP_V))
    unit, step, zero = _SCALES.get(kind, (entry["units"], step, round(-entry.get("offset", 0) / (step or 1))))
    maker = "USB board " if kind.startswith(("ADC", "digital")) else "RHS2000 " if rhs else "RHD2000 "
    native = entry["native_channel_name"]
    return Signal(
        kind,
        native,
        entry.get("custom_channel_name") or native,
        kind if kind in (DC, STIMULUS) else maker + kind,
        unit,
        step,
        zero,
        int(entry["native_order"]) if kind.startswith("digital") else None,
    )


def _fields(settings: dict[str, Any]) -> list[Field]:
    offset_filter_hz = settings["actual_dsp_cutoff_frequency"] if settings["dsp_enabled"] else 0
    return [
        ("high-pass", f"{max(settings['actual_lower_bandwidth'], offset_filter_hz):.4f} Hz"),
        ("low-pass", f"{settings['actual_upper_bandwidth']:.1f} Hz"),
        ("notch", str(settings.get("notch_filter") or "")),
    ]
