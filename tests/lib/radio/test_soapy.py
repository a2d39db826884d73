"""live and scan, through the real libSoapySDR and a real or a played module for each radio."""

import shutil
import signal

import numpy as np
import pytest
from io_support import (ACCESS_POINT, assert_holds_the_air, grown_to, metadata, parse, simulate,
                        stored, wait_for)
from radio_support import Bench

BRIEFLY = "--duration", 0.001, "--buffer", 0.05


def warnings_of(status):
    return {each["code"]: each["text"] for each in status["warnings"]}


def rounded(pairs, bits):
    step = 2 ** (16 - bits)
    return (np.minimum((pairs.astype(int) + step // 2) // step, 2 ** (bits - 1) - 1)
            * step).astype("<i2")


@pytest.mark.parametrize("driver, bits, model", [
    ("hackrf", 8, "HackRF One"), ("bladerf", 12, "bladerf2"), ("lime", 16, "LimeSDR-USB"),
    ("roomtail_test", 16, "Test radio")])
def test_every_format_is_recorded_at_full_scale(roomtail, air, tmp_path, driver, bits, model):
    messages, said = Bench(roomtail, tmp_path, driver).live(
        "--channel", 6, "--duration", 0.04, "--record", tmp_path / "a", file=air.file)
    assert np.array_equal(stored(tmp_path / "a"), rounded(air.pairs, bits))
    assert metadata(roomtail, tmp_path / "a")["global"]["core:hw"].startswith(f"{model}, serial 00")
    assert messages[-1]["samples_lost"] == 0
    assert ("may print on stdout" in said) == (bits == 16)
    assert roomtail.finals(messages)[ACCESS_POINT]["frames"] > 80


@pytest.mark.parametrize("driver, device", [
    ("hackrf", {"dc": -18, "floor": -50}), ("bladerf", {"floor": -68}), ("lime", {})])
def test_the_automatic_gain_measures_the_room(roomtail, air, tmp_path, driver, device):
    messages, said = Bench(roomtail, tmp_path, driver).live(
        "--channel", 6, "--duration", 0.08, gain=None, file=air.file, file_gain=30, **device)
    assert -12 < messages[-1]["peak_dbfs"] < -3 and "saturates" not in said
    advice = warnings_of(messages[-1]).get("quantisation", "")  # 8 bits cannot hold 50 dB of SNR
    assert ("range is the limit" in advice) == (driver == "hackrf") and "Raise" not in advice
    assert roomtail.finals(messages)[ACCESS_POINT]["tau_r_ns"] == pytest.approx(131, rel=0.15)


@pytest.mark.parametrize("driver, flags, device, expected", [
    ("hackrf", ["--channel", 36], {}, {"rf_freq": 5180e6, "rate": 20e6, "bandwidth": 20e6}),
    ("bladerf", ["--channel", "36,40"], {}, {"rate": 40e6, "bandwidth": 40e6, "gain": 40}),
    ("plutosdr", ["--channel", 6], {}, {"rate": 20e6, "bandwidth": 20e6}),
    ("roomtail_test", [], {"rates": "10e6/61.44e6/30.72e6"}, {"rate": 30.72e6, "gain": 40})])
def test_what_reaches_the_module(roomtail, tmp_path, driver, flags, device, expected):
    radio = Bench(roomtail, tmp_path, driver)
    radio.live(*flags, *BRIEFLY, **device)
    assert radio.settings(expected) == expected


def test_a_lime_gets_its_high_input_unless_told(roomtail, tmp_path):
    radio = Bench(roomtail, tmp_path, "lime")
    for flags in [], ["--antenna", "LNAW"]:
        radio.live("--channel", 6, *flags, *BRIEFLY)
    assert radio.logged("antenna") == ["LNAH", "LNAW"]


@pytest.mark.parametrize("gain", [0, 6, 31, 58, 102, 104, 116])
def test_a_hackrf_has_the_gain_that_is_reported(roomtail, tmp_path, gain):
    radio = Bench(roomtail, tmp_path, "hackrf")
    reported = radio.live(*BRIEFLY, gain=gain)[0][-1]["gain_db"]
    assert radio.settings(["gain", "AMP"]) == {"gain": reported, "AMP": 14 * (gain > 102)}
    assert reported == pytest.approx(gain, abs=1)


@pytest.mark.parametrize("driver, flags, device, status, cause", [
    ("hackrf", [], {"absent": 1}, 1, "soapysdr-module-hackrf"),
    ("hackrff", [], {}, 1, "SoapySDR has modules test_soapy"),
    ("hackrf", ["--channel", "36,40"], {}, 2, "20 MS/s at most, and 40 are needed"),
    ("hackrf", ["--lo-offset", "10M"], {}, 2, "needs a USRP"),
    ("hackrf", ["--antenna", "RX2"], {}, 2, "it has TX/RX"),
    ("hackrf", [], {"gain": 120}, 2, "from 0 to 116 dB"),
    ("lime", [], {}, 2, "to 3800 MHz, so use a channel at 2.4 GHz"),
    ("plutosdr", [], {}, 2, "AD9363 reaches from 325 to 3800 MHz"),
    ("roomtail_test", [], {"rates": "2.4e6"}, 2, "cannot receive a Wi-Fi channel"),
    ("plutosdr", [], {"serial": 7}, 2, "by serial=; it found ADALM-PLUTO (driver=plutosdr,uri="),
    ("roomtail_test", [], {"broken": 1, "gain": None}, 1, "its log says: no bitstream is loaded")])
def test_a_refusal_names_its_cause(roomtail, tmp_path, driver, flags, device, status, cause):
    messages, said = Bench(roomtail, tmp_path, driver).live(*flags, *BRIEFLY, status=status,
                                                            **device)
    assert cause in said and messages == []


def test_a_soapysdr_that_cannot_be_used_is_said_and_spares_the_usrp(roomtail, tmp_path):
    for driver, status in ("hackrf", 1), (None, 0):
        radio = Bench(roomtail, tmp_path, driver)
        for soname in "libSoapySDR.so.0.8", "libSoapySDR.so.0.8-3":
            shutil.copy(radio.folder / "libbad_disk.so", tmp_path / soname)
        radio.environment["LD_LIBRARY_PATH"] = str(tmp_path)
        assert ("this SoapySDR has no" in radio.live(*BRIEFLY, status=status)[1]) == bool(driver)


@pytest.mark.parametrize("faults, lost", [("overflow@9001:997x300", 299_100),
                                          ("skip@70000:1x9", 9), ("stall@1e6:654321", 654_321)])
def test_time_stamps_give_exact_losses(roomtail, air, tmp_path, faults, lost):
    messages, said = Bench(roomtail, tmp_path, "lime").live(
        "--channel", 6, "--duration", 0.2, "--record", tmp_path / "a", file=air.file, faults=faults)
    assert (messages[-1]["samples"], messages[-1]["samples_lost"]) == (4_000_000 - lost, lost)
    assert_holds_the_air(roomtail, tmp_path / "a", air.pairs)
    assert "OO" not in said


def test_an_overflow_of_unknown_length_is_a_buffer_at_least(roomtail, air, tmp_path):
    messages, _ = Bench(roomtail, tmp_path, "roomtail_test").live(
        "--duration", 0.2, "--record", tmp_path / "a", "--interval", 0.03, file=air.file,
        faults="overflow@400000:10x3")
    captures = metadata(roomtail, tmp_path / "a")["captures"]
    assert [each["core:sample_start"] for each in captures] == [400000 * n for n in range(4)]
    assert all(each["roomtail:samples_lost"] >= 5000 for each in captures[1:])
    assert messages[-1]["samples"] + messages[-1]["samples_lost"] == 4e6
    again = roomtail.messages("replay", tmp_path / "a")
    assert [{**m, "load": None} for m in again] == [{**m, "load": None} for m in messages]


def test_a_hackrf_s_buffers_come_in_order_and_a_repeated_one_is_a_gap(roomtail, air, tmp_path):
    size = 131072
    messages, _ = Bench(roomtail, tmp_path, "hackrf").live(
        "--duration", 0.25, "--record", tmp_path / "a", file=air.file, repeat=20, pace=0.25)
    samples = stored(tmp_path / "a")
    sent = np.resize(rounded(air.pairs, 8), (len(samples) + size, 2))
    assert len(samples) > 20 * size and messages[-1]["samples_lost"] >= size
    assert np.array_equal(samples, np.delete(sent, np.s_[19 * size:20 * size], axis=0))


def test_a_bladerf_gets_its_gain_though_it_takes_none_before_its_stream(roomtail, tmp_path):
    radio = Bench(roomtail, tmp_path, "bladerf")
    assert radio.live(*BRIEFLY, gain=30)[0][-1]["gain_db"] == 30 == radio.settings(["gain"])["gain"]


@pytest.mark.parametrize("gain, flags, range_db", [
    (60, [], [12, 30]), (40, [], [12, 48]), (104, [], [7, 22]),
    (60, ["--radio-model", "other"], [5, 15])])
def test_the_noise_figure_is_assumed_by_radio_and_gain(roomtail, air, tmp_path, gain, flags,
                                                       range_db):
    def final(messages):
        return roomtail.finals(messages)[ACCESS_POINT]

    live = final(Bench(roomtail, tmp_path, "hackrf").live(
        "--duration", 0.03, "--record", tmp_path / "a", *flags, file=air.file, gain=gain,
        file_gain=gain)[0])
    known = final(roomtail.messages("replay", tmp_path / "a", "--noise-figure", 0))
    figure_db = live["device_snr_db"] - known["device_snr_db"]
    assert np.add(live["calibration_ci_db"], figure_db) == pytest.approx(range_db, abs=0.2)
    assert final(roomtail.messages("replay", tmp_path / "a")) == live


def test_a_rate_that_reads_back_a_hertz_short_will_do(roomtail, tmp_path):
    messages, said = Bench(roomtail, tmp_path, "plutosdr").live(
        "--channel", 6, "--rate", "20M", *BRIEFLY, rate_error=-1, radios=2)
    assert messages[-1]["rate_hz"] == 19_999_999 and "cannot do" not in said
    assert "uri=usb:1.1.5" in said and "serial=" not in said


def test_a_failed_calibration_is_said_and_not_blamed_for_a_later_fault(roomtail, tmp_path):
    _, said = Bench(roomtail, tmp_path, "lime").live(
        "--channel", 6, "--duration", 1, "--reconnect", 0, status=1, uncalibrated=1,
        faults="unplug@1e5:99")
    [line] = [each for each in said.splitlines() if "MCU error 5" in each]
    assert "the radio started" in line and "NO_DEVICE" in said


@pytest.mark.parametrize("driver, device", [("plutosdr", {}), ("remote", {"plays": "plutosdr"})])
def test_a_pluto_s_bursts_are_never_spliced(roomtail, air, tmp_path, driver, device):
    """The module skips three buffers before each, and says nothing."""
    size = 524288
    radio = Bench(roomtail, tmp_path, driver)
    with open(tmp_path / "out", "w") as out, radio.running(
            "--channel", 6, "--record", tmp_path / "a", file=air.file, slow_link=1, stdout=out,
            **device) as process:
        wait_for(grown_to(tmp_path / "a", 3 * 4 * size))
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[1]
    messages = parse((tmp_path / "out").read_text())
    assert process.returncode == 0
    assert ("remote:prot=tcp" in radio.logged("stream")[-1]) == (driver == "remote")
    starts = [each["core:sample_start"] for each in metadata(roomtail, tmp_path / "a")["captures"]]
    assert len(starts) > 2 and starts == [size * n for n in range(len(starts))]
    assert "delivers bursts" in said and messages[-1]["samples_lost"] > messages[-1]["samples"]
    assert roomtail.finals(messages)[ACCESS_POINT]["tau_r_ns"] == pytest.approx(131, rel=0.15)


def test_losses_that_the_radio_hides_are_said(roomtail, tmp_path):
    with Bench(roomtail, tmp_path, "hackrf").running("--duration", 1, pace=0.1) as process:
        assert any("delivers only" in line for line in process.stderr)


def test_scan_passes_over_a_band_beyond_the_radio(roomtail, tmp_path):
    radio = Bench(roomtail, tmp_path, "lime")
    simulate(roomtail, tmp_path / "b", 0.01, "--gap", "200:400")
    shutil.copy(tmp_path / "b.sigmf-data", tmp_path / "2437.ci16")
    done = radio.run("scan", *radio.args(air=tmp_path, pace=4), "--channel", "1,6,36", "--dwell",
                     0.02, "--json")
    assert [(m["channel"], [t["ssid"] for t in m["transmitters"]]) for m in parse(done.stdout)] == [
        (1, []), (6, ["hall"])]
    assert "1 of the channels are beyond" in done.stderr
