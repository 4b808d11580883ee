"""What a reader finds in a file, whatever the format."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rtscan.arrays import Floats
from rtscan.details import UNSTATED, Details
from rtscan.errors import RtscanError
from rtscan.files.guards import check_samples
from rtscan.files.labels import normalised
from rtscan.files.text import printable

SESSION, SESSION_FORMAT = ".rtscan", "rtscan session"
SIMULATED = "simulated"
"""The array, of value 1, that marks a scan or a result as no subject's."""
SIMULATED_NOTE = "SIMULATED EMG, not a subject's"
"""The same mark where there are only annotations."""
_BLOCK = 2**20
_FREE_GAP_SAMPLES = 20_000_000


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal. Sample k was taken at `offset_s + k / fs`.

    Attributes:
        name: As the file has it.
        unit: `mV` for any voltage, `a.u.` where the scale is unknown, or else as the file has it.
        fs: The sampling rate in Hz; NaN if the file does not say.
        length: In samples.
        stored: Gives the numbers as they are in the file.
        gain: Stored steps per `unit`.
        zero: The stored number that stands for 0.
        stated_scale: How many of `unit` the file's own unit is.
        offset_s: When its first sample was taken, in s on the firings' clock.
        stream: The name of its group of channels, in a format that has such.
        fs_source: Where the rate came from, in a table or matrix, which may state it in many ways.
        unit_source: Likewise for the unit.
    """

    name: str
    unit: str
    fs: float
    length: int
    stored: Callable[[], NDArray[Any]] = field(repr=False)
    gain: float = 1.0
    zero: float = 0.0
    stated_scale: float = 1.0
    offset_s: float = 0.0
    stream: str = ""
    fs_source: str = field(default="", repr=False)
    unit_source: str = field(default="", repr=False)

    @classmethod
    def of(
        cls,
        values: NDArray[Any],
        name: str,
        unit: str,
        fs: float = math.nan,
        offset_s: float = 0.0,
        *,
        stream: str = "",
        gain: float = 1.0,
        zero: float = 0.0,
    ) -> Self:
        """A channel of numbers as they are stored.

        Args:
            values: The numbers.
            name: The channel's.
            unit: The file's own, such as `uV`.
            fs: The sampling rate, in Hz.
            offset_s: When the first sample was taken, in s.
            stream: The name of its group of channels.
            gain: Stored steps to one of `unit`.
            zero: The stored number that stands for 0.
        """
        shown, scale = normalised(printable(unit))
        name, stream = printable(name), printable(stream)
        return cls(
            name, shown, float(fs), len(values), lambda: values, gain / scale, zero, scale, offset_s, stream
        )

    def samples(self) -> Floats:
        """Float32 in `unit`, NaN where lost."""
        stored = self.stored()
        with np.errstate(over="ignore", invalid="ignore"):
            if (self.gain, self.zero) == (1, 0):
                return np.ascontiguousarray(stored, np.float32)
            # Rounding once, from double precision, gives the same samples from every unit and container.
            samples = np.empty(len(stored), np.float32)
            for start in range(0, len(stored), _BLOCK):
                block = stored[start : start + _BLOCK].astype(np.float64)
                samples[start : start + _BLOCK] = (block - self.zero) / self.gain
        return samples


class Note(NamedTuple):
    """An annotation, marker or comment."""

    time_s: float
    text: str
    duration_s: float = 0.0
    stream: str = ""


class Stays(NamedTuple):
    """When the needle stood still, and where."""

    start_s: Floats
    stop_s: Floats
    depth_mm: Floats


@dataclass(frozen=True, eq=False)
class Contents:
    """All times count from one origin, which is the reader's to choose."""

    format: str
    channels: Sequence[Channel]
    needle: int | None = None
    """Where the format itself says which channel it is."""
    notes: Sequence[Note] = ()
    stays: Stays | None = None
    """Windows that the file states outright."""
    depth_mm: float = 0.0
    """Of a needle that does not move."""
    pauses_s: Sequence[tuple[float, float]] = ()
    """When the recording stopped and went on. The two are the same if its parts are laid end to end."""
    sweeps: int = 0
    """If the signal is this many equal sweeps laid end to end, each is a window."""
    sweep_depth_mm: Floats | None = None
    sweep_s: float = 0.0
    """How long each sweep lasts, if the parts between the pauses are sweeps of one length."""
    truncated: bool = False
    simulated: bool = False
    details: Details = UNSTATED
    """What the file's header says of the recording."""
    contact_mm: Sequence[float] = ()
    """If the format says that the channels from `needle` on are the contacts of one needle."""


def with_values(channel: Channel, values: NDArray[Any]) -> Channel:
    return replace(channel, length=len(values), stored=lambda: values)


def with_gaps(path: Path, pieces: Sequence[NDArray[Any]], starts: Sequence[int]) -> NDArray[Any]:
    """The pieces, each at its first sample, with NaN between them."""
    if len(pieces) == 1 and not starts[0]:
        return pieces[0]
    length = max(start + len(piece) for start, piece in zip(starts, pieces, strict=True))
    check_samples(path, length)
    if length > 100 * sum(map(len, pieces)) + _FREE_GAP_SAMPLES:
        raise RtscanError(f"The times in {path} leap far past its samples: save each part on its own.")
    values = np.full((length, *pieces[0].shape[1:]), np.nan, np.promote_types(pieces[0].dtype, np.float32))
    for start, piece in zip(starts, pieces, strict=True):
        values[start : start + len(piece)] = piece
    return values
