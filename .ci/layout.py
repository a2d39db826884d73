"""Holds the tree to docs/background/architecture.md: which way includes point, sizes, and names."""

import re
import subprocess
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

MOST_LINES = 600
MOST_SOURCES = 20  # in one folder, not counting headers
SOURCES = {".c", ".cc", ".py", ".js"}
HEADERS = {".h"}

# A folder may include itself, and those before it. "" is the files that lie in apps/ itself.
ORDER = {
    "lib": ["include", "base", "theory", "radio", "recording", "sim", "frontend", "phy", "mac",
            "looks", "fit", "pool", "csi", "verdict", "message", "monitor", "sweep"],
    "apps": ["", "terminal", "report", "web", "dashboard", "session", "simulation", "paper",
             "survey", "commands"],
}


def stage(path: Path) -> str:
    return path.parts[1] if len(path.parts) > 2 else ""


def included(path: Path, text: str, files: set[Path]) -> Iterator[Path]:
    """The project's private headers that it names."""
    for name in re.findall(r'(?m)^\s*#\s*include\s*["<](?!roomtail/)(.+)[">]', text):
        candidates = [path.parent / name, Path(path.parts[0], name), Path("lib", name)]
        resolved = (each.resolve() for each in candidates)
        inside = (each.relative_to(Path.cwd()) for each in resolved
                  if each.is_relative_to(Path.cwd()))
        yield from [each for each in inside if each in files][:1]


def include_faults(texts: dict[Path, str]) -> Iterator[str]:
    files = set(texts)
    uses: dict[Path, set[Path]] = defaultdict(set)
    for path, text in texts.items():
        order = ORDER.get(path.parts[0], [])
        if path.parts[0] == "tests":
            continue
        if order and stage(path) not in order:
            yield f"{path}: its folder has no place in the order of {path.parts[0]}/"
            continue
        for header in included(path, text, files):
            if header.parts[0] != path.parts[0]:
                yield f"{path}: includes {header}, where only the public headers may be used"
            elif order and stage(header) not in order[:order.index(stage(path)) + 1]:
                yield f"{path}: includes {header}, of a later stage"
            if header.with_suffix(".c") in files and header.with_suffix("") != path.with_suffix(""):
                uses[path.with_suffix("")].add(header.with_suffix(""))
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as cycle:
        yield "these include one another: " + ", ".join(map(str, cycle.args[1][1:]))


def faults(paths: list[Path]) -> Iterator[str]:
    texts = {path: path.read_text() for path in paths if path.suffix in SOURCES | HEADERS}
    yield from include_faults(texts)
    for path, text in texts.items():
        if (lines := text.count("\n")) > MOST_LINES:
            yield f"{path}: {lines} lines, of {MOST_LINES} at most"
    for folder, count in Counter(path.parent for path in paths if path.suffix in SOURCES).items():
        if count > MOST_SOURCES:
            yield f"{folder}: {count} sources, of {MOST_SOURCES} at most"
    # A disk that ignores case, or a reader, would take these for one file.
    for name, count in Counter(str(path).lower() for path in paths).items():
        if count > 1:
            yield f"{name}: {count} files of one folder have this name, but for its case"


def main() -> int:
    listed = subprocess.check_output(
        ["git", "ls-files", "--cached", "--others", "--exclude-standard"], text=True)
    found = list(faults([Path(name) for name in listed.splitlines() if Path(name).exists()]))
    for fault in found:
        print(fault)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
