"""EMG-BIDS: the official validator accepts a dataset, and rtscan reads it back."""

import contextlib
import importlib.util
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import edfio
import msgspec
import numpy as np
import pandas as pd
import pyedflib
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reviewing import FS, automatic, make_session
from stated_details import STATED
from typer.testing import CliRunner

from rtscan.curation import edits
from rtscan.details import Details, changed
from rtscan.errors import RtscanError
from rtscan.exports.bids.naming import names_for
from rtscan.files import open_recording, write_scan
from rtscan.files.bids import list_dataset, stored_units
from rtscan.files.contents import Channel
from rtscan.files.session import Channel as Named
from rtscan.files.session import Event, SessionWriter, Stream, Take
from rtscan.files.session.edits import EditLog
from rtscan.files.writers.session import write_analysed
from rtscan.interface import settings_for
from rtscan.measures import measure_units
from rtscan.model import Result, Scan
from rtscan.results import read_result
from rtscan.settings import AnalysisSettings
from rtscan_app.cli._main import build
from rtscan_app.study.work import perform

FULL = msgspec.structs.replace(
    STATED,
    subject="C-01",
    muscle="bíceps brachii",
    insertion_depth_mm=18.0,
    lowpass_hz=0.0,
    notch_hz=50.0,
    polarity="inverted",
    operator="op3",
    recorded="2024-03-01T09:30:00+01:00",
    free={"age": "41", "sex": "female", "limb": "warm"},
)
STUDY = {
    "controls/Mary Roe.rtscan": FULL,
    "controls/later.rtscan": changed(FULL, {"recorded": "2024-09", "polarity": None}),
    "patients/other.rtscan": Details(subject="C01", muscle="=deltoid", needle="monopolar"),
}
NOTES = ('-5 mm, "slipped"', "n/a", "depth 3 mm")
EMG = np.random.default_rng(0).normal(0, 0.3, 30_011).astype(np.float32)
EMG[700:710] = np.nan
DESCRIBED = (
    *("Authors=A. One; B. Two", "License=CC0", "Manufacturer=m", "ManufacturersModelName=m"),
    *("SoftwareVersions=1", "DeviceSerialNumber=1", "ElectrodeManufacturer=e", "Instructions=i"),
    *("ElectrodeManufacturersModelName=e", "InstitutionName=i", "InstitutionAddress=i"),
    "InstitutionalDepartmentName=i",
)


def rtscan(*words):
    return CliRunner().invoke(build(), list(map(str, words)), catch_exceptions=False).output


def write_odd(path, fs=19_999.737, unit="mV"):
    """A rate that no header can state, a gap, and channels at the same rate and at two others."""
    others = [
        Channel.of(-EMG, "trigger needle", "mV", fs),
        Channel.of(np.arange(222.0), "angle", "deg", 4000 / 27),
        Channel.of(np.arange(192.0), "force", "N", 128),
    ]
    windows = np.array([0, 10_001, 20_003]), np.array([9001, 20_003, 30_011]), np.array([12, 11.95, -0.5])
    write_scan(path, Scan(EMG, fs, *windows, unit), others)
    return path


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bids") / "study"
    for name, details in STUDY.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        make_session(folder / name, replace(automatic(), details=details))
    first = folder / next(iter(STUDY))
    log = edits.Merge(1, 2), edits.Judge(3, "rejected"), edits.Judge(1, "accepted"), edits.Rename(1, "big")
    EditLog(first).append(list(map(edits.encode, log)), 0)
    with contextlib.closing(SessionWriter(first)) as writer, writer.transaction():
        writer.add_take(Take(4, 8.8, 59_000, 59_900, "the scan was held"))
        for number, text in enumerate(NOTES):
            writer.add_event(Event("note", text, round(number * FS), 0.0))
    return folder


@pytest.fixture(scope="module")
def dataset(study):
    described = [word for field in DESCRIBED for word in ("--describe", field)]
    rtscan("export", study, "--bids", "-o", study.with_name("dataset"), *described)
    return study.with_name("dataset")


@pytest.fixture(scope="module")
def pairs(study, dataset):
    """Each session, with its signal in the dataset."""
    by_time = {open_recording(each.signal).details.recorded: each.signal for each in list_dataset(dataset)}
    return [(study / name, by_time[details.recorded]) for name, details in STUDY.items()]


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    folder = tmp_path_factory.mktemp("odd")
    source = write_odd(folder / "a.npz", unit="a.u.")
    rtscan("export", source, "--bids", "--signal", "--subject", "被験者", "-o", folder / "dataset")
    return folder / "dataset"


def issues_of(dataset, cache):
    """From the official validator, which is given no leave to use the network."""
    found = importlib.util.find_spec("bids_validator_deno")
    if not found and not (os.environ.get("CI") and sys.platform == "linux"):
        pytest.skip("bids-validator-deno is not installed")
    from deno import find_deno_bin

    command = [find_deno_bin(), "run", "--allow-read", "--allow-env", "--allow-sys", "--deny-net"]
    command += [Path(found.origin).with_name("bids-validator.js"), dataset, "--recursive", "--json"]
    environment = {**os.environ, "DENO_NO_UPDATE_CHECK": "1", "DENO_DIR": str(cache)}
    run = subprocess.run(command, capture_output=True, encoding="utf-8", env=environment)
    assert run.stdout, run.stderr
    report = json.loads(run.stdout)
    reports = [report, *report.get("derivativesSummary", {}).values()]
    assert report["summary"]["modalities"] == ["emg"]
    return len(reports), [issue for each in reports for issue in each["issues"]["issues"]]


def test_the_validator_finds_no_error_and_misses_only_what_does_not_apply(dataset, odd, tmp_path):
    validated, issues = issues_of(dataset, tmp_path)
    assert validated == 2
    assert {(issue["severity"], issue.get("subCode", issue["code"])) for issue in issues} == {
        ("warning", name) for name in ("HEDVersion", "SourceDatasets", "StimulusPresentation")
    }
    assert [issue for issue in issues_of(odd, tmp_path)[1] if issue["severity"] == "error"] == []


def test_a_signal_opens_with_its_windows_notes_and_details(pairs):
    for session, signal in pairs:
        before, after = open_recording(session), open_recording(signal)
        assert (after.details, after.notes) == (before.details, before.notes)
        assert settings_for(after, {}) == AnalysisSettings()
        before, after = before.scan(), after.scan()
        np.testing.assert_allclose(after.emg, before.emg, atol=3e-7)
        for name in ("starts", "stops", "depth_mm", "fs"):
            np.testing.assert_array_equal(getattr(after, name), getattr(before, name))


def test_units_come_back_as_they_were_reviewed(pairs):
    for session, signal in pairs:
        before, after = read_result(session), read_result(signal)
        np.testing.assert_array_equal(after.mups(), before.mups())
        assert (measure_units(after), after.details) == (measure_units(before), before.details)
    reviewed = read_result(pairs[0][1])
    assert [(unit.name, unit.accepted, unit.edited) for unit in reviewed.units] == [("big", True, True)]
    table = pd.read_csv(stored_units(pairs[0][1]).with_suffix(".tsv"), sep="\t")
    assert table["amplitude_mv"].tolist() == pytest.approx([measure_units(reviewed)[0]["amplitude_mv"]])


def test_a_study_of_the_dataset_is_the_study_of_its_sessions(study, dataset, tmp_path, monkeypatch):
    def in_this_process(processes, warm_up, requests):
        yield from enumerate(map(perform, requests))

    monkeypatch.setattr("rtscan_app.study.local.run_locally", in_this_process)
    tables = []
    for folder in (study, dataset):
        rtscan("study", folder, "-o", tmp_path / f"{folder.name}.csv")
        table = pd.read_csv(tmp_path / f"{folder.name}.csv", dtype=str, keep_default_na=False)
        assert set(table["group"]) == {"controls", "patients"} and "amplitude_mv" in table.to_numpy()
        tables.append(sorted(table[table["note"] == ""].drop(columns="recording").to_numpy().tolist()))
    assert tables[0] == tables[1]


def test_other_software_finds_what_bids_promises(dataset, pairs):
    signal = pairs[0][1]
    assert signal.relative_to(dataset).parts[:3] == ("sub-C01x2", "ses-1", "emg")
    assert signal.name == "sub-C01x2_ses-1_task-scan_acq-LeftBicepsBrachii_run-2_emg.bdf"
    sidecar = json.loads(signal.with_suffix(".json").read_text("utf-8"))
    with pyedflib.EdfReader(str(signal)) as reader:
        assert reader.getSampleFrequency(0) == sidecar["SamplingFrequency"] == FS
    assert (sidecar["PowerLineFrequency"], sidecar["ElectrodeType"]) == (50, "concentric needle")
    events = pd.read_csv(str(signal).replace("emg.bdf", "events.tsv"), sep="\t")
    assert events["trial_type"].value_counts().to_dict() == {"position": 30, "note": 3, "spoiled": 1}
    people = pd.read_csv(dataset / "participants.tsv", sep="\t", dtype=str, keep_default_na=False)
    assert people.to_numpy().tolist() == [
        ["sub-C01", "C01", "patients", "n/a", "n/a"],
        ["sub-C01x2", "C-01", "controls", "41.0", "F"],
    ]
    assert "Roe" not in "".join(map(str, dataset.rglob("*"))) and b"Mary Roe" not in all_bytes(dataset)


def all_bytes(folder):
    return b"".join(file.read_bytes() for file in folder.rglob("*") if file.is_file())


def test_every_channel_comes_back_at_its_true_rate_with_its_gaps(odd):
    (listed,) = list_dataset(odd)
    recording = open_recording(listed.signal)
    scan = recording.scan()
    assert (scan.fs, scan.amplitude_unit, scan.details.subject) == (19_999.737, "a.u.", "被験者")
    assert scan.starts.tolist() == [0, 10_001, 20_003] and not recording.notes
    np.testing.assert_allclose(scan.emg, EMG, atol=3e-7)
    np.testing.assert_allclose(recording.scan("trigger_needle").emg, -EMG, atol=3e-7)
    for name, fs, length in (("angle", 4000 / 27, 222), ("force", 128, 192)):
        assert recording.channel(name).fs == fs
        np.testing.assert_allclose(recording.channel(name).samples(), np.arange(length), atol=1e-4)
    assert stored_units(listed.signal) is None


def test_corridors_that_were_given_up_do_not_hold_a_visit_back(tmp_path, caplog):
    (folder := tmp_path / "visit").mkdir()
    for name, length in (("never started", 4000), ("silent", 0)):
        writer = SessionWriter.create(
            folder / f"{name}.rtscan", Stream(FS, (Named("a"),)), AnalysisSettings()
        )
        with contextlib.closing(writer), writer.transaction():
            writer.add_samples(0, EMG[:length, None])
    rtscan("export", folder, "--bids", "--subject", "P1", "-o", tmp_path / "out")
    (listed,) = list_dataset(tmp_path / "out")
    scan = open_recording(listed.signal).scan()
    assert (len(scan.emg), len(scan.starts), read_result(listed.signal).units) == (4000, 0, ())
    assert "silent.rtscan holds no signal" in caplog.text


def test_a_correction_made_in_the_dataset_counts(dataset, pairs, tmp_path):
    signal = shutil.copytree(dataset, tmp_path / "copy") / pairs[0][1].relative_to(dataset)

    def edit(ending, old, new):
        file = signal.with_name(signal.name.replace("emg.bdf", ending))
        file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")

    edit("channels.tsv", "bíceps brachii", "deltoid")
    edit("emg.json", '"inverted"', '"normal"')
    assert read_result(signal).details == changed(FULL, {"muscle": "deltoid", "polarity": "normal"})
    edit("events.tsv", "\t9.0\t", "\t9.5\t")
    assert open_recording(signal).scan().depth_mm[0] == 9.5
    with pytest.raises(RtscanError, match="other depths"):
        read_result(signal)
    edit("events.tsv", "\t9.5\t", "\tdeep\t")
    with pytest.raises(RtscanError, match="lacks a number"):
        open_recording(signal)


def test_another_lab_s_dataset_is_read_by_the_inheritance_principle(tmp_path):
    (folder := tmp_path / "sub-7" / "emg").mkdir(parents=True)
    channels = [
        edfio.EdfSignal(np.nan_to_num(EMG[:16_000]), 8000, label=name, physical_dimension="mV")
        for name in "ab"
    ]
    edfio.Edf(channels).write(signal := folder / "sub-7_task-hold_emg.edf")
    for path, text in {
        tmp_path / "dataset_description.json": "{}",
        tmp_path / "participants.tsv": "participant_id\tgroup\nsub-7\tALS\n",
        tmp_path / "task-hold_emg.json": '{"ElectrodeType": "Monopolar needle"}',
        tmp_path / "task-other_emg.json": '{"ElectrodeType": "concentric needle"}',
        tmp_path / "task-hold_channels.tsv": "name\ttype\ttarget_muscle\na\tECG\tn/a\nb\tEMG\tsoleus\n",
        folder / "sub-7_task-hold_events.tsv": 'onset\tduration\ttrial_type\n0.5\tn/a\t"go\n1\t0\tstop\n',
    }.items():
        path.write_text(text, "utf-8")
    assert [(each.signal, each.group, len(each.companions)) for each in list_dataset(tmp_path)] == [
        (signal, "ALS", 4)
    ]
    recording = open_recording(signal)
    assert recording.details == Details(subject="7", muscle="soleus", needle="monopolar")
    assert (recording.needle, [note.text for note in recording.notes]) == (1, ["go", "stop"])


def test_nothing_that_says_who_it_was_is_published(study, tmp_path, caplog):
    header = {"patient code": "MRN4711", "3": "Mary Roe", "age": "93 years old", "diagnosis": "ALS"}
    flags = [word for name, text in header.items() for word in ("--detail", f"free.header.{name}={text}")]
    rtscan("export", study / "patients/other.rtscan", "--bids", "-o", tmp_path / "a", *flags)
    assert b"MRN4711" not in (published := all_bytes(tmp_path / "a")) and b"Mary Roe" not in published
    (listed,) = list_dataset(tmp_path / "a")
    assert open_recording(listed.signal).details.free == {"header.age": "89", "header.diagnosis": "ALS"}

    personal = "export", study / next(iter(STUDY)), "--bids", "--detail", "free.Date_of_birth=1951"
    rtscan(*personal, "--signal", "-o", tmp_path / "c")
    assert "Date_of_birth could say who" in caplog.text
    rtscan(*personal, "--anonymous", "-o", tmp_path / "b")
    published = all_bytes(tmp_path / "b")
    assert not [text for text in (b"2024-03", b"MAR-2024", b"slipped", b"female") if text in published]
    (listed,) = list_dataset(tmp_path / "b")
    assert open_recording(listed.signal).details == changed(
        FULL, {"recorded": "", "operator": "", "free": {}}
    )


def test_a_folder_s_flags_fill_in_and_its_table_gives_subjects_and_groups(study, tmp_path):
    (folder := tmp_path / "in").mkdir()
    shutil.copy(study / "patients/other.rtscan", folder)
    write_odd(folder / "a.npz", 20_000)
    write_odd(folder / "b.npz", 20_000)
    with pytest.raises(RtscanError, match=r"none is known for a\.npz, b\.npz"):
        rtscan("export", folder, "--bids", "-o", tmp_path / "out")
    (folder / "groups.csv").write_text("file,group,Subject\nother,ALS,\na,control,K1\nb,control,\n", "utf-8")
    rtscan("export", folder, "--bids", "--signal", "--subject", "K2", "-o", tmp_path / "out")
    found = [
        (open_recording(each.signal).details.subject, each.group) for each in list_dataset(tmp_path / "out")
    ]
    assert found == [("C01", "ALS"), ("K1", "control"), ("K2", "control")]


def test_a_dataset_is_new_and_whole_or_not_there(study, dataset, tmp_path):
    before = all_bytes(dataset)
    for out, cause in ((dataset, "never overwrites"), (study / "bids", "write beside it")):
        with pytest.raises(RtscanError, match=cause):
            rtscan("export", study, "--bids", "-o", out)
    with pytest.raises(RtscanError, match="nearest that can is 'License'"):
        rtscan("export", study, "--bids", "-o", tmp_path / "out", "--describe", "Licence=CC0")
    (folder := tmp_path / "in").mkdir()
    write_odd(folder / "a.npz")
    write_odd(folder / "b.npz", 1000)
    with pytest.raises(RtscanError, match="too low"):
        rtscan("export", folder, "--bids", "--signal", "--subject", "1", "-o", tmp_path / "out")
    assert (all_bytes(dataset), list(tmp_path.iterdir())) == (before, [folder])
    (tmp_path / "out").mkdir()
    rtscan("export", folder / "a.npz", "--bids", "--signal", "--subject", "1", "-o", tmp_path / "out")
    assert len(list_dataset(tmp_path / "out")) == 1


@given(
    st.lists(
        st.builds(
            Details,
            subject=st.text("aA1-x2é被", min_size=1, max_size=3),
            muscle=st.sampled_from(["", "deltoid", "Del toid", "筋"]),
            corridor=st.sampled_from([None, 1, 2]),
            recorded=st.sampled_from(["", "2001-08", "2001-08-23T10:00:00"]),
        ),
        max_size=12,
    )
)
def test_names_never_collide_even_where_letter_case_is_ignored(scanned):
    names = names_for(scanned)
    assert len({str(name.stem("scan")).lower() for name in names}) == len(scanned)
    labels = {(details.subject, name.subject.lower()) for details, name in zip(scanned, names, strict=True)}
    assert len(labels) == len(dict(labels)) == len({label for _, label in labels})
    assert all(label.isascii() and label.isalnum() for _, label in labels)


@pytest.mark.parametrize(
    ("source", "flags", "expected"),
    [
        ("whole.npz", "--window-ms 250 --step-um 50", ("continuous", None)),
        ("lossy.npz", "", ("discontinuous", None)),
        ("blocks.txt", "", ("discontinuous", None)),
        ("blocks.txt", "--step-um 50", ("epoched", 0.25)),
        ("rows.npz", "", ("epoched", 0.25)),
        ("rows.rtscan", "", ("epoched", 0.25)),
        ("blocks.rtscan", "", ("discontinuous", None)),
    ],
)
def test_the_recording_type_tells_pauses_and_sweeps_and_survives_a_second_export(
    tmp_path, monkeypatch, source, flags, expected
):
    monkeypatch.chdir(tmp_path)
    whole = EMG[1000:3000]
    for name, emg in (("whole", whole), ("lossy", EMG[:2000]), ("rows", whole.reshape(2, -1))):
        np.savez(f"{name}.npz", emg=emg, fs=4000)
    block = "Interval=\t0.25 ms\nChannelTitle=\tEMG\nRange=\t5 mV\n" + "".join(
        f"{v:.4f}\n" for v in whole[:1000]
    )
    Path("blocks.txt").write_text(2 * block)
    if source.endswith(".rtscan"):
        recording = open_recording(next(Path().glob(f"{Path(source).stem}.*")))
        scan = recording.scan()
        nothing = Result(scan.fs, scan.depth_mm, np.zeros(len(scan.starts), int), (), 80)
        write_analysed(Path(source), recording, scan, AnalysisSettings(), nothing)
    for out in ("first", "second"):
        rtscan("export", source, "--bids", "--signal", "--subject", "P1", "-o", out, *flags.split())
        source, flags = next(Path(out).rglob("*_emg.bdf")), ""
        sidecar = json.loads(source.with_suffix(".json").read_text("utf-8"))
        assert (sidecar["RecordingType"], sidecar.get("EpochLength")) == expected
