"""Slips, rests and unexplained spikes, wherever a result goes."""

import contextlib
import html
import json
import os
import re
import sqlite3
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reviewing import DEPTHS, POSITIONS, automatic, make_session, result_of, surveyed, troubled, unit
from scipy.io import loadmat
from typer.testing import CliRunner

import rtscan
from rtscan.curation import edits
from rtscan.files.session import SessionWriter
from rtscan.files.session.edits import EditLog
from rtscan.measures.unexplained import worst_stretch
from rtscan.model import Source, SourceKind
from rtscan.plotting.corridor import plot_corridor
from rtscan_app.cli._lines import json_line
from rtscan_app.cli._main import build
from rtscan_app.findings import sources_line
from rtscan_app.study.values import Measuring, result_values
from rtscan_app.survey import survey_line, unexplained_figure
from rtscan_nodes.internal import CODEC

LINE = (
    "10% of the clear spikes (60 of 600) are unexplained, and 55% at 7.70 to 7.80 mm. "
    "Found 2 slips and 1 rest."
)
UNMEASURED = (), (), (), ()


def run(*arguments):
    return CliRunner().invoke(build(), list(map(str, arguments)), catch_exceptions=False).output


def survey(result):
    return result.slips, result.rests, result.spikes, result.unexplained


def counting(spikes, unexplained):
    depths = 9 - 0.05 * np.arange(len(spikes))
    return replace(result_of(depths=depths), spikes=tuple(spikes), unexplained=tuple(unexplained))


@pytest.mark.parametrize("ending", [".npz", ".mat"])
@pytest.mark.parametrize(
    "result",
    [surveyed(), surveyed(slips=(), rests=()), surveyed(slips=(3,), rests=((0, 2), (9, 9))), automatic()],
)
def test_they_outlast_the_session_a_review_and_an_export(tmp_path, result, ending):
    session, out = make_session(tmp_path / "a.rtscan", result), tmp_path / f"a{ending}"
    EditLog(session).append([edits.encode(edits.Merge(1, 2))], 0)
    for _ in range(2):  # the second replaces the first
        assert run("export", session, "-o", out).startswith("Wrote")
    for found in (rtscan.open_session(session).result, rtscan.read_result(out)):
        assert survey(found) == survey(result)
        assert np.isnan(found.units[0].confidence) == bool(result.spikes)
    with out.open("rb") as stream:
        arrays = loadmat(stream) if ending == ".mat" else dict(np.load(stream))
    assert ("clear_spikes" in arrays) == bool(result.spikes)
    if result.rests:
        np.testing.assert_array_equal(arrays["rest_positions"], result.rests, strict=True)


@pytest.mark.parametrize("ending", [".npz", ".mat"])
def test_sources_hum_and_cautions_are_stored_sent_and_told(tmp_path, ending):
    sources = (
        Source(SourceKind.FIBRILLATION, np.array([0.5, 0.7])),
        Source(SourceKind.HEARTBEAT, np.array([1.1])),
    )
    result = replace(surveyed(), sources=sources, hum=0.14, cautions=("Too crowded.", "Steps of 200 µm."))
    session, out = make_session(tmp_path / "a.rtscan", result), tmp_path / f"a{ending}"
    for _ in range(2):
        assert run("export", session, "-o", out).startswith("Wrote")
    sent = CODEC.unpack(CODEC.pack(result).frames(1))[1]
    for found in (rtscan.open_session(session).result, rtscan.read_result(out), sent):
        assert [(s.kind, s.times.tolist()) for s in found.sources] == [(1, [0.5, 0.7]), (5, [1.1])]
        assert survey_line(found) == (
            "10% of the clear spikes (60 of 600) are unexplained, and 55% at 7.70 to 7.80 mm. "
            "The spikes of other potentials (3 discharges) count among them. Found 2 slips and 1 rest. "
            "Mains hum of 140 µV RMS was taken out. Too crowded. Steps of 200 µm. "
            "Every confidence is lowered."
        )
        assert sources_line(found.sources).endswith("no unit: 1 like a fibrillation, 1 like the heart.")
    assert json.loads(json_line(result))["sources"][1] == {
        "kind": 5,
        "times": [1.1],
        "shape": [],
        "depth_mm": None,
    }


def test_they_travel_in_a_message_also_as_numpy_s_numbers():
    sent = surveyed(slips=tuple(np.array([6, 23])))
    assert survey(CODEC.unpack(CODEC.pack(sent).frames(1))[1]) == survey(surveyed())
    assert json.loads(json_line(sent))["slips"] == [6, 23]


def test_a_new_result_leaves_none_of_the_old_one_s_in_a_session(tmp_path):
    session = make_session(tmp_path / "a.rtscan", surveyed())
    counts = {"slips": 2, "rests": 1, "clear_spikes": 600, "unexplained_spikes": 60}
    assert json.loads(run("info", session, "--json"))["result"]["survey"] == counts
    with contextlib.closing(SessionWriter(session)) as writer, writer.transaction():
        writer.set_result(automatic())
    assert survey(rtscan.read_result(session)) == UNMEASURED
    assert json.loads(run("info", session, "--json"))["result"]["survey"] is None


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("slip_positions", [POSITIONS]),
        ("slip_positions", [-1]),
        ("slip_positions", [1.5]),
        ("rest_positions", [4, 3]),
        ("rest_positions", [4]),
        ("clear_spikes", [20]),
        ("unexplained_spikes", [21] * POSITIONS),
        ("unexplained_spikes", [np.nan] * POSITIONS),
    ],
)
def test_stored_values_that_do_not_fit_the_scan_are_refused(tmp_path, name, values):
    session, file = make_session(tmp_path / "a.rtscan", surveyed()), tmp_path / "a.npz"
    rtscan.write_result(file, surveyed())
    with np.load(file) as stored:
        arrays = dict(stored)
    np.savez(file, **arrays | {name: values})
    with contextlib.closing(sqlite3.connect(session)) as db, db:
        db.execute("UPDATE meta SET value = ? WHERE key = ?", (json.dumps(values), name))
    with pytest.raises(rtscan.RtscanError, match="fit together"):
        rtscan.read_result(file)
    with pytest.raises(rtscan.RtscanError, match="are damaged"):
        rtscan.read_result(session)


def test_a_long_result_s_counts_do_not_pass_for_a_signal(tmp_path):
    rtscan.write_result(tmp_path / "a.npz", counting(range(400), [0] * 400))
    with pytest.raises(rtscan.RtscanError):
        rtscan.open_recording(tmp_path / "a.npz")


@pytest.mark.parametrize("name", ["format-1.rtscan", "format-1.npz"])
def test_a_released_result_was_not_measured_and_keeps_its_confidences(tmp_path, name):
    if not (stored := Path(os.environ.get("RTSCAN_DATA", tmp_path), "released", name)).exists():
        pytest.skip("Set RTSCAN_DATA.")
    (tmp_path / name).write_bytes(stored.read_bytes())
    result = rtscan.read_result(tmp_path / name)
    assert (survey(result), unexplained_figure(result)) == (UNMEASURED, "not measured")
    assert result.units[0].edited and result.units[0].confidence == pytest.approx(0.99658, abs=1e-5)


def test_the_words_never_make_zero_of_what_is_not():
    assert survey_line(surveyed()) == LINE
    still = surveyed(automatic(0 * DEPTHS), (), ())
    assert survey_line(still).endswith("and 55% in windows 24 to 26. Found no rest.")
    assert survey_line(automatic()) == "Slips, rests and unexplained spikes were not measured."
    assert survey_line(counting([0, 0], [0, 0])).startswith("There is no clear spike")
    figures = [unexplained_figure(counting([1000], [count])) for count in (0, 1, 40, 999, 1000)]
    assert figures == ["0%", "<1%", "4%", ">99%", "100%"]


@given(st.integers(0, 90), st.integers(0, 9), st.integers(0, 3))
def test_the_worst_stretch_is_where_they_crowd_and_nowhere_if_they_are_even(first, more, usual):
    spikes, unexplained = np.full(100, 40), np.full(100, usual)
    spikes[max(0, first - 2) : first] = unexplained[max(0, first - 2) : first] = 0
    assert worst_stretch(counting(spikes, unexplained)) is None
    unexplained[first : first + more + 1] = 30
    assert worst_stretch(counting(spikes, unexplained)) == (first, first + more)


def test_a_rest_is_no_part_of_the_worst_stretch():
    unexplained = np.full(100, 1)
    unexplained[10:20], unexplained[20], unexplained[60:63] = 38, 25, 20
    result = counting([40] * 100, unexplained)
    assert worst_stretch(result) == (10, 20)
    assert worst_stretch(replace(result, rests=((10, 19),))) == (60, 62)


def test_analyze_ends_with_them_and_a_study_has_the_share(tmp_path, monkeypatch):
    monkeypatch.setattr("rtscan.analysis.analyze_scan", lambda *_, **__: surveyed())
    said = run("analyze", make_session(tmp_path / "a.rtscan"), "-o", tmp_path / "b.rtscan")
    assert said.splitlines()[-1] == LINE
    for name, shares in (("a.rtscan", []), ("b.rtscan", [0.1])):
        values = result_values(rtscan.read_result(tmp_path / name), Measuring())
        assert [each.value for each in values if each.measure == "unexplained_share"] == shares


def labelled(artists, label):
    return [artist for artist in artists if artist.get_label() == label]


def test_the_corridor_draws_them_at_their_depths():
    lanes, strip = plot_corridor(troubled()).axes
    (slips,), (rest,) = labelled(lanes.lines, "slip"), labelled(lanes.patches, "rest")
    assert slips.get_ydata() == pytest.approx([8.725, 7.875])
    assert (rest.get_y(), rest.get_height()) == pytest.approx((8.075, 0.1))
    counts, edges, _ = labelled(strip.patches, "unexplained")[0].get_data()
    assert (tuple(counts), edges[24]) == (troubled().unexplained, pytest.approx(7.825))
    assert len(plot_corridor(automatic()).axes) == 1


def test_a_unit_s_picture_has_only_those_along_it():
    result = surveyed(result_of(unit(1, range(10))))
    for ax, bare in zip(
        *(rtscan.plot_unit(r, 1).axes[:2] for r in (result, result_of(*result.units))), strict=True
    ):
        assert labelled(ax.lines, "slip")[0].get_ydata() == pytest.approx([8.725])
        assert not labelled(ax.patches, "rest") and ax.get_ylim() == bare.get_ylim()


def test_a_unit_s_map_has_the_rest_at_which_the_unit_ends():
    figure = rtscan.plot_unit(surveyed(result_of(unit(1, range(17)))), 1)
    assert [len(labelled(ax.patches, "rest")) for ax in figure.axes[:2]] == [1, 1]


def reported(folder, result, *entries):
    session = make_session(folder / "a.rtscan", result)
    EditLog(session).append(list(map(edits.encode, entries)), 0)
    run("report", session)
    page = (folder / "a.html").read_text(encoding="utf-8").partition("<body>")[2]
    return page, " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


def test_the_report_says_what_is_unexplained_and_gives_no_voided_probability(tmp_path):
    _, text = reported(tmp_path, troubled(), edits.Merge(1, 2))
    assert "Unexplained spikes 10%" in text and f"{LINE} These are of the automatic result" in text
    assert "the probability that a unit is pure and whole" in text and "trimmed has no confidence" in text
    assert "Where the tissue slips, it can be too high" in text
    assert re.findall(r"[Cc]onfidence (\d\.\d+)", text) == ["0.70", "0.70"]


def test_the_report_draws_the_spikes_also_where_no_unit_was_found(tmp_path):
    page, text = reported(tmp_path, surveyed(result_of()))
    assert f"No unit was found in this scan. {LINE}" in text
    assert "<img" in page.partition('id="corridor"')[2].partition("</section>")[0]


def test_the_report_of_a_result_without_them_claims_nothing(tmp_path):
    _, text = reported(tmp_path, result_of(unit(1, range(5))))
    assert "Unexplained spikes not measured" in text and "it is no probability" in text
