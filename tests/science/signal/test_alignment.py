import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtscan.signal.alignment import compare, cut, middle

REACH = 20


def potential(centre, width=4.0, length=130):
    time = (np.arange(length) - centre) / width
    return (time * np.exp(-(time**2))).astype(np.float32)


def advanced(waveform, lag):
    """McGill's interpolation: a ramp of phase."""
    spectrum = np.fft.rfft(waveform.astype(float))
    return np.fft.irfft(spectrum * np.exp(2j * np.pi * np.fft.rfftfreq(len(waveform)) * lag))


def nikolic(a, b):
    return np.var(a - b) / np.sqrt(np.mean(a**2) + np.mean(b**2))


@given(st.floats(-15, 15))
def test_a_fractional_cut_is_interpolation_in_the_frequency_domain(lag):
    np.testing.assert_allclose(middle(potential(65), lag, 130), advanced(potential(65), lag), atol=2e-3)


def test_a_whole_cut_copies_and_stays_level_beyond_the_ends():
    rows = cut(np.arange(20, dtype=np.float32), np.array([-2.0, 6, 18]), 4)
    np.testing.assert_allclose(rows, [[0, 0, 0, 1], [6, 7, 8, 9], [18, 19, 19, 19]], atol=1e-6)


@given(st.floats(-18, 18), st.floats(-1, 1))
def test_a_delay_is_found_to_a_fiftieth_of_a_sample_whatever_the_offset(delay, offset):
    lags, distances = compare(potential(65 + delay) + np.float32(offset), potential(65)[None], REACH)
    assert lags[0] == pytest.approx(delay, abs=0.02)
    assert distances[0] < 1e-5


def test_lags_and_distances_are_those_of_an_exhaustive_search():
    moving = potential(61.3) + 0.4 * potential(72, 6)
    fixed = np.array([potential(65, 3), 2 * potential(58, 5) + 0.1, -potential(66)])
    tried = np.arange(-REACH, REACH, 0.02)
    shifted = np.array([advanced(moving, lag)[REACH:-REACH] for lag in tried])
    for row, lag, distance in zip(fixed[:, REACH:-REACH], *compare(moving, fixed, REACH), strict=True):
        best = np.var(shifted - row, axis=1).argmin()
        assert lag == pytest.approx(tried[best], abs=0.05)
        assert distance == pytest.approx(nikolic(row, shifted[best]), rel=0.01)
