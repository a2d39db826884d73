"""The guides' commands run as they stand, and the manual's links lead somewhere."""

import os
import re
import subprocess
import sys

import pytest
from conftest import ROOT
from flowgraph_support import environment

GUIDES = sorted((ROOT / "docs/guides").glob("*.md"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

# Blocks marked sh, and the lines that need a radio and nothing else.
COMMANDS = re.compile(r"^```sh\n(.*?)^```|^    (roomtail (?:live|scan|doctor)\b[^|\n]*\n)",
                      re.M | re.S)

# A network of its own, with only loopback, where the guides' ports are free.
ISOLATED = ["unshare", "-n" if os.geteuid() == 0 else "-rn", sys.executable, "-c", """
import fcntl, os, socket, struct, sys
SIOCSIFFLAGS, IFF_UP = 0x8914, 1
fcntl.ioctl(socket.socket(), SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
os.execvp("bash", ["bash", "-euo", "pipefail", "-c", sys.argv[1]])"""]


@pytest.mark.parametrize("guide", GUIDES, ids=lambda path: path.stem)
def test_a_guides_commands_run(roomtail, radio, air, tmp_path, guide):
    commands = ["".join(found) for found in COMMANDS.findall(guide.read_text())]
    assert commands
    if guide.stem == "blocks" and not (roomtail.build / "python").exists():
        pytest.skip("built without the blocks")
    device = " ".join(radio.args(file=air.file, pace=1))
    preamble = f"""roomtail() {{
        case $1 in
        live) (cd "$(mktemp -dp .)" && {roomtail.path} "$@" {device} --duration 0.2) ;;
        demo) {roomtail.path} demo --speed 0 --duration 1 "${{@:2}}" ;;
        scan) {roomtail.path} "$@" {device} --channel 36 ;;
        doctor) {roomtail.path} "$@" {device} || (($? == 1)) ;; # it also judges this host
        *) {roomtail.path} "$@" ;;
        esac
    }}
    """
    variables = {**radio.environment, **environment(roomtail.build, tmp_path),
                 "XDG_DATA_HOME": str(tmp_path), "SOAPY_SDR_ROOT": str(tmp_path)}
    done = subprocess.run([*ISOLATED, preamble + "".join(commands)], cwd=tmp_path, env=variables,
                          stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("guide", GUIDES, ids=lambda path: path.stem)
def test_a_guide_starts_with_commands_and_what_they_show(guide):
    start = guide.read_text().split("\n## ")[0]
    assert "```sh" in start and "![" in start


def anchors(page):
    titles = re.findall(r"^#+ (.*)", re.sub(r"```.*?```", "", page.read_text(), flags=re.S), re.M)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def test_every_link_leads_somewhere_and_every_page_and_picture_is_linked():
    broken, linked = [], set()
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = (page.parent / name).resolve() if name else page
            linked.add(target)
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []
    assert {*PAGES[1:], *(ROOT / "docs/images").iterdir()} - linked == set()


def test_the_reference_names_every_command_and_only_flags_that_exist(roomtail):
    page = (ROOT / "docs/reference/commands.md").read_text()
    commands = re.findall(r"^  (\w+)  ", roomtail.run("--help").stdout, re.M)
    assert sorted(re.findall(r"^\| `(\w+)` \|", page, re.M)) == sorted(commands)
    offered = "".join(roomtail.run(name, "--help").stdout for name in ("live", "demo"))
    assert {flag for flag in re.findall(r"`(--[\w-]+)`", page) if flag not in offered} == set()
