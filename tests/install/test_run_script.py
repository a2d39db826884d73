"""./run's choice of packages, against a mock of apt that plays several systems."""

import shutil
import subprocess

import pytest

# The mock keeps its packages in the files `available`, `known` (once updated) and `installed`.
TOOLS = {
    "sudo": 'exec "$@"',
    "dpkg-query": "sed 's/^/installed /' installed",
    "apt-cache": 'grep -qxF "$2" known && echo "  Candidate: 1.0" || echo "  Candidate: (none)"',
    "apt-get": """echo "$1" >>calls
        [ "$1" = install ] || exec cp available known
        for name; do
            case $name in install | -*) continue ;; esac
            grep -qxF "$name" known && echo "$name" >>installed || exit 100
        done""",
}


class System:
    def __init__(self, roomtail, folder, lacking=(), tools=TOOLS):
        self.folder = folder
        shutil.copy(roomtail.root / "run", folder)
        shutil.copytree(roomtail.root / "cmake/packages", folder / "cmake/packages")
        lines = (folder / "cmake/packages/build.txt").read_text().splitlines()[1:]
        self.needs = [line.split(" | ") for line in lines]
        (folder / "available").write_text(
            "".join(f"{name}\n" for names in self.needs for name in names if name not in lacking))
        for name in "known", "installed", "calls":
            (folder / name).touch()
        (folder / "bin").mkdir()
        for name in "bash", "cp", "dirname", "grep", "mkdir", "sed", "touch":
            (folder / "bin" / name).symlink_to(shutil.which(name))
        for name, script in tools.items():
            (folder / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
            (folder / "bin" / name).chmod(0o755)

    def setup(self):
        return subprocess.run(["./run", "setup", "build"], cwd=self.folder, check=True, text=True,
                              env={"PATH": str(self.folder / "bin")}, stderr=subprocess.PIPE).stderr

    def lines(self, name):
        return (self.folder / name).read_text().split()


@pytest.mark.parametrize("lacking, taken", [("libvolk-dev", "libvolk2-dev"),
                                            ("libvolk2-dev", "libvolk-dev")])
def test_each_need_is_met_under_the_name_that_apt_has(roomtail, tmp_path, lacking, taken):
    system = System(roomtail, tmp_path, [lacking])
    system.setup()
    installed = set(system.lines("installed"))
    assert taken in installed and all(len(installed & set(names)) == 1 for names in system.needs)
    assert system.setup() == "" and system.lines("calls") == ["update", "install"]


def test_what_apt_lacks_is_said_and_holds_up_nothing(roomtail, tmp_path):
    system = System(roomtail, tmp_path, ["libsoapysdr-dev"])
    assert "apt has no libsoapysdr-dev" in system.setup()
    assert len(system.lines("installed")) == len(system.needs) - 1
    system.setup()
    assert system.lines("calls") == ["update", "install"]

    for name in "available", "known":
        (tmp_path / name).write_text("libsoapysdr-dev\n")
    assert "installing libsoapysdr-dev" in system.setup()


def test_without_apt_the_needs_are_listed(roomtail, tmp_path):
    system = System(roomtail, tmp_path, tools={})
    listed = system.setup().splitlines()[1:]
    assert [line.strip().split(" | ") for line in listed] == system.needs
