import asyncio
import contextlib
import json
import math
import threading
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtscan.files.labels import millivolts
from rtscan.files.markers import parse_depth
from rtscan_drivers.amplifiers.amplifier import open_amplifier
from rtscan_drivers.amplifiers.blocks import AmplifierError
from rtscan_drivers.amplifiers.lsl import CountedLosses, StampedLosses
from rtscan_drivers.amplifiers.settings import LslSettings
from rtscan_drivers.clock import now
from rtscan_drivers.steppers.external import MarkerInlet
from rtscan_drivers.steppers.faults import StepperFault
from rtscan_drivers.steppers.markers import MarkerOutlet
from rtscan_drivers.steppers.settings import ExternalSettings

FS = 20_000
NAME = "Ana's EMG"


@contextlib.contextmanager
def streaming():
    """Channels of force, of µV equal to the sample's number, and of that number. Yields a list of drops."""
    pylsl = pytest.importorskip("pylsl")
    info = pylsl.StreamInfo(NAME, "EMG", 3, FS, "float32", "test")
    info.set_channel_labels(["force", "Needle", "count"])
    info.set_channel_units(["N", "microvolts", ""])
    drops, ready, done = [], threading.Event(), threading.Event()

    def push():
        outlet, origin, first = pylsl.StreamOutlet(info), pylsl.local_clock(), 0
        ready.set()
        while not done.is_set():
            first += drops.pop() if drops else 0
            numbers = np.arange(first, first := first + 200)
            time.sleep(max(0, origin + first / FS - pylsl.local_clock()))
            outlet.push_chunk(np.c_[np.full(200, 7), numbers, numbers], origin + numbers[-1] / FS)

    thread = threading.Thread(target=push)
    thread.start()
    try:
        assert ready.wait(30)
        yield drops
    finally:
        done.set()
        thread.join()


@pytest.mark.lsl
def test_a_real_stream_is_calibrated_counted_and_found_again(record):
    with contextlib.ExitStack() as stack:
        with streaming() as drops:
            settings = LslSettings(stream=NAME, needle="needle", others=(0,), silence_s=30)
            tape = record(stack.enter_context(open_amplifier(settings))).more(1000)
            drops.append(3)
            tape.until(lambda: tape.gaps).more(1000)
        assert tape.amplifier.info.channels == ("Needle", "force")
        assert [(gap.length, gap.exact) for gap in tape.gaps] == [(3, True)]
        needle, force = tape.samples.T
        np.testing.assert_allclose(needle - needle[0], tape.numbers / 1000, atol=1e-4)
        assert set(force) == {7}
        tape.until(lambda: tape.silences)
        with streaming():
            tape.until(lambda: len(tape.gaps) == 2)
    assert "is lost" in tape.silences[0]
    assert not tape.gaps[1].exact
    assert tape.gaps[1].length > FS / 2


@pytest.mark.lsl
def test_a_counter_channel_and_what_cannot_be_guessed(record):
    with streaming() as drops:
        with open_amplifier(LslSettings(stream=NAME, others="all", counter=2, mv_per_unit=2)) as amplifier:
            tape = record(amplifier).more(1)
            drops.append(123)
            tape.until(lambda: tape.gaps)
        assert (amplifier.info.channels, tape.samples[0, 0]) == (("force", "Needle"), 14)
        assert (tape.gaps[0].length, tape.gaps[0].exact) == (123, True)
        with pytest.raises(AmplifierError, match="set mv_per_unit"):
            open_amplifier(LslSettings(stream=NAME))
        with streaming(), pytest.raises(AmplifierError, match="2 LSL streams"):
            open_amplifier(LslSettings(stream=NAME))


@pytest.mark.lsl
async def test_rtscans_markers_are_those_it_follows():
    pytest.importorskip("pylsl")
    outlet, inlet = MarkerOutlet(), MarkerInlet(ExternalSettings(stream="rtscan-positions"))
    await inlet.connect()
    moment = now()
    outlet.arrived(moment - 0.5, 0, 10.0)
    outlet.moving(moment - 0.2)
    outlet.arrived(moment, 1, 9.95)
    outlet.arrived(moment, 2, 9.9)
    async with asyncio.timeout(30):
        markers = [await inlet.next() for _ in range(3)]
        assert [marker.depth_mm for marker in markers] == [10.0, None, 9.95]
        assert [marker.moment - moment for marker in markers] == pytest.approx([-0.5, -0.2, 0], abs=0.02)
        with pytest.raises(StepperFault, match="send `moving` before each step"):
            await inlet.next()
        outlet.close()
        with pytest.raises(StepperFault, match="is lost"):
            await inlet.next()
    await inlet.close()


@given(st.integers(0, 99))
def test_jitter_in_stamps_is_no_loss_but_a_long_gap_is(seed):
    random, losses = np.random.default_rng(seed), StampedLosses(FS)
    found = [
        losses((np.arange(200) + 200 * chunk) / FS + random.uniform(0, 0.007) + 0.1 * (chunk >= 80))
        for chunk in range(100)
    ]
    assert [(chunk, lost[0]) for chunk, lost in enumerate(found) if chunk >= 30 and lost.any()] == [(80, -1)]


def test_counters_may_wrap_but_must_count():
    assert CountedLosses()(np.array([65534, 65535, 0, 1, 5, 6, 2.0])).tolist() == [0, 0, 0, 0, 3, 0, -1]
    assert not CountedLosses()(np.array([32767, -32768], np.int16)).any()
    with pytest.raises(AmplifierError, match="does not count by one"):
        CountedLosses()(np.arange(2**24, 2**24 + 200).astype(np.float32))


def test_units_in_any_spelling():
    units = ["V", "Volts", "mV", "millivolts", "uV", "µV", "μV", " microvolt ", "", "N", "kV"]
    assert [millivolts(unit) for unit in units] == [1e3, 1e3, 1, 1, 1e-3, 1e-3, 1e-3, 1e-3, None, None, None]


def test_markers_in_every_form():
    for value in (b"9.95", b" 9,95\r\n", 9.95, json.dumps({"depth_mm": 9.95}).encode()):
        assert parse_depth(value) == 9.95
    for value in (b"Moving", math.nan, b'{"event": "moving"}'):
        assert parse_depth(value) is None
    for value in (b"", b"start", b"{", b"\xff", b"inf", b'{"depth_mm": true}', b"{}", 9950.0):
        with pytest.raises(ValueError):
            parse_depth(value)
