"""A needle with several contacts on a rig."""

import math
from pathlib import Path

import numpy as np
import pytest
from quick_rigs import FS, firing, silence

from rtscan.errors import RtscanError
from rtscan.files.session import read_automatic_result, read_scan
from rtscan.settings import AnalysisSettings
from rtscan_drivers.amplifiers.amplifier import Amplifier
from rtscan_drivers.amplifiers.blocks import SampleClock
from rtscan_drivers.amplifiers.settings import SimulatorSettings
from rtscan_drivers.amplifiers.simulator import Simulator
from rtscan_drivers.clock import now
from rtscan_nodes import Client
from rtscan_nodes.internal import Samples
from rtscan_nodes.plan import LivePlan, replay_plan
from rtscan_nodes.rig import load_rig
from rtscan_nodes.scanner.needle_out_check import UNITS, NeedleOutCheck
from rtscan_nodes.scanner.recent_samples import RecentSamples
from rtscan_nodes.scanner.waiting import Waiting
from rtscan_nodes.supervisor import Supervisor

RIG = "[stepper]\nkind = 'none'\n[amplifier]\nkind = 'simulator'\n"
TIMES = np.arange(round(0.75 * FS)) / FS


def rows(*signals, times=TIMES):
    noise = np.random.default_rng(0).normal(0, 0.002, (len(signals), len(times)))
    return noise + [signal(times) for signal in signals]


def test_live_replay_and_offline_agree(bench, stack, tmp_path, assert_same_result):
    scan = bench(positions=24, amplifier={"contact_mm": (0, 1.2)})
    scan.go()
    scan.reach("finished")
    scan.check_motor()
    assert len(scan.check_windows()) == 24
    scan.check_result()
    live, recorded = scan.picture.result, read_scan(scan.path)
    assert live.units and scan.picture.depth_mm == live.depth_mm.tolist()
    plan = replay_plan(Path("scan"), recorded, AnalysisSettings(), math.inf)
    run = stack.enter_context(Supervisor(plan, tmp_path / "again.rtscan", recorded.emg))
    client = stack.enter_context(Client(run.address, timeout_s=120))
    while client.picture.status.state != "finished":
        client.receive()
    assert_same_result(read_automatic_result(tmp_path / "again.rtscan"), live)


def test_a_contact_that_fails_holds_up_no_scan_and_a_rest_still_does():
    waiting = Waiting(FS)
    assert [waiting.wish(rows(firing, firing)) for _ in range(4)] == [None] * 4
    assert [waiting.wish(rows(silence, firing)) for _ in range(4)] == [None] * 4
    assert waiting.wish(rows(silence, silence)) == "more"


@pytest.mark.parametrize(("upper", "objection"), [(firing, UNITS), (silence, None)])
def test_units_on_any_contact_say_that_the_needle_is_in(upper, objection):
    recent, samples = RecentSamples(), rows(silence, upper, times=np.arange(2 * FS) / FS)
    recent.add(Samples(0, samples.T, SampleClock(now() + 60, now() + 60, FS), now()))
    check = NeedleOutCheck(recent)
    check.look(FS)
    assert check.objection == objection


def test_a_rig_file_names_the_contacts(tmp_path):
    (path := tmp_path / "rig.toml").write_text(RIG + "contact_mm = [0, 2.5, 6]")
    assert LivePlan(rig=load_rig(path)).depth_mm(0) == 6
    for lines, complaint in (("[1, 2]", "which is at 0"), ("[0, 1]\n[analysis]\nmethod = 'phc'", "track")):
        path.write_text(f"{RIG}contact_mm = {lines}")
        with pytest.raises(RtscanError, match=complaint):
            load_rig(path)
    with pytest.raises(RtscanError, match="2 contacts, and the amplifier records only needle"):
        Amplifier("simulator", Simulator(SimulatorSettings()), 0, 1, contacts=2)
