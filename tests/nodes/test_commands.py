"""The commands as a user types them."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from terminals import F2, HOME, PAGE_DOWN

from rtscan.analysis import warm_up
from rtscan.files.session import Session, read_automatic_result
from rtscan_app.cli._main import main
from rtscan_nodes.runs import local_runs


@pytest.fixture
def rtscan(monkeypatch, capsys):
    """Runs a command in this process; gives its exit code or sentence, and its output."""

    def rtscan(*arguments):
        monkeypatch.setattr(sys, "argv", ["rtscan", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, capsys.readouterr().out

    return rtscan


def test_demo_replay_and_analyze_agree_and_subscribers_see_it(
    launch, rtscan, eventually, assert_same_result, tmp_path
):
    live, replayed, offline = (tmp_path / f"{name}.rtscan" for name in ("live", "replayed", "offline"))
    warm_up(20_000)  # or the demo would record minutes of signal while it compiles
    muscle = "--preset", "neurogenic", "--contraction", 4
    demo = launch("demo", "--speed", 20, "--positions", 100, *muscle, "--no-browser", "--out", live)
    eventually(lambda: local_runs() or demo.poll() is not None)
    monitor = launch("monitor", "--json", stdout=(lines := (tmp_path / "lines").open("w")))
    lines.close()
    script = re.search(
        r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/network.md").read_text("utf-8"), re.S
    )[1]
    assert len(script.splitlines()) <= 10
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert monitor.wait() == 0
    assert rtscan("control", "note", "después") == (0, "")
    demo.terminate()
    output, errors = demo.communicate()

    result = read_automatic_result(live)
    assert (len(result.depth_mm), len(result.units) >= 2) == (100, True)
    if sys.platform != "win32":
        assert (demo.returncode, "Traceback" in errors) == (0, False)
        assert f"{len(result.units)} units in 100 windows" in output
    assert f"scanning-MUPs: {result.mups().shape}" in printed
    messages = [json.loads(line) for line in (tmp_path / "lines").read_text("utf-8").splitlines()]
    assert (messages[0]["topic"], messages[-1]["state"]) == ("snapshot", "finished")

    assert rtscan("replay", live, "--speed", "inf", "--no-browser", "--out", replayed)[0] == 0
    assert rtscan("analyze", live, "-o", offline)[0] == 0
    assert_same_result(read_automatic_result(replayed), result)
    assert_same_result(read_automatic_result(offline), result)
    with Session(live) as session:
        assert (session.meta()["outcome"], session.events()[-1].text) == ("finished", "después")
        muscle = json.loads(session.meta()["rig"])["amplifier"]["muscle"]
    assert (muscle["preset"], muscle["contraction_percent"]) == ("neurogenic", 4)
    with Session(replayed) as session:
        assert session.meta()["signal"] == "simulated"
    assert sorted(tmp_path.glob("*.rtscan*")) == [live, offline, replayed]
    assert local_runs() == []


def test_run_waits_for_the_operator_and_obeys_a_script(program, rtscan):
    scan = program()
    scan.linger()
    assert (scan.motor.moves, scan.status.windows) == ([], 0)
    assert "start it" in rtscan("control", "resume")[0]
    assert rtscan("control", "start") == (0, "")
    scan.advance(2)
    assert rtscan("control", "secret")[1].strip() == local_runs()[0].secret
    assert rtscan("control", "finish", "--connect", local_runs()[0].address) == (0, "")
    output, errors = scan.process.communicate()
    assert (scan.process.returncode, "The scan was ended" in output) == (0, True)
    assert "rtscan control start" in errors
    assert ("SIMULATED EMG" in errors, "of a simulated muscle" in output) == (True, True)
    with Session(scan.path) as session:
        assert session.meta()["signal"] == "simulated"
    scan.assert_nothing_is_left()


def test_the_terminal_shows_the_scan_and_takes_keys(program, terminal, eventually):
    scan = program(terminal=terminal)
    for text in ("READY", "Space STOP", "SIMULATED EMG"):
        terminal.expect(text)
    terminal.type("EMG\r")
    terminal.expect("text was ignored")
    assert not scan.motor.moves
    terminal.press("g")
    terminal.expect("Enter sets the needle moving")
    terminal.press("\r")
    scan.advance(3)
    status = r"position \d+/300 .* depth 8\.\d\d mm .* units? .* latency \d+ ms"
    eventually(lambda: re.search(status, terminal.shown))
    terminal.press("n")
    terminal.expect("Note (Enter stores it")
    terminal.type("sí [red]\r")
    terminal.expect("Note: sí [red]")
    terminal.type(" ")
    scan.reach("stopped")
    terminal.expect("STOPPED")
    states = eventually(lambda: "stopped" in scan.stored("state")[-1] and scan.stored("state"))
    terminal.type(f"{HOME}\r{PAGE_DOWN}\r{F2}\rg{HOME}\rleft leg\r")
    eventually(lambda: "was ignored" in terminal.shown[terminal.shown.rindex("STOPPED") :])
    terminal.press("n")
    eventually(lambda: "stores it" in terminal.shown[terminal.shown.rindex("STOPPED") :])
    terminal.type("after\rleg\r")
    eventually(lambda: "after" in scan.stored("note"))
    scan.assert_still()
    assert scan.stored("state") == states
    terminal.press("q")
    terminal.expect("Enter ends the scan")
    terminal.press("\r")
    scan.assert_nothing_is_left()
    assert (terminal.wait(), scan.stored("note")) == (0, ["sí [red]", "after"])
    assert (" ENDED " in terminal.shown, "FINISHED" in terminal.shown) == (True, False)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("demo --speed 0", "--speed cannot be 0"),
        ("demo --speed nan", "--speed cannot be nan"),
        ("demo --positions 0", "--positions cannot be 0"),
        ("demo --preset sore", "choose from healthy, "),
        ("demo --contraction 31", "contraction_percent cannot be 31"),
        ("demo --method best", "method cannot be 'best'"),
        ("demo --out a.npz", "end it in .rtscan"),
        ("demo --out nowhere/a.rtscan", "no folder nowhere"),
        ("demo --out old.rtscan", "never overwritten"),
        ("run none.toml", "Cannot read the rig file"),
        ("replay none.rtscan", "none.rtscan"),
        ("replay old.rtscan", "old.rtscan"),
        ("monitor --connect nonsense", "HOST:PORT"),
        ("control stop --connect 127.0.0.1:1", "RTSCAN_SECRET"),
    ],
)
def test_a_mistake_gets_one_sentence(rtscan, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RTSCAN_SECRET", raising=False)
    Path("old.rtscan").write_text("precious")
    sentence, _ = rtscan(*arguments.split())
    assert cause in sentence
    assert "\n" not in sentence
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old.rtscan", "precious")]
