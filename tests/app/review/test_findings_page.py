"""Single discharges and other potentials, in Chromium."""

import re

from playwright.sync_api import expect
from reviewing import make_session, with_sources

import rtscan
from rtscan.model import SourceKind

INKED = """async (id) => {
  const { whenDrawn } = await import("/shared/plot.js");
  for (const _ of [1, 2]) await new Promise(whenDrawn);
  const canvas = document.getElementById(id);
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((value, at) => at % 4 === 3 && value).length / canvas.width;
}"""


def test_a_spike_that_blocks_is_shown_and_a_label_is_changed_and_undone(tmp_path, review, visit):
    path = make_session(tmp_path / "a.rtscan", with_sources(), blocking=True)
    page = visit(review(path)[1])
    page.click("#units [data-unit='3']")
    expect(page.locator("#unit-chip")).to_have_text("3")
    page.keyboard.press("d")
    expect(page.locator("#components tbody tr")).to_contain_text(["+5.0 ms"])
    expect(page.locator("#components tbody td").last).to_have_text(re.compile(r"(49|50|51)%"))
    assert page.evaluate(INKED, "raster") > 20
    assert page.evaluate(INKED, "by-depth") > 1

    expect(page.locator("#sources")).to_contain_text("20 times, regular, 8.0 Hz")
    label = page.get_by_label("What other potential 2 is like")
    canvases = page.query_selector_all("#sources canvas")
    label.select_option(label="like a stimulator")
    expect(page.locator("#undo")).to_be_enabled()
    expect(label).to_have_value(str(SourceKind.STIMULUS.value))
    assert [canvas.evaluate("(canvas) => canvas.isConnected") for canvas in canvases] == [True, True]
    edited = rtscan.read_result(path)
    assert [source.kind for source in edited.sources] == [SourceKind.FIBRILLATION, SourceKind.STIMULUS]
    assert edited.edits == ("Label other potential 2 as like a stimulator",)
    assert rtscan.read_result(path, automatic=True).sources[1].kind == SourceKind.FASCICULATION
    page.click("#undo")
    expect(label).to_have_value(str(SourceKind.FASCICULATION.value))
