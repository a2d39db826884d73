"""--record: what it keeps, and what is left when things fail."""

import os
import random
import resource
import signal
import subprocess

import numpy as np
import pytest
from containers import write_sigmf
from io_support import (ACCESS_POINT, assert_close, assert_holds_the_air, grown_to, metadata, parse,
                        simulate, stored, wait_for)


def warnings(messages):
    return {warning["code"] for warning in messages[-1]["warnings"]}


def test_it_never_overwrites_silently(roomtail, air, tmp_path):
    (tmp_path / "a.sigmf-meta").write_text("mine")
    flags = ["replay", air.stem, "--json", "--record", tmp_path / "a.sigmf-data"]
    assert "--overwrite" in roomtail.run(*flags, status=1).stderr
    assert os.listdir(tmp_path) == ["a.sigmf-meta"]
    assert (tmp_path / "a.sigmf-meta").read_text() == "mine"
    roomtail.run(*flags, "--overwrite")
    assert np.array_equal(stored(tmp_path / "a"), air.pairs)
    assert sorted(os.listdir(tmp_path)) == ["a.sigmf-data", "a.sigmf-meta"]


def test_the_metadata_has_the_settings_and_the_frames(roomtail, radio, air, tmp_path):
    messages, _ = radio.live("--duration", 0.04, "--frames", "--record", tmp_path / "a", "--sensor",
                             "hall", "--record-annotate", file=air.file, faults="overflow@4e5:5000")
    meta = metadata(roomtail, tmp_path / "a")
    assert meta["global"]["core:hw"] == "USRP B210, serial TEST001"
    keys = ("core:sample_start", "core:global_index", "core:frequency", "roomtail:gain_db")
    assert [[each[key] for key in keys] for each in meta["captures"]] == [
        [0, 0, 5.18e9, 40], [400_000, 405_000, 5.18e9, 40]]
    frames = [m for m in messages if m["type"] == "frame"]
    assert len(frames) > 80
    assert [(a["core:sample_start"], a["core:sample_count"], a["core:label"])
            for a in meta["annotations"]] == [
        (f["sample"] - 5000 * (f["sample"] >= 405_000), f["span"], f["transmitter"] or "unknown")
        for f in frames]


@pytest.mark.parametrize("flags, samples", [
    (["--record-size", "1M"], 250_000), (["--record-duration", 0.01], 200_000),
    (["--record-duration", 0.01, "--record-annotate"], 200_000)])
def test_a_limit_ends_only_the_recording(roomtail, air, tmp_path, flags, samples):
    messages = roomtail.messages("replay", air.stem, "--record", tmp_path / "a", *flags)
    assert messages[-1]["samples"] == len(air.pairs)
    assert np.array_equal(stored(tmp_path / "a"), air.pairs[:samples])
    assert metadata(roomtail, tmp_path / "a")["global"]["roomtail:finished"]


def test_frames_only_is_small_and_replays_alike(roomtail, tmp_path):
    """Beacons, ten a second."""
    full = roomtail.messages("demo", "--speed", 0, "--publish", "none", "--duration", 6, "--gap",
                             "102000:102400", "--frames-per-position", 1, "--dc", 10, "--record",
                             tmp_path / "a", "--record-frames-only", "--record-annotate")
    assert len(stored(tmp_path / "a")) < full[-1]["samples"] / 50
    meta = metadata(roomtail, tmp_path / "a")
    leads = [a["core:sample_start"] - c["core:sample_start"]
             for a, c in zip(meta["annotations"], meta["captures"])]
    assert leads[1:] == [2000] * (full[-1]["frames"] - 1)
    again = roomtail.messages("replay", tmp_path / "a")
    assert warnings(again) == warnings(full)
    assert again[-1]["samples_lost"] == 0 and again[-1]["frames"] == full[-1]["frames"]
    assert again[-1]["busy_share"] == pytest.approx(full[-1]["busy_share"], rel=0.1)
    assert_close(roomtail.finals(again)[ACCESS_POINT], roomtail.finals(full)[ACCESS_POINT])


def test_frames_only_on_busy_air_keeps_every_frame(roomtail, tmp_path):
    pairs = simulate(roomtail, tmp_path / "a", 0.05, "--gap", "10:300", "--traffic", "6",
                     "--traffic", "ack", "--bytes", 1500)
    full = roomtail.messages("replay", tmp_path / "a", "--frames", "--record", tmp_path / "b",
                             "--record-frames-only")
    kept, _ = assert_holds_the_air(roomtail, tmp_path / "b", pairs)
    assert len(kept) < len(pairs)
    again = roomtail.messages("replay", tmp_path / "b", "--frames")
    got, want = ([(m["sample"], m["fcs_ok"]) for m in each if m["type"] == "frame"]
                 for each in (again, full))
    assert got == want and len(want) > 30


def test_a_recording_of_nothing_is_not_kept(roomtail, tmp_path):
    source = write_sigmf(tmp_path / "a", bytes(4000))
    done = roomtail.run("replay", source, "--record", tmp_path / "b", "--record-frames-only")
    assert "nothing was recorded" in done.stderr and not list(tmp_path.glob("b*"))


@pytest.mark.parametrize("seed", range(6))
def test_after_kill_9_what_reached_the_disk_replays(roomtail, radio, air, tmp_path, seed):
    """Among gaps and frames by the thousand, so that the metadata is being written too."""
    flags = ["--record-annotate"] + ["--record-frames-only"] * (seed % 2)
    with radio.running("--record", tmp_path / "a", "--buffer", 0.1, *flags, file=air.file, pace=1,
                       faults="overflow@9001:13x20000", stdout=subprocess.DEVNULL) as process:
        wait_for(grown_to(tmp_path / "a", random.Random(seed).randrange(1 << 20, 12 << 20)))
        process.kill()
    os.truncate(tmp_path / "a.sigmf-data", os.path.getsize(tmp_path / "a.sigmf-data") // 4 * 4)
    samples, _ = assert_holds_the_air(roomtail, tmp_path / "a", air.pairs)
    done = roomtail.run("replay", tmp_path / "a", "--json")
    messages = parse(done.stdout)
    assert "was killed" in done.stderr and messages[-1]["samples"] == len(samples)
    assert ACCESS_POINT in roomtail.finals(messages)


def test_a_recording_replays_while_it_is_being_written(roomtail, radio, air, tmp_path):
    with radio.running("--record", tmp_path / "a", "--record-frames-only", file=air.file, pace=0.2,
                       stdout=subprocess.DEVNULL):
        wait_for(grown_to(tmp_path / "a", 1 << 20))
        done = roomtail.run("replay", tmp_path / "a", "--json")
    assert "still being recorded" in done.stderr and parse(done.stdout)[-1]["frames"] > 20


def test_on_a_full_disk_the_measurement_goes_on(roomtail, radio, air, tmp_path):
    radio.with_bad_disk(at=3_000_002)
    messages, said = radio.live("--duration", 0.3, "--record", tmp_path / "a", "--record-annotate",
                                status=1, file=air.file, faults="pace@0:0.2")
    assert "No space left" in said and "recording_failed" in warnings(messages)
    assert (messages[-1]["samples"], messages[-1]["samples_lost"]) == (6_000_000, 0)
    assert np.array_equal(stored(tmp_path / "a"), air.pairs[:750_000])
    assert metadata(roomtail, tmp_path / "a")["global"]["roomtail:finished"]
    assert sorted(os.listdir(tmp_path)) == ["a.sigmf-data", "a.sigmf-meta"]


def test_the_kernels_own_size_limit_is_survived_too(roomtail, air, tmp_path):
    def limited():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_001, 1_000_001))
    done = roomtail.run("replay", air.stem, "--json", "--record", tmp_path / "a", status=1,
                        preexec_fn=limited)
    assert "File too large" in done.stderr and parse(done.stdout)[-1]["samples"] == len(air.pairs)
    assert np.array_equal(stored(tmp_path / "a"), air.pairs[:250_000])


def test_a_stalled_disk_costs_the_recording_and_not_the_measurement(roomtail, radio, air, tmp_path):
    gate = tmp_path / "gate"
    radio.with_bad_disk(at=1_000_000, stall_until=gate)
    with radio.running("--record", tmp_path / "a", "--record-buffer", "2M", "--interval", 0.01,
                       file=air.file, pace=0.25) as process:
        next(line for line in process.stdout if "recording_behind" in line)
        gate.touch()
        next(line for line in process.stdout if grown_to(tmp_path / "a", 5_000_000)())
        process.send_signal(signal.SIGINT)
        status, said = parse(process.stdout.read())[-1], process.stderr.read()
        assert process.wait(60) == 0
    samples, captures = assert_holds_the_air(roomtail, tmp_path / "a", air.pairs)
    assert status["samples_lost"] == 0 and captures[1]["roomtail:samples_lost"] > 0
    assert f"too slow for {status['samples'] - len(samples)} samples" in said


def test_a_disk_that_never_wakes_does_not_hold_the_exit(roomtail, radio, air, tmp_path):
    radio.with_bad_disk(at=2_000_000, stall_until=tmp_path / "never")
    messages, said = radio.live("--duration", 0.04, "--record", tmp_path / "a", status=1,
                                file=air.file)
    assert "has taken nothing" in said and ACCESS_POINT in roomtail.finals(messages)
    assert roomtail.messages("replay", tmp_path / "a")[-1]["samples"] > 400_000


def test_started_without_stdout_it_keeps_messages_out_of_the_recording(roomtail, air, tmp_path):
    roomtail.run("replay", air.stem, "--json", "--record", tmp_path / "a", status=1,
                 preexec_fn=lambda: os.close(1))
    assert np.array_equal(stored(tmp_path / "a"), air.pairs)
