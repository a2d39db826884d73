"""How true the estimates and their intervals are, over seeded simulated rooms.

Prints the tables of docs/accuracy.md, and exits 1 if the 95% intervals of the plain rooms cover the
truth less than 90% or more than 99% of the time.
"""

import argparse
import json
import math
import os
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import fmean

NO_SIGHT = -math.inf
FIGURES = ["τr", "SIR at 400 ns", "SIR at 800 ns", "L_delay at 400 ns", "L_delay at 800 ns"]
MAP_TAUS, MAP_SNRS = [45, 60, 90, 130, 200, 300, 400], [10, 15, 20, 30, 40, 50]


def between(draw, low, high):
    return math.exp(draw.uniform(math.log(low), math.log(high)))


def plain(draw):
    return {"seed": draw.getrandbits(31), "tau_r_ns": between(draw, 60, 300),
            "snr_db": draw.uniform(15, 50), "frames": round(between(draw, 10, 400)),
            "direct_db": draw.choice([NO_SIGHT, -3, 0, 6]), "ppm": draw.uniform(-20, 20)}


# What each kind of scene adds to a plain one.
HARD = {
    "2 to 4 unequal chains": lambda draw: {
        "chains": draw.choice([2, 2, 3, 4]), "chain2_db": draw.uniform(-4, 4)},
    "A faint second chain": lambda draw: {
        "chains": 2, "chain2_db": draw.choice([-1, 1]) * draw.uniform(8, 35)},
    "Two slopes": lambda draw: {
        "early_ns": draw.uniform(20, 45), "early_db": draw.uniform(0, 12)},
    "A far echo": lambda draw: {
        "echoes": 1, "echo_ns": draw.uniform(500, 1500), "echo_db": draw.uniform(-22, -10)},
    "Two near reflections": lambda draw: {
        "echoes": 2, "echo_ns": draw.uniform(20, 120), "echo_db": draw.uniform(-9, 0),
        "echo2_ns": draw.uniform(120, 300), "echo2_db": draw.uniform(-12, -3)},
    "A gradual onset": lambda draw: {"direct_db": NO_SIGHT, "rise_ns": draw.uniform(10, 50)},
    "A cheap radio": lambda draw: {
        "backoff_db": 6, "phase_noise_deg": 2, "iq_image_db": -32, "filter_hz": 10e6},
    "A slow walk": lambda draw: {"frames": 800, "correlation": draw.uniform(0.7, 0.97)},
}


def run_all(build, scenes):
    """Each scene with its truth and its estimate."""
    def run(part):
        lines = "".join(" ".join(f"{k}={v}" for k, v in scene.items()) + "\n" for scene in part)
        output = subprocess.check_output([build / "tests/study/trial"], input=lines, text=True)
        return [scene | json.loads(line) for scene, line in zip(part, output.splitlines())]

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        parts = pool.map(run, [scenes[n:n + 10] for n in range(0, len(scenes), 10)])
    return [trial for part in parts for trial in part]


def outcome(trial, figure):
    """The error (None for a bound) and whether the interval holds the truth, if there is one."""
    estimate = trial["estimate"]
    if figure == "τr":
        truth, value, ends = trial["tau_r_ns"], estimate["tau_r_ns"], estimate["tau_r_ci_ns"]
        error = None if value is None else 100 * (value / truth - 1)
    else:
        index = ["400", "800"].index(figure.split()[2])
        truth, name = trial["sir_db"][index], figure.split()[0].lower()
        if name == "l_delay":
            truth = 10 * math.log10(1 + 10 ** ((trial["snr_db"] - truth) / 10))
            if truth < 0.5:  # within the messages' rounding of nothing, any interval holds it
                return None
        value, ends = (estimate["guards"][index][name + end] for end in ("_db", "_ci_db"))
        error = None if value is None else value - truth
    if not ends or ends == [None, None]:
        return None
    low, high = ends
    return error, (low is None or low <= truth) and (high is None or truth <= high)


def outcomes(trials, figure):
    return [found for trial in trials if (found := outcome(trial, figure))]


def coverage(trials, figure):
    return 100 * fmean(held for _, held in outcomes(trials, figure))


def errors(trials, figure):
    return [error for error, _ in outcomes(trials, figure) if error is not None]


def rms(values):
    return math.sqrt(fmean(value * value for value in values))


def print_table(title, groups):
    print(f"\n| {title} | Runs | " + " | ".join(FIGURES) + " |\n" + "|---" * 7 + "|")
    for name, trials in groups.items():
        cells = [f"{coverage(trials, figure):.0f}%, {rms(errors(trials, figure)):.1f}"
                 + ("%" if figure == "τr" else " dB") for figure in FIGURES]
        print(f"| {name} | {len(trials)} | " + " | ".join(cells) + " |", flush=True)


def study_plain(build, draw, runs):
    trials = run_all(build, [plain(draw) for _ in range(runs)])
    groups = {"All": trials}
    for key, unit, edges in [("frames", "looks", [10, 30, 100, 400]),
                             ("snr_db", "dB SNR", [15, 25, 50]),
                             ("tau_r_ns", "ns", [60, 130, 300])]:
        for low, high in zip(edges, edges[1:]):
            groups[f"{low} to {high} {unit}"] = [t for t in trials if low <= t[key] <= high]
    print_table("Plain rooms", groups)
    return [figure for figure in FIGURES if not 90 <= coverage(trials, figure) <= 99]


def study_hard(build, draw, runs):
    print_table("Harder scenes", {
        name: run_all(build, [plain(draw) | more(draw) for _ in range(runs)])
        for name, more in HARD.items()})


def draw_map(build, draw, path):
    import matplotlib
    matplotlib.use("Agg")
    from matplotlib import pyplot

    cells = [[run_all(build, [plain(draw) | {"tau_r_ns": tau, "snr_db": snr, "frames": 200}
                              for _ in range(20)]) for tau in MAP_TAUS] for snr in MAP_SNRS]
    picture, panels = pyplot.subplots(1, 3, figsize=(12, 3.7), layout="constrained", sharey=True)
    for panel, figure, unit, worst in zip(panels, FIGURES, ["%", "dB", "dB"], [12, 3, 3]):
        found = [[errors(trials, figure) for trials in row] for row in cells]
        sizes = [[rms(cell) if len(cell) >= 10 else math.nan for cell in row] for row in found]
        panel.imshow(sizes, origin="lower", cmap="Oranges", vmin=0, vmax=1.4 * worst, aspect="auto")
        for y, row in enumerate(sizes):
            for x, size in enumerate(row):
                label = "bound" if math.isnan(size) else f"{size:.1f}"
                panel.text(x, y, label, ha="center", va="center", size=9)
        panel.set(title=f"{figure}: RMS error, {unit}", xlabel="True τr, ns")
        panel.set_xticks(range(len(MAP_TAUS)), MAP_TAUS)
        panel.set_yticks(range(len(MAP_SNRS)), MAP_SNRS)
    panels[0].set_ylabel("SNR, dB")
    picture.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--runs", type=int, default=2000, help="of plain rooms")
    parser.add_argument("--hard-runs", type=int, default=300, help="of each harder kind of scene")
    parser.add_argument("--map", type=Path, help="draw the error against τr and SNR in this PNG")
    given = parser.parse_args()
    draw = random.Random(given.seed)
    missed = study_plain(given.build, draw, given.runs)
    if given.hard_runs:
        study_hard(given.build, draw, given.hard_runs)
    if given.map:
        draw_map(given.build, draw, given.map)
    sys.exit(f"\nnot covered 90 to 99% of the time: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
