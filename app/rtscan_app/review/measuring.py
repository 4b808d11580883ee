"""What a session's signal adds to a unit under review: its measures, potentials and single discharges."""

import math
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from rtscan.corridor import course_of
from rtscan.curation import edits
from rtscan.curation.averages import session_windows
from rtscan.curation.cutting import cut_out
from rtscan.curation.drafts import Draft, Part, check_selection
from rtscan.curation.potentials import Potentials
from rtscan.errors import RtscanError
from rtscan.files.session import Session
from rtscan.measures import measure_unit, thresholds_of
from rtscan.measures.discharges import Discharges, discharges
from rtscan.measures.long_average import averaged
from rtscan.measures.potential import Potential, measured_potential, representative
from rtscan.measures.view import unit_as_measured
from rtscan.model import UNCALIBRATED, Result, Unit
from rtscan_app.labels import labelled
from rtscan_app.review.panel import Fields

_ROOM_S = 0.002
"""Is shown beyond a marker at least, so that it can be moved outwards."""
_LENGTHENING_S = 0.005


class Shown(NamedTuple):
    potentials: Potentials
    selection: edits.Selection
    lead: int | None = None
    """Where the markers are the whole unit's: by how many samples the potentials start before a trace."""


class Measuring:
    """Keeps what it has computed, so it holds for one set of details and one decomposition."""

    def __init__(self, path: Path, decomposed: Result) -> None:
        """`decomposed` is as `Curation.decomposed` gives it, with the details that are to be followed."""
        self._path, self._result, self._details = path, decomposed, decomposed.details
        self._calibrated = decomposed.amplitude_unit != UNCALIBRATED
        self.thresholds = thresholds_of(self._details)
        self.averaged = lru_cache(256)(self._averaged)
        self.measures = lru_cache(256)(self._measures)
        self.measured_at = lru_cache(256)(self._measured_at)
        self.discharges = lru_cache(32)(self._discharges)
        self._potential = lru_cache(32)(self._measured_potential)
        self._potentials = lru_cache(16)(self._cut_out)

    def shown(self, draft: Draft, part: Part) -> Shown:
        """With the true sign. Where the unit is measured, they are as long as its potential."""
        if draft.unit.markers or (self._moved and part.position != self.measured_at(draft)):
            return Shown(self._signed(self._potentials(part, 0)), part.selection)
        found, fs = self._potential(draft), self._result.fs
        beyond = max(found.lead - found.onset, found.end + 1 - found.lead - self._result.trace_samples)
        steps = max(math.ceil((beyond / fs + _ROOM_S) / _LENGTHENING_S), 0)
        lead = min(round(steps * _LENGTHENING_S * fs), found.lead)
        first, length = found.lead - lead, self._result.trace_samples + 2 * lead
        limits = found.onset - first, found.end - first
        potentials = self._signed(self._potentials(part, lead))
        potentials = replace(potentials, limits=limits, measured=found.waveform[first : first + length])
        return Shown(potentials, _with_limits(part.selection, limits if draft.limits else None), lead)

    def completed(self, draft: Draft, edit: edits.Choose) -> edits.Choose | edits.Mark:
        """The edit that a choice among the `shown` potentials stands for."""
        part, selection = draft.part(edit.position), edit.selection
        shown = self.shown(draft, part)
        check_selection(selection, *shown.potentials.rows.shape)
        if shown.lead is not None:
            if selection == _with_limits(shown.selection, selection.limits):
                limits = selection.limits and (
                    selection.limits[0] - shown.lead,
                    selection.limits[1] - shown.lead,
                )
                return edits.Mark(edit.unit, limits)
            if selection.limits != shown.selection.limits:
                raise RtscanError(
                    "The unit's own markers are set by themselves: choose its potentials first."
                )
            selection = _with_limits(selection, None)
        if selection.dropped and not selection.average:
            selection = msgspec.structs.replace(selection, average="swsa")
        if not selection.average:
            return edits.Choose(edit.unit, edit.position, selection)
        if (curve := self._potentials(part, 0).curves(selection).get(selection.average)) is None:
            raise RtscanError("A trace needs one potential at least: keep one, or remove the trace.")
        return edits.Choose(edit.unit, edit.position, selection, curve.astype("<f4").tobytes())

    @cached_property
    def _moved(self) -> bool:
        return course_of(self._result).moved

    def _signed(self, potentials: Potentials) -> Potentials:
        return potentials.negated() if self._details.polarity == "inverted" else potentials

    def _cut_out(self, part: Part, lead: int) -> Potentials:
        fs, whole = self._result.fs, replace(part.whole, waveform=np.pad(part.whole.waveform, lead, "edge"))
        recorded = rows = np.full((len(whole.firings), len(whole.waveform)), np.nan)
        with Session(self._path) as session:
            window = session_windows(session)(part.position)
        if window and len(rows):
            units = (unit for unit in self._result.units if unit.id != whole.unit)
            others = (trace for unit in units for trace in unit.traces if trace.position == part.position)
            recorded, rows = cut_out(window, part.whole, others, fs, len(whole.waveform))
        return Potentials(rows, fs, self._calibrated, whole.waveform, recorded)

    def _averaged(self, draft: Draft) -> Unit:
        with Session(self._path) as session:
            return averaged(draft.unit, self._result, session_windows(session))

    def _discharges(self, draft: Draft) -> Discharges:
        with Session(self._path) as session:
            return discharges(self.averaged(draft), self._result, session_windows(session))

    def _measured_potential(self, draft: Draft) -> Potential:
        unit, result = unit_as_measured(self.averaged(draft), self._details), self._result
        return measured_potential(
            unit, result.depth_mm, result.fs, self.thresholds, calibrated=self._calibrated
        )

    def _measures(self, draft: Draft) -> Fields:
        unit, result = self.averaged(draft), self._result
        return labelled(
            measure_unit(unit, result.depth_mm, result.fs, calibrated=self._calibrated, details=self._details)
        )

    def _measured_at(self, draft: Draft) -> int:
        unit, depths = unit_as_measured(self.averaged(draft), self._details), self._result.depth_mm
        nearest = np.abs(depths[unit.positions] - representative(unit, depths)[1]).argmin()
        return unit.markers[0] if unit.markers else int(unit.positions[nearest])


def _with_limits(selection: edits.Selection, limits: tuple[int, int] | None) -> edits.Selection:
    return msgspec.structs.replace(selection, limits=limits)
