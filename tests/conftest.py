"""Fixtures that run the built command. ROOMTAIL_BUILD names another build folder."""

import json
import os
import subprocess
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import io_support
import pytest
from site_support import Sensor, Server, open_browser, set_screen

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("ROOMTAIL_BUILD", ROOT / "build")).resolve()


def pytest_collection_modifyitems(items):
    """The long ones go first, so that no worker is left with one at the end."""
    items.sort(key=lambda item: {"study": 0, "blocks": 1}.get(item.path.parent.name, 2))


class Roomtail:
    root = ROOT
    build = BUILD
    path = BUILD / "apps" / "roomtail"

    def run(self, *arguments, status=0, **options):
        """Run to the end, and check the exit status unless that is None."""
        options = {"capture_output": True, "text": True, "timeout": 300, **options}
        done = subprocess.run([self.path, *map(str, arguments)], **options)
        assert status in (None, done.returncode), done.stderr
        return done

    def messages(self, *arguments, **options):
        output = self.run(*arguments, "--json", **options).stdout
        return [json.loads(line) for line in output.splitlines()]

    @staticmethod
    def finals(messages):
        """The final estimates, by transmitter."""
        return {m["transmitter"]: m for m in messages if m["type"] == "estimate" and m["final"]}

    @staticmethod
    def last_status(messages):
        return [m for m in messages if m["type"] == "status"][-1]


@pytest.fixture(scope="session")
def roomtail(tmp_path_factory):
    os.environ["XDG_DATA_HOME"] = str(tmp_path_factory.mktemp("data"))  # with no calibration in it
    return Roomtail()


@pytest.fixture
def doomed(roomtail, tmp_path):
    """Starts servers that need not end cleanly."""
    started = []

    def start(*arguments, **options):
        started.append(Server(roomtail.path, tmp_path, *arguments, **options))
        return started[-1]
    yield start
    for each in started:
        each.process.kill()


@pytest.fixture
def serve(roomtail, tmp_path):
    """Starts commands that serve the page. Each must end cleanly."""
    with ExitStack() as cleanup:
        def start(*arguments, **options):
            server = Server(roomtail.path, tmp_path, *arguments, **options)
            cleanup.callback(server.stop)
            return server
        yield start


@pytest.fixture
def sensor():
    """Makes scripted sensors."""
    with ExitStack() as cleanup:
        def make(*arguments, **options):
            made = Sensor(*arguments, **options)
            cleanup.callback(made.socket.close)
            return made
        yield make


@pytest.fixture(scope="session")
def chromium():
    with open_browser() as opened:
        yield opened


@pytest.fixture
def browser(chromium):
    """A blank tab, in which no script may fail and nothing may break the page's policy."""
    set_screen(chromium, 1280)
    yield chromium
    chromium.get("about:blank")
    assert [entry for entry in chromium.get_log("browser") if entry["source"] != "network"] == []


@pytest.fixture(scope="session")
def rooms(roomtail, tmp_path_factory):
    """Short recordings: a has a long tail, b a shorter one, and c none that can be seen."""
    folder = tmp_path_factory.mktemp("rooms")
    for room, tau_r_ns in ("a", 130), ("b", 95), ("c", 15):
        roomtail.run("simulate", folder / room, "--tau-r", tau_r_ns, "--duration", 0.1,
                     "--gap", "200:400")
    return {room: folder / f"{room}.sigmf-meta" for room in "abc"}


@pytest.fixture(scope="session")
def air(roomtail, tmp_path_factory):
    """40 ms of room A, with a hundred beacons: its stem, its data file, and its I and Q."""
    stem = tmp_path_factory.mktemp("air") / "air"
    pairs = io_support.simulate(roomtail, stem, 0.04, "--gap", "200:400", "--network", "a")
    return SimpleNamespace(stem=stem, file=f"{stem}.sigmf-data", pairs=pairs)


@pytest.fixture
def radio(roomtail):
    return io_support.Radio(roomtail)
