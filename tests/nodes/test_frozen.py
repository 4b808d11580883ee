"""Whichever one process is frozen, at most one step begins after a Stop, by any route."""

import asyncio
import contextlib
import http.client
import json
import re
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from quick_rigs import QuickRig, virtual

from rtscan_app.cli import control
from rtscan_drivers.clock import now
from rtscan_nodes import Client, find_run
from rtscan_nodes.gateway.console_watch import ConsoleWatch
from rtscan_nodes.input_dater import InputDater
from rtscan_nodes.internal import HUNG_TICKS, ConsoleVouch, Vouch
from rtscan_nodes.plan import StageMark

FROZEN_S = 0.8
"""Time for ten steps."""


@contextlib.contextmanager
def frozen(process, eventually):
    process.suspend()
    try:
        eventually(lambda: psutil.WINDOWS or process.status() == psutil.STATUS_STOPPED)
        yield
    finally:
        process.resume()


def test_at_most_one_step_begins_after_a_stop_that_waits_in_a_frozen_process(program, terminal, eventually):
    scan, run = program(terminal=terminal), find_run()
    port = int(eventually(lambda: re.search(r"View only: \S+:(\d+)/", terminal.shown))[1])
    supervisor = psutil.Process(run.pid)
    processes = {"supervisor": supervisor} | {each.cmdline()[-1]: each for each in supervisor.children()}

    def post(command):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)) as link:
            body, headers = json.dumps({"command": command}), {"Authorization": f"Bearer {run.secret}"}
            link.request("POST", "/api/command", body, headers)
            return link.getresponse().status

    def script():
        with Client(run.address, secret=run.secret) as client:
            client.command("stop")

    routes = {
        "browser": lambda: post({"action": "stop"}),
        "script": script,
        "shell": lambda: control.command(control.Action("stop"), "", False, run.address, None),
        "Space": lambda: terminal.type(" "),
    }
    eventually(lambda: post({"action": "note", "text": "The console is up."}) == 200)
    steps = {}
    for name, route in [
        ("gateway", "browser"),
        ("gateway", "script"),
        ("gateway", "shell"),
        ("supervisor", "Space"),
        ("rtscan_app.console", "browser"),
        ("scanner", "script"),
    ]:
        scan.go()
        scan.advance(2)
        with ThreadPoolExecutor() as pool, frozen(processes[name], eventually):
            given = now()
            pool.submit(routes[route])
            time.sleep(FROZEN_S)
        scan.reach("stopped")
        steps[name, route] = sum(move.start > given for move in scan.motor.moves)
    assert max(steps.values()) <= 1, steps
    scan.assert_still()
    scan.check_motor()


async def vouch(rig, seconds):
    for _ in range(round(seconds / 0.02)):
        rig.scanner.on_vouch("gateway", Vouch(asyncio.get_running_loop().time()))
        await asyncio.sleep(0.02)


@virtual
async def test_a_route_that_is_late_delays_the_next_step_and_holds_nothing():
    async with QuickRig() as rig:
        rig.give("start")
        await vouch(rig, 2)
        moves = len(rig.motor.moves)
        await asyncio.sleep(4)
        assert len(rig.motor.moves) == moves + 1
        await vouch(rig, 2)
        assert len(rig.motor.moves) >= moves + 3
        assert (rig.progress.state, rig.progress.alarms) == ("scanning", ())
        assert not any(take.spoiled for take in rig.takes)


@virtual
async def test_a_return_of_the_stage_waits_for_a_silent_route_too():
    async with QuickRig(8.0, StageMark(0.0)) as rig:
        await vouch(rig, 0.1)
        await rig.hold(1)
    assert len(rig.motor.moves) == 1


@pytest.mark.parametrize(
    ("gaps", "behind_s"),
    [
        ([0.02] * 5, 0),
        ([0.02, 3, *[0.02] * 5], 3.1),
        ([3, *[0.02] * 15], 0),
        ([0.15] * 200, 14 * 0.15),
    ],
    ids=["steady", "just thawed", "caught up", "always busy"],
)
def test_a_route_vouches_for_a_lapse_only_once_it_has_caught_up_and_never_falls_far_behind(gaps, behind_s):
    dater, moment = InputDater(0.0), 0.0
    for gap in gaps:
        dater.beat(moment := moment + gap)
    assert moment - dater.read_until(moment) == pytest.approx(behind_s)


def test_a_console_that_is_gone_for_good_holds_the_scan_only_until_it_has_been_ended():
    watch = ConsoleWatch()
    watch.hear(ConsoleVouch("", 1, 5.0))
    for _ in range(HUNG_TICKS):
        watch.tick()
    assert (watch.until, watch.alarm.cause) == (5.0, "console")
    for _ in range(HUNG_TICKS):
        watch.tick()
    assert (watch.until > 1e9, watch.alarm) == (True, None)
