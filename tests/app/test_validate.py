import json
import shutil

import numpy as np
import pytest
from typer.testing import CliRunner

from rtscan.errors import RtscanError
from rtscan.evaluation.reference import Reference
from rtscan.evaluation.verdicts import judge_units
from rtscan.files import open_scan
from rtscan.files.truth import read_truth
from rtscan_app.cli._main import build
from rtscan_app.validate import judging


def run(*words):
    outcome = CliRunner().invoke(build(), list(map(str, words)), catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return outcome


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    name = tmp_path_factory.mktemp("validate") / "muscle"
    shape = "--seed 3 --contraction 2 --start-depth-mm 8 --positions 36 --step-um 150 --fs 10000"
    run("simulate", "-o", name, "--add", "trigger,force", *shape.split())
    return name.with_suffix(".scan.npz")


@pytest.fixture(scope="module", autouse=True)
def analysed():
    """Every recording here is the same, so each analysis is done once."""
    kept = {}

    def once(function):
        def remembering(*arguments, **options):
            if function.__name__ not in kept:
                kept[function.__name__] = function(*arguments, **options)
            return kept[function.__name__]

        return remembering

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(judging, "classical_scan", once(judging.classical_scan))
        patch.setattr(judging, "analyze_scan", once(judging.analyze_scan))
        yield kept


def test_the_verdicts_are_the_truth_s_and_each_has_its_picture(scan, analysed):
    stated = "--subject", "<b>S1", "--detail", "free.header.patient code=MRN4711"
    outcome = run("validate", scan, "--trigger", "trigger", *stated)
    data = json.loads(scan.with_name("muscle.validation.json").read_text("utf-8"))
    page = scan.with_name("muscle.validation.html").read_text("utf-8")
    result, truth = analysed["analyze_scan"], read_truth(scan.with_name("muscle.truth.npz"))
    right = judge_units(Reference(open_scan(scan), truth), result).right
    expected = {unit.id: bool(verdict) for unit, verdict in zip(result.units, right, strict=True)}
    (recording,) = data["recordings"]
    said = {unit["unit"]: unit["right"] for unit in recording["units"]}
    assert len(said) >= 2 and said.items() <= expected.items()
    assert sorted([*said, *recording["unchecked_units"]]) == sorted(expected)
    assert page.count("data:image/png") == len(said) == data["summary"]["judged"]
    assert "&lt;b&gt;S1" in page and "<b>" not in page and "is simulated" in page
    assert "MRN4711" not in page + json.dumps(data)
    assert f"Right: {sum(said.values())} of {len(said)} " in outcome.stdout


def test_a_folder_is_pooled_and_a_bad_file_is_named(scan, tmp_path, monkeypatch):
    monkeypatch.setattr(judging, "side_by_side", lambda *_: "")
    shutil.copy(scan, tmp_path / "a.npz")
    with np.load(scan) as arrays:
        np.savez(tmp_path / "b.npz", **{**arrays, "emg": 2 * arrays["emg"]})
    (tmp_path / "broken.edf").write_bytes(b"0       not really" * 40)
    (tmp_path / "validation.json").write_text('{\n "generator": "Made by rtscan validate"}')
    outcome = run("validate", tmp_path, "--trigger", "trigger", "--json")
    data = json.loads(outcome.stdout)
    assert data == json.loads((tmp_path / "validation.json").read_text("utf-8"))
    assert data["summary"]["judged"] == 2 * len(data["recordings"][0]["units"]) > 0
    low, high = data["summary"]["right_share_interval"]
    assert 0 <= low <= data["summary"]["right_share"] <= high <= 1
    assert [failure["recording"] for failure in data["failed"]] == ["broken.edf"]
    assert "broken.edf is left out" in (tmp_path / "validation.html").read_text("utf-8")


def test_a_copy_counts_once_in_any_format_and_the_settings_on_trial_are_stated(scan, tmp_path, monkeypatch):
    monkeypatch.setattr(judging, "side_by_side", lambda *_: "")
    for name in ("a.npz", "copy.npz"):
        shutil.copy(scan, tmp_path / name)
    run("export", scan, "--signal", "-o", tmp_path / "copy.mat")
    outcome = run(
        "validate", tmp_path, "--trigger", "trigger", "--set", "trace_ms=30", "--set", "align=false"
    )
    data = json.loads((tmp_path / "validation.json").read_text("utf-8"))
    (recording,) = data["recordings"]
    assert data["summary"] == recording["summary"] and "counted twice" not in outcome.stderr
    assert recording["settings"] == {"trace_ms": 30, "align": False}
    page = (tmp_path / "validation.html").read_text("utf-8")
    assert "Settings: trace_ms=30.0, align=false" in page
    assert f"Median purity (n = {data['summary']['judged']})" in page
    for name in ("copy.mat", "copy.npz"):
        said = f"{name} is left out. It holds the same signal as a.npz."
        assert said in page and said in outcome.stderr

    with pytest.raises(RtscanError, match="never overwritten"):
        run("report", scan, "-o", tmp_path / "validation.html")
    assert (tmp_path / "validation.html").read_text("utf-8") == page


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--trigger emg", "is the scanning needle"),
        ("--trigger force", "so it is no needle"),
        ("--trigger other", "--trigger"),
        ("--trigger trigger -o page.pdf", "print it to PDF"),
        ("--trigger trigger -o mine.html", "mine.json exists"),
        ("--trigger trigger --method best", "choose from"),
    ],
)
def test_mistakes_get_their_cause_and_nothing_is_written(scan, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.json").write_text("{}")
    with pytest.raises(RtscanError, match=cause):
        run("validate", scan, *arguments.split())
    assert [path.name for path in tmp_path.iterdir()] == ["mine.json"]


def test_a_still_needle_has_no_linking_to_judge(tmp_path):
    run("simulate", "-o", tmp_path / "still", "--add", "trigger", "--step-um", 0, "--positions", 2)
    with pytest.raises(RtscanError, match="never moves"):
        run("validate", tmp_path / "still.scan.npz", "--trigger", "trigger")
