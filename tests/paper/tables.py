#!/usr/bin/python3
"""Prints the tables of docs/background/paper.md, or with --write puts them there. """

import argparse
import json
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs/background/paper.md"

# Heereman et al. Tables I and II: case, guard, tau_r, I_diff, F_delay by samples and by (21),
# and L_delay at 20 and 30 dBm.
PAPER = [
    ("1a", 400, 110, 9, 36.1, 36.0, 21.1, 31.1), ("1a", 800, 134, 3, 22.2, 23.1, 8.0, 17.3),
    ("1b", 400, 113, 6, 35.0, 34.6, 20.0, 30.0), ("1b", 800, 131, 3, 21.6, 20.9, 7.5, 16.7),
    ("2a", 400, 109, 12, 37.0, 36.9, 22.0, 32.0), ("2a", 800, 137, 3, 23.9, 23.1, 9.4, 19.0),
    ("2b", 400, 116, 9, 37.4, 36.3, 22.4, 32.4), ("2b", 800, 129, 4, 22.4, 22.3, 8.1, 17.5),
    ("3a", 400, 35, 12, None, -10.0, 0.0, 0.1), ("3a", 800, 35, 12, None, -59.6, 0.0, 0.0),
    ("3b", 400, 36, 21, None, -5.8, 0.0, 0.4), ("3b", 800, 36, 21, None, -54.1, 0.0, 0.0),
]
ROOMS = {
    "Room A": [],
    "Room A, no line of sight": ["--no-direct"],
    "Two slopes, 40 and 140 ns": ["--tau-r", 140, "--early", "40:6", "--direct", 6],
    "70 ns and a far wall": ["--tau-r", 70, "--echo", "1120:-18"],
}
THERMAL_DBM = -100.96  # in 20 MHz


def table(titles, rows):
    lines = [titles, ["---"] * len(titles), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


class Figures:
    def __init__(self, program, folder):
        self.program, self.folder = program, Path(folder)

    def run(self, *arguments):
        done = subprocess.run([self.program, *map(str, arguments), "--json"], check=True,
                              stdout=subprocess.PIPE, text=True)
        return [json.loads(line) for line in done.stdout.splitlines()]

    def predict(self, tau_r, i_diff, guard, *more):
        return self.run("predict", "--tau-r", tau_r, "--i-diff", i_diff, "--guard", guard,
                        *more)[0]["guards"][0]

    def sweep(self, name, positions, *room):
        (truth,) = self.run("simulate", self.folder / name, "--sweeps", positions, *room)
        return truth, self.run("sweep", self.folder / name)[0]

    def table_2(self):
        rows = []
        for case, guard, tau_r, i_diff, samples, closed, loss_20, loss_30 in PAPER:
            ours = self.predict(tau_r, i_diff, guard)
            rows.append([case, guard, tau_r, i_diff, samples or "–", closed,
                         f"{ours['f_delay_db']:.1f}", f"{ours['f_delay_db'] - closed:+.1f}",
                         f"{loss_20} / {loss_30}",
                         "{:.1f} / {:.1f}".format(*ours["l_delay_by_power_db"][1:])])
        return table(["Case", "Guard, ns", "τr, ns", "I_diff, Hz", "Paper, samples", "Paper, (21)",
                      "Ours, (21)", "Difference", "Paper's loss", "Our loss"], rows)

    def closed_form(self):
        times = 17, 35, 60, 131, 300, 600, 1000
        rows = [self.predict(tau_r, 3, 400) for tau_r in times]
        errors = [f"{row['f_delay_db'] - row['f_delay_exact_db']:+.1f}" for row in rows]
        return table(["τr, ns", *times], [["(21) less the exact sum, dB", *errors]])

    def crossover_ns(self):
        """Where the two terms of (21) are equal. Their sum, less the factors that they share, is
        found at two small tau_r, where the first is constant and the second quadratic."""
        times = np.array([10, 25])
        sums = [10 ** (self.predict(t, 3, 0)["f_delay_db"] / 10) / t * np.exp(50 / t)
                for t in times]
        second, first = np.polyfit(times ** 2, sums, 1)
        return np.sqrt(first / second)

    def claims(self):
        _, swept = self.sweep("paper", 529)
        row = swept["guards"][1]
        sinr, packets, frequency, spectrum = (
            {key: np.array(value, float) for key, value in part.items() if key != "four"}
            for part in row["evidence"].values())

        def gap(part, one, other, where):
            return f"{np.abs(part[one] - part[other])[where].max():.1f} dB"

        def under(share):  # 1% is the lowest level with 100 packets under it
            return (sinr["probability"] > 0.01) & (sinr["probability"] < share)

        far = 2 * np.pi * np.arange(20) * row["tau_r_ns"] / 3200 > 2
        long_guard = [self.predict(tau_r, i_diff, 1600) for case, guard, tau_r, i_diff, *_ in PAPER
                      if guard == 800 and case < "3"]
        losses = np.max([each["l_delay_by_power_db"][1:] for each in long_guard], axis=0)
        cost = 1 - long_guard[0]["airtime_share"] / self.predict(131, 3, 800)["airtime_share"]
        over = packets["measured"][np.isin(packets["ratio"], (1, 2, 4))]
        return table(["Claim", "Paper", "Ours"], [
            ["The finite sample rate's term of (21) dominates below a τr of", "17 ns",
             f"{self.crossover_ns():.1f} ns"],
            ["Room A's loss with a 1600 ns guard, at 20 / 30 dBm (ours: the worst case)", "none",
             "{:.2f} / {:.2f} dB".format(*losses)],
            ["The rate that this guard costs", "17%", f"{100 * cost:.0f}%"],
            ["The spectral profile is quadratic beyond 2 / (Δω τr) subcarriers, within", "1 dB",
             gap(spectrum, "samples_db", "quadratic_db", far)],
            ["y_Four by the APDP is that by samples, within", "0.3 dB",
             gap(spectrum, "samples_db", "apdp_db", ...)],
            ["y_Four by (19) is that by samples, within", "1.3 dB",
             gap(spectrum, "samples_db", "analytical_db", ...)],
            ["F_delay by (21) is that by samples, within", "1.1 dB",
             f"{abs(row['methods']['analytical'] - row['methods']['samples']):.1f} dB"],
            ["The effective noise gives the SINR's distribution below 20% / 50%, within",
             "0.6 / 1 dB", " / ".join(gap(sinr, "exact_db", "effective_db", under(share))
                                      for share in (0.2, 0.5))],
            ["So does a packet noise unrelated to the fading, below 50%, within", "0.9 dB",
             gap(sinr, "exact_db", "decorrelated_db", under(0.5))],
            ["Packets with over 1 / 2 / 4 times the mean F_delay", "roughly 37 / 14 / 1.8%",
             "{:.0f} / {:.0f} / {:.1f}%".format(*100 * over)],
            ["y_corr is flat over frequency, within", "±2 dB",
             f"±{np.ptp(frequency['corr_db']) / 2:.1f} dB"],
            ["Choosing the better of two antennas gains, at 10% outage", "no figure",
             f"{row['two_antenna_gain_db']:.1f} dB"],
        ])

    def both_ways(self):
        rows = []
        for number, (name, room) in enumerate(ROOMS.items()):
            truth, swept = self.sweep(f"room{number}", 100, *room)
            air = self.folder / f"air{number}"
            self.run("simulate", air, "--snr", 20 - truth["path_loss_db"] - THERMAL_DBM - 15, *room)
            heard = [m for m in self.run("replay", air, "--noise-figure", 15)
                     if m["type"] == "estimate"][-1]
            for n in 0, 1:
                true, by_sweep, by_ear = (each["guards"][n] for each in (truth, swept, heard))
                rows.append([name if n == 0 else "", true["guard_ns"],
                             *(f"{each['sir_db']:.1f}" for each in (true, by_sweep, by_ear)),
                             *(f"{each['l_delay_db']:.1f}" for each in (by_sweep, by_ear))])
        return table(["Room", "Guard, ns", "True SIR", "SIR, swept", "SIR, overheard",
                      "Loss, swept", "Loss, overheard"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", default=ROOT / "build" / "apps" / "roomtail")
    parser.add_argument("--write", action="store_true")
    given = parser.parse_args()
    page = PAGE.read_text()
    with tempfile.TemporaryDirectory() as folder:
        figures = Figures(given.program, folder)
        for name, old in re.findall(r"(?m)^<!-- (\w+) -->\n((?:\|.*\n)*)", page):
            new = getattr(figures, name)() + "\n"
            print(new)
            page = page.replace(f"<!-- {name} -->\n{old}", f"<!-- {name} -->\n{new}")
    if given.write:
        PAGE.write_text(page)


if __name__ == "__main__":
    main()
