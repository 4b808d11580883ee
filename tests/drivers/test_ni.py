"""There is no card or driver here. The fake is specified by the real package, so a wrong call fails."""

import types
from unittest import mock

import numpy as np
import pytest

from rtscan_drivers.amplifiers.amplifier import open_amplifier
from rtscan_drivers.amplifiers.blocks import AmplifierError
from rtscan_drivers.amplifiers.settings import NidaqmxSettings

nidaqmx = pytest.importorskip("nidaqmx")
readers = pytest.importorskip("nidaqmx.stream_readers")
SETTINGS = NidaqmxSettings(needle="Dev1/ai0", others=("Dev1/ai3",), gain=500, fs=30_000, range_v=4)


def like(real):
    return mock.create_autospec(real, spec_set=True, instance=True)


@pytest.fixture
def card(monkeypatch):
    task, reader = like(nidaqmx.Task), like(readers.AnalogMultiChannelReader)
    card = types.SimpleNamespace(task=task, errors=[])
    task.ai_channels = like(nidaqmx.task.collections.AIChannelCollection)
    task.ai_channels.add_ai_voltage_chan.return_value = mock.Mock(nidaqmx.task.channels.AIChannel, ai_max=5.0)
    task.timing = mock.Mock(nidaqmx.task.Timing, samp_clk_rate=20e6 / 667)
    task.timing.cfg_samp_clk_timing = mock.create_autospec(
        types.MethodType(nidaqmx.task.Timing.cfg_samp_clk_timing, object())
    )
    task.in_stream = mock.Mock(nidaqmx.task.InStream, avail_samp_per_chan=400)
    task.channel_names = ["Dev1/ai0", "Dev1/ai3"]

    def read(data, number_of_samples_per_channel, timeout):
        if card.errors:
            raise nidaqmx.DaqError("Something failed. More about it.\nTask Name: x", card.errors.pop())
        assert (data.shape, data.dtype) == ((2, number_of_samples_per_channel), np.float64)
        assert data.flags.c_contiguous
        data[:] = [[1.0], [-0.25]]
        return number_of_samples_per_channel

    reader.read_many_sample.side_effect = read
    monkeypatch.setattr(nidaqmx, "Task", lambda: task)
    monkeypatch.setattr(readers, "AnalogMultiChannelReader", lambda in_stream: reader)
    return card


def test_it_samples_for_ever_at_the_cards_own_rate_and_range(card, record):
    with open_amplifier(SETTINGS) as amplifier:
        assert record(amplifier).more(1000).samples.tolist() == [[2.0, -0.5]] * 1200
    assert (amplifier.info.fs, amplifier.info.full_scale_mv) == (20e6 / 667, 10.0)
    mode = card.task.timing.cfg_samp_clk_timing.call_args.kwargs["sample_mode"]
    assert mode is nidaqmx.constants.AcquisitionType.CONTINUOUS
    card.task.close.assert_called_once()


@pytest.mark.parametrize(("code", "silences"), [(-200279, 0), (-201003, 1)], ids=["overflow", "unplugged"])
def test_it_starts_again_after_a_gap(card, record, code, silences):
    with open_amplifier(SETTINGS) as amplifier:
        tape = record(amplifier).more(1)
        card.errors.append(code)
        tape.until(lambda: tape.gaps)
    assert (tape.gaps[0].exact, len(tape.silences), card.task.start.call_count) == (False, silences, 2)


@pytest.mark.parametrize("terminal", ["differential", "rse", "nrse", "pseudodifferential"])
def test_a_busy_card_is_explained_and_released(card, terminal):
    card.task.start.side_effect = nidaqmx.DaqError("The specified resource is reserved.", -50103)
    with pytest.raises(AmplifierError, match=r"^[^\n]*is reserved\): close the other program"):
        open_amplifier(NidaqmxSettings(needle="Dev1/ai0", gain=1, terminal=terminal))
    card.task.close.assert_called_once()


def test_the_real_package_without_card_or_driver():
    with pytest.raises(AmplifierError, match=r"installdriver|rtscan doctor"):
        open_amplifier(NidaqmxSettings(needle="NoSuchCard/ai0", gain=1))
