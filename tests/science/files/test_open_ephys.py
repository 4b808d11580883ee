"""Open Ephys' markers keep their places in every version, without time stamps, and after a crash."""

import json
import re
import shutil

import lab_recorders
import numpy as np
import pytest

from rtscan.errors import RtscanError
from rtscan.files import open_recording, open_scan

FS = 10_000
STEPS = np.rint(np.random.default_rng(0).normal(0, 300, 4096)).astype(np.int64)
NUMBERS = 50_000 + np.arange(4096)
MESSAGES = [(50_100, "0.05"), (51_600, "moving"), (52_100, "0.00"), (53_600, "moving")]


def check(path, length=4096):
    scan = open_scan(path, channel="CH1")
    np.testing.assert_allclose(scan.emg, STEPS[:length] * 0.195e-3, rtol=1e-6)
    assert (scan.starts.tolist(), scan.stops.tolist(), scan.depth_mm.tolist()) == (
        [100, 2100],
        [1600, 3600],
        [0.05, 0],
    )


def recorded(folder, **how):
    return lab_recorders.open_ephys(folder, STEPS, NUMBERS, FS, MESSAGES, **how)


@pytest.mark.parametrize(("version", "synchronised"), [(0.5, False), (0.6, True), (0.6, False), (1.0, False)])
def test_events_are_timed_by_their_sample_numbers(tmp_path, version, synchronised, caplog):
    check(path := recorded(tmp_path, version=version, synchronised=synchronised, rises=[50_700]))
    assert [(round(n.time_s, 9), n.text) for n in open_recording(path, channel="CH1").notes] == [(0.07, "1")]
    assert not caplog.text


@pytest.mark.parametrize("version", [0.5, 0.6])
def test_after_a_crash_every_row_is_read_whatever_the_headers_count(tmp_path, version, caplog):
    path = recorded(tmp_path, version=version)
    for file in tmp_path.rglob("*.npy"):
        unclosed = re.sub(
            rb"\(\d+,\)", lambda shape: b"(0,)".ljust(len(shape[0])), file.read_bytes(), count=1
        )
        file.write_bytes(unclosed + b"\1")
    check(path)
    assert "as after a crash" in caplog.text


@pytest.mark.parametrize(
    ("name", "change", "length", "warning"),
    [
        ("sample_numbers.npy", lambda data: data[:-800], 4096, "more samples than sample numbers"),
        ("continuous.dat", lambda data: data[:-401], 3995, "cut short"),
        ("continuous.dat", lambda data: data + bytes(400), 4096, "^$"),
    ],
    ids=["numbers lag", "samples lag", "the last block is padded"],
)
def test_samples_and_their_numbers_may_end_apart(tmp_path, name, change, length, warning, caplog):
    path = recorded(tmp_path)
    file = next(path.parent.glob(f"continuous/*/{name}"))
    file.write_bytes(change(file.read_bytes()))
    check(path, length)
    assert re.search(warning, caplog.text)


def test_messages_count_on_the_main_stream_among_several(tmp_path):
    path = recorded(tmp_path, version=1.0, synchronised=False)
    (folder := path.parent / "continuous" / "Board-100.memory_usage").mkdir()
    np.save(folder / "sample_numbers.npy", 500 + np.arange(40))
    np.ones(40, "<i2").tofile(folder / "continuous.dat")
    structure = json.loads(path.read_text())
    memory = [{"channel_name": "MEM", "bit_volts": 1.0, "units": "%"}]
    structure["continuous"].insert(
        0, {"folder_name": f"{folder.name}/", "sample_rate": 100, "channels": memory}
    )
    path.write_text(json.dumps(structure))
    check(path)


def test_a_recording_opens_wherever_it_lies_and_what_it_lacks_is_named(tmp_path, caplog):
    check(path := recorded(tmp_path).parent.rename(tmp_path / "biceps") / "structure.oebin")
    shutil.rmtree(path.parent / "events" / "MessageCenter")
    open_recording(path)
    assert "MessageCenter, whose markers are left out" in caplog.text
    next(path.parent.glob("continuous/*/sample_numbers.npy")).unlink()
    with pytest.raises(RtscanError, match=r"lacks .*sample_numbers\.npy"):
        open_recording(path)


@pytest.mark.parametrize(("ending", "gap"), [("", " "), ("_2", ", ")])
def test_the_older_format_has_its_messages_beside_it(tmp_path, ending, gap):
    lab_recorders.continuous(path := tmp_path / f"100_CH1{ending}.continuous", STEPS, NUMBERS, FS)
    lines = [(9, "Software time: 9@1000000Hz"), *MESSAGES]
    (tmp_path / f"messages{ending}.events").write_text("".join(f"{at}{gap}{text}\n" for at, text in lines))
    check(path)
    assert not open_recording(path).notes


@pytest.mark.parametrize("change", [lambda _: b"", lambda data: data[:40], lambda data: bytes(len(data))])
def test_damaged_time_stamps_are_not_needed_and_damaged_messages_are_named(tmp_path, change, caplog):
    path = recorded(tmp_path)
    for file in tmp_path.rglob("timestamps.npy"):
        file.write_bytes(change(file.read_bytes()))
    check(path)
    (file := next(tmp_path.rglob("text.npy"))).write_bytes(change(file.read_bytes()))
    assert not open_recording(path).notes
    assert "MessageCenter, whose markers are left out" in caplog.text


def add_stream(path, name, numbers, fs, stamps, channel):
    (folder := path.parent / "continuous" / name).mkdir()
    np.save(folder / "sample_numbers.npy", numbers)
    np.save(folder / "timestamps.npy", stamps)
    STEPS[: len(numbers)].astype("<i2").tofile(folder / "continuous.dat")
    structure = json.loads(path.read_text())
    structure["continuous"].append({"folder_name": f"{name}/", "sample_rate": fs, "channels": [channel]})
    path.write_text(json.dumps(structure))


NI_INPUT = {"channel_name": "AI0", "bit_volts": 0.195e-6, "units": ""}


def test_synchronised_streams_line_up_beside_one_that_is_not(tmp_path, caplog):
    path = recorded(tmp_path)
    add_stream(path, "NI-101.A", NUMBERS - 700, FS, 50 + NUMBERS / FS, NI_INPUT)
    memory = {"channel_name": "MEM", "bit_volts": 1.0, "units": "%"}
    add_stream(path, "Board-100.memory_usage", 500 + np.arange(40), 100, -np.ones(40), memory)
    scan = open_scan(path, channel="AI0")
    assert scan.starts.tolist() == [100, 2100]
    np.testing.assert_allclose(scan.emg, STEPS * 0.195e-3, rtol=1e-6)
    assert not caplog.text


def test_streams_that_were_not_synchronised_are_said(tmp_path, caplog):
    path = recorded(tmp_path, synchronised=False)
    add_stream(path, "NI-101.A", NUMBERS - 700, FS, -np.ones(4096), NI_INPUT)
    check(path)
    assert "were not synchronised" in caplog.text


def test_a_stream_that_was_deleted_is_named_and_the_others_are_read(tmp_path, caplog):
    add_stream(path := recorded(tmp_path), "NI-101.A", NUMBERS, FS, 50 + NUMBERS / FS, NI_INPUT)
    shutil.rmtree(path.parent / "continuous" / "NI-101.A")
    check(path)
    assert re.search(r"NI-101\.A.continuous\.dat, whose channels are left out", caplog.text)
    next(tmp_path.rglob("continuous.dat")).unlink()
    with pytest.raises(RtscanError, match=r"lacks .*continuous\.dat"):
        open_recording(path)


@pytest.mark.parametrize("unsynchronised", [0, 1500])
def test_markers_and_channels_follow_the_needles_clock_when_it_drifts(tmp_path, unsynchronised, caplog):
    path, stamps = recorded(tmp_path), 55 + np.arange(4096) / (1.01 * FS)
    stamps[:unsynchronised] = -1
    add_stream(path, "NI-101.A", NUMBERS + 90_000, FS, stamps, NI_INPUT)
    recording = open_recording(path, channel="AI0")
    scan = recording.scan()
    assert (scan.fs, scan.starts.tolist(), scan.stops.tolist()) == (FS, [101, 2121], [1616, 3636])
    main = recording.channel("CH1")
    assert (main.fs, main.offset_s) == pytest.approx((FS / 1.01, 0), abs=1e-5)
    check(path)
    assert open_recording(path, channel="CH1").channel("AI0").fs == pytest.approx(1.01 * FS)
    assert not caplog.text


def test_the_older_format_pauses_between_recordings_and_their_padding_is_no_signal(tmp_path):
    steps, numbers = STEPS.copy(), NUMBERS + 3000 * (np.arange(4096) >= 2048)
    steps[1500:2048] = steps[3548:] = 0
    lab_recorders.continuous(path := tmp_path / "100_CH1.continuous", steps, numbers, FS, [0, 0, 1, 1])
    scan = open_scan(path, step_um=50)
    assert (scan.starts.tolist(), scan.stops.tolist()) == ([0, 5048], [1500, 6548])
    expected = np.concatenate([STEPS[:1500], np.full(3548, np.nan), STEPS[2048:3548]])
    np.testing.assert_allclose(scan.emg, expected * 0.195e-3, rtol=1e-6)
