import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from rtscan.evaluation.matching import commonest_lags, count_shared, pair_off
from rtscan.evaluation.waveforms import Comparison

trains = st.lists(st.integers(0, 200), max_size=15).map(lambda times: np.sort(np.array(times, float)))


@given(found=trains, first=trains, second=trains)
def test_commonest_lags_counts_as_the_plain_formula(found, first, second):
    bounds = np.cumsum([0, len(first), len(second)])
    counts, _ = commonest_lags(found, np.concatenate([first, second]), bounds, -5.0, 20.0, 2.0)
    for count, true in zip(counts, (first, second), strict=True):
        lags = [a - b for a in found for b in true if -5 < a - b < 20]
        assert count == max((sum(abs(lag - other) <= 2 for other in lags) for lag in lags), default=0)


@given(found=trains, true=trains)
def test_count_shared_finds_the_largest_one_to_one_matching(found, true):
    near = abs(found[:, None] - true) <= 6
    assert count_shared(found, true, 6.0) == near[linear_sum_assignment(near, maximize=True)].sum()


def test_pairing_is_one_to_one_and_skips_poor_matches():
    assert pair_off(np.array([[0.9, 0.8, 0], [0.85, 0.1, 0], [0, 0, 0.25]]), 0.25) == [(0, 1), (1, 0)]


def test_drift_counts_with_one_shift_but_not_with_a_shift_per_trace():
    def spikes(centres, length):
        phase = (np.arange(length) - np.array(centres)[:, None]) / 5
        return phase * np.exp(-(phase**2) / 2)

    traces = Comparison(spikes([99, 100, 101], 200), spikes([100] * 3, 300), 20_000)
    every = np.ones(3, bool)
    assert traces.shifts_ms(every) == pytest.approx([-0.05, 0, 0.05])
    assert traces.error_shifting_each(every) == pytest.approx(0, abs=1e-9)
    # This wavelet's autocorrelation at a lag of d widths is (1 - d²/2) exp(-d²/4).
    assert traces.error_shifting_all(every) == pytest.approx(2 / 3 * 2 * (1 - 0.98 * np.exp(-0.01)))
