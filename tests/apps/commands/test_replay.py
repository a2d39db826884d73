"""What replay says about files that it cannot use, and how it runs through those that it can."""

import gzip
import io
import json
import os
import re
import resource
import signal
import struct
import subprocess
import time

import numpy as np
import pytest
from containers import CARRIER, iq_tar, matlab, sdriq, sigmf_meta, tar, wav, write_sigmf
from io_support import ACCESS_POINT, assert_close, parse, simulate, wait_for


def npy(array):
    saved = io.BytesIO()
    np.save(saved, array)
    return saved.getvalue()


def meta(*arguments, **options):
    return json.dumps(sigmf_meta(*arguments, **options)).encode()


PAIRS = np.arange(16, dtype="<i2").reshape(-1, 2)
DOCTYPE = '<!DOCTYPE a [<!ENTITY b SYSTEM "a.sigmf-data">]>'
REFUSALS = {
    "no rate": ("a.ci16", bytes(8), [], 2, "give --rate"),
    "no format": ("a.bin", bytes(8), ["--rate", "20M"], 2, "give --format"),
    "odd format": ("a.bin", bytes(8), ["--format", "ci12"], 2, "'ci12' is not a sample format"),
    "rate in MHz": ("a.ci16", bytes(8), ["--rate", "20"], 2, "--rate 20M"),
    "low rate": ("a.sigmf-meta", meta(sample_rate=2.4e6), [], 1, "too low"),
    "audio rate": ("a.wav", wav(bytes(8), rate=48000), [], 1, "48000 S/s is too low"),
    "real sigmf": ("a.sigmf-meta", meta("rf32_le"), [], 1, "real-valued"),
    "mono wav": ("a.wav", wav(bytes(8), channels=1), [], 1, "real-valued"),
    "real npy": ("a.npy", npy(np.zeros(9)), [], 1, "real-valued"),
    "planar npy": ("a.npy", npy(np.zeros((2, 9))), [], 1, "all of I comes before"),
    "text npy": ("a.npy", npy(np.array(["a"])), [], 1, "dtype"),
    "mp3 in wav": ("a.wav", wav(bytes(8), tag=85), [], 1, "encoding"),
    "not wav": ("a.wav", b"<html>", [], 1, "does not start as"),
    "cut json": ("a.sigmf-meta", meta()[:-9], [], 1, "ends too early"),
    "bad json": ("a.sigmf-meta", b'{\n"global":\n{"a" 1}}', [], 1, "line 3"),
    "other json": ("a.sigmf-meta", b'{"a": 1}', [], 1, "not SigMF"),
    "wordy rate": ("a.sigmf-meta", meta(sample_rate="20 MHz"), [], 1, "core:sample_rate"),
    "disorder": ("a.sigmf-meta", meta(captures=[{"sample_start": 9}, {"sample_start": 1}]), [], 1,
                 "rising order"),
    "far dataset": ("a.sigmf-meta", meta(dataset="../b"), [], 1, "same folder"),
    "no data": ("b.sigmf-meta", meta(), [], 1, "b.sigmf-data: No such file"),
    "two in one": ("a.sigmf", tar({"a.sigmf-meta": b"", "b.sigmf-meta": b""}), [], 1, "several"),
    "no channel": ("a.sigmf-meta", meta(), ["--input-channel", "1"], 2, "from 0 to 0"),
    "outside": ("a.sigmf-meta", meta(), ["--channel", "40"], 2, "spans 5170 to 5190 MHz"),
    "no centre": ("a.ci16", bytes(8), ["--rate", "40M", "--channel", "40"], 2, "--center-freq"),
    "802.11p": ("a.ci16", bytes(8), ["--rate", "10M"], 2, "802.11p"),
    "high rate": ("a.ci16", bytes(8), ["--rate", "2G"], 2, "limit is 1000 MS/s"),
    "bits of floats": ("a.cf32", bytes(8), ["--bits", "12"], 2, "--float-scale"),
    "no signal": ("a.mat", matlab({"x": 1.0, "y": np.ones(9)}), [], 1, "It has x, y"),
    "no variable": ("a.mat", matlab({"x": PAIRS}), ["--variable", "z"], 1, "named z"),
    "cut mat": ("a.mat", matlab({"x": PAIRS})[:100], [], 1, "cut short"),
    "octave": ("a.mat", b"# Created by Octave", [], 1, "save -v7"),
    "damaged sdriq": ("a.sdriq", b"\1" + sdriq(PAIRS)[1:], [], 1, "checksum"),
    "real iq-tar": ("a.iq.tar", iq_tar(PAIRS[:, 0], "real"), [], 1, "real-valued"),
    "other tar": ("a.iq.tar", tar({"a.txt": b"a"}), [], 1, "description in XML"),
    "bad xml": ("a.iq.tar", iq_tar(PAIRS, extra="<a>"), [], 1, "not valid XML at line"),
    "entity": ("a.iq.tar", iq_tar(PAIRS, prologue=DOCTYPE, extra="&b;"), [], 1, "DOCTYPE"),
    "other text": ("a.json", b"[1, 2]", [], 1, "it is text, but"),
    "nothing": ("a.csv", b"", [], 1, "it is empty"),
    "one column": ("a.csv", b"1\n2\n", ["--rate", "20M"], 1, "two numbers"),
    "a sweep": ("a.csv", b"f,re:S21,im:S21\n1,2,3\n", [], 1, "roomtail sweep"),
    "escapes": ("a.sigmf-meta", meta(dataset="\x1b[2J"), [], 1, "\\x1b[2J"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_a_refusal_names_its_cause(roomtail, tmp_path, case):
    name, content, flags, status, cause = REFUSALS[case]
    (tmp_path / "a.sigmf-data").write_bytes(bytes(8))
    (tmp_path / name).write_bytes(content)
    done = roomtail.run("replay", tmp_path / name, "--json", *flags, status=status)
    assert cause in done.stderr and done.stdout == ""


HEAD = b'{"global": {"core:datatype": "ci16_le", "core:sample_rate": 2e7'
LIMITS = {
    "1 GiB": lambda path: os.truncate(path, 2**30 + 1),
    "1 MiB": lambda path: path.write_bytes(HEAD + b', "a": [' + b"{}," * 2**22 + b"0]}}"),
    "deeper than": lambda path: path.write_bytes(HEAD + b'}, "annotations": ' + b"[" * 10**6),
    "1000000 segments": lambda path: path.write_bytes(
        HEAD + b'}, "captures": [' + b"{}," * 10**6 + b"{}]}"),
    "to 256": lambda path: path.write_bytes(meta(num_channels=2**40)),
    "2^53": lambda path: path.write_bytes(meta(captures=[
        {"sample_start": 0}, {"sample_start": 1, "global_index": 2**62}])),
}


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (150 << 20, 150 << 20))
    resource.setrlimit(resource.RLIMIT_CPU, (10, 10))


@pytest.mark.parametrize("limit", LIMITS)
def test_metadata_over_a_limit_is_refused_under_a_memory_cap(roomtail, tmp_path, limit):
    path = write_sigmf(tmp_path / "a", bytes(8))
    LIMITS[limit](path)
    assert limit in roomtail.run("replay", path, status=1, preexec_fn=capped).stderr


def nested(depth):
    """A MAT-file of cells within cells."""
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body
    head = element(6, struct.pack("<II", 1, 0)) + element(5, struct.pack("<II", 1, 1))
    head += element(1, b"")
    return matlab({}) + b"".join(struct.pack("<II", 14, (depth - n) * (len(head) + 8) - 8) + head
                                 for n in range(depth))


CONTAINER_LIMITS = {
    "limit of 4 MiB": ("a.iq.tar", lambda: iq_tar(PAIRS, extra=" " * 2**22)),
    "limit of 32": ("a.iq.tar", lambda: iq_tar(PAIRS, extra="<a>" * 99 + "</a>" * 99)),
    "200 times": ("a.mat", lambda: matlab({"iq": np.zeros((60 << 20, 2), "i1")},
                                          do_compression=True)),
    "unpacks to": ("a.iq.tar.gz", lambda: gzip.compress(iq_tar(np.zeros((60 << 20, 2), "i1")))),
    "10000 variables": ("a.mat", lambda: matlab({f"x{n}": 1.0 for n in range(10_001)})),
    "nesting": ("a.mat", lambda: nested(200_000)),
    "longer than": ("a.csv", lambda: b"1, 2\n" + b"1" * 2**20),
    "1000 lines": ("a.csv", lambda: b"1, 2" + b"\n" * 2**20 + b"3, 4\n"),
}


@pytest.mark.parametrize("limit", CONTAINER_LIMITS)
def test_a_container_over_a_limit_is_refused_under_a_memory_cap(roomtail, tmp_path, limit):
    name, content = CONTAINER_LIMITS[limit]
    (tmp_path / name).write_bytes(content())
    done = roomtail.run("replay", tmp_path / name, "--rate", "20M", status=1, preexec_fn=capped)
    assert limit in done.stderr


def test_a_million_annotations_fit_under_that_cap(roomtail, tmp_path):
    path = write_sigmf(tmp_path / "a", bytes(8))
    path.write_bytes(HEAD + b'}, "annotations": [' + b'{"core:sample_start": 0},' * 10**6 + b"{}]}")
    assert roomtail.messages("replay", path, preexec_fn=capped)[-1]["samples"] == 2


def shifted(pairs, cycles_per_sample):
    turns = np.exp(2j * np.pi * cycles_per_sample * np.arange(len(pairs)))
    return (pairs / 32768).view(complex).ravel() * turns


@pytest.fixture(scope="module")
def wide(roomtail, tmp_path_factory):
    """At 40 MS/s: rooms of 131 ns on channel 36 and of 80 ns on channel 40; and each alone."""
    folder = tmp_path_factory.mktemp("wide")
    flags = ("--rate", "40M", "--gap", "100:200")
    low = simulate(roomtail, folder / "low", 0.04, *flags)
    high = simulate(roomtail, folder / "high", 0.04, *flags, "--tau-r", 80, "--seed", 2)
    for name, samples in (("one", shifted(high, 0.25)),
                          ("two", shifted(low, -0.25) + shifted(high, 0.25))):
        write_sigmf(folder / name, samples.astype("<c8").tobytes(), "cf32_le",
                    [{"sample_start": 0, "frequency": 5.19e9}], sample_rate=40e6)
    return folder


@pytest.mark.parametrize("flags", [("--channel", 40), ("--freq", "5.2G")])
def test_a_channel_off_the_centre(roomtail, wide, flags):
    got = roomtail.finals(roomtail.messages("replay", wide / "one", *flags))[ACCESS_POINT]
    want = roomtail.finals(roomtail.messages("replay", wide / "high", "--noise-figure", 8))
    assert got["frequency_hz"] == 5.2e9
    assert_close(got, want[ACCESS_POINT], 0.02, 0.5)


def test_a_list_of_channels(roomtail, wide):
    messages = roomtail.messages("replay", wide / "two", "--channel", "36-40")
    taus = {m["frequency_hz"]: m["tau_r_ns"] for m in messages
            if m["type"] == "estimate" and m["final"] and m["transmitter"]}
    assert taus == {CARRIER: pytest.approx(131, rel=0.15), 5.2e9: pytest.approx(80, rel=0.15)}


def test_the_channel_that_has_frames_is_suggested(roomtail, wide):
    assert "give --channel 40" in roomtail.run("replay", wide / "one", "--duration", 0.005).stderr


def test_no_wifi_is_a_success_that_says_so(roomtail, tmp_path):
    noise = np.random.default_rng(1).normal(0, 30, (50_000, 2)).astype("<i2")
    for data in (noise.tobytes(), b""):
        done = roomtail.run("replay", write_sigmf(tmp_path / "a", data), "--json")
        assert "no Wi-Fi frames" in done.stderr and "decode" not in done.stderr
        assert parse(done.stdout)[-1]["final"]


def test_loop_runs_on_to_the_exact_duration(roomtail, air):
    once = roomtail.last_status(roomtail.messages("replay", air.stem))
    done = roomtail.run("replay", air.stem, "--json", "--loop", "--duration", 0.2)
    status = parse(done.stdout)[-1]
    assert status["stream_s"] == 0.2 and status["samples_lost"] == 0
    assert status["frames"] == pytest.approx(5 * once["frames"], abs=2)
    assert "no new looks" in done.stderr


def test_realtime_is_never_early(roomtail, air):
    start = time.monotonic()
    roomtail.messages("replay", air.stem, "--realtime", "--loop", "--duration", 0.5)
    assert time.monotonic() - start > 0.48


def test_filters(roomtail, air):
    for flags, kept in ((("--ssid", "hall"), {ACCESS_POINT}), (("--ssid", "attic"), set()),
                        (("--transmitter", "02-00-00-00-00-0A"), {ACCESS_POINT}),
                        (("--transmitter", "02:00:00:00:00:0b"), set())):
        assert set(roomtail.finals(roomtail.messages("replay", air.stem, *flags))) == kept
    roomtail.run("replay", air.stem, "--transmitter", "hall", status=2)


@pytest.mark.parametrize("follow", [False, True])
def test_ctrl_c_on_a_silent_pipe_or_growing_file_gives_the_finals(roomtail, air, tmp_path, follow):
    path, data = tmp_path / "a.ci16", air.pairs.tobytes()
    path.touch()
    source = [path, "--follow"] if follow else ["-", "--format", "ci16"]
    command = [roomtail.path, "replay", *source, "--rate", "20M", "--json", "--interval", "0.02"]
    with open(tmp_path / "out", "wb") as out, open(path, "ab") as file, subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=out) as process:
        sink = file if follow else process.stdin
        for part, rounds in ((data[:2_000_001], 1), (data[2_000_001:], 2)):
            sink.write(part)
            sink.flush()
            wait_for(lambda: (tmp_path / "out").read_text().count('"type":"status"') >= rounds)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    messages = parse((tmp_path / "out").read_text())
    assert messages[-1]["samples"] == len(air.pairs) and ACCESS_POINT in roomtail.finals(messages)


def write_in_small_pages(path, pairs):
    data = pairs.tobytes()
    with open(path, "wb", buffering=0) as file:
        for at in range(0, len(data), 4096):
            file.write(data[at:at + 4096])


def test_a_file_gives_the_same_finals_however_it_is_cached(roomtail, air, tmp_path):
    pairs = np.tile(air.pairs, (8, 1))
    pairs.tofile(tmp_path / "mapped.ci16")
    write_in_small_pages(tmp_path / "copied.ci16", pairs)
    mapped, copied = (
        parse(roomtail.run("replay", tmp_path / name, "--rate", "20M", "--json").stdout)
        for name in ("mapped.ci16", "copied.ci16"))
    assert mapped[-1]["samples"] == copied[-1]["samples"] == len(pairs)
    for name in "frames", "looks", "tau_r_ns", "guards":
        assert (roomtail.finals(mapped)[ACCESS_POINT][name]
                == roomtail.finals(copied)[ACCESS_POINT][name])


# A file of under 4 MB stays mapped. A longer one in small pages is soon copied instead.
@pytest.mark.parametrize("repeats", [1, 8])
def test_a_file_that_is_cut_short_under_a_replay_is_named_and_the_finals_come(
        roomtail, air, tmp_path, repeats):
    path, out = tmp_path / "a.ci16", tmp_path / "out"
    write_in_small_pages(path, np.tile(air.pairs, (repeats, 1)))
    command = [roomtail.path, "replay", path, "--rate", "20M", "--json", "--loop", "--realtime"]
    with open(out, "wb") as lines, subprocess.Popen(
            command, stdout=lines, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for(lambda: '"type":"status"' in out.read_text())
            os.truncate(path, 0)
            said = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 1 and "a.ci16: it was cut short" in said
    assert roomtail.finals(parse(out.read_text()))[ACCESS_POINT]["state"] == "measured"


def test_output_that_cannot_be_written_is_a_failure(roomtail, air):
    with open("/dev/full", "w") as full:
        done = roomtail.run("replay", air.stem, "--json", status=1, capture_output=False,
                            stdout=full, stderr=subprocess.PIPE)
    assert "No space left" in done.stderr


def test_every_promise_names_tests_that_exist(roomtail):
    page = roomtail.root / "docs/background/promises.md"
    promises = page.read_text().partition("## Sanitizers")[0]
    named = re.findall(r"`(\w+)`", promises)
    tests = "".join(path.read_text() for path in roomtail.root.glob("tests/**/test_*.*"))
    assert len(named) > 30 and [name for name in named if f" {name}(" not in tests] == []
