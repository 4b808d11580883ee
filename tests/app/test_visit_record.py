"""What a visit stores, and under which name. The sessions are real; their run is played by hand."""

import contextlib
import datetime
import errno
import os
import shutil
import threading

import numpy as np
import pytest
from typer.testing import CliRunner

from rtscan.details import Details, changed, flat
from rtscan.errors import RtscanError
from rtscan.files.session import Channel, Event, SessionWriter, Stream, Take
from rtscan.files.session.details import correct_details
from rtscan.measures.pooling import Criteria
from rtscan.model import Result
from rtscan.summary import read_details
from rtscan_app.cli._main import build
from rtscan_app.cli._operator import Operator
from rtscan_app.cli._requests import RequestQueue
from rtscan_app.console.overview import OperatorRequest
from rtscan_app.report.page import render_visit
from rtscan_app.report.visit import gather_visit
from rtscan_app.visit import visit as visiting
from rtscan_app.visit.folder import Folder
from rtscan_app.visit.record import RECORD, UNSCANNED
from rtscan_nodes import Picture
from rtscan_nodes.rig import load_rig

RIG = "[amplifier]\nkind = 'simulator'\n[stepper]\nkind = 'grbl'\nport = 'emulator'\nwithdraw = 'positive'\n"
FS, WINDOW, POSITIONS = 10_000.0, 100, 4


class PlayedRun:
    """Has a supervisor's place, and writes what its recorder would."""

    kept, problem, mark = True, None, None

    def __init__(self, plan, session, secret):
        self.session, self.details, self.finished = session, plan.details, threading.Event()
        self.begun, self.outcome = False, None
        SessionWriter.create(session, Stream(FS, (Channel("needle"),)), plan.analysis).close()
        with self._writer() as writer:
            writer.set_details(plan.details)

    @contextlib.contextmanager
    def _writer(self):
        with contextlib.closing(SessionWriter(self.session)) as writer, writer.transaction():
            yield writer

    def correct(self, changes):
        self.details = changed(self.details, changes)
        if not self.outcome:  # after that, the recorder may be gone
            correct_details(self.session, changes)

    def command(self, command):
        assert command.action == "finish"
        self.finish(0)

    def log(self, kind, text):
        with self._writer() as writer:
            writer.add_event(Event(kind, text, 0, datetime.datetime(2026, 1, 5, 14, 31).timestamp()))

    def start(self):
        self.log("state", "scanning: started by the operator")
        self.begun = True

    def finish(self, positions):
        self.outcome = "finished" if positions == POSITIONS else "ended"
        depths = 9 - 0.05 * np.arange(positions)
        with self._writer() as writer:
            writer.add_samples(
                0, np.random.default_rng(list(self.session.name.encode())).normal(size=(400, 1))
            )
            for at, depth in enumerate(depths):
                writer.add_take(Take(at, depth, at * WINDOW, (at + 1) * WINDOW))
            writer.set_result(Result(FS, depths, np.zeros(positions, int), (), 200))
            writer.set_meta(outcome=self.outcome)
        self.finished.set()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("RTSCAN_RUNS", str(tmp_path / "runs"))
    monkeypatch.setattr(visiting, "Supervisor", PlayedRun)
    return tmp_path / "visit"


@pytest.fixture
def sit(folder):
    """The command, up to Ready. To drop the visit is to kill it."""

    def sit(rig="", **flags):
        (path := folder.with_name("rig.toml")).write_text(f"{RIG}[details]\n{rig}", "utf-8")
        visit = visiting.Visit(load_rig(path), Folder(folder), "", None, flags=flags)
        visit.next_run()
        return visit

    return sit


def go_on(visit):
    visit.see_out()
    visit.next_run()


def scan(visit, positions=POSITIONS):
    visit.run.start()
    visit.run.finish(positions)
    go_on(visit)
    return visit


def describe(visit, number=None, protocol="", **changes):
    visit.obey(OperatorRequest("describe", f"scan-{number:02}.rtscan" if number else "", changes, protocol))


def stored(folder, *names):
    """Of every session, the one at Ready too."""
    sessions = sorted(folder.glob("*.rtscan"))
    return [" ".join(str(flat(read_details(path)).get(name, "-")) for name in names) for path in sessions]


def holds(folder, text):
    return any(text.encode() in path.read_bytes() for path in folder.rglob("*") if path.is_file())


def report_of(folder):
    return render_visit(gather_visit(folder, False, {}, Criteria()), Criteria(), {})


def rtscan(*arguments):
    return CliRunner().invoke(build(), list(map(str, arguments)), catch_exceptions=False).output


def test_a_flag_wins_however_often_it_is_given_and_says_what_it_changed(sit, folder):
    scan(sit(muscle="biceps", side="left"))
    flags = {"muscle": "deltoid", "side": "right", "polarity": "inverted", "free.room": "2"}
    interrupted = sit(**flags)
    interrupted.run.finish(0)
    interrupted.see_out()
    describe(scan(sit(**flags)), muscle="triceps")
    visit = sit(**flags)
    assert "muscle from triceps to deltoid" in visit.overview.caution
    assert not scan(visit).overview.caution
    deltoid = [f"deltoid right inverted 2 {number}" for number in (1, 2, 3)]
    assert stored(folder, *flags, "corridor") == ["biceps left - - 1", *deltoid]


def test_the_rig_file_overrides_the_form_only_where_it_has_changed(sit):
    rig = "muscle = 'biceps'\ninsertion_depth_mm = 20\nhighpass_hz = "
    describe(visit := sit(f"{rig}5"), muscle="deltoid", insertion_depth_mm="18,5", recorded="2026")
    scan(visit)
    expected = Details(muscle="deltoid", corridor=2, insertion_depth_mm=20, highpass_hz=10)
    assert sit(f"{rig}10").overview.current.details == expected


def test_a_folder_has_one_visit_at_a_time_and_one_subject_even_before_a_scan(sit, folder):
    with Folder(folder).held():
        sit(subject="A1")
        before = (folder / RECORD).read_bytes()
        with pytest.raises(RtscanError, match="under way"):
            rtscan("visit", folder.with_name("rig.toml"), "-o", folder, "--subject", "B2")
        with pytest.raises(RtscanError, match="in its console"):
            rtscan("details", folder, "--subject", "B2")
    for other in ({"subject": "B2"}, {"subject": ""}, {"rig": "subject = 'B2'"}):
        with pytest.raises(RtscanError, match="subject A1; give this one another folder"):
            sit(**other)
    assert (folder / RECORD).read_bytes() == before and not holds(folder, '"B2"')


def test_correcting_a_muscle_changes_no_number_and_the_next_follows_the_newest(sit, folder):
    visit = scan(scan(sit(muscle="bicpes")))
    for number in (2, 1):
        describe(visit, number, muscle="biceps")
    assert stored(folder, "muscle", "corridor") == ["biceps 1", "biceps 2", "biceps 3"]
    describe(visit, operator="B")
    describe(visit, 1, needle="monopolar")
    describe(visit, 2, operator="C", polarity="inverted", insertion_depth_mm="20")
    expected = Details(muscle="biceps", corridor=3, operator="B", polarity="inverted")
    assert visit.overview.current.details == read_details(folder / "scan-03.rtscan") == expected


def test_a_corridor_is_numbered_at_start_and_then_only_by_a_person(sit, folder):
    visit = scan(scan(sit(muscle="biceps")))
    describe(visit, muscle="deltoid")
    assert (visit.overview.current.details.corridor, visit.overview.number_is_open) == (1, True)
    visit.run.start()
    describe(visit, muscle="Biceps")
    assert "scan-01.rtscan and scan-03.rtscan are both corridor 1" in visit.overview.caution
    describe(visit, corridor="2")
    describe(visit, 2, insertion_depth_mm="20", polarity="inverted")
    assert stored(folder, "corridor", "polarity") == ["1 -", "2 inverted", "2 -"]


def test_a_number_that_is_typed_before_start_stays(sit, folder):
    describe(visit := scan(sit(muscle="biceps")), corridor="2")
    describe(visit, muscle="deltoid")
    describe(visit, 1, insertion_depth_mm="20")
    assert stored(scan(visit).folder.path, "corridor") == ["1", "2", "3"]


def test_a_detail_typed_in_the_terminal_goes_to_its_corridor_though_that_ends_meanwhile(sit, folder):
    requests = RequestQueue(visit := sit(muscle="bicpes"))
    operator = Operator(visit.run, Picture(), requests)
    visit.run.start()
    for key in "dmuscle=biceps":
        operator.press(key)
    visit.run.finish(POSITIONS)
    operator.press("\n")
    requests.answer_pending()
    assert stored(folder, "muscle") == ["biceps"]


@pytest.mark.parametrize("where", [1, 2, None, "folder", "files"])
def test_the_subject_is_corrected_everywhere_from_anywhere(sit, folder, where):
    describe(visit := sit(subject="S071"), protocol="quick")
    go_on(visit)
    scan(scan(visit))
    if isinstance(where, str):
        rtscan("details", *([folder] if where == "folder" else folder.glob("*.rtscan")), "--subject", "S017")
    else:
        describe(visit, where, subject="S017")
        assert "corrected in 2 corridors" in visit.overview.caution
    assert not holds(folder, "S071")
    assert not scan(sit()).overview.caution and stored(folder, "subject") == ["S017"] * 4


def test_a_session_that_states_another_subject_is_pointed_out_and_not_changed(sit, folder):
    scan(scan(sit(subject="S1")))
    rtscan("details", folder / "scan-01.rtscan", "--subject", "S2")
    assert "not S1 in scan-01.rtscan" in sit().overview.caution
    assert stored(folder, "subject") == ["S2", "S1", "S1"]


def test_a_read_only_session_leaves_the_subject_as_it_was_in_all(sit, folder):
    visit = scan(scan(sit(subject="S1")))
    (folder / "scan-02.rtscan").chmod(0o444)
    with pytest.raises(RtscanError, match="nothing was corrected"):
        describe(visit, subject="S2")
    assert stored(folder, "subject") == ["S1"] * 3 and visit.overview.current.details.subject == "S1"


@pytest.mark.parametrize("ending", ["still winds down", "has made way"])
def test_a_name_that_was_corrected_is_in_no_byte_of_the_folder(sit, folder, ending):
    describe(visit := sit(), subject="Mary Roe")
    describe(visit, protocol="quick")
    if ending == "has made way":
        go_on(visit)
    assert holds(folder, "Mary Roe")
    describe(visit, subject="S1")
    assert not holds(folder, "Roe")


@pytest.mark.parametrize("then", ["protocol", "finish", "end", "kill"])
def test_a_note_at_ready_is_in_the_report_once_though_nothing_was_scanned(sit, folder, then):
    visit = sit(subject="S1")
    visit.run.log("note", "felt <faint>")
    {
        "protocol": lambda: describe(visit, protocol="quick"),
        "finish": lambda: visit.run.finish(0),
        "end": lambda: visit.obey(OperatorRequest("end")),
        "kill": lambda: None,
    }[then]()
    if then != "kill":
        visit.see_out()
        assert all(part in report_of(folder) for part in ("Nothing was scanned", "2026-01-05 14:31", "S1"))
    assert report_of(folder).count("felt &lt;faint&gt;") == 1
    assert scan(sit()).overview.notes == ("felt <faint>",)
    assert report_of(folder).count("felt &lt;faint&gt;") == 1


def test_the_draft_outlasts_a_kill_until_a_start_has_used_it(sit, folder):
    visit = sit(muscle="biceps", operator="A")
    visit.run.start()
    visit.run.finish(POSITIONS)
    describe(visit, protocol="quick", muscle="deltoid", insertion_depth_mm=".5", operator="")
    visit = sit()
    assert visit.overview.current.details == Details(muscle="deltoid", corridor=1, insertion_depth_mm=0.5)
    visit.run.start()  # and killed before the visit hears of it
    overview = sit().overview
    assert (overview.current.details, overview.protocol) == (Details(muscle="deltoid", corridor=2), "quick")
    assert [each.outcome for each in overview.done] == ["finished", "interrupted"]


def test_a_session_that_cannot_be_read_keeps_its_muscle_and_number(sit, folder):
    describe(visit := scan(sit(muscle="biceps")), muscle="deltoid")
    scan(visit)
    (folder / "scan-02.rtscan").write_bytes(b"")
    overview = sit().overview
    assert (overview.done[1].outcome, overview.current.session) == ("unreadable", "scan-03.rtscan")
    assert overview.current.details == Details(muscle="deltoid", corridor=2)


def test_a_rescan_takes_the_place_of_a_corridor_that_was_cut_short(sit, folder):
    describe(visit := scan(sit(muscle="biceps"), 2), corridor="1")
    assert not visit.overview.caution
    scan(scan(visit), 3)
    assert [each.rescanned for each in visit.overview.done] == [True, False, False]
    [muscle] = gather_visit(folder, False, {}, Criteria()).muscles
    assert [each.place for each in muscle.pooled] == ["C1b", "C2"]
    assert muscle.members[0].left_out == "it was cut short, and scan-02.rtscan takes its place"


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (OperatorRequest("describe", "../rig.toml"), "no session"),
        (OperatorRequest("describe", protocol="x"), "no protocol"),
        (OperatorRequest("describe", "scan-01.rtscan", {"subject": "S2"}, "quick"), "has been scanned"),
        (OperatorRequest("describe", "", {"subject": "S2", "side": "x"}), "left, right"),
        (OperatorRequest("describe", "", {"subject": "S2", "highpass_hz": "6000"}), "lower frequency"),
    ],
)
def test_a_request_that_is_refused_changes_nothing(sit, folder, ask, cause):
    visit = scan(sit(subject="S1", lowpass_hz="5000"))
    before = visit.overview
    with pytest.raises(RtscanError, match=cause):
        visit.obey(ask)
    assert visit.overview == before and stored(folder, "subject") == ["S1"] * 2


def test_a_full_disk_is_told_of_and_loses_no_note(sit, folder, monkeypatch):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    visit = sit()
    visit.run.log("note", "a twitch")
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        describe(visit, protocol="quick", muscle="deltoid")
        go_on(visit)
        assert "No space left" in visit.overview.caution and "a twitch" in report_of(folder)
    visit.keep_up()
    assert not visit.overview.caution
    overview = sit().overview
    assert (overview.notes, overview.current.details.muscle) == (("a twitch",), "deltoid")


def test_a_damaged_file_is_made_anew_and_a_later_release_s_is_left_alone(sit, folder, caplog):
    scan(sit(subject="S1")).run.log("note", "a twitch")
    sit()
    (folder / RECORD).write_bytes(b"")
    overview = sit().overview
    assert (overview.current.details.subject, overview.notes) == ("S1", ("a twitch",))
    assert "is damaged" in caplog.text
    (folder / RECORD).write_text('{"version": 2, "notes": 0}')
    with pytest.raises(RtscanError, match="upgrade rtscan"):
        sit()


def test_a_released_visit_opens_whole(sit, folder, data):
    released = data / "released" / "visit-1"
    sessions = [path.relative_to(released) for path in released.rglob("*.rtscan")]
    (folder / UNSCANNED).mkdir(parents=True)
    for name in (*sessions, RECORD):
        shutil.copyfile(released / name, folder / name)
    for part in ("needle in without pain", "subject felt faint", "2026-12-25 05:43"):
        assert part in report_of(folder)
    assert (folder / RECORD).read_bytes() == (released / RECORD).read_bytes()
    with pytest.raises(RtscanError, match="subject S017"):
        sit(subject="B2")
    overview = sit().overview
    assert overview.current.details == Details(
        subject="S017", muscle="biceps brachii", side="left", corridor=2
    )
    assert (overview.notes, overview.done[0].positions) == (("visit ended early: subject felt faint",), 30)
    assert all((folder / name).read_bytes() == (released / name).read_bytes() for name in sessions)
