import shutil

import pytest

from gaitprint._phases.events import read_events
from tests.cli.running import run


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture
def open_page(browser, tmp_path):
    """Open the page of some files, and afterwards check that it neither failed nor fetched."""
    page, trouble = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda sent: sent.is_navigation_request() or trouble.append(sent.url))

    def open_it(*files):
        assert run("phases", "label", *files, "--out", tmp_path / "page.html").status == 0
        page.goto((tmp_path / "page.html").as_uri())
        return page

    yield open_it
    page.close()
    assert trouble == []


def save(page, path):
    with page.expect_download() as download:
        page.get_by_role("button", name="Save events").click()
    download.value.save_as(path)
    return read_events(path)


def place(page, number):
    box = page.locator(".boundary rect").nth(number).bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_boundaries_are_dragged_deleted_and_added_and_then_train(open_page, files, tmp_path):
    page = open_page(files[0])
    assert "rule-derived" in page.inner_text("header")
    assert page.locator(".signal").count() == 3
    expected = save(page, tmp_path / "proposed.csv")

    x, y = place(page, 3)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 11, y, steps=3)
    page.mouse.up()
    expected[3] = expected[3]._replace(time_s=pytest.approx(expected[3].time_s + 0.05, abs=0.006))

    x, y = place(page, 6)
    page.mouse.click(x, y)
    page.keyboard.press("Delete")
    page.mouse.dblclick(x - 22, y)
    expected[6] = expected[6]._replace(time_s=pytest.approx(expected[6].time_s - 0.1, abs=0.011))

    page.mouse.click(*place(page, 0), button="right")
    assert "not saved" in page.inner_text("#status")
    assert save(page, tmp_path / "edited.csv") == expected[1:]
    trained = run(
        "phases",
        "train",
        "--model",
        "mimo-arx",
        "--out",
        tmp_path / "m",
        files[0],
        tmp_path / "edited.csv",
    )
    assert trained.status == 0


def test_an_events_file_is_nudged_given_a_turn_and_restored(open_page, files, tmp_path):
    page, events = open_page(*files), read_events(files[1])
    x, y = place(page, 4)
    page.mouse.click(x, y)
    page.keyboard.press("ArrowRight")
    page.select_option("#kind", label="turn start")
    page.mouse.dblclick(x + 13, y)
    edited = save(page, tmp_path / "edited.csv")
    assert edited[4].time_s == pytest.approx(events[4].time_s + 0.01, abs=0.006)
    assert edited[5].name == "turn_start"
    page.get_by_role("button", name="Undo").click()
    page.keyboard.press("Control+z")
    page.locator("#zoom").fill("60")
    assert save(page, tmp_path / "restored.csv") == events


def test_names_are_shown_as_text(open_page, files, tmp_path):
    walk = files[0].rename(tmp_path / "<i>ann & co.csv")
    files[1].write_text('time_s,event,side\n1,"</script>, odd",\n')
    page = open_page(walk, files[1])
    assert page.inner_text("h1") == "<i>ann & co"
    assert save(page, tmp_path / "saved.csv") == read_events(files[1])
