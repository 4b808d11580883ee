"""The page in Chromium, on real nodes and an emulated motor."""

import re
import time

import psutil
import pytest
from consoles import live
from playwright.sync_api import expect

from rtscan.files.session import Session
from rtscan_drivers.clock import now
from rtscan_nodes import Client
from rtscan_nodes.messages import Command

SPEED = 8
HOSTILE = "<img src=x onerror=alert(1)> &amp; µ =1+1"


@pytest.fixture(scope="module")
def rig(tmp_path_factory, chromium):
    with live(tmp_path_factory.mktemp("scan") / "scan.rtscan", 2000, SPEED) as rig:
        yield rig


@pytest.fixture
def page(rig, visit):
    """The operator's page on a scan under way. It is stopped between tests."""
    page = visit(rig.link)
    go(page)
    yield page
    with Client(rig.run.address, secret=rig.run.secret) as client:
        client.command("stop")


def reach(page, word):
    expect(page.locator("#state")).to_have_text(word)


def go(page):
    expect(page.locator("#go")).to_be_visible()

    def press():
        page.click("#go", force=True)  # which does nothing while it is disabled
        page.wait_for_timeout(100)
        return page.inner_text("#state") == "Scanning"

    eventually(press)  # on a loaded machine an order can come too late


def eventually(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def tiles(page):
    return page.locator("#gallery > *").all_inner_texts()


def assert_stays_still(rig):
    """For as long as several steps would take."""
    eventually(lambda: not rig.motor.moving)
    moves, place = len(rig.motor.moves), rig.motor.withdrawn_mm
    with Client(rig.run.address) as client:
        client.receive()
        until = client.picture.status.recorded_s + 3
        while client.picture.status.recorded_s < until:
            client.receive()
    assert (len(rig.motor.moves), rig.motor.withdrawn_mm) == (moves, place)


def test_units_appear_and_a_reload_or_second_viewer_gets_them_all(rig, page, visit):
    expect(page.locator(".tile").nth(1)).to_be_visible()
    expect(page.locator("#measures")).to_contain_text(re.compile(r"Amplitude\s*[\d.]+ mV"))
    expect(page.locator("#advice")).to_have_text("Hold it")
    assert rig.run.secret not in page.url
    page.reload()
    reach(page, "Scanning")
    expect(page.locator(".tile").nth(1)).to_be_visible()
    page.click("#pause")
    reach(page, "Paused")

    viewer = visit(rig.view_only)
    reach(viewer, "Paused")
    eventually(lambda: tiles(viewer) == tiles(page))
    picture = "document.getElementById('corridor').toDataURL()"
    for each in (page, viewer):
        each.locator(".tile").first.click()
    eventually(lambda: viewer.evaluate(picture) == page.evaluate(picture))
    with Client(rig.run.address) as client:
        client.receive()
        status, numbers = client.picture.status, [unit.id for unit in client.picture.units]
    eventually(lambda: sorted(map(int, viewer.locator(".tile .chip").all_inner_texts())) == numbers)
    expect(viewer.locator("#depth")).to_have_text(f"{status.depth_mm:.2f}")


@pytest.mark.parametrize("how", ["button", "Space", "Escape"])
def test_stop_halts_the_motor(rig, page, how):
    stops = len(rig.motor.stops)
    if how == "Escape":
        page.keyboard.press("n")
        page.keyboard.type("half a note")
        reach(page, "Scanning")
    page.click("#stop") if how == "button" else page.keyboard.press(how)
    reach(page, "Stopped")
    eventually(lambda: len(rig.motor.stops) > stops)
    assert page.input_value("#note") == ("half a note" if how == "Escape" else "")
    page.focus("#go")
    page.keyboard.press("Space")  # which presses a focused button on any other page
    assert_stays_still(rig)
    reach(page, "Stopped")


def test_stop_s_key_works_on_the_subject_s_view(page):
    with page.expect_popup() as opened:
        page.click("#subject")
    subject = opened.value
    expect(subject.locator("#advice")).to_have_text(re.compile("Hold it|More|Less"))
    expect(subject.locator("#controls")).not_to_have_attribute("hidden", "")
    assert subject.is_hidden("#go") and subject.is_hidden("#corridor")
    subject.keyboard.press("Space")
    reach(page, "Stopped")


def test_a_viewer_has_no_control_and_a_note_stays_text(rig, page, visit):
    viewer = visit(f"{rig.view_only}#key=0123")
    expect(viewer.locator("#view-only")).to_be_visible()
    expect(viewer.locator("#stop")).to_be_hidden()
    viewer.keyboard.press("Space")
    page.fill("#note", HOSTILE)
    page.keyboard.press("Enter")
    expect(viewer.locator("#log .note")).to_contain_text(HOSTILE)
    expect(page.locator("#note")).to_have_value("")
    assert viewer.locator("img").count() == 0
    assert viewer.inner_text("#state") == "Scanning"

    def stored():
        with Session(rig.run.session) as session:
            return HOSTILE in [event.text for event in session.events()]

    eventually(stored)


def test_an_alarm_says_what_to_do_and_leaves_stop_in_reach(rig, page):
    rig.motor.inject("stall")
    reach(page, "Halted")
    expect(page.locator("#messages .alarm")).to_contain_text(re.compile("stalled.*Resume once"))
    page.click("#finish")
    expect(page.locator("#question")).to_be_visible()
    page.click("#stop")
    expect(page.locator("#question")).to_be_hidden()
    go(page)
    expect(page.locator("#messages .alarm")).to_have_count(0)


def test_a_resume_that_is_held_up_in_the_browser_does_not_undo_the_terminal_s_stop(rig, page):
    page.click("#pause")
    reach(page, "Paused")
    held = []
    page.route("**/api/command", lambda route: held.append(route))
    page.click("#go")
    eventually(lambda: page.wait_for_timeout(10) or held)
    assert rig.run.command(Command("stop")).result() is None
    held[0].continue_()
    expect(page.locator("#messages .refusal")).to_contain_text("dropped")
    assert_stays_still(rig)
    reach(page, "Stopped")


def test_a_console_that_hangs_pauses_the_scan_and_is_restarted(rig, page, monkeypatch):
    console, stops = psutil.Process(rig.console.process.pid), len(rig.motor.stops)
    console.suspend()
    try:
        eventually(lambda: psutil.WINDOWS or console.status() == psutil.STATUS_STOPPED)
        given = now()
        page.keyboard.press("Space")
        expect(page.locator("#lost")).to_contain_text("The needle may still be moving")
        reach(page, "No link")
        expect(page.locator("#stop")).to_be_hidden()
        eventually(lambda: len(rig.motor.stops) > stops)
        assert "console does not answer" in rig.run.command(Command("resume")).result()
    finally:
        with monkeypatch.context() as patch:
            patch.setattr("rtscan_app.console.process.HUNG_TICKS", 0)
            eventually(lambda: not console.is_running())
    expect(page.locator("#messages .alarm")).to_contain_text("console was restarted")
    expect(page.locator("#lost")).to_be_hidden()
    assert sum(move.start > given for move in rig.motor.moves) <= 1
    go(page)
    page.click("#stop")
    reach(page, "Stopped")
