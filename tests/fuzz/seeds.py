"""seeds.py ROOMTAIL FOLDER: writes valid inputs for each fuzzer to start from, in FOLDER/NAME."""

import gzip
import io
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support/python"))
import containers  # noqa: E402
from survey_support import png  # noqa: E402

PAIRS = np.arange(-24, 24, dtype=np.int16).reshape(-1, 2) * 1000


def simulate(program, scratch, *flags):
    """A few frames: their messages, their metadata and their samples."""
    done = subprocess.run(
        [program, "demo", "--speed", "0", "--duration", "0.0006", "--gap", "30:40", "--bytes", "40",
         "--json", "--frames", "--publish", "none", "--record", scratch / "air", "--overwrite",
         "--record-annotate", *flags], capture_output=True, check=True)
    return (done.stdout.splitlines(), (scratch / "air.sigmf-meta").read_bytes(),
            np.fromfile(scratch / "air.sigmf-data", "<i2"))


def from_simulator(program, scratch):
    for traffic in ("beacon", "54", "ack", "mcs7", "ampdu", "vht", "he"):
        messages, meta, samples = simulate(program, scratch, "--traffic", traffic)
        yield "samples", bytes([2, 40, 0, 0]) + samples.tobytes()
    for traffic in ("1", "2/short", "11/short"):
        dsss = simulate(program, scratch, "--traffic", traffic, "--duration", "0.0011")[2]
        yield "samples", bytes([130, 40, 0, 0]) + dsss.tobytes()
    yield "signal", bytes([10, 0, 192, 0])
    yield "samples", bytes([1, 9, 5, 7]) + containers.encode(samples[:12000], "cf32_le")
    yield "samples", bytes([16, 9, 0, 0]) + simulate(program, scratch, "--rate", "25M")[2].tobytes()
    yield "sigmf", meta
    for network in ("n/40", "ac/160/17dbm", "be/320/2guests"):
        simulate(program, scratch, "--network", network, "--duration", "0.002",
                 "--pcap", scratch / "p")
        packets = (scratch / "p").read_bytes()
        packet = packets[40:40 + int.from_bytes(packets[32:36], sys.byteorder)]
        yield "elements", packet[packet[2] + 36:-4]  # after radiotap and the fixed fields
    simulate(program, scratch, "--csi", scratch / "h.npy")
    yield "csi", (scratch / "h.npy").read_bytes()
    tones = np.exp(0.3j * np.arange(2 * 2 * 56)).reshape(2, 2, 56)
    for array in (tones[:, 0].astype("c8"), np.asfortranarray(tones.astype(">c16"))):
        np.save(scratch / "h.npy", array)
        yield "csi", (scratch / "h.npy").read_bytes()
    simulate(program, scratch, "--fixed", "--state", scratch)
    yield "state", (scratch / "room.json").read_bytes()
    yield from (("message", each) for each in messages + simulate(program, scratch)[0])
    log = b"roomtail: a notice\n" + b"\n".join(messages[-3:])
    yield from (("log", each) for each in (log, log.decode().encode("utf-16"), gzip.compress(log),
                                           bytes(9) + log + bytes(9)))


def recordings(scratch):
    captures = [{"sample_start": 5, "header_bytes": 4, "datetime": "2024-02-29T12:00:00.5+01:00"},
                {"sample_start": 20, "frequency": 2.412e9, "datetime": "2024-02-29 11:00:09Z"}]
    extension = [{"name": "x", "version": "1.0.0", "optional": False}]
    for datatype, encoding in (("cu8", "utf-8-sig"), ("cf64_be", "utf-16"), ("ci32_le", "utf-8")):
        meta = containers.sigmf_meta(datatype, captures, num_channels=2, trailing_bytes=3, offset=5,
                                     dataset="a.sigmf-data", extensions=extension, hw="é")
        yield "sigmf", json.dumps(meta, ensure_ascii=False).encode(encoding)
        captures[1]["global_index"] = 99
    yield "wav", containers.wav(PAIRS.tobytes())
    yield "wav", containers.wav(PAIRS.tobytes(), bits=24, channels=4, extensible=True)
    yield "wav", containers.wav(containers.encode(PAIRS, "cf32_le"), bits=32, tag=3, rf64=True)
    samples = PAIRS @ [1, 1j]
    for array in (PAIRS, samples, samples.astype(">c8").reshape(2, -1), samples.reshape(2, -1).T):
        saved = io.BytesIO()
        np.save(saved, array)
        yield "npy", saved.getvalue()
    yield from (("sdriq", containers.sdriq(PAIRS, bits)) for bits in (16, 24))
    yield "iq_tar", containers.iq_tar(PAIRS)
    yield "iq_tar", containers.iq_tar(PAIRS.reshape(-1, 4).astype("<f4"), "polar", 2)
    yield "matlab", containers.matlab({"fs": 2e7, "s": {"iq": samples}}, do_compression=True)
    yield "matlab", containers.matlab({"XDelta": 5e-8, "I": PAIRS[:, 0], "Q": PAIRS[:, 1]})
    yield "matlab", containers.matlab({"fs": 2e7, "iq": samples}, format="4")
    containers.write_matlab_73(scratch / "a.mat", {"fs": 2e7, "iq": samples})
    yield "matlab", (scratch / "a.mat").read_bytes()
    yield "table", b"XDelta\t5e-8\nInputCenter\t5,18 GHz\nY\n1\t2\t\n3\t4\t\nEnd\n"
    yield "iqw", PAIRS.T.astype("<f4").tobytes() * 8
    plain = containers.wav(PAIRS.tobytes())
    for auxi in (bytes(32) + b"\x80\xf6\x8d\x91", b'<?xml RadioCenterFreq="2442000000"'):
        yield "wav", plain[:12] + containers.chunk(b"auxi", auxi) + plain[12:]
    yield "wav", gzip.compress(plain)
    yield "matlab", containers.matlab({"a_voltage0": PAIRS[:, 0], "a_voltage1": PAIRS[:, 1]})
    yield "table", b"t,Q,I,note\n0,1,2,ok\n"
    yield "table", b"-12, 40, 3, 4\n7, 8, 9, 10\n"
    yield "table", "A title\r\nt;I;Q\r\n0;0,5;-1,5e-2\r\n\r\n1;2;3".encode("utf-16")
    tags = [(0, "rx_freq", 5.18e9), (12, "rx_time", (1_700_000_000, 0.5))]
    containers.write_gnuradio(scratch / "meta.dat", samples, tags, segment=8)
    yield "gnuradio", (scratch / "meta.dat").read_bytes()


def texts():
    header = bytes(2) + b"\xff" * 6 + b"\x02\0\0\0\0\x0a" * 2 + bytes(2)
    yield "mac", b"\x80\x00" + header + bytes(12) + b"\x00\x04hall\x01\x01\x8c"
    yield "mac", b"\x88\x01" + header + bytes(30)
    yield "mac", b"\xd4\x00" + header[:8]
    yield "signal", b"\x0b\x20" + bytes(22)
    yield "plan", png()
    yield "plan", bytes.fromhex("ffd8 ffe0 0002 ffc0 0008 08 0010 0020 00 ffda 0002 00 ffd9")
    rows = b"1 .1 0 .5 10 .5 10 .1 0\n2 .1 0 .5 20 .5 20 .1 0\n"
    yield "touchstone", b"! a comment\n# GHz S MA R 50\n" + rows + b"1 .5 .6 69 .38\n"
    yield "touchstone", (
        b"[Version] 2.0\n# MHz Z RI R 75\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
        b"[Number of Frequencies] 2\n[Reference] 50 25\n[Matrix Format] Full\n[Network Data]\n"
        + rows + b"[Noise Data]\n1 .5 .6 69 19\n[End]\n")
    yield "touchstone", b"!PARAMETER:,S21\nPNT,FREQ1.GHZ,LOGMAG1,PHASE1.DEG\n1,2,(3),4 deg\n"
    yield "touchstone", b"freq;lossTrc1_S21;phase\n2.500.000.000 Hz;3,5;10-\n"
    yield "touchstone", b"Frequency (GHz),S21 (dB),S21 (deg)\n1,-3,10\n2,-4,20\n"
    yield "touchstone", b'\xef\xbb\xbf"Freq [Hz]";"re:S21";"im:S21"\r\n1;0,5;0,1\r\n2;0,4;0,2\r\n'


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        seeds = [*from_simulator(sys.argv[1], Path(name)), *recordings(Path(name)), *texts()]
    for number, (fuzzer, seed) in enumerate(seeds):
        folder = Path(sys.argv[2]) / fuzzer
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"seed-{number}").write_bytes(seed)
