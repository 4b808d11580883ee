"""What the report of a folder says: its sessions sorted into muscles, and which of them are pooled."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import msgspec

from rtscan.details import Details, changed, shown
from rtscan.errors import RtscanError
from rtscan.files.scans import SESSION
from rtscan.measures import thresholds_of
from rtscan.measures.pooling import Criteria, muscle_key
from rtscan.model import UNCALIBRATED
from rtscan_app.console.overview import Corridor
from rtscan_app.report.contents import SIMULATED, THRESHOLDS, Contents, Entry, Facts, gather, storable
from rtscan_app.report.summary import Summary
from rtscan_app.report.units import listed
from rtscan_app.visit.describing import rescans
from rtscan_app.visit.record import Note, VisitRecord, is_visit, read_record

_STATES = {"ended": "ended early", "": "still recording, or killed"}


class _Kind(NamedTuple):
    """Sessions are pooled only if they agree in all of these."""

    subject: str
    muscle: str
    side: str
    alone: str
    """The name of a session that states no muscle, which could be any."""
    still: bool
    monopolar: bool
    uncalibrated: bool
    simulated: bool


@dataclass
class Member:
    """A session in its muscle."""

    contents: Contents
    place: str
    """A short label, which no other in the muscle has."""
    left_out: str
    """Why its units are not pooled; empty if they are."""

    @property
    def state(self) -> str:
        return _STATES.get(self.contents.outcome, self.contents.outcome)


@dataclass
class Muscle:
    subject: str
    name: str
    marks: str
    """What sets these sessions apart from others of the muscle."""
    still: bool
    members: list[Member]
    summary: Summary
    cautions: list[str]

    @property
    def pooled(self) -> list[Member]:
        return [each for each in self.members if not each.left_out]

    @property
    def dates(self) -> str:
        return _dates([each.contents for each in self.members])

    def particulars(self) -> Facts:
        """Each session's details, fields and faults. What they all share is said once."""
        places: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for member in self.members:
            for label, text in _particulars(member.contents):
                places[label][text].append(member.place)
        return {
            label: "\n".join(
                text if len(where) == len(self.members) else f"{', '.join(where)}: {text}"
                for text, where in texts.items()
            )
            for label, texts in places.items()
        }

    def remarks(self) -> list[tuple[str, Entry]]:
        return [
            (member.place, event)
            for member in self.members
            for event in member.contents.events
            if event.kind in ("note", "alarm")
        ]


@dataclass
class Visit:
    name: str
    muscles: list[Muscle] = field(default_factory=list)
    unread: Facts = field(default_factory=dict)
    """By file, why it could not be read."""
    subfolders: list[str] = field(default_factory=list)
    """Those that hold sessions, which are not read."""
    subject: str = ""
    """That of the visit's own file."""
    notes: Sequence[Note] = ()
    """Those that belong to no corridor."""

    @property
    def sessions(self) -> list[Contents]:
        return [member.contents for muscle in self.muscles for member in muscle.members]

    @property
    def subjects(self) -> list[str]:
        stated = [muscle.subject for muscle in self.muscles] or [self.subject]
        return list(dict.fromkeys(filter(None, stated)))

    @property
    def still(self) -> bool:
        """Whether there is no corridor to speak of."""
        return all(muscle.still for muscle in self.muscles)

    def facts(self) -> Facts:
        return {
            "Subjects" if len(self.subjects) > 1 else "Subject": ", ".join(self.subjects) or "not stated",
            "Date": _dates(self.sessions) or _span([note.time[:10] for note in self.notes]) or "not stated",
            "Muscles": str(len({_kind(each)[:3] for each in self.sessions if each.result.details.muscle})),
            "Sessions": str(len(self.sessions)) + f", and {len(self.unread)} unreadable" * bool(self.unread),
            "Units included": str(sum(len(muscle.summary.included) for muscle in self.muscles)),
        }

    def cautions(self) -> Iterator[str]:
        simulated = sum(each.simulated for each in self.sessions)
        if simulated:
            yield (
                SIMULATED
                if simulated == len(self.sessions)
                else "Some sessions are simulated, and kept apart."
            )
        if len(self.subjects) > 1:
            yield f"This folder holds {len(self.subjects)} subjects. Their units are never pooled."
        if any(not each.result.details.muscle for each in self.sessions):
            yield "A session that states no muscle stands alone; `rtscan details` stores what was scanned."
        yield from self.warnings()

    def warnings(self) -> Iterator[str]:
        """What the terminal says too."""
        for warning in dict.fromkeys(each.upside_down for each in self.sessions if each.upside_down):
            names = (each.name for each in self.sessions if each.upside_down == warning)
            yield f"{', '.join(names)}: {warning}"
        for muscle in self.muscles:
            for each in muscle.members:
                if each.left_out:
                    yield f"{each.contents.name} is not pooled, as {each.left_out}."
        for name, reason in self.unread.items():
            yield f"Left out: {reason}" if name in reason else f"Left out: {name}. {reason}"
        if self.subfolders:
            yield f"The sessions in subfolders are not read: {', '.join(self.subfolders)}."


def sessions_in(folder: Path) -> list[Path]:
    """Hidden files are passed over: macOS leaves one beside each file on a memory stick."""
    found = [path for path in _entries(folder) if path.suffix.lower() == SESSION and not path.is_dir()]
    if not (found or _record(folder).notes):
        raise RtscanError(
            f"{folder} holds no session ({SESSION}): name a visit's folder, or make sessions of "
            "recordings with `rtscan analyze`."
        )
    return found


def gather_visit(
    folder: Path,
    automatic: bool,
    changes: Mapping[str, str],
    criteria: Criteria,
    advance: Callable[[], None] = lambda: None,
) -> Visit:
    paths, record = sessions_in(folder), _record(folder)
    subject = changed(Details(subject=record.subject), changes).subject
    visit = Visit(storable(folder.resolve().name or str(folder)), subject=subject, notes=record.notes)
    kinds = defaultdict(list)
    for path in paths:
        try:
            contents = gather(path, automatic, changes=changes, judged=False)
        except RtscanError as error:
            visit.unread[storable(path.name)] = storable(str(error).replace(str(path), path.name))
        else:
            kinds[_kind(contents)].append(contents)
        advance()
    if paths and not kinds:
        raise RtscanError(f"No session in {folder} can be read. {next(iter(visit.unread.values()))}")
    in_order = sorted(kinds, key=lambda kind: (bool(kind.alone), kind))
    visit.muscles = [_muscle(kind, kinds[kind], criteria) for kind in in_order]
    visit.subfolders = [
        storable(path.name) for path in _entries(folder) if path.is_dir() and any(path.glob(f"*{SESSION}"))
    ]
    return visit


def _record(folder: Path) -> VisitRecord:
    return read_record(folder) if is_visit(folder) else VisitRecord()


def _dates(sessions: Sequence[Contents]) -> str:
    return _span([each.facts["Date"].partition(" ")[0] for each in sessions if "Date" in each.facts])


def _span(days: Sequence[str]) -> str:
    return " to ".join(dict.fromkeys((min(days), max(days)))) if days else ""


def _particulars(contents: Contents) -> Iterator[tuple[str, str]]:
    """Without what the headings say."""
    details = msgspec.structs.replace(
        contents.result.details, subject="", muscle="", corridor=None, recorded="", thresholds={}
    )
    yield from shown(details)
    yield from (
        (name, contents.facts[name]) for name in ("Step", "Sampling", "Method") if name in contents.facts
    )
    yield from contents.quality_facts.items()
    if thresholds := contents.settings.get(THRESHOLDS):
        yield "Thresholds", ", ".join(f"{name} {value}" for name, value in thresholds.items())


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise RtscanError(f"Cannot list {folder} ({error.strerror}): check that it may be read.") from None


def _kind(contents: Contents) -> _Kind:
    details = contents.result.details
    return _Kind(
        details.subject,
        muscle_key(details.muscle),
        details.side or "",
        "" if details.muscle else contents.name,
        contents.still,
        details.needle == "monopolar",
        contents.result.amplitude_unit == UNCALIBRATED,
        contents.simulated,
    )


def _muscle(kind: _Kind, sessions: list[Contents], criteria: Criteria) -> Muscle:
    sessions = sorted(sessions, key=_corridor_order)
    members = [
        Member(each, place, _left_out(each, sessions))
        for each, place in zip(sessions, _places(sessions), strict=True)
    ]
    pooled = [each for each in members if not each.left_out]
    units = [unit for each in pooled for unit in listed(each.contents, criteria, each.place)]
    name = kind.alone or ", ".join(filter(None, [sessions[0].result.details.muscle, kind.side]))
    marks = (
        ["muscle not stated"] * bool(kind.alone)
        + ["still needle"] * kind.still
        + ["monopolar"] * kind.monopolar
        + ["uncalibrated"] * kind.uncalibrated
        + ["simulated"] * kind.simulated
    )
    cautions = [*_pooling_cautions([each.contents for each in pooled]), *_session_cautions(members)]
    return Muscle(
        kind.subject, name, ", ".join(marks), kind.still, members, Summary(units, kind.still), cautions
    )


def _corridor_order(contents: Contents) -> tuple[bool, int, str]:
    corridor = contents.result.details.corridor
    return corridor is None, corridor or 0, contents.facts.get("Date", "")


def _places(sessions: Sequence[Contents]) -> Iterator[str]:
    """C2 for corridor 2, C2a and C2b if two sessions say so, and S1 for the first that is of none."""
    numbers = [None if each.still else each.result.details.corridor for each in sessions]
    for index, number in enumerate(numbers):
        before = numbers[:index].count(number)
        if number is None:
            yield f"S{before + 1}"
        elif numbers.count(number) == 1:
            yield f"C{number}"
        else:
            yield f"C{number}" + (chr(ord("a") + before) if before < 26 else f"-{before + 1}")


def _left_out(contents: Contents, sessions: Sequence[Contents]) -> str:
    if not len(contents.result.depth_mm):
        return "no window was analysed"
    if not contents.final:
        return "its analysis did not finish"
    if rescan := rescans([_corridor(each) for each in sessions if each.final]).get(contents.name):
        return f"it was cut short, and {rescan} takes its place"
    twins = [
        each
        for each in sessions
        if each.final
        and (each is contents or each.fingerprint.matches(contents.fingerprint))
        and each.result.details.corridor == contents.result.details.corridor
    ]
    kept = max(twins, key=lambda each: bool(each.result.edits))
    return "" if kept is contents else f"it holds the same signal as {kept.name}"


def _corridor(contents: Contents) -> Corridor:
    result = contents.result
    return Corridor(contents.name, result.details, positions=len(result.depth_mm), outcome=contents.outcome)


def _pooling_cautions(sessions: Sequence[Contents]) -> Iterator[str]:
    details = [each.result.details for each in sessions]
    for corridor, count in Counter(each.corridor for each in details).items():
        if corridor and count > 1:
            alike = "numbered" if sessions[0].still else "of corridor"
            yield f"{count} sessions are {alike} {corridor}, so a unit may be counted more than once."
    if len({thresholds_of(each) for each in details}) > 1:
        yield "These sessions are measured with different thresholds; --threshold gives them the same."
    filters = zip(*((each.highpass_hz, each.lowpass_hz, each.notch_hz) for each in details), strict=True)
    if any(len(set(values) - {None}) > 1 for values in filters):
        yield "These sessions were recorded with different filters, which change duration and amplitude."
    if len(sessions) > 1 and not details[0].subject:
        yield "No subject is stated. These sessions are pooled as one subject's, since they share a folder."


def _session_cautions(members: Sequence[Member]) -> Iterator[str]:
    """Each is said once, after the sessions that it holds for."""
    places = defaultdict(list)
    for member in members:
        for caution in member.contents.cautions:
            places[caution].append(member.place)
    for caution, where in places.items():
        yield caution if len(where) == len(members) else f"{', '.join(where)}: {caution}"
