"""The plain objects inside the nodes, without sockets."""

from concurrent.futures import Future

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from rtscan.errors import RtscanError
from rtscan.files.session import Channel, Session, SessionWriter, Stream, Take
from rtscan.settings import AnalysisSettings
from rtscan_app.cli._operator import Operator
from rtscan_drivers.amplifiers.blocks import SampleClock, StreamInfo
from rtscan_drivers.amplifiers.source import Chunk
from rtscan_drivers.amplifiers.timeline import Timeline
from rtscan_nodes import Picture, bus, runs
from rtscan_nodes.bus import Journal, Letter
from rtscan_nodes.internal import CODEC, Loss, Samples
from rtscan_nodes.messages import Alarm, Signal, Status
from rtscan_nodes.recorder import Recorder
from rtscan_nodes.scanner.recent_samples import RecentSamples
from rtscan_nodes.wire import WireError


def block(start, stop, loss=None):
    return Samples(start, np.arange(start, stop, dtype=np.float32), SampleClock(0, 0, 1), stop, loss)


@given(arrays.arrays(st.sampled_from(["<f4", "<f8", ">f8"]), arrays.array_shapes(min_side=0)))
def test_arrays_cross_the_wire_unchanged(array):
    number, signal = CODEC.unpack(CODEC.pack(Signal(np.int64(3), array.T)).frames(7))
    assert (number, signal.start, signal.samples.itemsize) == (7, 3, array.itemsize)
    np.testing.assert_array_equal(signal.samples, array.T)


@pytest.mark.parametrize(
    ("old", "new"), [(b"<f4", b"|O8"), (b"\x91\x02", b"\x91\x7f"), (b"\x93\x01", b"\x93\x02")]
)
def test_objects_overlong_arrays_and_other_versions_are_refused(old, new):
    topic, header, data = CODEC.pack(Signal(0, np.zeros(2, np.float32))).frames(5)
    assert old in header
    with pytest.raises(WireError):
        CODEC.unpack([topic, header.replace(old, new), data])


@given(st.lists(st.integers(1, 40), min_size=1), st.data())
def test_a_window_is_the_same_however_the_signal_was_chunked(sizes, data):
    recent = RecentSamples()
    for size in sizes:
        recent.add(block(recent.stop, recent.stop + size))
    start = data.draw(st.integers(0, recent.stop - 1))
    stop = data.draw(st.integers(start + 1, recent.stop))
    recent.forget(start)
    assert recent.whole_until(start) == recent.stop
    assert recent.cut(start, stop)[0].tolist() == list(range(start, stop))


def test_a_stretch_ends_at_a_loss():
    recent = RecentSamples()
    for each in (block(0, 10), block(12, 20), block(20, 30, Loss(False, ""))):
        recent.add(each)
    assert [recent.whole_until(start) for start in (3, 11, 12, 20)] == [10, 11, 20, 30]


@pytest.mark.parametrize("drift_ppm", [-100, 100])
def test_half_an_hour_of_drift_and_late_delivery_never_misplaces_a_window(drift_ppm):
    """Blocks of 50 ms come 5 to 20 ms late, and for seconds on end 200 ms late."""
    random, fs, size = np.random.default_rng(0), 20_000, 1000
    rate = fs * (1 + drift_ppm * 1e-6)
    timeline, recent, arrived = Timeline(StreamInfo(fs, ("needle",), delay_s=0.02)), RecentSamples(), 0.0
    samples = np.zeros((size, 1), np.float32)
    for index in range(36_000):
        late_s = 0.2 if index % 500 > 400 else random.uniform(0.005, 0.02)
        arrived = max(arrived, (index + 1) * size / rate + late_s)
        placed = timeline.place(Chunk(samples, arrived=arrived), "")
        recent.add(Samples(placed.start, samples[:, 0], placed.clock, arrived))
        recent.forget(recent.stop - fs)
        if index % 17 == 16:
            moment = arrived - 0.4
            assert 0 < recent.first_after(moment) / rate - moment < 0.025
            assert 0 < moment - (recent.count_before(moment) - 1) / rate < 0.025


def test_the_journal_resends_what_was_not_acknowledged_and_bounds_its_memory(monkeypatch):
    monkeypatch.setattr(bus, "IN_FLIGHT_BYTES", 10_000)
    monkeypatch.setattr(bus, "BACKLOG_BYTES", 10_000)
    sent = []
    journal = Journal(lambda _, number: sent.append(number))
    for _ in range(9):
        journal.add(CODEC.pack(block(0, 1000)))
    assert (sent, len(journal), journal.full) == ([1, 2, 3], 5, True)
    journal.acknowledge(2)
    journal.resend()
    assert sent[3:] == [4, 5, 3, 4, 5]


def test_a_second_recorder_stores_nothing_twice(tmp_path):
    path = tmp_path / "a.rtscan"
    blocks = [Samples(at, np.full((2, 1), at, np.float32), SampleClock(0, 0, 1), 0) for at in (0, 2, 6)]
    letters = [Letter("acquisition", 0, number, each) for number, each in enumerate(blocks, 1)]
    letters.insert(1, Letter("scanner", 0, 1, Take(0, 1.0, 0, 2)))
    first = Recorder(path, SessionWriter.create(path, Stream(4000, (Channel("a"),)), AnalysisSettings()))
    first.write(letters[:3])
    first.close()
    Recorder(path, SessionWriter(path)).write(letters, "finished")
    with Session(path) as session:
        np.testing.assert_array_equal(session.samples(), [0, 0, 2, 2, np.nan, np.nan, 6, 6])
        assert (len(session.takes()), [(gap.start, gap.stop) for gap in session.gaps()]) == (1, [(4, 6)])


class Commands(list):
    def command(self, command):
        self.append(f"{command.action} {command.text}{'confirmed' * command.confirm}".strip())
        return Future()


@pytest.mark.parametrize(
    ("state", "keys", "commands"),
    [
        ("ready", "g", []),
        ("ready", "\n\ngx\n", []),
        ("ready", "G\n", ["start"]),
        ("stopped", "g\n", ["resume"]),
        ("paused", "g \n", ["stop"]),
        ("scanning", "S", ["stop"]),
        ("scanning", "nsgq\x7f p\n", ["note sg p"]),
        ("scanning", "na\x1bb\n", ["stop", "note ab"]),
        ("scanning", "qx\n", ["stop"]),
        ("scanning", "q\n", ["stop", "finish"]),
    ],
)
def test_stopping_takes_one_key_and_moving_takes_two(state, keys, commands):
    picture, run = Picture(), Commands()
    picture.apply(Status(state=state))
    operator = Operator(run, picture)
    for key in keys:
        operator.press(key)
    assert run == commands


def test_an_unknown_position_is_confirmed_only_after_the_prompt_says_so():
    picture, run = Picture(), Commands()
    picture.apply(Status(state="paused", alarms=(Alarm("position_unknown", "", ""),)))
    operator = Operator(run, picture)
    operator.press("g")
    assert "confirms the position" in operator.prompt()
    operator.press("\n")
    assert run == ["resume confirmed"]


def test_with_no_run_a_script_is_told_of_an_address_and_a_command_of_its_flag(monkeypatch):
    monkeypatch.setattr(runs, "local_runs", list)
    with pytest.raises(RtscanError, match=r'give its address as Client\("HOST:PORT"\)\.'):
        runs.find_run(0)
    with pytest.raises(RtscanError, match="give its address with --connect"):
        runs.only_run(wait_s=0)
