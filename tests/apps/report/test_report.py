"""--report, --csv and compare."""

import csv
import json
import re
import shutil
import subprocess

import pytest
from site_support import set_screen
from survey_support import printed

HOSTILE = b"=1+1;@<b>\"\x1b[2J\xff"
AS_TEXT = r'=1+1;@<b>"\x1b[2J\xff'


def shown(browser, page):
    """The text of a page, which must need nothing else and must fit a phone."""
    set_screen(browser, 360)
    browser.get(page.as_uri())
    assert browser.execute_script(
        "return performance.getEntriesByType('resource').length + document.scripts.length") == 0
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    return browser.execute_script("return document.body.innerText")


def test_on_paper_the_footer_cannot_take_a_sheet_of_its_own(roomtail, browser, rooms, tmp_path):
    roomtail.run("replay", rooms["a"], "--report", tmp_path / "r.html")
    browser.get((tmp_path / "r.html").as_uri())
    sheets = subprocess.check_output(["pdftotext", "-", "-"], input=printed(browser)).decode()
    first, *others = sheets.split("\f")[:-1]
    assert "Heereman" in first and "Heereman" not in "".join(others)


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, strict=True))


def number_after(words, text):
    return float(re.search(words + r"\s+([\d.]+)", text)[1])


def test_the_report_gives_the_final_figures_and_their_limits(roomtail, browser, rooms, tmp_path):
    page = tmp_path / "site.html"
    messages = roomtail.messages("replay", rooms["a"], "--interval", 0.02, "--report", page,
                                 "--title", "Hall 3", "--device-noise-figure", 12)
    final = next(each for address, each in roomtail.finals(messages).items() if address)
    text = shown(browser, page)
    for words in ("Hall 3", final["verdict"]["headline"], final["verdict"]["text"],
                  final["transmitter"], "of 12 dB", "95% intervals", "Fitted tail",
                  "Loss over time"):
        assert words in text
    assert ("not calibrated" in text) == (final["calibration"] == "assumed")
    spread_ns = final["rms_delay_spread_ns"]
    assert number_after("RMS delay spread", text) == pytest.approx(spread_ns, abs=0.55)
    assert number_after("Reverberation time", text) == pytest.approx(final["tau_r_ns"], abs=0.55)
    assert number_after("Loss at 800 ns", text) == pytest.approx(final["guards"][1]["l_delay_db"],
                                                                 abs=0.06)
    assert list(tmp_path.iterdir()) == [page]


def test_the_csv_has_every_estimate_with_the_messages_values(roomtail, rooms, tmp_path):
    messages = roomtail.messages("replay", rooms["b"], "--interval", 0.01,
                                 "--csv", tmp_path / "all.csv")
    estimates = [message for message in messages if message["type"] == "estimate"]
    assert len(estimates) > 5
    for row, message in zip(rows_of(tmp_path / "all.csv"), estimates, strict=True):
        guard = message["guards"][3]
        wanted = {"stream_s": message["stream_s"], "final": message["final"],
                  "tau_r_ns": message["tau_r_ns"], "tau_r_high_ns": message["tau_r_ci_ns"][1],
                  "guard1600_fft256_l_delay_db": guard["l_delay_db"],
                  "guard1600_fft256_sir_low_db": guard["sir_ci_db"][0]}
        assert {name: json.loads(row[name] or "null") for name in wanted} == wanted
        assert row["verdict"] == message["verdict"]["headline"] and None not in row


def test_names_stay_text(roomtail, browser, rooms, tmp_path):
    name = HOSTILE.decode(errors="surrogateescape")
    roomtail.run("replay", rooms["a"], "--sensor", name, "--title", name,
                 "--report", tmp_path / "r.html", "--csv", tmp_path / "r.csv")
    assert shown(browser, tmp_path / "r.html").count(AS_TEXT) == 2
    assert rows_of(tmp_path / "r.csv")[0]["sensor"] == "'" + AS_TEXT.replace(";", ";'")


def test_a_recording_without_wifi_gives_a_report_that_says_so(roomtail, browser, tmp_path):
    roomtail.run("simulate", tmp_path / "quiet", "--duration", 0.01, "--snr", -20)
    roomtail.run("replay", tmp_path / "quiet",
                 "--report", tmp_path / "r.html", "--csv", tmp_path / "r.csv")
    text = shown(browser, tmp_path / "r.html")
    assert "No Wi-Fi transmitter was heard" in text and "roomtail scan" in text
    assert rows_of(tmp_path / "r.csv") == []


def test_a_fault_of_the_radio_leads_a_comparison(roomtail, rooms, tmp_path):
    (tmp_path / "dead.ci16").write_bytes(bytes(400_000))
    done = roomtail.run("compare", rooms["a"], tmp_path / "dead.ci16", "--rate", "20M",
                        "--report", tmp_path / "r.html")
    opening = "dead against a. In dead: The radio gives only zeros: raise its gain"
    assert done.stdout.startswith(opening)
    assert f'"headline">{opening}' in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize("flag", ["--report", "--csv"])
def test_a_file_that_cannot_be_written_is_a_failure(roomtail, rooms, tmp_path, flag):
    done = roomtail.run("replay", rooms["a"], "--json", flag, tmp_path / "no" / "file", status=1)
    assert "no/file: No such file" in done.stderr and done.stdout == ""
    assert "No space left" in roomtail.run("replay", rooms["a"], flag, "/dev/full", status=1).stderr


@pytest.mark.parametrize("flag", ["--report", "--csv"])
def test_a_recording_is_never_replaced_by_a_result(roomtail, tmp_path, flag):
    recording = tmp_path / "quiet.ci16"
    recording.write_bytes(bytes(4000))
    done = roomtail.run("replay", recording, "--rate", "20M", flag, recording, status=1)
    assert "will not replace" in done.stderr
    assert recording.read_bytes() == bytes(4000)


def test_two_rooms_side_by_side(roomtail, browser, rooms, tmp_path):
    done = roomtail.run("compare", rooms["a"], rooms["b"], "--label", "Hall", "--label", "<Lab>",
                        "--report", tmp_path / "r.html", "--csv", tmp_path / "r.csv")
    finals = {row["sensor"]: row for row in rows_of(tmp_path / "r.csv")
              if row["final"] == "true" and row["transmitter"]}
    alone = roomtail.finals(roomtail.messages("replay", rooms["b"]))
    assert float(finals["<Lab>"]["tau_r_ns"]) == alone[finals["<Lab>"]["transmitter"]]["tau_r_ns"]
    drop_ns = float(finals["Hall"]["tau_r_ns"]) - float(finals["<Lab>"]["tau_r_ns"])
    for text in " ".join(done.stdout.split()), shown(browser, tmp_path / "r.html"):
        claim = re.search(r"<Lab> against Hall\. .*? reverberation time is (\d+) ns shorter", text)
        assert int(claim[1]) == pytest.approx(drop_ns, abs=0.6)


def test_a_difference_from_a_bound_is_a_bound(roomtail, browser, rooms, tmp_path):
    roomtail.run("compare", rooms["a"], rooms["c"], "--report", tmp_path / "r.html")
    text = shown(browser, tmp_path / "r.html")
    assert re.search(r"the SIR is at least [\d.]+ dB higher", text)
    assert "Bound only" in text and "It is better." in text


def test_the_same_room_twice_shows_no_difference(roomtail, rooms, tmp_path):
    for suffix in ".sigmf-meta", ".sigmf-data":
        shutil.copy(rooms["a"].with_suffix(suffix), tmp_path / f"again{suffix}")
    text = " ".join(roomtail.run("compare", rooms["a"], tmp_path / "again").stdout.split())
    assert "again against a. It is the same." in text and text.count("shows no change") == 2


def test_a_comparison_that_fails_leaves_the_old_report(roomtail, rooms, tmp_path):
    page = tmp_path / "r.html"
    page.write_text("kept")
    done = roomtail.run("compare", rooms["a"], tmp_path / "typo.ci16", "--report", page, status=1)
    assert "typo.ci16" in done.stderr and done.stdout == ""
    assert "--label" in roomtail.run("compare", *rooms.values(), "--label", "x", status=2).stderr
    assert page.read_text() == "kept" and list(tmp_path.iterdir()) == [page]
