"""A visit's rig and protocols, and the terminal's part in a visit, without any node."""

import time
from concurrent.futures import Future
from types import SimpleNamespace

import pytest

from rtscan.details import Details
from rtscan.errors import RtscanError
from rtscan_app.cli import _hold
from rtscan_app.cli._keyboard import ENTER
from rtscan_app.cli._operator import Operator
from rtscan_app.console.overview import OperatorRequest
from rtscan_app.emulation import emulated
from rtscan_app.visit.folder import Folder
from rtscan_app.visit.visit import Visit
from rtscan_nodes import Picture
from rtscan_nodes.messages import Stage, Status
from rtscan_nodes.rig import load_rig

RIG = "[amplifier]\nkind = 'simulator'\n[stepper]\nkind = 'grbl'\nport = 'emulator'\nwithdraw = 'positive'\n"


@pytest.fixture(autouse=True)
def _own_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("RTSCAN_RUNS", str(tmp_path / "runs"))


@pytest.fixture
def rig(tmp_path):
    def rig(more="", text=RIG):
        (tmp_path / "rig.toml").write_text(text + more, "utf-8")
        return load_rig(tmp_path / "rig.toml")

    return rig


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "visit")


def test_the_rig_file_states_details_in_toml_s_own_types(rig):
    table = "[details]\nsubject = 17\nhighpass_hz = 20\nfree.room = 'B 2'\nfree.day = 2026-01-05\n"
    free = {"room": "B 2", "day": "2026-01-05"}
    assert rig(table).details == Details(subject="17", highpass_hz=20, free=free)
    for wrong, remedy in (
        ("musle = 'x'", "nearest is 'muscle'"),
        ("side = 'L'", "left, right"),
        ("highpass_hz = 500\nlowpass_hz = 20", "the lower frequency"),
    ):
        with pytest.raises(RtscanError, match=f"rig.toml.*{remedy}"):
            rig(f"[details]\n{wrong}")


def test_an_emulated_stepper_is_only_for_a_simulated_signal(rig):
    with emulated(rig()) as ready:
        assert ready.stepper.port.startswith("socket://127.0.0.1:")
    real = rig(text=RIG.replace("'simulator'", "'lsl'\nstream = 'EMG'"))
    with pytest.raises(RtscanError, match="false depths"), emulated(real):
        pass


def test_a_name_in_the_form_brings_a_caution_until_it_is_corrected(rig, folder):
    visit = Visit(rig(), folder, "", None)
    for subject, cautioned in (("John Smith", True), ("S17", False)):
        visit.obey(OperatorRequest("describe", changes={"subject": subject}))
        assert ("looks like a name" in visit.overview.caution) == cautioned


def test_quick_covers_the_same_corridor_and_is_offered_only_within_the_rig_s_limits(rig, folder):
    visit = Visit(rig(), folder, "", "quick")
    scan = visit.next_run().plan.rig.scan
    visit.run._loop.close()
    assert (scan.positions, scan.step_um, scan.window_ms) == (100, 100, 500)
    assert [round(each.seconds) for each in visit.overview.protocols] == [156, 53]
    with pytest.raises(RtscanError, match="no protocol 'quick'"):
        Visit(rig("max_step_um = 60"), Folder(folder.path / "other"), "", "quick")


@pytest.fixture
def keys(monkeypatch):
    """The terminal at a stage that is out. Keys come 30 ms apart, and a dot is a pause."""
    sent, clock, picture = [], SimpleNamespace(now=0.0), Picture()
    picture.apply(Status(state="ready", stage=Stage(5, False, None, False), halted_at=7))
    monkeypatch.setattr(_hold, "now", lambda: clock.now)

    def command(order):
        sent.append(order)
        (answer := Future()).set_result(None)
        return answer

    operator = Operator(SimpleNamespace(command=command), picture)

    def keys(text):
        for key in text:
            clock.now += {".": 0.6, "_": 30}.get(key, 0.03)
            if key not in "._":
                operator.press(key)
        deadline = time.monotonic() + 60
        while sent and sent[-1].action != "stop" and time.monotonic() < deadline:
            time.sleep(0.01)
        return sent

    return keys


@pytest.mark.parametrize(
    "text", ["iiii", "riiii", f"r{ENTER}i.i.i", f"r{ENTER}_iii", f"r{ENTER}xiii", "rrrr"]
)
def test_the_terminal_moves_nothing_without_a_fresh_confirmation_and_a_key_that_repeats(keys, text):
    assert keys(text) == []


@pytest.mark.parametrize("then", ["", ".iiii", " iiii", "xiiii"])
def test_the_terminal_stops_the_stage_when_the_key_is_let_go_and_does_not_start_it_again(keys, then):
    sent = keys(f"r{ENTER}i.iii{then}")
    returns = [each for each in sent if each.action == "return"]
    assert 0 < len(returns) <= 2 and sent[-1].action == "stop"
    assert {(each.confirm, each.seen) for each in returns} == {(True, 7)}
