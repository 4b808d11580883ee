"""What an analysis asks of a method, such as the tracker or the thesis's."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from rtscan.arrays import Floats
from rtscan.model import Findings, Flag, Source, Unit, Window
from rtscan.settings import AnalysisSettings

Recall = Callable[[int], Floats]
"""Gives the samples of a position that was pushed before."""


class Conclusions(NamedTuple):
    """A method's part of the `Result`."""

    units: tuple[Unit, ...]
    trace_samples: int
    slips: tuple[int, ...] = ()
    rests: tuple[tuple[int, int], ...] = ()
    spikes: tuple[int, ...] = ()
    unexplained: tuple[int, ...] = ()
    sources: tuple[Source, ...] = ()
    hum: float = 0.0
    cautions: tuple[str, ...] = ()


class Method(Protocol):
    """Gets every window, flagged or not, as float32 with its non-finite samples in place."""

    def __init__(self, fs: float, settings: AnalysisSettings, recall: Recall) -> None: ...

    def go_unwatched(self) -> None:
        """Nobody reads the findings, so they can be left empty. The result must not change."""

    def prepare(self) -> None:
        """Do what `push` would otherwise begin with."""

    def push(self, window: Window, *flags: Flag) -> Findings:
        """With the flags of each contact."""

    def finish(self) -> Conclusions: ...
