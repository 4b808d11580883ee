"""What rtscan proposes in the signal, and what an edit of firings does."""

import base64
import contextlib
from dataclasses import replace

import numpy as np
import overlapping as made
import pytest
from hypothesis import given
from hypothesis import strategies as st
from overlapping import FS, MISSED, SWAPPED, TRAINS

from rtscan.curation import edits as e
from rtscan.curation.applying import Curation
from rtscan.curation.firings import occurrences
from rtscan.curation.firings.correcting import correction
from rtscan.curation.firings.decomposition import Decomposition, Firing
from rtscan.curation.firings.leads import leads
from rtscan.curation.firings.overlaps import Moment
from rtscan.curation.firings.record import Record
from rtscan.curation.firings.tuning import tuned
from rtscan.errors import RtscanError
from rtscan.model import Source, SourceKind

SCAN = made.scan_of()


def opened(result, scan=SCAN):
    padded = np.pad(scan.emg, made.LENGTH, constant_values=np.nan)

    def read(start, stop):
        return padded[start + made.LENGTH : stop + made.LENGTH]

    curation = Curation(result)
    record = Record(FS, result.depth_mm, made.LENGTH, scan.starts, scan.stops, read)
    return curation, Decomposition(record, curation.units)


def all_leads(now):
    return [lead for position in range(made.POSITIONS) for lead in leads(now, position)]


def test_a_true_result_has_no_residual_and_a_mistaken_one_leads_to_its_mistakes():
    assert [lead for lead in all_leads(opened(made.result_of())[1]) if lead.size > 0.02] == []
    _, now = opened(made.mistaken())
    found = [lead for lead in all_leads(now) if lead.size > 0.02]
    assert [lead.time for lead in found] == pytest.approx([MISSED, SWAPPED], abs=5e-4)
    assert [(lead.reason, lead.unit) for lead in found] in (
        [("gap", 1), ("gap", 1)],
        [("gap", 1), ("short", 2)],
    )
    for lead, time in zip(found, (MISSED, SWAPPED), strict=True):
        best = Moment(now, lead.time).offers()[0]
        assert best.firings == (Firing(1, pytest.approx(time, abs=5e-6)),) and best.convincing
    false = made.alone(1, 3) + 0.02
    _, now = opened(made.result_of(TRAINS | {(1, 3): np.append(TRAINS[1, 3], false)}))
    (lead,) = (lead for lead in all_leads(now) if lead.reason == "short")
    assert (lead.unit, lead.time, lead.interval_s) == pytest.approx((1, false, 0.02), abs=5e-4)
    assert 1 not in dict(Moment(now, false).offers()[0].firings)


@pytest.mark.parametrize("position", [0, 3, made.POSITIONS - 1])
@pytest.mark.parametrize("sample", [0, 1, 40, made.WINDOW - 40, made.WINDOW - 1])
def test_a_moment_at_the_edge_of_a_window_can_be_asked_about_and_corrected(position, sample):
    (curation, now), time = opened(made.result_of()), (SCAN.starts[position] + sample + 0.25) / FS
    moment = Moment(now, time)
    assert moment.position == position and moment.present in [offer.firings for offer in moment.offers()]
    assert not occurrences.recurs(now, position, time)
    assert occurrences.of_spike(now, position, time).times
    assert correction(curation, now, (), [Firing(1, time)])


def test_a_window_holds_the_time_of_its_first_sample_and_not_that_of_its_stop():
    starts = made.PITCH * np.arange(200)
    record = replace(opened(made.result_of())[1].record, starts=starts, stops=starts + made.WINDOW)
    assert [record.analysed_at(time) for time in starts / FS] == list(range(200))
    assert not any(len(record.holding(time)) for time in record.stops / FS)


@given(st.dictionaries(st.sampled_from([1, 2, 3]), st.floats(-0.001, 0.001), min_size=1))
def test_an_overlap_is_resolved_to_a_fraction_of_a_sample(lags):
    time, scan = MISSED, made.scan_of({(number, 2): [MISSED + lag] for number, lag in lags.items()})
    _, now = opened(made.result_of(dict.fromkeys(TRAINS, np.empty(0))), scan)
    best = Moment(now, time).offers()[0]
    # Three of these shapes on top of each other can be laid in more ways than one.
    within_s = 0.25 / FS if len(lags) < 3 else 0.0005
    assert dict(best.firings) == pytest.approx({n: time + lag for n, lag in lags.items()}, abs=within_s)
    assert best.left < 0.01


def test_what_a_poor_template_leaves_is_not_offered_as_a_new_unit():
    first, *others = (whole := made.result_of()).units
    halved = replace(first, traces=tuple(replace(t, waveform=t.waveform / 2) for t in first.traces))
    assert occurrences.recurs(opened(replace(whole, units=tuple(others)))[1], 2, MISSED)
    assert not occurrences.recurs(opened(replace(whole, units=(halved, *others)))[1], 2, MISSED)


@pytest.mark.parametrize("depths", [made.DEPTHS, 0 * made.DEPTHS])
def test_a_spike_becomes_a_unit_that_is_followed_as_it_changes(depths):
    spike = made.alone(3, 1)
    other = Source(SourceKind.OTHER, TRAINS[3, 4], made.result_of().units[2].waveforms[4], 8.8)
    fibre = replace(other, kind=SourceKind.FIBRILLATION, times=np.array([0.5, 0.6]))
    automatic = replace(made.mistaken((1, 2), depths), sources=(other, fibre))
    curation, now = opened(automatic)
    assert occurrences.recurs(now, 1, spike) and not occurrences.recurs(opened(made.mistaken())[1], 2, MISSED)
    found = occurrences.of_spike(now, 1, spike)
    curation.take(
        correction(curation, now, (), [Firing(3, t) for ts in found.times.values() for t in ts.tolist()])
    )
    result = curation.result()
    new = result.units[2]
    assert made.error_us(new, 3) < 15 and np.isnan(new.confidence) and new.edited
    assert np.ptp(new.waveforms, axis=1) == pytest.approx(
        np.ptp(made.result_of().units[2].waveforms, axis=1), rel=0.03
    )
    assert result.edits[0].startswith(f"Make unit 3 of {len(new.firings)} firings")
    assert [source.kind for source in result.sources] == [fibre.kind]
    assert sum(result.unexplained) <= 4 < 40 < sum(automatic.unexplained)


def test_a_unit_is_followed_beyond_its_end_a_part_at_a_time(monkeypatch):
    whole = made.result_of()
    cut_short = replace(whole.units[2], traces=whole.units[2].traces[:2])
    curation, now = opened(replace(whole, units=(*whole.units[:2], cut_short)))
    with pytest.raises(RtscanError, match="no trace near here"):
        Moment(now, made.alone(3, 7)).placed(3, ())
    monkeypatch.setattr(occurrences, "_AT_A_TIME", 4)
    for reached, more in ((6, True), (8, False)):
        found = occurrences.of_unit(now, 0, 3)
        curation.take(
            correction(curation, now, (), [Firing(3, t) for ts in found.times.values() for t in ts.tolist()])
        )
        now = Decomposition(now.record, curation.units)
        assert (len(curation.units[3].parts), found.cut_short) == (reached, more)
    assert made.error_us(curation.result().units[2], 3) < 15


def test_the_band_is_lowered_for_dull_potentials():
    def corner(scan, result):
        curation, now = opened(result, scan)
        return tuned(now.record, curation.units).corner_hz

    rumble = np.convolve(np.random.default_rng(2).normal(0, 0.01, len(SCAN.emg)), np.hanning(60), "same")
    assert corner(SCAN, made.result_of()) < corner(replace(SCAN, emg=SCAN.emg + rumble), made.result_of())


def test_a_stored_correction_keeps_its_meaning_without_the_signal():
    waveform = base64.b64encode(np.arange(made.LENGTH, dtype="<f4").tobytes()).decode()
    trains = f"""[{{"unit":1,"position":0,"firings":[],"waveform":null}},
        {{"unit":2,"position":0,"firings":[0.125,0.25],"waveform":"{waveform}","core":false}},
        {{"unit":4,"position":1,"firings":[1.0],"waveform":"{waveform}","core":true}}]"""
    log = (
        f'{{"kind":"correct","version":1,"trains":{trains},"unexplained":[[0,7]],"claimed":[]}}',
        '{"kind":"mark","version":1,"unit":3,"limits":[-20,450]}',
    )
    result = Curation(made.result_of(), map(e.decode, log)).result()
    one, two, three, four = result.units
    assert one.positions[0] == 1 and np.isnan(one.confidence) and two.confidence == 0.9
    assert two.traces[0].firings.tolist() == [0.125, 0.25] and two.traces[0].core and two.waveforms[0, 9] == 9
    assert (four.id, four.positions.tolist(), four.core.tolist()) == (4, [1], [True])
    assert three.limits == (-20, 450) and result.unexplained[:2] == (7, 0)


@pytest.mark.parametrize(
    ("trains", "words"),
    [
        ([e.Train(1, 99, (1.0,), bytes(1600))], "do not fit"),
        ([e.Train(1, 0, (0.2, 0.1), bytes(1600))], "do not fit"),
        ([e.Train(1, 0, (0.1,), bytes(8))], "do not fit"),
        ([e.Train(0, 0, (0.1,), bytes(1600))], "no unit 0"),
        ([e.Train(1, at, (), None) for at in range(made.POSITIONS)], "nothing of unit 1"),
    ],
)
def test_a_correction_that_does_not_fit_is_refused(trains, words):
    with pytest.raises(RtscanError, match=words):
        Curation(made.result_of(), [e.Correct(tuple(trains))])


numbers, positions = st.integers(1, 4), st.integers(0, made.POSITIONS - 1)
steps = st.one_of(
    st.tuples(numbers, numbers, positions),
    st.builds(e.Merge, numbers, numbers, st.floats(-3, 3)),
    st.builds(e.Split, numbers, st.just(0), positions, st.integers(4, 6)),
    st.builds(e.Choose, numbers, positions, st.just(e.Selection((1,), None, "mean")), st.just(bytes(1600))),
    st.just(e.Undo()),
)


@given(st.lists(steps, min_size=3, max_size=6))
def test_giving_firings_among_other_edits_loses_none_and_replays_exactly(steps):
    def firings():
        return sorted(time for unit in curation.result().units for time in unit.firings)

    (curation, first), log = opened(made.result_of()), []
    for step in steps:
        with contextlib.suppress(RtscanError):
            before, edit = firings(), step
            if isinstance(step, tuple):
                giver, taker, position = step
                time = float(curation.units[giver].part(position).trace(giver).firings[0])
                now = Decomposition(first.record, curation.units)
                edit = correction(curation, now, [Firing(giver, time)], [Firing(taker, time)])
            curation.take(edit)
            log.append(e.encode(edit))
            assert firings() == before or not isinstance(step, tuple)
    result, again = curation.result(), Curation(made.result_of(), map(e.decode, log)).result()
    assert np.array_equal(again.firings(), result.firings()) and again.edits == result.edits
    assert np.array_equal(again.mups(), result.mups(), equal_nan=True)
