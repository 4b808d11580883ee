import json

import numpy as np
import pytest
from scipy.io import loadmat, savemat
from typer.testing import CliRunner

from rtscan.averaging import METHODS
from rtscan.errors import RtscanError
from rtscan_app.cli._main import build

CLEAN = np.interp(np.arange(600), [200, 240, 250, 270, 310], [0, 0.3, -0.9, 0.2, 0])
X = CLEAN[:, None] + np.random.default_rng(0).normal(0, 0.01, (600, 12))


def run(*arguments):
    return CliRunner().invoke(build(), list(map(str, arguments)), catch_exceptions=False)


def report(*arguments):
    return json.loads(run(*arguments, "--json").stdout)


@pytest.fixture
def train(tmp_path):
    savemat(tmp_path / "$a_$.mat", {"paum": {"descargas": X, "fs": 20_000}})
    return tmp_path / "$a_$.mat"


def annotate(train):
    result = {"paum_ini": 201, "paum_fin": 311, "set_manual": [1, 2, 12]}
    savemat(train.with_name(f"res_{train.name}"), {"result": result})


@pytest.mark.parametrize("method", METHODS)
def test_average_prints_the_parameters_and_the_waveform(train, method):
    found = report("average", train, "--method", method)
    assert (found["phases"], found["turns"], found["potentials"]) == (3, 3, 12)
    assert (found["amplitude_mv"], found["rise_time_ms"]) == pytest.approx((1.2, 0.5), rel=0.11)
    np.testing.assert_allclose(found["waveform_mv"], CLEAN, atol=0.03)


def test_without_alignment_the_mean_is_the_plain_one(train, tmp_path):
    found = report("average", train, "--method", "mean", "--no-align", "--end-ms", 14, "--set", "turn_uv=500")
    np.testing.assert_allclose(found["waveform_mv"], X.mean(1), atol=1e-12)
    assert (found["end_ms"], found["turns"]) == (14, 1)
    assert "duration_ms" in run("average", train, "--plot", tmp_path / "a.png").stdout
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_an_annotation_chooses_the_potentials_and_the_limits(train):
    with pytest.raises(RtscanError, match="leave out --annotated"):
        run("average", train, "--annotated")
    annotate(train)
    found = report("average", train, "--method", "mean", "--no-align", "--annotated")
    np.testing.assert_allclose(found["waveform_mv"], X[:, [0, 1, 11]].mean(1), atol=1e-12)
    assert (found["onset_ms"], found["end_ms"]) == (10, 15.5)


def test_a_wrong_unit_or_sign_and_lost_samples_are_pointed_out(train):
    savemat(train, {"X": np.column_stack([-1000 * X, np.full(600, np.nan)]), "fs": 20_000})
    warnings = run("average", train).stderr
    assert all(words in warnings for words in ("--unit", "--invert", "left out 1"))
    assert report("average", train, "--unit", "uV", "--invert")["rise_time_ms"] == pytest.approx(
        0.5, abs=0.06
    )
    assert "amplitude_au" in run("average", train, "--unit", "a.u.").stdout


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--method", "best"], "choose from"),
        (["--set", "turns=3"], "turn_uv"),
        (["--set", "turn_uv"], "no number"),
        (["--onset-ms", "40"], "onset before the end"),
        (["--end-ms", "nan"], "marker"),
        (["--window-ms", "0"], "window"),
        (["--unit", "kg"], "--unit"),
        (["--plot", "a.txt"], ".png"),
    ],
)
def test_bad_options_get_a_sentence(train, options, words):
    with pytest.raises(RtscanError, match=words):
        run("average", train, *options)


def test_compare_takes_files_folders_and_simulated_trains(train, tmp_path):
    assert report("compare", train, "--counts", "4")["references"]["own"] == 1
    annotate(train)
    found = report("compare", tmp_path, "--counts", "4,8", "--repeats", 1, "--plot", tmp_path / "c.svg")
    assert (found["references"]["annotated"], len(found["rows"])) == (1, 2 * len(METHODS))
    assert "NEP" in (tmp_path / "c.svg").read_text()
    table = run("compare", "--muscles", 1, "--counts", "5", "--methods", "mean, swsa").stdout
    assert "4 against their clean waveform" in table
    with pytest.raises(RtscanError, match="lower --counts"):
        run("compare", train, "--counts", "13")


@pytest.fixture(scope="module")
def classical(tmp_path_factory):
    folder = tmp_path_factory.mktemp("channels")
    muscle = ("--seed", 3, "--contraction", 2, "--start-depth-mm", 8, "--positions", 40, "--step-um", 125)
    run("simulate", "-o", folder / "more", *muscle, "--add", "trigger,surface,force")
    run("simulate", "-o", folder / "plain", *muscle)
    run("classical", folder / "more.scan.npz", "--trigger", "trigger", "-o", folder / "found.rtscan")
    return folder


def test_more_channels_leave_the_needles_signal_as_it_was(classical):
    with np.load(classical / "more.scan.npz") as more, np.load(classical / "plain.scan.npz") as plain:
        np.testing.assert_array_equal(more["emg"], plain["emg"])


def test_a_classical_result_is_measured_like_any_other(classical):
    units = report("measure", classical / "found.rtscan", "--smooth")["units"]
    largest = max(units, key=lambda unit: unit["amplitude_mv"])
    assert 2 < largest["cross_section_mm"] <= 5
    assert 7 < largest["rate_hz"] < 11
    assert max(len(line["depth_mm"]) for line in largest["profile"]) > 8
    assert "section_uv=80" in run("measure", classical / "found.rtscan", "--set", "section_uv=80").stdout


def test_triggered_averages_are_printed_written_and_drawn(classical, tmp_path):
    session = classical / "found.rtscan"
    monopolar = report("triggered", session, "--channels", "surface")
    files = ("-o", tmp_path / "t.mat", "--plot", tmp_path / "t.pdf")
    assert (
        "surface_1 - surface_2"
        in run("triggered", session, "--channels", "2-9", "--differential", *files).stdout
    )
    differences = -np.diff(monopolar["averages"], axis=1)
    np.testing.assert_allclose(loadmat(tmp_path / "t.mat")["averages"], differences, atol=1e-6)
    force = report("triggered", classical / "more.scan.npz", "--channels", "force", "--result", session)
    assert (force["amplitude_unit"], round(force["time_ms"][-1])) == ("N", 300)
    for options, words in ((["force", *files], "never overwritten"), (["force,surface"], "apart")):
        with pytest.raises(RtscanError, match=words):
            run("triggered", session, "--channels", *options)
