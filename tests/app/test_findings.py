"""Instability, other potentials and a lab's reference values, as `measure` and the report give them."""

import html
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from reviewing import make_session, with_sources
from typer.testing import CliRunner

import rtscan
from rtscan.details import UNSTATED
from rtscan.errors import RtscanError
from rtscan.files.results import write_result
from rtscan.files.study_table import Case
from rtscan.measures.pooling import Criteria
from rtscan.settings import AnalysisSettings
from rtscan_app.cli._main import build
from rtscan_app.findings import territory_line
from rtscan_app.report.contents import gather
from rtscan_app.report.figures import page_drawings
from rtscan_app.report.page import render
from rtscan_app.report.reference import Limits, read_reference
from rtscan_app.report.summary import Summary
from rtscan_app.report.units import listed
from rtscan_app.study.inventory import recordings
from rtscan_app.study.methods import how_it_was_done, methods_paragraph
from rtscan_app.study.summary import by_group


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    return make_session(tmp_path_factory.mktemp("findings") / "a.rtscan", with_sources(), blocking=True)


def reference(folder, text, encoding="utf-8"):
    (folder / "lab.csv").write_text(text, encoding=encoding)
    return read_reference(folder / "lab.csv")


def test_measure_lists_components_by_depth_and_other_potentials(session):
    printed = CliRunner().invoke(build(), ["measure", str(session)]).output
    assert re.search(r"like a fasciculation +1\.\d+ mV +4 times.*8\.50 mm, 2\.400, 2\.700, 5\.450", printed)
    told = json.loads(CliRunner().invoke(build(), ["measure", str(session), "--json"]).stdout)
    assert [(each["kind"], each["regular"]) for each in told["other_potentials"]] == [
        ("fibrillation", True),
        ("fasciculation", False),
    ]
    first, _, third = told["units"]
    assert (first["blocking"] or 0, third["blocking"]) == pytest.approx((0, 0.5), abs=0.03)
    blocked = [each["components"][-1]["blocking"] for each in third["stability_by_depth"]]
    assert len(blocked) >= 4
    assert blocked == pytest.approx([0.5] * len(blocked), abs=0.05)


@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
def test_a_source_keeps_its_shape_and_depth_in_every_file(session, tmp_path, name):
    write_result(tmp_path / name, rtscan.read_result(session))
    for source, again in zip(
        with_sources().sources, rtscan.read_result(tmp_path / name).sources, strict=True
    ):
        assert (again.kind, again.depth_mm) == (source.kind, source.depth_mm)
        assert (again.times.tolist(), again.shape.tolist()) == (source.times.tolist(), source.shape.tolist())


def test_the_report_leads_with_its_findings_and_names_the_outliers(session, tmp_path):
    contents = gather(session, changes={"muscle": "Biceps brachii"})
    units = listed(contents, Criteria())
    limits = reference(
        tmp_path, "muscle,measure,low,high\n,amplitude_mv,,9\nbiceps  BRACHII,amplitude_mv,1.35,2"
    )
    page = render(
        contents, units, Criteria(), dict.fromkeys(page_drawings(contents, units, True), ""), limits
    )
    first = " ".join(html.unescape(re.sub("<[^>]*>", " ", page.split("<section")[1])).split())
    assert re.search(
        r"Unit 3: a spike of 0\.\d+ mV above 500 Hz, 5\.0 ms after the main one, is missing in (49|5\d)%",
        first,
    )
    assert "Unit 1: a spike" not in first
    assert "1 below 1.35 mV (Unit 2)" in first
    assert "like a fibrillation" in first


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("measure,low,high\nduration_ms,4.2,16.4\n", "utf-8-sig"),
        ("Our limits\n\nMuscle;Measure;Low;High\n;Duration ms;4,2;16,4\n", "cp1252"),
        ("high\tlow\tmeasure\tremark\r\n16.4\t4.2\tduration_ms\tañadido\r\n", "utf-16"),
    ],
)
def test_reference_values_open_however_they_were_saved(tmp_path, text, encoding):
    assert reference(tmp_path, text, encoding).limits == {"": {"duration_ms": Limits(4.2, 16.4)}}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("", "holds no reference value"),
        ("length,1,2", "names no measure by 'length'"),
        ("duration_ms,16,4", "the lower first"),
        ("duration_ms,nan,4", "two plain numbers"),
        ("duration_ms,,", "two plain numbers"),
        ("duration_ms,4,2,16,4", "decimals with a point"),
        ("blocking,,20", "a share from 0 to 1"),
        ("phases,1,4\nphases,1,5", "twice"),
    ],
)
def test_bad_reference_values_are_refused_with_the_cause(tmp_path, rows, cause):
    with pytest.raises(RtscanError, match=cause):
        reference(tmp_path, f"measure,low,high\n{rows}\n")


def test_a_studys_methods_are_no_recording(tmp_path):
    (tmp_path / "lab.methods.txt").write_text("Motor unit potentials were found and measured with rtscan 1")
    (tmp_path / "signal.txt").write_text("1\n2\n")
    assert list(recordings(tmp_path)) == ["signal.txt"]


def test_a_finding_says_that_its_unit_is_excluded_or_its_territory_open(session):
    units = listed(gather(session, judged=False), Criteria(accepted_only=True))
    assert Summary(units, still=False).findings()[-1].startswith("Unit 3 (excluded: ")
    rows = [{"entered": True, "territory_mm": mm, "territory_open": mm > 2} for mm in (1.0, 2.05)]
    assert territory_line(rows).endswith("Length: 1.00 to 2.05 mm, with 1 not seen to the end.")


def test_the_territories_sentence_accounts_for_every_unit():
    entered, passed, untold = (
        {"entered": said, "territory_mm": 1.5 if said else None, "territory_open": None}
        for said in (True, False, None)
    )
    assert territory_line([entered, passed, passed, untold]) == (
        "The needle entered the territory of 1 of 4 units, and passed 2 by. "
        "For the other 1, the traces break off too soon to tell. Length: 1.50 mm."
    )
    assert territory_line([passed, untold]).startswith("The needle passed 1 unit by. For the other 1,")
    assert territory_line([passed]) == "The needle entered no unit's territory."
    assert territory_line([untold]) == ""


def test_outliers_say_what_was_not_compared(session, tmp_path):
    units = listed(gather(session, judged=False), Criteria())
    limits = reference(tmp_path, "muscle,measure,low,high\nbiceps,phases,,4\n,blocking,,0.2\n")
    opening, blocking = limits.outliers("Biceps (long head)", units)
    assert "no row for “Biceps (long head)”" in opening
    assert "1 above 20% (Unit 3)" in blocking
    assert "no row" not in limits.outliers("Biceps", units)[0]
    unknown = [replace(units[0], row=units[0].row | {"blocking": None})]
    assert limits.outliers("", unknown)[1] == "Most blocking: no near unit has a value."


def test_a_folder_is_analysed_as_its_table_of_groups_says(tmp_path):
    (folder := tmp_path / "in").mkdir()
    for name in ("a.txt", "b.txt"):
        np.savetxt(folder / name, np.random.default_rng(0).normal(0, 0.01, 16_000))
    (folder / "groups.csv").write_text("file,group,subject,invert,fs\na,ALS,A1,yes,20000\n")
    words = ["analyze", str(folder), "-o", str(tmp_path / "out"), "--fs", "10000", "--method", "phc"]
    assert "2 got a session" in CliRunner().invoke(build(), words).output
    a, b = (rtscan.read_result(tmp_path / "out" / name) for name in ("a.rtscan", "b.rtscan"))
    assert (a.fs, a.details.polarity, a.details.subject, b.fs) == (20_000, "inverted", "A1", 10_000)


def test_the_methods_count_the_rejected_units():
    how = how_it_was_done(AnalysisSettings(), UNSTATED, smooth=False, rejected=2)
    groups = by_group([Case(name, {"group": "ALS"}, [how]) for name in "ab"], ["group"])
    assert "0 edited and 4 rejected." in methods_paragraph(groups, ["group"], Criteria(), "recording")
