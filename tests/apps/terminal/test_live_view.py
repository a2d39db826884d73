"""The live view, as a terminal emulator shows it, and the plain lines that a pipe gets."""

import re
import shlex
import subprocess
import time

import pytest

DEMO = ["demo", "--publish", "none", "--interval", "0.2"]
RED = r"\x1b\[31m"
ENDLESS = [*DEMO, "--duration", "300"]


class Terminal:
    """A shell in a tmux server of its own."""

    def __init__(self, roomtail, folder):
        self.roomtail, self.socket = roomtail, folder / "tmux"
        self.tmux("new", "-d", "-x", 100, "-y", 40, "env PS1=ready: bash --norc")
        self.wait_for("ready:")

    def tmux(self, *arguments):
        command = ["tmux", "-u", "-f", "/dev/null", "-S", self.socket, *map(str, arguments)]
        return subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout

    def start(self, *arguments, settings="LC_ALL=C.UTF-8 NO_COLOR="):
        command = shlex.join(map(str, [self.roomtail.path, *arguments]))
        self.tmux("send", f"{settings} {command}; echo status $?.", "Enter")

    def wait_for(self, pattern, *flags):
        deadline = time.monotonic() + 120
        while not re.search(pattern, shown := self.tmux("capture-pane", "-p", *flags), re.S):
            assert time.monotonic() < deadline, shown
            time.sleep(0.1)
        return shown

    def is_restored(self):
        return self.tmux("display", "-p", "#{alternate_on} #{cursor_flag}") == "0 1\n"


@pytest.fixture
def terminal(roomtail, tmp_path_factory):
    shell = Terminal(roomtail, tmp_path_factory.mktemp("view"))
    yield shell
    shell.tmux("kill-server")


def test_the_view_follows_the_window_and_leaves_the_result(terminal):
    terminal.start(*ENDLESS)
    wide = terminal.wait_for(r"0a +hall.*measured.*Echoes take.*1. Turn off the short guard"
                             r".*█.*•.*┊.*800 ns +64.*\d%")
    assert "noise -70" in wide or "noise -69" in wide
    assert not terminal.is_restored()
    assert "\x1b[36m" in terminal.wait_for("best case", "-e")
    terminal.tmux("resize-window", "-x", 42, "-y", 14)
    terminal.wait_for(r"\Aroomtail demo.*Transmitter +Rate lost.*Echoes take")
    terminal.tmux("resize-window", "-x", 100, "-y", 50)
    terminal.tmux("send", "C-c")
    terminal.wait_for(r"█.*best case.*Echoes take.*ready:\s*\Z")
    assert terminal.is_restored()


def test_at_80_by_24_the_profile_shows_the_keys_work_and_the_verdict_stays(terminal):
    terminal.tmux("resize-window", "-x", 80, "-y", 24)
    terminal.start(*ENDLESS, "--clients", 1, "--traffic", "beacon", "--traffic", 6)
    shown = terminal.wait_for(r"0a: Echoes.*█.*arrows pick")
    assert shown.startswith("roomtail demo")
    terminal.tmux("send", "Down")
    terminal.wait_for(r"\n02:(..:){4}(?!0a)..: ")
    terminal.tmux("send", "Up", "r")
    terminal.wait_for(r"0a: Move the antenna")
    terminal.wait_for(r"0a: Echoes")
    terminal.tmux("send", "q")
    terminal.wait_for(r"0a: Echoes.*status 0")
    terminal.tmux("send", "stty -a | grep -c -e -icanon", "Enter")
    assert terminal.wait_for(r"icanon\n0\n") and terminal.is_restored()


def test_suspending_gives_the_terminal_back_until_the_run_resumes(terminal):
    terminal.start(*ENDLESS)
    terminal.wait_for("Transmitter")
    terminal.tmux("send", "C-z")
    terminal.wait_for("Stopped")
    assert terminal.is_restored()
    terminal.tmux("send", "fg", "Enter")
    terminal.wait_for("Transmitter")
    assert not terminal.is_restored()


def test_without_utf8_or_colour_doubt_still_shows(terminal):
    terminal.start(*ENDLESS, "--frames-per-position", 1000, settings="LC_ALL=C NO_COLOR=1")
    shown = terminal.wait_for(r"few looks.*Looks #*\.+ \d of \d+.*####.*best case", "-e")
    assert shown.isascii() and "\x1b" not in shown
    assert re.search(r"800 ns +64 .*(\?|<=| - )", shown)


def test_a_silent_transmitter_is_marked_stale(terminal):
    terminal.start(*ENDLESS, "--gap", "9e7:9e7", "--memory", 1000, "--speed", 0)
    terminal.wait_for(r"0a +hall.* stale \d+ s")


def test_a_dead_radio_is_the_headline_and_the_last_word(terminal, radio, tmp_path):
    (tmp_path / "zeros.ci16").write_bytes(bytes(4000))
    terminal.start("live", "--channel", 36, "--gain", 40, "--publish", "none", "--interval", 0.1,
                   *radio.args(file=tmp_path / "zeros.ci16", pace=1),
                   settings=f"UHD_MODULE_PATH={radio.environment['UHD_MODULE_PATH']} NO_COLOR=")
    shown = terminal.wait_for(rf"\A[^\n]*\n[^\n]*{RED}[^\n]*only zeros: raise its gain", "-e")
    assert shown.count("only zeros") == 1 and "Listening" not in shown
    terminal.tmux("send", "q")
    shown = terminal.wait_for(r"only zeros: raise its gain[^\n]*\n[^\n]*no Wi-Fi[^\n]*\nstatus 0")
    assert "antenna" not in shown


def test_an_overload_takes_the_place_of_the_verdict(terminal):
    terminal.start(*ENDLESS, "--noise-dbfs", -40)
    shown = terminal.wait_for(rf"\A[^\n]*\n[^\n]*{RED}[^\n]*overloaded: lower its gain.*:0a", "-e")
    assert shown.count("overloaded") == 1 and "Move the antenna" not in shown
    terminal.tmux("send", "q")
    shown = terminal.wait_for(r"overloaded: lower its gain[^\n]*\nstatus 0")
    assert shown.count("overloaded") == 1


def test_a_pipe_gets_plain_lines_in_which_a_name_stays_text(roomtail, tmp_path):
    roomtail.run("simulate", tmp_path / "a", "--room", "cable", "--ssid", "a\x1b[2J\né")
    shown = roomtail.run("replay", tmp_path / "a", "--interval", 0.02, "--frames").stdout
    assert shown.isascii() and "\x1b" not in shown
    assert len(re.findall(r'(?m) frame +02:.* FCS good .* SSID "a\\x1b\[2J\\x0a\?"$', shown)) == 400
    assert re.search(r" final +02:\S+ +below_floor .* loss@800 <=\d", shown)
    assert re.search(r"\n *800 ns +64 .* <=[\d.]+ dB +>=", shown)
