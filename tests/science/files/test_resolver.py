"""Tables, matrices and TDMS mean the same by the same words, and say where a rate or a unit came from."""

import lab_files
import numpy as np
import pytest
from scipy.io import savemat
from typer.testing import CliRunner

from rtscan.errors import RtscanError
from rtscan.files import open_recording, open_scan
from rtscan_app.cli._main import build

FS = 10_000
UV = np.rint(np.random.default_rng(0).normal(0, 300, 1200))
TIME = np.arange(1200) / FS


def check(scan):
    np.testing.assert_allclose(scan.emg, UV / 1000, rtol=1e-6)
    assert (scan.fs, scan.amplitude_unit) == (FS, "mV")


def as_table(folder, entries, columns=(UV,), names="Signal"):
    header = "".join(f"{key}: {value}\n" for key, value in entries.items()) + names
    np.savetxt(
        folder / "a.csv", np.column_stack(columns), "%.8g", ",", header=header, comments="", encoding="utf-8"
    )
    return folder / "a.csv"


def as_matrix(folder, entries):
    savemat(folder / "a.mat", {"recorded": UV, **entries})
    return folder / "a.mat"


def as_tdms(folder, entries, *others):
    nptdms = pytest.importorskip("nptdms")
    with nptdms.TdmsWriter(folder / "a.tdms") as writer:
        channels = [*others, ("Dev1/ai0", UV, entries)]
        writer.write_segment([nptdms.ChannelObject("Run", *channel) for channel in channels])
    return folder / "a.tdms"


@pytest.mark.parametrize("save", [as_table, as_matrix, as_tdms])
@pytest.mark.parametrize(
    "entries",
    [
        {"Fs": "10 kHz", "UNITS": "MicroVolts"},
        {"SampleRate": FS, "Unit_String": "uV", "NI_UnitDescription": "microvolts"},
        {"dt": 100, "time_unit": "us", "Y_Unit_Label": "µV"},
        {"Rate": FS, "UnitOfMeasure": "uV"},
        {"isi": 0.1, "isi_units": "ms", "NI_UnitDescription": "uVDC"},
    ],
    ids=lambda entries: next(iter(entries)),
)
def test_an_entry_means_the_same_in_every_kind_of_file(tmp_path, save, entries, caplog):
    check(open_scan(save(tmp_path, entries)))
    assert not caplog.text


def test_tdms_in_any_letter_case_with_its_times_in_nanoseconds_or_its_increment_in_ms(tmp_path):
    force = ("Dev1/ai1", -UV, {"UNIT_STRING": "Newtons"})
    times = ("Time", np.arange(1200, dtype=np.uint64) * 100_000, {"Unit_String": "ns"})
    check(open_scan(as_tdms(tmp_path, {"Unit": "Voltage (uV)"}, times, force)))
    check(open_scan(as_tdms(tmp_path, {"WF_Increment": 0.1, "wf_XUnit_String": "ms", "Units": "uV"}, force)))


def cell(*items):
    made = np.empty((len(items), 1), object)
    for k, item in enumerate(items):
        made[k, 0] = item
    return made


DESCRIPTIONS = ["acquired data[ %(MVC)]", "AUX 2 [mNm]", "Biceps - IN 1 (1)[uV]"]
DATA = np.column_stack([TIME, -UV, UV])


@pytest.mark.parametrize(
    ("save", "data", "described"),
    [
        (savemat, cell(DATA), cell(*DESCRIPTIONS)),
        (savemat, DATA.T, DESCRIPTIONS),
        (savemat, cell(DATA[:, :2], DATA[:, 2:]), cell(*DESCRIPTIONS)),
        (savemat, cell(DATA[:, 2:]), cell(DESCRIPTIONS[2])),
        (lab_files.mat73, DATA, np.array(DESCRIPTIONS, object)),
    ],
    ids=["cells", "plain", "two groups", "one channel", "version 7.3"],
)
def test_otbiolabs_description_gives_names_and_units(tmp_path, save, data, described):
    save(
        tmp_path / "a.mat",
        {"Data": data, "Time": TIME, "Description": described, "SamplingFrequency": float(FS)},
    )
    recording = open_recording(tmp_path / "a.mat")
    check(recording.scan())
    expected = [("acquired data", "%(MVC)"), ("AUX 2", "mNm"), ("Biceps - IN 1 (1)", "mV")]
    assert [(c.name, c.unit) for c in recording.channels] == expected[-len(recording.channels) :]


def test_a_channel_that_is_no_voltage_is_never_the_needle(tmp_path):
    recording = open_recording(as_table(tmp_path, {"Fs": FS}, names="EMG [%(MVC)]"))
    assert recording.needle is None
    with pytest.raises(RtscanError, match=r"in %\(MVC\), not volts"):
        recording.scan()


def test_a_matrix_whose_first_row_is_guessed_to_be_the_time_says_so_unless_a_rate_agrees(tmp_path, caplog):
    savemat(tmp_path / "a.mat", {"data": [TIME, UV], "unit": "uV", "fs": FS})
    check(open_scan(tmp_path / "a.mat"))
    assert not caplog.text
    savemat(tmp_path / "a.mat", {"data": [TIME, UV], "unit": "uV"})
    check(open_scan(tmp_path / "a.mat"))
    assert "the first column rises evenly and is taken as the time" in caplog.text


def test_info_says_where_each_rate_and_unit_came_from(tmp_path):
    path = as_table(tmp_path, {"Unit": "uV"}, (1000 * TIME, UV, -UV), "t (ms),EMG,Force (N)")
    shown = CliRunner().invoke(build(), ["info", str(path)]).output
    assert "The rate of each channel comes from the times in 't', in units of 0.001 s." in shown
    assert "The unit of channel 0 comes from the entry 'Unit'." in shown
    assert "The unit of channel 1 comes from its label." in shown
    assert (
        "channel 0 comes from --unit"
        in CliRunner().invoke(build(), ["info", str(path), "--unit", "V"]).output
    )


@pytest.mark.parametrize("names", ["", "Time,Signal"])
def test_a_list_of_units_may_count_the_time_too(tmp_path, names, caplog):
    check(open_scan(as_table(tmp_path, {"Units": "ms,uV"}, (1000 * TIME, UV), names)))
    savemat(tmp_path / "a.mat", {"data": [1000 * TIME, UV], "units": ["ms", "uV"]})
    check(open_scan(tmp_path / "a.mat"))
    assert not caplog.text


@pytest.mark.parametrize(
    "clock",
    [lambda s: 10 + s, lambda s: np.datetime64("2025-01-01") + np.rint(s * 1e6).astype("m8[us]")],
    ids=["seconds", "dates"],
)
@pytest.mark.parametrize("group", ["Run", "Slow"])
def test_tdms_channels_of_times_share_one_clock(tmp_path, clock, group):
    nptdms = pytest.importorskip("nptdms")
    channels = [
        ("Run", "Time", clock(TIME)),
        ("Run", "EMG (uV)", UV),
        (group, "Time 2", clock(0.05 + TIME[::10])),
        (group, "Force (N)", UV[::10]),
    ]
    with nptdms.TdmsWriter(tmp_path / "a.tdms") as writer:
        writer.write_segment([nptdms.ChannelObject(*channel) for channel in channels])
    recording = open_recording(tmp_path / "a.tdms")
    check(recording.scan())
    assert (recording.channel("Force").fs, recording.channel("Force").offset_s) == pytest.approx((1000, 0.05))


@pytest.mark.parametrize(("stated", "unit"), [("uV", "mV"), ("Intensive care", "a.u.")])
def test_the_unit_of_a_whole_tdms_file_may_be_the_hospitals(tmp_path, stated, unit):
    nptdms = pytest.importorskip("nptdms")
    root = nptdms.RootObject({"Unit": stated, "Sample Rate": 10, "Sample Rate Unit": "kHz"})
    with nptdms.TdmsWriter(tmp_path / "a.tdms") as writer:
        writer.write_segment([root, nptdms.ChannelObject("Run", "ai0", UV)])
    scan = open_scan(tmp_path / "a.tdms")
    assert (scan.fs, scan.amplitude_unit) == (FS, unit)


def test_otbiolab_with_an_empty_description_or_only_a_force(tmp_path):
    savemat(tmp_path / "a.mat", {"Data": cell(DATA[:, 1:]), "Description": cell("", "Needle[uV]")})
    check(open_scan(tmp_path / "a.mat", fs=FS))
    savemat(
        tmp_path / "a.mat",
        {"Data": cell(DATA[:, 1:2]), "Description": cell(DESCRIPTIONS[0]), "SamplingFrequency": FS},
    )
    with pytest.raises(RtscanError, match=r"in %\(MVC\), not volts"):
        open_scan(tmp_path / "a.mat")


@pytest.mark.parametrize(
    ("other", "own"),
    [
        ("1 - 4 - Decomposition of EMG (1)[a.u]", "Biceps (1)[uV]"),
        ("Source for decomposition of Needle (1)[a.u]", "Needle (1)[uV]"),
        ("EMG_RMS[uV]", "Biceps[uV]"),
        ("Force[V]", "EMG of both arms[uV]"),
    ],
)
def test_what_was_computed_from_a_signal_is_not_taken_for_the_needle(tmp_path, other, own):
    savemat(
        tmp_path / "a.mat", {"Data": DATA[:, 1:], "Description": cell(other, own), "SamplingFrequency": FS}
    )
    check(open_scan(tmp_path / "a.mat"))


def test_long_names_are_listed_so_that_they_can_be_told_apart(tmp_path):
    names = [f"Vastus Medialis - MULTIPLE IN 1 (Channel 1->64) - Grid ({k})[uV]" for k in (1, 2)]
    savemat(tmp_path / "a.mat", {"Data": DATA[:, 1:], "Description": cell(*names), "SamplingFrequency": FS})
    with pytest.raises(RtscanError, match=r"0 \(Vastus.*Grid \(1\)\), 1 \(Vastus.*Grid \(2\)\)"):
        open_scan(tmp_path / "a.mat")


def test_a_corrected_rate_is_not_refused_while_the_needle_is_still_to_be_named(tmp_path):
    described = cell("A[uV]", "B[uV]")
    savemat(tmp_path / "a.mat", {"Data": DATA[:, 1:], "Description": described, "SamplingFrequency": 2048})
    with pytest.raises(RtscanError, match="name the needle's with --channel"):
        open_scan(tmp_path / "a.mat", fs=FS)
