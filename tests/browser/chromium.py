"""Starts the machine's own Chromium."""

import shutil
from contextlib import contextmanager

import pytest

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--no-proxy-server"]
DESKTOP, PHONE = {"width": 1360, "height": 900}, {"width": 390, "height": 844}


@contextmanager
def chromium():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        playwright.expect.set_options(timeout=60_000)
        yield driver.chromium.launch(executable_path=path, args=FLAGS)


def settle(page):
    """Wait until the page has nothing more to load."""
    page.wait_for_selector("main h1")
    page.wait_for_selector(".skeleton, .progress", state="detached", timeout=60_000)


def visit(page, url):
    page.goto("about:blank")
    page.goto(url)
    settle(page)
