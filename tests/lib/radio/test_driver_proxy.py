"""The driver's child process, with both drivers: its death, its hanging, and its lifetime."""

import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from io_support import ACCESS_POINT, grown_to, metadata, parse, stored, wait_for
from radio_support import Bench

DRIVERS = pytest.mark.parametrize("driver", [None, "bladerf"], ids=["uhd", "soapy"])


def children(radio):
    return [int(float(each)) for each in radio.logged("process")]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[0] != "Z"
    except OSError:
        return False


def without_load(messages):
    return [{**m, "load": None} for m in messages]


@pytest.mark.parametrize("fault, cause, drivers", [
    ("abort@800000:0.3", "died of signal 6", ["bladerf"]),
    ("freeze@800000:0", "hung, and was killed", []), ("hang@800000:0", "stopped sending", []),
    ("unplug@800000:0.3", "NO_DEVICE", [])], ids=["abort", "freeze", "hang", "unplug"])
def test_a_radio_that_fails_carries_on_and_replays_alike(roomtail, air, tmp_path, fault, cause,
                                                         drivers):
    """With all drivers at once, since they mostly wait for the watchdog."""
    with ThreadPoolExecutor() as pool:
        for run in [pool.submit(carry_on, roomtail, air, tmp_path / f"with_{driver}", driver, fault,
                                cause) for driver in (None, "roomtail_test", *drivers)]:
            run.result()


def carry_on(roomtail, air, tmp_path, driver, fault, cause):
    tmp_path.mkdir()
    radio, stem = Bench(roomtail, tmp_path, driver), tmp_path / "a"
    with open(tmp_path / "out", "w") as out, radio.running(
            "--record", stem, "--interval", 0.5, file=air.file, faults=fault, pace=0.2,
            stdout=out) as process:
        wait_for(grown_to(stem, 8 * len(air.pairs)))
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[1]
    assert cause in said and "is back" in said and process.returncode == 0
    messages = parse((tmp_path / "out").read_text())
    finals = [m for m in messages if m["type"] == "estimate" and m["final"] and m["transmitter"]]
    assert len(finals) == 1 and finals[0]["frames"] > 160

    status, captures = messages[-1], metadata(roomtail, stem)["captures"]
    assert status["samples_lost"] > 0.25 * 20e6 and len(stored(stem)) == status["samples"]
    assert status["samples"] + status["samples_lost"] == pytest.approx(20e6 * status["stream_s"],
                                                                       abs=20)
    assert [each["roomtail:samples_lost"] for each in captures] == [0, status["samples_lost"]]
    again = roomtail.messages("replay", stem)
    assert without_load([{**m, "seq": 0} for m in again[-2:]]) == without_load(
        [{**m, "seq": 0} for m in messages[-2:]])
    # An absence of over a second adds rounds that no recording holds.
    assert "radio_lost" in str(messages) or without_load(again) == without_load(messages)
    assert len(set(children(radio))) == 2 and not any(map(is_alive, children(radio)))


@DRIVERS
def test_an_abort_for_good_leaves_finals_and_a_recording(roomtail, air, tmp_path, driver):
    messages, said = Bench(roomtail, tmp_path, driver).live(
        "--record", tmp_path / "a", "--reconnect", 0.3, status=1, file=air.file,
        faults=f"abort@{24 * 32768}:1e6")
    assert "died of signal 6" in said and "did not come back" in said
    assert roomtail.finals(messages)[ACCESS_POINT]["frames"] > 80
    assert len(stored(tmp_path / "a")) == messages[-1]["samples"] == 24 * 32768
    assert metadata(roomtail, tmp_path / "a")["global"]["roomtail:finished"]


@pytest.mark.parametrize("device, stopped", [
    ({}, False), ({}, True), ({"faults": "freeze@0:0"}, False), ({"open_s": 600}, False)])
def test_the_child_never_outlives_a_killed_parent(roomtail, tmp_path, device, stopped):
    radio = Bench(roomtail, tmp_path)
    with radio.running("--buffer", 0.05, pace=0.1, **device) as process:
        wait_for(lambda: radio.logged("process" if "open_s" in device else "gain"))
        [child] = children(radio)
        assert child != process.pid and is_alive(child)
        if stopped:
            os.kill(child, signal.SIGSTOP)
        process.kill()
        wait_for(lambda: not is_alive(child), 10)


def test_a_signal_to_the_whole_group_is_no_failure_of_the_driver(roomtail, air, tmp_path):
    radio = Bench(roomtail, tmp_path)
    with radio.running("--record", tmp_path / "a", file=air.file, pace=0.2) as process:
        wait_for(grown_to(tmp_path / "a", 4 * len(air.pairs)))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            os.kill(children(radio)[0], number)
        wait_for(grown_to(tmp_path / "a", 8 * len(air.pairs)))
        process.terminate()
        output, said = process.communicate(timeout=60)
    assert process.returncode == 0 and "again" not in said
    assert parse(output)[-1]["samples_lost"] == 0


def test_ctrl_c_does_not_wait_for_a_radio_that_is_being_opened_again(roomtail, tmp_path):
    radio = Bench(roomtail, tmp_path)
    with radio.running("--buffer", 0.05, faults="unplug@100000:0", open_s=4) as process:
        wait_for(lambda: len(children(radio)) == 2)
        process.send_signal(signal.SIGINT)
        output, said = process.communicate(timeout=60)
    assert process.returncode == 0 and parse(output)[-1]["final"]
    assert len(radio.logged("rate")) == 1 and not is_alive(children(radio)[1])
    assert "still opening the radio" in said and "found again; opening it" in said


@DRIVERS
def test_without_a_driver_program_nothing_is_forked(roomtail, tmp_path, driver):
    radio = Bench(roomtail, tmp_path, driver)
    radio.environment["ROOMTAIL_IN_PROCESS"] = "1"
    with radio.running("--duration", 0.5, "--buffer", 0.05, faults="unplug@100000:0", pace=1,
                       stdout=subprocess.DEVNULL) as process:
        assert "is back" in process.communicate(timeout=60)[1] and process.returncode == 0
    assert children(radio) == [process.pid] * 2


def test_the_child_starts_where_standard_streams_are_closed(roomtail, tmp_path):
    radio = Bench(roomtail, tmp_path)
    done = radio.run(*radio.live_flags(["--duration", 0.001, "--buffer", 0.05]),
                     preexec_fn=lambda: [os.close(each) for each in (0, 2)])
    assert parse(done.stdout)[-1]["samples"] == 20000


def test_the_driver_command_is_not_for_people(roomtail):
    assert "only for the program that opens" in roomtail.run("driver", status=2).stderr
