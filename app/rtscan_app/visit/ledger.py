"""What a visit knows: its subject, notes and corridors, and the draft of the next. It knows of no run."""

from collections.abc import Mapping

from msgspec.structs import replace

from rtscan.details import UNSTATED, Details, changed, differences, flat, restated
from rtscan.errors import RtscanError
from rtscan_app.console.overview import UNREADABLE, Corridor
from rtscan_app.visit.describing import as_stored, inherited, next_number, place_of
from rtscan_app.visit.folder import Folder
from rtscan_app.visit.record import VisitRecord, read_record, with_notes_of, write_record


class Ledger:
    def __init__(self, folder: Folder, rig_details: Details, flags: Mapping[str, str]) -> None:
        """Takes up whatever the folder holds."""
        self.folder = folder
        self.record = read_record(folder.path)
        self.done: list[Corridor] = []
        self.failure = ""
        """Why the visit's file is out of date."""
        self.overridden: list[str] = []
        """What the command made of the next corridor's details, in words."""
        self._written: VisitRecord | None = None
        self._given = restated(rig_details, flags)
        unused = self._list_sessions()
        self._take_command(replace(rig_details, subject=""), flags)
        write_record(folder.path, self.record)
        for name in unused:
            self.set_aside(name)

    @property
    def draft(self) -> Details:
        """What Start would store."""
        details = self._unnumbered
        return replace(details, corridor=details.corridor or next_number(details, self.done))

    @property
    def _unnumbered(self) -> Details:
        before = inherited(self.record.rig_details, self.done, self._given.insertion_depth_mm)
        return replace(changed(before, self.record.draft), subject=self.record.subject)

    def keep(self, **changes: object) -> None:
        """A file that cannot be written must not end a scan, so it is tried again at the next call."""
        self.record = replace(self.record, **changes)
        if self.record != self._written:
            try:
                write_record(self.folder.path, self.record)
            except RtscanError as error:
                self.failure = str(error)
            else:
                self._written, self.failure = self.record, ""

    def redraft(self, changes: Mapping[str, str]) -> None:
        self.keep(draft=self.record.draft | as_stored(self._unnumbered, changes))

    def enter(self, name: str, details: Details) -> None:
        """A corridor that has been started, which uses the draft up."""
        draft = self.record.draft if name in self.record.corridors else {}
        self.keep(corridors=self.record.corridors | {name: place_of(details)}, draft=draft)

    def file(self, name: str) -> None:
        """A corridor whose scan is over."""
        self.done.append(self.folder.read(name, self.record.corridors[name]))

    def amend(self, name: str, changes: Mapping[str, str]) -> None:
        """After its session has been corrected."""
        at = [each.session for each in self.done].index(name)
        self.done[at] = replace(self.done[at], details=changed(self.done[at].details, changes))
        self.enter(name, self.done[at].details)

    def correct_subject(self, subject: str, spared: str) -> None:
        """Everywhere but in the session `spared`, which a run has."""
        self.folder.correct_subject(subject, spared)
        self.done = [
            each
            if each.outcome == UNREADABLE
            else replace(each, details=replace(each.details, subject=subject))
            for each in self.done
        ]
        self.keep(subject=subject)

    def set_aside(self, name: str) -> None:
        """A session that was never started. It stays where a report finds it until its notes are safe."""
        self.keep(notes=with_notes_of([self.folder.path / name], self.record).notes)
        if not self.failure:
            self.folder.set_aside(name)

    def _list_sessions(self) -> list[str]:
        """Returns those that were never started. A session's own details hold over the visit's file."""
        listed, unused = self.record.corridors, []
        for name in self.folder.names():
            self.folder.fold_log(name)
            if name not in listed and self.folder.never_started(name):
                unused.append(name)
            else:
                self.done.append(self.folder.read(name, listed.get(name, UNSTATED)))
        readable = [each for each in self.done if each.outcome != UNREADABLE]
        subjects = {each.details.subject for each in readable}
        started_unseen = bool(readable) and readable[-1].session not in listed  # just before a kill
        self.record = replace(
            self.record,
            subject=(len(subjects) == 1 and subjects.pop()) or self.record.subject,
            corridors={each.session: place_of(each.details) for each in self.done},
            draft={} if started_unseen else self.record.draft,
        )
        return unused

    def _take_command(self, rig_details: Details, flags: Mapping[str, str]) -> None:
        subject, given = self.record.subject, self._given.subject
        if subject and given != subject and (given or "subject" in flags):
            raise RtscanError(
                f"{self.folder} holds a visit of the subject {subject}; give this one another folder. "
                "If that code is a mistake, `rtscan details FOLDER --subject CODE` corrects it."
            )
        before = self._unnumbered if self.done or self.record.draft else UNSTATED
        said = differences(self.record.rig_details, rig_details) | dict(flags)
        self.record = replace(self.record, subject=subject or given, rig_details=rig_details)
        draft = self.record.draft | as_stored(self._unnumbered, said)
        draft.pop("subject", None)
        self.record = replace(self.record, draft=draft)
        was, now = flat(before), differences(before, self._unnumbered)
        self.overridden = [f"{name} from {was[name]} to {now[name] or 'none'}" for name in now if name in was]
