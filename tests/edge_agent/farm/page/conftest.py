import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from edge_agent.farm.page import write_report
from tests.support.farm import NOW_S

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*OFFLINE, "--no-first-run"])


@pytest.fixture
def tab(browser):
    """Fails its test on a script error, a breach of the security policy, or a request to anywhere else."""
    tab, faults = browser.new_page(timezone_id="Asia/Tokyo", has_touch=True, ignore_https_errors=True), []
    tab.set_default_timeout(90_000)
    tab.on("pageerror", lambda error: faults.append(error))
    tab.on("console", lambda it: "Failed to load" in it.text or faults.append(it.text))
    tab.on(
        "request",
        lambda it: (
            it.url.startswith(("file:", "data:", "http://127.0.0.1:", "https://localhost:")) or faults.append(it.url)
        ),
    )
    yield tab
    tab.close()
    assert faults == []


@pytest.fixture
def show(tab, tmp_path):
    """Opens a database's report in the tab."""

    def show(db_path, now_s=NOW_S):
        write_report(db_path, tmp_path / "page.html", now_s=now_s)
        tab.goto((tmp_path / "page.html").as_uri())
        return tab

    return show
