"""Compiles and runs the example flowgraphs, with the blocks of a build folder."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]


def environment(build, home):
    """GNU Radio writes its caches to the home folder, so it is given one of its own."""
    return {**os.environ, "HOME": str(home), "PYTHONPATH": str(build / "python"),
            "GRC_BLOCKS_PATH": str(ROOT / "grc"), "PYTHONDONTWRITEBYTECODE": "1"}


def link_stock_blocks(files, folder):
    """GRC takes seconds to load all of GNU Radio's blocks, and a flowgraph needs a few."""
    used = {name for file in files for name in re.findall(r"id: (\w+)", Path(file).read_text())}
    prefix = subprocess.check_output(["gnuradio-config-info", "--prefix"], text=True).strip()
    folder.mkdir(exist_ok=True)
    for path in Path(prefix, "share/gnuradio/grc/blocks").glob("*.yml"):
        name = re.search(r"(?m)^id: (\w+)", path.read_text())
        wanted = name and (name[1] in {*used, "options", "import"} or ".domain" in path.name)
        if wanted and not (folder / path.name).exists():
            (folder / path.name).symlink_to(path)
    return str(folder)


def grcc(build, folder, *files, home=None):
    env = {**environment(build, home or folder),
           "GR_CONF_GRC_GLOBAL_BLOCKS_PATH": link_stock_blocks(files, folder / "stock blocks")}
    return subprocess.run(["grcc", "-o", folder, *files], env=env, capture_output=True, text=True,
                          timeout=300)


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
