"""The learned parts: their kernels against plain formulas, and the command that fits them."""

from typing import get_args

import numpy as np
import pytest

from rtscan.tracking import learned
from rtscan.tracking.decomposing import spectra
from rtscan.tracking.decomposing.band import USUAL_CORNER, Spectrum, usual_sizes
from rtscan.tracking.decomposing.portraits import FAST, SLOW, add_moved, likeness
from rtscan.tracking.grid import HALF, MARGIN, RATE
from rtscan.tracking.linking.paces import common_drive, pace
from rtscan.tracking.linking.weighing import HOPELESS, Joins, weigh
from training import contacts, examples, origin
from training.corpus import Case
from training.muscles import Recipe, fresh_scans, records, scans, shared_scans
from training.storing import log_loss, stored_origin


def wavelet(time, width):
    return np.exp(-((time / width) ** 2)) * np.sin(2 * time / width)


def portrait(late=0.0, width=4e-4):
    fast, slow = (np.arange(FAST) - FAST // 2) / RATE, (np.arange(SLOW) - SLOW // 2) * 4 / RATE
    return np.append(wavelet(fast - late, width), wavelet(slow - late, 2e-3)).astype(np.float32)


@pytest.mark.parametrize("question", learned.weights())
def test_a_network_is_its_plain_formula(question):
    limits, *hidden, last = learned.weights()[question]
    least, greatest = limits.clip(-20, 20)
    cues = np.random.default_rng(0).uniform(2 * least - greatest, 2 * greatest - least, (50, len(least)))
    values = np.clip(cues, *limits)
    for layer in hidden:
        values = np.maximum(values @ layer[:, :-1].T + layer[:, -1], 0)
    assert learned.outputs(question, cues) == pytest.approx(values @ last[:, :-1].T + last[:, -1], abs=0.02)


def test_the_common_drive_is_found_beside_each_pieces_pace():
    random, drive = np.random.default_rng(0), 2 * np.sin(np.arange(150) / 12)
    spans = [np.arange(first, min(first + 50, 150)) for first in range(0, 150, 6)]
    tables = [np.column_stack([at, drive[at] + random.normal(9, 1), 3 + 0 * at]) for at in spans]
    assert (common_drive(tables, np.zeros(150)) - drive).std() < 0.2
    at, rates, trusts = (table := tables[3] * random.uniform([1, 1, 0.1], [1, 2, 1], (50, 3)))[:12].T
    plain = np.average(rates - drive[at.astype(int)], weights=trusts), 1 / trusts.sum()
    assert pace(table, 12, drive) == pytest.approx(plain)


@pytest.mark.parametrize("count", [1, 2, 14])
def test_an_ends_spectrum_is_its_plain_formula(count):
    random, time = np.random.default_rng(count), (np.arange(spectra.PADDED) - 104) / RATE
    delays, widths = np.append(0, random.uniform(-5e-4, 5e-4, count - 1)), np.linspace(4e-4, 6e-4, count)
    shapes = wavelet(time + delays[:, None], widths[:, None]) + random.normal(0, 0.05, (count, len(time)))
    errors = random.uniform(1, 9, (count, 6)).astype(np.float32)
    seen = spectra.Spectra(np.fft.rfft(shapes)[:, : spectra.BINS].astype(np.complex64), errors)
    values = seen.delayed(delays).values
    powers = spectra.band_powers(values[0]) + errors[0]
    apart = spectra.band_powers(values - values[0]) - errors - errors[0]
    changes = np.maximum(apart[:, 2:4].sum(1), 0) / powers[2:4].sum() + spectra._AGEING * np.arange(count)
    weights = 1 / (errors + spectra._LASTING * np.outer(changes, spectra._CHANGING * powers))
    end = seen.as_the_first(delays)
    assert end.errors[0] == pytest.approx(1 / weights.sum(0), rel=1e-3)
    plain = (values * (weights / weights.sum(0) @ spectra._SHARES)).sum(0)
    assert end.values[0] == pytest.approx(plain, abs=1e-3)


@pytest.mark.parametrize("late", [-0.00313, 0.0, 0.00127])
def test_likeness_finds_the_lag_and_the_size(late):
    rows = np.zeros(2, np.int64), np.arange(2)
    same, other = likeness(portrait()[None], np.array([3 * portrait(late), portrait(late, 9e-4)]), *rows)
    assert same[:5].max() < np.log(0.005)
    assert same[5:] == pytest.approx([np.log(3), np.log(3), late], rel=0.01, abs=2e-5)
    assert other[0] > np.log(0.1) > other[3]


def test_a_portrait_is_moved_in_both_bands():
    total = np.zeros(FAST + SLOW, np.float32)
    add_moved(total, portrait(), 0.00092, 2.0)
    assert total == pytest.approx(2 * portrait(0.00092), abs=0.1)


def test_a_rival_with_a_partner_of_its_own_is_no_rival():
    spans = np.array([(0, 9), (0, 9), (10, 19), (10, 19)])
    joins = Joins(np.array([0, 0, 1]), np.array([2, 3, 3]), np.zeros((3, 0)), np.zeros(3), spans, None, None)

    def rival(odds):
        return joins.rivalled_cues(np.array(odds))[0, 0]

    assert rival([3.0, 3.0, HOPELESS]) == pytest.approx(3, abs=0.01)
    assert rival([3.0, 3.0, 8.0]) == pytest.approx(-5, abs=0.01)


def test_the_band_rises_with_the_background_and_sizes_stay():
    random, time = np.random.default_rng(0), np.arange(15_000) / 20_000
    white = random.normal(size=15_000)
    distant = np.convolve(random.normal(size=15_000), np.hanning(24), "same")
    corners = [
        Spectrum((white + level * distant).astype(np.float32), 20e3).best_corner(0) for level in (0, 1, 9)
    ]
    assert corners[0] < USUAL_CORNER < corners[1] < corners[2]
    spectrum, middle = Spectrum(wavelet(time - 0.3, 5e-4).astype(np.float32), 20e3), MARGIN + 3000
    usual, sharp = (spectrum.band(corner)[middle - HALF : middle + HALF] for corner in (USUAL_CORNER, 2000))
    assert usual_sizes(sharp[None], 2000) == pytest.approx([np.linalg.norm(usual)], rel=0.03)


def test_no_muscle_that_is_fitted_on_is_in_a_benchmark():
    assert max(recipe.seed for recipe in (*scans(), *fresh_scans(), *records(), *shared_scans())) < 1000


def test_the_weights_are_not_stale():
    stored, cues = stored_origin(), origin.probed_cues()
    assert origin.corpus().items() <= stored.items(), "the muscles have changed: run make weights"
    assert origin.stale(cues, stored["cues"]) == [], "the cues have changed: run make weights"
    swapped = cues["step"][:, [2, 1, 0, *range(3, cues["step"].shape[1])]]
    assert origin.stale(cues | {"step": swapped}, stored["cues"]) == ["step"]


def test_each_network_beats_the_best_constant_on_muscles_that_it_never_saw(tmp_path):
    moving = Case(Recipe("arm", 2002, positions=110), tmp_path)
    rounds, found = examples.joins(moving)
    for collect in (examples.sightings, examples.steps, examples.tails, examples.strays, examples.units):
        found |= collect(moving)
    # One muscle can hold too few strays and false units to tell.
    tails = examples.tails(Case(Recipe("arm", 2003, positions=110), tmp_path))
    still = examples.units(Case(Recipe("anything", 2100, step_um=0, positions=10), tmp_path))
    for question, more in (tails | still).items():
        found[question] = tuple(map(np.concatenate, zip(found[question], more, strict=True)))
    several = Case(Recipe("arm", 2004, positions=200, contacts=2), tmp_path)
    for collect in (contacts.trains, contacts.strands, contacts.verdicts):
        found |= collect(several)
    said = {question: (learned.log_odds(question, cues), right) for question, (cues, right) in found.items()}
    said["link"] = np.concatenate([weigh(r.joins) for r in rounds]), np.concatenate([r.right for r in rounds])
    assert said.keys() == set(get_args(learned.Question))
    for question, (odds, right) in said.items():
        share = (right.sum() + 1) / (len(right) + 2)
        assert log_loss(odds, right) < log_loss(0 * odds + np.log(share / (1 - share)), right), question


def test_a_fitted_network_gives_calibrated_odds(monkeypatch):
    pytest.importorskip("sklearn")
    from training.networks import learn

    monkeypatch.setitem(learned.weights(), "slip", None)
    random = np.random.default_rng(0)
    cues = random.normal([5, -20], [2, 10], (8000, 2))
    true = np.abs(cues[:, 0] - 5) - 1.5 + (cues[:, 1] + 20) / 10
    learn("slip", cues, random.random(8000) < learned.probability(true), 8, 0.01, members=2)
    error = learned.probability(learned.log_odds("slip", cues)) - learned.probability(true)
    assert np.abs(error).mean() < 0.03
    seen = random.random(8000) < 0.5
    learn("slip", cues, random.random(8000) < learned.probability(true + 3 * seen), 8, 0.01, seen=seen)
    error = learned.probability(learned.log_odds("slip", cues)) - learned.probability(true)
    assert np.abs(error).mean() < 0.05
