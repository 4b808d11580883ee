"""Each effect of the living muscle, measured in what the simulator gives."""

from dataclasses import fields, replace

import numpy as np
import pytest
from scipy import signal

from rtscan.simulation.chance import condition_of
from rtscan.simulation.presets import CONDITIONS, Condition
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings
from rtscan.simulation.stream import MuscleStream

FS = 20_000
QUIET = {"noise_uv": (0, 0), "wander_uv": (0, 0)}


@pytest.fixture
def muscle_with(monkeypatch):
    """The healthy muscle of one seed, with nothing changed but the given effects."""

    def muscle(contraction=3, **effects):
        monkeypatch.setitem(CONDITIONS, "healthy", replace(Condition(), **effects))
        return MuscleSettings(contraction_percent=contraction)

    return muscle


def still(muscle, seconds, depth_mm=7.0):
    return simulate_scan(muscle, positions=1, window_ms=1000 * seconds, move_ms=0, first_depth_mm=depth_mm)


def trains(truth):
    return [truth.firings[truth.firings[:, 0] == unit, 1] for unit in range(len(truth.mups))]


def places(preset, depths, samples=1, seed=0):
    stream = MuscleStream(MuscleSettings(preset=preset, contraction_percent=0, seed=seed), 4000)
    found = []
    for depth in depths:
        stream.read(samples, depth)
        found.append(stream.place)
    return np.array(found).T


def rebuilt(scan, truth):
    """The signal of a still needle that the truth implies."""
    size = len(scan.emg) + truth.mups.shape[2]
    turns = -2j * np.pi * np.fft.rfftfreq(size, 1 / scan.fs)
    spectrum = sum(
        np.fft.rfft(mup, size) * np.exp(np.outer(train, turns)).sum(0)
        for mup, train in zip(truth.mups[:, 0], trains(truth), strict=True)
    )
    return np.fft.irfft(spectrum, size)[: len(scan.emg)]


def lone_unit(muscle_with, **effects):
    """The only unit of a barely contracted muscle, from a needle right above or in it: trials and truth."""
    threshold = MuscleStream(muscle_with(), FS).units[0].threshold_percent
    muscle = muscle_with(threshold + 1e-6, width_mm=(0, 0), jitter_us=(0, 0), **QUIET, **effects)
    (unit,) = MuscleStream(muscle, FS).units
    scan, truth = still(muscle, 40, unit.depth_mm)
    time = np.arange(truth.mups.shape[2] * 8)
    fine = signal.resample_poly(scan.emg, 8, 1)
    return fine[np.round(truth.firings[:-1, 1:] * FS * 8).astype(int) + time], truth.mups[0, 0]


@pytest.mark.parametrize(
    ("preset", "firings", "last_s", "rms_mv"),
    [
        ("healthy", 903, 3.11731, 0.086717),
        ("neurogenic", 996, 3.11889, 0.344644),
        ("myopathic", 1262, 3.11866, 0.066431),
        ("clinic", 625, 3.11555, 0.280898),
        ("drag", 829, 3.11801, 0.107997),
        ("sway", 886, 3.11732, 0.160314),
        ("rests", 851, 3.11915, 0.104336),
        ("als", 1098, 3.11692, 0.171433),
        ("living", 985, 3.11976, 0.174346),
        ("monopolar", 504, 3.11843, 0.035835),
        ("irregular", 388, 3.10886, 0.097665),
        ("random", 447, 3.11767, 0.366249),
    ],
)
def test_a_seed_keeps_its_muscle(preset, firings, last_s, rms_mv):
    scan, truth = simulate_scan(MuscleSettings(preset=preset, seed=3), positions=4, step_um=2000)
    assert len(truth.firings) == firings
    assert (truth.firings[-1, 1], scan.emg.std()) == pytest.approx((last_s, rms_mv), rel=1e-4)


@pytest.mark.parametrize("direction", [1, -1])
def test_tissue_follows_four_fifths_of_each_step_and_then_slips_back(direction):
    depths = 100 - direction * 0.05 * np.arange(2000)
    depth, across = places("drag", depths)
    steps, dragged = -direction * np.diff(depth), direction * (depth - depths)
    stuck = np.isclose(steps, 0.01)
    assert not dragged[1:][~stuck].any()
    assert 0 == dragged.min() < 0.27 < dragged.max() <= 0.3
    assert 36 < (steps > 0.06).sum() / 10 < 45
    assert 0.16 < np.median(steps[steps > 0.06]) < 0.22
    assert not across.any()


def test_the_muscle_sways_both_ways_even_at_a_still_needle():
    depth, across = places("sway", np.full(3000, 7.0), samples=4000)
    for shift in (depth - 7, across):
        assert np.sqrt(np.mean(shift**2)) == pytest.approx(0.1, rel=0.15)
        assert np.corrcoef(shift[10:], shift[:-10])[0, 1] == pytest.approx(np.exp(-1), abs=0.12)
    assert abs(np.corrcoef(depth, across)[0, 1]) < 0.2


def test_the_truth_belongs_to_where_the_needle_really_was(muscle_with):
    scan, truth = simulate_scan(muscle_with(drag_mm=0.3), positions=40, window_ms=150, first_depth_mm=8)
    ideal = MuscleStream(muscle_with(), FS)
    position = (truth.depth_in_tissue_mm - scan.depth_mm).argmax()
    assert np.array_equal(truth.mups[:, position], ideal.potentials(truth.depth_in_tissue_mm[position]))
    assert np.array_equal(truth.inside, [unit.contains(truth.depth_in_tissue_mm) for unit in ideal.units])
    assert not np.array_equal(truth.inside, [unit.contains(scan.depth_mm) for unit in ideal.units])


def test_sway_across_the_needle_moves_it_in_and_out_of_territories(muscle_with):
    _, truth = simulate_scan(muscle_with(sway_mm=0.5), positions=40, window_ms=150, first_depth_mm=8)
    ideal = MuscleStream(muscle_with(), FS)
    assert not np.array_equal(truth.inside, [unit.contains(truth.depth_in_tissue_mm) for unit in ideal.units])
    on_the_axis = np.stack([ideal.potentials(depth) for depth in truth.depth_in_tissue_mm], 1)
    assert abs(truth.mups - on_the_axis).max() > 0.3


def test_the_truth_has_the_amplifiers_filter(muscle_with):
    muscle = muscle_with(band_hz=(100, 1000), sway_mm=0.3, jitter_us=(0, 0), **QUIET)
    scan, truth = still(muscle, 0.9)
    assert np.std(scan.emg - rebuilt(scan, truth)) < 0.01 * scan.emg.std()


def test_the_amplifier_is_a_causal_butterworth(muscle_with):
    plain = still(muscle_with(), 1)[0].emg
    filtered = still(muscle_with(band_hz=(20, 5000)), 1)[0].emg
    corners = [signal.butter(2, hz, kind, fs=FS, output="sos") for hz, kind in ((20, "high"), (5000, "low"))]
    assert filtered == pytest.approx(signal.sosfilt(np.vstack(corners), plain), abs=1e-5)


def test_rests_are_silent_and_coughs_recruit():
    scan, truth = still(MuscleSettings(preset="rests", contraction_percent=2), 156)
    units, times = truth.firings.T
    assert truth.rests_s.shape == truth.coughs_s.shape == (2, 2)
    for start, stop in truth.rests_s:
        assert 2 <= stop - start <= 6
        before, after = times[times.searchsorted(start) + np.array([-1, 0])]
        assert start - 0.05 < before < stop <= after < stop + 0.05
        assert np.diff(scan.emg[round((start + 0.05) * FS) : round(stop * FS)]).std() < 0.02
    coughing = ((times[:, None] >= truth.coughs_s[:, 0]) & (times[:, None] < truth.coughs_s[:, 1])).any(1)
    assert coughing.sum() / 1.6 > 2.5 * len(times) / 156
    assert units[coughing].max() > 2 * units[~coughing].max()


def test_rests_keep_coming_and_are_cut_off_at_the_end():
    effort = MuscleStream(MuscleSettings(preset="rests"), FS).effort
    rests, coughs = effort.rests_and_coughs(7800)
    assert len(rests) == len(coughs) == 100
    assert (effort.at(rests.mean(1)) == 0).all()
    assert (effort.at(coughs.mean(1)) == 3).all()
    assert effort.rests_and_coughs(rests[0].mean())[0].tolist() == [[rests[0, 0], rests[0].mean()]]


def test_bursts_of_effort_recruit_units_briefly(muscle_with):
    steady = len(MuscleStream(muscle_with(2), FS).units)
    _, truth = still(muscle_with(2, burst_gain=2), 30)
    recruited = np.concatenate(trains(truth)[steady:])
    assert 0.1 < len(np.unique(recruited // 0.25)) / 120 < 0.45
    assert set(recruited // 6) == {0, 1, 2, 3, 4}


def test_uneven_firing_is_slower_and_more_varied(muscle_with):
    _, truth = still(muscle_with(1.3, interval_spread=0.25, lowest_rate_hz=6), 30)
    intervals = np.concatenate([np.diff(train) for train in trains(truth)])
    assert 6 < 1 / intervals.mean() < 6.4
    assert intervals.std() / intervals.mean() == pytest.approx(0.25, abs=0.02)


def test_unsteady_units_are_slow_intermittent_or_brief(muscle_with):
    kinds = []
    for train in trains(still(muscle_with(unsteady_units=0.7), 60)[1]):
        intervals = np.diff(train)
        paused = intervals[intervals > 0.25].sum() / intervals.sum()
        if np.subtract(*np.log(np.percentile(intervals, [75, 25]))) > 0.3 and np.median(intervals) > 0.14:
            kinds.append("slow")
        else:
            kinds.append("brief" if paused > 0.75 else "intermittent" if paused else "steady")
    assert all(kinds.count(kind) >= 2 for kind in ("slow", "brief", "intermittent", "steady"))


def test_synchrony_brings_firings_together(muscle_with):
    excess = []
    for synchrony in (0, 0.3):
        times = still(muscle_with(synchrony=synchrony), 30)[1].firings[:, 1]
        close = times.searchsorted(times + 0.002) - np.arange(1, len(times) + 1)
        excess.append(close.mean() / (0.002 * len(times) / 30))
    assert excess[0] < 1.03 < 1.25 < excess[1]


def test_doublets(muscle_with):
    intervals = np.concatenate([np.diff(train) for train in trains(still(muscle_with(doublets=0.04), 20)[1])])
    short = intervals[intervals < 0.02]
    assert len(short) / len(intervals) == pytest.approx(0.04, abs=0.008)
    assert 0.005 <= short.min() < short.max() <= 0.015


def test_late_fibres_lengthen_the_potential(muscle_with):
    tails = []
    for share in (0, 0.2):
        stream = MuscleStream(muscle_with(late_fibres=share, width_mm=(0, 0)), FS)
        slopes = [np.diff(stream.potentials(u.depth_mm)[n]) ** 2 for n, u in enumerate(stream.units[:15])]
        tails.append(np.mean([slope[slope.argmax() + 60 :].sum() / slope.sum() for slope in slopes]))
    assert tails[0] < 0.005 < 0.02 < tails[1]


def test_a_linked_potential_comes_late_and_jitters_and_blocks_as_one(muscle_with):
    trials, mup = lone_unit(muscle_with, linked_units=1, blocking=0.6, sprout_jitter_us=120)
    main = abs(np.diff(mup)).argmax()
    linked = main + 160 + abs(np.diff(mup[main + 160 :])).argmax()
    assert 9 < (linked - main) / 20 < 31
    early, late = (trials[:, 8 * (middle - 40) : 8 * (middle + 40)] for middle in (main, linked))
    assert np.ptp(early.argmin(1)) <= 2
    size = np.ptp(late, axis=1) / np.ptp(mup[linked - 40 : linked + 40])
    came = size > 0.9
    assert (size[~came] < 0.1).all()
    assert 0.02 < 1 - came.mean() < 0.65
    assert late[came].argmin(1).std() / 8 / FS == pytest.approx(120e-6, rel=0.15)


def test_a_monopolar_needle_has_no_cannula(muscle_with):
    ratios = []
    for monopolar in (False, True):
        stream = MuscleStream(muscle_with(monopolar=monopolar, width_mm=(0, 0)), FS)
        number = np.argmin([abs(unit.depth_mm - 6) for unit in stream.units])
        middle = stream.units[number].depth_mm
        above, below = (np.ptp(stream.potentials(middle + offset)[number]) for offset in (-3, 3))
        ratios.append(below / above)
    assert ratios[0] > 5
    assert ratios[1] == pytest.approx(1, abs=0.1)  # the fibres lie at random, so not quite evenly


def test_anything_draws_every_effect_and_sometimes_leaves_each_out():
    drawn = [condition_of(MuscleSettings(preset="anything", seed=seed)) for seed in range(200)]
    assert len(set(drawn)) == 200
    assert drawn[7] == condition_of(MuscleSettings(preset="anything", seed=7, contraction_percent=15))
    for field in fields(Condition):
        if field.name not in ("episode_every_s", "end_plate_spread_mm", "core_gain", "clump_mm"):
            absent = np.mean([getattr(condition, field.name) == field.default for condition in drawn])
            assert 0.1 < absent < 0.95, field.name


@pytest.mark.parametrize("seed", range(12))
def test_any_random_muscle_can_be_scanned(seed):
    muscle = MuscleSettings(preset="anything", seed=seed, contraction_percent=(0, 3, 15, 30)[seed % 4])
    scan, truth = simulate_scan(muscle, fs=(4000, 20_000, 44_100)[seed % 3], positions=3, first_depth_mm=7)
    assert 0 < abs(scan.emg).max() < 60
    assert np.isfinite(truth.mups).all()
    assert abs(truth.depth_in_tissue_mm - scan.depth_mm).max() < 0.8
    assert (np.diff(truth.firings[:, 1]) >= 0).all()
