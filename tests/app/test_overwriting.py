"""Every writer against one policy: only what rtscan can make again is replaced."""

import io
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.io import savemat
from typer.testing import CliRunner

from rtscan import RtscanError, analyze, open_recording, read_result, write_result
from rtscan.curation import train_edits
from rtscan.exports.export import export_result, export_signal
from rtscan.files import open_scan, write_scan
from rtscan.files.figures import write_figure
from rtscan.files.outputs import never, writing
from rtscan.files.study_table import write_table
from rtscan.files.trains import Annotation, read_train, write_annotation
from rtscan.files.truth import read_truth, write_truth
from rtscan.plotting.merit import plot_cumulative
from rtscan_app.cli._main import build

NOISE = np.random.default_rng(0).normal(0, 0.1, 8000)
FIGURES = ("png", "svg", "pdf")
SHORT = "--positions 2 --window-ms 300"


def rtscan(line):
    done = CliRunner().invoke(build(), line, catch_exceptions=False)
    assert done.exit_code == 0, done.output


def files():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def refused(write, *arguments):
    before = files()
    with pytest.raises(RtscanError, match=r"never overwritten|is kept|exists: choose"):
        write(*arguments)
    assert files() == before
    assert not list(Path().glob(".rtscan-*"))


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        rtscan("simulate -o m --seed 4 --positions 4 --add force")
        rtscan("analyze m.scan.npz -o m.rtscan --method phc")
        rtscan("export m.rtscan -o m.npz")
        savemat("train.mat", {"X": NOISE.reshape(-1, 10), "fs": 20_000})
    return folder


@pytest.fixture(autouse=True)
def folder(inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "work"))


def save_arrays(name, arrays):
    if name.endswith(".mat"):
        savemat(name, arrays)
    else:
        with Path(name).open("wb") as stream:
            np.savez(stream, **arrays)


def precious(name):
    """Puts one file after another under the name: signals of every kind, and somebody's own work."""
    save_arrays(name, {"emg": NOISE, "fs": 20_000})
    yield
    with np.load("m.npz") as result:
        save_arrays(name, {**result, "raw": NOISE})
    yield
    for content in (Path("m.rtscan").read_bytes(), Path("m.scan.npz").read_bytes()[:9000], b"t,emg\n0,0.1\n"):
        Path(name).write_bytes(content)
        yield


def command(line):
    return lambda name: rtscan(line.format(name))


def annotate(write):
    return lambda _: write(Path("train.mat"), read_train("train.mat"), Annotation(np.arange(3), 5, 50))


def rows(endings, write, names="out.{}"):
    return [pytest.param(names.format(ending), write, id=f"{ending}") for ending in endings.split()]


STUDY = "study --simulate --muscles 1 -o out.csv"
WRITERS = [
    *rows("npz mat", lambda name: write_result(name, read_result("m.npz"))),
    *rows("npz mat", lambda name: write_scan(name, open_scan("m.scan.npz"))),
    *rows("npz mat", lambda name: write_truth(Path(name), read_truth(Path("m.truth.npz")))),
    *rows("csv eaf", lambda name: export_result(Path("m.rtscan"), Path(name))),
    *rows("edf bdf hea", lambda name: export_signal(open_recording("m.rtscan"), Path(name))),
    *rows("dat atr", lambda _: export_signal(open_recording("m.rtscan"), Path("out.hea"))),
    *rows("csv", lambda name: write_table(Path(name), (), [])),
    *rows("png svg pdf", lambda name: write_figure(Path(name), Figure((1, 1)))),
    *rows("mat", annotate(write_annotation), "res_train.{}"),
    *rows("npz mat csv eaf rtscan", command("analyze m.scan.npz -o {}")),
    *rows("npz mat csv eaf rtscan", command("classical m.scan.npz --trigger force -o {}")),
    *rows("npz mat csv eaf edf bdf hea", command("export m.rtscan -o {}")),
    *rows("npz mat", command("export m.rtscan --signal -o {}")),
    *rows("dat atr", command("export m.rtscan -o out.hea")),
    *rows("npz mat", command("triggered m.rtscan --channels force -o {}")),
    *rows("pdf", command("triggered m.rtscan --channels force --plot {}")),
    *rows("png svg pdf", command("average train.mat --plot {}")),
    *rows("pdf", command("compare train.mat --plot {}")),
    *rows("pdf", command("evaluate m.scan.npz --plot {}")),
    *rows("html", command("report m.rtscan -o {}")),
    *rows("scan.npz truth.npz", command("simulate -o out --force")),
    *rows("scan.mat truth.mat", command("simulate -o out.mat --force")),
    *rows("csv study summary.csv measures.png merit.png", command(STUDY)),
    *rows("toml", command("init {}")),
]


@pytest.mark.parametrize(("name", "write"), WRITERS)
def test_no_writer_replaces_a_signal_whatever_its_name(name, write):
    for _ in precious(name):
        refused(write, name)


def test_a_result_cannot_take_the_place_of_its_recording():
    refused(write_result, "m.scan.npz", analyze("m.scan.npz", method="phc"))


@pytest.mark.parametrize("name", ["out.npz", "out.mat"])
def test_a_result_replaces_a_result_and_a_scan_only_itself(name):
    result, scan = read_result("m.npz"), open_scan("m.scan.npz")
    for edits in (("accepted unit 1",), ()):
        write_result(name, replace(result, edits=edits))
        assert read_result(name).edits == edits
    write_scan(name, scan)
    if name.endswith(".mat"):
        Path(name).write_bytes(Path(name).read_bytes().replace(b"Created on: ", b"Created ON: ", 1))
    write_scan(name, scan)
    refused(write_scan, name, replace(scan, emg=2 * scan.emg))


def test_a_file_that_appears_during_the_writing_is_kept():
    with pytest.raises(RtscanError, match="never overwritten"), writing(Path("late.csv"), never) as partial:
        partial.write_text("ours")
        Path("late.csv").write_text("theirs")
    assert Path("late.csv").read_text() == "theirs"


@pytest.mark.parametrize("ending", FIGURES)
def test_a_plot_replaces_an_earlier_plot_and_no_other_figure(ending):
    Figure((1, 1)).savefig(f"paper.{ending}")
    refused(rtscan, f"average train.mat --plot paper.{ending}")
    write_figure(own := Path(f"own.{ending}"), Figure((1, 1)))
    before = own.read_bytes()
    rtscan(f"average train.mat --plot {own}")
    assert own.read_bytes() != before


def test_the_plot_of_an_evaluation_keeps_another_figure():
    Figure((1, 1)).savefig("paper.svg")
    refused(plot_cumulative, {}, Path("paper.svg"))


def test_a_document_that_carries_a_plot_and_its_mark_is_kept():
    for ending in ("pdf", "svg"):
        write_figure(Path(f"plot.{ending}"), Figure((1, 1)))
    pdf, svg, paper = Path("plot.pdf").read_bytes(), Path("plot.svg").read_bytes(), io.BytesIO()
    Figure((1, 1)).savefig(paper, format="pdf")
    # pdfTeX copies the metadata of each figure that it includes.
    included = b"\n99 0 obj\n<< /Creator (Made by rtscan) >>\nendobj\nxref\n"
    documents = {
        "paper.pdf": paper.getvalue().replace(b"\nxref\n", included),
        "comments.pdf": pdf + b"99 0 obj\n<< /Type /Annot >>\nendobj" + pdf[pdf.rindex(b"\nxref\n") :],
        "poster.svg": b'<?xml version="1.0"?>\n<svg>' + svg[svg.index(b"<svg") :] + b"</svg>",
    }
    for name, content in documents.items():
        Path(name).write_bytes(content)
        refused(rtscan, f"average train.mat --plot {name}")


def test_a_study_keeps_what_has_taken_the_name_of_its_plot():
    write_table(Path("out.csv"), (), [])
    for _ in precious("out.merit.png"):
        refused(rtscan, STUDY)


def test_a_review_keeps_a_train_that_is_named_like_an_annotation():
    Path(train_edits.FOLDER).mkdir()
    shutil.copy("train.mat", "res_train.mat")
    refused(annotate(train_edits.save), None)


@pytest.mark.parametrize("digest", [True, False])
@pytest.mark.parametrize("preset", ["healthy", "clinic"])
def test_force_replaces_a_simulation_but_not_a_recording_beside_its_truth(digest, preset):
    def simulate(seed):
        rtscan(f"simulate -o s {SHORT} --preset {preset} --seed {seed} --force")
        if not digest:
            write_truth(Path("s.truth.npz"), read_truth(Path("s.truth.npz")))
        return open_scan("s.scan.npz")

    first, second = simulate(1), simulate(2)
    assert not np.array_equal(first.emg, second.emg)
    Path("s.scan.npz").unlink()
    write_scan("s.scan.npz", first)
    refused(simulate, 3)
