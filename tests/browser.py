"""A page in Chromium, with no network, on which no script may fail."""

import shutil

import pytest


@pytest.fixture
def page(request):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("needs chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_context(offline=True, **getattr(request, "param", {})).new_page()
        trouble = []
        for event in ("pageerror", "dialog", "requestfailed"):
            page.on(event, lambda what: trouble.append(what))
        yield page
        assert trouble == []
