"""The survey's page in Chromium, by touch."""

import re
import signal
import subprocess

import pytest
from PIL import Image
from selenium.webdriver.common.by import By
from site_support import MARKUP, eventually, text, wait_for
from survey_support import PHONE, TABLET, Client, Finger, cut_off, png, printed

QUICK, SLOW = 0.1, 0.002  # paces, at which a walk takes a quarter of a second, and over ten


@pytest.fixture
def hold(browser):
    fingers = []

    def of_size(size):
        fingers.append(Finger(browser, size))
        return fingers[-1]
    yield of_size
    for each in fingers:
        each.lift()


@pytest.fixture
def site(serve, radio, rooms, tmp_path):
    """On the test USRP, with a long tail on channel 36 and a shorter one on 40."""
    for mhz, room in (5180, "a"), (5200, "b"):
        (tmp_path / f"{mhz}.ci16").symlink_to(rooms[room].with_suffix(".sigmf-data"))

    def start(pace=QUICK, port=0, server=serve, interval=0.005):
        return server("survey", tmp_path / "s", "--channel", 36, "--gain", 40, "--noise-figure", 15,
                      "--interval", interval, *radio.args(air=tmp_path, pace=pace),
                      env=radio.environment, port=port)
    return start


@pytest.fixture
def desk(serve, browser, hold, tmp_path):
    """A phone on a survey with no radio, a wide plan, and spots in two of its corners."""
    client, finger = Client(serve("survey", tmp_path / "s")), hold(PHONE)
    client.post("/change/plan", png(1200, 300))
    for name, at in ("Loading dock, north", [0, 0]), ("Cold store, south", [1, 1]):
        client.change("edit", name=name, at=at)
    browser.get(client.server.url + "#1")
    eventually(lambda: browser.find_element(By.ID, "image").is_displayed())
    return client, finger


def value(browser, field):
    return browser.find_element(By.ID, field).get_property("value")


def looks(browser):
    return int(text(browser, ".ring b") or 0)


def fits(browser):
    return browser.execute_script(
        "return [document.documentElement, ...document.querySelectorAll('#sheet, #actions')]"
        ".every((each) => each.scrollWidth <= each.clientWidth)")


def test_a_whole_survey_by_touch_and_its_report(roomtail, site, browser, hold, tmp_path):
    server, finger = site(), hold(TABLET)
    browser.get(server.url)
    wait_for(browser, "#content", "Load a floor plan")
    Image.new("RGB", (900, 600), "white").save(tmp_path / "plan.jpg")
    browser.find_element(By.ID, "file").send_keys(str(tmp_path / "plan.jpg"))

    finger.tap("#image", at=(0.25, 0.5))
    finger.write("#name", "Dock")
    finger.press("Measure")
    wait_for(browser, "#detail", "by itself, once the interval was narrow enough")
    assert "Average power delay profile" in text(browser, "#detail")

    finger.tap("#image", at=(0.75, 0.25))
    wait_for(browser, "#content", "A new spot")
    browser.find_element(By.ID, "channel").send_keys("40")
    finger.press("Measure")
    wait_for(browser, "#detail", "5200 MHz")
    finger.press("Edit")
    finger.write("#name", MARKUP)
    finger.write("#note", f"Shut\n{MARKUP}")
    finger.press("Save")
    wait_for(browser, "#content h2", MARKUP)
    finger.press("Move")
    wait_for(browser, "#content", "Tap the plan where")
    finger.tap("#image", at=(0.6, 0.8))
    finger.press("Measure again")
    wait_for(browser, "#detail", "kept as take 3")
    finger.press("Use")
    wait_for(browser, "#detail", "kept as take 2")

    finger.tap(".pin .marker", "Dock")
    wait_for(browser, "#content h2", "Dock")
    finger.press("Delete")
    eventually(lambda: text(browser, ".pin .label") == MARKUP)
    finger.press("Undo")
    wait_for(browser, "#pins", "Dock")
    assert browser.find_elements(By.CSS_SELECTOR, "#panel img, #pins img") == []
    markers = text(browser, ".pin .marker").split("\n")
    finger.press("All spots")
    finger.press("Report")
    wait_for(browser, ".report .headline", "Echoes take under a tenth of the Wi-Fi's rate")
    assert text(browser, ".spot h2").split("\n") == ["1. Dock", f"2. {MARKUP}"]
    assert browser.execute_script("return [...document.images].map((each) => each.naturalWidth)"
                                  ) == [900]

    sheets = subprocess.check_output(["pdftotext", "-", "-"], input=printed(browser)).decode()
    sheets = sheets.split("\f")[:-1]
    assert len(sheets) <= 3 and "Echoes take" in sheets[0]
    for sheet in sheets:
        assert len(re.findall(r"(?m)^\d\. (Dock|<img)", sheet)) == sheet.count("Device judged")

    server.stop()
    dock, other = roomtail.messages("survey", tmp_path / "s")
    assert (other["name"], other["note"]) == (MARKUP, f"Shut\n{MARKUP}")
    for spot, at, tau_r_ns, marker in zip((other, dock), ([0.6, 0.8], [0.25, 0.5]), (95, 130),
                                          markers, strict=True):
        estimate = spot["estimates"][0]
        assert spot["at"] == pytest.approx(at, abs=0.005)
        assert estimate["tau_r_ns"] == pytest.approx(tau_r_ns, rel=0.1)
        assert float(marker.removesuffix("%")) == pytest.approx(
            100 * estimate["guards"][1]["link"]["rate_lost"], abs=0.51)


def test_a_phone_works_from_a_list_and_outlives_a_restart(site, browser, hold):
    server, finger = site(), hold(PHONE)
    browser.get(server.url)
    finger.press("Add a spot")
    finger.write("#name", "W" * 80)
    finger.press("Measure")
    wait_for(browser, "#detail", "How it was measured")
    assert fits(browser)
    finger.press("All spots")
    finger.press("Add a spot")
    finger.write("#name", "W" * 80)
    finger.press("Measure")
    wait_for(browser, "#alert", "Another spot is called")
    finger.press("Cancel")
    server.stop()
    wait_for(browser, "#alert", "finished spots are safe")
    site(port=server.port)
    wait_for(browser, "#connection", "Connected")
    assert "Measured" in text(browser, ".row") and fits(browser)
    finger.press("Report")
    wait_for(browser, ".report", "Echoes take")
    assert fits(browser)


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
def test_a_walk_that_the_program_did_not_outlive_is_said_to_be_lost(site, doomed, browser, hold,
                                                                    ending):
    client, finger = Client(site()), hold(TABLET)
    client.start("Dock")
    client.finished()
    [good] = client.survey()["spots"]
    client.server.stop()
    server = site(SLOW, server=doomed, interval=0.001)
    browser.get(server.url + "#1")
    finger.press("Measure again")
    before = eventually(lambda: looks(browser))
    browser.refresh()
    wait_for(browser, ".walk", "Dock")
    assert looks(browser) >= before
    finger.touch(400, 20)  # without which a page may not buzz
    browser.execute_script("window.buzzes = 0; navigator.vibrate = () => window.buzzes++")
    server.process.send_signal(ending)
    server.process.wait()
    client = Client(site(0.03, port=server.port))
    wait_for(browser, "#alert", "The walk at Dock was lost")
    assert "from an earlier walk" in text(browser, "#alert")
    [spot] = client.survey()["spots"]
    assert (spot["take"], spot["rate"]) == (good["take"], good["rate"])
    assert browser.execute_script("return buzzes") == 0
    finger.press("Measure again")
    eventually(lambda: browser.execute_script("return buzzes"))
    wait_for(browser, "#takes", "Take 1")
    assert text(browser, "#alert") == ""


def test_a_double_tap_starts_a_walk_and_cancelling_that_leaves_no_spot(site, browser, hold):
    client, finger = Client(site(SLOW / 10)), hold(PHONE)
    browser.get(client.server.url)
    finger.press("Add a spot")
    finger.write("#name", "Dock")
    finger.press("Measure", times=2)
    wait_for(browser, ".walk", "Dock")
    assert not browser.find_element(By.CSS_SELECTOR, "[data-do=keep]").is_enabled()
    finger.press("Cancel", times=2)
    wait_for(browser, "#content", "Deleted")
    assert client.survey()["spots"] == [] and client.survey()["deleted"][0]["take"] == 0
    assert "Dock" not in client.server.request("/report.html").read().decode()


def test_a_spots_channel_is_shown_and_can_be_changed(site, browser, hold):
    client, finger = Client(site()), hold(TABLET)
    browser.get(client.server.url)
    finger.press("Add a spot")
    assert value(browser, "channel") == "5180000000"
    finger.press("Measure")
    wait_for(browser, "#detail", "5180 MHz")
    finger.press("Edit")
    browser.find_element(By.ID, "channel").send_keys("40")
    finger.press("Save")
    wait_for(browser, "#content", "on channel 40")
    client.server.stop()
    browser.get(site().url + "#1")
    finger.press("Measure again")
    wait_for(browser, "#detail", "5200 MHz")


def test_zooming_moves_no_button_and_a_move_can_be_undone(desk, browser):
    client, finger = desk
    assert cut_off(browser, ".pin > *", "#view") == []
    finger.press("Move")
    wait_for(browser, "#content", "Tap the plan")
    plus, image = (browser.find_element(By.ID, name) for name in ("zoom-in", "image"))
    place, width = plus.rect, image.rect["width"]
    finger.press("+", times=2)
    eventually(lambda: image.rect["width"] > 2 * width)
    assert plus.rect == place and client.survey()["spots"][0]["at"] == [0, 0]
    finger.tap("#image", at=(0.2, 0.5))
    wait_for(browser, "#toast", "is moved")
    assert client.survey()["spots"][0]["at"] != [0, 0]
    finger.press("Undo")
    eventually(lambda: client.survey()["spots"][0]["at"] == [0, 0])


def test_a_form_keeps_its_text_and_its_messages_are_sentences(desk, browser):
    client, finger = desk
    finger.press("Edit")
    finger.write("#note", "Typed")
    finger.tap(".pin .marker", "Cold store")
    wait_for(browser, "#alert", "Finish or cancel this form first.")
    finger.write("#name", " ")
    finger.press("Save")
    wait_for(browser, "#alert", "A spot needs a name.")
    finger.write("#name", "Dock")
    finger.press("Save")
    wait_for(browser, ".remark", "Typed")
    assert [each["note"] for each in client.survey()["spots"]] == ["Typed", ""]


def test_a_page_whose_token_is_out_of_date_says_so(desk, serve, browser, tmp_path):
    server = desk[0].server
    server.stop()
    serve("survey", tmp_path / "s", "--http-name", "survey.test", port=server.port)
    wait_for(browser, "#alert", "scan the code")
    assert text(browser, "#alert").endswith("at each start.")


def test_a_plan_of_another_shape_is_said(desk, browser, tmp_path):
    for size, said in ((600, 150), False), ((300, 400), True):
        (tmp_path / "plan.png").write_bytes(png(*size))
        browser.find_element(By.ID, "file").send_keys(str(tmp_path / "plan.png"))
        eventually(lambda: browser.execute_script(
            "return image.complete && image.naturalWidth") == size[0])
        eventually(lambda: ("another shape" in text(browser, "#alert")) == said)


def test_a_request_that_is_never_answered_is_given_up(desk, browser):
    client, finger = desk
    browser.execute_script("""
        AbortSignal.timeout = (ms) => {
          const clock = new AbortController();
          window.timeOut = () => (clock.abort(), ms);
          return clock.signal;
        }""")
    browser.execute_cdp_cmd("Fetch.enable", {"patterns": [{"urlPattern": "*/change"}]})
    try:
        finger.press("Delete")
        wait_for(browser, "#connection", "Waiting")
        assert browser.execute_script("return timeOut()") <= 10_000
        wait_for(browser, "#alert", "may not have been done")
    finally:
        browser.execute_cdp_cmd("Fetch.disable", {})
    finger.press("All spots")
    wait_for(browser, "#content", "Replace the plan")
