import numpy as np
import pytest

from rtscan.measures import Trial, compare_methods, waveform_errors
from rtscan.simulation.settings import MuscleSettings
from rtscan.simulation.trains import simulated_trials

FS = 20_000
TIME = np.arange(1000) / 20


def burst(start, halves=3, period=2):
    return np.sin(2 * np.pi * (TIME - start) / period) * (
        (start < TIME) & (start + halves * period / 2 > TIME)
    )


def test_a_scaled_copy_has_closed_form_errors():
    found = waveform_errors(1.25 * burst(20) + 7, burst(20), FS)
    assert (found.nep, found.dep, found.rep) == pytest.approx((0.04, 0.04, 0))
    assert (found.snr_db, found.amplitude_error) == pytest.approx((10 * np.log10(16), 0.25))
    assert (found.missed_turns, found.false_turns) == (0, 0)


def test_the_powers_follow_the_published_equations():
    gold = burst(20)
    x = gold + np.pad(np.random.default_rng(0).normal(0, 0.1, 800), 100)
    found, inside = waveform_errors(x, gold, FS, limits=(400, 460)), slice(400, 461)

    def slope(values):
        return np.convolve(np.convolve(values, [0.25] * 4), [1, -1])[inside]

    assert found.nep == pytest.approx(((x - gold)[inside] ** 2).sum() / (x[inside] ** 2).sum())
    assert found.rep == pytest.approx(61 / 939 * (np.delete(x, inside) ** 2).sum() / (x[inside] ** 2).sum())
    assert found.dep == pytest.approx((slope(x - gold) ** 2).sum() / (slope(x) ** 2).sum())


@pytest.mark.parametrize(
    ("waveform", "missed", "false"),
    [
        (burst(20.25), 0, 0),
        (burst(20.3), 3, 3),
        (burst(20, 5), 0, 2),
        (burst(20, 2), 1, 0),
        (-burst(20), 3, 3),
    ],
)
def test_turns_match_by_sign_within_a_quarter_of_a_millisecond(waveform, missed, false):
    found = waveform_errors(waveform, burst(20), FS, limits=(380, 540))
    assert (found.missed_turns, found.false_turns) == (missed, false)


def test_the_rise_time_error_is_that_of_the_time_between_the_extremes():
    found = waveform_errors(-burst(20, 2, 3), -burst(20, 2, 2), FS, limits=(380, 540))
    assert found.rise_time_error_ms == pytest.approx(0.5)


def test_the_mean_of_white_noise_gains_three_decibels_a_doubling_and_beats_the_median():
    train = burst(20) + np.random.default_rng(0).normal(0, 0.1, (64, 1000))
    rows = compare_methods([Trial(train, FS, burst(20))], [32, 16, 65], ["mean", "median"])
    assert [(row["potentials"], row["method"]) for row in rows[1:3]] == [(16, "median"), (32, "mean")]
    snr = [row["snr_db"] for row in rows]
    assert (snr[2] - snr[0], snr[2] - snr[3]) == pytest.approx((3.0, 1.8), abs=0.3)


def test_no_method_is_scored_against_its_own_average_of_the_same_potentials():
    train = np.random.default_rng(0).normal(0, 0.1, (10, 1000))
    assert [row["potentials"] for row in compare_methods([Trial(train, FS)], [5, 10], ["mean"])] == [5]


def test_swsa_beats_the_mean_on_simulated_needle_trains_and_five_closest_loses_on_the_skin():
    muscle = MuscleSettings(seed=1, contraction_percent=8)
    mean, swsa = compare_methods(simulated_trials(muscle, 20), [20], ["mean", "swsa"])
    assert swsa["nep"] < min(mean["nep"] / 2, 0.02)
    mean, five = compare_methods(simulated_trials(muscle, 50, surface=True), [50], ["mean", "five-closest"])
    assert mean["snr_db"] > max(five["snr_db"] + 5, 8)
