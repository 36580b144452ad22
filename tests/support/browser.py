"""Headless Chromium, kept off the network, that notes every request and complaint of a page."""

import contextlib
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

from tests.support.programs import require

PATIENCE_MS = 60_000
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
MARKUP = "<img src=x onerror=alert(1)></script><b>'web\" & {{7*7}}"


@contextlib.contextmanager
def chromium():
    program = require("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)


@contextlib.contextmanager
def visit(browser, address, *, before=None, **options):
    """Open a file or a URL. Fails on an error in the page, a dialog, or a request to anywhere else."""
    url = address.as_uri() if isinstance(address, Path) else address
    options = {"viewport": {"width": 1280, "height": 900}, "timezone_id": "UTC"} | options
    complaints, requests = [], []
    with browser.new_context(**options) as context:
        context.set_default_timeout(PATIENCE_MS)
        page = context.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: complaints.append(error.stack))
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda note: note.type == "error" and complaints.append(note.text))
        if before:
            before(page)
        page.goto(url)
        yield page
    assert all(text.startswith("Failed to load resource") for text in complaints), complaints
    if isinstance(address, Path):
        assert set(requests) == {url}, requests
    else:
        assert {urlsplit(request).netloc for request in requests} == {urlsplit(url).netloc}, requests


def drawn_charts(page):
    """The titles of the page's charts, once each of them is drawn."""
    for figure in page.locator("figure").all():
        figure.scroll_into_view_if_needed()
        expect(figure.locator("canvas")).to_be_visible()
    return page.locator("figcaption").all_inner_texts()


def listed(page):
    """The links in the list of targets."""
    return page.locator("#rows a")
