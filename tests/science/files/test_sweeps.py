"""Sweeps that hold several signals."""

import re

import lab_recorders
import numpy as np
import pytest

from rtscan.errors import RtscanError
from rtscan.files import open_recording

FS = 4000
SWEEPS = np.rint(np.random.default_rng(0).normal(0, 300, (8, 400, 2))) / 1000


def check(recording, count):
    scan = recording.scan()
    np.testing.assert_allclose([window.samples for window in scan.windows()], SWEEPS[:count, :, 1], rtol=1e-6)
    np.testing.assert_allclose(scan.depth_mm, 0.05 * np.arange(count)[::-1])
    assert recording.sweep_s == pytest.approx(0.1)
    return scan


@pytest.mark.parametrize(("starts_ms", "starts"), [(None, [0, 400, 800]), ([50, 300, 550], [0, 1000, 2000])])
@pytest.mark.parametrize("other", [("Force", "N"), ("IN 0", "pA"), ("IN 1", "newtons")])
def test_axon_text(tmp_path, starts_ms, starts, other):
    path = lab_recorders.atf(
        tmp_path / "a.atf", SWEEPS[:3] * [1, 1000], FS, [other, ("IN 1", "µV")], starts_ms
    )
    recording = open_recording(path, step_um=50)
    assert check(recording, 3).starts.tolist() == starts
    assert (recording.channels[0].name, recording.channels[0].unit) == other
    np.testing.assert_allclose(recording.channels[0].samples()[-400:], SWEEPS[2, :, 0], rtol=1e-6)


def test_two_voltages_need_the_needle_named_and_sweeps_without_a_step_are_said(tmp_path, caplog):
    path = lab_recorders.atf(tmp_path / "a.atf", SWEEPS[:3], FS, [("IN 0", "mV"), ("IN 1", "mV")])
    with pytest.raises(RtscanError, match=r"0 \(IN 0\), 1 \(IN 1\).*--channel"):
        open_recording(path, step_um=50).scan()
    check(open_recording(path, step_um=50, channel="IN 1"), 3)
    assert not caplog.text
    assert not open_recording(path, channel="IN 1").scan().depth_mm.any()
    assert "made of sweeps" in caplog.text


@pytest.mark.parametrize("timed", [True, False])
def test_axon_binary_with_or_without_the_sweeps_times(tmp_path, timed):
    sweeps = [(0.25 * k, np.rint(2000 * sweep)) for k, sweep in enumerate(SWEEPS[:3])]
    lab_recorders.abf(tmp_path / "a.abf", sweeps, FS, ["IN 0", "EMG"], timed=timed)
    check(open_recording(tmp_path / "a.abf", step_um=50), 3)


def test_numbered_columns_of_any_table(tmp_path):
    names = "".join(f",Force {k} (N),EMG {k} (mV)" for k in range(8))
    rows = np.column_stack([np.arange(400) / FS, *SWEEPS])
    np.savetxt(tmp_path / "a.csv", rows, "%.6g", ",", header=f"Time (s){names}", comments="")
    check(open_recording(tmp_path / "a.csv", step_um=50), 8)
    check(open_recording(tmp_path / "a.csv", step_um=50, channel="emg"), 8)
    assert len(open_recording(tmp_path / "a.csv", step_um=50, channel="EMG 3").channels) == 16


@pytest.mark.parametrize("record", [b'"Signals="\t"Ref"\t"EMG"', b'"SignalsExported=Ref,EMG"'])
def test_axon_text_that_names_each_signal_once(tmp_path, record):
    path = lab_recorders.atf(tmp_path / "a.atf", SWEEPS[:3], FS, [("Ref", "mV"), ("EMG", "mV")])
    path.write_bytes(re.sub(rb'"Signals=.*"', record, path.read_bytes()))
    check(open_recording(path, step_um=50), 3)


def test_a_schedule_that_runs_across_sweeps_is_said(tmp_path, caplog):
    path = lab_recorders.atf(tmp_path / "a.atf", SWEEPS[:3, :, 1:], FS, [("EMG", "mV")], [0, 500, 1000])
    open_recording(path, step_um=50, window_ms=100, move_ms=50).scan()
    assert "runs on across the 3 sweeps" in caplog.text


@pytest.mark.parametrize(
    ("other", "channel"),
    [("N", "Trace #2"), ("N", "trace #2 (mV)"), ("mV", "Trace #2/IN 1"), (None, "Trace #2")],
)
def test_one_sweep_of_axon_text_is_picked_by_its_title(tmp_path, other, channel):
    signals = [("IN 0", other), ("IN 1", "mV")][other is None :]
    path = lab_recorders.atf(tmp_path / "a.atf", SWEEPS[:3, :, -len(signals) :], FS, signals, [0, 500, 1000])
    recording = open_recording(path, channel=channel)
    np.testing.assert_allclose(recording.scan().emg, SWEEPS[1, :, 1], rtol=1e-6)
    assert (recording.sweep_s, recording.pauses_s) == (0, ())


def test_a_sweep_with_two_voltages_asks_for_the_signal_too(tmp_path):
    path = lab_recorders.atf(tmp_path / "a.atf", SWEEPS[:3], FS, [("IN 0", "mV"), ("IN 1", "mV")])
    with pytest.raises(RtscanError, match=r"Trace #2/IN 1\): give --channel one of these names"):
        open_recording(path, channel="Trace #2")
    lab_recorders.atf(path, SWEEPS[:3], FS, [("IN 0", "pA"), ("IN 1", "mV")])
    assert open_recording(path, channel="Trace #2 (pA)").needle == 0
