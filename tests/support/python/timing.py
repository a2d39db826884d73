"""The benchmarks' timer, and their tables."""

import os
import re
import subprocess
import sys
import tempfile
from collections import namedtuple

Run = namedtuple("Run", "cpu_s peak_mb output")
TABLES = []
ABSENT = "absent"  # in a cell: not measured in this run


def run(*command, runs=3, env=None, pinned=True):
    """The fastest of some runs, by user plus system time over all threads."""
    cores = [max(os.sched_getaffinity(0))] if pinned else os.sched_getaffinity(0)

    def once():
        # A child of Python's would start with Python's own peak memory.
        with tempfile.TemporaryFile() as output, tempfile.NamedTemporaryFile("r") as peak:
            child = subprocess.Popen(
                ["/usr/bin/time", "-f", "%M", "-o", peak.name, *map(str, command)], stdout=output,
                stderr=subprocess.DEVNULL, env=env,
                preexec_fn=lambda: os.sched_setaffinity(0, cores))
            _, status, usage = os.wait4(child.pid, 0)
            if status:
                sys.exit(f"failed: {command}")
            output.seek(0)
            return Run(usage.ru_utime + usage.ru_stime, int(peak.read()) / 1024,
                       output.read().decode())
    return min(once() for _ in range(runs))


def table(*titles):
    TABLES.append([])
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells):
    TABLES[-1].append([str(cell) for cell in cells])
    print(line(TABLES[-1][-1]), end="", flush=True)


def line(cells):
    return "| " + " | ".join(cells) + " |\n"


def rewrite(page):
    """Puts each table printed so far in the place of the page's one with those titles."""
    text = page.read_text()
    for titles, *rows in TABLES:
        old = re.search(re.escape(line(titles)) + r".*\n((?:\|.*\n)*)", text)
        if not old:  # the page words that one in a sentence
            continue
        before = {cells[0]: cells
                  for cells in (each[2:-2].split(" | ") for each in old[1].splitlines())}
        new = [[before[cells[0]][n] if cell == ABSENT else cell for n, cell in enumerate(cells)]
               for cells in rows]
        text = text[:old.start(1)] + "".join(map(line, new)) + text[old.end(1):]
    page.write_text(text)
