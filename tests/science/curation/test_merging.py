from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reviewing import FS, LATE, automatic, result_of, size, unit, wave

from rtscan.curation import edits as e
from rtscan.curation.applying import Curation
from rtscan.curation.merging import match
from rtscan.curation.places import partners


def merge(one, other, *before):
    edit = e.Merge(one.id, other.id, match(one, other, FS).shift)
    (found,) = Curation(result_of(one, other), [*before, edit]).result().units
    return found


@given(st.floats(-60, 60), st.integers(0, 5))
def test_merged_traces_and_firings_line_up(late, gap):
    positions = [*range(12), *range(12 + gap, 30)]
    found = merge(unit(1, positions[:12], confidence=0.8), unit(2, positions[12:], late, confidence=0.6))
    whole = unit(1, positions)
    assert np.abs(found.waveforms - whole.waveforms).max() < 0.005
    assert np.abs(found.firings - whole.firings).max() < 0.05 / FS
    assert (found.confidence, found.edited) == (0.6, True)


def test_a_cannula_potential_is_lined_up_upside_down():
    deep = unit(2, range(10), 7)
    deep = replace(deep, traces=tuple(replace(t, waveform=-t.waveform, core=False) for t in deep.traces))
    found = match(unit(1, range(12, 30)), deep, FS)
    assert (found.shift, found.likeness, found.gap) == pytest.approx((7, -1, 2), abs=0.02)


def test_a_unit_found_twice_counts_each_firing_once():
    one, twin = unit(1, range(20), count=5), unit(2, range(10, 30), 90)
    assert match(one, twin, FS).together
    found = merge(one, twin)
    assert [len(trace.firings) for trace in found.traces] == [5] * 10 + [7] * 20
    assert np.allclose(found.traces[15].firings, unit(1, [15]).firings) and not found.doubtful.any()


def test_two_halves_of_one_train_are_pooled():
    odd, even = unit(1, [4], count=4, every_s=0.2), unit(2, [4], first_s=0.15, count=3, every_s=0.2)
    even = replace(even, traces=(replace(even.traces[0], waveform=1.7 * even.traces[0].waveform),))
    (trace,) = merge(odd, even).traces
    assert np.allclose(trace.firings, unit(1, [4]).firings)
    assert np.allclose(trace.waveform, size(4) * (4 + 3 * 1.7) / 7 * wave(), atol=1e-3)


def test_the_trains_of_two_units_are_not_mixed():
    one, other = unit(1, range(6), count=6), unit(2, range(4, 9), first_s=0.065)
    found = merge(one, other)
    assert np.allclose(found.traces[4].firings, other.traces[0].firings)
    assert found.positions[found.doubtful].tolist() == [4, 5]


def test_what_was_chosen_at_a_position_outlasts_a_merge():
    one, other = unit(1, range(10)), unit(2, range(9, 20), LATE, count=6)
    selection = e.Selection((0,), (162, 262), "mean")
    found = merge(one, other, e.Rename(2, "B"), e.Choose(2, 9, selection, (2 * wave(LATE)).tobytes()))
    assert (found.name, found.markers, len(found.traces[9].firings)) == ("B", (9, 150, 250), 5)
    assert np.allclose(found.traces[9].waveform, 2 * wave(), atol=0.01)


def test_partners_come_likeliest_first_without_the_rejected():
    assert [number for number, _ in partners(Curation(automatic()).units, 1, FS)] == [2, 3]
    units = Curation(automatic(), [e.Judge(2, "rejected")]).units
    assert [(number, found.shared, found.together) for number, found in partners(units, 1, FS)] == [
        (3, 7, False)
    ]


def test_flat_traces_are_not_shifted():
    flat = unit(2, range(5, 9))
    flat = replace(flat, traces=tuple(replace(t, waveform=0 * t.waveform) for t in flat.traces))
    found = match(unit(1, range(5)), flat, FS)
    assert (found.shift, found.likeness) == (0, 0)
