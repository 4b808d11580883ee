import html
import itertools
import re
from dataclasses import replace

import numpy as np
import pytest
from browsers import chromium, visit  # noqa: F401
from matplotlib.figure import Figure
from typer.testing import CliRunner

from rtscan import __version__
from rtscan.errors import RtscanError
from rtscan.files.outputs import refuse_precious
from rtscan.files.overwriting import is_figure, is_report
from rtscan.files.results import write_result
from rtscan.files.session import Event, SessionWriter, write_session
from rtscan.measures import measure_units
from rtscan.measures.pooling import Criteria
from rtscan.model import UNCALIBRATED, Flag, Result, Scan, Trace, Unit
from rtscan.plotting.corridor import plot_corridor
from rtscan.plotting.relief import plot_relief
from rtscan.results import read_result
from rtscan.settings import AnalysisSettings
from rtscan_app.cli._main import build
from rtscan_app.report import figures
from rtscan_app.report.contents import gather
from rtscan_app.report.visit import gather_visit

FS, POSITIONS, WINDOW = 20_000.0, 16, 15_000
NOTE = '</td><script>document.title = "broken"</script> {{ 7 * 7 }} & µ'
PHASE = (np.arange(400) - 200) / 8
WAVE = ((PHASE**2 - 1) * np.exp(-(PHASE**2) / 2)).astype(np.float32)


def made_up(depth_mm, count=1, amplitude_unit="mV"):
    """Units that fire at 10 Hz, in noise of 10 µV under 30 µV of hum."""
    starts = WINDOW * np.arange(len(depth_mm))
    time = np.arange(WINDOW * len(depth_mm)) / FS
    emg = np.random.default_rng(0).normal(0, 0.01, len(time)) + 0.03 * 2**0.5 * np.sin(2 * np.pi * 50 * time)

    def trace(unit, at):
        size = np.exp(-(((at - 8) / 5) ** 2))
        return Trace(unit, at, np.float32(size) * WAVE, starts[at] / FS + np.arange(7) / 10, at > 3, at == 5)

    units = tuple(
        Unit(7 + n, tuple(trace(7 + n, at) for at in range(len(starts))), 0.87) for n in range(count)
    )
    for each in (each for unit in units for each in unit.traces):
        at = np.rint(each.firings * FS).astype(int)[:, None] + np.arange(-200, 200)
        emg[at] += each.waveform  # a duration is measured in the signal
    flags = np.where(np.arange(len(starts)) == 2, Flag.CLIPPED, 0)
    scan = Scan(emg.astype(np.float32), FS, starts, starts + WINDOW, depth_mm, amplitude_unit)
    return scan, Result(FS, depth_mm, flags, units, 400, amplitude_unit)


DEPTHS = 9 - 0.05 * np.arange(POSITIONS)


def store(path, scan, result):
    write_session(path, scan, AnalysisSettings(), result, scan.amplitude_unit)
    return path


def report(*arguments):
    return CliRunner().invoke(build(), ["report", *map(str, arguments)], catch_exceptions=False).output


def text_of(path):
    body = path.read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    session = store(folder / "a & b's.rtscan", *made_up(DEPTHS))
    writer = SessionWriter(session)
    with writer.transaction():
        writer.add_event(Event("note", NOTE, 65 * 20_000, 0.0, 8.5))
        writer.set_meta(outcome="interrupted")
    writer.close()
    formats = ["--format", "png", "--format", "svg", "--format", "PDF"]
    said = report(session, "-o", folder / "r.html", "--figures", folder / "figures", *formats)
    assert said == f"Wrote {folder / 'r.html'}, and 12 figures in {folder / 'figures'}.\n"
    return session


def test_the_report_holds_the_scan_s_figures(written):
    text, [row] = text_of(written.with_name("r.html")), measure_units(read_result(written))
    for part in (
        "Depth 9.00 to 8.25 mm Step 50 µm",
        "This scan was interrupted.",
        "confidence 0.87",
        "Firings 112 Rate 10.0 Hz Interval CV 0.00",
        "Doubtful traces 1",
        f"At depth 8.60 mm Amplitude {np.ptp(WAVE):.2f} mV Duration {row['duration_ms']:.1f} ms",
        "Recording 12.0 s",
        "Time (min:s)",
        "Flagged windows 1 clipped of 16",
        "trace_ms 20",
        f"Report by rtscan {__version__}",
    ):
        assert part in text
    hum, hertz = re.search(r"Mains hum ([\d.]+) µV RMS at (\d+) Hz", text).groups()
    assert (float(hum), hertz) == (pytest.approx(30, abs=1), "50")
    assert float(re.search(r"Baseline ([\d.]+) µV", text)[1]) == pytest.approx(10, abs=1)


def test_it_stands_alone_prints_and_keeps_text_as_text(written, visit):  # noqa: F811
    page = visit("about:blank")
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(written.with_name("r.html").as_uri())
    assert [url for url in asked if not url.startswith("data:")] == [page.url]
    assert page.evaluate("[...document.images].map((image) => image.naturalWidth > 1000)") == [True] * 3
    assert page.inner_text("h1") == written.name
    assert page.locator("[data-kind=note] td").all_inner_texts() == ["1:05", "8.50", "note", NOTE]
    assert page.locator("script").count() == 0
    assert 1 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 3


def test_figures_come_in_each_format_and_only_they_are_replaced(written):
    folder = written.with_name("figures")
    for name in ("corridor", "quality", "unit-7", "unit-7-3d"):
        for ending, start in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
            assert (folder / f"{name}.{ending}").read_bytes().startswith(start)
            refuse_precious(folder / f"{name}.{ending}", is_figure)
    assert ">Amplitude (mV)<" in (folder / "unit-7-3d.svg").read_text(encoding="utf-8")
    refuse_precious(written.with_name("r.html"), is_report)
    (folder / "corridor.png").write_text("somebody's drawing")
    with pytest.raises(RtscanError, match="never overwritten"):
        report(written, "--figures", folder)
    assert (folder / "corridor.png").read_text() == "somebody's drawing"


def test_a_second_report_leaves_no_outdated_figure_and_takes_nobody_else_s(tmp_path):
    (folder := tmp_path / "figures").mkdir()
    outdated, others = ["unit-7.svg", "unit-7-3d.pdf", "quality.png"], ["final.svg", "muscle-1-corridors.svg"]
    figures.save(lambda: Figure((1, 1)), [folder / name for name in (*outdated, *others)])
    (folder / "unit-7.pdf").write_text("redrawn")
    unitless = store(tmp_path / "a.rtscan", *made_up(DEPTHS[:2], 0))
    said = report(unitless, "--figures", folder, "--format", "svg")
    assert said.endswith(f"and 1 figure in {folder}. Removed 3 outdated figures.\n")
    assert {path.name for path in folder.iterdir()} == {"quality.svg", "unit-7.pdf", *others}


def test_a_file_that_only_quotes_the_mark_is_refused_before_anything_is_written(written, tmp_path):
    (tmp_path / "quality.png").write_text("Made by rtscan report, and then redrawn")
    with pytest.raises(RtscanError, match="never overwritten"):
        report(written, "-o", tmp_path / "new.html", "--figures", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["quality.png"]


def test_the_corridor_and_the_3d_view_put_the_peak_where_it_is():
    _, result = made_up(DEPTHS)
    [ax] = plot_corridor(result).axes
    outline = np.concatenate([path.vertices for each in ax.collections for path in each.get_paths()])
    assert outline[outline[:, 0].argmax(), 1] == pytest.approx(DEPTHS[8])
    assert ax.yaxis_inverted()
    for negative_up in (True, False):
        [ax] = plot_relief(result, result.units[0], negative_up=negative_up).axes
        time, depth, size = np.concatenate([line.get_data_3d() for line in ax.lines], axis=1)
        assert (time[size.argmin()], depth[size.argmin()]) == pytest.approx((0, DEPTHS[8]))
        assert ax.zaxis.get_inverted() == negative_up


def test_a_long_recording_s_length_does_not_read_as_a_time_of_day(tmp_path):
    scan, result = made_up(DEPTHS[:1], 0)
    session = store(tmp_path / "a.rtscan", replace(scan, emg=np.resize(scan.emg, 91 * 20_000)), result)
    assert gather(session, judged=False).facts["Recording"] == "1 min 31 s"


def test_records_that_only_begin_alike_are_both_pooled_and_a_copy_cut_short_is_not(tmp_path):
    zeros_and_test_pulses = np.r_[np.zeros(WINDOW), np.arange(WINDOW) // 500 % 2]
    for name, windows, seed in (("0-flat", 1, 0), ("a", 4, 1), ("b", 4, 2), ("c-replay", 3, 2)):
        scan, result = made_up(np.zeros(windows), 0)
        emg = np.r_[zeros_and_test_pulses, np.random.default_rng(seed).normal(0, 0.01, 2 * WINDOW)]
        store(tmp_path / f"{name}.rtscan", replace(scan, emg=np.float32(emg[: len(scan.emg)])), result)
    found = gather_visit(tmp_path, False, {"muscle": "biceps"}, Criteria())
    assert list(found.warnings()) == [
        "c-replay.rtscan is not pooled, as it holds the same signal as b.rtscan."
    ]


def test_an_uncalibrated_still_needle_says_so(tmp_path):
    report(store(tmp_path / "s.rtscan", *made_up(np.zeros(6), amplitude_unit=UNCALIBRATED)))
    text = text_of(tmp_path / "s.html")
    assert "The signal is uncalibrated" in text and "Needle held still" in text
    assert re.search(r"Amplitude [\d.]+ a\.u\.", text)
    assert "mV" not in text and text.count("µV") == 1


@pytest.mark.parametrize(
    ("meta", "marked"),
    [
        ({"signal": "simulated"}, True),
        ({"rig": '{"amplifier": {"kind": "simulator"}, "stepper": {"kind": "zaber"}}'}, True),
        ({"rig": '{"amplifier": {"kind": "lsl"}}'}, False),
    ],
)
def test_a_simulated_signal_is_not_taken_for_the_subject_s(tmp_path, meta, marked):
    session = store(tmp_path / "a.rtscan", *made_up(DEPTHS[:1], 0))
    writer = SessionWriter(session)
    with writer.transaction():
        writer.set_meta(**meta)
    writer.close()
    report(session)
    assert ("not a subject's" in text_of(tmp_path / "a.html")) == marked


def test_no_unit_no_window_one_window_and_a_bare_result(tmp_path):
    report(store(tmp_path / "never.rtscan", *made_up(np.zeros(0), 0)))
    assert "No unit was found" in text_of(tmp_path / "never.html")
    _, result = made_up(np.array([4.0]))
    write_result(tmp_path / "bare.npz", replace(result, units=(replace(result.units[0], confidence=np.nan),)))
    report(tmp_path / "bare.npz")
    assert "Confidence –" in text_of(tmp_path / "bare.html")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.rtscan"], "does not exist"),
        (["broken.rtscan"], "broken.rtscan"),
        (["broken.rtscan", "-o", "r.pdf"], "print it to PDF"),
        (["broken.rtscan", "-o", "broken.rtscan"], "end its name in .html"),
        (["broken.rtscan", "-o", "no/r.html"], "does not exist"),
        (["broken.rtscan", "-o", "mine.html"], "never overwritten"),
        (["broken.rtscan", "--format", "svg"], "--figures"),
    ],
)
def test_bad_input_gets_a_sentence_and_writes_nothing(tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    for name in ("broken.rtscan", "mine.html"):
        (tmp_path / name).write_text("mine")
    with pytest.raises(RtscanError, match=cause):
        report(*arguments)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["mine", "mine"]


def test_the_corridors_scale_bars_keep_clear_of_each_other_and_of_the_legend():
    traces = tuple(Trace(1, at, 2.05 * WAVE / np.ptp(WAVE), np.zeros(1), True) for at in range(4))
    found = {"slips": (1,), "rests": ((2, 2),), "spikes": (9,) * 4, "unexplained": (1,) * 4}
    figure = plot_corridor(
        Result(FS, 5 - 0.05 * np.arange(4), np.zeros(4, int), (Unit(1, traces),), 400, **found)
    )
    figure.draw_without_rendering()
    ax = figure.axes[0]
    parts = [ax.get_legend(), ax.lines[-2], ax.texts[-2], ax.lines[-1], ax.texts[-1]]
    for left, right in itertools.pairwise(part.get_window_extent() for part in parts):
        assert left.x1 <= right.x0 + 0.5
