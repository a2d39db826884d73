"""The one rule for outputs, held for each pair of a command and an output."""

import os
import resource
import shutil
import signal
import socket
import subprocess
import urllib.request

import numpy as np
import pytest
from io_support import ACCESS_POINT, figures, parse, stored, wait_for

DEMO = ["demo", "--speed", 0, "--duration", 0.002, "--publish", "none"]
SESSION = ["--report", "--csv", "--pcap", "--csi"]


@pytest.fixture(scope="module")
def made(roomtail, air, tmp_path_factory):
    """A folder with a file of every kind."""
    folder = tmp_path_factory.mktemp("made")
    done = roomtail.run("replay", air.stem, "--duration", 0.002, "--json", "--record", "air",
                        *(part for flag in SESSION for part in (flag, flag[2:])), cwd=folder)
    (folder / "log").write_text(done.stdout)
    (folder / "page").write_text("<!DOCTYPE html>\n<title>A page of my own</title>")
    (folder / "samples.csv").write_text("1, 2\n" * 50)
    with open(folder / "card", "wb") as file:
        np.save(file, np.ones((2, 56), "c8"))
    roomtail.run("keygen", "site", cwd=folder)
    (folder / "site.key").rename(folder / "key")
    roomtail.run("simulate", "swept", "--sweeps", 1, cwd=folder)
    for name in ("one", "two"):
        roomtail.run("survey", name, "--add", "log", "--spot", "A", "--csv", "spots", cwd=folder)
    return folder


COMMANDS = {"demo": (DEMO, SESSION), "replay": (["replay", "air"], SESSION),
            "live": (["live", "--channel", 36, "--publish", "none", "--duration", 0.002], SESSION),
            "compare": (["compare", "air", "log"], SESSION[:2]),
            "survey": (["survey", "one"], SESSION[:2]),
            "compare surveys": (["compare", "one", "two"], SESSION[:2]),
            "sweep": (["sweep", "swept"], SESSION[:1])}


@pytest.mark.parametrize("name, flag", [(name, flag) for name, (_, flags) in COMMANDS.items()
                                        for flag in flags])
def test_no_output_replaces_another_kind_of_file(roomtail, radio, air, made, name, flag):
    command = COMMANDS[name][0] + (list(radio.args(file=air.file)) if name == "live" else [])
    own = "spots" if flag == "--csv" and "survey" in name else flag[2:]
    others = {"log", "key", "air.sigmf-data", "page", "card", "samples.csv", "csv", "report"}
    for other in ["key"] if name in ("live", "sweep") else others - {own}:
        before = (made / other).read_bytes()
        done = roomtail.run(*command, flag, other, status=1, cwd=made, env=radio.environment)
        assert "will not replace" in done.stderr and (made / other).read_bytes() == before
    earlier = (made / own).stat().st_ino
    roomtail.run(*command, flag, own, cwd=made, env=radio.environment)
    assert (made / own).stat().st_ino != earlier and not list(made.glob("*.part"))


def test_no_output_replaces_an_input_or_another_output(roomtail, made, tmp_path):
    for first, second in (("--csv", "--report"), ("--pcap", "--csi")):
        said = roomtail.run(*DEMO, first, "x", second, "./x", status=1, cwd=tmp_path).stderr
        assert "another output" in said
    roomtail.run(*DEMO, "--csv", "x.sigmf-meta", "--record", "x", status=1, cwd=tmp_path)
    roomtail.run("survey", made / "one", "--csv", "x", "--report", "x", status=1, cwd=tmp_path)
    assert os.listdir(tmp_path) == []
    with open(tmp_path / "x", "w") as out:
        roomtail.run(*DEMO, "--json", "--csv", out.name, status=1, capture_output=False, stdout=out)

    rows = shutil.copy(made / "csi", tmp_path / "rows")
    os.link(rows, tmp_path / "hard")
    os.symlink(rows, tmp_path / "soft")
    for name in ("rows", "hard", "soft"):
        said = roomtail.run("compare", rows, made / "log", "--csv", tmp_path / name, status=1)
        assert "will not replace" in said.stderr
        roomtail.run("replay", rows, "--csi", tmp_path / name, status=2)
    assert rows.read_bytes() == (made / "csi").read_bytes()


def test_a_second_run_on_one_output_is_refused(roomtail, tmp_path):
    outputs = [[flag, flag[2:]] for flag in SESSION] + [["--record", "r", "--overwrite"]]
    command = [roomtail.path, "demo", "--publish", "none", "--speed", "0.05", *sum(outputs, [])]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as run:
        try:
            wait_for((tmp_path / "r.sigmf-meta").exists)
            wait_for((tmp_path / "csi").exists)
            for flags in outputs:
                assert "another run" in roomtail.run(*DEMO, *flags, status=1, cwd=tmp_path).stderr
        finally:
            run.terminate()
    assert run.returncode == 0 and len(np.load(tmp_path / "csi")) and len(stored(tmp_path / "r"))


def limited(size):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def test_overwrite_keeps_the_old_pair_until_the_new_is_whole(roomtail, air, tmp_path):
    def files():
        return {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    hall = tmp_path / "hall"
    want = roomtail.finals(roomtail.messages("replay", air.stem, "--record", hall))
    before = files()
    shrink = ["replay", hall, "--record", hall, "--record-frames-only", "--overwrite"]
    assert "nothing was recorded" in roomtail.run(*shrink, "--rate", "33M").stderr
    assert "stays" in roomtail.run(*shrink, status=1, preexec_fn=limited(100_000)).stderr
    assert files() == before
    roomtail.run(*shrink)
    assert files().keys() == before.keys() and len(stored(hall)) < len(air.pairs)
    got = roomtail.finals(roomtail.messages("replay", hall))
    assert got[ACCESS_POINT]["frames"] == want[ACCESS_POINT]["frames"]


@pytest.mark.parametrize("flags", [["--json", "--frames"], ["--pcap", "-"]])
def test_a_reader_that_leaves_does_not_cut_a_recording_in_place(roomtail, air, tmp_path, flags):
    hall = tmp_path / "hall"
    roomtail.run("replay", air.stem, "--record", hall)
    reader, writer = os.pipe()
    os.close(reader)
    done = roomtail.run("replay", hall, "--record", hall, "--overwrite", "--realtime", *flags,
                        status=1, capture_output=False, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert "stays" in done.stderr and np.array_equal(stored(hall), air.pairs)
    roomtail.run("replay", hall, "--record", hall, "--overwrite", "--duration", 0.01)
    assert np.array_equal(stored(hall), air.pairs[:200_000])


def test_what_a_killed_run_left_is_not_deleted_while_it_is_read(roomtail, air, tmp_path):
    hall, left = tmp_path / "hall", tmp_path / "hall.roomtail-new"
    for name in hall, left:
        roomtail.run("replay", air.stem, "--record", name)
    done = roomtail.run("replay", left, "--record", hall, "--overwrite", "--record-frames-only",
                        "--rate", "33M", status=1)
    assert "is an input" in done.stderr and np.array_equal(stored(left), air.pairs)


@pytest.mark.parametrize("scale", [1e-3, 1e-5, 1e-9, 300])
def test_a_copy_of_faint_floats_measures_alike(roomtail, air, tmp_path, scale):
    (air.pairs[:200_000] / 32768 * scale).astype("<f4").tofile(tmp_path / "a.cf32")
    first = roomtail.messages("replay", "a.cf32", "--rate", "20M", "--record", "b", cwd=tmp_path)
    again = roomtail.messages("replay", tmp_path / "b")
    assert again[-1]["noise_dbfs"] == first[-1]["noise_dbfs"]
    assert (figures(roomtail.finals(again)[ACCESS_POINT])
            == figures(roomtail.finals(first)[ACCESS_POINT]))


def test_a_failing_table_does_not_end_the_run(roomtail):
    done = roomtail.run("demo", "--duration", 0.1, "--speed", 0.5, "--interval", 0.01, "--json",
                        "--publish", "none", "--csv", "/dev/full", status=1)
    status = parse(done.stdout)[-1]
    assert "No space left" in done.stderr and status["stream_s"] == pytest.approx(0.1)
    assert "csv_failed" in [warning["code"] for warning in status["warnings"]]


def test_a_stalled_table_holds_up_neither_the_run_nor_its_end(roomtail, tmp_path):
    os.mkfifo(tmp_path / "fifo")
    reader = os.open(tmp_path / "fifo", os.O_RDONLY | os.O_NONBLOCK)
    command = [roomtail.path, "demo", "--publish", "none", "--interval", "0.001", "--json", "--csv"]
    with subprocess.Popen([*command, tmp_path / "fifo"], stdout=subprocess.PIPE, text=True) as run:
        try:
            for _ in range(600):  # rows for several times what the pipe holds
                assert run.stdout.readline()
            run.send_signal(signal.SIGTERM)
            assert parse(run.stdout.read().splitlines()[-1])[0]["final"]
        finally:
            run.kill()
            os.close(reader)


def test_a_spot_is_added_without_room_for_its_recording(roomtail, air, tmp_path):
    roomtail.run("survey", tmp_path / "s", "--add", air.stem, "--spot", "Dock",
                 preexec_fn=limited(100_000))
    [spot] = [m for m in roomtail.messages("survey", tmp_path / "s") if m["type"] == "spot"]
    assert spot["recording"] is None


def test_idle_connections_make_room_for_a_scrape(serve):
    server = serve("demo", "--publish", "none", "--speed", 0.01)
    idle = [socket.create_connection(("127.0.0.1", server.port)) for _ in range(300)]
    try:
        assert b"roomtail_" in urllib.request.urlopen(server.url + "metrics", timeout=20).read()
    finally:
        for each in idle:
            each.close()
