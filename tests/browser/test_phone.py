"""The phone page, with real pocket walks sent as motion events."""

import csv

import numpy as np
import pytest
from playwright.sync_api import expect

from gaitprint_simulator import simulate
from tests.browser.chromium import PHONE

IPHONE = "Mozilla/5.0 (iPhone; CPU iPhone OS 17_5 like Mac OS X) AppleWebKit/605.1.15 Safari/604.1"
ASKS_AS_IOS_DOES = """
    DeviceMotionEvent.requestPermission = async () => {
        if (!navigator.userActivation.isActive) throw new Error("needs a tap");
        return window.answer ?? "granted";
    };
"""
COUNTS_WAKE_LOCKS = """
    window.locks = 0;
    navigator.wakeLock.request = async () => (locks++, { release: () => locks-- });
"""
SEND = """(rows) => {
    for (const [time, x, y, z, alpha, beta, gamma] of rows) {
        const event = new DeviceMotionEvent("devicemotion", {
            accelerationIncludingGravity: { x, y, z },
            rotationRate: { alpha, beta, gamma },
        });
        dispatchEvent(Object.defineProperty(event, "timeStamp", { value: 1000 * time }));
    }
}"""


@pytest.fixture
def phone(new_page, server):
    def open_phone(*, ios=False, secret=None):
        page = new_page(viewport=PHONE, has_touch=True, **{"user_agent": IPHONE} if ios else {})
        page.add_init_script(COUNTS_WAKE_LOCKS + ASKS_AS_IOS_DOES * ios)
        page.goto(f"{server.url}/phone")
        if secret:
            page.get_by_label("Token").fill(secret)
            page.keyboard.press("Enter")
        return page

    return open_phone


def start(page, mode, name=None):
    page.get_by_label(mode).check()
    if name:
        page.get_by_label("Name").fill(name)
    page.get_by_role("button", name="Start").tap()


def begin_walk(page, table):
    """Hold still through the countdown."""
    expect(page.get_by_role("dialog")).to_contain_text("Pocket the phone")
    still = np.tile(table[0], (60, 1))
    still[:, 0] = table[0, 0] - 6 + np.arange(60) / 10
    page.evaluate(SEND, still.tolist())


def walk(page, table):
    """Send a walk, and stop by hand if it is shorter than the page asks for."""
    begin_walk(page, table)
    page.evaluate(SEND, table.tolist())
    page.evaluate("document.querySelector('.hold')?.click()")


def as_ios(table):
    return table * [1, -1, -1, -1, 1, 1, 1][: table.shape[1]]


def read(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


def simulated(person, number=0, duration_s=41):
    one = simulate(person, number, sensor="accelerometer", duration_s=duration_s, gyroscope=True)
    return np.column_stack([one.time_s, *one.channels.values()])


def test_real_walks_enrol_on_android_and_are_recognised_on_ios(server, phone, real_data):
    folder = real_data / "corpora/pocket"
    paths = {}
    for row in csv.DictReader((folder / "manifest.csv").read_text().splitlines()):
        paths.setdefault(row["subject"], {}).setdefault(row["role"], []).append(
            folder / row["path"]
        )
    own, stranger, *others = sorted(paths)[:10]
    for name in others:
        server.engine.enrol(name, paths[name]["enrol"], gallery="phone")
    secret = server.engine.tokens.create("phone", ["enrol", "identify"], ["phone"])

    android = phone(secret=secret)
    start(android, "Enrol", "me")
    walk(android, read(paths[own]["enrol"][0]))
    expect(android.locator(".verdict")).to_contain_text("Enrolled me")
    expect(android.locator("main")).to_contain_text("What to record next")

    ios = phone(ios=True, secret=secret)
    attempts = [
        ("Identify", None, paths[own]["probe"][0], "Match: me"),
        ("Verify", "me", paths[own]["probe"][1], "Match: me"),
        ("Verify", "me", paths[stranger]["enrol"][0], "No match"),
        ("Identify", None, paths[stranger]["enrol"][0], "No match"),
    ]
    for mode, name, path, verdict in attempts:
        start(ios, mode, name)
        walk(ios, as_ios(read(path)))
        expect(ios.locator(".verdict h2")).to_have_text(verdict)


@pytest.mark.parametrize("ios", [False, True])
def test_both_platforms_send_the_same_signs_and_axes(phone, ios):
    page, table = phone(ios=ios), simulated(1)
    start(page, "Enrol", "me")
    with page.expect_request("**/me:enrol") as request:
        walk(page, as_ios(table) if ios else table)
    channels = request.value.post_data_json["sources"][0]["samples"]["channels"]
    names = [
        f"{kind}_{a}_{unit}" for kind, unit in (("acc", "mps2"), ("gyr", "dps")) for a in "xyz"
    ]
    assert [channel["name"] for channel in channels] == names
    sent = np.transpose([channel["values"] for channel in channels])
    np.testing.assert_array_equal(sent, table[:4001, 1:])
    expect(page.locator(".verdict")).to_contain_text("Enrolled me")


def test_answers_show_during_the_walk_and_only_a_long_press_stops_it(server, phone):
    server.engine.enrol("me", simulate(1, sensor="accelerometer", gyroscope=True), gallery="phone")
    page, table = phone(), simulated(1, 1, 12)
    start(page, "Identify")
    begin_walk(page, table)
    page.evaluate(SEND, table.tolist())
    # Keep the sensor alive for as long as the test takes.
    page.evaluate(
        f"last => setInterval(() => (last[0] += 0.01, ({SEND})([last])), 100)", [*table[-1]]
    )
    expect(page.get_by_role("dialog")).to_contain_text("Match: me")
    page.get_by_role("button", name="Hold to stop").tap()
    assert (page.get_by_role("dialog").is_visible(), page.evaluate("locks")) == (True, 1)
    page.get_by_role("button", name="Hold to stop").hover()
    page.mouse.down()
    expect(page.locator(".verdict h2")).to_have_text("Match: me")
    assert page.evaluate("locks") == 0


def test_a_locked_screen_discards_the_walk(server, phone):
    page, table = phone(), simulated(1, duration_s=15)
    start(page, "Enrol", "me")
    begin_walk(page, table)
    page.evaluate(SEND, table.tolist())
    page.evaluate("""() => Object.defineProperty(document, "hidden", { value: true })
        .dispatchEvent(new Event("visibilitychange"))""")
    expect(page.get_by_role("alert")).to_contain_text("the screen locked")
    assert server.engine.list_galleries() == ()


def test_what_stands_in_the_way_is_explained(server, phone):
    page = phone(ios=True)
    expect(page.locator("main")).to_contain_text("has not been tried on a physical phone")
    start(page, "Verify", "nobody")
    expect(page.get_by_role("alert")).to_contain_text("phone")
    assert "no motion" not in page.get_by_role("alert").inner_text().lower()
    start(page, "Enrol", "me")
    expect(page.get_by_role("alert")).to_contain_text("No motion data arrives")
    page.evaluate("window.answer = 'denied'")
    start(page, "Enrol", "me")
    expect(page.get_by_role("alert")).to_contain_text("choose Allow")
    page.add_init_script("Object.defineProperty(window, 'isSecureContext', { value: false })")
    page.reload()
    expect(page.get_by_role("alert")).to_contain_text("HTTPS")
