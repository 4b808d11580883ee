import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rtscan.averaging import average
from rtscan.averaging.swsa import swsa


def as_published(x, window, centre=np.mean):
    """Equations 3 to 12 of Malanda et al. 2016, one stretch at a time."""
    total, overlap = np.zeros((2, x.shape[1]))
    for first in range(x.shape[1] - window + 1):
        stretch = x[:, first : first + window]
        distance = abs(stretch - np.median(stretch, 0)).mean(1)
        eta, least = 1.0, stretch.std(0, ddof=1).min()
        while (distance <= eta * least).sum() < 2:
            eta += 0.25
        total[first : first + window] += centre(stretch[distance <= eta * least], axis=0)
        overlap[first : first + window] += 1
    return total / overlap


@given(st.integers(0, 1000), st.integers(3, 40), st.integers(2, 60))
def test_it_follows_the_published_equations(seed, count, window):
    x = np.random.default_rng(seed).standard_t(3, (count, 60)).astype(np.float32)
    np.testing.assert_allclose(swsa(x, window), as_published(x.astype(float), window), atol=1e-4)
    with_median = average(x, 1000, "swsa-median", align=False, window_ms=window)
    np.testing.assert_allclose(with_median, as_published(x.astype(float), window, np.median), atol=1e-4)


def test_potentials_of_other_units_are_left_out():
    time = np.arange(400)
    clean = np.exp(-(((time - 200) / 10) ** 2))
    x = clean + np.random.default_rng(0).normal(0, 0.005, (8, 400))
    for row, centre in ((0, 80), (3, 195), (5, 300)):
        x[row] += (time - centre) / 3 * np.exp(-(((time - centre) / 8) ** 2))
    assert abs(x.mean(0) - clean).max() > 0.1
    assert abs(swsa(x.astype(np.float32), 50) - clean).max() < 0.015


@given(st.integers(1, 5))
def test_copies_of_one_potential_give_that_potential(count):
    potential = np.sin(np.arange(30, dtype=np.float32))
    np.testing.assert_allclose(swsa(np.tile(potential, (count, 1)), 50), potential, atol=1e-6)
