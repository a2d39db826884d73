"""doctor, on the test radios and a mock of the host's /sys, /dev, /proc and /usr/share."""

import socket
import re
import subprocess

import numpy as np
import pytest
from io_support import ACCESS_POINT, parse
from radio_support import Bench

ORDER = ["drivers", "images", "usb", "sockets", "radios", "stream", "noise", "speed"]


def diagnose(radio, *flags, **device):
    """The checks by name. The host's speed is not ours to assert, but must fit its outcome."""
    command = [radio.roomtail.path, "doctor", "--duration", 0.1, "--json", *flags]
    command += radio.args(**{"pace": 2, **device}) if "--args" not in flags else []
    done = subprocess.run(list(map(str, command)), env=radio.environment, capture_output=True,
                          text=True, timeout=300)
    checks = {each["name"]: each for each in parse(done.stdout)}
    assert list(checks) == ORDER, done.stderr
    assert done.returncode == any(each["outcome"] == "failed" for each in checks.values())
    assert all(each["cure"] for each in checks.values() if each["outcome"] == "failed")
    load = checks["speed"]["load"]
    assert load > 0 and (checks["speed"]["outcome"] == "failed") == (load >= 1)
    return checks


def outcomes(checks, *names):
    return [checks[name]["outcome"] for name in names]


@pytest.fixture
def usrp(roomtail, tmp_path):
    return Bench(roomtail, tmp_path)


def install_images(radio, folder="usr/share/uhd/images"):
    for name in "usrp_b200_fw.hex", "usrp_b210_fpga.bin":
        radio.write(f"{folder}/{name}", "")


def test_a_sound_set_up_passes(usrp, air):
    usrp.plug_in()
    install_images(usrp)
    checks = diagnose(usrp, "--gain", 40, file=air.file, file_gain=40, dc=-40)
    assert outcomes(checks, *ORDER[:6]) == ["passed"] * 3 + ["skipped"] + ["passed"] * 2
    assert "UHD 4." in checks["drivers"]["text"] and "serial=TEST001" in checks["radios"]["text"]
    assert checks["stream"]["samples_lost"] == 0 and checks["stream"]["frames"] > 200
    assert checks["noise"]["dc_dbfs"] == pytest.approx(-37, abs=0.5)  # on both I and Q


def test_the_text_is_fit_to_paste(usrp, air):
    usrp.plug_in(speed=480)
    text = usrp.run("doctor", *usrp.args(file=air.file, pace=2), "--duration", 0.1, status=1).stdout
    assert [line.split()[0] for line in text.splitlines() if line[:1].isalpha()] == ORDER
    assert text.isascii() and "\x1b" not in text and max(map(len, text.splitlines())) <= 80
    assert text.count("Cure: ") >= 2 and "usb      FAILED" in text
    assert not {"hall", ACCESS_POINT, socket.gethostname()} & set(text.split())


def test_missing_images_are_why_no_b2xx_is_found(usrp, tmp_path):
    usrp.plug_in(speed=480, maker="Cypress")
    checks = diagnose(usrp, absent=1)
    assert outcomes(checks, "images", "usb", "radios", "stream", "noise") == [
        "failed", "warned", "failed", "skipped", "skipped"]
    assert "uhd_images_downloader" in checks["images"]["cure"]
    assert "USRP B2xx is plugged in" in checks["radios"]["cure"]
    install_images(usrp, "mine")
    usrp.environment["UHD_IMAGES_DIR"] = str(usrp.system / "mine")
    assert diagnose(usrp, absent=1)["images"]["outcome"] == "passed"


def test_a_device_that_may_not_be_opened_names_its_udev_rules(roomtail, tmp_path):
    if subprocess.run(["unshare", "-Un", "true"], capture_output=True).returncode:
        pytest.skip("root's right to open any file cannot be given up here")
    radio = Bench(roomtail, tmp_path, "hackrf", unshare="-Un")
    radio.plug_in("1d50:6089", speed=480, mode=0)
    checks = diagnose(radio, absent=1)
    assert checks["usb"]["outcome"] == "failed" and "libhackrf0" in checks["usb"]["cure"]
    assert "at 480 Mb/s; you may not open /dev/bus/usb/001/007" in checks["usb"]["text"]
    assert "soapysdr-module-hackrf" in checks["radios"]["cure"]


@pytest.mark.parametrize("driver, ids", [("bladerf", "2cf0:5250"), ("plutosdr", "0456:b673")])
def test_where_debians_rules_do_not_help_the_cure_is_our_own(roomtail, tmp_path, driver, ids):
    if subprocess.run(["unshare", "-Un", "true"], capture_output=True).returncode:
        pytest.skip("root's right to open any file cannot be given up here")
    radio = Bench(roomtail, tmp_path, driver, unshare="-Un")
    radio.plug_in(ids, mode=0)
    named = re.search(r"\S+\.rules", diagnose(radio, absent=1)["usb"]["cure"])[0]
    assert re.search(ids.replace(":", ".*") + '.*GROUP="plugdev"',
                     (roomtail.root / named).read_text())


@pytest.mark.parametrize("size, outcome", [(212992, "warned"), (50_000_000, "passed")])
def test_socket_buffers_are_checked_for_a_networked_radio(usrp, size, outcome):
    usrp.write("proc/sys/net/core/rmem_max", size)
    check = diagnose(usrp, addr="127.0.0.1", absent=1)["sockets"]
    assert (check["outcome"], check["rmem_max_bytes"]) == (outcome, size)
    assert ("sysctl -w net.core.rmem_max=" in str(check["cure"])) == (outcome == "warned")


def test_with_no_arguments_both_drivers_search(roomtail, tmp_path):
    checks = diagnose(Bench(roomtail, tmp_path, "hackrf"), "--args", "")
    assert "HackRF, bladeRF" in checks["drivers"]["text"]
    assert "need --args driver=bladerf" in checks["radios"]["text"]
    assert "bladerf2" in checks["stream"]["text"] and checks["stream"]["samples"] > 0


def test_a_radio_that_ends_under_5_ghz_is_tried_at_channel_6(roomtail, tmp_path):
    radio = Bench(roomtail, tmp_path, "lime")
    assert diagnose(radio)["stream"]["frequency_hz"] == 2437e6
    assert "cannot tune to 5200 MHz" in diagnose(radio, "--channel", 40)["stream"]["text"]


@pytest.mark.parametrize("flags, device, finding", [
    ([], {"faults": "overflow@500000:1234"}, "1234 samples were lost"),
    ([], {"faults": "abort@500000:0"}, "died of signal 6"),
    (["--duration", 0.5], {"pace": 0.2}, "and reports no loss")])
def test_a_stream_that_loses_samples_fails(usrp, flags, device, finding):
    check = diagnose(usrp, "--gain", 40, *flags, **device)["stream"]
    assert check["outcome"] == "failed" and finding in check["text"]


@pytest.mark.parametrize("tone_dbfs, spurs", [(-200, 0), (-55, 1)])
def test_the_noise_floor_and_a_spur_are_measured(usrp, tmp_path, tone_dbfs, spurs):
    count = 2_000_000
    noise = np.random.default_rng(1).normal(0, 10 ** (-50 / 20) / np.sqrt(2), (count, 2))
    phase = 2 * np.pi * -3.125e6 / 20e6 * np.arange(count)
    tone = 10 ** (tone_dbfs / 20) * np.stack([np.cos(phase), np.sin(phase)], axis=1)
    np.round(32768 * (noise + tone)).astype("<i2").tofile(tmp_path / "air")
    check = diagnose(usrp, "--gain", 40, file=tmp_path / "air")["noise"]
    assert (check["spurs"], check["outcome"]) == (spurs, "warned" if spurs else "passed")
    if spurs:  # a Hann window's bin holds 1.5 / 1024 of the noise
        assert check["spur_offset_hz"] == -3.125e6
        assert check["spur_db"] == pytest.approx(-5 + 10 * np.log10(1024 / 1.5), abs=0.5)
    else:
        assert check["noise_dbfs"] == pytest.approx(-50, abs=0.5)
