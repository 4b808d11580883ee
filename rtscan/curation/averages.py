"""What a session's signal adds to its result."""

from functools import partial

from rtscan.files.session import Session
from rtscan.files.session.records import Take
from rtscan.measures.discharges import WindowAt
from rtscan.measures.long_average import with_averages
from rtscan.model import Result, Window
from rtscan.sites import Sites


def session_windows(session: Session) -> WindowAt:
    """For as long as the session is open."""
    takes = {take.position: take for take in session.takes() if take.spoiled is None}
    return partial(_window, session, takes, session._sites())


def averaged_from(session: Session, result: Result, automatic: Result) -> Result:
    """The session's result, reviewed or not, with each unit's long average."""
    return with_averages(result, session_windows(session), automatic)


def _window(session: Session, takes: dict[int, Take], sites: Sites, site: int) -> Window | None:
    take = takes.get(int(sites.position[site])) if site < len(sites.position) else None
    if take is None or take.stop <= take.start:
        return None
    samples = session.samples(
        (session.stream().needle or 0) + int(sites.contact[site]), take.start, take.stop
    )
    return Window(site, float(sites.depth_mm[site]), take.start, samples)
