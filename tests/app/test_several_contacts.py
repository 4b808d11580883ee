"""A scan by several contacts through the files, the review and the report."""

import contextlib
import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from reviewing import make, run
from several_contacts import CONTACT_MM, analysed, simulated

import rtscan
from rtscan.by_site import at_sites
from rtscan.curation import edits
from rtscan.errors import RtscanError
from rtscan.files import open_scan, write_scan
from rtscan.files.session import Channel, SessionWriter, Stream, read_scan, write_session
from rtscan.files.truth import write_truth
from rtscan.model import Flag, Result, sites_in
from rtscan.plotting.corridor import Corridor, plot_corridor, plot_corridors
from rtscan.plotting.firing import plot_firing
from rtscan.settings import AnalysisSettings
from rtscan.sites import sites_of
from rtscan_app.report.contents import gather
from rtscan_app.review.requests import Focus
from rtscan_app.review.session import SessionReview
from rtscan_app.survey import survey_line


@pytest.fixture
def session(tmp_path):
    write_session(path := tmp_path / "a.rtscan", simulated()[0], AnalysisSettings(), analysed()[0])
    return path


def assert_same(found, expected):
    assert (found.site_contact, found.site_position) == (expected.site_contact, expected.site_position)
    assert (found.slips, found.spikes) == (expected.slips, expected.spikes)
    for name in ("depth_mm", "flags"):
        assert np.array_equal(getattr(found, name), getattr(expected, name))
    assert np.array_equal(found.mups(), expected.mups(), equal_nan=True)
    for one, other in zip(found.units, expected.units, strict=True):
        assert np.array_equal(one.average, other.average)
        assert [t.firings.tolist() for t in one.traces] == [t.firings.tolist() for t in other.traces]


@pytest.mark.parametrize("ending", [".npz", ".mat"])
def test_scan_and_result_come_back_from_every_file(session, tmp_path, ending):
    scan, result = simulated()[0], analysed()[0]
    write_scan(path := tmp_path / f"scan{ending}", scan)
    for again in (open_scan(path), open_scan(session), read_scan(session)):
        assert again.contact_mm == CONTACT_MM and np.array_equal(again.emg, scan.emg)
    assert np.array_equal(open_scan(path, channel=1).emg, scan.emg[1])
    assert_same(rtscan.read_result(session), result)
    rtscan.write_result(path := tmp_path / f"units{ending}", result)
    assert_same(rtscan.read_result(path), result)


def test_a_stored_result_is_scored_against_the_stored_truth(session, tmp_path):
    write_truth(truth := tmp_path / "a.truth.npz", simulated()[1])
    assert json.loads(run("evaluate", session, "--truth", truth, "--json"))["recovered"] == 1
    with pytest.raises(RtscanError, match="takes one needle channel"):
        run("evaluate", session)


def test_any_recordings_channels_can_be_named_as_contacts(tmp_path):
    rows = simulated()[0].emg[:, :30_000]
    np.savez(path := tmp_path / "lab.npz", fs=20_000, tip=rows[0], top=rows[2], short=rows[1, :20_000])
    scan = open_scan(path, contacts="top=3.7, tip=0", unit="uV")
    assert scan.contact_mm == (3.7, 0) and scan.emg == pytest.approx(rows[[2, 0]] / 1000)
    for contacts, complaint in (
        ("tip=0,short=1", "not sampled with"),
        ("tip=0,tip=1", "twice"),
        ("tip=0,none=1", "no channel 'none'"),
        ("tip,top", "as in a=0"),
        ({"tip": 1, "top": 2}, "which is at 0"),
    ):
        with pytest.raises(RtscanError, match=complaint):
            open_scan(path, contacts=contacts)
    np.savez(path, fs=20_000, emg=rows, contact_mm=[0, 1])
    with pytest.raises(RtscanError, match="for 3 channels"):
        open_scan(path)


def test_a_session_that_was_killed_has_the_units_on_show_by_site(tmp_path):
    (result, updates), path = analysed(), tmp_path / "killed.rtscan"
    stream = Stream(result.fs, tuple(map(Channel, "abc")), contact_mm=CONTACT_MM)
    with contextlib.closing(SessionWriter.create(path, stream, AnalysisSettings())) as writer:
        for update in updates:
            with writer.transaction():
                writer.add_update(replace(update, contact_flags=(0, 0, 2)))
    found = rtscan.read_result(path, averages=False)
    contact, position, _ = sites_in(found)
    assert np.array_equal(found.depth_mm, result.depth_mm) and np.array_equal(found.flags, 2 * (contact == 2))
    traces = [trace for unit in found.units for trace in unit.traces]
    assert traces and all(np.median(t.firings) // 0.78 == position[t.position] for t in traces)


def test_review_report_and_tables_count_each_firing_once(session, tmp_path):
    result = analysed()[0]
    unit, review = max(result.units, key=lambda unit: np.ptp(unit.waveforms)), SessionReview(session)
    fields, arrays = review.view(Focus(unit.id))
    trace = next(trace for trace in unit.traces if trace.position == fields["position"])
    assert np.ptp(np.nanmedian(arrays[1], axis=0)) == pytest.approx(np.ptp(trace.waveform), rel=0.15)
    make(review, edits.Trim(unit.id, 0, 5))
    facts = gather(session, judged=False).facts
    assert (facts["Contacts"], facts["Positions"], facts["Step"]) == ("3", "20", "100 µm")
    run("export", session, "-o", table := tmp_path / "firings.csv", "--table", "firings")
    with table.open(encoding="utf-8-sig") as file:
        assert len(list(csv.DictReader(file))) == len(result.firings())


def without_units(depths, contact_mm):
    sites = sites_of(depths, contact_mm)
    count = len(sites.contact)
    result = Result(20_000.0, sites.depth_mm, np.zeros(count, np.int64), (), 400)
    return at_sites(replace(result, spikes=(20,) * count, unexplained=(0,) * count), sites)


def test_a_contact_that_was_left_out_is_named():
    result = without_units(9 - 0.1 * np.arange(10), (2.5, 0, 1))
    assert "Left out" not in survey_line(result)
    table = sites_in(result).table
    result.flags[table[:, 0]], result.flags[table[2:5, 1]] = Flag.FLAT, Flag.CLIPPED
    result.flags[table[:, 2]] = Flag.BUSY
    assert survey_line(result).endswith(
        "Left out as flat, clipped or noisy: the contact 2.5 mm up the shaft, in 10 of 10 windows; "
        "the deepest contact, in 3 of 10 windows."
    )


def test_a_still_needles_spikes_are_told_and_drawn_by_window():
    result = without_units(np.zeros(10), (0, 1))
    unexplained = np.zeros(20, np.int64)
    unexplained[sites_in(result).table[6:8, 1]] = 20
    result = replace(result, unexplained=tuple(unexplained.tolist()), rests=((2, 3), (12, 13)))
    assert survey_line(result).endswith("and 50% in windows 6 to 7. Found 1 rest.")
    spikes, left, rest = plot_firing(result).axes[0].patches
    assert (spikes.get_data()[0].tolist(), left.get_data()[0].nonzero()[0].tolist()) == ([40] * 10, [6, 7])
    assert (rest.get_x(), rest.get_width()) == (1.5, 2)


def test_a_gap_between_contacts_is_not_drawn_as_scanned():
    result = without_units(9 - 0.1 * np.arange(10), (0, 1, 1.5, 4))
    for ax in (*plot_corridor(result).axes, plot_corridors([Corridor("1", result, ())]).axes[0]):
        (cover,) = (patch for patch in ax.patches if patch.get_label() == "not scanned")
        assert (cover.get_y(), cover.get_height()) == pytest.approx((5.05, 1.5))
