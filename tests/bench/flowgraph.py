"""The replay flowgraph's processor time over the command's, on the same recordings.

Time is user and system, over all threads, and the least of three runs. "Per sample" leaves out what
each spends on a recording of one millisecond: for the flowgraph, mostly Python's imports.
Exits 1 if that ratio misses the target.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support/python"))
from flowgraph_support import compile_examples, environment  # noqa: E402
from timing import row, run, table  # noqa: E402

RATE_MS_S = 20
MOST_TIMES = 2.5
SCENES = {100: "8000:12000", 1000: "700:1000"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default="build")
    parser.add_argument("--seconds", type=float, default=10, help="of each recording")
    options = parser.parse_args()
    build = options.build.resolve()
    roomtail = build / "apps/roomtail"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        runners = [[roomtail, "replay", "--json"],
                   [*compile_examples(build, folder, "replay")["replay"], "--file"]]

        def measure(seconds, gap):
            subprocess.run([roomtail, "simulate", folder / "air", "--duration", str(seconds),
                            "--gap", gap, "--overwrite"], check=True, capture_output=True)
            return [run(*runner, folder / "air.sigmf-meta", env=environment(build, folder),
                        pinned=False).cpu_s for runner in runners]

        start_s = measure(1e-3, "20:150")
        table("Frames per second", "Command, MS per CPU-second", "Flowgraph", "Ratio per sample",
              "Ratio with start-up")
        missed = False
        for frames, gap in SCENES.items():
            whole_s = measure(options.seconds, gap)
            own_s = [whole - start for whole, start in zip(whole_s, start_s)]
            row(frames, *(f"{options.seconds * RATE_MS_S / each:.0f}" for each in own_s),
                f"{own_s[1] / own_s[0]:.1f}", f"{whole_s[1] / whole_s[0]:.1f}")
            missed |= own_s[1] > MOST_TIMES * own_s[0]
    return missed


if __name__ == "__main__":
    sys.exit(main())
