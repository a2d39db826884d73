"""What a subscriber learns of a radio that is gone, dead or overloaded, and of a new clock."""

import json
import signal

import pytest
from io_support import ACCESS_POINT, metadata, parse
from radio_support import Bench


def warnings_of(status):
    return {each["code"]: each["text"] for each in status.get("warnings", [])}


def first(process, wanted):
    return next(filter(wanted, map(json.loads, process.stdout)))


def test_statuses_go_on_while_the_radio_is_unplugged(roomtail, air, tmp_path):
    radio = Bench(roomtail, tmp_path)
    with radio.running("--interval", 0.02, file=air.file, pace=0.1,
                       faults="unplug@8e5:1e6") as process:
        away = first(process, lambda each: "radio_lost" in warnings_of(each))
        estimate = first(process, lambda each: each.get("transmitter"))
        radio.plug_back()
        back = first(process, lambda each: each.get("samples_lost"))
    assert estimate["verdict"]["headline"] == warnings_of(away)["radio_lost"]
    assert "radio_lost" not in warnings_of(back)
    assert "cable" in warnings_of(back)["samples_lost"] and "slow" not in str(back["warnings"])


def test_zeros_are_a_fault(roomtail, tmp_path):
    (tmp_path / "zeros.ci16").write_bytes(bytes(4000))
    messages, _ = Bench(roomtail, tmp_path).live("--duration", 0.6, "--report", tmp_path / "page",
                                                 file=tmp_path / "zeros.ci16")
    assert ["radio_silent" in warnings_of(each) for each in messages] == [True, True]
    assert '"headline">The radio gives only zeros' in (tmp_path / "page").read_text()


def test_an_overload_takes_the_headline(roomtail, air, tmp_path):
    messages, _ = Bench(roomtail, tmp_path).live("--duration", 0.02, file=air.file, gain=62)
    verdicts = [each["verdict"] for each in messages if each["type"] == "estimate"]
    assert verdicts and not any(each["keep_moving"] for each in verdicts)
    assert all("lower its gain" in each["headline"] for each in verdicts)


def test_a_clock_that_starts_in_1970_is_followed_when_it_is_set(roomtail, air, tmp_path):
    radio = Bench(roomtail, tmp_path)
    radio.environment.update(LD_PRELOAD=str(radio.folder / "libearly_clock.so"),
                             CLOCK_SET_BY=str(tmp_path / "set"))
    with radio.running("--interval", 0.02, "--record", tmp_path / "a", file=air.file,
                       pace=0.05) as process:
        early = first(process, lambda each: each["type"] == "status")
        (tmp_path / "set").touch()
        late = first(process, lambda each: "clock_set" in warnings_of(each))
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=60)
    dates = [each["core:datetime"][:2] for each in metadata(roomtail, tmp_path / "a")["captures"]]
    assert [early["time"][:2], late["time"][:2]] == dates == ["19", "20"]
    done = roomtail.run("replay", tmp_path / "a", "--json")
    again = {each["seq"]: {**each, "load": None} for each in parse(done.stdout)}
    assert "core:datetime" not in done.stderr
    assert all(again[each["seq"]] == {**each, "load": None} for each in (early, late))


def test_scan_recommends_a_network_at_the_level_that_live_gives_it(roomtail, tmp_path):
    def simulate(megahertz, *flags):
        roomtail.run("simulate", tmp_path / "a", "--overwrite", "--duration", 0.03, *flags)
        (tmp_path / "a.sigmf-data").rename(tmp_path / f"{megahertz}.ci16")

    simulate(5180, "--snr", 30, "--network", "ac/80", "--traffic", "beacon",
             "--traffic", "vht/mcs2")
    simulate(5200, "--snr", 45, "--traffic", 6)
    radio = Bench(roomtail, tmp_path)
    flags = "scan", *radio.args(air=tmp_path), "--channel", "36,40", "--gain", 40, "--dwell", 0.03
    shown = radio.run(*flags).stdout
    assert "strongest network: roomtail live --channel 36" in shown
    [heard] = parse(radio.run(*flags, "--json").stdout)[0]["transmitters"]
    measured = roomtail.finals(roomtail.messages("replay", tmp_path / "5180.ci16", "--rate", "20M"))
    assert heard["snr_db"] == pytest.approx(measured[ACCESS_POINT]["snr_db"], abs=0.7)
