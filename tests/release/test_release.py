"""What a release wrote still opens whole, and what was written against it still runs.

Each folder here holds one release's own output, unedited. It was made with:

    roomtail demo SCENE --gap 20:30 --interval 0.002 --record whole --csv whole.csv >whole.jsonl
    roomtail demo SCENE --gap 400:500 --record frames_only --record-frames-only >frames_only.jsonl
    roomtail keygen site hall

SCENE is `--speed 0 --duration 0.003 --publish none --sensor hall --traffic beacon`, seven times
`--traffic 54`, and `--bytes 40 --noise-figure 6.5 --device-noise-figure 12 --record-annotate
--frames --json`. flags.txt has the flags of each command's help, and `.ci/abi.py --keep` stores the
rest. simulated.grc is the release's example. From 0.2.0 on, with `--sensor hall` for each:

    roomtail demo --speed 0 --duration 0.1 --gap 200:400 --tau-r 700 --network ax/80/2ss \\
        --publish none --json >doubts.jsonl
    roomtail simulate clients CLIENTS
    roomtail replay clients --fixed --state state --json >room.jsonl
    XDG_DATA_HOME=data roomtail calibrate --args type=roomtail_test --channel 36 --gain 40 \\
        --noise-figure 9.5 --error 1.5
    roomtail survey depot --json >depot.jsonl

The survey has a plan, and two spots from `--add` with short simulated recordings. routes.json
has the members of what read_routes, below, got from that release's servers.
"""

import csv
import json
import re
import shutil
import subprocess
import tarfile
from pathlib import Path

import jsonschema
import pytest
from io_support import parse
from site_support import eventually

HERE = Path(__file__).parent
RECORDINGS = ["whole", "frames_only"]
CLIENTS = "--duration 0.06 --room hall --walk 0 --clients 7 --gap 200:400".split()


@pytest.fixture(params=sorted(each.parent.name for each in HERE.glob("*/flags.txt")))
def release(request):
    return HERE / request.param


@pytest.fixture(params=sorted(each.parent.name for each in HERE.glob("*/depot")))
def stored(request, tmp_path):
    """A copy of a release that stores state, calibrations and surveys."""
    return shutil.copytree(HERE / request.param, tmp_path / "release")


def log(release, name):
    return parse((release / f"{name}.jsonl").read_text())


def of_type(messages, kind):
    return [each for each in messages if each["type"] == kind]


def fields(value, path=""):
    """The path of every field. Those inside a list count only if the list is never empty."""
    if isinstance(value, dict):
        return {path}.union(*(fields(each, f"{path}.{name}") for name, each in value.items()))
    return fields(value[0], path) if path == ".guards" else {path}


def lost(then, now, path=""):
    """The paths of the values that `now` lacks or has changed. Actions are worked out anew."""
    if isinstance(then, dict) and isinstance(now, dict):
        return [each for name, value in then.items() if name != "actions"
                for each in lost(value, now.get(name, "absent"), f"{path}.{name}")]
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return [each for n, pair in enumerate(zip(then, now))
                for each in lost(*pair, f"{path}.{n}")]
    return [] if then == now else [path]


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_recording_gives_its_frames_and_brings_its_settings(roomtail, release, name):
    then, now = log(release, name), roomtail.messages("replay", release / name, "--frames")
    assert len(of_type(then, "frame")) >= 5
    for old, new in zip(of_type(then, "frame"), of_type(now, "frame"), strict=True):
        for field in "sample", "frequency_hz", "length", "fcs_ok", "transmitter", "ssid":
            assert new[field] == old[field]
    stored = (release / f"{name}.sigmf-data").stat().st_size / 4
    assert (now[-1]["samples"], now[-1]["samples_lost"]) == (stored, 0)
    assert [each["calibration"] for each in roomtail.finals(now).values()] == ["noise_figure"]
    for kind in "frame", "estimate", "status":
        assert fields(of_type(then, kind)[-1]) <= fields(of_type(now, kind)[-1])


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_log_fits_the_schema_and_feeds_the_dashboard(roomtail, serve, sensor, release, name):
    schema = json.loads((roomtail.root / "docs/messages.schema.json").read_text())
    hall, messages = sensor("hall"), log(release, name)
    server = serve("dashboard", "--subscribe", hall.endpoint)
    hall.joined()
    for message in messages:
        jsonschema.Draft202012Validator(schema).validate(message)
        hall.send_bytes(json.dumps(message).encode())
    hall.seq = len(messages)
    assert server.caught_up(hall)['messages_total{sensor="hall"}'] == len(messages)
    assert server.snapshot()["estimate"] == of_type(messages, "estimate")[-1]


def test_a_table_keeps_its_columns_in_their_places(roomtail, release, tmp_path):
    roomtail.run("replay", release / "whole", "--sensor", "hall", "--csv", tmp_path / "now.csv")
    then, now = (list(csv.DictReader(path.read_text().splitlines()))
                 for path in (release / "whole.csv", tmp_path / "now.csv"))
    assert list(now[0])[:len(then[0])] == list(then[0])
    for old, new in zip(then, now, strict=True):
        for column in "stream_s", "sensor", "transmitter", "ssid", "final":
            assert new[column] == old[column]
        # Before 0.3.0 a frame was counted 90 µs after its start, however early it had ended.
        ahead = int(new["frames"]) - int(old["frames"])
        assert ahead == 0 or (ahead == 1 and old["final"] == "false")


@pytest.mark.parametrize("name", ["doubts", "room"])
def test_a_log_gives_its_doubts_and_rooms_again(roomtail, stored, name):
    then, now = log(stored, name), roomtail.messages("replay", stored / f"{name}.jsonl")
    assert of_type(then, "room") or of_type(then, "estimate")[0]["doubts"]
    assert lost(then, now) == []


def test_a_state_folder_brings_its_room(roomtail, stored):
    roomtail.run("simulate", stored / "one", *CLIENTS, "--clients", 0, "--duration", 0.01)
    done = roomtail.run("replay", stored / "one", "--fixed", "--state", stored / "state", "--json")
    then, now = (of_type(each, "room")[-1] for each in (log(stored, "room"), parse(done.stdout)))
    assert "aside" not in done.stderr
    assert now["transmitters"] + now["left_out"] == then["transmitters"] + then["left_out"]
    assert then["tau_r_ci_ns"][0] < now["tau_r_ns"] < then["tau_r_ci_ns"][1]


def test_a_calibration_is_still_used(roomtail, radio, air, stored):
    radio.environment["XDG_DATA_HOME"] = str(stored / "data")
    (got,), (stated,) = (
        roomtail.finals(radio.live("--duration", 0.04, *flags, file=air.file)[0]).values()
        for flags in ([], ["--noise-figure", 9.5]))
    assert got["calibration_ci_db"] == [-1.5, 1.5]
    assert got["guards"][0]["f_delay_db"] == stated["guards"][0]["f_delay_db"]


def test_a_survey_opens_whole_and_takes_another_spot(roomtail, stored):
    depot, page = stored / "depot", stored / "depot.html"
    roomtail.run("survey", depot, "--add", stored / "whole", "--spot", "Gate")
    *now, added = roomtail.messages("survey", depot, "--sensor", "hall", "--report", page)
    assert lost(log(stored, "depot"), now) == [] and added["name"] == "Gate"
    for words in "Depot", "data:image/png", "By the door", "noise figure 6.5 dB":
        assert words in page.read_text()
    assert roomtail.finals(roomtail.messages("replay", depot / now[0]["recording"]))


def members(value, path=""):
    if isinstance(value, dict):
        return {found for key in value for found in members(value[key], f"{path}/{key}")}
    if isinstance(value, list):
        return {path} | {found for each in value for found in members(each, path)}
    return {path}


def read_routes(serve, hall, stored):
    dashboard = serve("dashboard", "--subscribe", hall.endpoint)
    hall.joined()
    for message in (messages := log(stored, "room")):
        hall.send_bytes(json.dumps(message).encode())
    hall.seq = len(messages)
    dashboard.caught_up(hall)
    survey = serve("survey", stored / "depot")
    with survey.request("/survey") as answer:
        return members({"dashboard": {"events": dashboard.snapshot()},
                        "survey": {"events": survey.snapshot(), "survey": json.load(answer)}})


def test_the_routes_still_give_their_members(serve, sensor, stored):
    released = set(json.loads((stored / "routes.json").read_text()))
    assert released - read_routes(serve, sensor("hall"), stored) == set()


def test_keys_still_link_a_sensor_to_its_dashboard(roomtail, serve, release, tmp_path):
    inbox = f"ipc://{tmp_path}/in"
    server = serve("dashboard", "--listen", inbox, "--key", release / "site.key",
                   "--allow", release / "hall.pub")
    roomtail.run("replay", release / "whole", "--sensor", "hall", "--publish-to", inbox,
                 "--publish-wait", 60, "--key", release / "hall.key",
                 "--dashboard-key", release / "site.pub")
    eventually(lambda: [each["state"] for each in server.snapshot()["sensors"]] == ["ended"])


def test_every_command_still_offers_its_flags(roomtail, release):
    for command, *flags in map(str.split, (release / "flags.txt").read_text().splitlines()):
        offered = re.findall(r"(?m)^  (--[a-z0-9-]+)", roomtail.run(command, "--help").stdout)
        assert set(flags) - set(offered) == set(), command


def test_a_program_compiled_against_its_headers_runs_on_todays_library(roomtail, release, tmp_path):
    with tarfile.open(release / "headers.tar.xz") as headers:
        headers.extractall(tmp_path)
    program, library = tmp_path / "old_program", roomtail.build / "lib"
    subprocess.run(["cc", HERE / "old_program.c", "-I", tmp_path, "-o", program,
                    library / "libroomtail.so.0", f"-Wl,-rpath,{library}"], check=True)
    replayed = subprocess.check_output([program, release / "whole"], text=True)
    assert replayed.count('"type":"frame"') == len(of_type(log(release, "whole"), "frame"))

    records = parse(subprocess.check_output([program], text=True))
    for record in records:
        for path, read in record["read"].items():
            told = record["message"]
            for step in path.split("."):
                told = told[int(step) if step.isdigit() else step]
            assert read == (told if isinstance(told, str) else pytest.approx(told, abs=0.06)), path
    final, = roomtail.finals([each["message"] for each in records]).values()
    assert final["tau_r_ns"] == pytest.approx(100, rel=0.1)
