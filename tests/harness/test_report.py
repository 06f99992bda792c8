"""The report, in a real browser."""

import shutil
from pathlib import Path

import pytest


@pytest.fixture
def page(board):
    playwright = pytest.importorskip("playwright.sync_api")
    browser_path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser_path is None:
        pytest.skip("no Chromium on PATH")
    board("--out", "run", "--scenario", "paper-tiny-2", policies=("ssf", "none", "ip", "lsf", "random"))
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=browser_path).new_context(offline=True).new_page()
        page.requests, page.errors = [], []
        page.on("request", lambda request: page.requests.append(request.url))
        page.on("pageerror", lambda error: page.errors.append(error))
        page.goto(Path("run/report.html").resolve().as_uri())
        yield page


@pytest.mark.slow
def test_the_page_sorts_fits_a_phone_and_needs_nothing_else(page):
    table = page.locator("table").first

    def column(number):
        return table.locator(f"tbody td:nth-child({number})").all_inner_texts()

    ranked = column(2)
    assert (ranked[0], ranked[-1]) == ("ip", "none")
    table.get_by_role("button", name="policy").click()
    assert column(2) == sorted(ranked)
    table.get_by_role("button", name="vs ip").click()
    assert column(2) == ranked[::-1]
    table.get_by_role("button", name="vs ip").click()
    assert column(2) == ranked

    assert page.locator(".heat").count() == 10 and page.locator(".point").count() == 10
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert (page.requests, page.errors) == ([page.url], [])
