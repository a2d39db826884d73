"""Checks that today's library has the binary interface of each release in tests/release.

    .ci/abi.py                 check
    .ci/abi.py --keep FOLDER   store today's interface and headers there, for a new release

abidiff judges the functions. It cannot tell a field in reserved space from one that moves the
rest, so the structs and enumerations are compared here, from the same description. A frame and an
estimate may grow at their end (docs/reference/library.md), as long as no public struct holds one.
"""

import argparse
import lzma
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "build-abi"
HEADERS = ROOT / "lib/include/roomtail"
GROWING = {"roomtail_frame", "roomtail_estimate"}
COUNTS = {"ROOMTAIL_DOUBT_KINDS", "ROOMTAIL_REJECT_REASONS"}  # enumerators that count the others
SUPPRESSIONS = "[suppress_type]\n  name_regexp = ^(roomtail_|__anonymous_)\n  type_kind = {}\n"


def describe_today() -> bytes:
    for command in (["-S", ROOT, "-B", BUILD, "-G", "Ninja", "-DCMAKE_BUILD_TYPE=Debug",
                     "-DROOMTAIL_GNURADIO=OFF", f"-DCMAKE_C_FLAGS=-ffile-prefix-map={ROOT}/="],
                    ["--build", BUILD, "--target", "roomtail"]):
        subprocess.run(["cmake", *map(str, command)], check=True, stdout=subprocess.DEVNULL)
    return subprocess.check_output(
        ["abidw", "--no-corpus-path", "--no-comp-dir-path", "--short-locs", "--no-architecture",
         "--headers-dir", HEADERS, "--drop-private-types", "--drop-undefined-syms",
         BUILD / "lib/libroomtail.so"])


def layout(description: bytes) -> set[str]:
    """A line for each public struct's size, each field's place and type, and each enumerator."""
    nodes = {node.attrib["id"]: node for node in ElementTree.fromstring(description).iter()
             if "id" in node.attrib}

    def facts(node: ElementTree.Element, path: str) -> Iterator[str]:
        if node.tag == "class-decl":
            if node.get("name") not in GROWING or not (path in GROWING or path.endswith("*")):
                yield f"{path} has {node.get('size-in-bits')} bits"
            for member in node.iter("data-member"):
                field = member[0].attrib
                if not field["name"].startswith("reserved"):
                    place = f"{path}.{field['name']}@{member.get('layout-offset-in-bits')}"
                    yield from facts(nodes[field["type-id"]], place)
        elif node.tag == "array-type-def":
            yield from facts(nodes[node.attrib["type-id"]], f"{path}[{node[0].get('length')}]")
        elif node.tag in ("pointer-type-def", "qualified-type-def"):
            yield from facts(nodes[node.attrib["type-id"]], path + "*" * (node.tag[0] == "p"))
        else:
            yield f"{path} is {node.get('name')}"

    found: set[str] = set()
    declared = "".join(header.read_text() for header in HEADERS.iterdir())
    for node in nodes.values():
        name = node.get("name", "")
        if name.startswith("roomtail_") and (HEADERS / node.get("filepath", "-")).exists():
            if node.tag == "class-decl" and f"typedef struct {name} {name};" not in declared:
                found.update(facts(node, name))
            found.update(f"{each.get('name')} is {each.get('value')}"
                         for each in node.iter("enumerator") if each.get("name") not in COUNTS)
    return found


def keeps(release: Path, today: bytes) -> bool:
    then = lzma.decompress((release / "libroomtail.abi.xz").read_bytes())
    (BUILD / "then.abi").write_bytes(then)
    (BUILD / "today.abi").write_bytes(today)
    counts = (f"[suppress_type]\n  type_kind = enum\n  changed_enumerators = {name}\n"
              for name in COUNTS)
    (BUILD / "suppressions").write_text(
        "".join([*map(SUPPRESSIONS.format, ("struct", "enum")), *counts]))
    status = subprocess.call(["abidiff", "--no-added-syms", "--suppressions", "suppressions",
                              "then.abi", "today.abi"], cwd=BUILD)
    promised = layout(then)
    broken = sorted(promised - layout(today))
    for fact in broken:
        print(f"in {release.name}, but no longer: {fact}")
    print(f"{release.name}: abidiff's status is {status}; "
          f"{len(promised) - len(broken)} of {len(promised)} facts of layout hold")
    return status == 0 and bool(promised) and not broken


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    folder = parser.parse_args().keep
    today = describe_today()
    if folder:
        (folder / "libroomtail.abi.xz").write_bytes(lzma.compress(today))
        with tarfile.open(folder / "headers.tar.xz", "w:xz") as archive:
            archive.add(HEADERS, "roomtail")
    releases = [each.parent for each in ROOT.glob("tests/release/*/libroomtail.abi.xz")]
    return 0 if releases and all([keeps(each, today) for each in releases]) else 1


if __name__ == "__main__":
    sys.exit(main())
