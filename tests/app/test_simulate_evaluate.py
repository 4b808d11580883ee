import json

import numpy as np
import pytest
from typer.testing import CliRunner

from rtscan.errors import RtscanError
from rtscan_app.cli._main import build

SHORT = ("--positions", 30, "--step-um", 100)


def rtscan(*arguments):
    outcome = CliRunner().invoke(build(), [str(argument) for argument in arguments], catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("músculos")
    rtscan("simulate", "-o", folder / "a", "--seed", 4, *SHORT)
    rtscan("analyze", folder / "a.scan.npz", "-o", folder / "a.npz", "--method", "phc")
    rtscan("simulate", "-o", folder / "still", "--seed", 4, "--positions", 6, "--step-um", 0, "--move-ms", 0)
    return folder


@pytest.mark.parametrize(("name", "ending"), [("m", "npz"), ("m.scan.npz", "npz"), ("m.mat", "mat")])
def test_simulate_writes_the_pair_and_replaces_only_a_simulation_on_request(tmp_path, name, ending):
    command = ("simulate", "-o", tmp_path / name, "--positions", 2)
    rtscan(*command)
    assert sorted(path.name for path in tmp_path.iterdir()) == [f"m.scan.{ending}", f"m.truth.{ending}"]
    with pytest.raises(RtscanError, match="--force"):
        rtscan(*command)
    rtscan(*command, "--force")
    (tmp_path / f"m.truth.{ending}").unlink()
    with pytest.raises(RtscanError, match="exists"):
        rtscan(*command, "--force")


def test_a_long_corridor_starts_deep_enough(tmp_path):
    rtscan("simulate", "-o", tmp_path / "m", "--positions", 4, "--step-um", 5000, "--window-ms", 100)
    with np.load(tmp_path / "m.scan.npz") as scan:
        assert scan["depth_mm"].tolist() == [22, 17, 12, 7]


def test_a_stored_result_scores_as_a_fresh_one_and_scans_pool(folder):
    scan = folder / "a.scan.npz"
    stored = json.loads(rtscan("evaluate", scan, "-r", folder / "a.npz", "--json"))
    twice = json.loads(rtscan("evaluate", scan, scan, "--method", "phc", "--json"))
    assert twice["crossed_units"] == 2 * stored["crossed_units"] > 0
    assert twice["completeness"] == pytest.approx(stored["completeness"])


def test_ceilings_are_printed_and_plotted(folder, tmp_path):
    plot = tmp_path / "figures.svg"
    text = rtscan("evaluate", folder / "a.scan.npz", "-r", folder / "a.npz", "--ceilings", "--plot", plot)
    assert text.split()[:3] == ["result", "gold", "ideal"]
    assert "Gold standard" in plot.read_text("utf-8")


def test_a_scan_that_crosses_nothing_gives_nulls(folder):
    report = json.loads(rtscan("evaluate", folder / "still.scan.npz", "--method", "phc", "--json"))
    assert (report["crossed_units"], report["recovered"]) == (0, None)


def test_a_record_is_compared_with_its_annotation_and_with_a_sum(folder, tmp_path):
    with np.load(folder / "still.truth.npz") as truth:
        np.savetxt(tmp_path / "a.ann", truth["firings"][:, ::-1] + (0.008, 1), "%.5f %d")
    record = folder / "still.scan.npz"
    command = ("evaluate", record, "--annotation", tmp_path / "a.ann", "--largest", 1, "--add", record)
    report = json.loads(rtscan(*command, "--method", "phc", "--json"))
    assert report["annotation"]["mean_accuracy"] > 0.7
    assert report["first_in_sum"]["mean_accuracy"] == 1
    assert 7 < max(report["units"], key=lambda unit: unit["amplitude_mv"])["rate_hz"] < 11
    assert report["residual_energy"] < 0.5
    assert "over the 1 largest" in rtscan(*command, "--method", "phc")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("simulate -o new --preset ill", "choose from healthy"),
        ("simulate -o nowhere/new", "folder nowhere"),
        ("simulate -o .", "is a folder"),
        ("evaluate none.scan.npz", "does not exist"),
        ("evaluate a.scan.npz a.scan.npz -r a.npz", "one for each"),
        ("evaluate a.scan.npz a.npz", "--result"),
        ("evaluate still.scan.npz -r a.npz", "this recording's result"),
        ("evaluate a.scan.npz --truth a.npz", "no truth"),
        ("evaluate a.scan.npz --plot a.doc", ".png"),
        ("evaluate a.scan.npz --largest 3", "add --annotation"),
        ("evaluate a.scan.npz -r a.npz --method ctu", "judged as it is"),
    ],
)
def test_mistakes_get_their_cause(folder, monkeypatch, command, cause):
    monkeypatch.chdir(folder)
    with pytest.raises(RtscanError, match=cause):
        rtscan(*command.split())
