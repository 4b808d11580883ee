"""Slips, rests, unexplained spikes and the causes of doubt, in Chromium."""

from playwright.sync_api import expect
from reviewing import make_session, result_of, surveyed, troubled, unit

UNEXPLAINED_COLUMNS = """async () => {
  const { whenDrawn } = await import("/shared/plot.js");
  await new Promise(whenDrawn);
  const canvas = document.querySelector("#strip canvas");
  const { data } = canvas.getContext("2d").getImageData(0, canvas.height / 2, canvas.width, 1);
  const columns = [...Array(canvas.width).keys()].filter((x) => data[4 * x] === 255 && data[4 * x + 2] < 99);
  return columns.map((x) => x / canvas.width);
}"""


def test_each_place_says_its_cause_and_an_ending_leads_to_its_merge(tmp_path, review, visit):
    page = visit(review(make_session(tmp_path / "a.rtscan", troubled()))[1])
    lead, confidence = page.locator("#lead"), page.locator("#measures dd").last
    expect(lead).to_contain_text("Unit 1 has an uncertain join across a slip at 8.70–8.75 mm.")
    expect(page.locator("#meaning")).to_contain_text("the probability that a unit is pure and whole")
    expect(confidence).to_have_text("0.60")
    for words in (
        "Unit 1 ends inside its core at 8.30 mm, and may go on as unit 2.",
        "Unit 3 has an uncertain join across a rest at 8.05–8.20 mm.",
        "Unit 2 begins inside its core at 8.25 mm, and may carry on from unit 1.",
    ):
        page.click("#next-place")
        expect(lead).to_contain_text(words)
    page.click("#look")
    expect(lead).to_contain_text("This is unit 2 as it would be with unit 1.")
    page.click("#do-merge")
    expect(page.locator("#places")).to_contain_text("8.25–8.30 mmuncertain join")
    expect(confidence).to_have_text("–")
    expect(page.locator("#units [data-unit='2']")).to_have_text("27.5–9.0 mmpassed by, edited")


def test_unexplained_spikes_show_without_any_unit_and_never_as_none_when_not_measured(
    tmp_path, session, review, visit
):
    page = visit(review(make_session(tmp_path / "a.rtscan", surveyed(result_of())))[1])
    expect(page.locator("#survey-words")).to_contain_text("10% of the clear spikes (60 of 600)")
    expect(page.locator("#strip canvas[style*=width]")).to_be_visible()
    columns = page.evaluate(UNEXPLAINED_COLUMNS)
    assert 0.1 < min(columns) < max(columns) < 0.23  # 7.70 to 7.80 mm, of 7.55 to 9
    page = visit(review(session)[1])
    expect(page.locator("#survey-words")).to_contain_text("not measured")
    expect(page.locator("#meaning")).to_contain_text("no probability")
    expect(page.locator("#strip")).to_be_hidden()


def test_next_passes_through_joins_that_share_a_trace(tmp_path, review, visit):
    result = surveyed(result_of(unit(1, range(30), doubtful=(5, 6, 7))), slips=(6, 7))
    page = visit(review(make_session(tmp_path / "a.rtscan", result))[1])
    for stretch in ("8.70–8.75", "8.65–8.70", "8.70–8.75"):
        expect(page.locator("#lead")).to_contain_text(f"across a slip at {stretch} mm")
        page.click("#next-place")
