"""What befalls the terminal that a scan runs in, and what it says."""

import contextlib
import io
import os
import signal
import subprocess
import sys
import threading
from types import SimpleNamespace

import psutil
import pytest
from rich.console import Console
from rich.live import Live

from rtscan.details import Details
from rtscan.files.session import Session
from rtscan_app.cli import _closing, _running
from rtscan_app.cli._display import LiveView, View
from rtscan_app.cli._lines import text_lines
from rtscan_app.cli._operator import Operator
from rtscan_app.console.overview import Corridor, Overview
from rtscan_drivers.amplifiers.settings import SimulatorSettings
from rtscan_drivers.steppers.settings import StillSettings
from rtscan_nodes import Client, Picture, spawn
from rtscan_nodes.internal import NO_SCANNER
from rtscan_nodes.messages import Alarm, Command, Snapshot, Stage, Status
from rtscan_nodes.plan import LivePlan
from rtscan_nodes.rig import Rig
from rtscan_nodes.supervisor import Supervisor

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs a pty and its signals")


def take_the_terminal():
    import fcntl
    import termios

    fcntl.ioctl(0, termios.TIOCSCTTY, 0)


@linux_only
def test_ctrl_z_stops_keys_typed_meanwhile_come_late_and_a_closed_terminal_ends_the_scan(
    program, eventually, monkeypatch
):
    import select

    monkeypatch.setenv("TERM", "xterm")
    ours, theirs = os.openpty()
    shown, hung_up = bytearray(), threading.Event()

    def read():
        with os.fdopen(ours, "rb", buffering=0) as terminal, contextlib.suppress(OSError):
            while not hung_up.is_set():
                if select.select([terminal], [], [], 0.05)[0]:
                    shown.extend(terminal.read(2**16))

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    scan = program(**streams, start_new_session=True, preexec_fn=take_the_terminal)
    os.close(theirs)
    scan.go()
    scan.advance(2)
    os.write(ours, b"\x1a")
    scan.reach("stopped")
    eventually(lambda: b"STOPPED" in shown and "stopped: by the operator" in scan.stored("state"))

    os.write(ours, b"g")
    eventually(lambda: b"Enter sets" in shown)
    scan.process.send_signal(signal.SIGSTOP)
    os.waitpid(scan.process.pid, os.WUNTRACED)
    os.write(ours, b"\r")
    scan.client.command("stop")
    scan.linger()
    scan.process.send_signal(signal.SIGCONT)
    eventually(lambda: b"was dropped" in shown)
    scan.assert_still()

    scan.go()
    scan.advance(2)
    hung_up.set()
    reader.join()
    scan.until(lambda: scan.status.outcome)
    scan.process.send_signal(signal.SIGHUP)  # the shell's, after the kernel's
    scan.reach("finished")
    scan.assert_nothing_is_left()
    assert scan.stored("state")[-1] == "finishing: by closing the terminal"
    assert scan.process.returncode == 128 + signal.SIGHUP
    scan.check_result()


def test_closing_windows_console_stops_the_motor_and_closes_the_session_first(bench, monkeypatch):
    handlers = []
    kernel = SimpleNamespace(
        SetConsoleCtrlHandler=lambda handler, add: (handlers.append if add else handlers.remove)(handler)
    )
    monkeypatch.setattr(_closing, "_kernel", lambda: kernel)
    monkeypatch.setattr(_running, "_CLOSING_S", 180)
    scan = bench()
    scan.go()
    scan.advance(2)
    with _running.signals(lambda: scan.run):
        assert not handlers[0](0)  # Ctrl-C
        assert not scan.motor.stops
        assert handlers[0](2)
        with Session(scan.path) as session:  # Windows ends the process here
            assert (session.meta()["outcome"], session.meta()["result"]) == ("interrupted", "final")
    assert (handlers, bool(scan.motor.stops)) == ([], True)
    assert scan.stored("state")[-1] == "finishing: by closing the console"


def test_on_windows_a_node_has_a_console_of_its_own_and_its_errors_are_still_seen(
    monkeypatch, capfd, eventually
):
    flags, popen = [], subprocess.Popen

    def start(command, creationflags, **options):
        flags.append(creationflags)
        return popen(command, **options)

    monkeypatch.setattr(spawn, "_ON_WINDOWS", True)
    monkeypatch.setattr(subprocess, "Popen", start)
    process = spawn.spawn("no_such_node", stdout=subprocess.DEVNULL, env={})
    process.stdin.close()
    process.wait()
    eventually(lambda: process.stderr.closed)
    assert "No module named no_such_node" in capfd.readouterr().err
    assert flags[0] & getattr(subprocess, "CREATE_NO_WINDOW", 0x08000000)


def picture_of(**status):
    picture, plan = Picture(), LivePlan(rig=Rig(amplifier=SimulatorSettings(), stepper=StillSettings()))
    picture.apply(snapshot := Snapshot(setup=plan.setup("a.rtscan"), status=Status(**status)))
    return picture, snapshot


@pytest.mark.parametrize("outcome", ["finished", "ended", "interrupted", "failed"])
def test_only_a_whole_scan_is_called_finished(outcome):
    picture, snapshot = picture_of(state="finished", outcome=outcome)
    live = Live(console=Console(file=(screen := io.StringIO())))
    LiveView(picture, live).draw()
    live.console.print(live.renderable)
    assert screen.getvalue().split()[0] == outcome.upper()
    assert f": {outcome}," in next(text_lines(snapshot, picture))
    assert list(text_lines(picture.status, picture)) == [f"outcome: {outcome}"]


@pytest.mark.parametrize(("session", "line"), [("a.rtscan", "corridor 2"), ("b.rtscan", "Next: corridor 2")])
def test_the_next_corridor_is_called_so_and_a_stage_that_is_out_has_no_depth(session, line):
    picture, _ = picture_of(state="ready", depth_mm=12.0, stage=Stage(5, False, None, False))
    live = Live(console=Console(file=(screen := io.StringIO())))
    view = LiveView(picture, live)
    view.overview = Overview(current=Corridor(session, Details(corridor=2)), visit=True)
    view.draw()
    live.console.print(live.renderable)
    assert line in screen.getvalue().splitlines() and "depth" not in screen.getvalue()


def test_a_scan_with_an_alarm_is_not_called_ready(capsys):
    picture, snapshot = picture_of(state="ready", alarms=(Alarm("limit", "No travel is left.", ""),))
    View(picture).show(snapshot)
    assert "Ready" not in capsys.readouterr().err


def test_the_terminal_takes_no_note_while_the_run_may_yet_leave_no_session():
    operator = Operator(None, picture_of(state="starting")[0])
    for key in "nx\n":
        operator.press(key)
    assert "Nothing is recorded yet" in operator.prompt()


def test_a_script_s_note_to_a_run_that_is_starting_is_stored(tmp_path, eventually):
    rig = Rig(amplifier=SimulatorSettings(), stepper=StillSettings())
    with Supervisor(LivePlan(rig=rig), tmp_path / "a.rtscan") as run:
        (analysis := psutil.Process(run.pids["analysis"])).suspend()
        try:
            eventually(lambda: run.command(Command("note", "consent given")).result() != NO_SCANNER)
        finally:
            analysis.resume()
        with Client(run.address) as client:
            eventually(lambda: client.receive() and client.picture.status.state == "ready")
    with Session(tmp_path / "a.rtscan") as session:
        assert [event.text for event in session.events() if event.kind == "note"] == ["consent given"]
