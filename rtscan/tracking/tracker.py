"""The `track` method: templates followed from window to window, then a pass with hindsight.

Each contact of the needle is followed in the same way. What fires together on several is one unit.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from statistics import median

import numpy as np

from rtscan.arrays import Floats
from rtscan.cores import side_by_side
from rtscan.method import Conclusions, Recall
from rtscan.model import Findings, Flag, Source, Unit, Window
from rtscan.settings import AnalysisSettings, trace_samples
from rtscan.signal.contacts import left_out
from rtscan.sites import ONE_CONTACT, sites_of
from rtscan.tracking.contact import Contact
from rtscan.tracking.familiarity import Caution, cautions, trust
from rtscan.tracking.final.seen import seen_in
from rtscan.tracking.joint.averaging import traces_on_all
from rtscan.tracking.joint.surveying import surveyed
from rtscan.tracking.joint.uniting import united_in_a_scan, united_whole
from rtscan.tracking.linking.confidence import BEFORE_CORE
from rtscan.tracking.live.announcing import Announcer
from rtscan.tracking.live.watching import Watcher
from rtscan.tracking.traces import Averager

_NUDGE_MM, _RARELY = 0.11, 0.1
REMEMBERED = 400
"""Windows whose frames are kept: a corridor of 20 mm. The final pass makes older ones again."""
_FORGETTING_EVERY = 20  # windows


class Tracker:
    def __init__(
        self, fs: float, settings: AnalysisSettings, recall: Recall, contact_mm: Sequence[float] = ONE_CONTACT
    ) -> None:
        self._fs, self._min_core_mm, self._contact_mm = fs, settings.min_core_mm, contact_mm
        self._contacts = [Contact(fs, partial(_row, recall, row)) for row in range(len(contact_mm))]
        self._averagers = [Averager(contact.windows, settings) for contact in self._contacts]
        histories = [contact.history for contact in self._contacts]
        self._announcer = Announcer(self._averagers, histories, settings.min_core_mm)
        shown: dict[int, Source] = {}
        self._watchers = [Watcher(contact.history, contact.windows, shown) for contact in self._contacts]
        self._sources: list[tuple[int, Source]] = []
        """These wait for the next update."""
        self._depths: list[float] = []
        self._still = True
        self._unprepared: int | None = None
        """The position whose slow work waits for the pause between two windows."""

    def go_unwatched(self) -> None:
        self._announcer.watched = False

    def prepare(self) -> None:
        if self._unprepared is None:
            return
        for watcher in self._watchers if self._announcer.watched else ():
            self._sources += watcher.look_at(self._unprepared)
        grown, self._unprepared = [contact.join() for contact in self._contacts], None
        self._announcer.prepare([[] if self._still else own for own in grown])

    def push(self, window: Window, *flags: Flag) -> Findings:
        self.prepare()
        self._depths.append(window.depth_mm)
        self._still &= bool(window.depth_mm == self._depths[0])
        rows = zip(self._contact_mm, np.atleast_2d(window.samples), strict=True)
        windows = [replace(window, depth_mm=window.depth_mm - up_mm, samples=row) for up_mm, row in rows]
        grown = side_by_side(Contact.push, list(zip(self._contacts, windows, left_out(flags), strict=True)))
        if all(own is None for own in grown):
            return Findings()
        self._unprepared = window.position
        if window.position > REMEMBERED and window.position % _FORGETTING_EVERY == 0:
            self._forget_before(window.position - REMEMBERED)
        findings = self._announcer.push([own or [] for own in grown], self._still)
        share = trust(self._cautions(self._still)) if findings.confidence else 1.0
        confidence = tuple((unit, share * own) for unit, own in findings.confidence)
        seen, self._sources = tuple(self._sources), []
        return replace(findings, confidence=confidence, sources=seen)

    def _cautions(self, still: bool) -> list[Caution]:
        """Each as the contact has it that is worst off."""
        found = (each for c in self._contacts for each in cautions(c.history, c.windows, still))
        worst: dict[str, float] = {}
        for words, excess in found:
            worst[words] = max(worst.get(words, excess), excess)
        return [Caution(*each) for each in worst.items()]

    def _forget_before(self, position: int) -> None:
        self._announcer.forget_before(position)
        for contact in self._contacts:
            contact.forget_pieces_before(position)
            if self._announcer.watched:  # offline, the signal in memory outweighs the frames
                contact.forget_frames_before(position - max(BEFORE_CORE))  # a judgement looks this far back

    def finish(self) -> Conclusions:
        self.prepare()
        contacts, depths = self._contacts, np.array(self._depths, np.float64)
        still, sites = self._still or _hardly_moved(depths), sites_of(depths, self._contact_mm)
        for contact in contacts:
            contact.recover_frames()
        seen = [seen_in(contact.history, contact.windows, still, self._min_core_mm) for contact in contacts]
        if len(contacts) > 1 and not still:
            found = united_in_a_scan(seen, depths, self._contact_mm, self._min_core_mm)
        else:
            found = united_whole([each.judged(still, self._min_core_mm) for each in seen])
        pieces, warned = [unit.piece for unit in found], self._cautions(still)
        views = [[u.views[row] for u in found if u.views[row].sightings] for row in range(len(contacts))]
        survey = surveyed(seen, views, pieces, sites, still)
        numbers = self._announcer.numbering.final_numbers(pieces)
        settings = self._averagers[0].long_enough_for([piece for own in views for piece in own]).settings
        averagers = [Averager(contact.windows, settings) for contact in contacts]
        if len(contacts) > 1:
            traces = traces_on_all(
                found, numbers, averagers, [each.frames for each in seen], sites, not still
            )
        else:
            traces = averagers[0].traces(pieces, numbers, seen[0].frames, depths)
        units = map(Unit, numbers, traces, [unit.confidence * trust(warned) for unit in found])
        return Conclusions(
            units=tuple(sorted(units, key=lambda unit: unit.id)),
            trace_samples=trace_samples(self._fs, settings),
            **survey._asdict(),
            hum=median([lines.rms for c in contacts for lines in c.windows.hums.values()] or [0.0]),
            cautions=tuple(caution.words for caution in warned),
        )


def _row(recall: Recall, contact: int, position: int) -> Floats:
    return np.asarray(np.atleast_2d(recall(position))[contact])


def _hardly_moved(depths: Floats) -> bool:
    """A still record does not become a scan by a stray step or two."""
    steps = np.abs(np.diff(depths)) > 1e-6
    return bool(np.ptp(depths) < _NUDGE_MM and steps.mean() <= _RARELY)
