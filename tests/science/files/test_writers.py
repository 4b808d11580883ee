"""Each output is read back by a reader that is not rtscan's, and by rtscan."""

import csv
import io
from xml.etree import ElementTree

import lab_recorders
import numpy as np
import pyedflib
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from rtscan.exports.export import export_signal
from rtscan.files import open_recording, write_scan
from rtscan.files.contents import Channel, Note
from rtscan.files.writers.csv_table import write_csv
from rtscan.files.writers.eaf import write_eaf
from rtscan.model import Result, Scan, Trace, Unit

EMG = np.random.default_rng(0).normal(0, 0.3, 30_011).astype(np.float32)
EMG[700:710] = np.nan
STARTS, STOPS, DEPTHS = (
    np.array([0, 10_001, 20_003]),
    np.array([9001, 20_003, 30_011]),
    np.array([12, 11.95, -0.5]),
)
NOTES = (Note(0.0, "moving"), Note(0.5, "contracción =1 µV"))


@pytest.fixture
def recorded(tmp_path):
    def record(fs=20_000.0, unit="mV", scale=1):
        others = [
            Channel.of(-EMG, "trigger needle", "mV", fs),
            Channel.of(np.arange(128.0), "force", "N", 128),
        ]
        write_scan(tmp_path / "in.npz", Scan(EMG * scale, fs, STARTS, STOPS, DEPTHS, unit), others)
        recording = open_recording(tmp_path / "in.npz")
        recording.notes = NOTES
        return recording

    return record


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a.hea"])
@pytest.mark.parametrize(
    ("fs", "unit", "scale"),
    [(20_000, "mV", 1), (23_437.5, "a.u.", 9000), (10_240, "mV", 0.001), (1e6 / 30, "mV", 1)],
)
def test_a_signal_comes_back_with_its_windows_gaps_unit_and_notes(recorded, tmp_path, name, fs, unit, scale):
    export_signal(recorded(fs, unit, scale), tmp_path / name)
    again = open_recording(tmp_path / name)
    scan = again.scan()
    np.testing.assert_allclose(scan.emg, EMG * scale, atol=scale * (3e-7 if name == "a.bdf" else 3e-5))
    for read, written in zip((scan.starts, scan.stops, scan.depth_mm), (STARTS, STOPS, DEPTHS), strict=True):
        np.testing.assert_array_equal(read, written)
    assert (scan.fs, scan.amplitude_unit) == (pytest.approx(fs, rel=1e-11), unit)
    assert [note.text for note in again.notes] == [note.text for note in NOTES]
    np.testing.assert_allclose(again.scan("trigger needle").emg, -EMG, atol=3e-5)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
@pytest.mark.parametrize("fs", [20_000, 23_437.5])
def test_edflib_reads_the_signal_and_its_positions(recorded, tmp_path, name, fs):
    export_signal(recorded(fs), tmp_path / name)
    with pyedflib.EdfReader(str(tmp_path / name)) as reader:
        assert reader.getSignalLabels() == ["needle", "trigger_needle", "force"]
        assert (reader.getSampleFrequencies().tolist(), reader.getPhysicalDimension(0)) == (
            [fs, fs, 128],
            "mV",
        )
        np.testing.assert_allclose(reader.readSignal(0)[: len(EMG)], np.nan_to_num(EMG), atol=3e-5)
        np.testing.assert_allclose(reader.readSignal(2)[:128], np.arange(128), atol=3e-3)
        annotations = {
            text: (onset, length) for onset, length, text in zip(*reader.readAnnotations(), strict=True)
        }
    assert annotations["depth 11.95 mm"] == pytest.approx((10_001 / fs, 10_002 / fs), abs=1e-6)
    assert {"note: contracción =1 µV", "lost samples: needle"} <= annotations.keys()


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
@pytest.mark.parametrize(
    ("step_mv", "zero"), [(1 / 13_107, 0), (5000 / 2**16 / 150, 0), (10 / 65_535, 0.5), (1e-6 / 3, 0)]
)
def test_a_converter_s_steps_come_back_exactly(tmp_path, name, step_mv, zero):
    emg = ((np.rint(EMG.astype(np.float64) * 3000) + zero) * step_mv).astype(np.float32)
    write_scan(tmp_path / "in.npz", Scan(emg, 20_000, STARTS, STOPS, DEPTHS))
    export_signal(open_recording(tmp_path / "in.npz"), tmp_path / name)
    np.testing.assert_array_equal(open_recording(tmp_path / name).scan().emg, emg)
    with pyedflib.EdfReader(str(tmp_path / name)) as reader:
        read = reader.readSignal(0)[: len(emg)] / {"mV": 1, "uV": 1000}[reader.getPhysicalDimension(0)]
    np.testing.assert_allclose(read, np.nan_to_num(emg), atol=step_mv / 1000)


def test_an_artefact_that_rounds_the_noise_away_is_warned_of(tmp_path, caplog):
    write_scan(tmp_path / "in.npz", Scan(np.append(EMG, np.float32(5e4)), 20_000, STARTS, STOPS, DEPTHS))
    export_signal(open_recording(tmp_path / "in.npz"), tmp_path / "a.bdf")
    assert "rounds the noise away" not in caplog.text
    export_signal(open_recording(tmp_path / "in.npz"), tmp_path / "a.edf")
    assert "rounds the noise away" in caplog.text


def test_wfdb_reads_the_signal_and_its_positions(recorded, tmp_path, caplog):
    export_signal(recorded(), tmp_path / "a.hea")
    record = wfdb.read_record(tmp_path / "a", layout="uniform")
    marks = wfdb.read_annotations(tmp_path / "a.atr")
    needle = record.metadata.signals[0]
    assert (record.metadata.fs, needle.name, needle.units) == (20_000, "needle", "mV")
    np.testing.assert_allclose(record.signals.values[:, 0], EMG, atol=3e-5)
    assert (10_001, "depth 11.95 mm") in zip(marks.sample, marks.aux_note, strict=True)
    assert "force" in caplog.text
    export_signal(open_recording(tmp_path / "a.hea"), tmp_path / "b.hea")
    assert (tmp_path / "a.dat").read_bytes() == (tmp_path / "b.dat").read_bytes()


def test_firings_are_an_emglab_annotation(tmp_path):
    units = tuple(Unit(k, (Trace(k, 0, np.zeros(8), np.array([0.1 * k, 0.25])),)) for k in (7, 2))
    write_eaf(tmp_path / "a.eaf", Result(20_000, np.zeros(1), np.zeros(1), units, 8))
    root = ElementTree.parse(tmp_path / "a.eaf").getroot()
    assert root.tag == "{http://ece.wpi.edu/~ted}emglab_annotation_file"
    assert [tag.tag.partition("}")[2] for tag in root.find("{*}emglab_spike_header")] == [
        "time",
        "unit",
        "chan",
    ]
    events = np.loadtxt(io.StringIO(root.find("{*}emglab_spike_events").text))
    assert events.tolist() == [[0.2, 2, 1], [0.25, 2, 1], [0.25, 7, 1], [0.7, 7, 1]]


@given(st.text(' =+-@;,"\t\r\n＝a1ñ', max_size=8))
def test_text_is_no_formula_whichever_delimiter_the_spreadsheet_expects(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "formulas.csv"
    write_csv(path, ("number", "note"), [(1.5, text), (-1.5, "")])
    content = path.read_bytes().decode("utf-8-sig")
    _, (_, note), last = csv.reader(io.StringIO(content, newline=""))
    assert (note.replace("'", ""), last) == (text, ["-1.5", ""])
    for delimiter in ",;\t":
        cells = [
            cell for row in csv.reader(io.StringIO(content, newline=""), delimiter=delimiter) for cell in row
        ]
        assert not [
            cell
            for cell in cells
            if cell.lstrip().startswith(tuple("=+-@＝")) and not cell.startswith("-1.5")
        ]


@pytest.mark.parametrize("name", ["a.npz", "a.edf", "a.hea"])
@pytest.mark.parametrize("starts_ms", [None, [0, 500]])
def test_an_export_shows_the_pauses_or_says_that_it_cannot(tmp_path, name, starts_ms, caplog):
    sweeps = EMG[1000:2000].reshape(2, -1, 1)
    source = lab_recorders.atf(tmp_path / "a.atf", sweeps, 4000, [("EMG", "mV")], starts_ms)
    export_signal(open_recording(source, step_um=50), tmp_path / name)
    assert ("recorded in parts" in caplog.text) == (starts_ms is None)
    assert np.isnan(open_recording(tmp_path / name).scan().emg).sum() == (1500 if starts_ms else 0)
