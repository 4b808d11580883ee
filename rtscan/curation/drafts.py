"""A unit under review. It is never changed, only replaced, so every earlier state stays at hand.

A unit that gains or loses a trace is another unit, to which the old probability does not apply. A confidence
that only ranks the units outlasts every edit, and a merge keeps the lower.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from rtscan.arrays import Floats
from rtscan.curation.edits import Selection, Verdict
from rtscan.errors import RtscanError
from rtscan.model import Result, Trace, Unit

_NO_CHOICE = Selection()


def gives_probabilities(result: Result) -> bool:
    """Whether its confidences are calibrated. In a result that counts no spikes they only rank the units."""
    return bool(result.spikes)


@dataclass(frozen=True, eq=False)
class Part:
    """One position of a unit."""

    whole: Trace
    """With every firing, and the automatic waveform."""
    selection: Selection = _NO_CHOICE
    waveform: Floats | None = None
    """The average that the selection names."""
    confirmed: bool = False
    corrected: bool = False
    """Whether its firings were corrected in the signal. `whole` then has those, and their average."""

    @property
    def position(self) -> int:
        return self.whole.position

    @property
    def worked(self) -> bool:
        return self.corrected or self.selection != _NO_CHOICE

    def trace(self, unit: int) -> Trace:
        if unit == self.whole.unit and self.selection == _NO_CHOICE and not self.confirmed:
            return self.whole  # every state of a long review would else hold a copy of each
        dropped = list(self.selection.dropped)
        return replace(
            self.whole,
            unit=unit,
            waveform=self.whole.waveform if self.waveform is None else self.waveform,
            firings=np.delete(self.whole.firings, dropped) if dropped else self.whole.firings,
            doubtful=self.whole.doubtful and not self.confirmed,
        )


@dataclass(frozen=True, eq=False)
class Draft:
    id: int
    parts: tuple[Part, ...]
    """By rising position; never none."""
    confidence: float
    """That of the automatic unit, which orders a review. `unit` has the one to show."""
    name: str = ""
    verdict: Verdict = "none"
    reshaped: bool = False
    """Whether it has gained or lost traces."""
    probability: bool = False
    """Whether `confidence` is the probability that the automatic unit, and no other, is pure and whole."""
    limits: tuple[int, int] | None = None
    """As in `Unit`."""

    @cached_property
    def unit(self) -> Unit:
        traces = tuple(part.trace(self.id) for part in self.parts)
        marked = [
            (float(np.ptp(trace.waveform)), part.position, *limits)
            for part, trace in zip(self.parts, traces, strict=True)
            if (limits := part.selection.limits)
        ]
        edited = self.reshaped or bool(self.limits) or any(part.worked for part in self.parts)
        markers = max(marked)[1:] if marked else None
        confidence = math.nan if self.probability and self.reshaped else self.confidence
        accepted = self.verdict == "accepted"
        return Unit(self.id, traces, confidence, self.name, accepted, edited, markers, limits=self.limits)

    @cached_property
    def traces(self) -> dict[int, Trace]:
        """By position."""
        return {trace.position: trace for trace in self.unit.traces}

    @cached_property
    def bare(self) -> "Draft":
        """Without name and verdict, and one object whatever they are, so that caches outlast those edits."""
        return _bare(self.id, self.parts, self.confidence, self.reshaped, self.probability, self.limits)

    def part(self, position: int) -> Part:
        row = bisect_left(self.parts, position, key=lambda part: part.position)
        if row < len(self.parts) and self.parts[row].position == position:
            return self.parts[row]
        raise RtscanError(f"Unit {self.id} has no trace at position {position}: choose one that it has.")


@lru_cache(maxsize=256)
def _bare(
    number: int,
    parts: tuple[Part, ...],
    confidence: float,
    reshaped: bool,
    probability: bool,
    limits: tuple[int, int] | None,
) -> Draft:
    return Draft(number, parts, confidence, reshaped=reshaped, probability=probability, limits=limits)


def check_selection(selection: Selection, count: int, length: int) -> None:
    """Whether it fits a train of `count` potentials of `length` samples."""
    dropped = selection.dropped
    if list(dropped) != sorted(set(dropped)) or (dropped and dropped[-1] >= count):
        raise RtscanError(f"There are {count} potentials: name each dropped one once, in rising order.")
    if selection.limits and not selection.limits[0] < selection.limits[1] < length:
        raise RtscanError("The markers do not fit: put the onset before the end, both within the potential.")


def change_in_words(before: Selection, after: Selection) -> str:
    """Potentials count from 1 here, as on the page."""
    said = []
    for verb, one, other in (("drop", after, before), ("restore", before, after)):
        if changed := set(one.dropped) - set(other.dropped):
            which = f"potential {min(changed) + 1}" if len(changed) == 1 else f"{len(changed)} potentials"
            said.append(f"{verb} {which}")
    if before.limits != after.limits:
        said.append("set the markers" if after.limits else "reset the markers")
    if before.average != after.average:
        name = {None: "automatic trace", "swsa": "SWSA"}.get(after.average, after.average)
        said.append(f"take the {name}")
    words = ", ".join(said) or "keep the potentials"
    return words[0].upper() + words[1:]
