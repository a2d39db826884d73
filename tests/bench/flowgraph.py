"""The replay flowgraph beside the command, on the same recordings: MS per second of processor time.

Time is user and system, over all threads, and the least of three runs. "Streaming" leaves out what
each spends on a recording of one millisecond: for the flowgraph, mostly Python's imports.
The target applies to the whole run.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "harness"))
from flowgraph_support import compile_examples, environment  # noqa: E402

RATE_MS_S = 20
TARGET_MS = 100
SCENES = {"100 frames/s": "8000:12000", "1000 frames/s": "700:1000"}


def cpu_s(command, env):
    def once():
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(command, env=env, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return min(once() for _ in range(3))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default="build")
    parser.add_argument("--seconds", type=float, default=10, help="of each recording")
    options = parser.parse_args()
    build = options.build.resolve()
    roomtail = build / "apps/roomtail"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        runners = {"command": [roomtail, "replay", "--json"],
                   "flowgraph": [*compile_examples(build, folder, "replay")["replay"], "--file"]}

        def measure(seconds, gap):
            subprocess.run([roomtail, "simulate", folder / "air", "--duration", str(seconds),
                            "--gap", gap], check=True, capture_output=True)
            spent = {who: cpu_s([*command, folder / "air.sigmf-meta"], environment(build, folder))
                     for who, command in runners.items()}
            for file in folder.glob("air.*"):
                file.unlink()
            return spent

        start_s = measure(1e-3, "20:150")
        samples_ms = options.seconds * RATE_MS_S
        print(f"MS per CPU-second (target: {TARGET_MS} or more)\n{'':26}whole run  streaming")
        missed = False
        for scene, gap in SCENES.items():
            for who, spent_s in measure(options.seconds, gap).items():
                print(f"{scene:15}{who:11}{samples_ms / spent_s:9.0f}"
                      f"{samples_ms / (spent_s - start_s[who]):11.0f}")
                missed |= who == "flowgraph" and samples_ms / spent_s < TARGET_MS
    return missed


if __name__ == "__main__":
    sys.exit(main())
