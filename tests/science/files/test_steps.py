"""Windows from a channel of the motor's pulses, judged by when the made-up needle really moved."""

from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import rtscan
from rtscan.errors import RtscanError
from rtscan.files import open_recording
from rtscan.files.contents import Channel, Contents
from rtscan.files.options import ReadOptions
from rtscan.files.recording import Recording

FS = 10_000
EVEN = 1 + 0.78 * np.arange(12)
SHAPES = {
    "pulse": [(0, 0.0004)],
    "burst": [(k * 0.001, 0.0003) for k in range(40)],
    "slow burst": [(k * 0.02, 0.005) for k in range(4)],
    "level": [(0, 0.04)],
    "long level": [(0, 0.15)],
}
"""Each pulse's start and width."""


def train(starts_s, shape="pulse", seconds=None, fs=FS):
    values = np.zeros(round((seconds or max(starts_s) + 1.5) * fs))
    for start_s in starts_s:
        for after_s, width_s in SHAPES.get(shape) if isinstance(shape, str) else shape:
            first = round((start_s + after_s) * fs)
            values[first : first + max(1, round(width_s * fs))] = 1
    return values


def opened(pulses, pulse_fs=FS, offset_s=0.0, name="aux", pauses_s=(), **options):
    emg = np.random.default_rng(0).normal(0, 0.05, round((len(pulses) / pulse_fs + offset_s) * FS))
    channels = [Channel.of(emg, "in", "mV", FS), Channel.of(pulses, name, "V", pulse_fs, offset_s)]
    contents = Contents("test", channels, pauses_s=pauses_s)
    return Recording(Path("scan"), contents, ReadOptions(**options))


def cut(pulses, **options):
    return opened(pulses, **{"steps": "aux", "step_um": 50} | options).scan()


def assert_between(scan, starts_s, moves_s):
    """One window at each depth, none with any of a move, and little else left out."""
    starts_s = np.asarray(starts_s)
    np.testing.assert_allclose(scan.depth_mm, 0.05 * np.arange(len(starts_s), -1, -1))
    early_s, late_s = starts_s - scan.stops[:-1] / FS, scan.starts[1:] / FS - starts_s - moves_s
    assert -1e-4 <= early_s.min() <= early_s.max() < 0.01
    assert 0 <= late_s.min() <= np.median(late_s) < 0.035


def spoiled(values, chance):
    """As it may come off a lab's cable."""
    if chance.random() < 0.5:  # ringing
        values = signal.lfilter(*signal.bilinear([1], [1 / 9000**2, 0.5 / 9000, 1], FS), values)
    if chance.random() < 0.5:  # a converter's filter, which rings before an edge too
        values = signal.filtfilt(signal.firwin(41, 0.8), 1, values)
    if chance.random() < 0.5:
        values = signal.lfilter(*signal.butter(1, chance.choice([2, 20, 200]), "high", fs=FS), values)
    times = np.arange(len(values)) / FS
    values = values + chance.normal(0, chance.choice([0, 0.005, 0.02]), len(values))
    values += 0.1 * np.sin(2 * np.pi * 50 * times) + 0.3 * np.sin(times)
    return chance.choice([-1, 1]) * 10 ** chance.uniform(-3, 1) * (values + chance.uniform(-5, 5))


@pytest.mark.parametrize("shape", SHAPES)
def test_any_shape_of_step_at_uneven_dwell_through_any_cable(shape):
    moves_s = max(0.03, sum(SHAPES[shape][-1]))
    for seed in range(12):
        chance = np.random.default_rng(seed)
        starts_s = 1 + np.cumsum(moves_s + chance.uniform(0.5, 0.95, 8))
        assert_between(cut(spoiled(train(starts_s, shape), chance)), starts_s, moves_s)


def test_wide_pulses_are_drawn_out_of_heavy_noise():
    pulses = train(EVEN, "level")
    assert_between(cut(pulses + np.random.default_rng(0).normal(0, 0.08, len(pulses))), EVEN, 0.04)


def test_levels_that_are_now_shorter_and_now_longer_than_a_bout():
    widths_s = np.resize([0.08, 0.12, 0.09], 12)
    pulses = sum(train([t], [(0, width_s)], 11) for t, width_s in zip(EVEN, widths_s, strict=True))
    assert_between(cut(pulses), EVEN, widths_s)


def test_a_channel_with_its_own_rate_and_start():
    assert_between(cut(train(EVEN, "level", fs=1000), pulse_fs=1000, offset_s=0.3), EVEN + 0.3, 0.04)


def test_the_waits_before_and_after_count_for_one_usual_stay(caplog):
    scan = cut(train(EVEN + 5, seconds=25), move_ms=100)
    assert_between(scan, EVEN + 5, 0.099)
    assert np.ptp(scan.stops - scan.starts) <= 2
    assert not caplog.text


def test_a_trigger_does_not_tell_how_long_the_move_is(caplog):
    cut(train(EVEN))
    assert "50 ms are left out: --move-ms" in caplog.text


def test_fast_moves_of_the_stage_before_and_after_are_left_out(caplog):
    positioning = train([0.2, 15], [(k * 0.002, 0.001) for k in range(700)], 18)
    assert_between(cut(train(EVEN + 2, "burst", 18) + positioning), EVEN + 2, 0.04)
    assert all(words in caplog.text for words in ("up to 1.60 s is left out", "from 15.00 s is left out"))


def test_trial_steps_before_the_scan_are_named_and_can_be_skipped(caplog):
    pulses = train([0.5, 1.2, *(EVEN + 8)], "level")
    assert len(cut(pulses).starts) == 15
    assert "from 1.24 to 9.00 s" in caplog.text
    assert_between(cut(pulses, start_s=2), EVEN + 8, 0.04)


def test_a_missing_pulse_is_suspected(caplog):
    cut(train(np.delete(EVEN, 5), "level"))
    assert "no pulse is missing" in caplog.text


def with_loss(pulses, from_s, to_s):
    pulses[round(from_s * FS) : round(to_s * FS)] = np.nan
    return pulses


def test_a_loss_that_can_hide_no_step_does_no_harm():
    assert_between(cut(with_loss(train(EVEN, "level"), 4.3, 4.5)), EVEN, 0.04)


GROUPS = train(EVEN * 1.5, [(k * 0.15, 0.002) for k in range(3)])
HALF_AND_HALF = train(EVEN, [(0, 0.38)])


@pytest.mark.parametrize(
    ("pulses", "options", "words"),
    [
        (np.zeros(50_000), {}, "no pulses that stand clear"),
        (np.full(50_000, np.nan), {}, "no pulses that stand clear"),
        (np.random.default_rng(0).normal(0, 1, 50_000), {}, "no pulses that stand clear"),
        (np.ones(30), {}, "no pulses that stand clear"),
        (train([1], "pulse"), {}, "no pulses that stand clear"),
        (train(EVEN), {"start_s": 9}, "fewer than 3 steps"),
        (train(np.arange(1, 3, 0.05)), {}, "fewer than 3 steps"),
        (HALF_AND_HALF, {}, "which is the move"),
        (train(EVEN, [(0, 0.6)]), {}, "which is the move"),
        (train(EVEN[:6], seconds=11) - train(EVEN[6:], seconds=11), {}, "which is the move"),
        (GROUPS, {}, "groups of 3, 150 ms apart"),
        (train(EVEN, seconds=11) + 0.35 * train([4.5], seconds=11), {}, "pulse at 4.50 s that is unlike"),
        (train([*EVEN, EVEN[5] + 0.04], "burst"), {}, "pulse at 4.90 s that is unlike"),
        (with_loss(train(EVEN), 4.8, 5), {}, "not recorded for a while at 5.00 s"),
        (train(EVEN), {"pauses_s": [(4.5, 4.5)]}, "not recorded for a while at 4.50 s"),
        (train(EVEN), {"step_um": None}, "--step-um"),
        (train(EVEN), {"steps": "motor"}, "no channel 'motor'.*--steps"),
        (train(EVEN), {"channel": 1}, "cannot be both"),
    ],
)
def test_what_is_unclear_is_not_guessed(pulses, options, words):
    with pytest.raises(RtscanError, match=words):
        cut(pulses, **options)


def test_the_time_of_a_move_settles_it():
    assert_between(cut(GROUPS, move_ms=320), EVEN * 1.5, 0.31)
    assert_between(cut(HALF_AND_HALF, move_ms=400), EVEN, 0.38)


def is_warned_of(caplog, values, fs=FS):
    caplog.clear()
    scan = opened(np.asarray(values), fs, channel=0).scan()
    assert not scan.depth_mm.any()
    return "Channel 1 (aux) of scan looks like a motor's step pulses" in caplog.text


@pytest.mark.parametrize("shape", SHAPES)
def test_pulses_that_are_not_used_are_warned_of(caplog, shape):
    for seed in range(6):
        assert is_warned_of(caplog, spoiled(train(EVEN, shape), np.random.default_rng(seed)))


def test_what_else_is_recorded_beside_a_needle_is_not(caplog):
    times, noise = np.arange(10 * FS) / FS, np.random.default_rng(0).normal(0, 0.002, 10 * FS)
    unit = (times % 0.13 - 0.05) / 4e-4
    twitch = times % 1 / 0.04
    for values in (
        noise,
        np.zeros(len(times)),
        noise + np.sin(2 * np.pi * 50 * times),
        noise + np.minimum(times, 3),
        np.round(20 * np.sin(times / 2)),  # a slow force, in the converter's whole steps
        noise + unit * np.exp(-(unit**2)),
        noise / 10 + np.exp(-(((times % 0.9 - 0.4) / 0.012) ** 2)),  # a heart
        noise / 10 + twitch * np.exp(-twitch),
        noise + train([2, 7], "level", 10),
    ):
        assert not is_warned_of(caplog, values)
        assert not is_warned_of(caplog, values[::10], FS / 10)


def test_no_real_needle_or_force_is_taken_for_pulses(caplog, data):
    paths = [*data.glob("recordings/*/*.hea"), *data.glob("recordings/formats/*.smr")]
    channels = [channel for path in paths for channel in open_recording(path).channels]
    assert len(channels) > 90
    assert not [each for each in channels if is_warned_of(caplog, each.samples(), each.fs)]


def test_from_a_file_and_from_python(tmp_path):
    emg = np.random.default_rng(0).normal(0, 0.01, 4 * FS)
    pulses = 5 * train([0.5, 1.2, 2.1, 2.7], "level", 4)
    np.savetxt(
        path := tmp_path / "scan.csv", np.column_stack([pulses, emg]), "%.4f", ",", header="a,b", comments=""
    )
    result = rtscan.analyze(path, FS, unit="mV", steps="a", step_um=100)
    np.testing.assert_allclose(result.depth_mm, [0.4, 0.3, 0.2, 0.1, 0])
    both = rtscan.analyze(np.array([emg, pulses]), FS, unit="mV", steps=1, step_um=100)
    np.testing.assert_array_equal(both.depth_mm, result.depth_mm)


def test_a_few_pulses_are_warned_of_and_so_are_quick_ones_in_a_channel_named_for_them(caplog):
    assert is_warned_of(caplog, train(EVEN[:3], "level"))
    opened(train(0.005 + 0.2 * np.arange(9), "level"), name="Step", channel=0).scan()
    assert "Channel 1 (Step) of scan looks like a motor's step pulses" in caplog.text
