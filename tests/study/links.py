"""How true the goodput is against a bit-level link, and how often `compare` finds a false change.

Prints a table of the accuracy page. Exits 1 unless the goodput is within 8% RMS, and at most 5% of
the pairs of walks through one site are called a change.
"""

import argparse
import os
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from random_sites import ordinary
from study import percent, print_row, rms, words_of

AC, AX = 3, 4
BCC, LDPC = 1, 2
TRUTH_ERROR = 0.02  # of the bit-level link itself, which sends one packet at each of 100 places


def visit(build, seed):
    """An ordinary site, with its data frames left to the bit-level link."""
    draw = random.Random(seed)
    site = {name: value for name, value in ordinary(draw).items() if not name.endswith("_mhz")}
    standard, width_mhz = draw.choice([(AC, 20), (AC, 40), (AC, 80), (AX, 20)])
    antennas, coding = draw.choice([1, 2]), draw.choice([BCC, LDPC])
    line = f"{standard} {width_mhz} {min(site['chains'], 2)} {antennas} {coding} {words_of(site)}\n"
    *figures, change = subprocess.check_output([build / "tests/study/packets"], input=line,
                                               text=True).split()
    truth, named, low, high = map(float, figures)
    return {"antennas": antennas, "coding": coding, "error": 100 * (named / truth - 1),
            "holds": low * (1 - TRUTH_ERROR) <= truth <= high * (1 + TRUTH_ERROR),
            "change": change, "line": line}


def print_visits(name, visits):
    errors = [each["error"] for each in visits]
    print_row(name, len(visits), f"{rms(errors):.1f}%", f"{sum(errors) / len(errors):+.1f}%",
              f"{max(map(abs, errors)):.0f}%",
              f"{percent([each['holds'] for each in visits]):.0f}%",
              sum(each["change"] in ("better", "worse") for each in visits),
              sum(each["change"] == "same" for each in visits))
    return rms(errors)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--runs", type=int, default=420)
    parser.add_argument("--worst", type=int, default=0, help="also list so many sites")
    given = parser.parse_args()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        visits = list(pool.map(lambda run: visit(given.build, f"{given.seed} {run}"),
                               range(given.runs)))
    visits = [each for each in visits if each["change"] != "unjudged"]
    print(f"{len(visits)} of {given.runs} walks gave a verdict.\n")
    if len(visits) < 0.9 * given.runs:
        sys.exit("too few walks gave a verdict")
    print_row("Client", "Sites", "Goodput, RMS", "Mean", "Worst", "Interval true", "False changes",
              "Called the same")
    print("|---" * 8 + "|")
    error = print_visits("All", visits)
    for name, key, value in [("1x1", "antennas", 1), ("2x2", "antennas", 2),
                             ("BCC", "coding", BCC), ("LDPC", "coding", LDPC)]:
        print_visits(name, [each for each in visits if each[key] == value])
    for each in sorted(visits, key=lambda each: -abs(each["error"]))[:given.worst]:
        print(f"{each['error']:+.0f}%: {each['line']}", end="")
    changes = percent([each["change"] in ("better", "worse") for each in visits])
    sys.exit(0 if error <= 8 and changes <= 5 else
             f"the goodput is {error:.1f}% off, and {changes:.0f}% of pairs are called a change")


if __name__ == "__main__":
    main()
