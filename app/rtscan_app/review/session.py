"""The review of a session's units."""

from dataclasses import asdict, replace
from functools import lru_cache
from pathlib import Path

import msgspec
import numpy as np

from rtscan.curation import edits
from rtscan.curation.applying import Curation, Units
from rtscan.curation.averages import session_windows
from rtscan.curation.cutting import cut_out
from rtscan.curation.drafts import Draft, Part, check_selection
from rtscan.curation.merging import merged
from rtscan.curation.places import partners, places
from rtscan.curation.potentials import Potentials
from rtscan.details import Details, Polarity, changed
from rtscan.errors import RtscanError
from rtscan.files.session import Session
from rtscan.files.session.details import correct_details
from rtscan.files.session.edits import EditLog, OvertakenError, may_write, refuse_unfinished
from rtscan.files.text import printable
from rtscan.measures import Thresholds, measure_unit, polarity_warning, thresholds_of
from rtscan.measures.discharges import Discharges, discharges
from rtscan.measures.long_average import averaged
from rtscan.measures.potential import measured_potential, representative
from rtscan.measures.spontaneous import LIKE
from rtscan.measures.view import unit_as_measured
from rtscan.model import UNCALIBRATED, Unit, Window
from rtscan.results import misfitting_edits
from rtscan_app.labels import labelled
from rtscan_app.plurals import counted_or_no
from rtscan_app.review.findings import outline, single_fields
from rtscan_app.review.panel import Fields, View, dragged, panel, steps
from rtscan_app.review.requests import Change, Focus
from rtscan_app.survey import VOIDED, confidence_meaning, survey_line
from rtscan_app.web.frames import source_cards


class SessionReview:
    """Edits are made to the traces as recorded. What is shown and measured follows the details."""

    def __init__(self, path: Path, thresholds: Thresholds | None = None) -> None:
        """`thresholds` take the place of the session's, for this review only."""
        refuse_unfinished(path)
        self._path, self._log, self._taken = path, EditLog(path), 0
        self._changes = {"thresholds": asdict(thresholds)} if thresholds else {}
        with Session(path) as session:
            self._automatic, self._final = session.result(), session.meta().get("result") == "final"
            self._takes = {take.position: take for take in session.takes() if take.spoiled is None}
        self._curation = Curation(self._automatic)
        self._calibrated = self._automatic.amplitude_unit != UNCALIBRATED
        self._corrections = 0
        self._averaged_unit = lru_cache(256)(self._with_average)
        self._measures = lru_cache(256)(self._measure)
        self._outline = lru_cache(1024)(self._outlined)
        self._discharges = lru_cache(32)(self._cut_discharges)
        self._potentials = lru_cache(16)(self._cut_out)
        self._follow(changed(self._automatic.details, self._changes))

    def set_polarity(self, polarity: Polarity) -> None:
        correct_details(self._path, {"polarity": polarity})

    def locked(self) -> str | None:
        """Why nothing can be changed."""
        if may_write(self._path) and may_write(self._path.resolve().parent):
            return None
        return "This session or its folder is read-only, so it is only shown: copy it elsewhere to edit it."

    def revision(self, _focus: Focus) -> str:
        """Takes in what other tabs and programs have added."""
        for text in self._log.read(self._taken):
            with misfitting_edits(self._path):
                self._curation.take(edits.decode(text))
            self._taken += 1
        with Session(self._path) as session:
            details = changed(session.details(), self._changes)
        if details != self._details:
            self._corrections += 1
            self._follow(details)
        return f"{self._taken}.{self._corrections}" if self._corrections else str(self._taken)

    def view(self, focus: Focus) -> View:
        """The arrays are the unit's traces, then those of its `panel`."""
        revision, result, units = self.revision(focus), self._automatic, self._curation.units
        leads, still = (
            places(units, result.fs, result),
            not (len(result.depth_mm) and np.ptp(result.depth_mm)),
        )
        fields: Fields = {
            "subject": "session",
            "name": printable(self._path.name),
            "revision": revision,
            "notice": self._notice(),
            "inverted": self._details.polarity == "inverted",
            **steps(self._curation.history),
            "fs": result.fs,
            "amplitude_unit": result.amplitude_unit,
            "depth_mm": result.depth_mm.tolist(),
            "flags": result.flags.tolist(),
            "survey": {
                "slips": result.slips,
                "rests": result.rests,
                "spikes": result.spikes,
                "unexplained": result.unexplained,
                "words": survey_line(result),
            },
            "confidence_meaning": confidence_meaning(result),
            "samples": result.trace_samples,
            "units": [self._outline(draft) for draft in units.drafts.values()],
            "places": leads,
            "sources": source_cards(enumerate(units.sources, 1), self._details, result.amplitude_unit, still),
            "kinds": [(int(kind), words) for kind, words in LIKE.items()],
        }
        if not units.drafts:
            return fields, []
        if focus.unit not in units.drafts:
            unit, position = (leads[0].unit, leads[0].first) if leads else (next(iter(units.drafts)), None)
            focus = Focus(unit, position)
        draft = units[focus.unit or 0]
        if focus.merging:
            matches = dict(partners(units, draft.id, result.fs))
            other = focus.other if focus.other in matches else next(iter(matches), None)
            fields |= {"partners": list(matches.items()), "other": other}
            if other is not None:
                fields["shift"] = matches[other].shift - focus.nudge_ms * result.fs / 1000
                apart = len(draft.unit.firings) + len(units[other].unit.firings)
                draft = merged(draft, units[other], fields["shift"], result.fs)
                fields["discarded"] = apart - len(draft.unit.firings)
        measured = self._measured_at(draft)
        wanted = measured if focus.position is None else focus.position
        part = min(draft.parts, key=lambda part: abs(part.position - wanted))
        shown, arrays = panel(self._shown(draft, part), part.selection, self._thresholds, focus.recorded)
        drawn = unit_as_measured(draft.unit, self._details)
        fields |= {
            "unit": draft.id,
            "position": part.position,
            "rows": [(t.position, bool(t.core), bool(t.doubtful)) for t in drawn.traces],
            "worked": [each.position for each in draft.parts if each.selection != edits.Selection()],
            "measures": self._measures(draft),
            "confidence_remark": VOIDED
            if draft.probability and draft.reshaped
            else confidence_meaning(result),
            "measured_at": measured if draft.unit.markers or np.ptp(result.depth_mm) else None,
            "panel": shown,
        }
        if focus.single and not focus.merging:
            fields["single"] = single_fields(
                self._averaged_unit(draft), self._discharges(draft), self._details, result.amplitude_unit
            )
        return fields, [drawn.waveforms, *arrays]

    def reading(self, focus: Focus) -> Fields:
        draft = self._curation.units[focus.unit or 0]
        part = draft.part(focus.position or 0)
        return dragged(self._shown(draft, part), part.selection, focus, self._thresholds)

    def change(self, change: Change) -> Focus | None:
        if change.revision != self.revision(change.focus):
            raise OvertakenError
        if change.polarity:
            self.set_polarity(change.polarity)
            return None
        if change.edit is None:
            raise RtscanError("A session needs no saving: each edit is stored at once.")
        edit = self._completed(change.edit)
        if isinstance(edit, edits.Step):
            self._curation.history.check(edit)
        else:
            self._curation.outcome(edit)
        self._log.append([edits.encode(edit)], self._taken)
        before = self._curation.units
        self.revision(change.focus)
        return _difference(before, self._curation.units) if isinstance(edit, edits.Step) else None

    def summary(self) -> str:
        self.revision(Focus())
        count = len(self._curation.history.done)
        held = counted_or_no(count, "edit")
        return f"{printable(str(self._path))} holds {held}."

    def _follow(self, details: Details) -> None:
        self._details, self._thresholds = details, thresholds_of(details)
        self._upside_down = bool(polarity_warning(replace(self._automatic, details=details)))
        self._measures.cache_clear()
        self._outline.cache_clear()

    def _notice(self) -> str | None:
        unfinished = "" if self._final else "The analysis did not finish: these units were on show. "
        suspect = "The signal looks upside down, which spoils rise time and the spike: if so, "
        suspect += f"{'release' if self._details.polarity == 'inverted' else 'press'} Inverted."
        return (unfinished + suspect * self._upside_down).strip() or None

    def _completed(self, edit: edits.Entry) -> edits.Entry:
        """With what the page leaves to be computed."""
        match edit:
            case edits.Split():
                return edits.Split(edit.unit, edit.first, edit.last, self._curation.units.next_id)
            case edits.Choose():
                return self._averaged(edit)
        return msgspec.structs.replace(edit, version=edits.VERSION)

    def _averaged(self, edit: edits.Choose) -> edits.Choose:
        potentials = self._potentials(self._curation.units[edit.unit].part(edit.position))
        selection = edit.selection
        check_selection(selection, *potentials.rows.shape)
        if selection.dropped and not selection.average:
            selection = msgspec.structs.replace(selection, average="swsa")
        if not selection.average:
            return edits.Choose(edit.unit, edit.position, selection)
        if (curve := potentials.curves(selection).get(selection.average)) is None:
            raise RtscanError("A trace needs one potential at least: keep one, or remove the trace.")
        return edits.Choose(edit.unit, edit.position, selection, curve.astype("<f4").tobytes())

    def _cut_out(self, part: Part) -> Potentials:
        fs, take = self._automatic.fs, self._takes.get(part.position)
        recorded = rows = np.full((len(part.whole.firings), self._automatic.trace_samples), np.nan)
        if take and take.stop > take.start and len(rows):
            with Session(self._path) as session:
                samples = session.samples(start=take.start, stop=take.stop)
            window = Window(take.position, take.depth_mm, take.start, samples)
            # The automatic units, so that an edit of one unit never changes another's potentials.
            units = (unit for unit in self._automatic.units if unit.id != part.whole.unit)
            others = (trace for unit in units for trace in unit.traces if trace.position == part.position)
            recorded, rows = cut_out(window, part.whole, others, fs)
        return Potentials(rows, fs, self._calibrated, part.whole.waveform, recorded)

    def _shown(self, draft: Draft, part: Part) -> Potentials:
        """With the true sign and, where the unit is measured, with the unit's own automatic markers."""
        potentials, result = self._potentials(part), self._automatic
        if self._details.polarity == "inverted":
            potentials = potentials.negated()
        if draft.unit.markers or (np.ptp(result.depth_mm) and part.position != self._measured_at(draft)):
            return potentials
        unit = unit_as_measured(self._averaged_unit(draft), self._details)
        found = measured_potential(
            unit, result.depth_mm, result.fs, self._thresholds, calibrated=self._calibrated
        )
        onset, end = (
            (np.array((found.onset, found.end)) - found.lead).clip(0, result.trace_samples - 1).tolist()
        )
        return replace(potentials, limits=(onset, end))

    def _with_average(self, draft: Draft) -> Unit:
        with Session(self._path) as session:
            return averaged(draft.unit, self._automatic, session_windows(session))

    def _cut_discharges(self, draft: Draft) -> Discharges:
        with Session(self._path) as session:
            return discharges(self._averaged_unit(draft), self._automatic, session_windows(session))

    def _outlined(self, draft: Draft) -> Fields:
        return outline(draft, self._automatic, self._details)

    def _measure(self, draft: Draft) -> Fields:
        unit, result = self._averaged_unit(draft), self._automatic
        return labelled(
            measure_unit(unit, result.depth_mm, result.fs, calibrated=self._calibrated, details=self._details)
        )

    def _measured_at(self, draft: Draft) -> int:
        unit, depths = unit_as_measured(self._averaged_unit(draft), self._details), self._automatic.depth_mm
        nearest = np.abs(depths[unit.positions] - representative(unit, depths)[1]).argmin()
        return unit.markers[0] if unit.markers else int(unit.positions[nearest])


def _difference(before: Units, after: Units) -> Focus | None:
    for number, draft in after.drafts.items():
        if (old := before.drafts.get(number)) and old is not draft:
            parts = {*old.parts} ^ {*draft.parts}
            return Focus(number, min((part.position for part in parts), default=None))
    return None
