"""The survey's page in Chromium, by touch."""

import re
import subprocess

import pytest
from PIL import Image
from selenium.webdriver.common.by import By
from site_support import MARKUP, eventually, text, wait_for
from survey_support import PHONE, TABLET, Finger, printed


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

    def start(pace, port=0):
        return serve("survey", tmp_path / "s", "--channel", 36, "--gain", 40, "--noise-figure", 15,
                     "--interval", 0.005, *radio.args(air=tmp_path, pace=pace),
                     env=radio.environment, port=port)
    return start


def looks(browser):
    return int(text(browser, ".ring b") or 0)


def fits(browser):
    return browser.execute_script(
        "return [document.documentElement, ...document.querySelectorAll('#sheet, #actions')]"
        ".every((each) => each.scrollWidth <= each.clientWidth)")


def test_a_whole_survey_by_touch_and_its_report(roomtail, site, browser, hold, tmp_path):
    server, finger = site(pace=0.006), hold(TABLET)
    browser.get(server.url)
    wait_for(browser, "#content", "Load a floor plan")
    Image.new("RGB", (900, 600), "white").save(tmp_path / "plan.jpg")
    browser.find_element(By.ID, "file").send_keys(str(tmp_path / "plan.jpg"))

    finger.tap("#image", at=(0.25, 0.5))
    finger.write("#name", "Dock")
    finger.press("Measure")
    before = eventually(lambda: looks(browser))
    browser.refresh()
    assert eventually(lambda: looks(browser)) >= before and "Dock" in text(browser, ".walk")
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
    finger.press("Use the other measurement")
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
    server, finger = site(pace=0.05), hold(PHONE)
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
    site(pace=0.05, port=server.port)
    wait_for(browser, "#connection", "Connected")
    assert "Measured" in text(browser, ".row") and fits(browser)
    finger.press("Report")
    wait_for(browser, ".report", "Echoes take")
    assert fits(browser)
