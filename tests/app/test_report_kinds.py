"""What was scanned, the means, a still needle and a visit, as the report has them."""

import contextlib
import html
import json
import re
import shutil
from dataclasses import replace
from statistics import mean, stdev

import numpy as np
import pytest
from browsers import chromium, visit  # noqa: F401
from typer.testing import CliRunner

from rtscan.details import UNSTATED, changed
from rtscan.errors import RtscanError
from rtscan.files.session import Event, SessionWriter, Stream, write_session
from rtscan.files.session.details import correct_details
from rtscan.files.session.records import Channel
from rtscan.measures import measure_units
from rtscan.measures.pooling import Criteria
from rtscan.model import UNCALIBRATED, Findings, Flag, Result, Scan, Trace, Unit, Update
from rtscan.plotting.corridor import Corridor, plot_corridor, plot_corridors
from rtscan.results import read_result
from rtscan.settings import AnalysisSettings
from rtscan_app.cli._main import build
from rtscan_app.report.contents import Contents, gather
from rtscan_app.report.figures import (
    SESSION_NAMES,
    VISIT_NAMES,
    page_drawings,
    paper_drawings,
    visit_drawings,
)
from rtscan_app.report.page import render, render_visit
from rtscan_app.report.units import listed
from rtscan_app.report.visit import gather_visit

FS, WINDOW = 10_000.0, 4_000
PHASE = (np.arange(200) - 100) / 4
SIMPLE = (PHASE**2 - 1) * np.exp(-(PHASE**2) / 2)
COMPLEX = -np.cos(2 * PHASE) * np.exp(-(PHASE**2) / 14)
STILL, DEPTHS = np.zeros(3), 9 - 0.25 * np.arange(16)
AWKWARD = '"; }</style><b>$x_$ {{ 7 * 7 }} & \\ ñ'
BICEPS = {"subject": "S1", "muscle": "Biceps", "side": "left"}
A4_WIDTH_PX = 688


def unit(number, sizes, wave=SIMPLE):
    """`sizes` are its amplitudes in mV by position, and negative where the cannula sees it."""
    firings = 0.03 + 0.012 * number + np.arange(3) / 10
    traces = (
        Trace(number, at, np.float32(size * wave / np.ptp(wave)), at * WINDOW / FS + firings, size > 0)
        for at, size in enumerate(sizes)
    )
    return Unit(number, tuple(traces), 0.9)


def result_of(units, depths, amplitude_unit="mV", **details):
    stated = changed(UNSTATED, details)
    return Result(FS, depths, np.zeros(len(depths), int), tuple(units), 200, amplitude_unit, details=stated)


def store(path, units, depths=STILL, amplitude_unit="mV", meta=None, **details):
    emg = np.random.default_rng(list(path.name.encode())).normal(0, 0.001, WINDOW * len(depths))
    for trace in (trace for each in units for trace in each.traces):
        for middle in np.rint(trace.firings * FS).astype(int):
            emg[middle - 100 : middle + 100] += trace.waveform
    starts = WINDOW * np.arange(len(depths))
    scan = Scan(emg.astype(np.float32), FS, starts, starts + WINDOW, depths, amplitude_unit)
    write_session(path, scan, AnalysisSettings(), result_of(units, depths, amplitude_unit, **details))
    with contextlib.closing(SessionWriter(path)) as writer, writer.transaction():
        writer.set_meta(**meta or {})
    return path


def steady(*sizes):
    return [unit(number, [size] * len(STILL)) for number, size in enumerate(sizes, 1)]


def crossed():
    """Unit 1 is crossed whole, 2 is lost while it fades, and 3 fills the corridor."""
    fading = (1 + 0.25 * np.arange(6)) ** -3.0
    return [
        unit(1, [-0.1, -0.1, 0.5, 1, 0.5, 0.01, 0.01, 0.01, 0.01]),
        unit(2, [-0.1, -0.1, *2 * fading]),
        unit(3, [1] * len(DEPTHS)),
    ]


def words(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page.partition("<body>")[2])).split())


def text_of(path, criteria=None, **changes):
    """Without drawing, which is what takes the time."""
    contents, criteria = gather(path, changes=changes, judged=False), criteria or Criteria()
    units = listed(contents, criteria)
    return words(render(contents, units, criteria, dict.fromkeys(page_drawings(contents, units, True), "")))


def drawn(path, name, negative_up=True):
    contents = gather(path, judged=False)
    return page_drawings(contents, listed(contents, Criteria()), negative_up)[name]()


def visit_of(folder, **changes):
    found = gather_visit(folder, False, changes, Criteria())
    return found, words(render_visit(found, Criteria(), {}))


def pools(found):
    return [[each.contents.name.partition(".")[0] for each in muscle.pooled] for muscle in found.muscles]


def report(*arguments):
    return CliRunner().invoke(build(), ["report", *map(str, arguments)], catch_exceptions=False)


def test_a_still_needle_s_report_has_potentials_and_firing_and_nothing_of_depth(tmp_path):
    path = store(tmp_path / "a.rtscan", [*steady(0.2, 0.6, 0.03), unit(4, [1] * 3, COMPLEX)])
    text, rows = text_of(path), measure_units(read_result(path))
    sizes = [rows[index]["amplitude_mv"] for index in (0, 1, 3)]
    assert sizes == pytest.approx([0.2, 0.6, 1], abs=0.01)
    assert text.startswith("Motor unit potential report") and "Found" not in text
    assert f"Units included 3 of 4 Amplitude {mean(sizes):.3f} ± {stdev(sizes):.3f} mV" in text
    assert "Rate 10.0 ± 0.0 Hz Polyphasic 33% (1 of 3)" in text and "Duration, not polyphasic ms 2 " in text
    assert "amplitude at least 50 µV" in text and "excluded: amplitude" in text
    assert not re.search("depth|corridor|cross-section|cannula| mm", text, re.IGNORECASE)
    assert "Units included 1 of 4" in text_of(path, Criteria(min_amplitude_uv=800))
    assert "Units included 0 of 4" in text_of(path, Criteria(accepted_only=True))
    assert "Polyphasic 0% (0 of 3)" in text_of(path, **{"thresholds.polyphasic_above": "20"})


def test_only_a_scan_has_a_corridor_s_figure_and_every_figure_is_known_by_its_name(tmp_path):
    for name, units, depths in (("still", steady(1), STILL), ("scan", crossed(), DEPTHS)):
        contents = gather(store(tmp_path / f"{name}.rtscan", units, depths))
        names = paper_drawings(contents, listed(contents, Criteria()), True)
        assert ("corridor" in names) == (name == "scan") and all(map(SESSION_NAMES.fullmatch, names))
    names = visit_drawings(visit_of(tmp_path)[0], True, for_papers=True)
    assert len(names) == 3 and all(map(VISIT_NAMES.fullmatch, names))


def test_a_headline_figure_of_fewer_units_has_its_own_n(tmp_path):
    regular, other = steady(1, 2)
    once = replace(other, traces=(replace(other.traces[0], firings=other.traces[0].firings[:1]),))
    path = store(tmp_path / "a.rtscan", [regular, once], **BICEPS)
    for text in (text_of(path), visit_of(tmp_path)[1].partition("Sessions Session")[0]):
        assert "2 of 2" in text and "10.0 Hz (n = 1)" in text and "mV (n" not in text


def test_a_folder_of_still_needles_speaks_of_no_corridor(tmp_path):
    for name in "ab":
        store(tmp_path / f"{name}.rtscan", steady(0.2), corridor=1, **BICEPS)
    with contextlib.closing(SessionWriter(tmp_path / "a.rtscan")) as writer, writer.transaction():
        writer.add_event(Event("note", "a twitch", 0, 0.0, 0.0))
    _, text = visit_of(tmp_path)
    assert "a twitch" in text and "2 sessions are numbered 1" in text
    assert not re.search(r"(?i)depth|corridor|cross-section| mm|\bC1", text)


def test_the_grid_has_one_scale_over_its_rows_and_markers_a_duration_apart(tmp_path):
    path = store(tmp_path / "a.rtscan", steady(0.2, 0.3, 0.4, 0.5, 0.6, 3))
    cells = [*drawn(path, "potentials").axes, *drawn(path, "potentials-2").axes]
    assert len({(ax.get_xlim(), ax.get_ylim()) for ax in cells}) == 1
    for ax, row in zip(cells, measure_units(read_result(path)), strict=True):
        onset, end = (line.get_xdata()[0] for line in ax.lines if line.get_label() == "marker")
        time, values = ax.lines[0].get_data()
        assert end - onset == pytest.approx(row["duration_ms"]) and onset < time[values.argmin()] < end
        assert np.ptp(values) == pytest.approx(row["amplitude_mv"], rel=1e-3)
        assert ax.get_ylim()[1] < values.min() and values.max() < ax.get_ylim()[0]
    trains = drawn(path, "firing").axes[0]
    ticks = [segment[0, 0] for segment in trains.collections[5].get_segments()]
    assert ticks == pytest.approx(read_result(path).units[5].firings)


def test_the_grid_reaches_a_satellite_beyond_the_traces():
    time = (np.arange(800) - 400) / 10
    average = np.interp(time, PHASE * 0.4, SIMPLE) + 0.2 * np.interp(time - 18, PHASE * 0.4, SIMPLE)
    result = result_of([replace(unit(1, [1] * 3), average=np.float32(average), average_at=0)], STILL)
    contents = Contents("a", result, measure_units(result))
    [ax] = page_drawings(contents, listed(contents, Criteria()), True)["potentials"]().axes
    [satellite] = (line.get_xdata()[0] for line in ax.lines if line.get_label() == "satellite")
    assert satellite == pytest.approx(18, abs=0.2) and 20 < ax.get_xlim()[1] < 25


def test_stored_polarity_and_thresholds_hold_and_an_inverted_signal_is_pointed_out(tmp_path):
    falls_steeply = np.interp(PHASE, [-6, -0.5, 0, 4, 10], [0, 0.3, -1, 0.1, 0])
    path = store(tmp_path / "a.rtscan", [unit(1, [1] * 3, -falls_steeply)])
    assert "looks upside down" in text_of(path)
    correct_details(path, {"polarity": "inverted", "thresholds.turn_uv": 900})
    text = text_of(path)
    assert "upside down" not in text and "turn_uv 900" in text and "Turns 0" in text
    for name in ("potentials", "unit-1"):
        for ax in drawn(path, name).axes[:2]:
            values = ax.lines[0].get_ydata()
            assert -values.min() > values.max() and ax.yaxis_inverted()
    assert not drawn(path, "potentials", negative_up=False).axes[0].yaxis_inverted()
    said = report(path, "--no-invert")
    assert "looks upside down" in said.stderr
    assert "polarity is stored as inverted" in words(path.with_suffix(".html").read_text("utf-8"))
    assert read_result(path).details.polarity == "inverted"


@pytest.mark.parametrize(
    ("meta", "recorded", "expected"),
    [
        ({}, "2001-08", "Date 2001-08 "),
        ({}, "2001-08-03", "Date 2001-08-03 Motor"),
        ({}, "2001-08-03T09:30:15+02:00", "Date 2001-08-03 09:30 "),
        ({}, "", "Analysed 2030-01-02 03:04 "),
        ({"rig": "{}"}, "", "Date 2030-01-02 03:04 "),
    ],
)
def test_the_date_is_that_of_the_recording(tmp_path, meta, recorded, expected):
    meta = {"created": "2030-01-02T03:04:05+00:00", **meta}
    text = text_of(store(tmp_path / "a.rtscan", [], meta=meta, recorded=recorded))
    assert expected in text and text.count("2030") == (not recorded)


def test_what_was_scanned_is_shown_but_no_header_field_that_could_be_a_name(tmp_path):
    fields = {"free.header.age": "56", "free.header.patient": "Doe", "free.room": "B2"}
    fields["free.header.patient code"] = "MRN4711"
    path = store(tmp_path / "a.rtscan", [], corridor=3, highpass_hz=5, operator="AB", **BICEPS, **fields)
    cleared = text_of(path, **{"free.header.patient": "", "free.header.patient code": ""})
    for text in (cleared, text_of(path), visit_of(tmp_path)[1]):
        for part in ("Subject S1", "Biceps", "Side left", "5 Hz", "Operator AB", "age 56", "room B2"):
            assert part in text
        assert "Doe" not in text and "4711" not in text
    assert "Corridor 3" in text_of(path) and "are left out (2)" in text_of(path)


def test_a_lower_bound_is_censored_and_what_was_seen_stands_apart(tmp_path):
    path = store(tmp_path / "a.rtscan", crossed(), DEPTHS)
    text, (whole, fading, filling) = text_of(path), measure_units(read_result(path))
    assert filling["open_ended"] and fading["extrapolated_mm"] > 0.2 and not whole["open_ended"]
    closed = [whole["cross_section_mm"], fading["cross_section_mm"]]
    assert f"Cross-section ≥ {mean([*closed, filling['seen_mm']]):.2f} mm" in text
    assert f"Cross-section, closed units mm 2 {mean(closed):.2f} {stdev(closed):.2f}" in text
    assert f"{closed[1]:.2f} {fading['seen_mm']:.2f} {fading['extrapolated_mm']:.2f}" in text
    assert "1 of the cross-sections is open-ended" in text and "not been checked on a real scan" in text
    lines = drawn(path, "corridor").axes[0].lines
    for lane, row in enumerate((whole, fading, filling)):
        for part in ("seen", "extrapolated"):
            own = [line for line in lines if line.get_label() == part and line.get_xdata()[0] == lane]
            assert sum(np.ptp(line.get_ydata()) for line in own) == pytest.approx(row[f"{part}_mm"] or 0)


@pytest.mark.parametrize("needle", ["concentric", "monopolar"])
def test_only_a_concentric_needle_has_a_cannula(needle):
    [ax] = plot_corridor(result_of(crossed(), DEPTHS, needle=needle)).axes
    assert ("cannula" in [each.get_text() for each in ax.get_legend().texts]) == (needle == "concentric")
    assert len(ax.collections) == (5 if needle == "concentric" else 3)


def test_corridors_stand_side_by_side_at_one_scale():
    small = Corridor("C1", result_of([unit(4, [0.25] * 3)], DEPTHS), ())
    large = Corridor("C2", result_of([unit(9, [1] * 3)], DEPTHS - 2), ())

    def widths(ax):
        return [np.ptp(each.get_paths()[0].vertices[:, 0]) for each in ax.collections]

    [both], [apart] = plot_corridors([small, large]).axes, plot_corridors([small], [large]).axes
    assert [label.get_text() for label in both.get_xticklabels()] == ["4", "9"]
    assert widths(both) == pytest.approx([0.475, 0.95]) and widths(apart) == pytest.approx([0.475])
    assert both.get_ylim() == apart.get_ylim() == pytest.approx((9.125, 3.125))


def test_a_visit_pools_by_subject_muscle_and_side(tmp_path):
    store(tmp_path / "a.rtscan", steady(0.2, 0.4), corridor=2, **BICEPS)
    store(tmp_path / "b.rtscan", steady(0.9), corridor=1, **BICEPS | {"muscle": " BICEPS"})
    store(tmp_path / "c.rtscan", steady(5), **BICEPS | {"side": "right"})
    store(tmp_path / "d.rtscan", steady(5), **BICEPS | {"subject": "S2"})
    for name in "ef":
        store(tmp_path / f"{name}.rtscan", steady(5))
    found, text = visit_of(tmp_path)
    assert pools(found) == [["b", "a"], ["c"], ["d"], ["e"], ["f"]]
    pooled = found.muscles[0].summary.of("amplitude_mv")
    assert (pooled.count, float(pooled.mean), float(pooled.sd)) == pytest.approx((3, 0.5, 0.361), abs=0.005)
    assert "Subjects S1, S2" in text and "Muscles 3 Sessions 6 Units included 7" in text
    assert "holds 2 subjects" in text and "states no muscle stands alone" in text
    found, text = visit_of(tmp_path, **BICEPS)
    assert len(found.muscles) == 1 and "subject is stored as S2" in text


def test_a_unit_that_is_most_likely_wrong_is_listed_but_stays_out_of_the_means(tmp_path):
    sure, other = steady(1, 9)
    store(tmp_path / "a.rtscan", [sure, replace(other, confidence=0.01)], **BICEPS)
    found, text = visit_of(tmp_path)
    assert len(found.muscles[0].summary.included) == 1 and "confidence not under 0.2" in text
    units = listed(found.sessions[0], Criteria())
    assert [each.excluded for each in units] == ["", "confidence"]


def test_what_confidence_means_is_said_of_the_pooled_units_alone(tmp_path):
    counts = {name: json.dumps([0] * len(STILL)) for name in ("clear_spikes", "unexplained_spikes")}
    store(tmp_path / "a.rtscan", steady(1), meta=counts, **BICEPS)
    store(tmp_path / "killed.rtscan", steady(1), meta={"result": "provisional"}, **BICEPS)
    _, text = visit_of(tmp_path)
    assert "Confidence is the probability" in text and "only ranks" not in text


def test_a_visit_keeps_unlike_sessions_apart_and_says_where_like_ones_differ(tmp_path):
    store(tmp_path / "a.rtscan", steady(1), corridor=1, highpass_hz=5, **BICEPS)
    other = {"corridor": 1, "highpass_hz": 500, "thresholds.turn_uv": 25, "needle": "concentric"}
    store(tmp_path / "b.rtscan", steady(1), meta={"outcome": "interrupted"}, **other, **BICEPS)
    store(tmp_path / "c.rtscan", steady(1), meta={"signal": "simulated"}, **BICEPS)
    store(tmp_path / "d.rtscan", steady(900), amplitude_unit=UNCALIBRATED, **BICEPS)
    store(tmp_path / "e.rtscan", steady(1), needle="monopolar", **BICEPS)
    store(tmp_path / "f.rtscan", crossed(), DEPTHS, **BICEPS)
    found, text = visit_of(tmp_path)
    assert sorted(pools(found)) == [["a", "b"], ["c"], ["d"], ["e"], ["f"]]
    for part in ("different filters", "different thresholds", "2 sessions are numbered 1", "Muscles 1 "):
        assert part in text
    assert "S2: This scan was interrupted." in text and "S1: 5 Hz S2: 500 Hz" in text
    assert "Some sessions are simulated" in text and re.search(r"Amplitude \d+ a\.u\.", text)


def test_a_visit_names_what_it_cannot_pool(tmp_path):
    good = store(tmp_path / "a.rtscan", steady(1), corridor=1, **BICEPS)
    shutil.copy(good, tmp_path / "copy.rtscan")
    (tmp_path / "cut.rtscan").write_bytes(good.read_bytes()[:5000])
    store(tmp_path / "empty.rtscan", [], np.zeros(0), **BICEPS)
    for name in ("notes.txt", "._a.rtscan"):
        (tmp_path / name).write_text("mine")
    for name in (".unscanned", "older"):
        (tmp_path / name).mkdir()
        shutil.copy(good, tmp_path / name)
    stream = Stream(FS, (Channel("needle", "mV"),))
    with contextlib.closing(
        SessionWriter.create(tmp_path / "live.rtscan", stream, AnalysisSettings())
    ) as live:
        live.share()
        with live.transaction():
            live.set_details(changed(UNSTATED, BICEPS))
            live.add_update(Update(0, 9.0, Flag.NONE, Findings(unit(1, [7]).traces)))
        found, text = visit_of(tmp_path)
    assert [name for pool in pools(found) for name in pool] == ["a"] and "Units included 1 " in text
    warnings = " ".join(found.warnings())
    for part in (
        "copy.rtscan is not pooled, as it holds the same signal as a.rtscan.",
        "empty.rtscan is not pooled, as no window was analysed.",
        "live.rtscan is not pooled, as its analysis did not finish.",
        "Left out: cut.rtscan cannot be read",
        "are not read: older.",
    ):
        assert part in warnings and part in text
    assert "still recording, or killed" in text and "Sessions 4, and 1 unreadable" in text
    assert not re.search(r"notes\.txt|\._a|unscanned", text) and str(tmp_path) not in text


@pytest.mark.parametrize(("name", "cause"), [("a.txt", "holds no session"), ("a.rtscan", "No session in")])
def test_a_folder_with_nothing_to_report_gets_a_sentence(tmp_path, name, cause):
    (tmp_path / name).write_text("mine")
    with pytest.raises(RtscanError, match=cause):
        report(tmp_path)
    assert [each.name for each in tmp_path.iterdir()] == [name]


def test_pages_name_their_session_fit_the_paper_and_keep_text_as_text(tmp_path, visit):  # noqa: F811
    details = {"subject": "S1", "muscle": AWKWARD, "operator": "W" * 200, f"free.{AWKWARD}": AWKWARD * 40}
    first = store(tmp_path / "a.rtscan", crossed()[1:], DEPTHS, corridor=1, **details)
    store(tmp_path / "b.rtscan", [unit(1, [0.03] * 4)], DEPTHS, corridor=2, **details)
    with contextlib.closing(SessionWriter(first)) as writer, writer.transaction():
        writer.add_event(Event("note", AWKWARD, 0, 0.0, 8.5))
    said = report(tmp_path, "--min-confidence", 0.5, "--figures", tmp_path / "f", "--format", "svg")
    assert said.output == f"Wrote {tmp_path / 'report.html'}, and 2 figures in {tmp_path / 'f'}.\n"
    assert ">C2<" in (tmp_path / "f" / "muscle-1-corridors.svg").read_text("utf-8")
    report(first, "--min-amplitude-uv", 1500)
    for name, head in (
        ("report.html", f"{tmp_path.name} · S1 · {AWKWARD}"),
        ("a.html", f"a.rtscan · S1 · {AWKWARD} · corridor 1"),
    ):
        page = visit((tmp_path / name).as_uri(), width=A4_WIDTH_PX)
        page.emulate_media(media="print")
        heads = page.evaluate(
            """[...document.styleSheets[0].cssRules].filter((rule) => rule instanceof CSSPageRule)
                .flatMap((rule) => [...rule.cssRules]).filter((box) => box.name == "top-left")
                .map((box) => box.style.content)"""
        )
        assert json.loads(heads[-1]) == head
        assert page.locator("[data-kind=note] td").last.inner_text() == AWKWARD
        assert page.locator("dt", has_text=AWKWARD).count() == 1 and "excluded" in page.inner_text("body")
        overflowing = "[...document.querySelectorAll('body, section, div, td, th')]"
        overflowing += (
            ".filter((each) => each.scrollWidth > each.clientWidth + 1).map((each) => each.innerText)"
        )
        assert page.evaluate(overflowing) == []
