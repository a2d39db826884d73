"""How true a fixed sensor's room and links are, over seeded rooms with 4 to 40 still clients.

Prints a table of the accuracy page. Exits 1 unless 90 to 99% of the rooms' intervals hold.
"""

import argparse
import json
import os
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from random_sites import between, clean
from study import error_and_width, outcomes, percent, print_row, rms, words_of, wrong_figures

NEXT_DOOR = 0.15  # of the transmitters, in every other room


def place(draw, tau_r_ns, chains=(1, 1, 2, 2)):
    """A client that stands still, in sight or not, and sends a few frames."""
    return clean(draw) | {"tau_r_ns": tau_r_ns, "step_m": 0, "beacons": 6,
                          "chains": draw.choice(chains), "snr_db": draw.uniform(22, 48),
                          "direct_db": draw.uniform(-12, 6)}


def play(build, script, *arguments):
    """The messages of tests/study/wall."""
    output = subprocess.check_output([build / "tests/study/wall", *arguments], text=True,
                                     input="".join(line + "\n" for line in script))
    return [json.loads(line) for line in output.splitlines()]


def watch_room(build, seed):
    """The final room, and a trial for each link that took its decay."""
    draw = random.Random(seed)
    tau_r_ns, clients = between(draw, 60, 300), round(between(draw, 4, 40))
    places = [place(draw, tau_r_ns, [2, 4])] + [place(draw, tau_r_ns) for _ in range(clients)]
    strays = draw.choice([0, round(NEXT_DOOR * clients)])
    other_ns = tau_r_ns * draw.choice([draw.uniform(0.3, 0.55), draw.uniform(1.8, 2.5)])
    places += [place(draw, other_ns) for _ in range(strays)]
    messages = play(build, [f"place {words_of(each)}" for each in places]
                    + [f"hear {n} {n} {n}" for n in range(len(places))] + ["finish 100"])
    links = [{"truth": messages[int(m["transmitter"][9:11], 16)]["truth"],
              "estimate": m | {"state": "measured"}}
             for m in messages if m["type"] == "estimate" and m["pooled"] and m["transmitter"]]
    return messages[-1] | {"truth": tau_r_ns, "clients": clients, "strays": strays, "links": links}


def holds(room):
    low, high = room["tau_r_ci_ns"]
    return (low or 0) <= room["truth"] <= (high or float("inf"))


def print_rooms(name, rooms):
    known = [room for room in rooms if room["tau_r_ns"]]
    links = [link for room in rooms for link in room["links"]]
    figures = ["SIR at 400 ns", "SIR at 800 ns", "L_delay at 800 ns"]
    error = rms([100 * (room["tau_r_ns"] / room["truth"] - 1) for room in known])
    width = median(50 * (room["tau_r_ci_ns"][1] - room["tau_r_ci_ns"][0]) / room["truth"]
                   for room in known)
    true = percent([each.outside == 0 for figure in figures for each in outcomes(links, figure)])
    print_row(name, len(rooms), f"{percent([holds(room) for room in rooms]):.0f}%",
              f"{error:.1f}, ±{width:.1f}%", f"{true:.0f}%",
              f"{percent([bool(wrong_figures(link)) for link in links]):.0f}%",
              *(error_and_width(links, figure) for figure in figures))


def study(build, seed, runs):
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(lambda run: watch_room(build, f"{seed} {run}"), range(runs)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--runs", type=int, default=200)
    given = parser.parse_args()
    rooms = study(given.build, given.seed, given.runs)
    print_row("Clients", "Rooms", "Room's interval true", "Room's τr", "Links' intervals true",
              "Links wrong", "SIR at 400 ns", "SIR at 800 ns", "L_delay at 800 ns")
    print("|---" * 9 + "|")
    for least, most in (4, 40), (4, 8), (9, 19), (20, 40):
        print_rooms(f"{least} to {most}", [r for r in rooms if least <= r["clients"] <= most])
    print_rooms("Some next door", [room for room in rooms if room["strays"]])
    covered = percent([holds(room) for room in rooms])
    sys.exit(0 if 90 <= covered <= 99 else f"{covered:.1f}% of the rooms' intervals hold")


if __name__ == "__main__":
    main()
