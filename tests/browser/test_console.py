import re
import subprocess
import sys
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from gaitprint import Recording
from gaitprint_simulator import simulate
from tests.browser.chromium import DESKTOP, PHONE, settle, visit
from tests.browser.screenshots import PAGES, show
from tests.http.web import csv, serving_http
from tests.rpc.calls import logged

MARKUP = '<img src=x onerror="alert(1)">/?#%'


@pytest.fixture(scope="module")
def demo():
    """The address that `gaitprint demo --console` prints."""
    command = [sys.executable, "-m", "gaitprint", "demo", "--console"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield next(line.split()[-1] for line in process.stdout if "http://" in line)
        finally:
            process.terminate()


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()


def confirm(page, action, **fields):
    dialog = page.get_by_role("dialog")
    for label, text in fields.items():
        dialog.get_by_label(label).fill(text)
    press(dialog, action)
    expect(dialog).to_have_count(0)


def drop(page, *texts):
    files = page.evaluate_handle(
        """(texts) => {
            const transfer = new DataTransfer();
            texts.forEach((text, i) => transfer.items.add(new File([text], `walk${i}.csv`)));
            return transfer;
        }""",
        [text.decode() for text in texts],
    )
    page.dispatch_event(".drop", "drop", {"dataTransfer": files})


@pytest.mark.parametrize("viewport", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_every_page_fits_its_width_and_names_its_controls(demo, new_page, viewport):
    page = new_page(viewport=viewport)
    for name in PAGES:
        show(page, demo, name)
        assert page.evaluate("document.documentElement.scrollWidth") <= viewport["width"], name
        assert page.get_by_role("alert").count() == 0, name
        unnamed = (
            "all => all.filter(e => !e.labels.length && !e.ariaLabel && !e.textContent).length"
        )
        assert page.locator("input, select, button").evaluate_all(unnamed) == 0, name


def test_the_menu_of_a_narrow_screen(demo, new_page):
    page = new_page(viewport=PHONE)
    visit(page, demo)
    press(page, "Menu")
    follow(page, "Subjects")
    expect(page.locator("h1")).to_have_text("Subjects")
    expect(page.get_by_role("link", name="Audit log")).to_be_hidden()


def test_trying_walks_and_finding_them_in_the_history(demo, page):
    visit(page, f"{demo}/#/galleries/legs/try")
    page.get_by_label("Sample walk").select_option("legs-sim-08.csv")
    expect(page.locator(".verdict")).to_contain_text(re.compile("Match: sim-08.*Threshold"))
    own = page.locator("path.predicted").get_attribute("d")
    page.locator("[name=candidate]").nth(3).check()
    expect(page.locator("path.predicted")).not_to_have_attribute("d", own)
    expect(page.locator("[name=channel]")).to_have_count(4)

    page.get_by_label("Claims to be").fill("sim-01")
    page.keyboard.press("Enter")
    expect(page.locator(".verdict")).to_contain_text("No matchThe score for sim-01")
    page.get_by_label("Sample walk").select_option("legs-too-short.csv")
    expect(page.get_by_role("alert")).to_contain_text("walk")
    page.refusals.append(400)
    page.get_by_label("Sample walk").select_option("pocket-sim-01.csv")
    expect(page.get_by_role("alert")).to_contain_text("the gallery needs")

    follow(page, "Decisions")
    page.get_by_label("Operation").select_option("verify")
    expect(page.locator("tbody tr")).to_have_text([re.compile("No matchsim-01")])
    page.get_by_label("To", exact=True).fill("2001-01-01")
    press(page, "Clear the filters")
    expect(page.get_by_label("Operation")).to_have_value("")
    follow(page, "Audit log")
    page.get_by_label("Outcome").select_option("true")
    expect(page.locator("tbody tr")).to_have_text([re.compile("VerifyChannel mismatch")])


def test_the_heat_map_is_hottest_on_its_diagonal(demo, page):
    visit(page, f"{demo}/#/galleries/legs/table")
    for measure in ("VAF %", "MAE", "Score"):
        page.get_by_label(measure).check()
        heat = page.locator("tbody tr").evaluate_all(
            "rows => rows.map(row => [...row.querySelectorAll('td')]"
            ".map(cell => parseFloat(cell.style.getPropertyValue('--heat'))))"
        )
        assert [row.index(max(row)) for row in heat] == list(range(10))


def test_from_an_empty_store_to_an_erasure(server, page):
    visit(page, server.url)
    follow(page, "Enrol someone")
    page.get_by_label("Name").fill(MARKUP)
    press(page, "Enrol")
    expect(page.get_by_role("alert")).to_contain_text("at least one recording")
    page.refusals.append(400)
    drop(page, csv(0), csv(0, 1), b"no walk")
    expect(page.locator("rect.kept")).to_have_count(2)
    expect(page.get_by_role("alert")).to_have_count(1)
    press(page, "Remove walk2.csv")
    page.get_by_label("Consent reference").fill("form 7")
    page.get_by_label("Consent expires").fill("2099-05-01")
    press(page, "Enrol")
    expect(page.locator("main")).to_contain_text("Add a walk from another day")

    follow(page, "Open the subject")
    expect(page.locator("h1")).to_have_text(MARKUP)
    press(page, "Edit attributes")
    press(page, "Add an attribute")
    confirm(page, "Save", name="<b>team</b>", value=MARKUP)
    expect(page.locator("dd", has_text=MARKUP)).to_be_visible()
    assert page.locator("main img, main b").count() == 0
    stored = server.engine.get_subject(MARKUP)
    assert (stored.attributes, stored.consent.reference) == ({"<b>team</b>": MARKUP}, "form 7")
    press(page, "Edit consent")
    confirm(page, "Save", expires="2001-01-01")
    expect(page.locator(".badge")).to_have_text("Expired")
    press(page.locator("tbody tr").first, "Remove")
    confirm(page, "Remove")
    expect(page.locator("tbody tr")).to_have_count(1)
    press(page, "Rename")
    confirm(page, "Rename", New="..")
    expect(page.locator("h1")).to_have_text("..")

    press(page, "Erase")
    press(page.get_by_role("dialog"), "Erase")
    assert server.engine.get_gallery().subject_count == 1
    confirm(page, "Erase", Type="..")
    expect(page.locator("main")).to_contain_text("Nobody is enrolled yet")
    assert server.engine.get_gallery().subject_count == 0


def test_a_refusal_names_the_field_that_cures_it(server, page):
    visit(page, f"{server.url}/#/galleries/default/enrol")
    knee = simulate(0).channels["knee_right_deg"]
    page.refusals += [400, 400]
    drop(page, "".join(["a,b\n", *(f"7,{angle:.2f}\n" for angle in knee)]).encode())
    expect(page.get_by_role("alert")).to_contain_text("Columns “knee_right_deg=2”")
    page.get_by_label("Columns").fill("knee_right_deg=b")
    page.keyboard.press("Tab")
    expect(page.get_by_role("alert")).to_contain_text("give the rate with the field Rate.")
    page.get_by_label("Rate in Hz").fill("100")
    page.keyboard.press("Tab")
    expect(page.locator("rect.kept")).to_have_count(1)
    expect(page.locator(".notice.info")).to_contain_text("Took the angle to be in deg")
    expect(page.locator(".notice.warn")).to_have_count(0)


def test_a_long_list_of_channels_unfolds(server, page):
    walk = simulate(0)
    knees = {f"knee{n}_right_deg": walk.channels["knee_right_deg"] + n for n in range(12)}
    server.engine.enrol("ann", Recording(walk.time_s, knees))
    visit(page, f"{server.url}/#/galleries/default")
    press(page, "+4 more")
    expect(page.locator("code", has_text="knee")).to_have_count(12)


def test_the_demo_has_one_pair_of_duplicates(demo, page):
    for gallery, pairs in (("legs", []), ("pocket", ["sim-04", "sim-04-again"])):
        visit(page, f"{demo}/#/galleries/{gallery}/duplicates")
        expect(page.locator("tbody a")).to_have_text(pairs)


def test_managing_a_gallery_and_merging_its_duplicates(server, page):
    visit(page, server.url)
    press(page, "New gallery")
    page.get_by_label("Refuse replays").check()
    confirm(page, "Create", Name=MARKUP)
    assert server.engine.get_gallery(MARKUP).reject_replays
    for person in range(6):
        server.engine.enrol(f"p{person}", simulate(person), gallery=MARKUP)
    server.engine.enrol("twin", simulate(0, 1), gallery=MARKUP)
    page.reload()
    expect(page.locator(".notice")).to_contain_text("'p0' and 'twin' seem to be one person")

    follow(page, "Duplicates")
    press(page.locator("tr", has_text="p0twin"), "Merge")
    confirm(page, "Merge")
    visit(page, f"{server.url}/#/galleries/{quote(MARKUP, safe='')}/subjects/p5")
    press(page, "Merge")
    confirm(page, "Merge", remains="p4")
    subjects = server.engine.list_subjects(gallery=MARKUP).subjects
    assert [len(subject.walks) for subject in subjects] == [2, 1, 1, 1, 2]

    follow(page, "Overview")
    press(page, "Edit")
    page.get_by_label("Refuse replays").uncheck()
    confirm(page, "Save")
    assert not server.engine.get_gallery(MARKUP).reject_replays
    settle(page)
    press(page, "Rebuild")
    expect(page.locator("main")).to_contain_text("Refitted 5 subjects")
    press(page, "Delete")
    confirm(page, "Delete", Type=MARKUP)
    expect(page.locator("main")).to_contain_text("No galleries yet")


def test_paging_and_searching_by_keyboard(server, page, monkeypatch):
    monkeypatch.setattr("gaitprint._store.repositories.subject_search._MAX_SCANNED", 4)
    for person in range(27):
        server.engine.enrol(f"p{person:02}", simulate(person, duration_s=6))
    visit(page, f"{server.url}/#/galleries/default/subjects")
    page.get_by_role("button", name="Next").press("Enter")
    expect(page.locator("tbody a")).to_have_text(["p25", "p26"])
    expect(page.get_by_role("button", name="Previous")).to_be_focused()
    page.keyboard.type("/6")
    expect(page.locator("tbody a")).to_have_text(["p06", "p16", "p26"])
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("h1", has_text="p06")).to_be_focused()
    page.get_by_role("button", name="Erase").press("Enter")
    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="Erase")).to_be_focused()
    page.go_back()
    expect(page.locator("tbody a")).to_have_count(3)


def test_signing_in_shows_what_the_token_allows(server, page):
    server.engine.enrol("ann", simulate(0))
    secret = server.engine.tokens.create("door", ["identify"])
    urls = []
    page.on("request", lambda sent: urls.append(sent.url))
    visit(page, f"{server.url}/#/galleries/default/try")
    page.get_by_label("Token").fill("gp_wrong")
    press(page, "Sign in")
    expect(page.get_by_role("alert")).to_contain_text("unknown or revoked")
    page.get_by_label("Token").fill(secret)
    press(page, "Sign in")
    drop(page, csv(0, 1))
    expect(page.locator(".verdict")).to_contain_text("ann")
    expect(page.get_by_role("link", name="Audit log")).to_have_count(0)
    assert not [url for url in (*urls, page.url) if secret in url]

    server.engine.tokens.revoke("door")
    page.refusals.append(401)
    follow(page, "Galleries")
    press(page, "Sign in")
    expect(page.get_by_label("Token")).to_be_visible()


def test_a_server_that_has_gone_is_said_to_be_so(tmp_path, page):
    with serving_http(tmp_path / "store") as server:
        visit(page, server.url)
    page.refusals.append("ERR_CONNECTION_REFUSED")
    follow(page, "Decisions")
    expect(page.get_by_role("alert")).to_contain_text("cannot be reached")


def test_a_page_of_another_origin_cannot_use_the_server(server, browser, tmp_path, caplog):
    with serving_http(tmp_path / "other", metrics_listen="0") as other:
        page = browser.new_page()
        page.goto(f"http://{other.metrics_address}")  # a page that has no security policy
        is_open = page.evaluate(
            """async (host) => {
                const post = { method: "POST", mode: "no-cors", body: '{"gallery": "theirs"}' };
                await fetch(`http://${host}/v1/galleries`, post).catch(() => {});
                const socket = new WebSocket(`ws://${host}/v1/galleries/default:identifyLive`);
                return new Promise((done) => {
                    socket.onopen = () => done(true);
                    socket.onerror = () => done(false);
                });
            }""",
            str(server.http_address),
        )
        page.close()
    assert (is_open, server.engine.list_galleries()) == (False, ())
    assert len(logged(caplog, reason="ORIGIN_NOT_ALLOWED")) == 2
