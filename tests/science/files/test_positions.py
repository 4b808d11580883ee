"""Windows from markers, annotations and pauses."""

import json

import lab_files
import numpy as np
import pytest

from rtscan.errors import RtscanError
from rtscan.files import open_recording, open_scan

FS = 4000
STEPS = np.rint(np.random.default_rng(0).normal(0, 300, 4 * FS)).astype(np.int64)
STAMPS = 900 + np.arange(len(STEPS)) / FS
STAYS = [(0.25, 1.0, 5.0), (1.05, 1.8, 4.95), (1.85, 2.6, 4.9)]
LAYOUT = ([1000, 4200, 7400], [4000, 7200, 10_400], [5, 4.95, 4.9])


def layout(scan):
    return scan.starts.tolist(), scan.stops.tolist(), scan.depth_mm.tolist()


def marks(arrived=str, moving="moving", stays=STAYS):
    return [mark for start, stop, depth in stays for mark in ((start, arrived(depth)), (stop, moving))]


@pytest.fixture
def xdf(tmp_path):
    def save(markers, name="stepper", stamps=STAMPS, kept=slice(None), pace=1, others=()):
        signal = {"name": "amp", "fs": FS, "values": STEPS[kept], "stamps": stamps[kept]}
        times, values = zip(*markers, strict=True)
        stepper = {"name": name, "values": values, "stamps": 900 + np.array(times) * pace, "offset": 77.7}
        lab_files.xdf(tmp_path / "a.xdf", [stepper, *others, signal])
        return tmp_path / "a.xdf"

    return save


@pytest.mark.parametrize(
    "markers",
    [
        marks(),
        marks()[:-1],
        marks(lambda depth: str(depth).replace(".", ","), "Moving"),
        marks(float, np.nan),
        marks(lambda depth: json.dumps({"event": "arrived", "depth_mm": depth}), '{"event": "moving"}'),
        marks(lambda depth: f"Profundidad: {depth * 1000:.0f} µm"),
        [*marks(), (0.5, "5.0"), (0.6, "cough")],
    ],
)
def test_xdf_markers_give_the_windows(xdf, markers):
    starts, stops, depths = layout(open_scan(xdf(sorted(markers, key=lambda marker: marker[0]))))
    assert (starts, stops, depths) == LAYOUT


def test_markers_follow_an_amplifier_whose_clock_is_off(xdf):
    slow = {"name": "force", "fs": 100, "values": np.arange(300), "stamps": 900.5 + np.arange(300) / 100}
    recording = open_recording(xdf(marks(), stamps=900 + (STAMPS - 900) * 1.001, pace=1.001, others=[slow]))
    assert (recording.scan().fs, layout(recording.scan())) == (FS, LAYOUT)
    force = recording.channel("force")
    assert (force.fs, force.offset_s) == pytest.approx((100.1, 0.5 / 1.001))


def test_lost_samples_become_a_gap_and_a_late_delivery_does_not(xdf):
    kept = np.delete(np.arange(len(STEPS)), np.s_[5000:5003])
    scan = open_scan(xdf(marks(), kept=kept))
    assert (np.flatnonzero(np.isnan(scan.emg)).tolist(), layout(scan)) == ([5000, 5001, 5002], LAYOUT)
    jitter = np.repeat(np.random.default_rng(0).exponential(0.001, 400), 40)
    jitter[8000:8200] += 0.05
    scan = open_scan(xdf(marks(), stamps=STAMPS + jitter))
    np.testing.assert_array_equal(scan.emg, STEPS)
    np.testing.assert_allclose(scan.starts, LAYOUT[0], atol=10)
    kept = np.delete(np.arange(len(STEPS)), np.s_[12_000:12_400])
    assert np.isnan(open_scan(xdf(marks(), stamps=STAMPS + jitter, kept=kept)).emg).sum() == pytest.approx(
        400, abs=10
    )


def test_a_signal_that_declares_no_rate_has_that_of_its_stamps(tmp_path):
    lab_files.xdf(tmp_path / "a.xdf", [{"name": "amp", "fs": 0, "values": STEPS, "stamps": STAMPS}])
    scan = open_scan(tmp_path / "a.xdf")
    assert (scan.fs, len(scan.emg)) == (FS, len(STEPS))


def test_the_wait_before_a_scan_is_cut_to_a_usual_window(xdf):
    stays = [(-5, 2.0, 5), (2.05, 2.55, 4.95), (2.6, 3.1, 4.9), (3.15, 3.16, 4.85)]
    assert layout(open_scan(xdf(marks(stays=stays)))) == (
        [6000, 8200, 10_400],
        [8000, 10_200, 12_400],
        LAYOUT[2],
    )


def test_depths_without_moves_need_the_time_of_a_step(xdf):
    path = xdf(marks()[::2], name="needle position")
    with pytest.raises(RtscanError, match=r"from 5 to 4\.95 mm.*--move-ms"):
        open_scan(path)
    assert layout(open_scan(path, move_ms=50)) == layout(open_scan(path, window_ms=750)) == LAYOUT


def test_trigger_codes_are_no_depths(xdf, caplog):
    recording = open_recording(xdf([(k / 4, str(k)) for k in range(10)], name="triggers"))
    assert (len(recording.notes), set(recording.scan().depth_mm)) == (10, {0})
    assert "--step-um" in caplog.text


@pytest.mark.parametrize(
    "annotations",
    [
        [(start, stop - start, f"depth {depth} mm") for start, stop, depth in STAYS],
        [(start, stop - start, str(depth)) for start, stop, depth in STAYS],
        [(start, stop - start, f"Position 1, depth_mm={depth}") for start, stop, depth in STAYS],
        [(t, -1, text) for t, text in marks()],
    ],
)
def test_edf_annotations_give_the_windows(tmp_path, annotations):
    channels = [("Force", "N", 100, STEPS[:400]), ("Ch 2", "mV", FS, STEPS)]
    lab_files.edf(tmp_path / "a.edf", channels, [*annotations, (2, -1, "señal")])
    data = (tmp_path / "a.edf").read_bytes()
    (tmp_path / "a.edf").write_bytes(
        data.replace(b"mV      ", b"\xb5V      ").replace("ñal".encode(), b"\xf1al.")
    )
    recording = open_recording(tmp_path / "a.edf")
    assert (layout(recording.scan()), recording.notes[0][:2]) == (LAYOUT, (2, "señal."))
    np.testing.assert_allclose(recording.scan().emg, STEPS / 2e6, rtol=1e-6)


def test_a_pause_in_an_edf_file_is_a_gap_between_windows(tmp_path):
    lab_files.edf(tmp_path / "a.edf", [("EMG", "mV", FS, STEPS)])
    data = (tmp_path / "a.edf").read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+3\x14", b"+5\x14")
    (tmp_path / "a.edf").write_bytes(data.replace(b"+3.0000000\x14", b"+5.0000000\x14"))
    scan = open_scan(tmp_path / "a.edf", window_ms=1000)
    assert (scan.starts / FS).tolist() == [0, 1, 2, 5]
    assert (scan.stops / FS).tolist() == [1, 2, 3, 6]
    assert np.isnan(scan.emg).sum() == 2 * FS


def test_spike2_has_marks_and_pauses(tmp_path):
    lab_files.spike2(tmp_path / "a.smr", [(0, STEPS)], FS, marks())
    scan = open_scan(tmp_path / "a.smr")
    assert layout(scan) == LAYOUT
    np.testing.assert_allclose(scan.emg, STEPS / 2000, rtol=1e-6)
    lab_files.spike2(tmp_path / "a.smr", [(1, STEPS[:3000]), (2, STEPS[3000:6000])], FS)
    assert layout(open_scan(tmp_path / "a.smr", step_um=50)) == ([0, 4000], [3000, 7000], [0.05, 0])


@pytest.mark.parametrize(("window_ms", "starts"), [(1500, [0, 6000, 12_000]), (1800, [0, 7200]), (9000, [0])])
def test_a_plain_recording_is_cut_up_without_loss(tmp_path, window_ms, starts):
    np.save(tmp_path / "a.npy", STEPS)
    scan = open_scan(tmp_path / "a.npy", fs=FS, window_ms=window_ms)
    assert layout(scan) == (starts, [*starts[1:], len(STEPS)], [0] * len(starts))


def test_a_files_own_positions_win_over_a_schedule(xdf, caplog):
    assert layout(open_scan(xdf(marks()), step_um=100)) == LAYOUT
    assert "in place of --step-um" in caplog.text
