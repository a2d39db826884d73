"""The replay flowgraph's processor time over the command's, on the same recordings.

All threads are pinned to one core. Time is user and system, and the least of five runs in turns.
"Per sample" leaves out what each spends on a recording of one millisecond: for the flowgraph,
mostly Python's imports.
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
SCENES = {"Half airtime, 6 Mb/s": "busy_6", "Half airtime, 24 Mb/s": "busy_24"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default="build")
    parser.add_argument("--seconds", type=float, default=5, help="of each recording")
    parser.add_argument("--scene", type=Path, help="ci16 at 20 MS/s, in place of the usual scenes")
    options = parser.parse_args()
    build = options.build.resolve()
    scenes = {options.scene.name: options.scene.read_bytes()} if options.scene else {
        title: subprocess.check_output([build / "tests/bench/bench_scene", scene, "20e6", "30"])
        for title, scene in SCENES.items()}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        runners = [[build / "apps/roomtail", "replay", "--json"],
                   [*compile_examples(build, folder, "replay")["replay"], "--file"]]

        def measure(once, repeats):
            with (folder / "air.ci16").open("wb") as file:
                file.writelines([once] * repeats)
            rounds = [[run(*runner, folder / "air.ci16", "--rate", f"{RATE_MS_S}M", runs=1,
                           env=environment(build, folder)).cpu_s for runner in runners]
                      for _ in range(5)]
            return list(map(min, zip(*rounds)))

        start_s = measure(next(iter(scenes.values()))[:4000 * RATE_MS_S], 1)
        table("Air", "Command, MS per CPU-second", "Flowgraph", "Ratio per sample",
              "Ratio with start-up")
        missed = False
        for title, once in scenes.items():
            repeats = round(options.seconds * RATE_MS_S * 4e6 / len(once))
            whole_s = measure(once, repeats)
            own_s = [whole - start for whole, start in zip(whole_s, start_s)]
            row(title, *(f"{repeats * len(once) / 4e6 / each:.0f}" for each in own_s),
                f"{own_s[1] / own_s[0]:.1f}", f"{whole_s[1] / whole_s[0]:.1f}")
            missed |= own_s[1] > MOST_TIMES * own_s[0]
    return missed


if __name__ == "__main__":
    sys.exit(main())
