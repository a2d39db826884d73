"""simulate and demo."""

import json
import re

import pytest

TRAFFIC = {  # what the receiver should make of each: format, Mb/s
    "beacon": ("legacy", 6), "54": ("legacy", 54), "ack": ("legacy", 24), "mcs7": ("ht", 65),
    "ampdu": ("ht", 43.3), "vht": ("vht", 26), "he": ("he", 34.4),
}


def test_the_metadata_holds_the_truth_and_the_frames_that_are_heard(roomtail, tmp_path):
    kinds = [word for kind in TRAFFIC for word in ("--traffic", kind)]
    (truth,) = roomtail.messages("simulate", tmp_path / "a", "--room", "b", "--frames", 21,
                                 "--rate", "25M", "--chains", 2, *kinds)
    meta = json.loads((tmp_path / "a.sigmf-meta").read_text())
    assert meta["global"]["roomtail:truth"] == truth and truth["tau_r_ns"] == 35
    heard = [m for m in roomtail.messages("replay", tmp_path / "a", "--frames")
             if m["type"] == "frame"]
    assert [(m["format"], m["rate_mbps"]) for m in heard] == list(TRAFFIC.values()) * 3
    assert [m["sample"] for m in heard] == pytest.approx(
        [each["core:sample_start"] for each in meta["annotations"]], abs=10)


def test_the_seed_fixes_the_file_and_nothing_is_overwritten_unasked(roomtail, tmp_path):
    def samples(*flags):
        roomtail.run("simulate", tmp_path / "a", "--frames", 5, *flags)
        return (tmp_path / "a.sigmf-data").read_bytes()

    first = samples()
    assert "--overwrite" in roomtail.run("simulate", tmp_path / "a", status=1).stderr
    assert "not empty" in roomtail.run("simulate", tmp_path, "--sweeps", 1, status=1).stderr
    assert samples("--overwrite") == first != samples("--overwrite", "--seed", 2)


def test_a_visit_has_its_true_times_in_a_small_file_and_each_flag_in_its_truth(roomtail, tmp_path):
    flags = """--room hall --walk 0.05 --distance 12 --shade 10:0:1 --chains 2 --chain-levels 0:-3
        --power-law 4 --tail-end 2000 --sparse 10 --traffic beacon --traffic vht/80/steered
        --overlay 0.1:0 --spur 3M:5 --interferer -4M:500k:3 --dc-blocker 50k --droop 1
        --ripple 0.2:400 --gain-step -6:1 --frames 40"""
    (truth,) = roomtail.messages("simulate", tmp_path / "a", *flags.split())
    assert truth["walk"] == {"step_m": 0.05, "distance_m": 12, "antenna_spacing": 0.5,
                             "shade_db": 10, "shade_from_s": 0, "shade_until_s": 1}
    assert truth["listener"] == {
        "spur_hz": 3e6, "spur_db": 5, "interferer_hz": -4e6, "interferer_width_hz": 5e5,
        "interferer_db": 3, "dc_blocker_hz": 5e4, "droop_db": 1, "ripple_db": 0.2,
        "ripple_ns": 400, "gain_step_db": -6, "gain_step_s": 1}
    assert [truth[key] for key in ("power_law", "end_ns", "sparse_ns", "chain_db", "window_ns")] \
        == [4, 2000, 10, [0, -3], 100]
    assert 48.5 < truth["snr_db"] < 49.5 and truth["guards"][4]["sir_db"] is None
    assert (tmp_path / "a.sigmf-data").stat().st_size < 3e6
    times = [m["stream_s"] for m in roomtail.messages("replay", tmp_path / "a", "--frames")
             if m["type"] == "frame" and m["ssid"] == "hall"]
    assert times == pytest.approx([0.1024 * n for n in range(20)], abs=0.001)


@pytest.mark.parametrize("flags, cause", [
    (["--room", "c"], "a, b or cable"),
    (["--echo", "1100"], "1100:-18"),
    (["--traffic", "13"], "no legacy rate"),
    (["--traffic", "mcs"], "mcs0 to mcs7"),
    (["--room", "cable", "--no-direct"], "no paths"),
    (["--gap", "50:10"], "longest gap"),
    (["--traffic", "mcs3/80"], "HT has 20 and 40"),
    (["--traffic", "vht/wide"], "as in vht/80/"),
    (["--shade", "10:1:2"], "needs a walk"),
    (["--walk", "0.05", "--shade", "10:1"], "three numbers"),
    (["--walk", "0.05", "--frames-per-position", "2"], "contradict"),
    (["--chains", "4", "--chain-levels", "0:1:2:3:4"], "a number for each chain"),
    (["--interferer", "3M:1:20"], "interferer's width"),
    (["--idle", "5"], "idle time"),
])
def test_a_wrong_scene_is_named_and_leaves_no_file(roomtail, tmp_path, flags, cause):
    assert cause in roomtail.run("simulate", tmp_path / "a", *flags, status=2).stderr
    assert not list(tmp_path.iterdir())


def test_the_demo_ends_by_itself_with_the_truth_beside_the_result(roomtail):
    shown = roomtail.run("demo", "--speed", 0, "--publish", "none").stdout
    assert re.search(r"RMS delay spread \d+ ns \(.+\); Rician K factor -?\d+ dB \(.+\)", shown)
    tau_r = re.search(r"Reverberation time (\d+) ns .* room's is 131 ns", shown)
    loss, true = re.search(r"800 ns +64 .*? ([\d.]+) dB +\S+ +([\d.]+)", shown).groups()
    assert float(tau_r[1]) == pytest.approx(131, rel=0.04)
    assert float(loss) == pytest.approx(float(true), abs=1) and 7.5 < float(true) < 9.4  # Table II
    assert "warning" not in shown
