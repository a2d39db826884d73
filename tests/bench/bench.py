"""roomtail's speed and memory, beside a stock GNU Radio detector in the same run.

Every program is pinned to one core, and timed as user plus system time, the least of three runs.
The peers' start-up is taken off their time; roomtail's is not. Exits 1 if a target is missed.
"""

import argparse
import functools
import importlib.util
import json
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "support/python"))
from timing import ABSENT, rewrite, row, run, table  # noqa: E402

STREAM_S = 5
MOST_MB = 40
# Multiples of real time are for a core on which the stock detector takes this many MS a second.
# They shrink with its speed.
STOCK_MSPS = 60
UNITS = [("ms", 1e6), ("µs", 1e3), ("ns", 0)]
HAVE_PEER = importlib.util.find_spec("ieee802_11") is not None

# name, scene, least multiple of the stock detector
ORDINARY = [("Idle air", "idle", 16), ("Half airtime, 6 Mb/s", "busy_6", 10),
            ("Half airtime, 24 Mb/s", "busy_24", 8)]
# name, scene, MS/s, channels, least multiple of real time
DEMANDING = [
    *[(f"Half airtime at {rate} MS/s", "busy_24", rate, 1, 5) for rate in (25, 30.72, 40, 56)],
    ("Back-to-back 30-byte frames", "short", 20, 1, 3),
    ("The same, each from a new address", "strangers", 20, 1, 3),
    ("Endless preambles with no frame", "false", 20, 1, 3),
    ("Half airtime under a strong tone", "tone", 20, 1, 3),
    ("A fifth of the time in 802.11b, all of it decoded", "dsss", 20, 1, 5),
    ("Two channels at 40 MS/s", "band", 40, 2, 1),
    ("Two channels at 56 MS/s", "band", 56, 2, 1),
    ("Four channels at 100 MS/s", "band", 100, 4, 1),
]
# name, scene, flags, least multiple of real time, most MB
CROWDS = [("Each frame from a new place", "crowd", [], 1, 60),
          ("Standing still, with `--fixed`", "still_crowd", ["--fixed"], 5, 60)]
# Replays that are timed in turns with another version. Scene, MS/s, flags
CENTRE = ["--center-freq", "5500M", "--freq"]
REPLAYS = {"Idle air": ("idle", 20, []),
           "Half airtime": ("busy_24", 20, []),
           "With `--frames`": ("busy_24", 20, ["--frames"]),
           "A crowd": ("crowd", 20, []),
           "Half airtime at 25 MS/s": ("busy_24", 25, []),
           "Half airtime at 30.72 MS/s": ("busy_24", 30.72, []),
           "Half airtime at 40 MS/s": ("busy_24", 40, []),
           "Two channels at 56 MS/s": ("band", 56, [*CENTRE, "5490M,5510M"]),
           "Off centre at 56 MS/s": ("band", 56, [*CENTRE, "5510M"]),
           "Off centre at 40 MS/s": ("band", 40, [*CENTRE, "5510M"]),
           "Two channels at 40 MS/s": ("band", 40, [*CENTRE, "5490M,5510M"]),
           "Four channels at 100 MS/s": ("band", 100, [*CENTRE, "5470M,5490M,5510M,5530M"])}
# A kernel of our own: its name in support/twins, its job, its twin's library, and where it counts
KERNELS = [("unpack", "Unpack ci16", "VOLK", "Half airtime at 25 MS/s"),
           ("mix", "Remove DC and mix", "VOLK", "Off centre at 40 MS/s"),
           ("resample", "Polyphase filter", "VOLK", "Half airtime at 30.72 MS/s"),
           ("channelise", "Filter bank", "VOLK", "Half airtime at 25 MS/s"),
           ("stream_append", "Block power and correlation", "VOLK", "Half airtime"),
           ("sum_int16", "The same of quiet ci16, in integers", "In floats", "Idle air"),
           ("mode_demap", "Soft demapper", "liquid-dsp", "Half airtime"),
           ("viterbi", "Viterbi decoder", "VOLK", "With `--frames`"),
           ("sum_rows", "The fit's matrix products", "GSL", "A crowd")]


class Bench:
    def __init__(self, build, folder):
        self.build, self.file, self.missed = build, folder / "scene.ci16", []

    def write(self, scene, rate=20, seconds=STREAM_S, snr_db=30):
        """Repeats the scene to about that length, and returns its millions of samples."""
        once = subprocess.check_output(
            [self.build / "tests/bench/bench_scene", scene, f"{rate}e6", str(snr_db)])
        with self.file.open("wb") as file:
            file.writelines([once] * max(1, round(seconds * rate * 4e6 / len(once))))
        return self.file.stat().st_size / 4e6

    def replay(self, rate=20, *flags, build=None, **options):
        return run((build or self.build) / "apps/roomtail", "replay", self.file, "--rate",
                   f"{rate}M", "--json", *flags, **options)

    def peer(self, name, runs=3):
        command = [sys.executable, "-B", HERE / "peers.py", name]
        with tempfile.NamedTemporaryFile() as brief:
            brief.write(bytes(4000))
            brief.flush()
            start_up = run(*command, brief.name)[0]
        seconds, _, output = run(*command, self.file, runs=runs)
        return seconds - start_up, output

    def hold(self, name, value, least):
        self.missed += [name] * (value < least)
        return f"{value:.1f}"

    @functools.cached_property
    def host_share(self):
        stock_msps = self.write("busy_24") / self.peer("detector")[0]
        return min(1, stock_msps / STOCK_MSPS)

    def hold_real_time(self, name, times, target):
        return self.hold(name, times, target * self.host_share), f"{target * self.host_share:.2g}"

    def stages(self):
        table("Stage", "Cost")
        for line in run(self.build / "tests/bench/bench_stages", runs=1)[2].splitlines():
            name, unit, ns = line.split("|")
            size, scale = next(s for s in UNITS if float(ns) >= s[1])
            row(name, f"{float(ns) / (scale or 1):.2f} {size} per {unit}")

    def in_turns(self, name, *versions):
        """The time of a whole replay by the second version over the first's. Each is a build and an
        environment. They take turns, so that a change in the machine's load falls on both."""
        scene, rate, flags = REPLAYS[name]
        self.write(scene, rate, STREAM_S * 20 / rate)
        rounds = [[self.replay(rate, *flags, runs=1, build=build, env=env).cpu_s
                   for build, env in versions] for _ in range(5)]
        first, second = map(min, zip(*rounds))
        return f"{second / first:.2f}"

    def twins(self):
        table("Kernel", "Twin", "Replay", "Time with the twin")
        libraries = {"LD_LIBRARY_PATH": str(self.build / "tests/bench/twins")}
        for kernel, job, library, name in KERNELS:
            twin = {**libraries, "ROOMTAIL_TWIN": kernel}
            row(job, library, name,
                self.in_turns(name, (self.build, libraries), (self.build, twin)))

    def beside(self, other):
        table("Replay", "Times as fast as the other build")
        for name in REPLAYS:
            row(name, self.in_turns(name, (self.build, None), (other, None)))

    def ordinary(self):
        table("MS per CPU-second", "roomtail", "Stock detector", "Ratio", "Target", "gr-ieee802-11")
        for name, scene, target in ORDINARY:
            millions = self.write(scene)
            rounds = [(self.replay()[0], self.peer("detector", 1)[0]) for _ in range(4)]
            ours, stock = map(min, zip(*rounds))  # in turns, for a machine whose load changes
            peer = f"{millions / self.peer('gr-ieee802-11', 1)[0]:.1f}" if HAVE_PEER else ABSENT
            row(name, f"{millions / ours:.0f}", f"{millions / stock:.0f}",
                self.hold(name, stock / ours, target), target, peer)

    def demanding(self):
        table("Input", "Times real time", "Target", "Peak MB")
        for name, scene, rate, channels, target in DEMANDING:
            stream_s = self.write(scene, rate, STREAM_S * 20 / rate) / rate
            mhz, flags = (2437, ["--frames"]) if scene == "dsss" else (5500, [])
            centres = ",".join(f"{mhz + 20 * n - 10 * (channels - 1)}M" for n in range(channels))
            seconds, peak, _ = self.replay(rate, "--center-freq", f"{mhz}M", "--freq", centres,
                                           *flags)
            row(name, *self.hold_real_time(name, stream_s / seconds, target), f"{peak:.0f}")

    def crowd(self):
        table("64 transmitters, 20 s", "Times real time", "Target", "Peak MB", "Most MB")
        for name, scene, flags, target, most_mb in CROWDS:
            stream_s = self.write(scene, seconds=20) / 20
            seconds, peak, output = self.replay(20, *flags)
            self.hold(f"{name}: all heard", output.count('"final":true'), 64)
            self.hold(f"{name}: memory", most_mb, peak)
            row(name, *self.hold_real_time(name, stream_s / seconds, target), f"{peak:.0f}",
                most_mb)

    def scaling(self):
        table("Half airtime, 24 Mb/s", "CPU-seconds", "Peak MB")
        results = []
        for seconds in (2, 20):
            self.write("busy_24", seconds=seconds)
            results.append(self.replay()[:2])
            row(f"{seconds} s", f"{results[-1][0]:.2f}", f"{results[-1][1]:.1f}")
        self.hold("linear time", 11 * results[0][0], results[1][0])
        self.hold("small memory", MOST_MB, results[1][1])
        self.hold("flat memory", 1.1 * results[0][1], results[1][1])

    def sensitivity(self):
        table("Decoded of 400, at an SNR of", "roomtail", "gr-ieee802-11")
        for snr_db in (0.5, 1.5, 2.5, 3.5, 4.5, 5.5):
            self.write("weak", seconds=0, snr_db=snr_db + 0.902)  # 52 of 64 subcarriers carry it
            status = json.loads(self.replay(20, "--frames", runs=1)[2].splitlines()[-1])
            peer = self.peer("gr-ieee802-11", 1)[1].split()[-1] if HAVE_PEER else ABSENT
            row(f"{snr_db} dB", status["frames_good_fcs"], peer)


def main():
    parts = ["ordinary", "demanding", "crowd", "scaling", "stages", "twins", "sensitivity",
             "flowgraph", "handover", "dashboard", "survey"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True)
    parser.add_argument("--only", nargs="*", choices=parts, default=parts)
    parser.add_argument("--beside", type=Path, metavar="BUILD", help="also time another build")
    parser.add_argument("--write", action="store_true", help="the tables, to the performance page")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(given.build, Path(folder))
        for part in given.only:
            if hasattr(bench, part):
                getattr(bench, part)()
                continue
            print(f"\n{part}:", flush=True)
            if subprocess.call([sys.executable, "-B", HERE / f"{part}.py", "--build", given.build]):
                bench.missed.append(part)
        if given.beside:
            bench.beside(given.beside)
    if given.write:
        rewrite(HERE.parents[1] / "docs/background/performance.md")
    sys.exit(f"\nmissed: {', '.join(bench.missed)}" if bench.missed else 0)


if __name__ == "__main__":
    main()
