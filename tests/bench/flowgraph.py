"""The replay flowgraph's processor time over the command's, on air that is half busy at 24 Mb/s.

All threads are pinned to one core. Time is user and system, and the least of three runs in turns.
Start-up is what each spends on a tenth of a second of that air: for the flowgraph, mostly Python's
imports. Exits 1 if the ratio without it misses the target.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support/python"))
from flowgraph_support import compile_examples, environment  # noqa: E402
from timing import row, run, table  # noqa: E402

MOST_TIMES = 2.5


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default="build")
    parser.add_argument("--repeats", type=int, default=100, help="of that tenth of a second")
    options = parser.parse_args()
    build = options.build.resolve()
    once = subprocess.check_output([build / "tests/bench/bench_scene", "busy_24", "20e6", "30"])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        runners = [[build / "apps/roomtail", "replay", "--json"],
                   [*compile_examples(build, folder, "replay")["replay"], "--file"]]

        def measure(repeats):
            with (folder / "air.ci16").open("wb") as file:
                file.writelines([once] * repeats)
            rounds = [[run(*runner, folder / "air.ci16", "--rate", "20M", runs=1,
                           env=environment(build, folder)).cpu_s for runner in runners]
                      for _ in range(3)]
            return list(map(min, zip(*rounds)))

        start_s = measure(1)
        own_s = [whole - start for whole, start in zip(measure(1 + options.repeats), start_s)]
    table(f"CPU-seconds for {options.repeats / 10:g} s of air", "Command", "Flowgraph", "Ratio")
    for title, (command, flowgraph) in ("Start-up", start_s), ("Without it", own_s):
        row(title, f"{command:.2f}", f"{flowgraph:.2f}", f"{flowgraph / command:.1f}")
    return own_s[1] > MOST_TIMES * own_s[0]


if __name__ == "__main__":
    sys.exit(main())
