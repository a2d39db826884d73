"""802.11b frames, in the command's outputs that have no test of their own for them."""

import numpy as np
import pytest
from io_support import ACCESS_POINT


def simulate(roomtail, stem, frames, *flags):
    roomtail.run("simulate", stem, "--freq", "2437M", "--frames", frames, "--network", "n",
                 "--traffic", "dsss", *flags)
    return stem


def test_their_channel_estimates_measure_as_their_samples_do(roomtail, tmp_path):
    stem = simulate(roomtail, tmp_path / "air", 60, "--traffic", "2/short", "--traffic", "11")
    heard = roomtail.finals(roomtail.messages("replay", stem, "--csi", tmp_path / "air.npy"))
    rows = np.load(tmp_path / "air.npy")
    assert list(rows["rate_mbps"]) == [1, 2, 11] * 20
    assert list(rows["transmitter"]) == [ACCESS_POINT, ACCESS_POINT, "unknown"] * 20
    again = roomtail.finals(roomtail.messages("replay", tmp_path / "air.npy"))[ACCESS_POINT]
    assert again["tau_r_ns"] == pytest.approx(131, rel=0.1)
    for key in "tau_r_ns", "guards", "doubts", "network":
        assert again[key] == heard[ACCESS_POINT][key]


def test_scan_credits_a_beacon_to_its_own_channel(roomtail, radio, tmp_path):
    for megahertz, offset in (2432, "5M"), (2437, 0), (2442, "-5M"):
        simulate(roomtail, tmp_path / "air", 12, "--offset", offset, "--overwrite")
        (tmp_path / "air.sigmf-data").rename(tmp_path / f"{megahertz}.ci16")
    flags = ["scan", *radio.args(air=tmp_path, pace=4), "--channel", "5-7", "--dwell", 0.03,
             "--gain", 40]
    found = roomtail.messages(*flags, env=radio.environment)
    assert [[(t["transmitter"], t["ssid"]) for t in m["transmitters"]] for m in found] == [
        [], [(ACCESS_POINT, "hall")], []]
    table = roomtail.run(*flags, env=radio.environment).stdout
    assert f"live --channel 6 --transmitter {ACCESS_POINT}" in table
