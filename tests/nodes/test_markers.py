"""Position markers over real LSL: rtscan's own, and those of software that moves the needle itself."""

import json
import time

import pytest

from rtscan.files.session import Session
from rtscan_drivers.clock import now
from rtscan_drivers.steppers.markers import MarkerOutlet
from rtscan_drivers.steppers.settings import ExternalSettings
from rtscan_nodes.rig import NetworkSettings

pytestmark = pytest.mark.lsl


def test_each_step_is_announced(bench):
    pylsl = pytest.importorskip("pylsl")
    scan = bench(positions=3, network=NetworkSettings(lsl_markers=True))
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "rtscan-positions", timeout=60)[0])
    inlet.open_stream(60)
    scan.go()
    markers = [json.loads(inlet.pull_sample(60)[0][0]) for _ in range(5)]
    assert [marker.get("depth_mm", marker["event"]) for marker in markers] == [
        9,
        "moving",
        8.95,
        "moving",
        8.9,
    ]


def test_an_external_mover_gets_windows_only_where_the_needle_stood(bench):
    pytest.importorskip("pylsl")
    outlet = MarkerOutlet("mover")
    scan = bench(speed=5, stepper=ExternalSettings(stream="mover"), scan={"window_ms": 1500})
    scan.go()
    outlet.arrived(now(), 0, 9)
    scan.advance(1)
    for position, stay_s in [(1, 0.05), (2, 0.26), (3, 0)]:  # too short for a window, and for a whole one
        outlet.moving(now())
        scan.motor.push(0.05)
        time.sleep(0.02)
        outlet.arrived(now(), position, 9 - 0.05 * position)
        time.sleep(stay_s)
    scan.until(lambda: scan.picture.depth_mm[-1:] == [8.85])
    outlet.close()
    scan.assert_holds("disconnected")
    scan.finish()
    good = scan.check_windows()
    assert (good[0].depth_mm, good[0].stop - good[0].start) == (9, 30_000)
    with Session(scan.path) as session:
        assert sorted({take.depth_mm for take in session.takes()}) == pytest.approx([8.85, 8.9, 8.95, 9])
    assert not scan.motor.received
    scan.check_result()
