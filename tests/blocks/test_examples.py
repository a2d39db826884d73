"""The flowgraphs in grc/examples, compiled by grcc and run as a user would."""

import json
import re
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
import yaml
import zmq
from flowgraph_support import ROOT, comparable, compile_examples, environment, grcc
from io_support import ACCESS_POINT, parse


@pytest.fixture(scope="module")
def examples(roomtail, tmp_path_factory):
    if not (roomtail.build / "python").exists():
        pytest.skip("built without GNU Radio")
    return compile_examples(roomtail.build, tmp_path_factory.mktemp("examples"),
                            "replay", "simulated", "live")


@pytest.fixture
def replay(roomtail, examples, tmp_path):
    def run(*flags):
        return subprocess.run([*examples["replay"], *flags], capture_output=True, text=True,
                              env=environment(roomtail.build, tmp_path), timeout=120)
    return run


@pytest.fixture(scope="module")
def display():
    with subprocess.Popen(["Xvfb", "-displayfd", "1", "-nolisten", "tcp"], text=True,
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
                 "--record-frames-only")
    done = replay("--file", tmp_path / "walk.sigmf-meta")
    assert done.returncode == 0, done.stderr
    expected = roomtail.messages("replay", tmp_path / "walk.sigmf-meta")
    assert roomtail.finals(expected)[ACCESS_POINT]["state"] == "measured"
    assert comparable(parse(done.stdout)) == comparable(expected)


def test_replay_keeps_notices_out_of_its_json(roomtail, replay, air, tmp_path):
    (tmp_path / "cut.ci16").write_bytes(air.pairs.tobytes()[:-1])
    done = replay("--file", tmp_path / "cut.ci16", "--rate", "20M")
    assert "player" in done.stderr
    assert roomtail.last_status(parse(done.stdout))["samples"] == len(air.pairs) - 1


def test_replay_names_a_missing_file(replay):
    done = replay("--file", "nowhere.sigmf-meta")
    assert done.returncode == 1 and "nowhere" in done.stderr and done.stdout == ""


def test_the_simulated_room_is_measured_and_ctrl_c_gives_finals(window):
    with window("simulated") as (first, interrupt):
        first(lambda message: message.get("looks", 0) > 60)
        interrupt()
        final = first(lambda message: message["final"])
        assert final["tau_r_ns"] == pytest.approx(130, rel=0.15)
        assert first(lambda message: message["type"] == "status")["final"]


def test_the_window_draws_the_profile_and_follows_its_controls(
        roomtail, examples, display, tmp_path):
    env = {**environment(roomtail.build, tmp_path), "DISPLAY": display}
    env["PYTHONPATH"] += f":{examples['simulated'][-1].parent}"
    done = subprocess.run([sys.executable, ROOT / "tests/blocks/qt_user.py", f"ipc://{tmp_path}/out"],
                          env=env, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    views = json.loads(done.stdout.splitlines()[-1])
    for view, tau_r_ns in zip(views, (130, 250)):
        assert int(re.search(r"tau_r (\d+)", view["result"])[1]) == pytest.approx(tau_r_ns, rel=0.1)
        # The axis spans 75 dB, and its middle is at 1000 ns. The direct path adds a few dB.
        fall_db = 75 * (view["peak"] - view["middle"])
        assert 0 < fall_db - 10 * np.log10(np.e) * 1000 / tau_r_ns < 10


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
    listing = re.search(r"```python\n(.*?)```", (ROOT / "docs/gnuradio.md").read_text(), re.S)[1]
    printed = subprocess.check_output([sys.executable, "-c", listing], text=True, timeout=120,
                                      env=environment(roomtail.build, tmp_path))
    assert roomtail.finals(parse(printed))[ACCESS_POINT]["tau_r_ns"] == pytest.approx(90, rel=0.1)


def compile_with_recorder(roomtail, folder, **changes):
    """replay.grc with a recorder on its player. Each keyword changes a block's parameters."""
    graph = yaml.safe_load((ROOT / "grc/examples/replay.grc").read_text())
    graph["blocks"].append({"name": "recorder", "id": "roomtail_recorder", "states": {},
                            "parameters": {"name": str(folder / "copy"), "sample_rate": "20e6"}})
    graph["connections"].append(["player", "0", "recorder", "0"])
    for block in graph["blocks"]:
        block["parameters"].update(changes.get(block["name"], {}))
    (folder / "changed.grc").write_text(yaml.safe_dump(graph))
    return grcc(roomtail.build, folder, folder / "changed.grc")


def test_a_recorder_added_in_grc_copies_the_samples(roomtail, examples, air, tmp_path):
    done = compile_with_recorder(roomtail, tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    subprocess.run([sys.executable, tmp_path / "roomtail_replay.py", "--file", air.file],
                   env=environment(roomtail.build, tmp_path), check=True, timeout=120)
    assert (tmp_path / "copy.sigmf-data").read_bytes() == air.pairs.tobytes()


def test_grc_refuses_impossible_parameters(roomtail, examples, tmp_path):
    done = compile_with_recorder(roomtail, tmp_path, estimator={"sample_rate": "10e6"},
                                 tracker={"memory_s": "0"}, recorder={"sample_rate": "-1"})
    assert done.returncode != 0
    for check in "20e6 <= sample_rate", "<= memory_s", "sample_rate > 0":
        assert check in done.stdout + done.stderr
