"""Simulated air, the test USRP and a bad disk, for the tests of recordings and of the radio."""

import json
import os
import signal
import subprocess
import time
from contextlib import contextmanager

import jsonschema
import numpy as np
import pytest

ACCESS_POINT = "02:00:00:00:00:0a"
FILE_GAIN = 40  # at which the test USRP plays a file as it is


def simulate(roomtail, stem, seconds, *flags):
    """Writes STEM.sigmf-data, and returns its I and Q."""
    roomtail.run("demo", "--speed", 0, "--publish", "none", "--json", "--duration", seconds,
                 "--frames-per-position", 1, "--record", stem, *flags)
    return stored(stem)


def stored(stem):
    """In steps of 16 bits, also where floats were stored."""
    with open(f"{stem}.sigmf-meta") as file:
        floats = '"cf32' in file.read(300)
    values = np.fromfile(f"{stem}.sigmf-data", "<f4" if floats else "<i2").reshape(-1, 2)
    return np.round(32768 * values).astype("<i2") if floats else values


def metadata(roomtail, stem):
    """Checked against SigMF's own schema, where a copy of it lies beside the checkout."""
    with open(f"{stem}.sigmf-meta") as file:
        meta = json.load(file)
    schema = roomtail.root.parent / "shared/formats/sigmf/sigmf-schema.json"
    if schema.exists():
        brief = {**meta, "captures": meta["captures"][:50], "annotations": meta["annotations"][:50]}
        jsonschema.validate(brief, json.loads(schema.read_text()))
    for array in ("captures", "annotations"):
        starts = [each["core:sample_start"] for each in meta[array]]
        assert starts == sorted(starts)
    return meta


def assert_holds_the_air(roomtail, stem, air):
    """Every stored sample is the one that the looped air had at its stated index."""
    samples, captures = stored(stem), metadata(roomtail, stem)["captures"]
    ends = [each["core:sample_start"] for each in captures[1:]] + [len(samples)]
    for capture, end in zip(captures, ends):
        part = samples[capture["core:sample_start"]:end].view("<u4").ravel()
        indices = (capture["core:global_index"] + np.arange(len(part))) % len(air)
        assert np.array_equal(part, air.view("<u4").ravel()[indices])
    return samples, captures


def figures(estimate):
    """What was measured, without when, where and by whom."""
    return {key: estimate[key] for key in ("frames", "looks", "snr_db", "tau_r_ns", "guards")}


def assert_close(got, want, tau_share=0.01, db=0.2):
    assert got["tau_r_ns"] == pytest.approx(want["tau_r_ns"], rel=tau_share)
    assert got["snr_db"] == pytest.approx(want["snr_db"], abs=db)
    for one, other in zip(got["guards"][:2], want["guards"]):
        for key in ("sir_db", "f_delay_db", "l_delay_db"):
            assert other[key] is not None and one[key] == pytest.approx(other[key], abs=db)


def parse(output):
    return [json.loads(line) for line in output.splitlines()]


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def grown_to(stem, size):
    path = f"{stem}.sigmf-data"
    return lambda: os.path.exists(path) and os.path.getsize(path) >= size


class Radio:
    """Runs commands against the test USRP, whose device arguments are in ../usrp/device.cc."""

    def __init__(self, roomtail):
        self.roomtail = roomtail
        self.folder = roomtail.build / "tests/usrp"
        if not (self.folder / "module").exists():
            pytest.skip("built without UHD")
        self.environment = {**os.environ, "UHD_MODULE_PATH": str(self.folder / "module")}

    def with_bad_disk(self, at, stall_until=None):
        self.environment.update(LD_PRELOAD=str(self.folder / "libbad_disk.so"), BAD_DISK_AT=str(at))
        if stall_until:
            self.environment["BAD_DISK_STALL_UNTIL"] = str(stall_until)

    @staticmethod
    def args(**device):
        pairs = {"type": "roomtail_test", "pace": 0, **device}
        return ["--args", ",".join(f"{key}={value}" for key, value in pairs.items())]

    def live_flags(self, flags, gain=FILE_GAIN, **device):
        """Unless the flags say otherwise: channel 36, at a fixed gain, unpublished."""
        usual = [] if {"--channel", "--freq"} & set(flags) else ["--channel", 36]
        usual += [] if gain is None else ["--gain", gain]
        usual += [] if "--publish" in flags else ["--publish", "none"]
        return ["live", "--json", *self.args(**device), *usual, *flags]

    def live(self, *flags, status=0, **device):
        """The messages, and stderr. Unless paced, the air comes at once and then only trickles,
        so that however slow this machine is, the ring never fills enough to shed anything."""
        if "--duration" in flags and "pace" not in device and device.get("gain", FILE_GAIN):
            at_once = max(flags[flags.index("--duration") + 1] * 25e6, 140_000)  # a HackRF's buffer
            trickle = f"pace@{at_once:.0f}:0.02"
            device["faults"] = "/".join(filter(None, [device.get("faults"), trickle]))
        done = self.roomtail.run(*self.live_flags(flags, **device), status=status,
                                 env=self.environment)
        return parse(done.stdout), done.stderr

    @contextmanager
    def running(self, *flags, stdout=subprocess.PIPE, **device):
        command = [self.roomtail.path, *map(str, self.live_flags(flags, **device))]
        with subprocess.Popen(command, env=self.environment, text=True, stdout=stdout,
                              stderr=subprocess.PIPE) as process:
            try:
                yield process
            finally:
                process.send_signal(signal.SIGKILL)
