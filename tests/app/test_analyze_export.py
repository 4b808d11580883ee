import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from rtscan.errors import RtscanError
from rtscan.files import open_scan, read_result, write_scan
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings
from rtscan_app.cli._main import build


@pytest.fixture(scope="module")
def scan():
    scan, _ = simulate_scan(MuscleSettings(seed=1), positions=40, step_um=100)
    scan.emg[scan.starts[3] : scan.stops[3]] = 0
    return scan


@pytest.fixture
def rtscan(scan, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_scan("scan.npz", scan)
    return lambda line: CliRunner().invoke(build(), line, catch_exceptions=False).output


def test_a_session_keeps_its_signal_settings_and_result(rtscan, scan):
    said = rtscan("analyze scan.npz -o s.rtscan --method fphc --set trace_ms=12 --set align=false")
    stored = read_result("s.rtscan")
    assert said == f"{len(stored.units)} units in 40 windows (1 flat). Wrote s.rtscan.\n"
    assert stored.trace_samples == 240
    rtscan("analyze s.rtscan -o again.npz")
    rtscan("export s.rtscan -o exported.mat")
    for name in ("again.npz", "exported.mat"):
        np.testing.assert_array_equal(read_result(name).mups(), stored.mups())
        np.testing.assert_array_equal(read_result(name).firings(), stored.firings())
    rtscan("export s.rtscan --signal -o signal.mat")
    np.testing.assert_array_equal(open_scan("signal.mat").emg, scan.emg)
    rtscan("analyze s.rtscan -o again.npz --set trace_ms=30")
    assert read_result("again.npz").trace_samples == 600


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("analyze scan.npz -o scan.npz", "never overwritten"),
        ("analyze scan.npz -o old.rtscan", "never overwritten"),
        ("analyze scan.npz -o notes.mat", "never overwritten"),
        ("export scan.npz --signal -o ./scan.npz", "never overwritten"),
        ("export scan.npz -o r.mat", "no result"),
        ("analyze absent.npz -o r.npz", "does not exist"),
        ("analyze . -o r.npz", "is a folder"),
        ("analyze notes.xyz -o r.npz", "Cannot tell what"),
        ("analyze scan.npz -o r.xyz", "end its name in"),
        ("analyze scan.npz -o absent/r.npz", "folder absent does not exist"),
        ("analyze scan.npz -o r.npz --method best", "choose from"),
        ("analyze scan.npz -o r.npz --set d_max", "NAME=VALUE"),
        ("analyze scan.npz -o r.npz --window-ms 0", "cannot last 0 ms"),
    ],
)
def test_a_mistake_is_named_and_changes_no_file(rtscan, tmp_path, line, message):
    for name in ("old.rtscan", "notes.mat", "notes.xyz"):
        (tmp_path / name).write_text("precious")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(RtscanError, match=message):
        rtscan(line)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_program_gives_one_sentence_and_fails(tmp_path):
    command = [sys.executable, "-m", "rtscan_app", "analyze", "absent.npz", "-o", "r.npz"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 1
    assert run.stderr == "rtscan: absent.npz does not exist: check the name and the folder.\n"
