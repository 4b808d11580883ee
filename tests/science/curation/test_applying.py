import contextlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reviewing import DEPTHS, FS, LENGTH, SPOILED, automatic, make_session, result_of, size, unit, wave

from rtscan.curation import edits as e
from rtscan.curation.annotating import Annotating
from rtscan.curation.applying import Curation
from rtscan.curation.cutting import cut_out
from rtscan.curation.places import Place, places
from rtscan.errors import RtscanError
from rtscan.files import open_scan
from rtscan.measures import measure_units

AUTOMATIC = automatic()
NEW_TRACE = (3 * wave()).astype("<f4").tobytes()


def edited(*entries, result=AUTOMATIC):
    return Curation(result, [e.decode(e.encode(entry)) for entry in entries]).result()


def extents(result):
    return {unit.id: (unit.positions[0], unit.positions[-1], len(unit.traces)) for unit in result.units}


def test_verdicts_and_names():
    result = edited(e.Judge(1, "accepted"), e.Judge(2, "rejected"), e.Rename(3, "  Tibial\n ñ "))
    assert [(u.id, u.accepted, u.name, u.edited) for u in result.units] == [
        (1, True, "", False),
        (3, False, "Tibial ñ", False),
    ]
    assert result.rejected == (2,)
    assert result.edits == ("Accept unit 1", "Reject unit 2", "Name unit 3 “Tibial ñ”")


def test_split_trim_and_confirm():
    result = edited(e.Split(1, 10, 14, new=4), e.Trim(3, 10, 12), e.Confirm(1, 5, 5))
    assert extents(result) == {1: (0, 9, 10), 4: (10, 14, 5), 2: (15, 29, 15), 3: (8, 25, 15)}
    assert all(trace.unit == unit.id for unit in result.units for trace in unit.traces)
    assert result.units[0].positions[result.units[0].doubtful].tolist() == [6]
    assert [unit.edited for unit in result.units] == [True, True, False, True]
    assert result.edits[0] == "Split 8.50 to 8.30 mm from unit 1, as unit 4"


def test_a_choice_reaches_the_trace_its_firings_and_the_measures():
    choice = e.Choose(1, 3, e.Selection((0, 4), (150, 250), "median"), NEW_TRACE)
    result = edited(choice)
    trace, before = result.units[0].traces[3], AUTOMATIC.units[0].traces[3]
    assert np.array_equal(trace.waveform, 3 * wave())
    assert np.array_equal(trace.firings, before.firings[[1, 2, 3, 5, 6]])
    row = measure_units(result)[0]
    assert (row["depth_mm"], row["duration_ms"], row["firings"]) == (8.85, 5.0, 15 * 7 - 2)
    assert row["amplitude_mv"] == pytest.approx(3 * np.ptp(wave()))
    restored = edited(choice, e.Choose(1, 3, e.Selection())).units[0]
    assert np.array_equal(restored.waveforms, AUTOMATIC.units[0].waveforms) and not restored.edited


def test_the_largest_marked_trace_is_measured():
    marked = [e.Choose(1, at, e.Selection(limits=(100 + at, 300))) for at in (2, 7, 0)]
    assert edited(*marked).units[0].markers == (7, 107, 300)
    assert edited(*marked, e.Trim(1, 7, 7)).units[0].markers == (2, 102, 300)


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        (e.Judge(9, "accepted"), "no unit 9"),
        (e.Rename(1, "x" * 61), "up to 60"),
        (e.Rename(1, "a\x1b[2J"), "plain text"),
        (e.Merge(1, 1), "with itself"),
        (e.Merge(1, 2, float("nan")), "longer than a trace"),
        (e.Trim(1, 0, 29), "leave nothing"),
        (e.Trim(1, 20, 25), "no trace there"),
        (e.Split(1, 0, 3, new=2), "has been used"),
        (e.Choose(1, 20, e.Selection()), "no trace at position 20"),
        (e.Choose(1, 0, e.Selection((7,), None, "mean"), NEW_TRACE), "7 potentials"),
        (e.Choose(1, 0, e.Selection((1,), None, "mean")), "lacks its average"),
        (e.Choose(1, 0, e.Selection(limits=(9, LENGTH))), "markers do not fit"),
        (e.Annotate(e.Selection()), "of a train"),
        (e.Undo(), "nothing to undo"),
        (e.Redo(), "nothing to redo"),
    ],
)
def test_an_edit_that_does_not_fit_is_refused(entry, words):
    with pytest.raises(RtscanError, match=words):
        Curation(AUTOMATIC, [entry])


def test_logs_of_version_1_keep_their_meaning():
    log = """{"kind":"split","version":1,"unit":1,"first":0,"last":4,"new":4}
        {"kind":"merge","version":1,"unit":1,"other":2,"shift":12.0}
        {"kind":"trim","version":1,"unit":1,"first":28,"last":29}
        {"kind":"confirm","version":1,"unit":1,"first":5,"last":13}
        {"kind":"choose","version":1,"unit":1,"position":9,"selection":{"limits":[150,250]},"waveform":null}
        {"kind":"rename","version":1,"unit":1,"name":"A"}
        {"kind":"judge","version":1,"unit":3,"verdict":"rejected"}
        {"kind":"undo","version":1}
        {"kind":"redo","version":1}"""
    result = Curation(AUTOMATIC, map(e.decode, log.splitlines())).result()
    first = result.units[0]
    assert extents(result) == {1: (5, 27, 23), 4: (0, 4, 5)}
    assert (first.name, first.markers, first.doubtful.any()) == ("A", (9, 150, 250), False)
    for newer in ('{"kind":"undo","version":2}', '{"kind":"smooth","version":1}'):
        with pytest.raises(RtscanError, match="newer rtscan"):
            e.decode(newer)


numbers, positions = st.integers(1, 5), st.integers(0, 29)
any_edit = st.one_of(
    st.builds(e.Judge, numbers, st.sampled_from(["accepted", "rejected", "none"])),
    st.builds(e.Merge, numbers, numbers, st.floats(-20, 20)),
    st.builds(e.Split, numbers, st.just(0), positions, st.integers(4, 6)),
    st.builds(e.Trim, numbers, positions, positions),
    st.builds(e.Choose, numbers, positions, st.just(e.Selection((1,), (5, 390), "mean")), st.just(NEW_TRACE)),
    st.sampled_from([e.Undo(), e.Redo()]),
)


@given(st.lists(any_edit, min_size=8, max_size=25))
def test_any_edits_give_sound_units_and_can_be_undone_and_redone(entries):
    curation, log = Curation(AUTOMATIC), []
    for entry in entries:
        with contextlib.suppress(RtscanError):
            curation.take(entry)
            log.append(entry)
    result = curation.result()
    assert len({unit.id for unit in result.units} | {*result.rejected}) == len(curation.units.drafts)
    assert all((np.diff(u.positions) > 0).all() and (np.diff(u.firings) > 0).all() for u in result.units)
    undone = [*log, *[e.Undo()] * len(result.edits)]
    assert edited(*undone) is AUTOMATIC
    assert np.array_equal(AUTOMATIC.mups(), automatic().mups(), equal_nan=True)
    again = edited(*undone, *[e.Redo()] * len(result.edits))
    assert np.array_equal(again.mups(), result.mups(), equal_nan=True) and again.edits == result.edits


def test_places_begin_with_the_least_confident_unit_and_go_when_dealt_with():
    def left(*entries):
        return [(at.unit, at.first, at.last) for at in places(Curation(AUTOMATIC, entries).units, FS)]

    assert left() == [(1, 5, 6), (1, 13, 13), (3, 20, 20)]
    assert left(e.Confirm(1, 5, 6), e.Judge(3, "accepted")) == [(1, 13, 13)]
    assert left(e.Judge(1, "rejected"), e.Trim(3, 20, 20)) == []


def test_places_show_twins_and_what_a_method_without_doubt_hides():
    first = unit(1, range(15), confidence=np.nan)
    odd = [replace(t, waveform=-t.waveform) if t.position < 4 else t for t in first.traces]
    result = result_of(
        replace(first, traces=tuple(odd)),
        unit(2, range(16, 30), 9, confidence=np.nan),
        unit(3, range(20, 26), -30),
    )
    assert places(Curation(result).units, FS) == [
        Place(1, 4, 4, "jump"),
        Place(1, 14, 14, "sequel", 2),
        Place(2, 20, 20, "twin", 3),
    ]
    confirmed = Curation(result, [e.Confirm(1, 0, 14), e.Confirm(2, 20, 20)])
    assert places(confirmed.units, FS) == []


def test_a_still_needles_edits_name_windows():
    assert edited(e.Trim(1, 2, 4), result=automatic(0 * DEPTHS)).edits == ("Trim windows 2 to 4 from unit 1",)


def test_potentials_are_cut_without_the_hum_and_the_other_units(tmp_path):
    position, spoiled = SPOILED
    own, crossing = unit(1, [position]), unit(2, [position], first_s=0.048, every_s=0.101)
    twin = unit(3, [position], 25).traces
    scan = open_scan(make_session(tmp_path / "a.rtscan", result_of(own, crossing)))
    rows = cut_out(list(scan.windows())[position], own.traces[0], crossing.traces + twin, FS)
    recorded, alone = np.abs(np.array(rows) - size(position) * wave()).max(2)
    assert recorded.min() > 0.8 and alone[spoiled] > 1
    assert np.delete(alone, spoiled).max() < 0.015  # the hum spans 0.1


def test_an_annotation_written_elsewhere_is_an_edit_that_can_be_undone():
    mine, theirs = e.Selection((1,)), e.Selection((2, 3), (10, 20))
    annotating = Annotating([e.Seen("a", None), e.Annotate(mine), e.Seen("a", theirs)])
    assert (annotating.selection, annotating.unsaved) == (theirs, False)
    annotating.take(e.Undo())
    assert (annotating.selection, annotating.unsaved) == (mine, True)
    annotating.take(e.Seen("another train", None))
    assert (annotating.selection, annotating.history.done) == (e.Selection(), [])
