"""Each kind of advice is taken in the simulator. `compare` must find about the promised gain."""

import pytest
from io_support import ACCESS_POINT

CALIBRATED = ["--noise-figure", 15]
HALL = ["--tau-r", 250, "--chains", 2]
OFFICE = ["--tau-r", 60, "--chains", 2]


def walk(roomtail, path, *flags, seed=1, beacons=120):
    """The log of a walk. Simulated beacons stay in 20 MHz, as real ones do."""
    kinds = ["--traffic", "beacon"] * ("--traffic" in flags)
    frames = beacons * (1 + flags.count("--traffic"))
    roomtail.run("simulate", path, "--walk", 0.1, "--frames", frames, "--seed", seed,
                 *kinds, *flags)
    return path


def compare(roomtail, before, after, *flags):
    messages = roomtail.messages("compare", before, after, "--interval", 100, *flags)
    first = roomtail.finals([m for m in messages if m["sensor"] == before.name])[ACCESS_POINT]
    assert [m["type"] for m in messages].index("comparison") == len(messages) - 1
    assert (messages[-1]["label"], messages[-1]["against"]) == (after.name, before.name)
    return first, messages[-1]


ADVICE = {
    "longer_guard": ([*HALL, "--network", "ac/80/2ss"], [*HALL, "--network", "ac/80/2ss/long"]),
    "shorter_guard": [[*OFFICE, "--network", "ax/2ss", "--traffic", f"he/{ns}ns/ba"]
                      for ns in (3200, 800)],
    "narrower_channel": [[*OFFICE, "--snr", 7, "--network", f"ac/{mhz}"] for mhz in (160, 20)],
    "more_power": [[*OFFICE, "--snr", 10 + dbm, "--network", f"n/{dbm}dbm"] for dbm in (6, 12)],
    "move_closer": [[*OFFICE, "--snr", db, "--network", "ac/80/2ss"] for db in (22, 28)],
    "newer_standard": ([*HALL, "--network", "ac/2ss/long"],
                       [*HALL, "--network", "ax/2ss", "--traffic", "he/1600ns/ba"]),
    "directive_antenna": [["--tau-r", 400, "--direct", db, "--network", "n/long"] for db in (0, 6)],
    "avoid_reflector": [["--tau-r", 80, "--echo", f"1400:{db}", "--network", "n/long"]
                        for db in (-8, -14)],
}


@pytest.mark.parametrize("code", ADVICE)
def test_taking_the_advice_gives_about_the_promised_gain(roomtail, tmp_path, code):
    before = walk(roomtail, tmp_path / "before", *ADVICE[code][0])
    after = walk(roomtail, tmp_path / "after", *ADVICE[code][1], seed=2)
    client = ["--client", "1x1"] * (code == "narrower_channel")  # two antennas would still do
    first, found = compare(roomtail, before, after, *CALIBRATED, *client)
    action, = [each for each in first["verdict"]["actions"] if each["code"] == code]
    assert found["goodput_after_mbps"] == pytest.approx(action["goodput_after_mbps"], rel=0.12)
    assert found["goodput_before_mbps"] == action["goodput_before_mbps"]
    assert found["change"] == "better" and found["goodput_ratio"] > 1.05


def test_a_shared_calibration_cancels_and_the_conclusion_comes_first(roomtail, tmp_path):
    before = walk(roomtail, tmp_path / "before", *HALL, "--network", "ac/80/2ss")
    after = walk(roomtail, tmp_path / "after", "--tau-r", 170, "--chains", 2, "--network",
                 "ac/80/2ss", seed=2)
    first, found = compare(roomtail, before, after, "--rssi", -45)
    low, high = first["guards"][0]["l_delay_ci_db"]
    assert 3 < found["sir_change_db"] < high - low and found["change"] == "better"
    assert compare(roomtail, after, before, "--rssi", -45)[1]["change"] == "worse"
    assert roomtail.run("compare", before, after).stdout.startswith(
        "after against before. It is better. At the 400 ns guard, a 2x2 client gets")


def test_a_second_walk_is_no_change_though_it_is_short_or_hears_no_data(roomtail, tmp_path):
    site = [*HALL, "--network", "ax/2ss"]
    before = walk(roomtail, tmp_path / "before", *site, "--traffic", "he/1600ns/ba")
    quiet = walk(roomtail, tmp_path / "quiet", *site, seed=2)
    short = walk(roomtail, tmp_path / "short", *site, seed=3, beacons=12)
    found = compare(roomtail, before, quiet)[1]
    assert found["change"] == "same" and "At the 1600 ns guard" in found["text"]
    assert compare(roomtail, before, short)[1]["change"] == "unsure"


def test_a_fixed_sensor_sets_room_against_room(roomtail, tmp_path):
    before, after = (tmp_path / name for name in ("before", "after"))
    for path, tau_r_ns in (before, 220), (after, 150):
        roomtail.run("simulate", path, "--walk", 0, "--clients", 7, "--frames", 64, "--tau-r",
                     tau_r_ns, "--seed", tau_r_ns)
    found = compare(roomtail, before, after, "--fixed")[1]
    assert found["by_rooms"] and found["change"] == "better"
    assert found["tau_r_change_ns"] == pytest.approx(-70, abs=30)


def test_a_spur_that_drowns_the_frames_is_blamed_and_not_the_walk(roomtail, tmp_path):
    site = ["--room", "hall", "--snr", 25]
    clean = walk(roomtail, tmp_path / "clean", *site)
    drowned = walk(roomtail, tmp_path / "drowned", *site, "--spur", "3M:24")
    verdict = roomtail.finals(roomtail.messages("replay", drowned))[ACCESS_POINT]["verdict"]
    assert verdict["headline"].startswith("A narrow signal at +3.00 MHz drowns frames")
    assert (verdict["keep_moving"], verdict["grade"], verdict["actions"]) == (False, "unsure", [])
    assert verdict["headline"] in compare(roomtail, clean, drowned)[1]["text"]
    short = walk(roomtail, tmp_path / "short", *site, "--spur", "3M:14", beacons=12)
    assert "Move the antenna: " in compare(roomtail, clean, short)[1]["text"]
