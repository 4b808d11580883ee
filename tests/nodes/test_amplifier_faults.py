"""Whatever the amplifier does, gaps are stored as gaps and no window holds a moving needle."""

import numpy as np
import pytest

from rtscan.files.session import Session
from rtscan_drivers.amplifiers.settings import Mishap
from rtscan_drivers.steppers.settings import StillSettings
from rtscan_nodes import Refused


def gaps_and_takes(scan):
    with Session(scan.path) as session:
        lost = np.isnan(session.samples())
        gaps, takes = session.gaps(), session.takes()
    assert lost.sum() == sum(gap.stop - gap.start for gap in gaps) == scan.status.lost_samples
    assert all(lost[gap.start : gap.stop].all() for gap in gaps)
    return gaps, takes


def test_a_window_with_lost_samples_is_taken_again_at_the_same_depth(bench):
    mishaps = tuple(Mishap(what=("drop", "overflow")[n % 2], at_s=3.1 * n, for_s=0.02) for n in range(1, 600))
    scan = bench(positions=16, amplifier={"mishaps": mishaps})
    scan.go()
    scan.reach("finished")
    gaps, takes = gaps_and_takes(scan)
    assert {gap.stop - gap.start for gap in gaps if gap.exact} == {400}
    assert not all(gap.exact for gap in gaps)
    spoiled = [at for at, take in enumerate(takes) if take.spoiled]
    assert spoiled
    assert all(takes[at].depth_mm == takes[at + 1].depth_mm for at in spoiled)
    assert len(scan.check_windows()) == 16
    assert len(scan.motor.moves) == 15
    scan.check_motor()
    scan.check_result()


def test_windows_that_keep_being_spoiled_pause_the_scan(bench):
    mishaps = tuple(Mishap(what="drop", at_s=2.0 * n, for_s=0.01) for n in range(1, 900))
    scan = bench(scan={"window_ms": 3000}, amplifier={"mishaps": mishaps})
    scan.go()
    scan.assert_holds("spoiled")
    assert (scan.motor.moves, scan.status.windows) == ([], 0)


@pytest.mark.parametrize("what", ["silence", "disconnect"])
def test_a_silent_amplifier_pauses_and_its_return_moves_nothing(bench, what):
    mishaps = tuple(Mishap(what=what, at_s=20 * n, for_s=8) for n in range(1, 60))
    scan = bench(amplifier={"mishaps": mishaps, "silence_s": 0.3})
    scan.go()
    scan.assert_holds("amplifier")
    goal = scan.status.windows + 2
    while scan.status.windows < goal:  # on a slow machine the next outage comes first
        scan.go()
        scan.until(lambda: scan.status.windows >= goal or scan.status.state == "paused")
    scan.finish()
    gaps, _ = gaps_and_takes(scan)
    assert max(gap.stop - gap.start for gap in gaps) > 7 * 20_000
    scan.check_windows()
    scan.check_motor()


def test_late_delivery_and_drift_let_no_moving_sample_in(bench):
    stalls = tuple(Mishap(what="late", at_s=4.0 * n, for_s=1.0) for n in range(1, 400))
    scan = bench(
        positions=6,
        speed=5,
        scan={"settle_ms": 0},
        amplifier={"late_ms": 200, "drift_ppm": 100, "mishaps": stalls},
    )
    scan.go()
    scan.reach("finished")
    assert len(scan.check_windows()) == 6
    assert scan.status.lost_samples == 0


def test_a_needle_held_still_gets_windows_back_to_back(bench):
    scan = bench(positions=5, stepper=StillSettings())
    with pytest.raises(Refused, match="start it"):
        scan.client.command("resume")
    scan.go()
    scan.reach("finished")
    takes = scan.check_windows()
    assert [take.start for take in takes[1:]] == [take.stop for take in takes[:4]]
    assert not scan.motor.received
    scan.check_result()
