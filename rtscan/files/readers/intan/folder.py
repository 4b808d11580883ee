"""The signals beside an `info.rhd` or `info.rhs`: a file for each kind of signal, or one for each channel."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtscan.errors import RtscanError
from rtscan.files.guards import warn
from rtscan.files.readers.intan.header import AMPLIFIER, AUXILIARY, DC, STIMULUS, Header, Signal
from rtscan.files.readers.placing import rows_of

_FILES = {
    AMPLIFIER: ("amplifier", "amp"),
    AUXILIARY: ("auxiliary", "aux"),
    "supply voltage": ("supply", "vdd"),
    DC: ("dcamplifier", "dc"),
    STIMULUS: ("stim", "stim"),
    "ADC input": ("analogin", "board"),
    "ADC output": ("analogout", "board"),
    "digital input": ("digitalin", "board"),
    "digital output": ("digitalout", "board"),
}
"""The kind's file, and what opens the name of a channel's. Temperatures are not saved in a folder."""
_FILTERED = (("highpass", "high"), ("lowpass", "low"))
"""RHX can save these in place of the amplifier's wide band."""
_SIZE_SLACK = 0.01


class Stored(NamedTuple):
    signal: Signal
    samples: int
    words: Callable[[], NDArray[Any]]
    divider: int = 1


def signals_beside(path: Path, header: Header, count: int, chosen: bool) -> list[Stored]:
    """`count` samples were numbered. Unless a channel was `chosen`, the amplifier's must be there."""
    files = {file.name.lower(): file for file in path.parent.iterdir()}
    shared = any(f"{name}.dat" in files for name, _ in (*_FILES.values(), *_FILTERED))
    kinds = {kind: [signal for signal in header.signals if signal.kind == kind] for kind in _FILES}
    names = dict(_FILES)

    def name_of(signal: Signal, pair: tuple[str, str]) -> str:
        return f"{pair[0]}.dat" if shared else f"{pair[1]}-{signal.native.partition('_')[0]}.dat"

    for pair in (_FILES[AMPLIFIER], *_FILTERED):
        if any(name_of(signal, pair).lower() in files for signal in kinds[AMPLIFIER]):
            names[AMPLIFIER] = pair
            break
    if names[AMPLIFIER] in _FILTERED:
        warn("%s was saved without the wide band, so its %s signal is read.", path, names[AMPLIFIER][0])
    holder = files.get("amplifier.dat") if kinds[AUXILIARY] and "auxiliary.dat" not in files else None
    if holder and _holds_auxiliary(holder, count, len(kinds[AMPLIFIER]), len(kinds[AUXILIARY])):
        kinds[AMPLIFIER] += kinds.pop(AUXILIARY)
    found, missing = [], {}
    for kind, signals in kinds.items():
        for column, signal in enumerate(signals):
            name = name_of(signal, names[kind])
            if file := files.get(name.lower()):
                place = (column, len(signals)) if shared and signal.bit is None else (0, 1)
                stored = _stored(file, signal if shared else signal._replace(bit=None), kind, *place)
                # Only the low band may be saved at a fraction of the rate.
                slow = names[kind][0] == "lowpass" and stored.samples
                found.append(
                    stored._replace(divider=max(1, round(count / stored.samples))) if slow else stored
                )
            elif kind != STIMULUS:  # only channels that stimulate have such a file
                missing[name] = kind
    listed = ", ".join(list(missing)[:8]) + " and more" * (len(missing) > 8)
    if kinds[AMPLIFIER] and not chosen and not any(each.signal.kind == AMPLIFIER for each in found):
        raise RtscanError(f"{path} lacks {listed}: put back what is missing beside it.")
    if missing:
        warn("%s lacks %s, whose channels are left out.", path, listed)
    return found


def _holds_auxiliary(file: Path, count: int, amplifiers: int, auxiliaries: int) -> bool:
    """RHX can save the auxiliary inputs after the amplifier's channels, and only the file's size tells."""
    width = file.stat().st_size / 2 / max(count, 1)
    fitting = [own for own in (amplifiers, amplifiers + auxiliaries) if abs(width / own - 1) <= _SIZE_SLACK]
    if not fitting:
        raise RtscanError(
            f"The size of {file} does not tell whether it holds the auxiliary inputs too: "
            "copy it again, or put auxiliary.dat beside it."
        )
    return min(fitting, key=lambda own: abs(width - own)) > amplifiers


def _stored(file: Path, signal: Signal, kind: str, column: int, width: int) -> Stored:
    """Whatever is in the amplifier's file is signed, with 32,768 taken off."""
    row = np.dtype([("words", "<i2" if kind == AMPLIFIER else "<u2", (width,))])
    signal = signal._replace(zero=signal.zero - 32_768) if kind == AMPLIFIER else signal
    return Stored(signal, len(rows_of(file, row)), functools.partial(_column, file, row, column))


def _column(file: Path, row: np.dtype[Any], column: int) -> NDArray[Any]:
    return np.array(rows_of(file, row)["words"][:, column])
