"""What was scanned: stated, corrected, exported and read back."""

import datetime
import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyedflib
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from reviewing import automatic, make_session
from scipy.io import loadmat, savemat
from stated_details import STATED
from typer.testing import CliRunner

import rtscan as package
from rtscan.details import UNSTATED, changed, flat, looks_like_a_name
from rtscan.errors import RtscanError
from rtscan.exports.export import export_signal
from rtscan.files import open_recording, write_result, write_scan
from rtscan.files.session import Session, SessionWriter
from rtscan.files.writers.eaf import write_eaf
from rtscan.model import Scan
from rtscan.results import read_result
from rtscan.summary import read_details
from rtscan_app.cli._main import build

SHORT = Scan(np.sin(np.arange(4000, dtype=np.float32)), 8000.0, np.array([0]), np.array([4000]), np.zeros(1))


@pytest.fixture
def rtscan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_session(Path("s.rtscan"), replace(automatic(), details=STATED))
    return lambda line: CliRunner().invoke(build(), line, catch_exceptions=False).output


def rows_of(path, table):
    with closing(sqlite3.connect(path)) as db:
        return db.execute(f"SELECT * FROM {table}").fetchall()


def test_a_correction_touches_nothing_else_and_leaves_no_trace_of_the_old(rtscan):
    before = [rows_of("s.rtscan", table) for table in ("samples", "windows", "traces")]
    said = rtscan(["details", "s.rtscan", "--subject", "Mary Roe", "--detail", f"free.why={'Roe ' * 490}"])
    assert "looks like a name" in said
    rtscan("details . --subject P1 --side Right --invert --detail corridor= --detail free.why=")
    expected = changed(STATED, {"subject": "P1", "side": "right", "polarity": "inverted", "corridor": None})
    assert package.open_session("s.rtscan").details == read_result("s.rtscan").details == expected
    assert [rows_of("s.rtscan", table) for table in ("samples", "windows", "traces")] == before
    assert b"Mary Roe" not in (stored := Path("s.rtscan").read_bytes()) and b"Roe Roe" not in stored
    assert json.loads(rtscan("details s.rtscan --json"))["s.rtscan"]["side"] == "right"
    assert json.loads(rtscan("info s.rtscan --json"))["details"]["subject"] == "P1"
    assert "18.5 mm" in rtscan("info s.rtscan")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--side up", "choose from left, right"),
        ("--detail mucsle=x", "nearest is 'muscle'"),
        ("--detail corridor", "NAME=VALUE"),
        ("--detail corridor=0", "corridor cannot be '0': give at least 1"),
        ("--detail notch_hz=49,5,1", "give a number, such as 12.5"),
        ("--detail lowpass_hz=10,000", "write 10000 or 10.000"),
        ("--detail corridor=1,5", "give a whole number"),
        ("--detail highpass_hz=12000", "give the high-pass the lower frequency"),
        ("--detail insertion_depth_mm=nan", "cannot be 'nan'"),
        ("--detail recorded=23/08/2001", "write it as"),
        ("--detail recorded=2001-13", "write it as"),
        ("--threshold turns=3", "no threshold 'turns'"),
        ("--threshold turn_uv=-1", "above 0"),
        ("r.npz --subject P2", "only a session's"),
        ("absent.rtscan --subject P2", "does not exist"),
    ],
)
def test_a_mistake_corrects_no_file(rtscan, flags, cause):
    write_result("r.npz", automatic())
    with pytest.raises(RtscanError, match=cause):
        rtscan(f"details s.rtscan {flags}")
    assert read_details(Path("s.rtscan")) == STATED


@pytest.mark.parametrize(("text", "mm"), [("18,5", 18.5), (".5", 0.5), ("0,125", 0.125), (" 07. ", 7)])
def test_a_number_is_read_as_people_type_it(text, mm):
    details = changed(UNSTATED, dict.fromkeys(("insertion_depth_mm", "thresholds.silent_mm", "free.x"), text))
    assert (details.insertion_depth_mm, details.thresholds["silent_mm"]) == (mm, mm)
    assert details.free == {"x": text.strip()}


def test_filters_that_were_stored_swapped_hinder_no_other_correction(tmp_path):
    swapped = changed(UNSTATED, {"highpass_hz": 5000, "lowpass_hz": 20})
    make_session(path := tmp_path / "s.rtscan", replace(automatic(), details=swapped))
    assert package.correct_details(path, {"subject": "P1"}).highpass_hz == 5000
    assert package.correct_details(path, {"lowpass_hz": 0}).lowpass_hz == 0


def test_a_correction_during_a_scan_leaves_no_trace_in_the_log_once_the_readers_have_left(tmp_path):
    make_session(path := tmp_path / "s.rtscan", automatic())
    with closing(SessionWriter(path)) as writer:
        writer.share()
        with Session(path) as reader:
            reader.meta()
            for subject in ("Mary Roe", "P1"):
                with writer.transaction():
                    writer.set_details(changed(STATED, {"subject": subject}))
            writer.sync()
        assert b"Mary Roe" in (log := Path(f"{path}-wal")).read_bytes()
        writer.sync()
        assert b"Mary Roe" not in log.read_bytes() + path.read_bytes() and log.stat().st_size > 2**20


def test_every_export_gives_the_details_back(rtscan):
    for name in ("r.npz", "r.mat", "r.eaf", "x.npz --signal", "x.mat --signal", "x.edf", "x.bdf", "x.hea"):
        rtscan(f"export s.rtscan -o {name}")
        assert read_details(Path(name.split()[0])) == STATED, name
    assert read_result("r.mat").details == open_recording("x.dat").scan().details == STATED
    assert not open_recording("x.edf").notes

    assert json.loads(loadmat("r.mat")["details"][0])["subject"] == "Ñ-07"
    assert ElementTree.parse("r.eaf").find("{*}emglab_spike_events") is not None
    start = datetime.datetime(2001, 8, 23, 14, 30, 5)
    with pyedflib.EdfReader("x.edf") as edf:
        assert (edf.getPatientCode(), edf.getSex(), edf.getStartdatetime()) == ("N-07", "Female", start)
        assert edf.getPrefilter(0) == "HP:5Hz LP:10000Hz"
    assert wfdb.rdheader("x").base_datetime == start
    for table in ("measures", "firings"):
        rtscan(f"export s.rtscan -o t.csv --table {table} --detail corridor=3")
        row = pd.read_csv("t.csv").iloc[0]
        assert (row["subject"], row["corridor"], row["free.limb -- warmed"]) == ("Ñ-07", 3, "'=34 °C")
    assert read_details(Path("s.rtscan")) == STATED


@given(st.dictionaries(st.text(min_size=1, max_size=6), st.text('-> "}\\\n\x14ñ#a', max_size=8), max_size=3))
def test_any_text_comes_back_exactly(tmp_path_factory, free):
    folder, details = tmp_path_factory.mktemp("text"), changed(UNSTATED, {"subject": "x"})
    details = changed(details, {f"free.{name}": text for name, text in free.items() if name.strip()})
    write_scan(folder / "a.mat", replace(SHORT, details=details))
    write_eaf(folder / "a.eaf", replace(automatic(), units=(), details=details))
    for name in ("a.edf", "a.hea"):
        export_signal(open_recording(folder / "a.mat"), folder / name)
    assert [read_details(folder / f"a.{end}") for end in ("mat", "eaf", "edf", "hea")] == [details] * 4
    ElementTree.parse(folder / "a.eaf")


def test_an_imported_header_stays_in_the_session_and_only_its_harmless_fields_leave(rtscan):
    header = {"age": "56", "contributor": "Mary Roe", "3": "Roe, born 1951-05-02"}
    package.correct_details("s.rtscan", {f"free.header.{name}": text for name, text in header.items()})
    assert "Mary Roe" in rtscan("details s.rtscan")
    for name in ("r.npz", "r.eaf", "r.csv", "x.edf", "x.hea"):
        rtscan(f"export s.rtscan -o {name}")
        content = str(np.load(name)["details"]).encode() if name == "r.npz" else Path(name).read_bytes()
        assert b"header.age" in content and b"Roe" not in content[:20_000] and b"1951-05" not in content


def test_polarity_is_stored_once_and_changes_measures_but_no_waveform(rtscan, caplog):
    ramp = np.concatenate(
        [np.zeros(160), np.linspace(0, 1, 40), np.linspace(1, -1, 4), np.linspace(-1, 0, 196)]
    )
    first = automatic().units[0]
    upside_down = replace(first, traces=tuple(replace(t, waveform=-ramp.astype("f4")) for t in first.traces))
    make_session(Path("u.rtscan"), replace(automatic(), units=(upside_down,)))
    assert "upside down" in rtscan("info u.rtscan")
    rtscan("export u.rtscan -o before.csv")
    assert "upside down" in caplog.text
    caplog.clear()
    rtscan("details u.rtscan --invert")
    assert "upside down" not in rtscan("info u.rtscan") + rtscan("export u.rtscan -o after.csv") + caplog.text
    assert pd.read_csv("after.csv")["rise_time_ms"][0] < pd.read_csv("before.csv")["rise_time_ms"][0] / 2
    rtscan("export u.rtscan -o r.npz")
    np.testing.assert_array_equal(read_result("r.npz").units[0].waveforms, upside_down.waveforms)


def test_an_analysis_keeps_the_file_s_details_and_those_it_is_told(rtscan):
    write_scan("short.npz", replace(SHORT, details=STATED))
    rtscan("analyze short.npz -o a.rtscan --method phc --invert --threshold phase_uv=30")
    told = {"polarity": "inverted", "thresholds.phase_uv": 30}
    assert read_details(Path("a.rtscan")) == changed(STATED, told)
    assert package.analyze("short.npz", details=told, method="phc").details == changed(STATED, told)


def test_a_result_keeps_its_long_averages(rtscan):
    rtscan("export s.rtscan -o r.mat")
    for read, stored in zip(read_result("r.mat").units, read_result("s.rtscan").units, strict=True):
        assert len(read.average) > len(read.waveforms[0]) and read.average_at == stored.average_at
        np.testing.assert_array_equal(read.average, stored.average)


@pytest.mark.parametrize("name", ["details", "averages"])
def test_a_lab_s_own_array_of_one_of_our_names_is_passed_over_and_kept(tmp_path, name):
    write_result(path := tmp_path / "r.mat", automatic())
    arrays = {key: values for key, values in loadmat(path).items() if not key.startswith("_")}
    savemat(path, {**arrays, name: np.arange(500.0)})
    assert (read_result(path).details, len(read_result(path).units)) == (UNSTATED, 3)
    with pytest.raises(RtscanError, match="never overwritten"):
        write_result(path, automatic())


def test_released_files_give_their_date_and_can_be_corrected_or_replaced(data, tmp_path):
    for name in ("format-1.rtscan", "format-1.npz"):
        (tmp_path / name).write_bytes((data / "released" / name).read_bytes())
    with Session(tmp_path / "format-1.rtscan") as session:
        created = session.meta()["created"]
    details = package.correct_details(tmp_path / "format-1.rtscan", {"subject": "P1"})
    assert flat(details) == {"subject": "P1", "recorded": created}
    write_result(tmp_path / "format-1.npz", read_result(tmp_path / "format-1.rtscan"))
    assert read_result(tmp_path / "format-1.npz").details == details


def test_a_name_is_told_from_a_code():
    assert all(map(looks_like_a_name, ("Mary Roe", "Roe, Mary", "José Pérez")))
    assert not any(map(looks_like_a_name, ("P07", "ALS 12", "control", "A B", "site two 04")))
