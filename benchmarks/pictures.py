"""Take the manual's pictures of the pages in Chromium, from simulated scans and a rehearsed visit.

python benchmarks/pictures.py [--only scan|visit|review] [FOLDER]

`drawings.py` makes the other figures.
"""

import argparse
import contextlib
import io
import os
import re
import sys
import tempfile
from pathlib import Path

from drawings import PICTURES, save
from PIL import Image, ImageDraw
from playwright.sync_api import expect

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests" / "plugins"))

from browsers import PATIENCE_MS, find_chromium, launched  # noqa: E402
from consoles import live  # noqa: E402
from reviewing import press, run, served  # noqa: E402
from visits import VisitCommand, describe, reach, start  # noqa: E402

TOUR = {
    "#stop": (0.0, 1.0),
    "#corridor-panel": (0.8, 0.16),
    "#detail": (0.37, 0.16),
    "#units-panel": (0.42, 0.04),
    "#gauge-panel": (0.5, 0.32),
    "#emg-panel": (0.2, 0.1),
}
"""Where each letter goes, as shares of an element's width and height."""


def picture(page):
    # The scratch folder's name means nothing to a reader.
    page.evaluate("document.getElementById('kept')?.style.setProperty('display', 'none')")
    return Image.open(io.BytesIO(page.screenshot())).convert("RGB")


def open_page(browser, link, width=1366, height=768):
    page = browser.new_page(viewport={"width": width, "height": height})
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", lambda error: print(error.stack))
    page.goto(link)
    return page


def scan_pictures(browser, scratch, folder):
    """The console late in a scan: as it is, and with the letters that docs/scanning.md explains."""
    with live(scratch / "biceps-left.rtscan", positions=200, speed=3) as served:
        page = open_page(browser, served.link)
        start(page)
        page.wait_for_function("() => parseInt(document.getElementById('position').textContent) >= 160")
        boxes = [page.locator(panel).bounding_box() for panel in TOUR]
        image = picture(page)
    save(image, folder / "console.png")
    pen = ImageDraw.Draw(image)
    for letter, box, (across, down) in zip("ABCDEF", boxes, TOUR.values(), strict=True):
        centre = box["x"] + across * box["width"], box["y"] + down * box["height"]
        pen.circle(centre, 19, fill="white", outline="black", width=2)
        pen.text(centre, letter, fill="black", anchor="mm", font_size=26, stroke_width=0.5)
    save(image, folder / "console-tour.png")


def take_pictures(page, subject, folder):
    cues = []

    def cue(text):
        expect(subject.locator("#cue")).to_have_text(text)
        cues.append(picture(subject))

    reach(page, "Ready")
    expect(page.locator(".potential:visible").nth(1)).to_be_visible()
    describe(page, subject="S017", muscle="biceps brachii", side="left", needle="concentric", operator="AB")
    page.click("#describe")
    save(picture(page), folder / "placing.png")
    page.click("#details-cancel")
    cue("Contract gently")
    start(page)
    cue("Keep contracting")
    cue("Contract again")
    expect(page.locator("#next")).to_be_visible()
    expect(page.locator("#measures")).to_contain_text("Amplitude")
    cue("Relax")
    save(picture(page), folder / "corridor-done.png")
    page.click("#next")
    expect(page.locator("#hold:enabled, #needle-out:enabled")).to_be_visible()
    if page.is_enabled("#needle-out"):  # on a slow computer the confirmation has lapsed
        page.click("#needle-out")
    expect(page.locator("#hold")).to_be_enabled()
    save(picture(page), folder / "returning.png")
    width, height = cues[0].size
    strip = Image.new("RGB", (width * len(cues), height))
    for place, each in enumerate(cues):
        strip.paste(each, (place * width, 0))
    save(strip, folder / "subject.png")


def visit_pictures(browser, scratch, folder):
    with contextlib.ExitStack() as stack:
        demo = ("demo", "--visit", "--preset", "rests", "--speed", 3, "--out", scratch / "visit")
        command = VisitCommand(stack, *demo)
        page, subject = open_page(browser, command.link), open_page(browser, command.subject_link, 340, 400)
        take_pictures(page, subject, folder)


def review_pictures(browser, scratch, folder):
    """The first gap in a train that the review fills from an overlap."""
    run(
        "simulate",
        "-o",
        scratch / "biceps",
        "--contraction",
        6,
        "--positions",
        12,
        "--step-um",
        0,
        "--seed",
        1,
        "--start-depth-mm",
        7,
    )
    run("analyze", scratch / "biceps.scan.npz", "-o", scratch / "biceps-still.rtscan")
    with served(scratch / "biceps-still.rtscan") as (_, link):
        page = open_page(browser, link)
        press(page, "g")
        expect(page.locator("#lead-count")).to_contain_text("worth a look")
        while not re.search("has a gap.*best fit is units|Nothing else", page.inner_text("#lead")):
            press(page, "n")
        save(picture(page), folder / "review.png")


def main():
    takes = {"scan": scan_pictures, "visit": visit_pictures, "review": review_pictures}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=PICTURES)
    parser.add_argument("--only", choices=takes)
    arguments = parser.parse_args()
    expect.set_options(timeout=PATIENCE_MS)
    with tempfile.TemporaryDirectory() as scratch, launched(find_chromium()) as browser:
        os.environ["RTSCAN_RUNS"] = scratch
        for name in [arguments.only] if arguments.only else takes:
            takes[name](browser, Path(scratch), arguments.folder)


if __name__ == "__main__":
    main()
