"""How true the estimates and their intervals are, over seeded visits to simulated sites.

Prints the tables of the accuracy page, and exits 1 if a row misses a target. The
figures judged are τr (where the tail is exponential), and the SIR and L_delay at the 400 and 800 ns
guards. A visit is sure and wrong if it is `measured`, and one of them lies outside its interval by
over 1 dB, or 5% of τr. Coverage, errors and widths are those of the `measured` visits.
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
from statistics import fmean, median
from typing import NamedTuple, Optional

from random_sites import TABLES, WHOLE, clean

FIGURES = ["τr", "SIR at 400 ns", "SIR at 800 ns", "L_delay at 400 ns", "L_delay at 800 ns"]
SHOWN = ["τr", "SIR at 400 ns", "SIR at 800 ns", "L_delay at 800 ns"]
NO_LIMIT_DB = 1000
MAP_TAUS, MAP_SNRS = [45, 60, 90, 130, 200, 300, 400], [10, 15, 20, 30, 40, 50]

# In percent, for every row, and what some rows have besides or instead.
TARGETS = {"Measured": (90, 100), "Sure and wrong": (0, 2), "Intervals true": (88, 100)}
QUIET, NAMED = {"With doubts": (0, 3)}, {"With doubts": (80, 100)}
MOST_RUNNING_DOUBTS = 3
OWN_TARGETS = {
    **dict.fromkeys(["Clean sites", "One chain, 80 beacons", "Wide frames", "A cheap transmitter",
                     "Two slopes", "Out of sight", "A faint chain", "A weak signal"], QUIET),
    **dict.fromkeys(["Steered frames", "A spur", "A narrow interferer", "A DC blocker",
                     "A gain step", "An echo past 3200 ns", "A tail of 500 to 1000 ns"], NAMED),
    "A short walk": {"Measured": (40, 100)},  # half of them have under 30 beacons
    "A slow walk": {"Measured": (75, 100)},
}


class Outcome(NamedTuple):
    """In percent for τr, else in dB. A bound has no error and no width."""
    error: Optional[float]
    half_width: Optional[float]
    outside: float


def words_of(site):
    return " ".join(f"{name}={value:.10g}" for name, value in site.items())


def run_all(build, sites, *arguments):
    """Each site with its truth and its estimate."""
    def run(part):
        lines = "".join(words_of(site) + "\n" for site in part)
        output = subprocess.check_output([build / "tests/study/trial", *arguments], input=lines,
                                         text=True)
        return [{"site": site} | json.loads(line) for site, line in zip(part, output.splitlines())]

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        parts = pool.map(run, [sites[n:n + 5] for n in range(0, len(sites), 5)])
    return [trial for part in parts for trial in part]


def is_measured(trial):
    return trial["estimate"] is not None and trial["estimate"]["state"] == "measured"


def outcome(trial, figure):
    """None where there is nothing to judge."""
    if not is_measured(trial):
        return None
    estimate, unit = trial["estimate"], 1
    if figure == "τr":
        truth = trial["truth"]["tau_r_ns"]
        value, ends, unit = estimate["tau_r_ns"], estimate["tau_r_ci_ns"], truth / 100
    else:
        index = ["400", "800"].index(figure.split()[2])
        truth, name = trial["truth"]["sir_db"][index], figure.split()[0].lower()
        if name == "l_delay":
            truth = 10 * math.log10(1 + 10 ** ((trial["truth"]["snr_db"] - truth) / 10))
        value, ends = (estimate["guards"][index][name + end] for end in ("_db", "_ci_db"))
    if not unit or not ends or ends == [None, None]:
        return None
    low, high = (math.inf * side if end is None else end for side, end in zip([-1, 1], ends))
    outside = max(low - truth, truth - high, 0) / unit
    if figure.startswith("L") and truth < 0.5 and outside < 0.5:
        return None  # within the messages' rounding of nothing, any interval holds it
    return Outcome(None if value is None or truth == NO_LIMIT_DB else (value - truth) / unit,
                   (high - low) / 2 / unit if math.isfinite(high - low) else None, outside)


def outcomes(trials, figure):
    return [found for trial in trials if (found := outcome(trial, figure))]


def wrong_figures(trial):
    return [figure for figure in FIGURES
            if (found := outcome(trial, figure)) and found.outside > (5 if figure == "τr" else 1)]


def errors(trials, figure):
    return [found.error for found in outcomes(trials, figure) if found.error is not None]


def rms(values):
    return math.sqrt(fmean(value * value for value in values))


def percent(answers):
    return 100 * fmean(answers) if answers else math.nan


def shares(trials):
    return {
        "Measured": percent([is_measured(trial) for trial in trials]),
        "Sure and wrong": percent([bool(wrong_figures(trial)) for trial in trials]),
        "Intervals true": percent([found.outside == 0 for figure in FIGURES
                                   for found in outcomes(trials, figure)]),
        "With doubts": percent([bool((trial["estimate"] or {}).get("doubts")) for trial in trials]),
    }


def error_and_width(trials, figure):
    found = errors(trials, figure)
    widths = [each.half_width for each in outcomes(trials, figure) if each.half_width is not None]
    if not found or not widths:
        return "-"
    return f"{rms(found):.1f}, ±{median(widths):.1f}" + ("%" if figure == "τr" else " dB")


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def chance_of_as_many(count, total, rate):
    """That `count` or more of `total` trials fail, where each does at this rate."""
    return sum(math.comb(total, n) * rate ** n * (1 - rate) ** (total - n)
               for n in range(count, total + 1))


def missed_targets(name, trials):
    """A row of whole visits is held to its targets. Another has few visits, so it misses one only
    where chance would do as badly less than once in 1000. A visit's intervals miss together, so
    they count as one trial."""
    found, missed = shares(trials), []
    for what, (low, high) in (TARGETS | OWN_TARGETS.get(name, {})).items():
        if low <= found[what] <= high or (math.isnan(found[what]) and name not in WHOLE):
            continue
        failed, allowed = (found[what], high) if low == 0 else (100 - found[what], 100 - low)
        count = round(failed / 100 * len(trials)) if name not in WHOLE else 0
        if name in WHOLE or chance_of_as_many(count, len(trials), allowed / 100) < 1e-3:
            missed.append(f"{name}: {what.lower()} {found[what]:.1f}%, outside {low} to {high}%")
    return missed


def study_table(title, rows, given):
    """Prints it, and returns the targets that were missed."""
    missed = []
    print()
    print_row(title, "Runs", *shares([]), *SHOWN)
    print("|---" * (2 + len(shares([])) + len(SHOWN)) + "|")
    for name, site in rows.items():
        draw = random.Random(f"{given.seed} {name}")  # so that a row alone gives the same visits
        runs = given.runs if name in WHOLE else given.hard_runs
        trials = run_all(given.build, [site(draw) for _ in range(runs)])
        print_row(name, runs, *("-" if math.isnan(share) else f"{share:.0f}%"
                                for share in shares(trials).values()),
                  *(error_and_width(trials, figure) for figure in SHOWN))
        missed += missed_targets(name, trials)
        for trial in trials if given.explain else []:
            wrong = {figure: outcome(trial, figure) for figure in wrong_figures(trial)}
            if wrong or not is_measured(trial):
                print(f"{wrong or 'not measured'}\n    {words_of(trial['site'])}", file=sys.stderr)
    return missed


def study_running(given):
    """A running estimate starts from the one before, so it may raise doubts that no final does."""
    draw = random.Random(f"{given.seed} running")
    trials = run_all(given.build, [clean(draw) for _ in range(given.running_runs)], "running")
    share = 100 * sum(t["doubted"] for t in trials) / sum(t["estimates"] for t in trials)
    line = f"{share:.1f}% of the running estimates at {len(trials)} clean sites have a doubt"
    print(f"\n{line}.")
    return [f"{line}, over {MOST_RUNNING_DOUBTS}%"] if share > MOST_RUNNING_DOUBTS else []


def draw_map(build, draw, path):
    import matplotlib
    matplotlib.use("Agg")
    from matplotlib import pyplot

    cells = [[run_all(build, [clean(draw) | {"tau_r_ns": tau, "snr_db": snr}
                              for _ in range(20)]) for tau in MAP_TAUS] for snr in MAP_SNRS]
    picture, panels = pyplot.subplots(1, 3, figsize=(12, 3.7), layout="constrained", sharey=True)
    for panel, figure, unit, worst in zip(panels, FIGURES, ["%", "dB", "dB"], [12, 3, 3]):
        found = [[errors(trials, figure) for trials in row] for row in cells]
        sizes = [[rms(cell) if len(cell) >= 10 else math.nan for cell in row] for row in found]
        panel.imshow([[min(size, worst) for size in row] for row in sizes], origin="lower",
                     cmap="Oranges", vmin=0, vmax=1.4 * worst, aspect="auto")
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
    parser.add_argument("--runs", type=int, default=400, help="of each row of whole visits")
    parser.add_argument("--hard-runs", type=int, default=50, help="of each other row; 0 for none")
    parser.add_argument("--running-runs", type=int, default=100,
                        help="clean visits whose running estimates are judged; not with --rows")
    parser.add_argument("--rows", nargs="+", default=[""], metavar="WORDS",
                        help="only the rows whose name or table has one of these")
    parser.add_argument("--explain", action="store_true",
                        help="give each wrong or unmeasured visit on stderr, as input for trial")
    parser.add_argument("--map", type=Path, help="draw the error against τr and SNR in this PNG")
    given = parser.parse_args()
    tables = {title: {name: site for name, site in rows.items()
                      if (given.runs if name in WHOLE else given.hard_runs) > 0
                      and any(word.lower() in f"{title} {name}".lower() for word in given.rows)}
              for title, rows in TABLES.items()}
    if not any(tables.values()) and not given.map:
        parser.error("no row is left to run")
    print("Each figure's cell gives the RMS error, and the median half-width of its interval.")
    missed = [target for title, rows in tables.items() if rows
              for target in study_table(title, rows, given)]
    if given.running_runs > 0 and given.rows == [""]:
        missed += study_running(given)
    if given.map:
        draw_map(given.build, random.Random(given.seed), given.map)
    sys.exit("\n" + "\n".join(missed) if missed else 0)


if __name__ == "__main__":
    main()
