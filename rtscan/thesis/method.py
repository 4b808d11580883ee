"""The thesis's method: decompose each window on its own, then link the prototypes."""

from collections.abc import Iterable, Sequence

import numpy as np

from rtscan.method import Conclusions, Recall
from rtscan.model import Findings, Flag, Result, Scan, Window
from rtscan.settings import AnalysisSettings, trace_samples
from rtscan.thesis.decomposition import Prototype, decompose
from rtscan.thesis.linker import Linker


class ThesisMethod:
    def __init__(self, fs: float, settings: AnalysisSettings, recall: Recall | None = None) -> None:
        self._fs, self._settings = fs, settings
        self._linker = Linker(fs, settings)

    def go_unwatched(self) -> None:
        """Linking makes the traces anyway."""

    def prepare(self) -> None:
        """All its work needs the next window."""

    def push(self, window: Window, *flags: Flag) -> Findings:
        hopeless = flags[0] & (Flag.FLAT | Flag.BUSY)
        prototypes = () if hopeless else decompose(window, self._fs, self._settings).prototypes
        return self._linker.push(window, prototypes, spoiled=bool(flags[0]))

    def finish(self) -> Conclusions:
        return Conclusions(self._linker.finish(), trace_samples(self._fs, self._settings))


def link(scan: Scan, prototypes: Iterable[Sequence[Prototype]], settings: AnalysisSettings) -> Result:
    """Link given prototypes, a sequence for each position. The scan supplies depths and the signal level."""
    linker = Linker(scan.fs, settings)
    for window, found in zip(scan.windows(), prototypes, strict=True):
        linker.push(window, found)
    flags = np.zeros(len(scan.depth_mm), np.int64)
    return Result(scan.fs, scan.depth_mm, flags, linker.finish(), trace_samples(scan.fs, settings))
