"""The benchmarks' timer, and their tables."""

import os
import subprocess
import sys
import tempfile
from collections import namedtuple

Run = namedtuple("Run", "cpu_s peak_mb output")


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
    print("\n| " + " | ".join(titles) + " |\n" + "|---" * len(titles) + "|", flush=True)


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
