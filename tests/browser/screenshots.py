"""Remakes docs/images/console.png from simulated walkers: `python -m tests.browser.screenshots`.

Given a folder, it instead writes there every page, at both widths and in both themes.
"""

import sys
from pathlib import Path

from gaitprint_simulator._console import demo_console
from tests.browser.chromium import DESKTOP, PHONE, chromium, settle, visit
from tests.pages import DOCS

# Each page's address, and the sample walk to choose on it.
PAGES = {
    "galleries": ("/", None),
    "overview": ("/#/galleries/pocket", None),
    "subjects": ("/#/galleries/legs/subjects", None),
    "subject": ("/#/galleries/legs/subjects/sim-03", None),
    "enrol": ("/#/galleries/pocket/enrol", "pocket-stranger.csv"),
    "try": ("/#/galleries/legs/try", "legs-sim-03.csv"),
    "stranger": ("/#/galleries/pocket/try", "pocket-stranger.csv"),
    "table": ("/#/galleries/legs/table", None),
    "duplicates": ("/#/galleries/pocket/duplicates", None),
    "decisions": ("/#/decisions", None),
    "audit": ("/#/audit", None),
    "phone": ("/phone", None),
}


def show(page, url, name):
    address, sample = PAGES[name]
    visit(page, url + address)
    if sample:
        page.get_by_label("Sample walk").select_option(sample)
        page.wait_for_selector(".chart", timeout=60_000)
        settle(page)


def main(folder=None):
    with demo_console() as url, chromium() as browser:
        if folder is None:
            page = browser.new_page(viewport=DESKTOP)
            show(page, url, "try")
            page.screenshot(path=DOCS / "images/console.png")
            return
        for theme in ("light", "dark"):
            for viewport in (DESKTOP, PHONE):
                page = browser.new_page(viewport=viewport, color_scheme=theme)
                for name in PAGES:
                    show(page, url, name)
                    path = Path(folder, f"{name}-{viewport['width']}-{theme}.png")
                    page.screenshot(path=path, full_page=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
