"""What a session's signal adds to its result."""

from functools import partial

from rtscan.files.session import Session
from rtscan.files.session.records import Take
from rtscan.measures.discharges import WindowAt
from rtscan.measures.long_average import with_averages
from rtscan.model import Result, Window


def session_windows(session: Session) -> WindowAt:
    """For as long as the session is open."""
    return partial(
        _window, session, {take.position: take for take in session.takes() if take.spoiled is None}
    )


def averaged_from(session: Session, result: Result, automatic: Result) -> Result:
    """The session's result, reviewed or not, with each unit's long average."""
    return with_averages(result, session_windows(session), automatic)


def _window(session: Session, takes: dict[int, Take], position: int) -> Window | None:
    take = takes.get(position)
    if take is None or take.stop <= take.start:
        return None
    return Window(position, take.depth_mm, take.start, session.samples(start=take.start, stop=take.stop))
