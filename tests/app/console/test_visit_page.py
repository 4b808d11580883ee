"""A whole visit in Chromium, from the command to its sessions."""

import contextlib
import json
import re
import subprocess
import sys

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect
from visits import FEW_FRAMES, VisitCommand, describe, press_hold, reach, return_stage, start

from rtscan.details import Details
from rtscan.errors import RtscanError
from rtscan.files import write_scan
from rtscan.files.session import Session
from rtscan.model import Scan
from rtscan_drivers.clock import now
from rtscan_drivers.emulators.zaber import ZaberEmulator
from rtscan_nodes import Client
from rtscan_nodes.runs import find_run

SPEED, POSITIONS, TRAVEL_MM = 5, 31, 3.0
SUBJECT, MUSCLE = "S-0417", "<b>vastus</b> lateralis"
RIG = f"""
[amplifier]
kind = 'simulator'
speed = {SPEED}
fs = 10000
silence_s = 10
muscle = {{{{contraction_percent = 4, start_depth_mm = 8}}}}
[stepper]
kind = 'zaber'
port = '{{port}}'
withdraw = 'positive'
microstep_um = 0.047625
reply_timeout_s = 5
speed_mm_s = 0.5
allow_inward = true
[scan]
positions = 61
[details]
needle = 'concentric'
"""


def stands_still(page, motor):
    """For as long as several steps would take."""
    reach(page, "Ready")
    moves, place = len(motor.moves), motor.withdrawn_mm
    page.wait_for_timeout(600)
    return (len(motor.moves), motor.withdrawn_mm, motor.moving) == (moves, place, False)


def set_returning(page, motor):
    moves = len(motor.moves)
    while len(motor.moves) == moves:
        page.mouse.up()
        press_hold(page)
        while len(motor.moves) == moves and page.is_enabled("#hold"):
            page.wait_for_timeout(10)


@pytest.mark.timeout(600)
def test_two_muscles_of_two_corridors_through_a_kill(tmp_path, visit):
    folder = tmp_path / "visit"
    with contextlib.ExitStack() as stack:
        motor = stack.enter_context(ZaberEmulator(speed=SPEED))
        (tmp_path / "rig.toml").write_text(RIG.format(port=motor.url), "utf-8")
        arguments = ("visit", tmp_path / "rig.toml", "-o", folder)
        command = VisitCommand(stack, *arguments, "--muscle", "biceps", "--protocol", "quick")
        page = visit(command.link, script=FEW_FRAMES)
        subject = visit(command.subject_link, 400, 500, FEW_FRAMES)

        def next_corridor():
            """The operator's three actions."""
            clicked = now()
            page.click("#next")
            expect(page.locator("#hold:enabled:visible, #needle-out:enabled:visible")).to_be_visible()
            assert page.is_disabled("#needle-out") or now() - clicked > 29  # it is confirmed, for 30 s
            return_stage(page)
            assert motor.withdrawn_mm == pytest.approx(0, abs=1e-4)
            start(page)

        def corridors_listed(count):
            expect(page.locator("#corridors .corridor")).to_have_count(count)

        expect(page.locator("#details-form")).to_be_visible()
        page.locator("[name=operator]").press_sequentially("A n m")  # Space, N and M are no commands here
        describe(page, subject="Ann Other")
        expect(page.locator("#messages")).to_contain_text("looks like a name")
        expect(page.locator("#messages .hint")).to_be_visible()
        describe(page, subject="S-0471", side="left")
        expect(page.locator(".potential").first).to_contain_text(re.compile(r"mV.*Rise time.*ms.*\d Hz"))
        expect(page.locator("#noise")).to_contain_text("µV")
        expect(subject.locator("#cue")).to_have_text("Contract gently")
        start(page)
        expect(subject.locator("#cue-more")).to_have_text(re.compile(r"0:\d\d left"))
        corridors_listed(1)
        expect(subject.locator("#cue")).to_have_text("Relax")

        next_corridor()
        corridors_listed(2)
        page.locator("#corridors .corridor").first.click()
        page.fill("[name=subject]", SUBJECT)
        expect(page.locator("#whole-visit")).to_be_visible()
        describe(page)
        describe(page, muscle=MUSCLE)
        expect(page.locator("#describe")).to_contain_text(f"Next: {SUBJECT} · left {MUSCLE} · corridor 1")

        next_corridor()
        first_move = max(at for at, move in enumerate(motor.moves) if move.to_mm < move.from_mm) + 1
        while motor.withdrawn_mm < 2:
            page.wait_for_timeout(10)
        killed = now()
        command.kill()
        expect(page.locator("#lost")).to_be_visible()
        expect(subject.locator("#lost-cue")).to_be_visible()
        expect(subject.locator("#cue")).to_have_text("Relax")
        assert page.is_hidden("#lost-cue")
        with Session(folder / "scan-03.rtscan") as session:
            kept = sum(not take.spoiled for take in session.takes())
            on_show = len(session.result().units)
        assert kept >= sum(move.start < killed - 1 for move in motor.moves[first_move:])

        again = VisitCommand(stack, *arguments)
        assert again.link == command.link
        corridors_listed(3)
        expect(page.locator("#describe")).to_contain_text(f"{MUSCLE} · corridor 2")

        motor.speed = 0.2  # or on a loaded machine the stage is back before the button is let go
        set_returning(page, motor)
        page.mouse.up()
        expect(page.locator("#log")).to_contain_text("The return stopped")
        assert stands_still(page, motor) and page.is_disabled("#hold")

        set_returning(page, motor)
        held_up = []
        page.route("**/api/command", lambda route: held_up.append(route))
        expect(page.locator("#needle-out")).to_be_enabled()
        for route in held_up:
            route.continue_()
        page.unroute("**/api/command")
        assert stands_still(page, motor) and motor.withdrawn_mm > 0  # with the button still down
        page.mouse.up()

        motor.speed = SPEED
        return_stage(page)
        with Client() as client:
            assert SUBJECT not in repr(client.receive())
        start(page)
        corridors_listed(4)
        headings = page.locator("#corridors h3").all_inner_texts()
        assert SUBJECT not in subject.content() and "vastus" not in subject.content()
        page.click("#end")
        page.click("#yes")
        out, errors = again.process.communicate()
        expect(subject.locator("#cue-more")).to_contain_text("That is all")
    assert again.process.returncode == 0 and "Traceback" not in errors, errors
    assert min(move.to_mm for move in motor.moves) > -1e-6
    assert max(move.to_mm for move in motor.moves) == pytest.approx(TRAVEL_MM, abs=1e-3)

    found, units = [], []
    for path in sorted(folder.glob("*.rtscan")):
        with Session(path) as session:
            details, meta, result = session.details(), session.meta(), session.result()
            log = [event.text for event in session.events() if event.kind == "stage"]
        assert (details.subject, details.operator, details.needle) == (SUBJECT, "A n m", "concentric")
        assert meta["result"] == "final"
        assert details.recorded and json.loads(meta["rig"])["details"] == {}
        assert path.name == "scan-01.rtscan" or "back at the visit's starting point" in log[-1]
        found.append((details.muscle, details.corridor, meta.get("outcome"), len(result.flags) == POSITIONS))
        units.append(len(result.units))
    assert found == [
        ("biceps", 1, "finished", True),
        ("biceps", 2, "finished", True),
        (MUSCLE, 1, "interrupted", False),
        (MUSCLE, 2, "finished", True),
    ]
    assert min(units[:2] + units[3:]) > 0
    assert [int(re.search(r"(\d+) unit", each)[1]) for each in headings] == [units[3], sum(units[:2])]
    assert (f"(+{on_show} cut short)" in headings[0]) == bool(on_show)
    assert "holds 4 corridors" in out


def test_what_is_typed_at_ready_outlasts_a_lost_link_and_a_finish(tmp_path, visit):
    folder = tmp_path / "visit"
    with contextlib.ExitStack() as stack:
        command = VisitCommand(stack, "demo", "--visit", "--method", "phc", "-o", folder)
        page = visit(command.link, script=FEW_FRAMES)
        reach(page, "Ready")
        page.fill("[name=subject]", "Mary Roe")
        page.fill("[name=insertion_depth_mm]", "18,5")
        page.focus("[name=side]")
        for _ in range(2):
            page.keyboard.press("ArrowDown")
        children = psutil.Process(command.process.pid).children()
        [console] = (child for child in children if "rtscan_app.console" in " ".join(child.cmdline()))
        console.suspend()
        expect(page.locator("#lost")).to_be_visible()
        with contextlib.suppress(psutil.NoSuchProcess):  # one that hangs for long is replaced
            console.resume()
        page.click("#describe")
        describe(page)
        expect(page.locator("#stated")).to_have_text(
            "Stored as scan-01.rtscan: Subject Mary Roe · Side right · Corridor 1 · Insertion depth 18.5 mm"
        )
        expect(page.locator("#kept")).to_contain_text(str(folder))
        page.fill("#note", "felt <faint>")
        page.press("#note", "Enter")
        expect(page.locator("#log .note")).to_be_visible()
        page.click("#finish")
        page.click("#yes")
        expect(page.locator("#messages")).to_contain_text("Nothing was scanned")
        describe(page, subject="S1")
        page.click("#end")
        page.click("#yes")
        out, _ = command.process.communicate()
    assert "holds 0 corridors. For its report" in out and not list(folder.glob("*.rtscan"))
    assert "felt <faint>" in (folder / ".visit.json").read_text("utf-8")
    assert not any(b"Mary Roe" in path.read_bytes() for path in folder.rglob("*") if path.is_file())


def test_a_replay_says_whose_scan_it_is_and_takes_no_note_that_it_would_drop(tmp_path, visit):
    emg = np.random.default_rng(0).normal(0, 0.01, 8000).astype(np.float32)
    details = Details(subject="S1", muscle="biceps", corridor=2)
    write_scan(
        tmp_path / "a.npz", Scan(emg, 1e4, np.array([0]), np.array([8000]), np.zeros(1), details=details)
    )
    replay = [sys.executable, "-m", "rtscan_app", "replay", tmp_path / "a.npz", "--method", "phc"]
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE}
    with contextlib.ExitStack() as stack:
        run = stack.enter_context(subprocess.Popen([*replay, "--stay", "--no-browser"], text=True, **streams))
        stack.callback(run.terminate)
        link = next(line for line in run.stdout if line.startswith("Console")).split()[1]
        page = visit(link, script=FEW_FRAMES)
        reach(page, "Finished")
        expect(page.locator("#whose:visible")).to_have_text("Replay of S1 · biceps · corridor 2")
        expect(page.locator("#kept")).to_contain_text("keeps nothing")
        assert page.is_hidden("#note")
        found = find_run()
        with Client(found.address, secret=found.secret) as client, pytest.raises(RtscanError, match="--out"):
            client.command("note", "a twitch")
