"""Intan's recordings, in each layout that its programs save."""

import numpy as np
import pytest
from lab_recorders import intan_blocks, intan_header

from rtscan.errors import RtscanError
from rtscan.files import open_recording, open_scan
from rtscan_app.study.inventory import recordings

FS, PART = 6400, 6400
STEPS = np.rint(np.random.default_rng(0).normal(0, 300, 3 * PART)).astype(np.int64)
MV, NUMBERS = STEPS * 0.195e-3, np.arange(3 * PART)
LINE = NUMBERS // 100 % 2
DATED = [f"scan_250101_{time}.rhd" for time in ("115959", "120000", "120001")]


def check(channel, values, fs=FS, unit="mV"):
    np.testing.assert_allclose(channel.samples(), values, rtol=1e-5, atol=1e-9)
    assert (channel.fs, channel.unit, channel.length) == (fs, unit, len(values))


def parts(folder, names, first=0):
    for k, name in enumerate(names):
        own = slice(k * PART, (k + 1) * PART)
        blocks = intan_blocks(first + NUMBERS[own], STEPS[own] + 32_768)
        (folder / name).write_bytes(intan_header(FS, [("A-000", 0, 0)]) + blocks)
    return [folder / name for name in names]


@pytest.mark.parametrize("names", [DATED, ["part 9.rhd", "part 10.RHD", "part 11.rhd"]])
@pytest.mark.parametrize("first", [0, -1280], ids=["recorded", "triggered"])
def test_parts_are_one_recording_whichever_is_opened(tmp_path, names, first, caplog):
    files = parts(tmp_path, names, first)
    check(open_recording(files[0]).channels[0], MV)
    assert not caplog.text
    check(open_recording(files[2]).channels[0], MV)
    assert f"read whole from {names[0]}" in caplog.text


def test_the_next_recording_and_a_copy_are_no_parts_and_a_study_counts_each_once(tmp_path):
    files = parts(tmp_path, DATED)
    again = parts(tmp_path, ["scan_250101_120003.rhd", "scan_250101_120004.rhd"])
    copy = parts(tmp_path, ["scan_250101_115959 (1).rhd"])
    assert [len(open_scan(own[0]).emg) for own in (files, again, copy)] == [3 * PART, 2 * PART, PART]
    assert sorted(recordings(tmp_path).values()) == sorted([files, again, copy])


def test_a_missing_part_is_named_and_keeps_its_time(tmp_path, caplog):
    first, second, third = parts(tmp_path, DATED)
    second.unlink()
    check(open_recording(first).channels[0], np.where(NUMBERS // PART == 1, np.nan, MV))
    assert f"between {first.name} and {third.name} is missing, so 1 s count as lost" in caplog.text
    first.unlink()
    check(open_recording(third).channels[0], MV[-PART:])
    assert "begins 2 s after the recorder was started" in caplog.text


def test_a_part_that_is_cut_short_or_damaged_is_named(tmp_path, caplog):
    first, second, third = parts(tmp_path, DATED)
    second.write_bytes(second.read_bytes()[:-5])
    check(open_recording(first).channels[0], np.where(NUMBERS // 128 == 99, np.nan, MV))
    assert f"{second} is cut short" in caplog.text
    third.write_bytes(third.read_bytes()[:30])
    check(open_recording(first).channels[0], MV[: 2 * PART - 128])
    assert f"{third} may be a part" in caplog.text


def test_version_1_with_supply_temperature_and_digital_lines(tmp_path):
    channels = [("A-000", 0, 0), ("A-VDD1", 2, 0), ("ADC-00", 3, 0), ("DIN-00", 4, 0), ("DIN-03", 4, 3)]
    slow = np.ones(len(STEPS) // 60)
    blocks = intan_blocks(
        NUMBERS, STEPS + 32_768, 44_000 * slow, 3650 * slow, 1000 * LINE, 8 * LINE + 1, size=60
    )
    (tmp_path / "a.rhd").write_bytes(intan_header(FS, channels, 1, temperatures=1) + blocks)
    recording = open_recording(tmp_path / "a.rhd")
    check(recording.channels[recording.needle], MV)
    check(recording.channel("A-VDD1"), 3291.2 * slow, FS / 60)
    check(recording.channel("temperature_0"), 36.5 * slow, FS / 60, "°C")
    check(recording.channel("ADC-00"), 50.354 * LINE)
    check(recording.channel("DIN-00"), np.ones(len(LINE)), unit="a.u.")
    check(recording.channel("DIN-03"), LINE, unit="a.u.")


def folder_of(folder, header, files, name="info.rhd"):
    NUMBERS.astype("<i4").tofile(folder / "time.dat")
    for stem, words in files.items():
        np.asarray(words).astype("<u2").tofile(folder / f"{stem}.dat")
    (folder / name).write_bytes(header)
    return folder / name


@pytest.mark.parametrize("layout", ["traditional", "a file for each kind", "a file for each channel"])
def test_rhs_with_its_stimulus_and_dc_amplifier(tmp_path, layout):
    header = intan_header(FS, [("A-000", 0, 0), ("ANALOG-IN-1", 3, 0), ("DIGITAL-IN-02", 5, 1)], rhs=True)
    others = [512 + LINE, 0x2105 * LINE, 32_768 + 3200 * LINE]
    if layout == "traditional":
        (path := tmp_path / "a.rhs").write_bytes(
            header + intan_blocks(NUMBERS, STEPS + 32_768, *others, 2 * LINE)
        )
    else:
        shared = layout == "a file for each kind"
        names = ["amplifier", "dcamplifier", "stim", "analogin", "digitalin"]
        own = ["amp-A-000", "dc-A-000", "stim-A-000", "board-ANALOG-IN-1", "board-DIGITAL-IN-02"]
        words = [STEPS, *others, (1 + shared) * LINE]
        path = folder_of(
            tmp_path, header, dict(zip(names if shared else own, words, strict=True)), "info.rhs"
        )
    recording = open_recording(path)
    check(recording.channels[recording.needle], MV)
    check(recording.channel("A-000_DC"), -19.23 * LINE)
    check(recording.channel("A-000_STIM"), -5e-6 * LINE, unit="A")
    check(recording.channel("ANALOG-IN-1"), 1000 * LINE)
    check(recording.channel("DIGITAL-IN-02"), LINE, unit="a.u.")


def test_the_older_programs_names_for_each_channel_and_a_missing_file(tmp_path, caplog):
    channels = [("A-000", 0, 0), ("A-001", 0, 1), ("ADC-00", 3, 0), ("DIN-03", 4, 3)]
    files = {"amp-A-000": -STEPS, "amp-A-001": STEPS, "board-ADC-00": 1000 * LINE, "board-DIN-03": LINE}
    recording = open_recording(path := folder_of(tmp_path, intan_header(FS, channels, 1), files))
    check(recording.channel("A-001"), MV)
    check(recording.channel("ADC-00"), 50.354 * LINE)
    check(recording.channel("DIN-03"), LINE, unit="a.u.")
    assert not caplog.text
    (tmp_path / "amp-A-000.dat").unlink()
    check(open_recording(path).channel("A-001"), MV)
    assert "lacks amp-A-000.dat" in caplog.text
    for name in ("amp-A-001.dat", "time.dat"):
        (tmp_path / name).unlink()
        with pytest.raises(RtscanError, match=name):
            open_recording(path)


def test_auxiliary_inputs_that_rhx_saved_with_the_amplifier(tmp_path):
    header = intan_header(FS, [("A-000", 0, 0), ("A-AUX1", 1, 0)], 3)
    path = folder_of(tmp_path, header, {"amplifier": np.column_stack([STEPS, 1000 * LINE - 32_768])})
    check(open_recording(path).channel("A-000"), MV)
    check(open_recording(path).channel("A-AUX1"), 37.4 * LINE)
    STEPS.repeat(2)[: 4 * PART].astype("<i2").tofile(tmp_path / "amplifier.dat")
    with pytest.raises(RtscanError, match="does not tell whether it holds the auxiliary"):
        open_recording(path)


@pytest.mark.parametrize(("name", "divider"), [("highpass", 1), ("high-A-000", 1), ("lowpass", 4)])
def test_a_band_that_rhx_saved_in_place_of_the_wide_one(tmp_path, name, divider, caplog):
    path = folder_of(tmp_path, intan_header(FS, [("A-000", 0, 0)], 3), {name: STEPS[::divider]})
    check(open_recording(path).channel("A-000"), MV[::divider], FS / divider)
    assert "without the wide band" in caplog.text


@pytest.mark.parametrize(
    "names",
    [["start.rhd", "end.rhd"], ["scan_251026_025959.rhd", "scan_251026_020000.rhd"]],
    ids=["renamed", "the clock was put back"],
)
def test_a_part_whose_name_does_not_fit_is_named_from_either_end(tmp_path, names, caplog):
    first, second = parts(tmp_path, names)
    check(open_recording(first).channels[0], MV[:PART])
    assert f"{second} fits onto an end of {first}" in caplog.text
    open_recording(second)
    assert f"{first} fits onto an end of {second}" in caplog.text


def test_a_longer_recording_in_the_folder_keeps_its_own_parts(tmp_path, caplog):
    parts(tmp_path, DATED)
    check(open_recording(*parts(tmp_path, ["other_250101_130000.rhd"])).channels[0], MV[:PART])
    assert not caplog.text


def test_the_lost_first_part_of_a_triggered_recording_is_said(tmp_path, caplog):
    first, second, _ = parts(tmp_path, DATED, -1280)
    first.unlink()
    open_recording(second)
    assert "begins 0.8 s after the recorder was started" in caplog.text


def test_the_zeros_that_a_power_cut_leaves_are_no_samples(tmp_path, caplog):
    first, _, last = parts(tmp_path, DATED)
    last.write_bytes(last.read_bytes() + bytes(3 * 128 * 6))
    check(open_recording(first).channels[0], MV)
    assert f"{last} is cut short" in caplog.text
