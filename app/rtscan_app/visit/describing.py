"""How the corridors of a visit bear on each other. Nothing here changes one that was started."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from msgspec.structs import replace

from rtscan.details import Details, differences, flat, looks_like_a_name, restated
from rtscan.measures.pooling import muscle_key
from rtscan_app.console.overview import UNREADABLE, Corridor

NAME_CAUTION = "The subject looks like a name, and goes into every export: give a code."
_LAST_NUMBER = 9999


def place_of(details: Details) -> Details:
    return Details(muscle=details.muscle, side=details.side, corridor=details.corridor)


def inherited(first: Details, done: Iterable[Corridor], insertion_depth_mm: float | None) -> Details:
    """From the newest corridor. The number, time and depth of one insertion say nothing of the next."""
    details = first
    for each in done:
        if each.outcome != UNREADABLE:
            details = each.details
        elif each.details.muscle:
            details = replace(details, muscle=each.details.muscle, side=each.details.side)
    return replace(details, corridor=None, recorded="", insertion_depth_mm=insertion_depth_mm)


def next_number(details: Details, done: Iterable[Corridor]) -> int:
    taken = (each.details.corridor or 0 for each in done if _muscle(each.details) == _muscle(details))
    return min(max(taken, default=0) + 1, _LAST_NUMBER)


def as_stored(details: Details, changes: Mapping[str, str]) -> dict[str, str]:
    """The changes as `details` would hold them. A value that is stated again still counts as stated."""
    after = restated(details, changes)
    return differences(details, after) | {name: str(v) for name, v in flat(after).items() if name in changes}


def rescans(corridors: Sequence[Corridor]) -> dict[str, str]:
    """For each session that was cut short, a later one of the same corridor that got further."""
    return {
        early.session: late.session
        for at, early in enumerate(corridors)
        for late in corridors[at + 1 :]
        if early.outcome != "finished"
        and _same_corridor(early.details, late.details)
        and (late.outcome == "finished" or late.positions > early.positions)
    }


def name_caution(corridors: Iterable[Corridor]) -> str:
    return NAME_CAUTION if any(looks_like_a_name(each.details.subject) for each in corridors) else ""


def cautions(current: Corridor, done: Sequence[Corridor]) -> Iterator[str]:
    yield name_caution([current, *done])
    subject = current.details.subject
    if odd := [
        each.session for each in done if each.outcome != UNREADABLE and each.details.subject != subject
    ]:
        yield f"The subject is not {subject} in {', '.join(odd)}: correct it there."
    corridors = [*done, current]
    for at, early in enumerate(done):
        for late in corridors[at + 1 :]:
            if early.outcome == "finished" and _same_corridor(early.details, late.details):
                yield f"{early.session} and {late.session} are both corridor {late.details.corridor}."


def _muscle(details: Details) -> tuple[str, str | None]:
    return muscle_key(details.muscle), details.side


def _same_corridor(one: Details, other: Details) -> bool:
    return bool(one.corridor) and (_muscle(one), one.corridor) == (_muscle(other), other.corridor)
