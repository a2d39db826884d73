"""A survey while it is served: walks on the test radios, what survives, and who is let in."""

import json
import os
import random
import re
import resource
import signal
import subprocess
import sys
import threading
import time
from http.client import HTTPException

import io_support
import pytest
from radio_support import Bench
from survey_support import Client, png

EDIT = json.dumps({"do": "edit", "name": "New"})
NAME = "survey.test"


def spots(roomtail, folder):
    return {each["name"]: each for each in roomtail.messages("survey", folder)}


@pytest.fixture
def on_site(serve, radio, air, tmp_path):
    """Starts a survey on the test USRP. Its air holds looks enough for a spot in each 40 ms."""
    def start(*flags, server=serve, **device):
        return Client(server("survey", tmp_path / "s", "--channel", 36, "--gain", 40,
                             *radio.args(**{"file": air.file, "pace": 0.15, **device}),
                             "--noise-figure", 15, "--interval", 0.005, *flags,
                             env=radio.environment))
    return start


def test_a_walk_stops_by_itself_and_its_recording_gives_it_again(roomtail, on_site, tmp_path):
    client = on_site()
    for name in "One", "Two":
        client.start(name)
        assert client.finished()["failure"] == ""
    client.server.stop()
    for spot in spots(roomtail, tmp_path / "s").values():
        kept, recording = spot["estimates"][0], tmp_path / "s" / spot["recording"]
        assert 60 <= kept["looks"] < 200 and kept["tau_r_ns"] == pytest.approx(131, rel=0.1)
        low, high = kept["guards"][1]["sir_ci_db"]
        assert high - low < 2.5
        again = roomtail.messages("replay", recording)
        io_support.assert_close(roomtail.finals(again)[io_support.ACCESS_POINT], kept)
        assert roomtail.last_status(again)["samples_lost"] == 0 and spot["warnings"] == []


def test_the_radios_wait_between_spots_is_no_loss(roomtail, on_site, tmp_path):
    client = on_site("--buffer", 0.1, "--duration", 0.01, pace=1)
    time.sleep(0.5)
    client.start("One")
    client.finished()
    heading, *_, status = map(json.loads, (tmp_path / "s/takes/0001.jsonl").open())
    assert (heading["ending"], status["stream_s"], status["samples_lost"]) == ("time", 0.01, 0)


def test_warnings_show_during_the_walk_which_can_be_dropped_or_kept(roomtail, on_site, tmp_path):
    client = on_site("--interval", 0.001, file_gain=5, pace=0.005)
    number = client.start("Loud")
    client.walk_until(lambda walk: "clip" in str(walk["cautions"]))
    client.walk_until(lambda walk: "lower its gain" in str(walk["fault"]))
    assert "being measured" in client.change("measure", 400, id=number)
    assert "being measured" in client.change("edit", 400, id=number, deleted=True)
    client.change("discard", id=number)
    client.finished()
    assert list((tmp_path / "s/takes").iterdir()) == []
    client.change("measure", id=number)
    client.walk_until(lambda walk: "clip" in str(walk["cautions"]))
    client.change("keep", id=number)
    client.finished()
    [spot] = client.survey()["spots"]
    assert spot["flagged"] and spot["grade"] != "low"
    assert "by hand" in client.server.request("/report.html").read().decode()


def test_a_poorer_walk_is_listed_and_used_only_when_it_is_chosen(on_site):
    client = on_site()
    number = client.start("Dock")
    assert client.finished()["saved"]
    client.server.stop()
    client = on_site("--duration", 0.01)
    for _ in range(2):
        client.change("measure", id=number)
        assert "poorer than the one in use" in client.finished()["failure"]
    takes = json.load(client.server.request(f"/takes?id={number}"))
    assert [(each["take"], each["looks"] >= 60) for each in takes] == [(3, 0), (2, 0), (1, 1)]
    assert all(abs(each["time_ms"] / 1000 - time.time()) < 600 for each in takes)
    assert client.survey()["spots"][0]["take"] == 1
    assert "no such measurement" in client.change("edit", 400, id=number, take=4)
    for edit, take in ({"take": 2}, 2), ({"take": 3}, 3), ({"earlier": True}, 2), ({"take": 1}, 1):
        client.change("edit", id=number, **edit)
        assert client.survey()["spots"][0]["take"] == take
    assert client.finished()["failure"] == ""


def test_a_spot_can_be_measured_on_another_channel(roomtail, on_site, tmp_path):
    client = on_site()
    number = client.change("edit", name="One")
    assert "not on offer" in client.change("measure", 400, id=number, frequency_hz=2412e6)
    client.change("measure", id=number, frequency_hz=5220e6)
    client.finished()
    assert client.survey()["spots"][0]["frequency_hz"] == 5220e6


def test_a_stored_calibration_is_used_and_is_less_sure_on_another_channel(roomtail, serve, radio,
                                                                          air, tmp_path):
    environment = {**radio.environment, "XDG_DATA_HOME": str(tmp_path)}
    flags = ["--channel", 36, "--gain", 40, *radio.args(file=air.file, pace=0.15)]
    roomtail.run("calibrate", *flags, "--noise-figure", 9, "--error", 2, env=environment)
    client = Client(serve("survey", tmp_path / "s", *flags, "--interval", 0.01, env=environment))
    for name, frequency_hz in ("Other", 5220e6), ("Same", None):
        client.change("measure", id=client.change("edit", name=name), frequency_hz=frequency_hz)
        client.finished()
    client.server.stop()
    assert [each["estimates"][0]["calibration_ci_db"]
            for each in spots(roomtail, tmp_path / "s").values()] == [[-3, 3], [-2, 2]]


def test_a_driver_that_aborts_costs_a_gap_and_not_the_spot(on_site, tmp_path):
    client = on_site(bench=tmp_path / "bench", faults="abort@1e6:0.1")
    for name in "One", "Two":
        client.start(name)
        client.finished()
    assert [each["state"][:8] for each in client.survey()["spots"]] == ["Measured"] * 2


def test_a_radio_that_stays_away_is_said_and_the_page_goes_on(on_site, tmp_path):
    client = on_site("--reconnect", 0.2, bench=tmp_path / "bench", faults="unplug@1e5:1000",
                     pace=0.005)
    for name in "One", "Two":
        client.start(name)
        assert client.finished()["failure"]
    assert len(client.survey()["spots"]) == 2


def test_a_soapy_radio_with_no_network_opens_a_survey(roomtail, tmp_path):
    bench = Bench(roomtail, tmp_path, "hackrf")
    with subprocess.Popen([bench.roomtail.path, "survey", tmp_path / "s", "--channel", "36",
                           *bench.args()], env=bench.environment, stderr=subprocess.PIPE,
                          stdout=subprocess.DEVNULL, text=True) as process:
        said = next((line for line in process.stderr if "http://" in line), "")
        process.send_signal(signal.SIGINT)
    assert "http://127.0.0.1:8571/, for this host only" in said and process.returncode == 0


def test_after_kill_9_in_mid_walk_every_finished_spot_is_there(roomtail, on_site, doomed, tmp_path):
    client = on_site(server=doomed, pace=0.02)
    client.start("Done")
    client.finished()
    number = client.start("Cut")
    client.walk_until(lambda walk: walk["heard"])
    client.server.process.kill()
    client.server.process.wait()
    assert [bool(each["estimates"]) for each in spots(roomtail, tmp_path / "s").values()] == [1, 0]
    client = on_site()
    client.change("measure", id=number)
    client.finished()
    assert [each["state"] for each in client.survey()["spots"]] == ["Measured"] * 2


def test_after_kill_9_amid_changes_each_that_was_answered_is_there(roomtail, doomed, tmp_path):
    answered, moments = set(), random.Random(1)
    for life in range(10):
        client = Client(doomed("survey", tmp_path / "s"))
        threading.Timer(moments.uniform(0.02, 0.1), client.server.process.kill).start()
        with pytest.raises((OSError, HTTPException)):
            for number in range(10**6):
                client.change("edit", name=f"{life}.{number}", note="x" * 2000)
                answered.add(f"{life}.{number}")
        client.server.process.wait()
        kept = set(spots(roomtail, tmp_path / "s"))
        assert answered <= kept and len(kept - answered) <= life + 1
    assert answered


def test_on_a_full_disk_a_change_fails_whole_and_can_be_made_later(on_site, tmp_path):
    client = on_site()
    number = client.start("Done")
    client.finished()
    before, index = client.survey(), (tmp_path / "s/survey.json").read_bytes()

    def leave_room(size):
        resource.prlimit(client.server.process.pid, resource.RLIMIT_FSIZE,
                         (size, resource.RLIM_INFINITY))
    leave_room(100)
    assert "survey.json" in client.change("edit", 500, id=number, name="Other")
    assert client.post("/change/plan", png(400, 400))[0] == 500
    client.change("measure", id=number)
    assert client.finished()["failure"]
    assert client.survey() == before and (tmp_path / "s/survey.json").read_bytes() == index
    assert len([path for path in (tmp_path / "s").rglob("*") if path.is_file()]) == 4

    leave_room(100_000)  # for the figures, and not for the recording
    client.change("measure", id=number)
    client.finished()
    newest = json.load(client.server.request(f"/takes?id={number}"))[0]["take"]
    client.change("edit", id=number, take=newest)  # its warning keeps it from taking over
    detail = client.server.request(f"/spot?id={number}").read().decode()
    assert "Reverberation time" in detail and "It has no whole recording" in detail


def test_what_a_change_names_reaches_the_disk_before_the_change(roomtail, rooms, tmp_path):
    """A flat battery cannot be staged, but the order that it needs can be seen."""
    roomtail.run("survey", tmp_path / "s", "--title", "x")
    subprocess.run(["strace", "-fyo", tmp_path / "calls", "-e", "fsync,/^rename", roomtail.path,
                    "survey", tmp_path / "s", "--add", rooms["a"], "--spot", "Dock"],
                   check=True, capture_output=True)
    assert re.search(r"(?s)fsync\S*1\.sigmf-data>.*fsync\S*1\.sigmf-meta>.*fsync\S*1\.jsonl.*"
                     r"rename.*1\.jsonl\".*fsync\S*/takes>.*fsync\S*survey\.json.*"
                     r"rename.*survey\.json\".*fsync\S*/s>", (tmp_path / "calls").read_text())


def test_a_second_process_is_refused(roomtail, serve, rooms, tmp_path):
    serve("survey", tmp_path / "s")
    for flags in [], ["--add", rooms["a"], "--spot", "x"], ["--http", "127.0.0.1:0"]:
        assert "in use" in roomtail.run("survey", tmp_path / "s", *flags, status=1).stderr


def test_a_change_needs_our_host_and_our_origin(serve, tmp_path):
    client = Client(serve("survey", tmp_path / "s"))
    foreign = f"{NAME}:{client.server.port}"
    for path, body in ("/change", EDIT), ("/change/plan", png()):
        for headers in ({"Origin": None}, {"Origin": "null"}, {"Origin": f"http://{NAME}"},
                        {"Origin": client.origin + "0"},
                        {"Host": foreign, "Origin": f"http://{foreign}"}):
            assert client.post(path, body, **headers)[0] == 403
        assert client.server.request(path).status == 405
    assert (client.survey()["spots"], client.survey()["plan"]) == ([], "")
    assert client.post("/change", EDIT)[0] == 200


def test_where_others_can_reach_it_the_code_holds_the_token_that_it_needs(serve, tmp_path):
    client = Client(serve("survey", tmp_path / "s", "--http-name", NAME))
    said = client.server.log.read_text()
    link, token = re.search(r"http://\S+\?token=([0-9a-f]{32})", said).group(0, 1)
    code = [line for line in said.splitlines() if re.fullmatch("[# ]{20,}", line)]
    pixels = "".join(each * 2 for line in code for each in line * 4).translate({35: "1", 32: "0"})
    (tmp_path / "code.pbm").write_text(f"P1 {2 * len(code[0])} {4 * len(code)}\n{pixels}\n")
    assert subprocess.check_output(["zbarimg", "--nodbus", "-q", "--raw", tmp_path / "code.pbm"],
                                   text=True) == link + "\n"

    for path in "/", "/survey", "/events", "/report.html", f"/?token={token[::-1]}":
        assert client.server.request(path).status == 403
    assert client.post("/change", EDIT)[0] == 403
    cookie = client.server.request(f"/?token={token}").headers["Set-Cookie"].split(";")[0]
    assert client.post("/change", EDIT, Cookie=cookie, Origin=f"http://{NAME}")[0] == 403
    assert client.post("/change", EDIT, Cookie=cookie)[0] == 200


VISITOR = """
import re, subprocess, sys, urllib.error, urllib.request as web
server = subprocess.Popen(sys.argv[1:], stderr=subprocess.PIPE, stdout=subprocess.DEVNULL,
                          text=True)
try:
    link = next(found for line in server.stderr
                if (found := re.search(r"(http://\\S+)/\\?\\S+", line)))
    tablet = web.build_opener(web.ProxyHandler({}), web.HTTPCookieProcessor())
    change = web.Request(link[1] + "/change", b'{"do": "edit", "name": "New"}', {"Origin": link[1]})
    print(link[1])
    for each in link[1], change, link[1] + "/?token=" + 32 * "0", link[0], change:
        try:
            print(tablet.open(each, timeout=60).status)
        except urllib.error.HTTPError as refusal:
            print(refusal.code)
finally:
    server.terminate()
    server.wait()
"""


@pytest.mark.parametrize("host", ["0.0.0.0", "192.0.2.1"])
def test_on_a_network_only_the_link_with_the_token_lets_a_tablet_in(roomtail, tmp_path, host):
    """The network is a pair of virtual interfaces, in a namespace that has nothing else."""
    network = ("ip link set lo up && ip link add near type veth peer name far && "
               "ip address add 192.0.2.1/24 dev near && ip link set near up && "
               'ip link set far up && exec "$@"')
    inside = ["unshare", "-n" if os.geteuid() == 0 else "-rn", "sh", "-c", network, "sh"]
    if subprocess.run([*inside, "true"], capture_output=True).returncode:
        pytest.skip("this user cannot make a network namespace")
    said = subprocess.check_output([*inside, sys.executable, "-c", VISITOR, roomtail.path, "survey",
                                    tmp_path / "s", "--http", f"{host}:8571"],
                                   text=True, timeout=120)
    assert said.split() == ["http://192.0.2.1:8571", "403", "403", "403", "200", "200"]
    assert list(spots(roomtail, tmp_path / "s")) == ["New"]


def test_an_upload_is_judged_by_its_size_and_its_content(serve, tmp_path):
    client = Client(serve("survey", tmp_path / "s"))
    assert client.post("/change/plan", None, **{"Content-Length": "20000001"}) == (
        413, "That is over the limit of 20 MB.\n")
    for body, cause in ((b"<svg/>", "neither PNG nor JPEG"), (b"", "neither"),
                        (png()[:-5], "cut short"), (png(stated=(9000, 9000)), "million pixels")):
        status, text = client.post("/change/plan", body, **{"Content-Type": "image/png"})
        assert status == 400 and cause in text
    assert client.post("/change/plan", png(), **{"Content-Type": "text/html"})[0] == 200
    served = client.server.request("/plan")
    assert (served.headers["Content-Type"], served.read()) == ("image/png", png())


@pytest.mark.parametrize("body", ["", "[]", '{"do": "x"}', '{"do": "edit"}', '{"do": "measure"}',
                                  '{"do": "edit", "id": 7, "name": "x"}',
                                  '{"do": "edit", "name": 3}', '{"do": "edit", "name": "New"}',
                                  '{"do": "edit", "name": "x", "at": [2, 0]}'])
def test_a_bad_change_is_refused(serve, tmp_path, body):
    client = Client(serve("survey", tmp_path / "s"))
    client.post("/change", EDIT)
    before = client.survey()
    assert client.post("/change", body)[0] == 400 and client.survey() == before


def test_a_spur_that_drowns_the_frames_takes_the_walks_headline(roomtail, on_site, tmp_path):
    io_support.simulate(roomtail, tmp_path / "spur", 0.04, "--gap", "200:400", "--snr", 25,
                        "--spur", "3M:23")
    client = on_site(file=f"{tmp_path}/spur.sigmf-data", pace=0.02)
    client.start("Hum")
    client.walk_until(lambda walk: "+3.00 MHz drowns frames" in str(walk["fault"]))
