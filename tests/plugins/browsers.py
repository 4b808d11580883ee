"""Real Chromium for the tests and the benchmark of the pages. Import the fixtures where they are needed."""

import contextlib
import os
import shutil

import pytest

PATIENCE_MS = 180_000  # the first run on a machine compiles
_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
_OFF_THE_NETWORK = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


def find_chromium():
    return os.environ.get("RTSCAN_CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), None)


@contextlib.contextmanager
def launched(path):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=[*_OFF_THE_NETWORK, "--disable-gpu"])
        with contextlib.closing(browser):
            yield browser


@pytest.fixture(scope="module")
def chromium():
    """For one module at a time: Playwright keeps an event loop running, which asyncio tests cannot share."""
    from playwright.sync_api import expect

    if not (path := find_chromium()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Install Chromium, or set RTSCAN_CHROMIUM.")
    expect.set_options(timeout=PATIENCE_MS)
    with launched(path) as browser:
        yield browser


@pytest.fixture
def visit(chromium):
    """Opens an address as a new viewer. A script error or a breach of the page's policy fails the test."""
    contexts, errors = [], []

    def on_message(message):
        if "Content Security Policy" in message.text:
            errors.append(message.text)

    def visit(address, width=1366, height=768, script=None):
        contexts.append(chromium.new_context(viewport={"width": width, "height": height}))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("console", on_message)
        if script:
            page.add_init_script(script)
        page.goto(address)
        return page

    yield visit
    for context in contexts:
        context.close()
    assert not errors
