"""The tracker's kernels against plain formulas."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import moment

from rtscan.tracking import grid, kalman
from rtscan.tracking.decomposing.assessment import _kurtoses
from rtscan.tracking.decomposing.band import USUAL_CORNER, Spectrum
from rtscan.tracking.decomposing.comparing import distance, locked
from rtscan.tracking.decomposing.overlap import ABSENT, EDGE, LAGS, Tile, empty_overlaps, resolve
from rtscan.tracking.decomposing.sweep import Model, peaks
from rtscan.tracking.decomposing.wideband import Separation, moving_mean
from rtscan.tracking.drift import delays
from rtscan.tracking.grid import HALF, LENGTH, MARGIN, PHASES, RATE
from rtscan.tracking.rhythm import NEVER, insertion_cost
from rtscan.tracking.trains import keeps_time_with_mains

seeds = st.integers(0, 2**32 - 1)


def wavelet(time, width, phase=0.0):
    return (np.exp(-((time / width) ** 2)) * np.sin(2 * time / width + phase)).astype(np.float32)


def noise(seed, count):
    return np.random.default_rng(seed).normal(size=count).astype(np.float32)


@given(seeds)
def test_correlation_and_envelopes_match_numpy(seed):
    signal, template = noise(seed, 400), noise(seed // 2, LENGTH)
    out = np.empty(64, np.float32)
    grid.correlate(signal, template, out)
    assert out == pytest.approx(np.correlate(signal, template)[:64], abs=1e-3)
    assert grid.local_power(signal, 7) == pytest.approx(
        np.convolve(signal**2, np.ones(15) / 15, "same"), 1e-4
    )
    window = np.ones(21)
    plain = np.convolve(signal, window, "same") / np.convolve(np.ones(400), window, "same")
    assert moving_mean(signal, 10) == pytest.approx(plain, abs=1e-5)


@given(seeds, st.integers(1, 12))
def test_median_matches_numpy(seed, count):
    assert grid.median(noise(seed, count)) == pytest.approx(np.median(noise(seed, count)), abs=1e-6)


@given(seeds)
def test_kurtosis_is_that_of_the_residual_with_each_template_put_back(seed):
    templates = np.array([wavelet(np.arange(LENGTH) - HALF, width) * width for width in (6, 3)])
    banks, ticks = np.empty((2, PHASES, LENGTH), np.float32), PHASES * np.array([[300, 700], [320, 0]])
    for template, bank in zip(templates, banks, strict=True):
        grid.delay_bank(template, bank)
    signal, counts = np.pad(noise(seed, 800), MARGIN), np.array([2, 1])
    found = _kurtoses(Model(signal, templates, banks, ticks, counts, np.ones(2), counts), np.array([1, 0]))
    for unit, own in zip((1, 0), found, strict=True):
        for at in ticks[unit, : counts[unit]] // PHASES:
            signal[at - HALF : at + HALF] += templates[unit]
        second, fourth = moment(signal[MARGIN:-MARGIN], [2, 4], center=0)
        assert own == pytest.approx(fourth / second**2, rel=1e-3)


@given(st.integers(150 * PHASES, 250 * PHASES))
def test_a_potential_is_placed_and_cut_at_any_tick(tick):
    template = wavelet(np.arange(LENGTH) - HALF, 4)
    bank, signal = np.empty((PHASES, LENGTH), np.float32), np.zeros(400, np.float32)
    grid.delay_bank(template, bank)
    grid.add_potential(signal, bank, tick, 1.0)
    assert signal == pytest.approx(wavelet(np.arange(400) - tick / PHASES, 4), abs=0.01)
    back = np.empty(LENGTH, np.float32)
    grid.cut(signal, tick, back)
    assert back == pytest.approx(template, abs=0.015)


@given(st.integers(-100, 100), st.floats(0.5, 2))
def test_distance_is_the_error_at_the_best_shift(ticks, gain):
    time = np.arange(LENGTH) - HALF
    fixed = wavelet(time, 5)
    apart, lag = distance(np.float32(gain) * wavelet(time - ticks / PHASES, 5), fixed)
    assert abs(lag - ticks) <= 1
    assert apart == pytest.approx((gain - 1) ** 2 * (fixed @ fixed), abs=0.02 * gain * float(fixed @ fixed))


def test_overlaps_are_resolved_where_the_best_single_fit_is_wrong():
    time, random = np.arange(LENGTH) - HALF, np.random.default_rng(1)
    shapes = [(3, 0.0, 1.0), (4, 1.5, 1.2), (5, 0.7, 0.8), (6, 2.5, 1.6)]
    templates = np.array([np.float32(gain) * wavelet(time, width, phase) for width, phase, gain in shapes])
    energies = np.square(templates).sum(1, dtype=np.float64)
    solved = misleading = 0
    for pair in list(itertools.combinations(range(4), 2)) * 20:
        true = np.full(4, ABSENT)
        true[list(pair)] = LAGS // 2 * PHASES + random.integers(-40, 40, 2)
        axis = np.arange(LAGS + LENGTH) - HALF
        signal = sum(shapes[u][2] * wavelet(axis - true[u] / PHASES, *shapes[u][:2]) for u in pair)
        matches = np.array([np.correlate(signal, template)[:LAGS] for template in templates], np.float32)
        gains = (2 * matches - energies[:, None])[:, EDGE:-EDGE]
        unit, lag = np.unravel_index(gains.argmax(), gains.shape)
        misleading += abs((lag + EDGE) * PHASES - true[unit]) > PHASES
        ticks, tile = (
            np.full(4, ABSENT),
            Tile(np.arange(4), energies, np.full(4, 0.1), templates, empty_overlaps(4)),
        )
        benefit = resolve(tile, matches, ticks, np.inf, 6)
        fitted = sum(
            shapes[u][2] * wavelet(axis - ticks[u] / PHASES, *shapes[u][:2])
            for u in range(4)
            if ticks[u] >= 0
        )
        plain = signal @ signal - np.square(signal - fitted).sum() - 0.1 * (ticks >= 0).sum()
        assert benefit == pytest.approx(plain, abs=0.03 * energies.max())
        solved += bool((abs(ticks - true) <= 4).all())
    assert misleading > 30
    assert solved >= 0.8 * 120


@given(seeds)
def test_peaks_are_the_largest_maxima_that_keep_their_distance(seed):
    power = np.square(noise(seed, 600))
    maxima = [
        i for i in range(MARGIN, 600 - MARGIN) if power[i] > 1 and power[i - 1] < power[i] >= power[i + 1]
    ]
    plain = []
    for i in sorted(maxima, key=lambda i: -power[i]):
        if all(abs(i - other) > 20 for other in plain):
            plain.append(i)
    assert peaks(power, 1.0, 20).tolist() == plain


def test_a_firing_is_cheapest_where_one_is_missing():
    train, period = np.array([0, 16_000, 24_000]), 8000.0
    costs = [insertion_cost(train, NEVER, tick, period) for tick in (8000, 5000, 20_000, 17_800)]
    assert costs == sorted(costs)
    assert costs[0] < 0 < costs[2]
    assert 0 < insertion_cost(train, NEVER, 16_500, period) < costs[3]  # a doublet


def test_locked_finds_the_common_lag():
    leader = np.arange(8) * 8000
    follower = leader + 300 + np.array([0, 4, -4, 0, 3000, 2, -2, 200])
    assert locked(leader, follower, 800, 24) == (6, 300)


def test_the_filter_learns_a_trend_and_carries_it_over_a_move():
    shape = wavelet(np.arange(LENGTH) - HALF, 5)
    states = np.zeros((1, 5, LENGTH), np.float32)
    kalman.begin(states[0], shape, 0.1, 1e-6)
    for step in range(1, 9):
        kalman.predict(states, np.zeros(1, np.int64), 1.0)
        seen = (1 + 0.1 * step) * shape[None]
        kalman.correct(states, seen, np.array([seen, np.full_like(seen, 1e-8), 0 * seen]), 1.0)
    kalman.predict(states, np.zeros(1, np.int64), 1.0)
    assert states[0, kalman.SHAPE] == pytest.approx(1.9 * shape, abs=0.01)


@pytest.mark.parametrize("fs", [8000, 10_240, 20_000, 23_437.5, 44_100, 100_000])
def test_the_band_does_not_depend_on_the_rate(fs):
    def band(fs):
        time = np.arange(round(0.75 * fs)) / fs
        spectrum = Spectrum(wavelet(time - 0.7, 5e-4) + np.float32(3) * time.astype(np.float32), fs)
        signal, rate = spectrum.band(USUAL_CORNER), spectrum.rate
        assert rate == pytest.approx(RATE, rel=5e-3)
        taps = np.sinc((0.7 + np.arange(-30, 30) / RATE)[:, None] * rate + MARGIN - np.arange(len(signal)))
        return taps @ signal

    assert band(fs) == pytest.approx(band(RATE), abs=0.01)


def test_only_trains_on_the_mains_keep_time_with_it():
    assert keeps_time_with_mains(np.array([0.1, 0.08, 0.12, 0.1, 0.11]))
    assert not keeps_time_with_mains(np.random.default_rng(0).normal(0.1, 0.01, 20))


def test_separation_undoes_overlaps_and_wander():
    time, random = np.arange(15_000) / 20_000, np.random.default_rng(2)
    first = 0.05 + np.arange(7) * 0.1 + random.uniform(0, 0.02, 7)
    trains, widths, gains = [first, first + random.uniform(-0.004, 0.004, 7)], (4e-4, 7e-4), (2, 0.5)
    signal = 0.3 * np.sin(2 * np.pi * 2 * time) + 0.005 * noise(3, 15_000)
    for train, width, gain in zip(trains, widths, gains, strict=True):
        signal += gain * wavelet(time[:, None] - train, width).sum(1)
    parts = Separation(signal.astype(np.float32), 20_000.0, trains, 400)
    for unit, method in itertools.product(range(2), (None, "median")):
        true = gains[unit] * wavelet((np.arange(400) - 200) / 20_000, widths[unit])
        error = parts.waveform(unit, method) - true
        assert np.square(error - error.mean()).sum() < 0.05 * (true @ true)


def test_alignment_does_not_read_one_fibre_replacing_another_as_a_shift():
    time, depth = (np.arange(440) - 220) / 20_000, np.linspace(-1, 1, 40)[:, None]
    creep = np.linspace(0, 1.5e-4, 40)
    fibres = sum(
        np.exp(-3 * (depth - at) ** 2) * wavelet(time - latency - creep[:, None], 1.5e-4)
        for at, latency in ((-0.7, -3e-4), (0.7, 3e-4))
    )
    waveforms = (fibres + 0.002 * noise(4, fibres.shape)).astype(np.float32)
    assert np.ptp(delays(waveforms, np.arange(40), 20_000.0) - creep) < 2e-5
