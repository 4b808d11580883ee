"""The sessions in a visit's folder."""

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path

from rtscan.details import UNSTATED, Details
from rtscan.errors import RtscanError
from rtscan.files.session import Session, SessionWriter
from rtscan.files.session.details import correct_details
from rtscan.files.session.edits import may_write
from rtscan.files.text import printable
from rtscan.results import read_result
from rtscan_app.console.overview import UNREADABLE, Corridor
from rtscan_app.visit.lock import locked
from rtscan_app.visit.record import UNSCANNED, numbered_sessions, unscanned_sessions
from rtscan_nodes.runs import local_runs


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        if path.suffix.lower() == ".rtscan":
            raise RtscanError(f"{path} is the name of a session; give a visit a folder.")
        try:
            path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise RtscanError(f"Cannot make the folder {path} ({error.strerror}); choose another.") from None

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """For one visit alone."""
        remedy = "end that run, or choose another folder"
        if any(Path(run.session).parent.resolve() == self.path.resolve() for run in local_runs()):
            raise RtscanError(f"rtscan is still recording into {self.path}; {remedy}.")
        with locked(self.path, remedy):
            yield

    def names(self) -> list[str]:
        """Of the visit's sessions, oldest first."""
        return [path.name for _, path in numbered_sessions(self.path)]

    def next_name(self) -> str:
        return f"scan-{max((number for number, _ in numbered_sessions(self.path)), default=0) + 1:02}.rtscan"

    def read(self, name: str, listed: Details = UNSTATED) -> Corridor:
        """A session that cannot be read must not keep the visit from going on, and is taken as `listed`."""
        try:
            with Session(self.path / name) as session:
                outcome, details = session.meta().get("outcome", "interrupted"), session.details()
                positions = sum(not take.spoiled for take in session.takes())
            units = tuple(int(unit.id) for unit in read_result(self.path / name, averages=False).units)
        except RtscanError:
            return Corridor(name, listed, outcome=UNREADABLE)
        return Corridor(name, details, units, positions, outcome)

    def never_started(self, name: str) -> bool:
        with contextlib.suppress(RtscanError), Session(self.path / name) as session:
            states = (event.text for event in session.events() if event.kind == "state")
            return not (session.takes() or any(state.startswith("scanning") for state in states))
        return False

    def fold_log(self, name: str) -> None:
        """After a kill."""
        if (self.path / f"{name}-wal").exists():
            with contextlib.suppress(RtscanError):
                SessionWriter(self.path / name).close()

    def set_aside(self, name: str) -> None:
        """A run that was never started is no corridor, but no signal is ever thrown away."""
        if (self.path / f"{name}-wal").exists():
            return
        aside = (self.path / UNSCANNED / f"{Path(name).stem}-{count}.rtscan" for count in itertools.count(1))
        with contextlib.suppress(OSError):
            (self.path / UNSCANNED).mkdir(exist_ok=True)
            (self.path / name).rename(next(path for path in aside if not path.exists()))

    def correct_subject(self, subject: str, spared: str = "") -> None:
        """In every session that can be read, or in none if one of them may not be written."""
        wrong = []
        sessions = [self.path / name for name in self.names() if name != spared]
        for path in sessions + unscanned_sessions(self.path):
            with contextlib.suppress(RtscanError), Session(path) as session:
                if session.details().subject != subject:
                    wrong.append(path)
        for path in wrong:
            if not may_write(path):
                raise RtscanError(f"{path} is read-only, so nothing was corrected: let it be written.")
        for path in wrong:
            correct_details(path, {"subject": subject})

    def __str__(self) -> str:
        return printable(str(self.path))
