import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtscan.signal.peaks import deviation, find_peaks, noise_level, peak_to_peak


def test_of_two_close_peaks_the_larger_stays_whatever_its_sign():
    x = np.zeros(400, np.float32)
    x[[0, 100, 101, 130, 200, 260, 399]] = [2, 2, 3, -4, 5, 0.5, 2]
    assert find_peaks(x, 1.0, 50).tolist() == [0, 130, 200, 399]


@given(st.integers(0, 1000), st.integers(0, 40))
def test_peaks_pass_the_threshold_and_keep_their_distance(seed, exclusion):
    x = np.random.default_rng(seed).normal(size=301).astype(np.float32)
    peaks = find_peaks(x, 0.5, exclusion)
    assert (abs(x[peaks]) > 0.5).all()
    assert (np.diff(peaks) > exclusion).all()
    assert abs(x).argmax() in peaks


def test_sizes_follow_their_formulas():
    x = np.random.default_rng(0).normal(0, 2, 20_000).astype(np.float32)
    x[::200] = 100
    assert noise_level(x) == pytest.approx(2, rel=0.03)
    assert peak_to_peak(x) == pytest.approx(np.ptp(x))
    assert deviation(np.append(x, np.float32([np.nan, np.inf]))) == pytest.approx(x.std())
