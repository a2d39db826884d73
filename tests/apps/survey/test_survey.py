"""A survey at the desk: its spots, its results, and a comparison of two."""

import csv
import html
import json
import re
import shutil

import io_support
import jsonschema
import pytest
from site_support import MARKUP
from survey_support import png


def add(roomtail, folder, recording, name, *flags, **options):
    return roomtail.run("survey", folder, "--add", recording, "--spot", name, *flags, **options)


def spots(roomtail, folder):
    return {each["name"]: each for each in roomtail.messages("survey", folder)}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def rows(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def report(roomtail, folder):
    roomtail.run("survey", folder, "--report", folder.parent / "report.html")
    return (folder.parent / "report.html").read_text()


def site_actions(page):
    """By their titles."""
    opening = page.partition("for the installer</h2>")[2].split("</section>")[0]
    return dict(re.findall(r"<li><b>(.*?)\.</b> (.*?)</li>", html.unescape(opening)))


@pytest.fixture(scope="module")
def depot(roomtail, rooms, tmp_path_factory):
    """To be read, or copied."""
    folder = tmp_path_factory.mktemp("surveys") / "depot"
    (folder.parent / "drawing.txt").write_bytes(png())
    roomtail.run("survey", folder, "--plan", folder.parent / "drawing.txt", "--title", "Depot")
    for name, room, at in ("Aisle", "b", "0,1"), ("Office", "c", "0.9,0.1"), ("Dock", "a", ".2,.5"):
        add(roomtail, folder, rooms[room], name, "--at", at, "--noise-figure", 15)
    return folder


@pytest.fixture
def copy(depot, tmp_path):
    return shutil.copytree(depot, tmp_path / "copy")


def test_a_spot_has_the_figures_of_a_replay_and_a_recording_that_gives_them_again(
        roomtail, rooms, depot):
    found = spots(roomtail, depot)
    schema = json.loads((roomtail.root / "docs/messages.schema.json").read_text())
    for each in found.values():
        jsonschema.validate(each, schema)
    assert [(each["type"], name, each["at"]) for name, each in found.items()] == [
        ("spot", "Aisle", [0, 1]), ("spot", "Office", [0.9, 0.1]), ("spot", "Dock", [0.2, 0.5])]
    kept = found["Dock"]["estimates"][0]
    whole, again = (roomtail.finals(roomtail.messages("replay", *source))[io_support.ACCESS_POINT]
                    for source in ([rooms["a"], "--noise-figure", 15],
                                   [depot / found["Dock"]["recording"]]))
    assert kept["final"] and io_support.figures(kept) == io_support.figures(whole)
    io_support.assert_close(again, kept)
    assert len(io_support.metadata(roomtail, depot / "takes/0003")["captures"]) > 100


def test_the_results_are_sorted_by_loss_and_the_report_stands_alone(roomtail, depot, tmp_path):
    listed = roomtail.run("survey", depot, "--report", tmp_path / "r.html", "--csv",
                          tmp_path / "t.csv").stdout
    assert re.findall(r"(?m)^(Dock|Aisle|Office)  ", listed) == ["Dock", "Aisle", "Office"]
    table, found = rows(tmp_path / "t.csv"), spots(roomtail, depot)
    assert [row["spot"] for row in table] == ["Dock", "Aisle", "Office"]
    loss_db = found["Dock"]["estimates"][0]["guards"][1]["l_delay_db"]
    assert [table[0][key] for key in ("x", "guard_ns", "l_delay_db", "guard800_fft64_l_delay_db")
            ] == ["0.2", "800", str(loss_db), str(loss_db)]
    assert table[2]["l_delay_db"] == "" and all(None not in row for row in table)
    page = (tmp_path / "r.html").read_text()
    places = [page.index(words) for words in (
        "Echoes take", "data:image/png;base64,", "the worst first", "1. Dock",
        "noise figure 15 dB", "2. Aisle", "3. Office")]
    assert places == sorted(places)
    assert "<script" not in page and not re.search(r'(src|href)="(?!data:|#)|url\(', page)


def test_a_log_makes_a_spot_and_so_does_silence(roomtail, rooms, tmp_path):
    (tmp_path / "log").write_text(roomtail.run("replay", rooms["a"], "--json").stdout)
    roomtail.run("simulate", tmp_path / "quiet", "--duration", 0.01, "--snr", -20)
    add(roomtail, tmp_path / "s", tmp_path / "log", "Logged")
    done = add(roomtail, tmp_path / "s", tmp_path / "quiet", "Quiet")
    logged, quiet = spots(roomtail, tmp_path / "s").values()
    assert logged["estimates"][0]["tau_r_ns"] == pytest.approx(130, rel=0.1)
    assert (logged["recording"], logged["at"], quiet["estimates"]) == (None, None, [])
    assert "No Wi-Fi was heard at 1 spot" in " ".join(done.stdout.split())
    assert "There are no figures for" in report(roomtail, tmp_path / "s")


def test_a_fault_of_the_radio_is_not_taken_for_silence(roomtail, tmp_path):
    (tmp_path / "dead.ci16").write_bytes(bytes(400_000))
    done = add(roomtail, tmp_path / "s", tmp_path / "dead.ci16", "Dock", "--rate", "20M")
    headline = "The radio failed at 1 spot. The radio gives only zeros: raise its gain"
    assert done.stdout.startswith(headline) and "Radio fault" in done.stdout
    assert f'"headline">{headline}' in report(roomtail, tmp_path / "s")


def test_the_report_gives_the_calibration_that_each_spot_had(roomtail, rooms, tmp_path):
    add(roomtail, tmp_path / "s", rooms["a"], "Dock", "--rssi", -45)
    page = report(roomtail, tmp_path / "s")
    assert "a level of -45 dBm" in page and "not calibrated" not in page
    add(roomtail, tmp_path / "s", rooms["b"], "Aisle")
    assert "The radio was not calibrated" in report(roomtail, tmp_path / "s")


def test_too_few_looks_settle_nothing(roomtail, tmp_path):
    roomtail.run("simulate", tmp_path / "still", "--frames", 60, "--frames-per-position", 60)
    add(roomtail, tmp_path / "s", tmp_path / "still", "Dock")
    page = report(roomtail, tmp_path / "s")
    assert "Whether echoes matter is not settled at the one spot" in page
    assert re.search(r'"marker open[^>]*><b>\?<', page) and site_actions(page) == {}


def network(roomtail, folder, name, tau_r_ns, standard, traffic):
    """Adds a spot, and returns its verdict."""
    roomtail.run("simulate", folder.parent / name, "--tau-r", tau_r_ns, "--frames", 240,
                 "--network", standard, "--traffic", "beacon", "--traffic", traffic)
    add(roomtail, folder, folder.parent / name, name, "--noise-figure", 10, "--client", "1x1")
    return spots(roomtail, folder)[name]["estimates"][0]["verdict"]


def titles(verdict):
    return [each["title"] for each in verdict["actions"]]


def test_an_access_point_gets_one_guard_for_all_its_spots(roomtail, tmp_path):
    site, guard = tmp_path / "s", "Set the 802.11ax guard interval to {} ns".format
    assert guard(1600) in titles(network(roomtail, site, "Hall", 290, "ax", "he/mcs7/ba"))
    assert guard(1600) in site_actions(report(roomtail, site))
    verdict = network(roomtail, site, "Tank", 450, "ax", "he/mcs7/ba")
    actions = site_actions(report(roomtail, site))
    assert guard(1600) not in actions
    assert titles(verdict)[0] == guard(3200)
    assert f"Tank: {verdict['actions'][0]['text']}" in actions[guard(3200)]
    assert "For 1 more spot, a shorter guard would do" in actions[guard(3200)]
    network(roomtail, site, "Vat", 400, "ax", "he/mcs7/ba")
    assert "For Tank and Vat, served by 02:" in site_actions(report(roomtail, site))[guard(3200)]


def test_a_spot_that_is_fine_asks_nothing_of_the_site(roomtail, tmp_path):
    site, shorter = tmp_path / "s", "Set the 802.11ax guard interval to 800 ns"
    verdict = network(roomtail, site, "Office", 50, "ax", "he/mcs7/3200ns/ba")
    assert verdict["grade"] == "fine" and shorter in titles(verdict)
    assert site_actions(report(roomtail, site)) == {}
    network(roomtail, site, "Tank", 450, "ax", "he/mcs7/3200ns/ba")
    actions = site_actions(report(roomtail, site))
    assert shorter not in actions and "Office" not in str(actions)


def test_a_spot_goes_by_the_guard_in_use_and_a_comparison_sees_it_change(roomtail, tmp_path):
    for folder, standard, traffic in ("before", "n", "mcs4/400ns"), ("after", "n/long", "mcs4"):
        (tmp_path / folder).mkdir()
        verdict = network(roomtail, tmp_path / folder / "s", "Hall", 170, standard, traffic)
        page = report(roomtail, tmp_path / folder / "s")
        assert (verdict["grade"] == "fine") == (folder == "after")
        assert ("take under a tenth of the" in page) == (folder == "after")
    roomtail.run("compare", tmp_path / "before/s", tmp_path / "after/s", "--csv", tmp_path / "t")
    [row] = rows(tmp_path / "t")
    assert row["l_delay_change"].endswith("dB lower") and row["sir_change"] == ""
    assert row["remark"] == "another guard in use" and row["goodput_change"].startswith("better")


def test_two_surveys_are_compared_by_their_spots_names(roomtail, rooms, depot, tmp_path):
    after = tmp_path / "after"
    for name, room in ("Yard", "c"), ("Aisle", "b"), ("Dock", "b"):
        add(roomtail, after, rooms[room], name, "--noise-figure", 15)
    listed = roomtail.run("compare", depot, after, "--csv", tmp_path / "t.csv", "--report",
                          tmp_path / "r.html").stdout
    table = {row["spot"]: row for row in rows(tmp_path / "t.csv")}
    fall_ns = float(table["Dock"]["tau_r_change"].removesuffix(" ns lower"))
    assert fall_ns == pytest.approx(130 - 95, abs=6)
    assert table["Aisle"]["l_delay_change"] == table["Aisle"]["tau_r_change"] == ""
    assert [table[name]["remark"] for name in ("Office", "Yard")] == [
        "only in the first", "only in the second"]
    for words in " ".join(listed.split()), (tmp_path / "r.html").read_text():
        assert "Of 2 spots measured in both" in words and "better at 1 and worse at 0" in words
    assert "only with another" in roomtail.run("compare", depot, rooms["a"], status=2).stderr


def renamed(folder, to, *names):
    index = json.loads((shutil.copytree(folder, to) / "survey.json").read_text())
    for spot, name in zip(index["spots"], names):
        spot["name"] = name
    (to / "survey.json").write_text(json.dumps(index))
    return to


def test_case_tells_names_apart_only_where_a_survey_does_so(roomtail, depot, tmp_path):
    def remarks(before, after):
        pair = [renamed(depot, tmp_path / names[0], *names) for names in (before, after)]
        roomtail.run("compare", *pair, "--csv", tmp_path / "t.csv")
        return {row["spot"]: row["remark"] for row in rows(tmp_path / "t.csv")}
    assert set(remarks(["Dock 3", "Kühlraum"], ["dock 3", "KÜHLRAUM"])) == {
        "Dock 3", "Kühlraum", "Dock"}
    found = remarks(["Bay a", "Bay A"], ["BAY A", "Yard"])
    assert [found[name][:7] for name in ("Bay a", "Bay A", "BAY A")] == ["only in"] * 3


@pytest.mark.parametrize("name, opening", [("Cold", b"spot,"), ("Kühl", b"\xef\xbb\xbfspot,")])
def test_a_table_with_accents_tells_excel_its_encoding(roomtail, depot, tmp_path, name, opening):
    site = renamed(depot, tmp_path / "s", name)
    for command in ["survey", site], ["survey", site], ["compare", site, site]:
        roomtail.run(*command, "--csv", tmp_path / "t.csv")
        assert (tmp_path / "t.csv").read_bytes().startswith(opening)
        assert name in [row["spot"] for row in rows(tmp_path / "t.csv")]


def test_names_and_notes_stay_text_and_never_become_paths(roomtail, rooms, tmp_path):
    site, names = tmp_path / "deep/s", ["../../out", MARKUP, "=1+1", 'a,"b"\x1b[2J', "Kühlraum 冷"]
    site.parent.mkdir()
    for name in names:
        add(roomtail, site, rooms["c"], name, "--note", f"one\n@two {MARKUP}", "--duration", 0.01)
    assert all(re.fullmatch(r"survey\.json|takes/\d{4}\.[a-z-]+", str(path.relative_to(site)))
               for path in contents(tmp_path))
    names[3] = r'a,"b"\x1b[2J'
    assert list(spots(roomtail, site)) == names
    assert "\x1b" not in roomtail.run("survey", site, "--csv", tmp_path / "t.csv").stdout
    table = rows(tmp_path / "t.csv")
    assert {row["spot"] for row in table} == {*names[:2], "'=1+1", *names[3:]}
    assert table[0]["note"] == f"one\n'@two {MARKUP}"
    page = report(roomtail, site)
    assert "<img" not in page and html.unescape(page).count(MARKUP) > len(names)


def test_a_name_that_is_there_gets_the_new_measurement_and_keeps_the_old(roomtail, rooms, copy):
    before = contents(copy / "takes")
    assert "was there already" in add(roomtail, copy, rooms["b"], " Dock ").stderr
    found = spots(roomtail, copy)
    assert len(found) == 3 and found["Dock"]["at"] == [0.2, 0.5]
    assert found["Dock"]["estimates"][0]["tau_r_ns"] == pytest.approx(95, rel=0.1)
    assert before.items() < contents(copy / "takes").items()


@pytest.mark.parametrize("flags, cause", [
    (["--add", "AIR"], "--add needs --spot"),
    (["--spot", "x"], "go with --add"),
    (["--add", "AIR", "--spot", " "], "needs a name"),
    (["--add", "AIR", "--spot", "x" * 256], "255 bytes at most"),
    *[(["--add", "AIR", "--spot", "x", "--at", at], "each from 0 to 1")
      for at in ("0.5", "1.1,0", "nan,0", "0,0,0", ",1")],
    (["--add", "nowhere", "--spot", "x"], "nowhere"),
    (["--add", "AIR", "--spot", "x", "--plan", "AIR"], "neither PNG nor JPEG"),
    (["--add", "AIR", "--spot", "x", "--report", "no/such/folder"], "no/such/folder"),
    (["--rssi", -50, "--title", "x"], "one spot only"),
    (["--fixed", "--title", "x"], "by moving the antenna"),
    (["--noise-figure", 9, "--title", "x"], "do not change spots"),
])
def test_a_refusal_names_its_cause_and_changes_nothing(roomtail, rooms, copy, flags, cause):
    before, fresh = contents(copy), copy.parent / "fresh"
    flags = [rooms["a"] if each == "AIR" else each for each in flags]
    for folder in copy, fresh:
        done = roomtail.run("survey", folder, *flags, status=None, cwd=copy.parent)
        assert done.returncode in (1, 2) and cause in done.stderr
    assert contents(copy) == before and not fresh.exists()


def test_a_result_never_replaces_a_file_of_the_survey(roomtail, copy):
    before = contents(copy)
    for name in "survey.json", "takes/0001.jsonl", "plan-1.png":
        assert "will not replace" in roomtail.run("survey", copy, "--csv", copy / name,
                                                  status=2).stderr
    assert contents(copy) == before


@pytest.mark.parametrize("change, cause", [
    ({"version": 2}, "update it"), ({"format": "other"}, "not roomtail's"),
    ({"plan": "../drawing.png"}, "such as plan-1.png"), ({"spots": [3]}, "lacks its name"),
    ({"spots": [{"name": "x", "take": "../1"}]}, "no number")])
def test_an_index_that_cannot_be_trusted_is_refused_and_left_alone(roomtail, rooms, copy, change,
                                                                   cause):
    index = copy / "survey.json"
    index.write_text(json.dumps({**json.loads(index.read_text()), **change}))
    before = contents(copy)
    assert cause in add(roomtail, copy, rooms["a"], "New", status=1).stderr
    assert contents(copy) == before


def test_a_damaged_take_or_plan_costs_only_itself(roomtail, copy):
    (copy / "takes/0001.jsonl").write_bytes((copy / "takes/0001.jsonl").read_bytes()[:900])
    (copy / "plan-1.png").unlink()
    assert "Aisle has no figures" in roomtail.run("survey", copy).stderr
    assert [bool(each["estimates"]) for each in spots(roomtail, copy).values()] == [0, 1, 1]
    page = report(roomtail, copy)
    assert "File damaged" in page and "plan could not be read" in page and "1. Dock" in page


def test_the_demo_measures_its_warehouse(roomtail, tmp_path):
    found = roomtail.messages("demo", "--survey", "--report", tmp_path / "r.html",
                              env={"TMPDIR": str(tmp_path)})
    assert [path.name for path in tmp_path.iterdir()] == ["r.html"]
    assert {each["name"]: each["estimates"][0]["tau_r_ns"] for each in found} == pytest.approx(
        {"Packing": 190, "Aisle 2": 140, "Aisle 6": 140, "Cold store": 330, "Dock 3": 190,
         "Office": 55}, rel=0.1)
    assert site_actions((tmp_path / "r.html").read_text())


def test_the_first_change_is_one_that_moves_the_surveys_own_figures(roomtail, tmp_path):
    roomtail.run("demo", "--survey", tmp_path / "s")
    assert [title[:31] for title in site_actions(report(roomtail, tmp_path / "s"))][:2] == [
        "Set the 802.11ax guard interval", "Turn off the short guard interv"]


def test_the_site_keeps_a_spots_own_order_of_actions(roomtail, tmp_path):
    roomtail.run("simulate", tmp_path / "hall", "--tau-r", 400, "--network", "n/long")
    add(roomtail, tmp_path / "s", tmp_path / "hall", "Hall", "--noise-figure", 15)
    own = spots(roomtail, tmp_path / "s")["Hall"]["estimates"][0]["verdict"]["actions"]
    titles = list(site_actions(report(roomtail, tmp_path / "s")))
    assert len(own) == len(titles) == 2 and titles[0] == own[0]["title"]


def test_a_spot_with_no_link_is_called_weak_and_loses_no_share(roomtail, tmp_path):
    roomtail.run("simulate", tmp_path / "far", "--snr", 8, "--network", "ac/160", "--frames", 100)
    listed = add(roomtail, tmp_path / "s", tmp_path / "far", "Far").stdout
    assert "likely too weak for a link at 1 spot" in " ".join(listed.split())
    assert "%" not in re.search(r"(?m)^Far  .*", listed)[0]


def test_a_marginal_spot_that_may_lose_nothing_is_not_said_to_be_slowed(roomtail, copy):
    for take in (copy / "takes").glob("*.jsonl"):
        heading, lead, *rest = take.read_text().splitlines()
        lead = json.loads(lead)
        lead["verdict"] |= {"grade": "marginal"}
        for guard in lead["guards"]:
            guard["link"] |= {"rate_lost": 0, "rate_lost_ci": [0, 0.17]}
        take.write_text("\n".join([heading, json.dumps(lead), *rest, ""]))
    page = report(roomtail, copy)
    assert "Echoes may take some" in page and "Dock</a> loses 0 to 17%" in page
    assert "expected to help much" not in page
