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
    done = study("--runs", "0", "--hard-runs", "1")
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count(" | 1 | ") == 25
