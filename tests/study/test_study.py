"""A short run of the study in docs/background/accuracy.md."""

import subprocess
import sys
from pathlib import Path

from conftest import BUILD


def study(*flags):
    return subprocess.run(
        [sys.executable, "-B", Path(__file__).with_name("study.py"), "--build", BUILD, *flags],
        capture_output=True, text=True)


def test_visits_are_measured_and_their_intervals_hold_the_truth():
    done = study("--rows", "Ordinary", "--runs", "50")
    assert done.returncode == 0, done.stdout + done.stderr
    assert "| Ordinary sites | 50 |" in done.stdout


def test_every_kind_of_site_can_be_visited():
    done = study("--runs", "0", "--hard-runs", "1", "--running-runs", "10")
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count(" | 1 | ") == 27
    assert "of the running estimates at 10 clean sites" in done.stdout


def test_a_row_of_one_trouble_misses_its_target_once_chance_cannot_explain_it():
    from study import missed_targets

    def visits(unmeasured):
        good = {"truth": {"tau_r_ns": 0, "snr_db": 0, "sir_db": [20, 30]}, "estimate": {
            "state": "measured", "tau_r_ns": None, "tau_r_ci_ns": None, "doubts": ["named"],
            "guards": 2 * [{"sir_db": 25, "sir_ci_db": [15, 35], "l_delay_db": None,
                            "l_delay_ci_db": None}]}}
        return unmeasured * [good | {"estimate": None}] + (50 - unmeasured) * [good]

    assert missed_targets("A spur", visits(7)) == []
    assert missed_targets("A spur", visits(15)) == ["A spur: measured 70.0%, outside 90 to 100%"]
    assert "with doubts" in missed_targets("Wide frames", visits(0))[0]


def test_many_looks_at_a_clean_site_seldom_name_a_response(roomtail, tmp_path):
    """The response is fitted to a part of the looks, so its errors do not shrink with the rest."""
    doubts = []
    for seed in range(1, 21):
        roomtail.run("simulate", tmp_path / str(seed), "--seed", seed, "--frames", 1000,
                     "--gap", "20:40")
        [final] = roomtail.finals(roomtail.messages("replay", tmp_path / str(seed))).values()
        (tmp_path / f"{seed}.sigmf-data").unlink()
        doubts += final["doubts"]
    assert len(doubts) <= 1  # 3 sites in 100 may have one
