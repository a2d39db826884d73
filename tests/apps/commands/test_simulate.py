"""simulate and demo."""

import json
import re

import pytest

TRAFFIC = {  # what the receiver should make of each: format, Mb/s
    "beacon": ("legacy", 6), "54": ("legacy", 54), "ack": ("legacy", 24), "mcs7": ("ht", 65),
    "ampdu": ("ht", 43.3), "vht": ("vht", None), "he": ("he", None),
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


@pytest.mark.parametrize("flags, cause", [
    (["--room", "c"], "a, b or cable"),
    (["--echo", "1100"], "1100:-18"),
    (["--traffic", "11"], "no legacy rate"),
    (["--traffic", "mcs"], "mcs0 to mcs7"),
    (["--room", "cable", "--no-direct"], "no paths"),
    (["--gap", "50:10"], "longest gap"),
])
def test_a_wrong_scene_is_named_and_leaves_no_file(roomtail, tmp_path, flags, cause):
    assert cause in roomtail.run("simulate", tmp_path / "a", *flags, status=2).stderr
    assert not list(tmp_path.iterdir())


def test_the_demo_ends_by_itself_with_the_truth_beside_the_result(roomtail):
    shown = roomtail.run("demo", "--speed", 0, "--publish", "none").stdout
    tau_r = re.search(r"Reverberation time (\d+) ns .* room's is 131 ns", shown)
    loss, true = re.search(r"800 ns +64 +([\d.]+) dB +\S+ +([\d.]+)", shown).groups()
    assert float(tau_r[1]) == pytest.approx(131, rel=0.04)
    assert float(loss) == pytest.approx(float(true), abs=1) and 7.5 < float(true) < 9.4  # Table II
    assert "warning" not in shown
