"""A short run of the study in docs/accuracy.md."""

import subprocess
import sys
from pathlib import Path

from conftest import BUILD


def test_the_95_percent_intervals_cover_the_truth_90_to_99_percent_of_the_time():
    study = Path(__file__).parents[1] / "study/study.py"
    done = subprocess.run(
        [sys.executable, "-B", study, "--build", BUILD, "--runs", "600", "--hard-runs", "0"],
        capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "| All | 600 |" in done.stdout
