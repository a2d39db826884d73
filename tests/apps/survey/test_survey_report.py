"""A survey's reports in Chromium: on paper, and on a phone."""

import json
import re
import shutil
import subprocess

import pytest
from site_support import set_screen
from survey_support import PHONE, cut_off, multiply, png, printed


@pytest.fixture(scope="module")
def depot(roomtail, tmp_path_factory):
    """Two bad spots, of which one is not on the plan, a fine one, and a warning."""
    folder = tmp_path_factory.mktemp("report")
    for name, tau_r_ns, place in (("Cold store", 450, ["--at", "1,1"]), ("Tank", 330, []),
                                  ("Office", 50, ["--at", "0,0"])):
        roomtail.run("simulate", folder / name, "--tau-r", tau_r_ns, "--frames", 240,
                     "--network", "ax", "--traffic", "beacon", "--traffic", "he/mcs7/ba")
        roomtail.run("survey", folder / "s", "--add", folder / name, "--spot", name, *place,
                     "--noise-figure", 10)
    heading, rest = (folder / "s/takes/0001.jsonl").read_text().split("\n", 1)
    warned = {**json.loads(heading), "warnings": [{"code": "clipping", "text": "It clips."}]}
    (folder / "s/takes/0001.jsonl").write_text(f"{json.dumps(warned)}\n{rest}")
    return folder / "s"


def open_report(roomtail, browser, depot, tmp_path, size, count=3):
    site = shutil.copytree(depot, tmp_path / "s")
    multiply(site, count)
    (tmp_path / "plan.png").write_bytes(png(*size))
    roomtail.run("survey", site, "--plan", tmp_path / "plan.png", "--report", tmp_path / "r.html")
    browser.get((tmp_path / "r.html").as_uri())


@pytest.mark.parametrize("size, count", [((900, 2000), 3), ((2400, 600), 3), ((900, 1300), 90)])
def test_the_first_sheet_has_all_that_the_customer_needs(roomtail, browser, depot, tmp_path, size,
                                                         count):
    open_report(roomtail, browser, depot, tmp_path, size, count)
    (tmp_path / "r.pdf").write_bytes(printed(browser, "1"))

    def first_sheet(*command):
        return subprocess.check_output([*command[:2], "-l", "1", tmp_path / "r.pdf", *command[2:]],
                                       text=True)
    words = " ".join(first_sheet("pdftotext", "-raw", "-").split())
    assert "The worst is" in words and "Not on the plan: Tank." in words
    for spot in roomtail.messages("survey", depot)[:2]:
        [guard] = [each for each in spot["estimates"][0]["guards"]
                   if (each["guard_ns"], each["fft_size"]) == (800, 256)]
        lost = re.search(rf"{spot['name']} loses (\d+)%", words)
        if count == 3:
            assert int(lost[1]) == pytest.approx(100 * guard["link"]["rate_lost"], abs=0.51)
    assert "Cold store loses" in words and ("more, in the table" in words) == (count > 3)
    changes = re.search("What to change(.*)Mind the doubts and warnings at Cold store", words)[1]
    assert "pause longer between its signals to Wi-Fi 6 devices. For Cold store" in changes
    assert not re.search(r"Office|guard|802\.11|\b(dB|ns)\b", changes)
    assert re.search(r"image +{} +{} ".format(*size), first_sheet("pdfimages", "-list"))
    assert "Nothing was measured between them" in words


def test_a_phone_shows_markers_on_the_edge_whole(roomtail, browser, depot, tmp_path):
    set_screen(browser, *PHONE)
    open_report(roomtail, browser, depot, tmp_path, (2400, 600))
    assert cut_off(browser, ".pin > *", ".frame") == []


def test_a_phone_shows_the_last_column_of_a_comparison(roomtail, browser, depot, tmp_path):
    after = shutil.copytree(depot, tmp_path / "after")
    shutil.copy(after / "takes/0003.jsonl", after / "takes/0001.jsonl")
    roomtail.run("compare", depot, after, "--report", tmp_path / "r.html")
    set_screen(browser, *PHONE)
    browser.get((tmp_path / "r.html").as_uri())
    assert "better, " in browser.page_source
    assert cut_off(browser, ".pairs td > *", ".scroll") == []
