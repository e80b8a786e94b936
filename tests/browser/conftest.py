from contextlib import ExitStack

import pytest

from tests.browser.chromium import DESKTOP, chromium
from tests.http.web import serving_http


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def server(tmp_path):
    with serving_http(tmp_path / "store") as server:
        yield server


@pytest.fixture
def new_page(browser):
    """Make pages, and afterwards check that none logged an error or left its server.

    Chromium logs every refused call. A test lists the statuses that it causes in `page.refusals`.
    """
    pages = []

    def new(**options):
        context = browser.new_context(**{"viewport": DESKTOP} | options)
        pages.append(page := stack.enter_context(context).new_page())
        page.set_default_timeout(60_000)
        page.errors, page.refusals, page.hosts = [], [], set()
        page.on("pageerror", lambda error: page.errors.append(error.stack))
        page.on("console", lambda said: said.type == "error" and page.errors.append(said.text))
        page.on("request", lambda sent: page.hosts.add(sent.url.split("/")[2]))
        return page

    with ExitStack() as stack:
        yield new
    for page in pages:
        assert len(page.errors) == len(page.refusals), page.errors
        assert all(
            str(cause) in said for cause, said in zip(page.refusals, page.errors, strict=True)
        )
        assert len(page.hosts) == 1


@pytest.fixture
def page(new_page):
    return new_page()
