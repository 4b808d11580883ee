"""The signal in Chromium, against the real command."""

import re
from dataclasses import replace

import numpy as np
import overlapping as made
from overlapping import MISSED, SWAPPED
from playwright.sync_api import expect
from reviewing import press, settled

import rtscan
from rtscan.analysis import analyze_scan
from rtscan.evaluation.annotation import compare_trains, mean_accuracy
from rtscan.files import open_scan
from rtscan.files.annotations import read_firings
from rtscan.model import Source, SourceKind

INKED = """(canvas) => new Set(new Uint32Array(
  canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer)).size"""


def viewed(page):
    return [float(end) for end in re.findall(r"[\d.]+", settled(page).inner_text("#sweep-range"))]


def cursor(page):
    return float(settled(page).inner_text("#close-up-title").split()[1])


def click(page, selector, across, down):
    box = settled(page).locator(selector).bounding_box()
    page.mouse.click(box["x"] + across * box["width"], box["y"] + down * box["height"])


def test_the_signal_opens_from_everywhere_and_firings_are_corrected_by_hand(tmp_path, review, visit):
    fibre = Source(SourceKind.FIBRILLATION, np.array([3.3, 3.5]), np.hanning(40), 8.8)
    path = made.make_session(tmp_path / "a.rtscan", replace(made.mistaken(), sources=(fibre,)))
    page = visit(review(path)[1])
    page.click("#sources .plot")
    assert cursor(page) == 3.3
    press(page, "g")
    page.locator("#picks button").nth(2).hover()
    press(page, "g")
    assert cursor(page) == round(made.TRAINS[1, 4][2], 4)
    page.mouse.move(0, 0)
    press(page, "g", "ArrowUp", "g")
    assert viewed(page) == [3.9, 4.65]
    press(page, "g")
    page.dblclick("#traces")
    start, stop = viewed(page)
    assert start != 3.9 and round(stop - start, 2) == 0.75
    press(page, "g", "d")
    click(page, "#raster", 0.5, 0.4)
    assert np.abs(made.result_of().units[0].firings - cursor(page)).min() < 1e-4
    press(page, "g", "d")
    click(page, "#strip canvas", 0.69, 0.5)
    assert abs(cursor(page) - MISSED) < 5e-4
    expect(page.locator("#lead")).to_contain_text("Unit 1 has a gap")
    assert min(page.locator(f"#{name}").evaluate(INKED) for name in ("sweep", "lane-plot", "close-up")) > 50

    press(page, "a", "n")
    assert abs(cursor(page) - SWAPPED) < 5e-4
    expect(page.locator("#offers button").first).to_contain_text("suggested")
    page.click("#lane-heads [data-unit='1']")
    expect(page.locator("#give-firing")).to_contain_text("Give 2 to 1")
    press(page, "t", "x")
    expect(page.locator("#stored")).to_contain_text("Remove a firing from unit 1")
    press(page, "f")
    expect(page.locator("#lead")).to_contain_text("Unit 1 would gain 1 firing")
    page.evaluate("for (const _ of [1, 2]) document.getElementById('take').click()")
    settled(page).reload()
    result = rtscan.read_result(path)
    assert len(result.edits) == 4 and max(made.error_us(unit, unit.id) for unit in result.units) < 15

    start, stop = viewed(page)
    assert start < SWAPPED < stop
    press(page, "ArrowRight")
    assert np.allclose(viewed(page), [SWAPPED, SWAPPED + 0.2], atol=0.011)
    page.locator("#sweep").hover()
    page.mouse.wheel(0, -5000)
    expect(page.locator("#sweep-range")).to_have_text(re.compile(r"\d\.\d{4} to"))
    assert np.ptp(viewed(page)) < 30 / made.FS
    press(page, "h", "w")
    assert viewed(page) == [0, 6.21]
    press(page, *["Control+z"] * 4)
    assert np.array_equal(rtscan.read_result(path).firings(), made.mistaken().firings())


def spoiled(result, rng):
    """The fourth largest unit goes. Of the largest seven left, ten firings go, and ten change unit."""
    units = sorted(result.units, key=lambda unit: -np.ptp(np.median(unit.waveforms, axis=0)))
    del units[3]
    trains = {(unit.id, trace.position): trace.firings for unit in units for trace in unit.traces}
    large = [unit.id for unit in units[:7]]
    firings = [(unit, at, time) for (unit, at), times in trains.items() if unit in large for time in times]
    for turn, row in enumerate(rng.choice(len(firings), 20, replace=False)):
        unit, at, time = firings[row]
        trains[unit, at] = trains[unit, at][trains[unit, at] != time]
        if turn % 2:
            other = rng.choice([other for other in large if other != unit and (other, at) in trains])
            trains[other, at] = np.sort(np.append(trains[other, at], time))

    def refired(unit):
        return replace(
            unit, traces=tuple(replace(t, firings=trains[unit.id, t.position]) for t in unit.traces)
        )

    return replace(result, units=tuple(map(refired, units)))


def test_firings_at_the_very_edges_of_windows_are_listed_as_worth_a_look(tmp_path, review, visit):
    firings = dict(made.TRAINS)
    for position in range(made.POSITIONS):
        start = position * made.PITCH / made.FS
        stop = start + made.WINDOW / made.FS
        for unit in made.PERIODS_S:
            edges = [start, start + 0.004, stop - 0.004, stop - 1e-6]
            firings[unit, position] = np.append(firings[unit, position], edges)
    page = visit(review(made.make_session(tmp_path / "a.rtscan", made.result_of(firings)))[1])
    press(page, "g")
    expect(page.locator("#lead-count")).to_contain_text("worth a look")
    press(page, "n")
    expect(page.locator("#lead")).to_contain_text("Unit 3 fires twice")
    expect(page.locator("#trouble")).to_be_hidden()


def test_another_potential_is_marked_while_no_firing_is_picked(tmp_path, review, visit):
    fibre = Source(SourceKind.FIBRILLATION, np.arange(0.01, 6, 0.1), np.hanning(40), 8.8)
    path = made.make_session(tmp_path / "a.rtscan", replace(made.result_of(), sources=(fibre,)))
    noting = """window.written = new Set();
      const { fillText } = CanvasRenderingContext2D.prototype;
      CanvasRenderingContext2D.prototype.fillText = function (text, ...rest) {
        if (this.canvas.id === "sweep") written.add(text);
        fillText.call(this, text, ...rest);
      };"""
    page = visit(review(path)[1], script=noting)
    press(page, "g")
    assert {"◇1", "1", "2", "3"} <= set(page.evaluate("[...written]"))


def test_keys_pressed_while_the_screen_changes_do_not_act_on_the_one_that_is_left(tmp_path, review, visit):
    """X removes a firing on one screen and a trace on the other. A adds a firing, or accepts the unit."""
    hurried = """async (keys) => {
      for (const key of keys) {
        document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
        for (let turn = 0; turn < 50; turn++) await null; // no answer can come in between
      }
    }"""
    path = made.make_session(tmp_path / "a.rtscan", made.mistaken())
    page = visit(review(path)[1])
    settled(page).evaluate(hurried, ["g", "x", "a", "n", "p", "ArrowDown"])
    press(page, "n")
    assert min(abs(cursor(page) - time) for time in (MISSED, SWAPPED)) < 5e-4
    page.evaluate(hurried, ["g", "a"])
    expect(settled(page).locator("#traces")).to_be_visible()
    assert not rtscan.read_result(path).edits


def test_a_spoiled_result_of_the_annotated_record_is_brought_back(data, tmp_path, review, visit):
    """The reviewer does what the page says, and no more. The annotation only scores the outcome.

    It covers the two smallest units for part of the record only, so they are left out.
    """
    scan = open_scan(data / "recordings/emglab/R00108_6.hea")
    path = made.make_session(
        tmp_path / "a.rtscan", spoiled(analyze_scan(scan), np.random.default_rng(0)), scan
    )
    page, keys = settled(visit(review(path)[1])), ["g", "n"]
    press(page, *keys)
    while "Nothing else" not in (advice := page.text_content("#lead")) and len(keys) < 200:
        now = (
            ["u", "Enter", "n"]
            if "U looks" in advice
            else ["Enter", "n"]
            if "Enter takes" in advice
            else ["n"]
        )
        press(page, *now)
        keys += now

    trains = read_firings(data / "recordings/emglab/R00108_6truth.eaf")
    results = [rtscan.read_result(path, automatic=automatic, averages=False) for automatic in (True, False)]
    before, after = (mean_accuracy(compare_trains(scan, trains, each), largest=8) for each in results)
    print(f"{before:.3f} to {after:.3f} in {len(keys)} keys, with {len(results[1].edits)} edits")
    assert before < 0.85 and after >= 0.99 and len(keys) < 200
