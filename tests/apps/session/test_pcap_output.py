"""--pcap, as tshark reads it, and with readers that are late, stall or leave."""

import json
import os
import pty
import signal
import subprocess
from datetime import datetime

import pytest
import wireshark
from io_support import ACCESS_POINT, figures, wait_for

PEER = "02:00:00:00:00:fe"
MIXED = ["--room", "cable", "--frames", 12, "--freq", "2.437G",
         *(word for kind in ("beacon", "54", "ack", "mcs7", "ampdu", "vht/80/rts/ba")
           for word in ("--traffic", kind))]


@pytest.fixture(scope="module")
def mixed(roomtail, tmp_path_factory):
    stem = tmp_path_factory.mktemp("mixed") / "air"
    roomtail.run("simulate", stem, *MIXED)
    return stem


@pytest.fixture(scope="module")
def flood(roomtail, tmp_path_factory):
    """Two megabytes of frames in each second, once it is looped."""
    stem = tmp_path_factory.mktemp("flood") / "air"
    roomtail.run("simulate", stem, "--room", "cable", "--traffic", 54, "--bytes", 1500,
                 "--frames", 40, "--gap", "60:80")
    return stem


@pytest.fixture
def fifo(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    return tmp_path / "fifo"


def test_tshark_reads_802_11b_frames_also_from_a_frames_only_recording(roomtail, tmp_path):
    """The last sort lasts 12 ms, and is reported only at its end."""
    roomtail.run("simulate", tmp_path / "air", "--frames", 8, "--freq", "2.437G", "--bytes", 1500,
                 "--gap", "400:500", *(word for kind in ("dsss", "2/short", "11", "1")
                                       for word in ("--traffic", kind)))
    roomtail.run("replay", tmp_path / "air", "--frames", "--record", tmp_path / "kept",
                 "--record-frames-only")
    roomtail.run("replay", tmp_path / "kept", "--pcap", tmp_path / "a.pcap")
    fields = ["wlan.ta", "wlan_radio.data_rate", "wlan.fcs.status", "radiotap.channel.flags.cck"]
    assert [[packet[name][0] for name in fields]
            for packet in wireshark.packets(tmp_path / "a.pcap", *fields)] == 2 * [
        [ACCESS_POINT, rate, "1", "1"] for rate in "121"]


def test_tshark_reads_addresses_fcs_frequency_rate_and_time(roomtail, mixed, tmp_path):
    frames = [m for m in roomtail.messages("replay", mixed, "--frames") if m.get("fcs_ok")]
    said = roomtail.run("replay", mixed, "--pcap", tmp_path / "a.pcap").stderr
    got = wireshark.packets(tmp_path / "a.pcap", "wlan.ta", "wlan.ra", "wlan_radio.data_rate",
                            "radiotap.channel.freq", "wlan_radio.channel", "wlan.fcs.status",
                            "frame.time_epoch", "radiotap.ampdu.reference",
                            "radiotap.db_antsignal", "radiotap.db_antnoise")
    got = [{name: values[0] if values else None for name, values in each.items()} for each in got]
    assert [(p["wlan.ta"], p["wlan.ra"], round(float(p["wlan_radio.data_rate"]), 1))
            for p in got] == 2 * [
        (ACCESS_POINT, "ff:ff:ff:ff:ff:ff", 6), (ACCESS_POINT, PEER, 54), (None, PEER, 24),
        (ACCESS_POINT, PEER, 65), *4 * [(ACCESS_POINT, PEER, 43.3)],
        (ACCESS_POINT, PEER, 24), (None, ACCESS_POINT, 24), (PEER, ACCESS_POINT, 24)]
    assert {(p["radiotap.channel.freq"], p["wlan_radio.channel"], p["wlan.fcs.status"])
            for p in got} == {("2437", "6", "1")}
    assert [p["radiotap.ampdu.reference"] for p in got if p["radiotap.ampdu.reference"]] == [
        *"11112222"]
    assert sorted({float(p["frame.time_epoch"]) for p in got}) == pytest.approx(
        [frame["sample"] / 20e6 for frame in frames], abs=1e-8)
    assert int(got[0]["radiotap.db_antsignal"]) - int(got[0]["radiotap.db_antnoise"]) == round(
        frames[0]["snr_db"])
    assert "wrote 22 frames" in said


def test_packets_bear_the_radios_time_and_each_channels_frequency(roomtail, radio, tmp_path):
    roomtail.run("simulate", tmp_path / "a", "--rate", "40M", "--offset", "10M", "--frames", 20)
    messages, _ = radio.live("--channel", "36,40", "--rate", "40M", "--duration", 0.02, "--frames",
                             "--pcap", tmp_path / "a.pcap", file=tmp_path / "a.sigmf-data")
    first = next(m for m in messages if m.get("fcs_ok"))
    got = wireshark.packets(tmp_path / "a.pcap", "radiotap.channel.freq", "frame.time_epoch")
    assert {each["radiotap.channel.freq"][0] for each in got} == {"5200"}
    assert float(got[0]["frame.time_epoch"][0]) == pytest.approx(
        datetime.fromisoformat(first["time"].replace("Z", "+00:00")).timestamp(), abs=2e-3)


def test_an_unknown_frequency_is_left_out_and_silence_is_an_empty_pcap(roomtail, mixed, tmp_path):
    for name, samples, count in ("a", open(f"{mixed}.sigmf-data", "rb").read(), 22), (
            "b", bytes(40000), 0):
        (tmp_path / f"{name}.ci16").write_bytes(samples)
        roomtail.run("replay", tmp_path / f"{name}.ci16", "--rate", "20M", "--pcap", tmp_path / "p")
        assert wireshark.packets(tmp_path / "p", "radiotap.channel.freq") == count * [
            {"radiotap.channel.freq": []}]


def test_stdout_and_a_fifo_carry_the_files_bytes(roomtail, mixed, fifo, tmp_path):
    roomtail.run("replay", mixed, "--pcap", tmp_path / "a.pcap")
    piped = roomtail.run("replay", mixed, "--pcap", "-", text=False)
    with subprocess.Popen([roomtail.path, "replay", mixed, "--pcap", fifo], text=True,
                          stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as run:
        assert "waits for its reader" in run.stderr.readline()
        assert fifo.read_bytes() == piped.stdout == (tmp_path / "a.pcap").read_bytes()
        assert run.wait(60) == 0
    assert ACCESS_POINT.encode() in piped.stderr  # the result has moved there


def test_it_leaves_the_estimate_as_frames_gives_it(roomtail, air, tmp_path):
    with_pcap, without = (roomtail.finals(roomtail.messages("replay", air.stem, *flags))
                          for flags in (["--pcap", tmp_path / "a.pcap"], ["--frames"]))
    assert figures(with_pcap[ACCESS_POINT]) == figures(without[ACCESS_POINT])


@pytest.mark.parametrize("reader", ["absent", "stalled"])
def test_a_stalled_reader_never_stalls_the_radio(roomtail, radio, flood, fifo, reader):
    held = os.open(fifo, os.O_RDONLY | os.O_NONBLOCK) if reader == "stalled" else None
    with radio.running("--pcap", fifo, "--interval", 0.1, "--buffer", 3, pace=1,
                       file=f"{flood}.sigmf-data") as run:
        for message in map(json.loads, run.stdout):
            if "pcap_behind" in [each["code"] for each in message.get("warnings", [])]:
                break
        assert message["frames_good_fcs"] > 5000
        run.send_signal(signal.SIGINT)
        printed, said = run.communicate(timeout=60)
    assert run.returncode == 0 and json.loads(printed.splitlines()[-1])["final"]
    assert "more were not taken" in said
    if held:
        os.close(held)


def test_a_live_fifo_serves_one_reader_after_another(radio, air, fifo):
    with radio.running("--pcap", fifo, file=air.file, pace=0.2, stdout=subprocess.DEVNULL) as run:
        for _ in range(2):
            with open(fifo, "rb") as reader:
                start = reader.read(3000)
            shown = subprocess.run(wireshark.command("-", "wlan.ta"), input=start,
                                   capture_output=True).stdout  # of a pcap that is cut short
            assert shown.decode().split().count(ACCESS_POINT) > 10
        assert run.poll() is None


def test_a_reader_that_leaves_stdout_ends_the_run_in_good_order(roomtail, air, tmp_path):
    with subprocess.Popen([roomtail.path, "replay", air.stem, "--loop", "--pcap", "-", "--report",
                           tmp_path / "a.html"], stdout=subprocess.PIPE) as run:
        assert len(run.stdout.read(1000)) == 1000
        run.stdout.close()
        assert run.wait(60) == 0
    assert ACCESS_POINT in (tmp_path / "a.html").read_text()


def test_ctrl_c_ends_the_wait_for_a_reader(roomtail, air, fifo, tmp_path):
    with subprocess.Popen([roomtail.path, "replay", air.stem, "--pcap", fifo, "--csv",
                           tmp_path / "a.csv"], stdout=subprocess.PIPE, text=True) as run:
        wait_for((tmp_path / "a.csv").exists)
        run.send_signal(signal.SIGINT)
        assert ACCESS_POINT in run.communicate(timeout=60)[0] and run.returncode == 0


def test_on_a_full_disk_the_measurement_ends_whole_and_fails(roomtail, air):
    done = roomtail.run("replay", air.stem, "--json", "--pcap", "/dev/full", status=1)
    assert "No space left" in done.stderr and json.loads(done.stdout.splitlines()[-1])["final"]


def test_misuse_is_refused_and_costs_no_file(roomtail, mixed, tmp_path):
    data, earlier = f"{mixed}.sigmf-data", tmp_path / "earlier.pcap"
    (tmp_path / "log.jsonl").write_text(
        roomtail.run("replay", mixed, "--json", "--pcap", earlier).stdout)
    before = [open(each, "rb").read() for each in (data, earlier)]
    for source, flags, status, words in [
        (mixed, ["--pcap", data], 1, "is not a pcap"),
        (mixed, ["--pcap", tmp_path / "no/a.pcap"], 1, "No such file"),
        (mixed, ["--pcap", "-", "--json"], 2, "both need stdout"),
        (mixed, ["--pcap", earlier, "--record", mixed], 1, "--overwrite"),
        (mixed, ["--pcap", tmp_path / "new.pcap", "--record", mixed], 1, "--overwrite"),
        (tmp_path / "log.jsonl", ["--pcap", earlier], 2, "no frames"),
    ]:
        assert words in roomtail.run("replay", source, *flags, status=status).stderr
    assert before == [open(each, "rb").read() for each in (data, earlier)]
    assert not (tmp_path / "new.pcap").exists()
    ours, theirs = pty.openpty()
    assert "is a terminal" in roomtail.run("replay", mixed, "--pcap", "-", status=2, stdout=theirs,
                                           capture_output=False, stderr=subprocess.PIPE).stderr
    os.close(ours), os.close(theirs)
