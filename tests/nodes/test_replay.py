"""Replay goes through the live nodes and gives the offline result, however it is played."""

import contextlib
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from rtscan.analysis import analyze_scan
from rtscan.details import Details
from rtscan.files import open_recording, open_scan
from rtscan.files.contents import Note
from rtscan.files.session import Channel, SessionWriter, Stream, Take, read_automatic_result, read_scan
from rtscan.model import Flag, Scan
from rtscan.settings import AnalysisSettings
from rtscan.simulation.settings import MuscleSettings
from rtscan.simulation.stream import MuscleStream
from rtscan_nodes import Client
from rtscan_nodes.messages import Signal, Snapshot
from rtscan_nodes.plan import replay_plan
from rtscan_nodes.supervisor import Supervisor

FS, LENGTH, POSITIONS = 10_000.0, 7000, 100
SETTINGS = AnalysisSettings(method="phc")


@pytest.fixture(scope="module")
def recording():
    muscle = MuscleStream(MuscleSettings(), FS)
    depth_mm = 9 - 0.05 * np.arange(POSITIONS)
    emg = np.concatenate([muscle.read(LENGTH, depth, False) for depth in depth_mm]).astype(np.float64)
    starts = np.arange(POSITIONS) * LENGTH
    return Scan(emg, FS, starts + 100, starts + LENGTH, depth_mm)


@pytest.fixture
def play(stack, tmp_path):
    def play(scan, speed, settings=SETTINGS):
        plan = replay_plan(Path("scan.npz"), scan, settings, speed, [Note(1.5, "cough")])
        run = stack.enter_context(Supervisor(plan, tmp_path / "replay.rtscan", scan.emg))
        return run, stack.enter_context(Client(run.address, secret=run.secret, signal=True, timeout_s=120))

    return play


def until(client, condition):
    while not condition(client.picture.status):
        client.receive()


def test_pause_speed_and_seek_change_the_view_and_not_the_result(recording, play, assert_same_result):
    run, client = play(recording, 1)
    until(client, lambda status: status.state == "scanning")
    client.command("pause")
    client.command("seek", value=42.05)
    until(client, lambda status: status.analysed == 60 and status.playback.at_s == 42.05)
    assert client.picture.status.state == "paused"
    client.command("seek", value=7.05)
    until(client, lambda status: status.analysed == 10)
    assert (len(client.picture.depth_mm), client.picture.status.depth_mm) == (10, recording.depth_mm[9])
    client.command("resume")
    assert next(message for message in client if isinstance(message, Signal)).start == 70_500
    client.command("speed", value=math.inf)
    until(client, lambda status: status.state == "finished")
    offline = analyze_scan(recording, SETTINGS)
    assert offline.units
    assert_same_result(client.picture.result, offline)
    assert_same_result(read_automatic_result(run.session), offline)
    assert read_scan(run.session).emg.tobytes() == recording.emg.tobytes()

    client.command("speed", value=1)
    client.command("seek", value=0)
    snapshot = next(message for message in client if isinstance(message, Snapshot))
    assert (snapshot.status.state, snapshot.result) == ("scanning", None)
    client.command("seek", value=1e9)
    until(client, lambda status: status.state == "finished")
    assert_same_result(client.picture.result, offline)


def test_bad_windows_are_flagged_and_the_scan_goes_on(recording, play, assert_same_result):
    """Flat out, so that the analysis falls behind and reads from the file."""
    rows = recording.emg.reshape(POSITIONS, LENGTH).copy()
    rows[20] = 0
    rows[30] = np.clip(rows[30], *np.quantile(rows[30], [0.05, 0.95]))
    rows[40, 500:600] = np.nan
    rows[50] = MuscleStream(MuscleSettings(contraction_percent=30), FS).read(LENGTH, 6, False)
    scan = replace(recording, emg=rows.ravel(), amplitude_unit="a.u.")
    run, client = play(scan, math.inf)
    until(client, lambda status: status.state == "finished")
    assert client.picture.result.amplitude_unit == read_automatic_result(run.session).amplitude_unit == "a.u."
    assert "cough" in [event.text for event in client.picture.events]
    for position, flag in {20: Flag.FLAT, 30: Flag.CLIPPED, 40: Flag.NOT_FINITE, 50: Flag.BUSY}.items():
        assert client.picture.flags[position] & flag
    assert_same_result(client.picture.result, analyze_scan(scan, SETTINGS))


def test_the_wait_before_a_scan_is_skipped_but_kept(recording, play):
    late = replace(recording, starts=recording.starts[-2:], stops=recording.stops[-2:], depth_mm=[1.0, 0.95])
    run, client = play(late, 20)
    assert next(message for message in client if isinstance(message, Signal)).start == late.starts[0] - 2 * FS
    until(client, lambda status: status.state == "finished")
    assert read_scan(run.session).emg.tobytes() == recording.emg.tobytes()


def test_a_real_record_replays_at_its_own_rate(data, play, assert_same_result):
    scan = open_scan(data / "recordings/physionet/emg_healthy.hea")
    _, client = play(scan, 100, AnalysisSettings())
    until(client, lambda status: status.state == "finished")
    assert client.picture.setup.stream.fs == 4000
    assert_same_result(client.picture.result, analyze_scan(scan))


def test_the_session_of_a_replay_has_the_other_channels_and_the_pauses_too(launch, tmp_path):
    channels = np.random.default_rng(0).normal(0, 0.01, (10_000, 2)).astype(np.float32)
    stream = Stream(FS, (Channel("force", "N"), Channel("needle")), needle=1)
    writer = SessionWriter.create(tmp_path / "a.rtscan", stream, SETTINGS)
    with contextlib.closing(writer), writer.transaction():
        writer.add_samples(0, channels)
        writer.add_take(Take(0, 1.0, 0, 7500))
        writer.set_meta(pauses_s="[[0.8, 0.8]]")
        writer.set_details(Details(subject="S1", recorded="2001"))
    replay = launch(
        "replay", tmp_path / "a.rtscan", "-o", tmp_path / "b.rtscan", "--no-browser", "--speed", "inf"
    )
    assert replay.communicate() and replay.returncode == 0
    kept = open_recording(tmp_path / "b.rtscan")
    assert (kept.channel("force").unit, kept.details) == ("N", Details(subject="S1", recorded="2001"))
    assert kept.pauses_s == ((0.8, 0.8),)
    np.testing.assert_array_equal(kept.channel("force").samples(), channels[:, 0])
    np.testing.assert_array_equal(kept.scan().emg, channels[:, 1])
