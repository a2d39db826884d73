"""Other programs' files, and the faults that real ones have."""

import gzip
import json
import struct
import subprocess

import numpy as np
import pytest
from containers import chunk, matlab, sigmf_meta, wav, write_sigmf
from io_support import ACCESS_POINT, assert_close, figures, parse, stored
from scipy import signal

RATE = ["--rate", "20M"]


def zstd(content):
    return subprocess.run(["zstd", "-c"], input=content, capture_output=True, check=True).stdout


def rows(pairs, form):
    return "".join(form.format(*pair) for pair in pairs.tolist())


def analyser_csv(pairs):
    head = ("DataImportExport_MandatoryData;\nFormat;complex\nCh1_Samples;9\n"
            "Ch1_Clock[Hz];2.0000000E+07\nCh1_CenterFrequency[Hz];2.4420000E+09\nHall_I;Hall_Q\n")
    return (head + rows(pairs / 32768, "{:.7E};{:.7E}\n")).replace(".", ",").encode("utf-8-sig")


def with_chunk(pairs, name, body):
    plain = wav(pairs.tobytes())
    return plain[:12] + chunk(name, body) + plain[12:]


def auxi(hz):
    return bytes(32) + struct.pack("<I", hz % 2**32) + bytes(128)


def volts(pairs):
    return (pairs / 32768).astype("<f4")


FILES = {
    "a.wav": (lambda p: with_chunk(p, b"auxi", auxi(2_442_000_000)), [], 2442),
    "console.wav": (lambda p: with_chunk(
        p, b"auxi", '<?xml?><D RadioCenterFreq="2442000000"/>'.encode("utf-16-le")), [], 2442),
    "baseband_2442000000Hz_09-30-00_01-03-2025.wav": (lambda p: wav(p.tobytes()), [], 2442),
    "HDSDR_20250301_093000Z_5180000kHz_RF.wav": (
        lambda p: with_chunk(p, b"auxi", auxi(5_180_000_000)), [], 5180),
    "vsa.txt": (lambda p: ("InputCenter\t2442000000\nXStart\t0\nXDelta\t5E-08\nY\n"
                           + rows(p / 32768, "{!r}\t{!r}\t\n")).encode(), [], 2442),
    "titled.csv": (lambda p: ("# Sample rate: 20 MS/s\n" + rows(p / 32768, "{!r},{!r}\n")).encode(),
                   [], None),
    "analyser.csv": (analyser_csv, [], 2442),
    "halves.iqw": (lambda p: volts(p).T.tobytes(), [*RATE, "--format", "cf32"], None),
    "by_turns.iqw": (lambda p: volts(p).tobytes(), RATE, None),
    "iio.mat": (lambda p: matlab({f"cf_ad9361_lpc_voltage{n}": np.c_[p, p[::-1]][:, [n]]
                                  for n in range(4)}), RATE, None),
    "a.wav.zst": (lambda p: zstd(wav(p.tobytes())), [], None),
    "x_2442000000Hz_20000000sps.ci16.zst": (lambda p: zstd(p.tobytes()), [], 2442),
}


@pytest.mark.parametrize("name", FILES)
def test_a_programs_file_gives_its_samples_rate_and_tuning(roomtail, air, tmp_path, name):
    make, flags, mhz = FILES[name]
    (tmp_path / name).write_bytes(make(air.pairs[:20_000]))
    status = roomtail.messages("replay", name, *flags, "--record", "b", cwd=tmp_path)[-1]
    assert np.array_equal(stored(tmp_path / "b"), air.pairs[:20_000])
    assert (status["rate_hz"], status["frequency_hz"]) == (20e6, mhz and mhz * 1e6)


def test_sdrangels_24_bits_are_full_scale_also_when_packed(roomtail, air, tmp_path):
    meta = sigmf_meta("ci32_le")
    meta["global"]["sdrangel:rx_bits"] = 24
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(meta))
    words = 256 * air.pairs[:20_000].astype("<i4")
    (tmp_path / "a.sigmf-data.zst").write_bytes(zstd(words.tobytes()))
    for name in ("a.sigmf-meta", "a.sigmf-data.zst"):
        roomtail.run("replay", name, "--record", "b", "--overwrite", cwd=tmp_path)
        assert np.array_equal(stored(tmp_path / "b"), air.pairs[:20_000])


@pytest.mark.parametrize("name, content, words", [
    ("a.csv", b"title 1\n" * 1001 + b"1,2\n", "1000 title lines"),
    ("a.csv", b"1," * 17 + b"1\n", "17 columns"),
    ("a.wav", b"RIFF\0\0\0\0WAVE" + chunk(b"JUNK", b"") * 1001, "1000 chunks"),
    ("a.ci16.gz", gzip.compress(zstd(bytes(99))), "it is packed")], ids=range(4))
def test_a_limit_is_named(roomtail, tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    assert words in roomtail.run("replay", tmp_path / name, *RATE, status=1).stderr


@pytest.mark.parametrize("end, status", [("End of data\n", 0), ("12,\n\n", 0), ("\0" * 99999, 0),
                                         ("x\n1,2\n", 1)], ids=range(4))
def test_a_bad_row_costs_only_what_follows(roomtail, air, tmp_path, end, status):
    (tmp_path / "a.csv").write_text(rows(air.pairs[:40_000], "{},{}\n") + end)
    done = roomtail.run("replay", tmp_path / "a.csv", *RATE, "--json", status=status)
    assert parse(done.stdout)[-1]["samples"] == 40_000 and done.stderr.count("line 40001") == 1


@pytest.mark.parametrize("damage, words", [
    (lambda log: log + bytes(300_000), "300000 NUL"),
    (lambda log: bytes(3_000_001) + log, "3000001 NUL"),
    (lambda log: log[:500] + bytes(4096) + log[log.index(b"\n") + 1:], "4096 NUL"),
    (lambda log: gzip.compress(log)[:-12], "cut short")])
def test_a_log_is_read_around_its_holes(roomtail, air, tmp_path, damage, words):
    log = roomtail.run("replay", air.stem, "--json", "--duration", 4e-3, "--interval", 2e-3).stdout
    (tmp_path / "log").write_bytes(damage(log.encode()))
    done = roomtail.run("replay", tmp_path / "log", "--json", "--report", tmp_path / "r.html")
    assert words in done.stderr and (tmp_path / "r.html").exists()
    assert (figures(roomtail.finals(parse(done.stdout))[ACCESS_POINT])
            == figures(roomtail.finals(parse(log))[ACCESS_POINT]))


@pytest.fixture(scope="module")
def clean(roomtail, air):
    return roomtail.finals(roomtail.messages("replay", air.stem, "--rssi", -60))[ACCESS_POINT]


def measure(roomtail, folder, samples, frequency=5180e6):
    pairs = np.round(np.c_[samples.real, samples.imag]).astype("<i2")
    path = write_sigmf(folder / "a", pairs.tobytes(), captures=[{"frequency": frequency}])
    done = roomtail.run("replay", path, "--json", "--rssi", -60)
    return roomtail.finals(parse(done.stdout))[ACCESS_POINT], done.stderr


@pytest.mark.parametrize("i, q, words", [(0, 1, "Q comes 1 sample"), (3, 0, "I comes 3 samples")])
def test_skew_is_found_and_corrected(roomtail, air, clean, tmp_path, i, q, words):
    got, said = measure(roomtail, tmp_path,
                        np.roll(air.pairs[:, 0], i) + 1j * np.roll(air.pairs[:, 1], q))
    assert words in said
    assert_close(got, clean)


def shifted(samples, cycles_per_sample):
    return samples * np.exp(2j * np.pi * cycles_per_sample * np.arange(len(samples)))


@pytest.mark.parametrize("offset_hz, stated_hz", [(-1e6, 5181e6), (0.65e6, 5180e6)])
def test_a_network_off_the_centre_is_measured(roomtail, air, clean, tmp_path, offset_hz, stated_hz):
    heard = shifted(air.pairs @ [1, 1j], offset_hz / 20e6)
    got, said = measure(roomtail, tmp_path, heard, stated_hz)
    assert "from the centre" in said and got["frequency_hz"] == 5180e6
    assert got["frames"] == clean["frames"]
    assert_close(got, clean, tau_share=0.02, db=0.5)


@pytest.mark.parametrize("side, word", [(1, "up"), (-1, "down")])
def test_a_folded_neighbour_is_doubted(roomtail, air, clean, tmp_path, side, word):
    sent = shifted(signal.resample_poly(air.pairs[:400_000] @ [1, 1j], 4, 1), side / 4)
    heard = signal.lfilter(*signal.butter(3, 0.25), sent)[::4]
    got, _ = measure(roomtail, tmp_path, heard + np.random.default_rng(1).normal(0, 2, len(heard)))
    assert got["doubts"][0]["code"] == "aliased" and f"channel {word}" in got["doubts"][0]["text"]
    assert "next channel" in got["verdict"]["headline"]
    assert "aliased" not in [doubt["code"] for doubt in clean["doubts"]]
