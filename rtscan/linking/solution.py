"""A chain of linked prototypes, and what the purge asks about it."""

from array import array

import numpy as np

from rtscan.arrays import Bools, Floats
from rtscan.decomposition.window import Prototype
from rtscan.linking.mask import core_of_profiles, profiles
from rtscan.model import Trace
from rtscan.signal.alignment import cut

_FASTEST_HZ, _SLOWEST_HZ = 40.0, 4.0
_IRREGULAR = 0.35


class Solution:
    """Grows by one prototype at a time. It keeps a few numbers per trace, so judging it stays cheap."""

    def __init__(self, fs: float, trace_samples: int) -> None:
        self.number = 0
        """0 until it is first shown."""
        self.positions: list[int] = []
        self.prototypes: list[Prototype] = []
        self._fs, self._trace_samples = fs, trace_samples
        self._depths, self._shifts, self._ranges = array("d"), array("d"), array("d")
        self._sizes, self._changes = array("d"), array("d")
        self._intervals = self._plausible = 0

    def __len__(self) -> int:
        return len(self.positions)

    def extend(self, position: int, depth_mm: float, prototype: Prototype, lag: float) -> None:
        """Add a prototype that matches the last one `lag` samples later."""
        before = self._cut(self.prototypes[-1] if self.prototypes else prototype, 0.0)
        size, change = profiles(np.array([before, self._cut(prototype, lag)]), self._fs)
        self.positions.append(position)
        self.prototypes.append(prototype)
        self._depths.append(depth_mm)
        self._shifts.append(self._shifts[-1] + lag if self._shifts else 0.0)
        self._ranges.append(float(prototype.waveform.max()) - float(prototype.waveform.min()))
        self._sizes.append(size[1])
        self._changes.append(change[1])
        intervals = np.diff(prototype.firings).tolist()
        usual = sorted(intervals)[(len(intervals) - 1) // 2] if intervals else 0.0
        self._intervals += len(intervals)
        if 1 / _FASTEST_HZ <= usual <= 1 / _SLOWEST_HZ:
            self._plausible += sum(abs(interval - usual) <= _IRREGULAR * usual for interval in intervals)

    def core(self) -> Bools:
        return core_of_profiles(np.array(self._sizes), np.array(self._changes))

    def core_extent(self, core: Bools) -> tuple[float, float]:
        """The core's length in mm, a step for each trace, and its largest peak-to-peak amplitude."""
        if not core.any():
            return 0.0, 0.0
        step = abs(self._depths[-1] - self._depths[0]) / (len(self) - 1)
        return step * np.count_nonzero(core), float(np.array(self._ranges)[core].max())

    @property
    def regularity(self) -> float:
        """The share of its intervals that a steadily firing unit would give."""
        return self._plausible / max(self._intervals, 1)

    def centre(self) -> float:
        """The origin of time that puts the peak of the largest trace in the middle."""
        largest = int(np.argmax(self._sizes))
        waveform = self.prototypes[largest].waveform
        middle, reach = len(waveform) // 2, min(self._trace_samples, len(waveform)) // 8
        peak = int(np.abs(waveform[middle - reach : middle + reach + 1]).argmax()) - reach
        return self._shifts[largest] - peak

    def trace(self, index: int, origin: float | None, core: bool) -> Trace:
        """One trace, aligned with the others unless there is no origin."""
        prototype = self.prototypes[index]
        shift = 0.0 if origin is None else self._shifts[index] - origin
        firings = prototype.firings + shift / self._fs
        return Trace(self.number, self.positions[index], self._cut(prototype, shift), firings, core)

    def _cut(self, prototype: Prototype, shift: float) -> Floats:
        start = len(prototype.waveform) // 2 - self._trace_samples // 2 + shift
        return cut(prototype.waveform, np.array([start]), self._trace_samples).ravel()
