from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtscan.model import Flag
from rtscan.signal.gauge import TOO_HIGH, TOO_LOW, read_baseline, read_gauge
from rtscan.simulation.settings import MuscleSettings
from rtscan.simulation.stream import MuscleStream

FS = 20_000


@cache
def muscle(percent, fs=FS, seed=0, preset="healthy"):
    stream = MuscleStream(MuscleSettings(preset=preset, contraction_percent=percent, seed=seed), fs)
    return stream.read(2 * fs, 7.0, False)[fs // 2 :]


@pytest.mark.parametrize("fs", [4_000, 10_000, 20_000, 48_000])
def test_activity_rises_with_effort_through_the_three_bands(fs):
    rest, light, firm, strong = (read_gauge(muscle(each, fs), fs).activity for each in (0, 2, 5, 15))
    assert rest < TOO_LOW / 2
    assert TOO_LOW < light < firm < TOO_HIGH < strong


def test_an_interference_pattern_never_passes_for_rest():
    strong = muscle(30)
    for copies in (1, 2, 4, 16, 64):
        pattern = sum(np.roll(strong, 457 * each**2) for each in range(copies))
        assert read_gauge(pattern, FS).activity > TOO_HIGH, copies


@given(st.floats(-6, 6), st.sampled_from([-1, 1]), st.floats(-3, 3))
def test_gain_polarity_and_offset_do_not_move_it(exponent, sign, offset):
    changed = sign * 10**exponent * (muscle(3) + offset)
    assert read_gauge(changed, FS).activity == pytest.approx(read_gauge(muscle(3), FS).activity, abs=0.01)


def test_hum_alone_is_no_activity_and_is_measured():
    time = np.arange(len(muscle(0))) / FS
    hum = 0.1 * np.sin(2 * np.pi * 60 * time) + 0.05 * np.sin(2 * np.pi * 180 * time)
    assert read_gauge(muscle(0) + hum, FS).activity < TOO_LOW
    baseline = read_baseline(muscle(3) + hum, FS)
    assert baseline.hums and baseline.mains_hz == 60
    assert baseline.hum == pytest.approx(hum.std(), rel=0.1)
    assert not read_baseline(muscle(3), FS).hums


def test_damaged_signals_are_flagged_not_raised():
    holed = muscle(3).copy()
    holed[1000:9000] = np.nan
    assert read_gauge(holed, FS).activity == pytest.approx(read_gauge(muscle(3), FS).activity, abs=0.1)
    assert read_baseline(holed, FS) is None
    assert read_gauge(np.full(FS, np.nan), FS).flags == Flag.NOT_FINITE
    assert read_gauge(np.zeros(FS), FS).flags == Flag.FLAT
    assert Flag.CLIPPED in read_gauge(muscle(3).clip(-0.1, 0.1), FS).flags
