"""What each USRP model needs, with the test device playing it; and the automatic gain."""

import signal

import pytest
from io_support import ACCESS_POINT, grown_to, parse, wait_for
from radio_support import Bench

BRIEFLY = "--duration", 0.001, "--buffer", 0.05


@pytest.fixture
def usrp(roomtail, tmp_path):
    return Bench(roomtail, tmp_path)


@pytest.mark.parametrize("product, channels, device, rate", [
    ("X310", "36", {}, 200e6 / 10), ("X310", "36,40", {}, 200e6 / 4),
    ("X310", "36-44", {}, 200e6 / 2), ("X310", "36", {"master_clock_rate": 184.32e6}, 23.04e6),
    ("n310", "36", {}, 125e6 / 6), ("n310", "36,40", {}, 125e6 / 2),
    ("n310", "36", {"master_clock_rate": 153.6e6}, 25.6e6), ("N210r4", "36", {}, 100e6 / 4),
    ("e320", "36", {}, 20e6), ("e320", "36,40", {}, 40e6)])
def test_the_rate_is_never_an_odd_decimation(usrp, product, channels, device, rate):
    messages, said = usrp.live("--channel", channels, *BRIEFLY, product=product, **device)
    assert messages[-1]["rate_hz"] == pytest.approx(rate, abs=1) and "odd decimation" not in said


@pytest.mark.parametrize("product, rate", [("n310", "25M"), ("X310", "40M"), ("N210r4", "20M")])
def test_an_odd_decimation_that_was_asked_for_is_said(usrp, product, rate):
    assert "droops across the channel" in usrp.live("--rate", rate, *BRIEFLY, product=product)[1]


def test_an_e3xx_gets_its_clock_unless_the_user_gives_one(usrp):
    usrp.live("--lo-offset", "10M", *BRIEFLY, product="e320")
    assert "master_clock_rate=40000000," in usrp.logged("args")[-1]
    said = usrp.live(*BRIEFLY, product="e320", master_clock_rate=16e6, status=1)[1]
    assert "gave 16 MS/s" in said


def test_settings_are_trusted_only_once_the_stream_is_up(usrp):
    messages, _ = usrp.live(*BRIEFLY, gain=30, stale_gain=1)
    assert messages[-1]["gain_db"] == 30 == usrp.settings(["gain"])["gain"]
    said = usrp.live(*BRIEFLY, "--reconnect", 0, drift=1e6, status=1)[1]
    assert "started at 5181 MHz and 20 MS/s, and not as it was set" in said


def test_an_oscillator_beyond_its_range_goes_to_the_other_side(usrp):
    said = usrp.live("--band", 6, "--channel", 9, "--lo-offset", "10M", *BRIEFLY)[1]
    assert usrp.settings(["rf_freq", "dsp_freq"]) == {"rf_freq": 5985e6, "dsp_freq": -10e6}
    assert "other side, at 5985 MHz" in said


def test_a_channel_that_only_the_digital_mixer_reaches_is_refused(usrp):
    said = usrp.live("--band", 6, "--channel", 13, *BRIEFLY, status=2)[1]
    assert "cannot tune to 6015 MHz; its oscillator reaches from 50 to 6000 MHz" in said


@pytest.mark.parametrize("port, named", [
    ({"speed": 480}, True), ({"speed": 5000}, False), ({"speed": 480, "serial": "OTHER"}, False)])
def test_a_usb_2_port_is_named(usrp, port, named):
    usrp.plug_in(**port)
    assert ("USB port 1-2, which runs as USB 2" in usrp.live(*BRIEFLY)[1]) == named


def test_a_usb_2_port_is_named_as_the_cause_of_a_failure(usrp):
    usrp.plug_in(speed=480)
    said = usrp.live(*BRIEFLY, gain=None, faults="unplug@0:1e6", status=1)[1]
    assert "The likely cause: the USRP B2xx is on USB port 1-2" in said


def statuses_of(usrp, **device):
    messages, said = usrp.live("--duration", 0.08, "--interval", 0.02, gain=None, **device)
    statuses = [m for m in messages if m["type"] == "status"]
    assert len({m["gain_db"] for m in statuses}) == 1 and "picked a gain" in said
    return statuses[-1], said


@pytest.mark.parametrize("device", [{"file_gain": 5}, {"file_gain": 40}, {"file_gain": 60},
                                    {"file_gain": 20, "otw_format": "sc12"}])
def test_the_automatic_gain_leaves_headroom_and_is_held(usrp, air, device):
    status, said = statuses_of(usrp, file=air.file, **device)
    assert status["peak_dbfs"] == pytest.approx(-8, abs=3.5) and "saturates" not in said
    assert not {"clipping", "gain_low"} & {each["code"] for each in status["warnings"]}


@pytest.mark.parametrize("ceiling, device", [
    (-4, {"file_gain": 5}), (-10, {"file_gain": 15}), (-10, {}), (-20, {}),
    (-10, {"otw_format": "sc12"})])
def test_the_automatic_gain_notices_clipping_under_full_scale(usrp, air, ceiling, device):
    status, said = statuses_of(usrp, file=air.file, ceiling=ceiling, **device)
    assert status["peak_dbfs"] == pytest.approx(ceiling - 8, abs=3.5)
    assert f"saturates at {ceiling} dBFS" in said


def test_the_automatic_gain_backs_off_from_a_neighbour_s_overload(usrp):
    status, _ = statuses_of(usrp, overload=45)
    assert 30 < status["gain_db"] <= 45 and status["peak_dbfs"] < -40


def test_on_silent_air_the_gain_keeps_its_distance_from_the_top(usrp):
    assert statuses_of(usrp)[0]["noise_dbfs"] == pytest.approx(-58, abs=3.5)
    assert statuses_of(usrp, file_gain=70)[0]["gain_db"] <= 76 - 10


def test_a_gain_picked_on_silent_air_falls_when_frames_come(roomtail, usrp, air, tmp_path):
    stem = tmp_path / "a"
    with open(tmp_path / "out", "w") as out, usrp.running(
            "--record", stem, "--interval", 0.05, gain=None, file=air.file, silent_until=20e6,
            pace=1, stdout=out) as process:
        said = ""
        while "picked again" not in said and process.poll() is None:
            said = process.stderr.readline()
        wait_for(grown_to(stem, (stem.parent / "a.sigmf-data").stat().st_size + 16e6))
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=60)
    messages = parse((tmp_path / "out").read_text())
    statuses = [m for m in messages if m["type"] == "status"]
    assert statuses[0]["gain_db"] > statuses[-2]["gain_db"] + 6
    assert statuses[-2]["clipped_share"] == 0
    last = [m for m in messages if m["type"] == "estimate" and m["transmitter"] == ACCESS_POINT][-1]
    assert last["tau_r_ns"] == pytest.approx(131, rel=0.15)
    assert roomtail.finals(roomtail.messages("replay", stem)) == roomtail.finals(messages)
