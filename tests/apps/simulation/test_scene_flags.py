"""Simulated networks: what they offer beside tshark's reading, what they send, and the verdict."""

import pytest
import wireshark
from io_support import ACCESS_POINT

GOOD, BAD = ["--tau-r", 35], ["--tau-r", 250]
N = ["n", "mcs4/400ns/ba", "mcs4/400ns/ba", "mcs3/ba"]
AC = ["ac/80", "vht/80/mcs7/400ns/rts"]
AX = ["ax/80", "he/80/mcs9/800ns/ba"]


def play(roomtail, room, network, *traffic, flags=()):
    """A walk of 100 beacons, with a radio as noisy as the device. So the SINR is 1 / (1 / SNR +
    1 / SIR), where a tail of 250 ns leaves an SIR of 19 dB at 400 ns, 26 at 800, 32 at 802.11ax's
    800 and 46 at its 1600."""
    kinds = [word for kind in ("beacon", *traffic) for word in ("--traffic", kind)]
    return roomtail.finals(roomtail.messages(
        "demo", "--speed", 0, "--duration", 1, "--interval", 10, "--publish", "none", "--chains", 2,
        "--idle", 100, "--network", network, *room, *kinds, *flags))


def actions(estimate):
    return [(each["code"], each["guard_ns"]) for each in estimate["verdict"]["actions"]]


@pytest.mark.parametrize("network", [N, AC, AX], ids=["n", "ac", "ax"])
def test_in_a_good_room_the_echoes_take_nothing(roomtail, network):
    got = play(roomtail, GOOD, *network)[ACCESS_POINT]
    assert got["verdict"]["headline"].startswith("Echoes take none of the rate")
    assert got["verdict"]["grade"] == "fine"
    assert got["verdict"]["echoes_cap_rate"] == "no" and actions(got) == []


@pytest.mark.parametrize("network, sent, words, guard_ns, how", [
    (N, (400, 64, 2 / 3, 4, 20), "% of its frames use", 800, "[SHORT-GI-...] out of ht_capab"),
    (AC, (400, 64, 1, 7, 80), "400 ns guard that its frames use", 800, "and vht_capab"),
    (AX, (800, 256, 1, 9, 80), "800 ns guard that its frames use", 1600, "bitrates he-gi-5 1.6"),
], ids=["n", "ac", "ax"])
def test_in_a_bad_room_it_names_the_setting_to_change(roomtail, network, sent, words, guard_ns,
                                                      how):
    got = play(roomtail, ["--tau-r", 340], *network, flags=["--client", "1x1"])[ACCESS_POINT]
    assert [got["traffic"][0][name] for name in ("guard_ns", "fft_size", "share", "mcs",
                                                 "width_mhz")] == pytest.approx(sent, abs=0.03)
    verdict = got["verdict"]
    assert words in verdict["headline"] and verdict["grade"] == "bad"
    assert actions(got)[0] == ("longer_guard", guard_ns) and verdict["guard_ns"] == sent[0]
    assert how in verdict["actions"][0]["text"]
    assert {guard["link"]["width_mhz"] for guard in got["guards"]} == {sent[4]}
    assert [guard["ruled_out"] for guard in got["guards"]] == 2 * [False] + 3 * [network != AX]


def test_frames_that_the_echoes_keep_from_decoding_do_not_hide_their_guard(roomtail):
    got = play(roomtail, BAD, "n", "mcs4/400ns", "mcs4/400ns", "mcs3",
               flags=["--client", "1x1"])[ACCESS_POINT]
    assert got["traffic"][0]["share"] < 0.5  # with no acknowledgement, the rest have no sender
    assert got["verdict"]["guard_ns"] == 400 and got["verdict"]["echoes_cap_rate"] == "yes"


def test_no_guard_is_advised_that_the_network_does_not_have(roomtail):
    got = play(roomtail, ["--tau-r", 400], "n/long", "mcs1/ba")[ACCESS_POINT]
    assert [code for code, _ in actions(got)] == ["newer_standard", "directive_antenna"]
    assert got["verdict"]["best_guard_ns"] == 800 and "1600" not in got["verdict"]["text"]


def test_802_11be_reaches_mcs_13(roomtail):
    got = play(roomtail, ["--tau-r", 220, "--snr", 56], "be/80", "eht/80/mcs12/ba",
               flags=["--client", "1x1"])[ACCESS_POINT]
    assert got["traffic"][0]["mcs"] == 12
    assert actions(got)[0] == ("longer_guard", 1600)
    assert got["verdict"]["actions"][0]["mcs_after"] == 13
    assert got["verdict"]["actions"][0]["rate_after_mbps"] == pytest.approx(680.6, abs=0.1)


@pytest.mark.parametrize("power, code", [("8dbm", "more_power"), ("20dbm", "move_closer")])
def test_more_power_is_advised_only_where_some_is_left(roomtail, power, code):
    got = play(roomtail, [*GOOD, "--snr", 18], f"n/{power}")[ACCESS_POINT]
    assert [each[0] for each in actions(got)] == [code]


@pytest.mark.parametrize("traffic", ["vht/80/ba/20retry", "mcs1/20retry"],
                         ids=["block acks", "bits"])
def test_it_gives_the_share_of_retries(roomtail, traffic):
    """Some 2,000 frames' retry bits scatter by 0.9%."""
    got = play(roomtail, GOOD, "ac/80", traffic, flags=["--idle", 0, "--gap", "30:60"])
    assert got[ACCESS_POINT]["traffic"][0]["retry_share"] == pytest.approx(0.2, abs=0.04)


def test_the_client_is_named_and_an_802_11a_network_has_no_later_rates(roomtail):
    def link(network, *flags):
        got = play(roomtail, GOOD, network, flags=["--duration", 0.3, *flags])[ACCESS_POINT]
        return tuple(got["guards"][2 if "ax" in network else 1]["link"][name] for name in (
            "antennas", "coding", "mcs", "goodput_without_echoes_mbps"))
    assert link("a") == (1, "bcc", 6, 54)
    assert link("ax/2ss") == (2, "ldpc", 11, pytest.approx(286.8, rel=0.02))
    assert link("ax/2ss", "--client", "1x1", "--client-coding", "bcc") == (1, "bcc", 9, 114.7)


def test_wide_frames_without_evidence_stay_with_the_unknown_senders(roomtail):
    got = play(roomtail, BAD, "ac/80", "vht/80/mcs7/400ns")
    assert got[ACCESS_POINT]["traffic"] == [] and got[None]["traffic"][0]["guard_ns"] == 400
    assert got[None]["network"] is None and actions(got[None]) == []


def test_a_hosted_networks_name_selects_its_radio(roomtail):
    got = play(roomtail, GOOD, "ax/2guests", flags=["--ssid", "guest2"])
    assert got[ACCESS_POINT]["network"]["hosted"] == [
        {"bssid": "02:00:00:00:00:0b", "ssid": "guest1"},
        {"bssid": "02:00:00:00:00:0c", "ssid": "guest2"}]


OFFERS = {
    "a": ("802.11a", 20, 1, None, False, None),
    "n/long": ("802.11n", 20, 1, 7, False, None),
    "n/40/3ss/-3dbm": ("802.11n", 40, 3, 7, True, -3),
    "ac/80/2ss/mcs8": ("802.11ac", 80, 2, 8, True, None),
    "ac/160/8ss/23dbm": ("802.11ac", 160, 8, 9, True, 23),
    "ax/40/4ss/mcs9/long": ("802.11ax", 40, 4, 9, False, None),
    "ax/160/2ss/17dbm/3guests": ("802.11ax", 160, 2, 11, True, 17),
    "be/320/4ss": ("802.11be", 320, 4, 13, True, None),
}


@pytest.mark.parametrize("network", OFFERS)
def test_tshark_reads_the_same_capabilities_from_the_beacons(roomtail, tmp_path, network):
    flags = ["--duration", 0.015, "--pcap", tmp_path / "a.pcap"]
    got = play(roomtail, GOOD, network, flags=flags)[ACCESS_POINT]["network"]
    assert tuple(got[name] for name in ("standard", "width_mhz", "streams", "top_mcs",
                                        "short_guard", "tx_power_dbm")) == OFFERS[network]
    theirs = wireshark.offers(tmp_path / "a.pcap")[ACCESS_POINT]
    assert theirs.items() <= {**got, "hosted": len(got["hosted"])}.items()
