import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtscan_drivers.steppers.factory import make_stepper
from rtscan_drivers.steppers.faults import StepperFault
from rtscan_drivers.steppers.guard import Guard, step_lengths
from rtscan_drivers.steppers.settings import GrblSettings, StillSettings

LIMITS = GrblSettings(port="unused", withdraw="positive", max_step_um=100, max_travel_mm=0.5)


@settings(max_examples=100)
@given(st.floats(1e-5, 0.02), st.lists(st.floats(-0.05, 0.15) | st.floats(), max_size=20), st.booleans())
def test_no_sequence_of_requests_gets_past_the_limits(resolution, requests, confirmed):
    guard, here = Guard(LIMITS, resolution), 0.0
    for request in requests:
        with contextlib.suppress(StepperFault):
            there = guard.check_move(here, here + request, confirmed)
            assert 0 <= there - here <= 0.1 + resolution + 1e-8
            assert there <= 0.5 + resolution / 2 + 1e-8
            here = there


@given(st.floats(1e-5, 0.02))
def test_a_plan_at_the_very_limits_runs_to_its_end(resolution):
    guard, here = Guard(LIMITS, resolution), 0.0
    guard.check_plan(0.1, 5)
    for number in range(1, 6):
        here = guard.check_move(here, number * 0.1, False)
    assert abs(here - 0.5) <= resolution / 2 + 1e-9


@pytest.mark.parametrize(
    ("resolution", "step", "steps", "message"),
    [
        (0.001, 0.11, 1, "max_step_um"),
        (0.001, 0.05, 11, "max_travel_mm"),
        (0.001, -0.05, 1, "only withdraws"),
        (0.04, 0.05, 1, "cannot resolve a step of 50 µm"),
        (0.2, 0.05, 1, "cannot resolve"),
    ],
)
def test_bad_plans_are_named(resolution, step, steps, message):
    with pytest.raises(StepperFault, match=message):
        Guard(LIMITS, resolution).check_plan(step, steps)


def test_step_lengths():
    assert step_lengths(0.05, 1 / 250) == pytest.approx((0.048, 0.052))
    assert step_lengths(0.05, 1 / 800) == pytest.approx((0.05, 0.05))


def test_a_speed_above_its_limit_is_no_setting():
    with pytest.raises(ValueError, match="max_speed_mm_s"):
        GrblSettings(port="unused", withdraw="positive", speed_mm_s=6)


async def test_a_still_needle_stays_and_obeys_stop():
    needle = make_stepper(StillSettings())
    assert (await needle.move(0.05)).withdrawn_mm == 0
    needle.stop()
    with pytest.raises(StepperFault):
        await needle.move(0.1)
    await needle.recover()
    await needle.verify()
