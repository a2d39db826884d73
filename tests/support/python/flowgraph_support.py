"""Compiles and runs the example flowgraphs, with the blocks of a build folder."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]


def environment(build, home):
    """GNU Radio writes its caches to the home folder, so it is given one of its own."""
    return {**os.environ, "HOME": str(home), "PYTHONPATH": str(build / "python"),
            "GRC_BLOCKS_PATH": str(ROOT / "grc"), "PYTHONDONTWRITEBYTECODE": "1"}


def grcc(build, folder, *files, home=None):
    return subprocess.run(["grcc", "-o", folder, *files], env=environment(build, home or folder),
                          capture_output=True, text=True, timeout=300)


def compile_examples(build, folder, *names):
    """The command line of each, by name."""
    done = grcc(build, folder, *(ROOT / f"grc/examples/{name}.grc" for name in names))
    assert done.returncode == 0, done.stdout + done.stderr
    return {name: [sys.executable, folder / f"roomtail_{name}.py"] for name in names}


def soapy_environment(build, folder):
    """The test module, and none of the machine's own."""
    return {"SOAPY_SDR_PLUGIN_PATH": str(build / "tests/soapy/module"),
            "SOAPY_SDR_ROOT": str(folder / "no modules")}


def comparable(messages):
    """Without the processor's load, which only the command measures."""
    return [{key: value for key, value in each.items() if key != "load"} for each in messages]
