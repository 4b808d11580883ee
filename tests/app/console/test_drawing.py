"""What the page draws, given frames whose right picture is known. The real server sends the files."""

import re
import socket

import msgspec
import numpy as np
import pytest
from playwright.sync_api import expect

from rtscan.details import UNSTATED
from rtscan.files.session import Channel, Stream
from rtscan.model import Result, Source, SourceKind, Trace, Unit
from rtscan.plotting.palette import ON_DARK, unit_colour
from rtscan.simulation.settings import MuscleSettings
from rtscan.simulation.stream import MuscleStream
from rtscan_app.console.placing import under_the_needle
from rtscan_app.console.process import Console
from rtscan_app.web.frames import frame, result_frame, source_cards, traces_frame
from rtscan_app.web.launch import link
from rtscan_nodes.messages import Alarm, Setup, Status

FS, POSITIONS = 20_000.0, 40
SETUP = Setup(
    mode="run",
    name="scan.rtscan",
    stream=Stream(FS, (Channel("needle"),)),
    stepper="zaber",
    positions=POSITIONS,
    start_depth_mm=10.0,
    end_depth_mm=10 - 0.05 * (POSITIONS - 1),
    window_ms=750,
    method="track",
    trace_ms=20,
)
SPIKE = -np.exp(-(((np.arange(400) - 200) / 6) ** 2), dtype=np.float32)
GREY = "#66758a"

FIND = """([id, colour]) => {
  const canvas = document.getElementById(id), found = [];
  const wanted = [1, 3, 5].map((at) => parseInt(colour.substr(at, 2), 16));
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width || 1, canvas.height || 1);
  for (let n = 0; n < data.length; n += 4)
    if (wanted.every((value, k) => Math.abs(data[n + k] - value) < 10))
      found.push([(n / 4) % canvas.width, Math.floor(n / 4 / canvas.width)]);
  return found;
}"""
CRAMPED = """() => [...document.querySelectorAll("header dd, #state")].filter((part) => {
  const text = document.createRange();
  text.selectNodeContents(part);
  const right = (box) => box.getBoundingClientRect().right;
  return right(text) + 2 > Math.min(right(part.parentNode), right(part.closest("dl, #badge")));
}).map((part) => part.textContent)"""
SETTLE = "import('/shared/plot.js').then((plot) => new Promise((done) => plot.whenDrawn(done)))"


@pytest.fixture(scope="module")
def address(chromium):
    with (
        socket.create_server(("127.0.0.1", 0)) as silent_run,
        Console(f"127.0.0.1:{silent_run.getsockname()[1]}", "secret", None, 0, False) as console,
    ):
        yield link(console.port, "secret")


class Script:
    """Stands in for the page's socket, so that frames come when the test says."""

    STAND_IN = """window.WebSocket = class { static CLOSED = 3; constructor() { window.socket = this; } };
    setInterval(() => window.beat?.(), 200);"""

    def __init__(self, page):
        self.page, self.position = page, 0
        self.send(frame("snapshot", setup=SETUP, events=()), frame("whole"))
        self.status(Status(state="scanning", depth_mm=10.0))

    def status(self, status):
        self.page.evaluate(
            """(status) => (window.beat = () => {
                 const text = JSON.stringify({ kind: "status", status, stamp: performance.now() });
                 const bytes = new TextEncoder().encode("    " + text.padEnd(4 * Math.ceil(text.length / 4)));
                 new DataView(bytes.buffer).setUint32(0, bytes.length - 4, true);
                 socket.onmessage({ data: bytes.buffer });
               })()""",
            msgspec.json.decode(msgspec.json.encode(status)),
        )

    def send(self, *frames):
        self.page.evaluate(
            """(frames) => frames.forEach((hex) => socket.onmessage(
                 { data: Uint8Array.from(hex.match(/../g), (pair) => parseInt(pair, 16)).buffer }))""",
            [each.hex() for each in frames],
        )

    def windows(self, count, units, withdrawn=(), firings=(), **kinds):
        frames = []
        for at in range(self.position, self.position + count):
            traces = [Trace(unit, at, SPIKE, np.array(firings, float), **kinds) for unit in units]
            span = {"start": 15_000 * at, "stop": 15_000 * (at + 1), "depth_mm": 10 - 0.05 * at}
            frames.append(
                traces_frame(
                    "units", traces, position=at, flags=0, confidence=(), withdrawn=withdrawn, **span
                )
            )
        self.position += count
        self.send(*frames)

    def pixels(self, canvas, colour):
        """Rows of x and y."""
        for _ in range(2):  # a canvas is first sized, then drawn
            self.page.evaluate(SETTLE)
        return np.array(self.page.evaluate(FIND, [canvas, colour])).reshape(-1, 2)

    def boxes(self):
        return self.page.evaluate(
            """Object.fromEntries([...document.querySelectorAll(".tile, .panel, #stop")].map(
                 (each) => [each.dataset.unit ?? each.id, JSON.stringify(each.getBoundingClientRect())]))"""
        )


@pytest.fixture
def script(address, visit):
    page = visit(address, script=Script.STAND_IN)
    page.wait_for_function("() => window.socket?.onmessage")
    script = Script(page)
    expect(page.locator("#stop")).to_be_visible()
    return script


def colour(unit):
    return unit_colour(unit, ON_DARK)


def test_the_simulated_label_takes_no_room_beside_an_alarm(script):
    script.send(
        frame("snapshot", setup=msgspec.structs.replace(SETUP, simulated=True), events=()), frame("whole")
    )
    script.status(Status(state="paused", alarms=(Alarm("stall", "It stalled. " * 12, "Free it."),)))
    expect(script.page.locator("#messages .alarm")).to_be_visible()
    alarm, words, label = (
        script.page.locator(f"#messages {part}").bounding_box()
        for part in (".alarm", ".alarm b", ".simulated")
    )
    assert alarm["y"] <= label["y"] and label["y"] + label["height"] <= alarm["y"] + alarm["height"]
    assert words["x"] + words["width"] <= label["x"]


def test_other_potentials_show_as_they_come_and_the_result_replaces_them(script):
    expect(script.page.locator("#others")).to_be_hidden()
    span = {"position": 0, "start": 0, "stop": 15_000, "depth_mm": 10, "flags": 0}
    for count in (9, 14):
        fibre = Source(SourceKind.FIBRILLATION, np.arange(count) / 8, SPIKE, 9.95)
        cards = source_cards([(1, fibre)], UNSTATED, "mV", False)
        script.send(traces_frame("units", [], confidence=(), withdrawn=(), sources=cards, **span))
        words = rf"like a fibrillation.*{count} times, regular, 8.0 Hz9.95 mm"
        expect(script.page.locator(".source")).to_have_text([re.compile(words)])
    script.send(result_frame(Result(FS, np.array([10.0]), np.zeros(1, int), (), 400)))
    expect(script.page.locator("#others")).to_be_hidden()


def test_purges_alarms_and_the_result_move_nothing(script):
    script.windows(10, [1, 2, 3], core=True)
    before, lane = script.boxes(), script.pixels("corridor", colour(3))[:, 0].mean()
    script.windows(1, [3], withdrawn=[1], core=True)
    script.status(Status(state="paused", alarms=(Alarm("stall", "It stalled.", "Free it."),) * 3))
    expect(script.page.locator(".vacant")).to_have_text("1 was merged or dropped")
    assert script.boxes() == {name: box for name, box in before.items() if name != "1"}

    units = tuple(Unit(unit, (Trace(unit, 0, SPIKE, np.empty(0), True),)) for unit in (3, 4))
    script.send(result_frame(Result(FS, 10 - 0.05 * np.arange(11), np.zeros(11, int), units, 400)))
    assert (script.boxes()["3"], script.boxes()["4"]) == (before["3"], before["1"])
    assert script.pixels("corridor", colour(3))[:, 0].mean() == pytest.approx(lane, abs=1)


def test_cannula_core_and_doubt_are_drawn_at_their_depths(script):
    script.windows(15, [1])
    script.windows(15, [1], core=True)
    core, cannula = (script.pixels("corridor", each) for each in (colour(1), GREY))
    lane = cannula[abs(cannula[:, 0] - core[:, 0].mean()) < 3]
    core = core[core[:, 1] < lane[:, 1].max()]  # without the unit's number
    assert core[:, 1].max() == pytest.approx(lane[:, 1].min(), abs=2)
    assert np.ptp(core[:, 1]) == pytest.approx(np.ptp(lane[:, 1]), abs=3)
    script.windows(10, [1], core=True, doubtful=True)
    hatching = script.pixels("corridor", "#eef2f7")
    hatching = hatching[abs(hatching[:, 0] - core[:, 0].mean()) < 10]
    assert len(hatching) > 50 and hatching[:, 1].max() <= core[:, 1].min() + 1


def test_a_needle_that_other_software_moves_gets_an_axis_and_a_caution(script):
    external = msgspec.structs.replace(SETUP, stepper="external", start_depth_mm=None, end_depth_mm=None)
    script.send(frame("snapshot", setup=external, events=()), frame("whole"))
    script.windows(20, [1], core=True)
    expect(script.page.locator("#messages")).to_contain_text("Stop it there; Hold only ends the windows")
    assert len(script.pixels("corridor", colour(1))) > 200


def test_negative_is_up_until_the_viewer_turns_it(script):
    script.windows(12, [1], core=True)

    def peak_above_baseline():
        x, y = script.pixels("traces", colour(1)).T
        rail = y[x < x.min() + 3]  # which spans the traces' depths
        return (rail.min() - y.min()) - (y.max() - rail.max())

    assert peak_above_baseline() > 10
    script.page.click("#negative")
    assert peak_above_baseline() < -10


def test_the_running_signal_keeps_a_peak_of_one_sample_and_marks_firings_and_gaps(script):
    samples = np.zeros(30_000, np.float32)
    samples[[5_000, 12_345]] = -1
    script.send(frame("signal", [samples], start=0), frame("signal", [samples[-10_000:]], start=40_000))
    script.windows(1, [2], firings=[12_345 / FS], core=True)
    plain, marked, gap = (script.pixels("emg", each) for each in ("#b4c0cf", colour(2), "#ffc247"))
    assert marked[:, 1].min() == plain[:, 1].min() < np.median(plain[:, 1]) - 30
    first, second = plain[plain[:, 1].argmin(), 0], marked[marked[:, 1].argmin(), 0]
    per_sample = (second - first) / 7_345
    assert gap[:, 0].min() == pytest.approx(first + 25_000 * per_sample, abs=8)
    assert np.ptp(gap[:, 0]) == pytest.approx(10_000 * per_sample, abs=5)
    assert (marked[abs(marked[:, 0] - second) < 3, 1] > plain[:, 1].max() + 3).any()


def test_sound_is_the_signal_at_its_own_rate(script):
    script.page.evaluate(
        """() => {
             const start = AudioBufferSourceNode.prototype.start;
             window.heard = [];
             AudioBufferSourceNode.prototype.start = function (when) {
               heard.push([this.buffer.sampleRate, [...this.buffer.getChannelData(0)]]);
               start.call(this, when);
             };
           }"""
    )
    samples = np.tile(SPIKE, 2)
    script.send(frame("signal", [samples], start=0))
    script.page.keyboard.press("m")
    script.send(frame("signal", [np.r_[samples, np.nan]], start=800))
    assert script.page.evaluate("heard") == [[FS, [*samples.tolist(), 0]]]


def test_the_gauge_points_into_the_band_that_it_names(script):
    page = script.page
    for activity, advice, band in ((0.01, "More", "low"), (0.4, "Hold", "good"), (0.9, "Less", "high")):
        script.send(frame("gauge", activity=activity, low=0.05, high=0.8, warnings=()))
        expect(page.locator("#advice")).to_contain_text(advice)
        box = page.locator(f"#gauge .{band}").bounding_box()
        assert 0 < page.locator("#level").bounding_box()["y"] - box["y"] < box["height"]
        script.send(frame("gauge", activity=None, low=0.05, high=0.8, warnings=()))
        expect(page.locator("#advice")).to_have_text("No signal")


@pytest.mark.parametrize("width", [1024, 1920])
def test_why_the_needle_stands_still_comes_first_and_whole_beside_any_warnings(script, width):
    page = script.page
    page.set_viewport_size({"width": width, "height": 700})
    warnings = [
        Alarm(cause, f"Mains {cause} at 50 Hz.", "Check the ground. " * 4) for cause in ("hum", *"abc")
    ]
    script.send(frame("gauge", activity=0.3, low=0.05, high=0.8, warnings=warnings))
    first = page.locator("#messages p").first
    for status, why in [
        (Status(state="scanning", awaits="more"), "The needle waits. The contraction was lost"),
        (Status(state="scanning", awaits="less"), "The needle waits. The contraction surged"),
        (Status(state="stopped"), "The needle stands still"),
        (Status(state="paused", alarms=(Alarm("stall", "It stalled.", "Free it."),)), "It stalled"),
    ]:
        script.status(status)
        expect(first).to_contain_text(why)
        expect(page.locator("#messages .warning").first).to_contain_text("hum")
        assert first.evaluate(
            "line => [...line.children].every((part) => part.scrollWidth <= part.clientWidth)"
        )


def test_a_crowded_muscle_is_said_to_be_so_while_the_needle_is_placed(script):
    script.status(Status(state="ready"))
    for percent, words in ((30, re.compile("too crowded.*ask for less effort")), (3, "")):
        samples = MuscleStream(MuscleSettings(contraction_percent=percent, seed=2001), FS).read(60_000, 7.0)
        script.send(frame("placement", **under_the_needle(samples, SETUP)))
        expect(script.page.locator("#crowded")).to_have_text(words)
        expect(script.page.locator("#placing")).to_be_visible()


def test_stop_is_whole_and_on_top_at_any_size(script):
    script.status(Status(state="paused", alarms=(Alarm("stall", "It stalled. " * 30, "Free it."),) * 5))
    for width, height in ((1920, 1080), (1366, 620), (1024, 700), (700, 500), (380, 700)):
        script.page.set_viewport_size({"width": width, "height": height})
        script.page.evaluate("scrollTo(0, 900)")
        box = script.page.locator("#stop").bounding_box()
        assert box["width"] > 90 and box["height"] > 50
        assert box["y"] >= 0 and box["x"] + box["width"] <= width
        corner = [box["x"] + box["width"] - 10, box["y"] + box["height"] - 10]
        assert script.page.evaluate(
            "([x, y]) => Boolean(document.elementFromPoint(x, y).closest('#stop'))", corner
        )


@pytest.mark.parametrize("state", ["scanning", "finished"])
def test_the_headers_figures_are_whole_and_apart_at_any_width(script, state):
    outcome = "interrupted" if state == "finished" else None
    script.send(
        frame("snapshot", setup=msgspec.structs.replace(SETUP, positions=400), events=()), frame("whole")
    )
    figures = {"depth_mm": 28.88, "windows": 388, "analysed": 376, "time_left_s": 600.0, "recorded_s": 680.0}
    script.status(Status(state=state, outcome=outcome, recording="writing", **figures))
    expect(script.page.locator("#position")).to_have_text("388 / 400")
    for width in (1920, 1366, 1280, 1152, 1100, 1024, 961, 700):
        script.page.set_viewport_size({"width": width, "height": 700})
        assert script.page.evaluate(CRAMPED) == [], width


def test_resuming_from_an_unknown_position_is_asked_first(script):
    sent = []
    script.page.route("**/api/command", lambda route: (sent.append(route.request), route.fulfill(json={})))
    script.status(Status(state="paused", alarms=(Alarm("position_unknown", "It was reset.", "Look."),)))
    script.page.click("#go")
    expect(script.page.locator("#question")).to_contain_text("It was reset. Accept that, and set the needle")
    with script.page.expect_response("**/api/command"):
        script.page.click("#yes")
    assert [each.post_data_json["command"] for each in sent] == [
        {"action": "resume", "confirm": True, "seen": 0}
    ]
