"""The binary files of acquisition programs, with their losses, pauses and headers."""

import struct
import sys

import lab_files
import lab_recorders
import numpy as np
import pytest
import wfdb
from scipy.io import savemat

from rtscan.errors import RtscanError
from rtscan.files import guards, open_recording, open_scan

FS = 10_000
STEPS = np.rint(np.random.default_rng(0).normal(0, 300, 4096)).astype(np.int64)
MV = STEPS / 2000
TIME = np.arange(4096) / FS
NUMBERS = 5000 + np.arange(4096) + 1024 * (np.arange(4096) >= 2048)


def with_loss(values, at=2048, count=1024):
    return np.insert(values, at, np.full(count, np.nan))


def check(channel, values, fs=FS, unit="mV"):
    np.testing.assert_allclose(channel.samples(), values, rtol=1e-6, atol=1e-9)
    assert (channel.fs, channel.unit, channel.length) == (fs, unit, len(values))


@pytest.mark.parametrize("fmt", ["16", "24", "212", "80"])
@pytest.mark.parametrize("shape", ["emg", "offset", "at rest"])
def test_wfdb_loses_the_samples_that_its_own_package_does(tmp_path, fmt, shape):
    values = {"emg": MV, "offset": MV + 5 * (TIME > 0.4), "at rest": np.maximum(0, TIME - 0.3)}[shape].copy()
    values[[0, 700, *range(2000, 2900), int(values.argmin()) + 1]] = np.nan
    wfdb.wrsamp("r", FS, ["mV"], ["EMG"], p_signal=values[:, None], fmt=[fmt], write_dir=str(tmp_path))
    (own,) = wfdb.read_record(tmp_path / "r", layout="expanded").signals.values
    check(open_recording(tmp_path / "r.hea").channels[0], own)


def test_wfdb_loses_samples_beside_a_trough_near_the_lowest_code(tmp_path):
    steps = np.rint(30_000 * np.sin(np.arange(4096) / 50)).astype(int)
    lost = [236, *range(1000, 1500)]
    steps[lost] = -32_768
    lab_files.wfdb(tmp_path / "r.hea", steps, FS)
    assert np.flatnonzero(np.isnan(open_scan(tmp_path / "r.hea").emg)).tolist() == lost


def test_wfdb_tells_a_loss_from_clipping_in_one_record(tmp_path):
    steps = np.clip(np.rint(40_000 * np.sin(np.arange(4096) / 30)), -32_768, 32_767).astype(int)
    steps[945:1320] = -32_768
    lab_files.wfdb(tmp_path / "r.hea", steps, FS)
    assert np.flatnonzero(np.isnan(open_scan(tmp_path / "r.hea").emg)).tolist() == list(range(945, 1320))


def test_a_wfdb_header_gives_its_details_but_no_name_or_birth_date(tmp_path):
    lab_files.wfdb(tmp_path / "r.hea", STEPS, FS)
    with (tmp_path / "r.hea").open("a", encoding="utf-8") as header:
        header.write(
            "#date: 08/2001\n#low-pass filter: 10 kHz\n#side: Left\n#electrode: concentric needle\n"
            "# <age>: 44 <name>: Ann Lee\n#Patient: Ann Lee\n#DOB: 1957-03-04\n#Ann Lee, left arm\n"
            "#room: 4 name: Ann\n#Fecha de nacimiento: 04/03/1957\n#lab: B\n#subject: C01\n"
        )
    details = open_recording(tmp_path / "r.hea").details
    assert (details.recorded, details.lowpass_hz, details.side) == ("2001-08", 10_000, "left")
    assert (details.needle, details.subject) == ("concentric", "C01")
    assert details.free == {"header.age": "44", "header.lab": "B"}


@pytest.mark.parametrize(
    ("written", "recorded"),
    [
        ("01/22/1987", "1987-01-22"),
        ("22/01/1987 1:05 PM", "1987-01-22T13:05:00"),
        ("01.02.2024", "2024-02-01"),
        ("01/02/2024", "2024"),
        ("31/31/2024", ""),
    ],
)
def test_a_date_is_only_as_exact_as_it_is_certain(tmp_path, written, recorded):
    savemat(tmp_path / "a.mat", {"emg": MV, "fs": FS, "date": written})
    assert open_recording(tmp_path / "a.mat").details.recorded == recorded


def test_xdf_gives_its_date(tmp_path):
    lab_files.xdf(tmp_path / "a.xdf", [{"name": "amp", "fs": FS, "values": MV, "stamps": TIME}])
    assert open_recording(tmp_path / "a.xdf").details.recorded == "2024-03-05T10:20:30+01:00"


@pytest.mark.parametrize("force", [[(0, 400)], [(0, 50), (0.7, 100), (3, 100)], [(0.5, 250), (3.5, 50)]])
def test_each_spike2_channel_pauses_on_its_own(tmp_path, force):
    pieces = [(start_s, np.ones(count)) for start_s, count in force]
    emg = [(0, STEPS[:2048]), (0.3072, STEPS[2048:])]
    lab_files.spike2(tmp_path / "a.smr", emg, FS, [(0.25, "in the pause"), (9, "after")], force=pieces)
    recording = open_recording(tmp_path / "a.smr")
    check(recording.channel("EMG"), with_loss(MV))
    assert recording.scan().starts.tolist() == [0, 3072]
    own = recording.channel("force")
    taken_s = own.offset_s + np.flatnonzero(np.isfinite(own.samples())) / 100
    np.testing.assert_allclose(taken_s, np.concatenate([start + np.arange(n) / 100 for start, n in force]))
    assert [note.text for note in recording.notes] == ["in the pause", "after"]


def loose_edf(path, padding=b" ", records=b"1", limits=(b"-32000", b"32000"), samples=b"4096", tail=b""):
    fields = [
        (b"0", 8), (b"P17 F 02-MAY-1951 Ann_Lee", 80), (b"Startdate 05-MAR-2024 X X X", 80), (b"05.03.24", 8),
        (b"10.20.30", 8), (b"512", 8), (b"EDF+C", 44), (records, 8), (b"0.4096", 8), (b"1", 4), (b"EMG", 16),
        (b"", 80), (b"mV", 8), (b"-16", 8), (b"16", 8), (limits[0], 8), (limits[1], 8),
        (b"HP:20Hz LP:5kHz N:50Hz", 80), (samples, 8), (b"", 32),
    ]  # fmt: skip
    header = b"".join((field + padding * size)[:size] for field, size in fields)
    path.write_bytes(header + STEPS.astype("<i2").tobytes() + tail)
    return path


def test_an_edf_of_unsigned_samples_is_read_as_its_limits_say(tmp_path, caplog):
    path = loose_edf(tmp_path / "a.edf", limits=(b"768", b"64768"))
    path.write_bytes(path.read_bytes()[:512] + (STEPS.astype(int) + 32768).astype("<u2").tobytes())
    assert open_scan(path).emg == pytest.approx(STEPS / 2000, abs=1e-5)
    assert "unsigned" in caplog.text


@pytest.mark.parametrize(
    "looseness",
    [
        {"padding": b"\0"},
        {"padding": b"\0junk"},
        {"limits": (b"-32000.0", b"3.2e+04"), "records": b"1.0", "samples": b"4096.0"},
        {"limits": (b"-32000,0", b"+32000"), "records": b"-1"},
        {"tail": bytes(10_000)},
    ],
)
def test_a_loosely_written_edf_opens_with_its_details(tmp_path, looseness, caplog):
    recording = open_recording(loose_edf(tmp_path / "a.edf", **looseness))
    check(recording.channel("EMG"), MV)
    details = recording.details
    assert (details.highpass_hz, details.lowpass_hz, details.notch_hz) == (20, 5000, 50)
    assert (details.recorded, details.free["header.patient code"]) == ("2024-03-05T10:20:30", "P17")
    assert "Ann" not in repr(details)
    assert "1951" not in repr(details)
    assert not caplog.text


@pytest.mark.parametrize(
    ("limits", "values", "unit"),
    [((b"-32767.5", b"32767.5"), STEPS * 32 / 65_535, "mV"), ((b"", b""), STEPS, "a.u.")],
)
def test_an_edfs_limits_may_have_a_fraction_or_be_blank(tmp_path, limits, values, unit):
    check(open_recording(loose_edf(tmp_path / "a.edf", limits=limits)).channel("EMG"), values, unit=unit)


def test_an_edf_past_the_sample_limit_is_refused_from_its_header(tmp_path, monkeypatch):
    monkeypatch.setattr(guards, "MOST_SAMPLES", 4000)
    monkeypatch.delattr("edfio.read_edf")
    with pytest.raises(RtscanError, match="samples a channel"):
        open_recording(loose_edf(tmp_path / "a.edf"))


@pytest.mark.parametrize("size", [4, 5, 6, 8])
@pytest.mark.parametrize("too_long", [0, 4])
def test_a_wide_wav_file_opens_whole_in_its_own_steps(tmp_path, size, too_long, caplog):
    """Some recorders state too long a file, though the length of its samples is right."""
    data = np.column_stack([STEPS, STEPS << 20]).astype("<i8").view("u1").reshape(-1, 8)[:, :size].tobytes()
    described = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 2, FS, 2 * size * FS, 2 * size, 8 * size)
    described += struct.pack("<4sI10s", b"note", 10, b"data\0\0\0\0ab")
    chunks = b"WAVE" + described + struct.pack("<4sI", b"data", len(data)) + data
    (tmp_path / "a.wav").write_bytes(struct.pack("<4sI", b"RIFF", len(chunks) + too_long) + chunks)
    for channel, shift in zip(open_recording(tmp_path / "a.wav").channels, (0, 20), strict=True):
        check(channel, STEPS << shift, unit="a.u.")
    assert not caplog.text


@pytest.mark.parametrize("save", [savemat, lab_files.mat73])
@pytest.mark.parametrize(
    "variables",
    [
        {"isi": 0.1, "isi_units": "ms"},
        {"dt": 100.0, "time_unit": "us"},
        {"fs": 10.0, "fs_units": "kHz"},
        {"t": 1000 * TIME, "t_unit": "ms"},
        {"time_us": np.arange(4096) * 100},
        {"t_min": TIME / 60},
        {"time": 1000 * TIME, "units": {"time": "ms", "emg": "mV"}},
        {"t_emg": TIME, "force": -MV, "t_force": 5 * TIME},
    ],
    ids=lambda variables: next(iter(variables)),
)
def test_the_unit_of_time_is_read_wherever_a_mat_file_states_it(tmp_path, save, variables):
    save(tmp_path / "a.mat", {"emg": MV, **variables})
    channels = open_recording(tmp_path / "a.mat").channels
    check(channels[0], MV)
    assert [channel.fs for channel in channels[1:]] == [2000] * ("force" in variables)


def test_a_matrix_has_its_time_where_its_labels_say(tmp_path):
    labels = ["Target", "EMG (mV)", "Time (ms)"]
    savemat(tmp_path / "a.mat", {"data": np.column_stack([2 * TIME, MV, 1000 * TIME]), "labels": labels})
    target, emg = open_recording(tmp_path / "a.mat").channels
    check(target, 2 * TIME, unit="a.u.")
    check(emg, MV)


def test_a_struct_of_units_calibrates_each_array(tmp_path):
    savemat(tmp_path / "a.mat", {"emg": 1000 * MV, "load": MV, "fs": FS, "units": {"emg": "uV", "load": "N"}})
    emg, load = open_recording(tmp_path / "a.mat").channels
    check(emg, MV)
    check(load, MV, unit="N")


def test_delsys_matlab_export_has_times_for_each_row(tmp_path):
    slow, slow_time = (np.pad(values[:800], (0, 4096 - 800)) for values in (MV, 5 * TIME))
    described = {"Channels": ["ACC (g)", "EMG (mV)"], "Fs": [2000.0, FS]}
    savemat(tmp_path / "a.mat", {"Data": [slow, MV], "Time": [slow_time, TIME], **described})
    acceleration, emg = open_recording(tmp_path / "a.mat").channels
    check(acceleration, MV[:800], 2000, "g")
    check(emg, MV)


@pytest.mark.parametrize("count", [1, 2])
def test_biopacs_matlab_export(tmp_path, count):
    described = {"labels": ["Ramp", "EMG100C"][-count:], "units": ["kg", "mV"][-count:]}
    data = np.column_stack([TIME, MV])[:, -count:]
    savemat(tmp_path / "a.mat", {"data": data, "isi": 0.1, "isi_units": "ms", "start_sample": 0, **described})
    recording = open_recording(tmp_path / "a.mat")
    assert [channel.name for channel in recording.channels] == described["labels"]
    check(recording.channel("EMG100C"), MV)


def test_a_leap_in_a_vector_of_times_is_a_loss(tmp_path):
    np.savez(tmp_path / "a.npz", emg=MV, fs=FS, t=NUMBERS / FS)
    check(open_recording(tmp_path / "a.npz").channels[0], with_loss(MV))


@pytest.mark.parametrize("save", [savemat, lab_files.mat73])
def test_unrelated_odd_arrays_do_not_keep_a_mat_file_shut(tmp_path, save):
    odd = {
        "cube": np.array([["ab", "cd"], ["ef", "gh"]]),
        "nothing": np.empty((0, 3)),
        "wave": np.ones((2, 2, 2)) * 1j,
        "flags": np.zeros(300, bool),
        "cells": np.array([np.ones(3), "text", np.empty(0)], object),
    }
    save(tmp_path / "a.mat", {"trial": {"emg": MV, "fs": float(FS), **odd}, **odd})
    (channel,) = open_recording(tmp_path / "a.mat").channels
    check(channel, MV)


def test_text_that_scipy_cannot_read_is_left_out_with_a_word(tmp_path, caplog):
    savemat(tmp_path / "a.mat", {"trial": {"note": "abcdefg", "emg": MV, "fs": FS}})
    data = (tmp_path / "a.mat").read_bytes()
    (tmp_path / "a.mat").write_bytes(
        data.replace(struct.pack("<4i", 5, 8, 1, 7), struct.pack("<4i", 5, 8, 3, 7))
    )
    check(open_recording(tmp_path / "a.mat").channels[0], MV)
    assert "'trial.note'" in caplog.text


def test_acqknowledge(tmp_path, capfd):
    pytest.importorskip("bioread")
    channels = [("EMG", "µV", 1, STEPS, 0.5), ("Force", "kg", 4, STEPS[:1024], 0.1)]
    lab_recorders.acq(tmp_path / "a.acq", channels, FS, [(1000, "cough")])
    recording = open_recording(tmp_path / "a.acq")
    check(recording.channel("EMG"), MV)
    check(recording.channel("Force"), STEPS[:1024] / 10, 2500, "kg")
    assert [note[:2] for note in recording.notes] == [(0.1, "cough")]
    assert not capfd.readouterr().err
    (tmp_path / "a.acq").write_bytes((tmp_path / "a.acq").read_bytes()[:8000])
    with pytest.raises(RtscanError, match="cut short"):
        open_recording(tmp_path / "a.acq")


def test_tdms(tmp_path, caplog):
    nptdms = pytest.importorskip("nptdms")
    start = np.datetime64("2024-03-05T10:20:30")
    timed = {"wf_increment": 1 / FS, "wf_start_time": start, "unit_string": "Volts"}
    with nptdms.TdmsWriter(tmp_path / "a.tdms") as writer:
        later = timed | {"wf_increment": 0.01, "wf_start_time": start + 2, "unit_string": "N"}
        writer.write_segment(
            [
                nptdms.ChannelObject("Rig", "Force", MV[:100], later),
                nptdms.ChannelObject("Log", "Angle (deg)", MV[:200]),
                nptdms.ChannelObject("Log", "Time", np.arange(200) * 5.0, {"unit_string": "ms"}),
            ]
        )
        for half in np.split(MV / 1000, 2):
            writer.write_segment([nptdms.ChannelObject("Rig", "EMG", half, timed)])
    recording = open_recording(tmp_path / "a.tdms")
    assert len(recording.channels) == 3
    check(recording.channel("Rig/EMG"), MV)
    check(recording.channel("Force"), MV[:100], 100, "N")
    check(recording.channel("Angle"), MV[:200], 200, "deg")
    assert (recording.channel("Force").offset_s, recording.details.recorded) == (
        2,
        "2024-03-05T10:20:30+00:00",
    )
    (tmp_path / "a.tdms").write_bytes((tmp_path / "a.tdms").read_bytes()[:-803])
    check(open_recording(tmp_path / "a.tdms").channel("EMG"), MV[:-101])
    assert "cut short" in caplog.text


@pytest.mark.parametrize(
    ("name", "package", "extra"), [("acq", "bioread", "biopac"), ("tdms", "nptdms", "tdms")]
)
def test_a_missing_library_is_named_with_its_extra(tmp_path, monkeypatch, name, package, extra):
    for module in [
        module for module in sys.modules if module.startswith((package, f"rtscan.files.readers.{name}"))
    ]:
        monkeypatch.delitem(sys.modules, module)
    monkeypatch.setitem(sys.modules, package, None)
    (tmp_path / f"a.{name}").write_bytes(b"data")
    with pytest.raises(RtscanError, match=rf'pip install "rtscan\[{extra}\]"'):
        open_recording(tmp_path / f"a.{name}")


@pytest.mark.parametrize("tick_us", [0, 12.5])
def test_axon_sweeps_and_tags_keep_their_times(tmp_path, tick_us):
    steps = np.column_stack([-STEPS, STEPS])
    sweeps = [(0, steps[:2048]), (0.3072, steps[2048:])]
    lab_recorders.abf(tmp_path / "a.abf", sweeps, FS, ["IN 0", "EMG"], [(0.1, "cough")], tick_us)
    recording = open_recording(tmp_path / "a.abf")
    check(recording.channel("EMG"), with_loss(MV))
    assert recording.scan().starts.tolist() == [0, 3072]
    assert [(round(note.time_s, 9), note.text) for note in recording.notes] == [(0.1, "cough")]
    assert recording.details.recorded == "2024-03-05T01:02:05"


@pytest.mark.parametrize(("name", "divider"), [("a.rhd", 4), ("info.rhd", 1)])
def test_intans_lost_blocks_are_lost_samples(tmp_path, name, divider):
    lab_recorders.rhd(tmp_path / name, STEPS, NUMBERS, FS)
    recording = open_recording(tmp_path / name)
    check(recording.channels[recording.needle], with_loss(STEPS * 0.195e-3))
    auxiliary = (np.arange(1024) * 0.0374).repeat(4 // divider)
    check(recording.channel("A-AUX1"), with_loss(auxiliary, 2048 // divider, 1024 // divider), FS / divider)
    assert (recording.details.highpass_hz, recording.details.lowpass_hz) == (1.2, 7500)


def test_open_ephys_lost_blocks_are_lost_samples(tmp_path):
    path = lab_recorders.open_ephys(tmp_path, STEPS, NUMBERS, FS, [(6000, "cough")])
    recording = open_recording(path, channel="CH1")
    check(recording.channel("CH1"), with_loss(STEPS * 0.195e-3))
    check(recording.channel("ADC1"), with_loss(STEPS * -0.15))
    assert [(round(note.time_s, 9), note.text) for note in recording.notes] == [(0.1, "cough")]
    for other in (tmp_path, next(tmp_path.rglob("continuous.dat"))):
        with pytest.raises(RtscanError, match=r"structure\.oebin"):
            open_recording(other)
    lab_recorders.continuous(tmp_path / "100_CH1.continuous", STEPS, NUMBERS, FS)
    older = open_recording(tmp_path / "100_CH1.continuous")
    check(older.channel("CH1"), with_loss(STEPS * 0.195e-3))
    assert older.details.recorded == "2016-06-15"
