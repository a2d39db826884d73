"""live and scan, through the real libuhd and the test USRP."""

import json
import shutil
import socket
import subprocess

import jsonschema
import numpy as np
import pytest
import zmq
from io_support import (ACCESS_POINT, assert_holds_the_air, figures, metadata, parse, simulate,
                        stored, wait_for)


def settings(log):
    """The last value of each setting that reached the device."""
    return dict(line.split(" ", 1) for line in log.read_text().splitlines())


def test_a_subscriber_hears_what_json_prints(roomtail, radio, air, tmp_path):
    endpoint = f"ipc://{tmp_path}/socket"
    with zmq.Context() as context, context.socket(zmq.SUB) as subscriber:
        subscriber.setsockopt(zmq.RCVTIMEO, 60_000)
        subscriber.subscribe("roomtail.")
        subscriber.connect(endpoint)
        printed, _ = radio.live("--duration", 0.1, "--interval", 0.02, "--publish", endpoint,
                                "--publish-wait", 60, file=air.file)
        heard = [subscriber.recv_multipart() for _ in printed]
    assert [json.loads(body) for _, body in heard] == printed
    assert {topic.decode() for topic, _ in heard} >= {
        "roomtail.status", f"roomtail.estimate.{ACCESS_POINT}"}
    assert roomtail.finals(printed)[ACCESS_POINT]["tau_r_ns"] == pytest.approx(131, rel=0.15)


def test_publish_to_reaches_a_listener_from_the_first_message(roomtail, air):
    with zmq.Context() as context, context.socket(zmq.SUB) as listener:
        listener.setsockopt(zmq.RCVTIMEO, 60_000)
        listener.subscribe("")
        port = listener.bind_to_random_port("tcp://127.0.0.1")
        command = [roomtail.path, "replay", air.stem, "--json", "--publish-wait", "60",
                   "--publish-to", f"tcp://127.0.0.1:{port}"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL):
            assert json.loads(listener.recv_multipart()[1])["seq"] == 0


def test_replay_equals_the_live_run(roomtail, radio, air, tmp_path):
    live, _ = radio.live("--duration", 0.2, "--interval", 0.03, "--noise-figure", 11, "--memory", 5,
                         "--record", tmp_path / "a", file=air.file,
                         faults="overflow@500001:70001/drop@1200000:2040")
    again = roomtail.messages("replay", tmp_path / "a")
    assert sum(m["type"] == "estimate" for m in live) > 5 and live[-1]["samples_lost"] == 72041
    assert [{**m, "load": None} for m in again] == [{**m, "load": None} for m in live]
    overridden = roomtail.finals(roomtail.messages("replay", tmp_path / "a", "--noise-figure", 8))
    f_delay_db = [each[ACCESS_POINT]["guards"][0]["f_delay_db"]
                  for each in (roomtail.finals(live), overridden)]
    assert f_delay_db[0] - f_delay_db[1] == pytest.approx(3, abs=0.02)


@pytest.mark.parametrize("flags, device, expected", [
    (["--channel", 6], {}, {"rf_freq": 2437e6, "rate": 20e6}),
    (["--channel", 165], {"product": "N210r4"}, {"rf_freq": 5825e6, "rate": 25e6}),
    (["--channel", 5, "--band", 6], {"rates": "10e6/24.576e6"},
     {"rf_freq": 5975e6, "rate": 24.576e6}),
    (["--channel", "36,40"], {}, {"rf_freq": 5190e6, "rate": 40e6}),
    (["--freq", "5.18G", "--lo-offset", "10M"], {},
     {"rf_freq": 5190e6, "dsp_freq": 10e6, "clock": 40e6}),
])
def test_what_reaches_the_device(radio, tmp_path, flags, device, expected):
    radio.live(*flags, "--antenna", "TX/RX", "--duration", 0.001, "--buffer", 0.05,
               log=tmp_path / "log", **device)
    given = settings(tmp_path / "log")
    assert {name: float(given[name]) for name in expected} == expected
    assert given["antenna"] == "TX/RX"
    assert ("num_recv_frames=512" in given["args"]) == ("product" not in device)


@pytest.mark.parametrize("flags, device, status, cause", [
    ([], {"absent": 1}, 1, "uhd_find_devices"),
    (["--antenna", "RX"], {}, 2, "it has TX/RX, RX2"),
    (["--channel", 37], {}, 2, "--band 6"),
    (["--channel", 233, "--band", 6], {}, 2, "cannot tune to 7115 MHz"),
    ([], {"gain": 90}, 2, "from 0 to 76 dB"),
    (["--full-scale-dbm", -20], {"gain": None}, 2, "--gain"),
    (["--channel", "36,40", "--rate", "25M"], {}, 2, "from 40"),
    (["--rate", "20M"], {"rates": "10e6/16e6"}, 1, "gave 16 MS/s"),
    (["--lo-offset", "12M"], {}, 2, "filter passes 18.4 MHz"),
    (["--channel", "36,40"], {"product": "N210r4"}, 2, "one channel at a time"),
    (["--publish", "5570"], {}, 2, "not a ZeroMQ endpoint"),
])
def test_a_refusal_names_its_cause(radio, flags, device, status, cause):
    messages, said = radio.live(*flags, "--duration", 0.001, "--buffer", 0.05, status=status,
                                **device)
    assert cause in said and messages == []


def test_a_coerced_rate_is_used_and_said(roomtail, radio, tmp_path):
    simulate(roomtail, tmp_path / "a", 0.04, "--gap", "200:400", "--rate", "25M")
    messages, said = radio.live("--rate", "24M", "--duration", 0.04, "--noise-figure", 8,
                                rates="12.5e6/25e6", file=tmp_path / "a.sigmf-data")
    assert "runs at 25 MS/s" in said
    assert figures(roomtail.finals(messages)[ACCESS_POINT]) == figures(roomtail.finals(
        roomtail.messages("replay", tmp_path / "a", "--noise-figure", 8))[ACCESS_POINT])


@pytest.mark.parametrize("faults, lost", [
    ("overflow@9001:997x300", 299_100), ("drop@50000:2040x20", 40_800), ("skip@70000:1x9", 9),
    ("stall@1000000:654321", 654_321)])
def test_losses_are_counted_exactly(roomtail, radio, air, tmp_path, faults, lost):
    messages, _ = radio.live("--duration", 0.2, "--record", tmp_path / "a", file=air.file,
                             faults=faults)
    assert (messages[-1]["samples"], messages[-1]["samples_lost"]) == (4_000_000 - lost, lost)
    assert roomtail.finals(messages)[ACCESS_POINT]["tau_r_ns"] == pytest.approx(131, rel=0.15)
    _, captures = assert_holds_the_air(roomtail, tmp_path / "a", air.pairs)
    assert sum(each["roomtail:samples_lost"] for each in captures) == lost


def test_a_loss_that_reaches_past_the_duration_is_counted(radio):
    status = radio.live("--duration", 0.01, faults="overflow@150000:90000")[0][-1]
    assert (status["samples"], status["samples_lost"]) == (150_000, 50_000)


def test_a_blocked_reader_loses_samples_in_the_ring_and_counts_them(roomtail, radio, air, tmp_path):
    """Nobody reads stdout until the device is far enough on to have been unplugged and reopened."""
    log = tmp_path / "log"
    with radio.running("--frames", "--buffer", 0.02, "--record", tmp_path / "a", "--duration", 2,
                       file=air.file, log=log, bench=tmp_path / "bench", faults="unplug@20e6:0",
                       pace=10) as process:
        wait_for(lambda: log.exists() and log.read_text().count("args ") == 2)
        status = parse(process.communicate(timeout=120)[0])[-1]
    assert status["samples_lost"] > 10e6
    assert status["samples"] + status["samples_lost"] == 40e6
    assert len(stored(tmp_path / "a")) == status["samples"]


def test_a_device_that_never_returns_leaves_finals_and_a_recording(roomtail, radio, air, tmp_path):
    messages, said = radio.live("--record", tmp_path / "a", "--reconnect", 0.3, status=1,
                                file=air.file, bench=tmp_path / "bench",
                                faults="unplug@800000:1e6")
    assert "did not come back" in said and roomtail.finals(messages)[ACCESS_POINT]["frames"] > 80
    assert np.array_equal(stored(tmp_path / "a"), air.pairs)
    assert metadata(roomtail, tmp_path / "a")["global"]["roomtail:finished"]


def test_a_port_in_use_fails_before_anything_is_recorded(radio, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        _, said = radio.live("--publish", f"tcp://127.0.0.1:{taken.getsockname()[1]}", "--record",
                             tmp_path / "a", "--duration", 0.01, status=1)
    assert "already in use" in said and list(tmp_path.iterdir()) == []


def test_an_ipc_endpoint_never_replaces_a_file(roomtail, air, tmp_path):
    (tmp_path / "notes").write_text("mine")
    roomtail.run("replay", air.stem, "--publish", f"ipc://{tmp_path}/notes", status=1)
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_closed_stdout_ends_the_run_in_good_order(roomtail, radio, air, tmp_path):
    with radio.running("--interval", 0.01, "--record", tmp_path / "a", file=air.file,
                       pace=0.2) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.wait(60) == 0
    assert metadata(roomtail, tmp_path / "a")["global"]["roomtail:finished"]
    assert_holds_the_air(roomtail, tmp_path / "a", air.pairs)


def test_scan_finds_who_is_where(roomtail, radio, air, tmp_path):
    shutil.copy(air.file, tmp_path / "5200.ci16")
    simulate(roomtail, tmp_path / "b", 0.01, "--gap", "200:400", "--traffic", "ack")
    shutil.copy(tmp_path / "b.sigmf-data", tmp_path / "2437.ci16")
    flags = ["scan", *radio.args(air=tmp_path, pace=4), "--channel", "6,36-40", "--dwell", 0.02]
    found = roomtail.messages(*flags, env=radio.environment)
    schema = json.loads((roomtail.root / "docs/messages.schema.json").read_text())
    for message in found:
        jsonschema.validate(message, schema)
    assert [(m["channel"], m["frames"] > 0) for m in found] == [(6, True), (36, False), (40, True)]
    assert [[(t["transmitter"], t["ssid"]) for t in m["transmitters"]] for m in found] == [
        [], [], [(ACCESS_POINT, "hall")]]
    table = roomtail.run(*flags, "--gain", 40, env=radio.environment).stdout
    assert "hall" in table and f"live --channel 40 --transmitter {ACCESS_POINT}" in table


def test_scan_passes_over_channels_beyond_the_radio(roomtail, radio):
    done = roomtail.run("scan", *radio.args(), "--band", 6, "--channel", "5-25", "--gain", 40,
                        "--dwell", 0.001, "--json", env=radio.environment)
    assert [m["channel"] for m in parse(done.stdout)] == [5, 9]
    assert "4 of the channels are beyond" in done.stderr


def test_the_test_usrp_serves_gnu_radio(radio, air):
    script = f"""
import sys
import numpy as np
from gnuradio import blocks, gr, uhd
source = uhd.usrp_source({radio.args(file=air.file)[1]!r}, uhd.stream_args("fc32", channels=[0]))
source.set_samp_rate(20e6)
source.set_center_freq(5.18e9, 0)
source.set_gain(40, 0)
source.set_antenna("RX2", 0)
graph, sink = gr.top_block(), blocks.vector_sink_c()
graph.connect(source, blocks.head(gr.sizeof_gr_complex, 5000), sink)
graph.run()
sys.stdout.buffer.write(np.array(sink.data(), np.complex64).tobytes())
"""
    done = subprocess.run(["/usr/bin/python3", "-c", script], env=radio.environment, check=True,
                          stdout=subprocess.PIPE, timeout=120)
    assert np.array_equal(np.frombuffer(done.stdout, "<f4") * 32768, air.pairs[:5000].ravel())
