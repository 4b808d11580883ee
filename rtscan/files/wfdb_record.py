"""WFDB and EMGLAB records: a `.hea` header beside a `.dat` or `.bin` signal."""

import logging
import warnings
from pathlib import Path

import numpy as np

from rtscan.analysis import check_rate
from rtscan.arrays import Bools, Floats, Ints
from rtscan.errors import RtscanError
from rtscan.files.containers import reading
from rtscan.files.recording import Hints, still_needle
from rtscan.model import Scan

_MILLIVOLTS = {"v": 1000.0, "mv": 1.0, "uv": 0.001, "µv": 0.001, "μv": 0.001, "nv": 1e-6}


def read(path: Path, hints: Hints) -> Scan:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The inplace keyword")  # wfdb's use of pandas, not ours
        import wfdb

    header = path.with_suffix(".hea")
    if not header.is_file():
        raise RtscanError(f"{path} has no header: put {header.name} beside it.")
    name = str(header.resolve().with_suffix(""))
    with reading(header, "a WFDB header"):
        described = wfdb.rdheader(name)
        check_rate(float(described.fs))
        channel = _channel(header, list(described.sig_name), hints.channel)
        signal = header.parent / described.file_name[channel]
        stated_gain, unit = _calibration(header, channel)
    if not signal.is_file():
        raise RtscanError(
            f"{header} names the signal file {signal.name}, which is missing: put it beside it."
        )
    with reading(signal, f"the signal that {header.name} describes"):
        record = wfdb.rdrecord(name, channels=[channel], physical=False)
        steps = _with_gaps(record.d_signal[:, 0], np.isnan(record.dac()[:, 0])) - record.baseline[0]
    assumed = record.adc_gain[0]
    if hints.gain is not None:
        emg = steps / hints.gain
    elif unit.lower() not in _MILLIVOLTS:
        raise RtscanError(
            f"{header} gives its signal in {unit}, not volts: give the steps per mV with --gain."
        )
    else:
        emg = steps / assumed * _MILLIVOLTS[unit.lower()]
        if not stated_gain:
            logging.getLogger(__name__).warning(
                "%s states no gain, so amplitudes assume %g steps per mV: give the true one with --gain.",
                header,
                assumed,
            )
    return still_needle(path, emg.astype(np.float32), float(described.fs), hints)


def _with_gaps(steps: Ints, lowest: Bools) -> Floats:
    """WFDB marks lost samples with the lowest code, which a signal that clips reaches as well.

    It is clipping if the signal also reaches the highest code, or is on its way down beside those samples.
    """
    values = steps.astype(np.float64)
    beside = ~lowest & (np.append(lowest[1:], False) | np.append(False, lowest[:-1]))
    floor = values.min()
    if not (beside.any() and (values.max() >= -floor - 1 or np.median(values[beside]) < floor / 2)):
        values[lowest] = np.nan
    return values


def _channel(header: Path, names: list[str | None], wanted: str | None) -> int:
    if wanted is None and len(names) == 1:
        return 0
    if wanted is not None and names.count(wanted) == 1:
        return names.index(wanted)
    if wanted is not None and wanted.isdecimal() and int(wanted) < len(names):
        return int(wanted)
    listed = ", ".join(f"{index} ({name})" if name else str(index) for index, name in enumerate(names))
    raise RtscanError(f"{header} has the channels {listed}: name the needle's with --channel.")


def _calibration(header: Path, channel: int) -> tuple[bool, str]:
    """Whether a gain is stated, and the unit. wfdb hides a missing gain, and reads µV as V."""
    raw = header.read_bytes()
    try:
        text = raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    lines = [line.split() for line in text.splitlines() if line.strip() and not line.lstrip().startswith("#")]
    fields = lines[1 + channel]
    gain, _, unit = (fields[2] if len(fields) > 2 else "0").partition("/")
    return float(gain.partition("(")[0]) != 0, unit or "mV"
