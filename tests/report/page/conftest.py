import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

FIREFOX = os.environ.get("ROBUSTTREE_FIREFOX")  # the program, as .ci/firefox sets it


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with sync_playwright() as playwright:
        if FIREFOX:
            yield playwright.firefox.launch(channel="moz-firefox", executable_path=FIREFOX)
            return
        program = program or shutil.which(playwright.chromium.executable_path)
        if program is None and not os.environ.get("ROBUSTTREE_NEEDS_BROWSER"):
            pytest.skip("Chromium is not installed")
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def show(browser, tmp_path, request):
    """It opens a result's page, which must make no error and no request."""
    page, path = browser.new_page(offline=True, **getattr(request, "param", {})), tmp_path / "page.html"
    messages, requests = [], set()
    page.on("console", lambda message: messages.append(message.text))
    page.on("pageerror", lambda error: messages.append(error.message))
    page.on("request", lambda request: requests.add(request.url))

    def opened(result):
        result.save(path)
        page.goto(path.as_uri())
        return page

    yield opened
    page.close()
    assert messages == [] and requests == (set() if FIREFOX else {path.as_uri()})  # Firefox does not list a file
