"""The flowgraphs in grc/examples, compiled by grcc and run as a user would."""

import json
import re
import signal
import struct
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
import yaml
import zmq
from flowgraph_support import (
    ROOT, comparable, compile_examples, environment, grcc, soapy_environment)
from io_support import ACCESS_POINT, parse
from radio_support import isolation


@pytest.fixture(scope="module")
def home(roomtail, tmp_path_factory):
    """Of the compiled examples, and of GRC's cache."""
    if not (roomtail.build / "python").exists():
        pytest.skip("built without GNU Radio")
    return tmp_path_factory.mktemp("examples")


@pytest.fixture(scope="module")
def examples(roomtail, home):
    return compile_examples(roomtail.build, home, "replay", "simulated", "live", "soapy",
                            "stock_sinks")


@pytest.fixture
def replay(roomtail, examples, tmp_path):
    def run(*flags):
        return subprocess.run([*examples["replay"], *flags], capture_output=True, text=True,
                              env=environment(roomtail.build, tmp_path), timeout=120)
    return run


@pytest.fixture(scope="module")
def display():
    with subprocess.Popen(["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0",
                           "1366x768x24"], text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        yield ":" + server.stdout.readline().strip()
        server.terminate()


@pytest.fixture
def window(roomtail, examples, display, tmp_path):
    """Runs a Qt example. Gives a way to wait for a message, and one to press Ctrl-C."""
    @contextmanager
    def run(name, *flags, **more):
        endpoint = f"ipc://{tmp_path}/out"
        env = {**environment(roomtail.build, tmp_path), "DISPLAY": display, **more}
        with zmq.Context() as context, context.socket(zmq.SUB) as socket, subprocess.Popen(
                [*examples[name], "--publish", endpoint, *flags], env=env) as process:
            socket.subscribe("")
            socket.connect(endpoint)

            def receive():
                for _ in range(120):
                    ended = process.poll() is not None
                    if socket.poll(1000):
                        return json.loads(socket.recv_multipart()[1])
                    assert not ended, f"{name} exited with {process.returncode}"
                raise TimeoutError(f"{name} is silent")

            def first(wanted):
                return next(filter(wanted, (receive() for _ in range(200))))
            try:
                yield first, lambda: process.send_signal(signal.SIGINT)
                assert process.wait(60) == 0
            finally:
                process.kill()
    return run


def test_replay_prints_what_the_command_prints(roomtail, replay, tmp_path):
    """With gaps, and a calibration and an interval that only the recording knows."""
    roomtail.run("demo", "--speed", 0, "--publish", "none", "--json", "--duration", 0.3, "--gap",
                 "500:900", "--interval", 0.07, "--noise-figure", 11, "--traffic", "beacon",
                 "--traffic", "ack", "--traffic", "mcs3", "--record", tmp_path / "walk",
                 "--record-frames-only", "--frames-per-position", 1)
    done = replay("--file", tmp_path / "walk.sigmf-meta")
    assert done.returncode == 0, done.stderr
    expected = roomtail.messages("replay", tmp_path / "walk.sigmf-meta")
    assert roomtail.finals(expected)[ACCESS_POINT]["state"] == "measured"
    assert comparable(parse(done.stdout)) == comparable(expected)


@pytest.mark.parametrize("flags", [["--rssi", -45, "--tx-chains", 2], ["--fixed"], []],
                         ids=["rssi", "fixed", "stored"])
def test_replay_recalls_every_setting_of_a_live_run(roomtail, replay, radio, tmp_path, flags):
    """On a network whose frames are credited by their block acks, and which hosts others."""
    roomtail.run("simulate", tmp_path / "air", "--duration", 0.05, "--network", "ax/2guests",
                 "--traffic", "beacon", "--traffic", "he/mcs7/ba", "--chains", 2)
    radio.environment["XDG_DATA_HOME"] = str(tmp_path)
    roomtail.run("calibrate", *radio.args(), "--channel", 36, "--gain", 44, "--noise-figure", 9,
                 "--error", 2, env=radio.environment)
    live, _ = radio.live("--duration", 0.05, "--record", tmp_path / "walk", *flags,
                         file=tmp_path / "air.sigmf-data")
    final = roomtail.finals(live)[ACCESS_POINT]
    assert final["calibration_ci_db"] == [-4, 4] and final["traffic"]
    done = replay("--file", tmp_path / "walk.sigmf-meta")
    assert comparable(parse(done.stdout)) == comparable(live)


def test_replay_carries_floats_as_floats(roomtail, replay, air, tmp_path):
    (air.pairs / 32768 * 0.9).astype("float32").tofile(tmp_path / "air.cf32")
    flags = tmp_path / "air.cf32", "--rate", "20M"
    assert comparable(parse(replay("--file", *flags).stdout)) == comparable(
        roomtail.messages("replay", *flags))


def test_replay_keeps_notices_out_of_its_json(roomtail, replay, air, tmp_path):
    (tmp_path / "cut.ci16").write_bytes(air.pairs.tobytes()[:-1])
    done = replay("--file", tmp_path / "cut.ci16", "--rate", "20M")
    assert "player" in done.stderr
    assert roomtail.last_status(parse(done.stdout))["samples"] == len(air.pairs) - 1


@pytest.mark.parametrize("name, content, cause", [
    ("missing.sigmf-meta", None, "missing"), ("broken.sigmf-meta", "{", "broken"),
    ("raw.ci16", "12345678", "rate")])
def test_replay_answers_a_bad_file_with_one_line(replay, tmp_path, name, content, cause):
    if content:
        (tmp_path / name).write_text(content)
    done = replay("--file", tmp_path / name)
    [line] = done.stderr.splitlines()
    assert done.returncode == 1 and done.stdout == ""
    assert line.startswith("roomtail: ") and cause in line


def test_the_simulated_room_is_measured_and_ctrl_c_gives_finals(window):
    with window("simulated") as (first, interrupt):
        first(lambda message: message.get("looks", 0) > 30)
        interrupt()
        final = first(lambda message: message["final"])
        assert final["tau_r_ns"] == pytest.approx(130, rel=0.15)
        assert first(lambda message: message["type"] == "status")["final"]


@pytest.mark.parametrize("saved", sorted(ROOT.glob("tests/release/*/simulated.grc")),
                         ids=lambda path: path.parent.name)
def test_a_flowgraph_saved_by_a_release_still_runs(roomtail, window, examples, home, tmp_path,
                                                   saved):
    done = grcc(roomtail.build, tmp_path, saved, home=home)
    assert done.returncode == 0, done.stdout + done.stderr
    examples["released"] = [sys.executable, tmp_path / "roomtail_simulated.py"]
    with window("released") as (first, interrupt):
        estimate = first(lambda message: message.get("looks", 0) > 30)
        assert estimate["tau_r_ns"] == pytest.approx(130, rel=0.15)
        interrupt()


@pytest.fixture
def use(roomtail, examples, home, display, radio, tmp_path):
    """Runs one of qt_user.py's scripts, where there is no network, and gives what it saw."""
    def run(script, **arguments):
        env = {**environment(roomtail.build, tmp_path), "DISPLAY": display,
               **soapy_environment(roomtail.build, tmp_path),
               "UHD_MODULE_PATH": radio.environment["UHD_MODULE_PATH"]}
        env["PYTHONPATH"] += f":{home}"
        done = subprocess.run(
            ["unshare", isolation(), sys.executable, ROOT / "tests/support/python/qt_user.py",
             script, json.dumps({"publish": f"ipc://{tmp_path}/out", **arguments})],
            env=env, capture_output=True, text=True, timeout=180)
        assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
        return json.loads(done.stdout.splitlines()[-1])
    return run


def test_the_window_shows_the_result_follows_its_controls_and_warns(use):
    first, second, clipped = use("move_the_sliders")
    for view, tau_r_ns in (first, 130), (second, 250):
        assert view["tau_r_ns"] == pytest.approx(tau_r_ns, rel=0.1)
        assert view["fall_db"] == pytest.approx(4.343 * 400 / tau_r_ns, abs=2)
        assert view["headline"].startswith("Echoes take") and "independent looks" in view["walk"]
        assert re.fullmatch(r"([\d.]+  \([\d.]+ to [\d.]+\)\|){2}[\d.]+\|(measured|extrapolated)",
                            view["guards"][0].removeprefix("800 ns, a/g/n/ac|"))
        assert view["greyed"] == [False, True, True, True, True]  # 802.11a has one guard
        assert view["fits"] and "Warning" not in view["notes"]
    assert first["opened_whole"] and "--" not in first["notes"] + clipped["notes"]
    assert "Warning: The converter is clipping" in clipped["notes"] and clipped["fits"]


def test_stock_sinks_show_the_figures(use):
    [shown] = use("read_the_numbers")
    assert shown["ns"] == pytest.approx(130, rel=0.15) and 6 <= shown["Mb/s"] <= 54


def test_the_result_shows_doubts_bounds_and_names_as_text(roomtail, use, air):
    messages = roomtail.messages("replay", air.file)
    estimate, status = roomtail.finals(messages)[ACCESS_POINT], messages[-1]
    estimate["guards"][4] |= {"l_delay_db": None, "l_delay_ci_db": [None, 0.02], "basis": "bound"}
    quiet = estimate | {"transmitter": None, "ssid": None, "frames": 999, "state": "few_looks",
                        "looks": 3.5, "looks_needed": 12, "tau_r_ns": None,
                        "verdict": estimate["verdict"] | {"keep_moving": True}}
    estimate |= {"ssid": "<h1>hall", "doubts": [{"code": "x", "text": "<i>Late</i> & faint."}]}
    status["warnings"] = [{"code": "y", "text": "Give --rssi."}]
    led, picked, empty = use("read_messages", messages=[quiet, estimate, status])
    assert led["senders"] == [f"<h1>hall  {ACCESS_POINT}", "Unknown senders"]
    assert "Give Laptop RSSI." in led["notes"] and "--" not in led["notes"]
    assert "Doubt: <i>Late</i> & faint." in led["notes"]
    assert led["guards"][4].startswith("3200 ns, ax|≤ 0.1|")
    assert picked["walk"] == "3 independent looks of 12: keep moving the antenna"
    assert picked["tau_r_ns"] is None and "Doubt" not in picked["notes"]
    assert (empty["headline"], empty["senders"]) == ("No transmitter is heard.", [])


def test_a_radios_fault_takes_the_results_headline(roomtail, use, air, tmp_path):
    np.clip(100.0 * air.pairs, -32768, 32767).astype("<i2").tofile(tmp_path / "loud.ci16")
    messages = roomtail.messages("replay", tmp_path / "loud.ci16", "--rate", "20M")
    [fault] = [each["text"] for each in messages[-1]["warnings"]
               if each["code"] == "radio_overloaded"]
    views = use("read_messages", messages=messages)
    assert views[0]["senders"] and [view["headline"] for view in views] == [fault] * 3


@pytest.mark.parametrize("example", ["live", "soapy"])
def test_the_channel_chooser_retunes_while_running(roomtail, use, rooms, tmp_path, example):
    if example == "soapy" and not (roomtail.build / "tests/soapy/module").exists():
        pytest.skip("built without SoapySDR")
    for room, megahertz in ("a", 5180), ("b", 5200):
        (tmp_path / f"{megahertz}.ci16").symlink_to(rooms[room].with_suffix(".sigmf-data"))
    args = f"air={tmp_path},pace=0.5"
    radio = {"live": {"args": f"type=roomtail_test,{args}"},
             "soapy": {"args": args, "driver": "roomtail_test", "antenna": "RX"}}[example]
    views = use("change_the_channel", example=example, **radio)
    assert [view["conditions"].split(" · ")[0] for view in views] == ["5180 MHz", "5200 MHz"]
    assert [view["tau_r_ns"] for view in views] == pytest.approx([130, 95], rel=0.07)
    assert all(view["fits"] for view in views)


def test_live_measures_the_test_usrp_and_counts_its_overflow(roomtail, window, radio, air):
    args = f"type=roomtail_test,file={air.file},pace=0.5,faults=overflow@3000000:12345"
    expected = roomtail.finals(roomtail.messages("replay", air.file))[ACCESS_POINT]
    with window("live", "--args", args,
                UHD_MODULE_PATH=radio.environment["UHD_MODULE_PATH"]) as (first, interrupt):
        status = first(lambda message: message["type"] == "status")
        assert (status["samples_lost"], status["frequency_hz"], status["gain_db"]) == (
            12345, 5.18e9, 40)
        interrupt()
        final = first(lambda message: message["final"])
        assert final["tau_r_ns"] == pytest.approx(expected["tau_r_ns"], rel=0.05)


def test_the_documented_python_measures_its_room(roomtail, examples, tmp_path):
    page = (ROOT / "docs/reference/gnuradio.md").read_text()
    listing = re.search(r"```python\n(.*?)```", page, re.S)[1]
    printed = subprocess.check_output([sys.executable, "-c", listing], text=True, timeout=120,
                                      env=environment(roomtail.build, tmp_path))
    assert roomtail.finals(parse(printed))[ACCESS_POINT]["tau_r_ns"] == pytest.approx(90, rel=0.1)


def compile_with_recorder(roomtail, home, folder, **changes):
    """replay.grc with a recorder on its player. Each keyword changes a block's parameters."""
    graph = yaml.safe_load((ROOT / "grc/examples/replay.grc").read_text())
    graph["blocks"].append({"name": "recorder", "id": "roomtail_recorder", "states": {},
                            "parameters": {"name": str(folder / "copy"), "sample_rate": "20e6",
                                           "item_type": "item_type"}})
    graph["connections"].append(["player", "0", "recorder", "0"])
    for block in graph["blocks"]:
        block["parameters"].update(changes.get(block["name"], {}))
    (folder / "changed.grc").write_text(yaml.safe_dump(graph))
    return grcc(roomtail.build, folder, folder / "changed.grc", home=home)


def test_a_recorder_added_in_grc_copies_the_samples(roomtail, home, air, tmp_path):
    done = compile_with_recorder(roomtail, home, tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    subprocess.run([sys.executable, tmp_path / "roomtail_replay.py", "--file", air.file],
                   env=environment(roomtail.build, tmp_path), check=True, timeout=120)
    assert (tmp_path / "copy.sigmf-data").read_bytes() == air.pairs.tobytes()


def test_grc_refuses_impossible_parameters(roomtail, home, tmp_path):
    done = compile_with_recorder(
        roomtail, home, tmp_path, estimator={"sample_rate": "10e6", "gain_db": "1e3"},
        tracker={"memory_s": "0", "transmitter": "hall"}, recorder={"sample_rate": "-1"})
    assert done.returncode != 0
    for check in ("e6 <= sample_rate", "<= gain_db", "<= memory_s", "transmitter ==",
                  "1 <= sample_rate"):
        assert check in done.stdout + done.stderr


@pytest.mark.parametrize("path", sorted(ROOT.glob("grc/*.block.yml")), ids=lambda path: path.stem)
def test_a_blocks_page_gives_each_port_and_parameter_and_grc_checks_each_number(path):
    block = yaml.safe_load(path.read_text())
    ports, parameters = block["documentation"].split("PORTS")[1].split("PARAMETERS")

    def heads(text):
        return {name for line in text.splitlines() for name in line.split(": ")[0].split(", ")}
    for side, stream in ("inputs", "in"), ("outputs", "out"):
        assert {port.get("id") or port.get("label", stream)
                for port in block.get(side, [])} <= heads(ports)
    for parameter in block["parameters"]:
        assert parameter["label"] in heads(parameters)
        if parameter["dtype"] in ("real", "int", "raw"):
            assert re.search(rf"\b{parameter['id']}\b", " ".join(block["asserts"]))


def test_a_cpp_flowgraph_builds_against_the_installed_blocks_and_agrees_with_the_command(
        roomtail, home, air, tmp_path):
    def run(*command, **options):
        done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def block(kind, **parameters):
        return {"name": kind, "id": f"roomtail_{kind}", "parameters": parameters, "states": {}}

    graph = yaml.safe_load((ROOT / "grc/examples/replay.grc").read_text())
    graph["options"]["parameters"] |= {"id": "native", "output_language": "cpp", "gen_cmake": "On"}
    graph["blocks"] = [
        {"name": "samp_rate", "id": "variable", "parameters": {"value": "20e6"}, "states": {}},
        block("player", path=air.file), block("channel_estimator"),
        block("tail_tracker", noise_figure_db="15", ssid="hall"),
        block("json_sink", sensor='None "True"'),
        block("publisher", endpoint=f"ipc://{tmp_path}/out"),
        block("meter"),
        {"name": "file", "id": "blocks_file_sink", "states": {},
         "parameters": {"type": "float", "file": f'"{tmp_path}/tau_r"', "unbuffered": "True"}},
        block("room_source", duration_s="0.001", item_type="sc16"),
        block("recorder", name=str(tmp_path / "copy"), item_type="sc16")]
    graph["connections"] = [
        ["player", "0", "channel_estimator", "0"], ["room_source", "0", "recorder", "0"],
        ["tail_tracker", "out", "meter", "in"], ["meter", "0", "file", "0"],
        ["channel_estimator", "out", "tail_tracker", "in"],
        ["tail_tracker", "out", "json_sink", "in"], ["tail_tracker", "out", "publisher", "in"]]
    (tmp_path / "native.grc").write_text(yaml.safe_dump(graph))
    done = grcc(roomtail.build, tmp_path, tmp_path / "native.grc", home=home)
    assert done.returncode == 0, done.stdout + done.stderr

    prefix, build = tmp_path / "prefix", tmp_path / "native/build"
    run("cmake", "--install", roomtail.build, "--prefix", prefix)
    run("cmake", "-S", build.parent, "-B", build, f"-DCMAKE_PREFIX_PATH={prefix}",
        "-DCMAKE_BUILD_TYPE=None")
    run("cmake", "--build", build)
    printed = parse(run(build / "native", env=environment(roomtail.build, tmp_path)))
    assert comparable(printed) == comparable(
        roomtail.messages("replay", air.file, "--sensor", 'None "True"'))
    assert (tmp_path / "copy.sigmf-data").stat().st_size == 4 * 20_000
    assert struct.unpack("f", (tmp_path / "tau_r").read_bytes())[0] == pytest.approx(
        roomtail.finals(printed)[ACCESS_POINT]["tau_r_ns"], abs=0.06)
