import os
import shutil

import pytest

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        (pytest.fail if os.environ.get("REQUIRE_TOOLS") else pytest.skip)("there is no chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=_OFFLINE)
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Opens a report. The test fails if the page raises an error or asks for anything but itself."""
    context, faults = browser.new_context(offline=True, viewport={"width": 1200, "height": 900}), []
    context.set_default_timeout(120_000)

    def open_page(path):
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on(
            "request", lambda asked: asked.url.startswith(("data:", path.as_uri())) or faults.append(asked)
        )
        page.goto(path.as_uri())
        page.wait_for_selector("#explore[data-state=ready], #explore[data-state=wrong]")
        return page

    yield open_page
    context.close()
    assert faults == []
