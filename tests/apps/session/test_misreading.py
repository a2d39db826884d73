"""What is wrong with a recording is named, its cure works, and clean ones get no advice."""

import json
import re
import subprocess
import time

import numpy as np
import pytest
import zmq
from containers import CARRIER, encode, write_sigmf
from io_support import ACCESS_POINT, figures, parse, simulate
from scipy import signal


@pytest.fixture
def replay(roomtail, tmp_path):
    """Gives what is said on stderr, the final warnings by code, and the final estimate."""
    def replay(data, datatype="ci16_le", *flags, frequency=CARRIER):
        data = data if isinstance(data, bytes) else np.round(data).astype("<i2").tobytes()
        path = write_sigmf(tmp_path / "a", data, datatype,
                           [{"sample_start": 0, "frequency": frequency}])
        done = roomtail.run("replay", path, "--json", *flags)
        messages = parse(done.stdout)
        warnings = {each["code"]: each["text"] for each in messages[-1]["warnings"]}
        return done.stderr, warnings, roomtail.finals(messages).get(ACCESS_POINT)
    return replay


def cure(said):
    """The flags that the advice ends with."""
    return re.search(r"(?:give|add) ((?:--[a-z-]+ ?\w*(?:\.\d+)? ?)+)", said)[1].split()


def peaking(pairs, peak):
    return pairs * (peak / abs(pairs).max())


def eight_bits(pairs, peak=120):
    return np.round(peaking(pairs, peak)).astype("i1")


def faster(pairs, times):
    return signal.resample_poly(pairs * 1.0, times, 1)


# The bytes, the datatype that the metadata states, and the cure.
MISREADINGS = {
    "swapped": lambda p: (p[:, ::-1].tobytes(), "ci16_le", "--swap-iq"),
    "floats": lambda p: (encode(p, "cf32_le"), "ci16_le", "--format cf32"),
    "not floats": lambda p: (p.tobytes(), "cf32_le", "--format ci16"),
    "big-endian": lambda p: (encode(p, "ci16_be"), "ci16_le", "--format ci16_be"),
    "signed bytes": lambda p: (eight_bits(p).tobytes(), "cu8", "--format ci8"),
    "unsigned bytes": lambda p: ((eight_bits(p) ^ -128).astype("i1").tobytes(), "ci8",
                                 "--format cu8"),
    "signed words": lambda p: (p.tobytes(), "cu16_le", "--format ci16"),
    "odd header": lambda p: (b"abc" + p.tobytes(), "ci16_le", "--skip-bytes 3"),
    "twice the rate": lambda p: (faster(p, 2), "ci16_le", "--rate 40M"),
    "a splitter": lambda p: (np.hstack([p, p]), "ci16_le", "--input-channels 2"),
    "two antennas": lambda p: (np.hstack([p, np.roll(p, 1, 0)[:, ::-1] * [1, -1]]), "ci16_le",
                               "--input-channels 2"),
    "four antennas": lambda p: (np.hstack([p, -p, p // 2, p]), "ci16_le", "--input-channels 4"),
}


@pytest.mark.parametrize("case", MISREADINGS)
def test_a_misreading_is_named_and_its_cure_gives_the_frames(replay, air, case):
    pairs = air.pairs[:200_000]
    data, datatype, flags = MISREADINGS[case](pairs)
    assert cure(replay(data, datatype)[0]) == flags.split()
    assert replay(data, datatype, *flags.split())[2]["frames"] == replay(pairs)[2]["frames"]


def test_nothing_is_read_again_while_frames_decode(roomtail, air, tmp_path):
    """Even among many false preambles. The kernel counts the bytes that a process reads."""
    def bytes_read(pairs):
        path = write_sigmf(tmp_path / "a", pairs.astype("<i2").tobytes())
        script = '"$0" replay "$1" >/dev/null 2>&1; head -n 1 /proc/$$/io'
        return int(subprocess.check_output(["sh", "-c", script, roomtail.path, path]).split()[1])

    false = np.random.default_rng(1).normal(0, 1000, (1000, 20, 16, 2))
    false[:, 1:10] = false[:, :1]  # ten like periods, as in a short training field
    pairs = np.vstack([false.reshape(-1, 2), air.pairs])
    assert bytes_read(pairs) < 1.2 * 4 * len(pairs)
    assert bytes_read(pairs[:, ::-1]) > 3 * 4 * len(pairs)


@pytest.mark.parametrize("seed", range(1, 9))
def test_frames_that_a_spur_all_but_drowns_get_no_cure(roomtail, tmp_path, seed):
    """One of them now and then decodes by luck under another reading."""
    roomtail.run("simulate", tmp_path / "a", "--frames", 20, "--seed", seed, "--snr", 25, "--spur",
                 "3M:23")
    assert "frames decode" not in roomtail.run("replay", tmp_path / "a").stderr


@pytest.mark.parametrize("spur", ["0.7M:24", "0.7M:30"])
def test_a_spur_that_drowns_the_frames_is_named_in_place_of_the_flags(roomtail, tmp_path, spur):
    roomtail.run("simulate", tmp_path / "a", "--room", "hall", "--walk", 0.05, "--frames", 60,
                 "--snr", 25, "--spur", spur)
    said = roomtail.run("replay", tmp_path / "a").stderr
    assert "narrow signal at +0.70 MHz" in said and "--rate" not in said


def test_a_wrong_rate_is_named(replay, air):
    assert cure(replay(air.pairs[:100_000], "ci16_le", "--rate", "25M")[0]) == ["--rate", "20M"]


def test_a_ten_megahertz_channel_is_named_and_is_certain_only_in_its_band(replay, air):
    halved = faster(air.pairs[:100_000], 2)
    said = replay(halved, frequency=5.9e9)[0]
    assert "10 MHz channel of 802.11p" in said and "give" not in said
    assert "If not, this is a 10 MHz channel" in replay(halved)[0]


@pytest.mark.parametrize("mix, words", [
    ([[1, 1], [0, 0]], "copies of one signal"), ([[1, -0.5], [0, 0]], "copies of one signal"),
    ([[1, 0], [0, 0]], "holds nothing")])
def test_a_real_signal_is_named(replay, air, mix, words):
    said = replay(air.pairs[:200_000] @ mix)[0]
    assert words in said and "--" not in said


@pytest.mark.parametrize("datatype, lost", [("ci8", 1), ("ci16_le", 1), ("ci16_le", 2),
                                            ("cf32_le", 3)])
def test_a_slip_is_named_and_its_cure_gives_the_rest(replay, air, datatype, lost):
    data = eight_bits(air.pairs).tobytes() if datatype == "ci8" else encode(air.pairs, datatype)
    slipped = data[:len(data) // 4] + data[len(data) // 4 + lost:]
    said, _, before = replay(slipped, datatype)
    assert float(re.search(r"after ([\d.]+) s the samples slip", said)[1]) == pytest.approx(
        0.01, abs=0.001)
    after, whole = replay(slipped, datatype, *cure(said))[2], replay(data, datatype)[2]
    assert before["frames"] + after["frames"] == pytest.approx(whole["frames"], abs=1)


def test_clean_recordings_get_no_advice(replay, air):
    noise = np.random.default_rng(1).normal(0, 7.3, air.pairs.shape)
    for pairs in (air.pairs, np.vstack([air.pairs, noise]), np.vstack([air.pairs, 0 * noise])):
        said, warnings, _ = replay(pairs)
        assert said == "" and set(warnings) <= {"too_strong", "gain_low"}


@pytest.mark.parametrize("datatype", ["ci8", "cf32_le"])
@pytest.mark.parametrize("peak", [0.8, 6, 30])
def test_a_recording_that_is_too_quiet_is_named(replay, air, datatype, peak):
    said, warnings, _ = replay(encode(eight_bits(air.pairs, peak).astype(int) << 8, datatype),
                               datatype)
    assert list(warnings) == ["quantisation"] and "too weak" in warnings["quantisation"]
    assert "--" not in said


def test_a_squelch_is_not_taken_for_quiet(replay, air):
    noisy = eight_bits(air.pairs + np.random.default_rng(1).normal(0, 300, air.pairs.shape))
    loud = np.convolve(abs(air.pairs).max(1) > 60, np.ones(9), "same") > 0
    assert "no_idle_air" in replay((noisy * loud[:, None]).tobytes(), "ci8")[1]


@pytest.mark.parametrize("bits, datatype, scale", [
    (12, "<i2", 1), (14, "<i2", 1), (12, "<f4", 1), (12, "<f4", 1 / 32767), (16, "<f4", 1)])
def test_clipping_is_found_at_the_converters_own_limit(replay, air, bits, datatype, scale):
    def run(overdrive, shift=0):
        limit = 2 ** (bits - 1)
        codes = np.round(np.clip(peaking(air.pairs, overdrive * limit), -limit, limit - 1))
        if shift:
            return replay(codes * 2 ** shift)
        return replay((codes * scale).astype(datatype).tobytes(),
                      "ci16_le" if datatype == "<i2" else "cf32_le")

    _, warnings, estimate = run(2.5)
    assert f"its {bits} bits" in warnings["clipping"] and "gain_low" not in warnings
    if bits < 16:
        assert estimate["looks"] == pytest.approx(run(2.5, 16 - bits)[2]["looks"], abs=1)
        assert estimate["looks"] < 0.9 * estimate["frames"]
    assert "clipping" not in run(0.999)[1]


def test_clipped_floats_are_not_taken_for_integers(replay, air):
    codes = np.round(np.clip(peaking(air.pairs, 7 * 2048), -2048, 2047))
    said, warnings, _ = replay((codes / 32768).astype("<f4").tobytes(), "cf32_le")
    assert "clipping" in warnings and "--format" not in said


def test_a_rate_that_is_a_little_off_gets_a_hint(replay, air):
    assert "exact --rate" in replay(signal.resample_poly(air.pairs * 1.0, 101, 100))[0]


def test_a_peak_that_a_loop_repeats_is_no_limit(replay, air):
    pairs = peaking(air.pairs[:40_000] * np.sign(air.pairs[:40_000].flat[
        abs(air.pairs[:40_000]).argmax()]), 2047)
    assert pairs.max() == pytest.approx(2047)
    assert "clipping" not in replay(np.tile(pairs, (20, 1)))[1]


def test_checksums_that_fail_are_explained(roomtail, replay, tmp_path):
    def warnings(*flags):
        return replay(simulate(roomtail, tmp_path / "b", 0.02, "--overwrite", "--gap", "100:200",
                               *flags))[1]

    text = warnings("--traffic", "54", "--snr", 12)["checksums_fail"]
    assert "too low for 54 Mb/s" in text and "still measured" in text
    assert "echoes" in warnings("--traffic", "54", "--tau-r", 500, "--snr", 45)["checksums_fail"]
    assert "checksums_fail" not in warnings("--traffic", "54", "--traffic", "beacon", "--snr", 12)


@pytest.mark.parametrize("log", [False, True])
def test_a_filter_that_matches_nobody_lists_who_was_heard(roomtail, air, tmp_path, log):
    (tmp_path / "a.jsonl").write_text(roomtail.run("replay", air.stem, "--json").stdout)

    def said(*flags):
        return roomtail.run("replay", tmp_path / "a.jsonl" if log else air.stem, *flags).stderr

    heard = f". Heard: {ACCESS_POINT} 'hall'\n"
    assert said("--ssid", "attic").endswith("--ssid 'attic'" + heard)
    assert said("--ssid", "Hall").endswith("in that letter case" + heard)
    assert said("--transmitter", "02:00:00:00:00:a0").endswith(":a0" + heard)
    assert said("--ssid", "hall") == ""


def test_a_live_filter_that_matches_nobody_is_told_during_the_run(radio, air):
    with radio.running("--ssid", "attic", file=air.file, stdout=subprocess.DEVNULL) as process:
        told = next(line for line in process.stderr if "nobody matches" in line)
        assert process.poll() is None and f"{ACCESS_POINT} 'hall'" in told


def test_starting_later_is_the_same_as_a_shorter_file(replay, air):
    assert figures(replay(air.pairs, "ci16_le", "--start", 0.01)[2]) == figures(
        replay(air.pairs[200_000:])[2])


@pytest.mark.parametrize("transport", ["ipc", "tcp"])
@pytest.mark.parametrize("reads", [True, False])
def test_a_slow_subscriber_gets_the_finals_or_the_publisher_owns_up(roomtail, air, tmp_path,
                                                                    transport, reads):
    with zmq.Context() as context, context.socket(zmq.SUB) as socket:
        socket.rcvhwm, socket.rcvbuf, socket.linger = 10, 1 << 16, 0
        socket.bind(f"ipc://{tmp_path}/a" if transport == "ipc" else "tcp://127.0.0.1:*")
        socket.subscribe("roomtail.")
        command = [roomtail.path, "replay", air.stem, "--json", "--frames", "--loop", "--duration",
                   "0.5" if reads else "12", "--publish-to", socket.last_endpoint,
                   "--publish-wait", "60"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
                              text=True) as publisher:
            heard = []
            while reads and socket.poll(60_000):
                heard.append(json.loads(socket.recv_multipart()[1]))
                if heard[-1]["type"] == "status" and heard[-1]["final"]:
                    break
                time.sleep(0.002)
            while not reads and publisher.poll() is None:
                socket.getsockopt(zmq.EVENTS)  # which sends the subscription
                time.sleep(0.01)
            said = publisher.communicate(timeout=60)[1]
    if reads:
        assert [each["seq"] for each in heard] == list(range(len(heard)))
        assert heard[-1]["final"] and "lost" not in said
    else:
        assert "has lost messages" in said and "lost the end" in said
