"""The review of a session's units."""

from dataclasses import asdict, replace
from functools import lru_cache
from pathlib import Path

import msgspec
import numpy as np

from rtscan.arrays import Floats
from rtscan.curation import edits
from rtscan.curation.applying import Curation, Units
from rtscan.curation.drafts import Draft
from rtscan.curation.firings.decomposition import Decomposition
from rtscan.curation.firings.record import Record
from rtscan.curation.firings.tuning import tuned
from rtscan.curation.merging import merged
from rtscan.curation.places import partners, places
from rtscan.details import Details, Polarity, changed
from rtscan.errors import RtscanError
from rtscan.files.session import Session
from rtscan.files.session.details import correct_details
from rtscan.files.session.edits import EditLog, OvertakenError, may_write, refuse_unfinished
from rtscan.files.text import printable
from rtscan.measures import Thresholds, polarity_warning
from rtscan.measures.spontaneous import LIKE
from rtscan.measures.view import sign_of, unit_as_measured
from rtscan.results import misfitting_edits
from rtscan_app.plurals import counted_or_no
from rtscan_app.review import moments
from rtscan_app.review.findings import outline, single_fields
from rtscan_app.review.measuring import Measuring
from rtscan_app.review.overview import Overview
from rtscan_app.review.panel import Fields, View, dragged, panel, steps
from rtscan_app.review.requests import Amend, Change, Focus, Gather, Sight
from rtscan_app.review.stretches import leads_view, stretch_view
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
            # The signal's screen shows one channel, and corrects the firings of one trace at a time.
            takes = session.takes() if session.length() and not self._automatic.site_contact else []
            self._record = Record.of(self._automatic, takes, self._read)
        self._curation = Curation(self._automatic)
        self._corrections = 0
        self._outline = lru_cache(1024)(self._outlined)
        self._overview_so_far: Overview | None = None
        self._measuring_of: tuple[object, Measuring] | None = None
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
        """The arrays are the unit's traces, then those of its `panel`. The signal is asked for apart."""
        revision, units = self.revision(focus), self._curation.units
        result = replace(self._automatic, unexplained=units.unexplained, sources=units.sources)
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
            "windows": (np.column_stack([self._record.starts, self._record.stops]) / result.fs).tolist(),
            "survey": {
                "slips": result.slips,
                "rests": result.rests,
                "spikes": result.spikes,
                "unexplained": result.unexplained,
                "words": survey_line(result),
            },
        }
        if focus.signal and len(self._record.positions):
            listed = [{"id": d.id, "name": d.name, "verdict": d.verdict} for d in units.drafts.values()]
            kept = {"unit": focus.unit, "position": focus.position}
            return fields | {"signal": True, "units": listed, **kept}, []
        leads = places(units, result.fs, self._automatic)
        cards = source_cards(
            enumerate(units.sources, 1), self._details, result.amplitude_unit, self._record.still
        )
        fields |= {
            "flags": result.flags.tolist(),
            "confidence_meaning": confidence_meaning(result),
            "samples": result.trace_samples,
            "units": [self._outline(draft) for draft in units.drafts.values()],
            "places": leads,
            "sources": [
                card | {"first_s": float(s.times[0])} for card, s in zip(cards, units.sources, strict=True)
            ],
            "kinds": [(int(kind), words) for kind, words in LIKE.items()],
        }
        if not units.drafts:
            return fields, []
        if focus.unit not in units.drafts:
            unit, position = (leads[0].unit, leads[0].first) if leads else (next(iter(units.drafts)), None)
            focus = Focus(unit, position)
        more, arrays = self._unit_view(units[focus.unit or 0].bare, focus)
        return fields | more, arrays

    def reading(self, focus: Focus) -> Fields:
        draft = self._curation.units[focus.unit or 0].bare
        shown = self._measuring.shown(draft, draft.part(focus.position or 0))
        return dragged(shown.potentials, shown.selection, focus, self._measuring.thresholds)

    def sight(self, part: str, sight: Sight) -> View:
        revision, sign = self.revision(Focus()), sign_of(self._details)
        if part == "leads":
            fields, arrays = leads_view(self._overview, sight)
        elif part == "stretch":
            fields, arrays = stretch_view(self._overview, sight, sign)
        elif part == "moment":
            fields, arrays = moments.moment_view(self._overview.decomposition, sight, sign)
        else:
            fields, arrays = moments.found_view(self._curation, self._overview.decomposition, sight, sign)
        return fields | {"revision": revision}, arrays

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

    def _unit_view(self, draft: Draft, focus: Focus) -> View:
        result, units, measuring = self._automatic, self._curation.units, self._measuring
        fields: Fields = {}
        if focus.merging:
            matches = dict(partners(units, draft.id, result.fs))
            other = focus.other if focus.other in matches else next(iter(matches), None)
            fields |= {"partners": list(matches.items()), "other": other}
            if other is not None:
                fields["shift"] = matches[other].shift - focus.nudge_ms * result.fs / 1000
                apart = len(draft.unit.firings) + len(units[other].unit.firings)
                draft = merged(draft, units[other], fields["shift"], result.fs)
                fields["discarded"] = apart - len(draft.unit.firings)
        measured = measuring.measured_at(draft)
        wanted = measured if focus.position is None else focus.position
        part = min(draft.parts, key=lambda part: abs(part.position - wanted))
        potentials, selection, _ = measuring.shown(draft, part)
        shown, arrays = panel(potentials, selection, measuring.thresholds, focus.recorded)
        drawn = unit_as_measured(draft.unit, self._details)
        fields |= {
            "unit": draft.id,
            "position": part.position,
            "firings": part.whole.firings.tolist(),
            "rows": [(t.position, bool(t.core), bool(t.doubtful)) for t in drawn.traces],
            "worked": [each.position for each in draft.parts if each.worked],
            "measures": measuring.measures(draft),
            "confidence_remark": VOIDED
            if draft.probability and draft.reshaped
            else confidence_meaning(result),
            "measured_at": measured if draft.unit.markers or not self._record.still else None,
            "panel": shown,
        }
        if focus.single and not focus.merging:
            single = measuring.averaged(draft), measuring.discharges(draft)
            fields["single"] = single_fields(*single, self._details, result.amplitude_unit)
        return fields, [drawn.waveforms, *arrays]

    def _follow(self, details: Details) -> None:
        self._details, self._measuring_of = details, None
        self._upside_down = bool(polarity_warning(replace(self._automatic, details=details)))
        self._outline.cache_clear()

    @property
    def _measuring(self) -> Measuring:
        corrected = self._curation.units.corrected
        if not self._measuring_of or self._measuring_of[0] is not corrected:
            decomposed = replace(self._curation.decomposed(), details=self._details)
            self._measuring_of = corrected, Measuring(self._path, decomposed)
        return self._measuring_of[1]

    @property
    def _overview(self) -> Overview:
        overview, units = self._overview_so_far, self._curation.units
        if self._automatic.site_contact:
            raise RtscanError(
                "Firings cannot be corrected with several contacts: trim, split or merge instead."
            )
        if not len(self._record.positions):
            raise RtscanError("This session holds no signal: analyse its recording again to see one.")
        if overview is None:
            record = tuned(self._record, self._curation.history.start)
            overview = self._overview_so_far = Overview(Decomposition(record, units))
        elif overview.decomposition.units is not units:
            overview.follow(Decomposition(overview.decomposition.record, units))
        return overview

    def _read(self, start: int, stop: int) -> Floats:
        with Session(self._path) as session:
            return session.samples(start=start, stop=stop)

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
                return self._measuring.completed(self._curation.units[edit.unit].bare, edit)
            case Amend() | Gather():
                return moments.corrected(self._curation, self._overview.decomposition, edit)
        return msgspec.structs.replace(edit, version=edits.VERSION)

    def _outlined(self, draft: Draft) -> Fields:
        return outline(draft, self._automatic, self._details)


def _difference(before: Units, after: Units) -> Focus | None:
    for number, draft in after.drafts.items():
        if (old := before.drafts.get(number)) and old is not draft:
            parts = {*old.parts} ^ {*draft.parts}
            return Focus(number, min((part.position for part in parts), default=None))
    return None
