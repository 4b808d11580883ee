"""A needle with several contacts."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from several_contacts import CONTACT_MM, MUSCLE, POSITIONS, analysed, simulated

from rtscan.analysis import Analysis, analyze_scan
from rtscan.corridor import contacts_of
from rtscan.errors import RtscanError
from rtscan.evaluation.figures import headline
from rtscan.evaluation.linking import linking_figures
from rtscan.evaluation.reference import Reference
from rtscan.evaluation.verdicts import judge_units
from rtscan.files import open_scan
from rtscan.measures import measure_units
from rtscan.model import Flag, Window, sites_in
from rtscan.settings import AnalysisSettings
from rtscan.signal.contacts import compared, left_out
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings
from rtscan.sites import sites_of
from rtscan.tracking.decomposing.wideband import Separation


def test_the_first_contact_records_what_a_lone_one_does():
    scan, truth = simulated()
    alone, own = simulate_scan(MUSCLE, positions=3, step_um=100, first_depth_mm=8.5)
    assert np.array_equal(scan.emg[0, : len(alone.emg)], alone.emg)
    assert np.array_equal(truth.mups[: len(own.mups), :3], own.mups)
    assert truth.inside.shape[1] == len(CONTACT_MM) * POSITIONS


def test_units_are_whole_across_contacts_and_do_not_drift():
    found = headline(linking_figures(Reference(*simulated()), analysed()[0]))
    assert found["crossed_units"] >= 5
    assert (found["recovered"], found["false_unit_share"]) == (1, 0)
    assert found["drift_ms_median"] < 0.05
    assert found["e_total_median"] < 0.02


def test_a_unit_is_one_train_with_a_trace_on_every_contact():
    result = analysed()[0]
    at = sites_in(result).position
    assert (np.diff(result.depth_mm) <= 0).all()
    for index, (unit, row) in enumerate(zip(result.units, measure_units(result), strict=True)):
        assert set(np.bincount(at[unit.positions])) - {0} == {len(CONTACT_MM)} == {contacts_of(unit)}
        listed = result.firings()[result.firings()[:, 0] == index, 2]
        assert np.array_equal(listed, unit.firings) and row["firings"] == len(listed)
        assert np.diff(listed).min() > 0.002


def test_the_cannula_potential_above_a_unit_is_no_part_of_its_cross_section():
    result, reference = analysed()[0], Reference(*simulated())
    owners = judge_units(reference, result).owners
    edges = [
        (row["shallow_edge_mm"], result.depth_mm[reference.truth.inside[owner]].min())
        for row, owner in zip(measure_units(result), owners, strict=True)
        if reference.crossed[owner] and result.depth_mm[reference.truth.inside[owner]].min() > 6
    ]
    assert edges and all(true - 1 < found < true for found, true in edges)


def test_a_unit_is_shown_on_all_contacts_under_the_number_that_it_keeps():
    result, updates = analysed()
    shown = [trace for update in updates for trace in update.findings.traces]
    for number in {trace.unit for trace in shown}:
        assert {trace.position % 3 for trace in shown if trace.unit == number} == {0, 1, 2}
    assert len({unit.id for unit in result.units} & {trace.unit for trace in shown}) >= 4
    assert not any(update.findings.confidence for update in updates)


def test_an_unsound_contact_is_left_out_and_a_unit_cut_by_that_is_not_sure():
    scan, truth = simulated()
    emg, noise = scan.emg.copy(), np.random.default_rng(0).normal(0, 0.3, scan.emg.shape[1])
    emg[1] = np.where(np.arange(len(noise)) < scan.stops[6], 0, noise)
    emg[1, scan.stops[12] :] = scan.emg[1, scan.stops[12] :].clip(-0.05, 0.05)
    result = analyze_scan(replace(scan, emg=emg))
    contact, position, _ = sites_in(result)
    assert not result.flags[contact != 1].any()
    for at, flag in ((3, Flag.FLAT), (10, Flag.NOISY), (16, Flag.CLIPPED)):
        assert result.flags[(contact == 1) & (position == at)] & flag
    assert len(result.units) >= 4 and np.isnan(result.mups()[:, contact == 1]).all()
    right = judge_units(Reference(scan, truth), result).right
    assert not right.all() and all(right[[unit.confidence >= 0.9 for unit in result.units]])


def test_a_unit_whose_peak_was_clipped_away_is_shown_and_doubted(data):
    scan = open_scan(data / "hard/living-x4-36.scan.npz")
    emg = scan.emg.copy()
    emg[2] = emg[2].clip(-0.764, 0.764)
    result = analyze_scan(replace(scan, emg=emg))
    peaks = {unit: unit.positions[np.ptp(unit.waveforms, axis=1).argmax()] for unit in result.units}
    (cut,) = (unit for unit, site in peaks.items() if 92 <= site <= 111 and np.ptp(unit.waveforms) > 1)
    assert cut.confidence < 0.2


@pytest.mark.parametrize(
    ("dead", "first", "last"), [([0], 0, 39), ([1], 0, 39), ([1], 15, 24), ([0, 1], 15, 24)]
)
def test_the_last_sound_contact_goes_on_and_no_piece_of_a_unit_is_sure(dead, first, last):
    scan, truth = simulate_scan(MuscleSettings(seed=1), positions=40, contact_mm=(0, 2), first_depth_mm=7)
    emg = scan.emg.copy()
    emg[dead, scan.starts[first] : scan.stops[last]] = 0
    result = analyze_scan(replace(scan, emg=emg))
    verdicts = judge_units(Reference(scan, truth), result)
    assert len(set(verdicts.owners.tolist()) - {-1}) >= 4
    assert all(verdicts.right[[unit.confidence >= 0.9 for unit in result.units]])
    assert len(dead) == 2 or len(set(verdicts.owners.tolist())) == len(result.units)


def test_a_still_needle_has_each_unit_once_and_no_extent():
    scan, truth = simulate_scan(MUSCLE, positions=5, step_um=0, first_depth_mm=8, contact_mm=(0, 1))
    result = analyze_scan(scan)
    owners = judge_units(Reference(scan, truth), result).owners.tolist()
    assert len(set(owners) - {-1}) == len(owners) >= 3
    for unit, row in zip(result.units, measure_units(result), strict=True):
        assert row["entered"] is row["cross_section_mm"] is row["core_mm"] is None
        largest = unit.positions[np.ptp(unit.waveforms, axis=1).argmax()]
        assert row["depth_mm"] == result.depth_mm[largest] or row["amplitude_mv"] < 0.5


def test_of_two_contacts_the_one_without_potentials_is_blamed():
    muscle, quiet = simulated()[0].emg[0, :15_000], np.random.default_rng(0).normal(0, 1e-4, 15_000)
    assert compared(np.array([muscle, quiet]), [Flag.NONE] * 2) == (Flag.NONE, Flag.FLAT)
    assert left_out([Flag.CLIPPED, Flag.NONE]) == [True, False]
    assert left_out([Flag.CLIPPED, Flag.FLAT]) == [False, True]


def test_a_borrowed_firing_of_which_a_contact_shows_nothing_leaves_its_trace_whole():
    time, firings = np.arange(15_000) / 20_000, 0.05 + 0.1 * np.arange(7)
    phases = (time[:, None] - firings[:-1]) / 3e-4
    samples = (phases * np.exp(-(phases**2))).sum(1) + np.random.default_rng(0).normal(0, 0.003, len(time))
    waveform = Separation(samples.astype(np.float32), 20_000, [firings], 200, borrowed=True).waveform(0)
    assert np.ptp(waveform) == pytest.approx(np.ptp(samples), rel=0.05)


@given(st.lists(st.integers(1, 60), min_size=1, max_size=4), st.integers(1, 30), st.sampled_from([0, 0.05]))
def test_every_site_is_listed_once_and_deepest_first(steps_up, positions, step_mm):
    depth_mm, contact_mm = 9 - step_mm * np.arange(positions), [0, *(0.05 * step for step in steps_up)]
    sites = sites_of(depth_mm, contact_mm)
    assert (np.diff(sites.depth_mm) <= 0).all()
    assert sites.depth_mm[sites.table] == pytest.approx(depth_mm[:, None] - contact_mm)
    assert sorted(sites.table.ravel()) == list(range(positions * len(contact_mm)))


@pytest.mark.parametrize(
    ("contact_mm", "method", "shape", "complaint"),
    [
        ((1, 2), "track", (2, 900), "deepest, which is at 0"),
        ((0, np.nan), "track", (2, 900), "cannot lie at"),
        ((0, 1), "phc", (2, 900), "use track"),
        ((0, 1), "track", (900, 2), "2 contacts, a row each"),
    ],
)
def test_what_does_not_fit_is_refused(contact_mm, method, shape, complaint):
    with pytest.raises(RtscanError, match=complaint):
        analysis = Analysis(20_000, AnalysisSettings(method=method), contact_mm=contact_mm)
        analysis.push(Window(0, 9.0, 0, np.zeros(shape)))
