"""What --json wrote gives the same results again."""

import gzip
import json
import lzma
import re

import pytest
from io_support import parse


@pytest.fixture(scope="module")
def logs(roomtail, rooms):
    return {name: roomtail.run("replay", path, "--json", "--sensor", "Büro 😀", "--interval", 0.04,
                               "--frames").stdout for name, path in rooms.items()}


def results(messages):
    return [{**each, "seq": 0} for each in messages if each["type"] in ("estimate", "status")]


@pytest.fixture
def replay(roomtail, tmp_path):
    def replay(content, *flags, **options):
        (tmp_path / "kept").write_bytes(content.encode() if isinstance(content, str) else content)
        return roomtail.run("replay", tmp_path / "kept", "--json", *flags, **options)
    return replay


@pytest.mark.parametrize("saved", [
    lambda log: log,
    lambda log: log.replace("\n", "\r\n").encode("utf-16"),
    lambda log: gzip.compress(log.encode()),
    lambda log: lzma.compress(log.encode()),
    lambda log: "roomtail: a notice\n\n" + re.sub(r"(?m)^{", "May 1 pi roomtail[7]: {", log)])
def test_every_field_comes_back(replay, logs, saved):
    done = replay(saved(logs["a"]))
    assert results(parse(done.stdout)) == results(parse(logs["a"])) and done.stderr == ""


def test_doubts_names_and_clocks_come_back(replay, logs):
    messages = results(parse(logs["a"]))[-2:]
    messages[0]["ssid"] = "a\\x00\\xff\\x41é"
    for each, seq in zip(messages, (5, 6)):
        each.update(time="2024-02-29T12:00:00.290Z", seq=seq)
    messages[0]["doubts"] = [{"code": "beyond_reach", "values": [900, 0], "text": "The echoes out"},
                             {"code": "beyond_reach", "values": [4000, -9], "text": "An echo of"}]
    got = parse(replay("\n".join(map(json.dumps, messages))).stdout)[0]
    assert (got["ssid"], got["time"]) == (messages[0]["ssid"], messages[0]["time"])
    assert "time is 900 ns or more" in got["doubts"][0]["text"]
    assert "of -9 dB arrives about 4000 ns late" in got["doubts"][1]["text"]


def test_the_first_releases_log_opens(roomtail):
    path = roomtail.root / "tests/release/0.1.0/whole.jsonl"
    got, want = (roomtail.finals(each)
                 for each in (roomtail.messages("replay", path), parse(path.read_text())))
    assert want and all(got[sender][key] == value for sender in want
                        for key, value in want[sender].items() if key in ("tau_r_ns", "apdp"))


def test_logs_compare_as_their_recordings_do(roomtail, rooms, logs, tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.jsonl").write_text(logs[name])
    shown = roomtail.run("compare", tmp_path / "a.jsonl", rooms["b"], "--report",
                         tmp_path / "both.html").stdout
    got = [float(each) for each in re.findall(r"(\d+) ns", shown)]
    for name in "ab":
        final, = (each for each in roomtail.finals(parse(logs[name])).values()
                  if each["transmitter"])
        assert any(abs(each - final["tau_r_ns"]) <= 0.6 for each in got)
    page = (tmp_path / "both.html").read_text()
    assert page.count("which a log does not state") == page.count("Device judged") == 1


@pytest.mark.parametrize("change, words", [
    (lambda log: log[:-200], "no final status"),
    (lambda log: log.replace('"seq":3,', '"seq":3', 1), "1 damaged line, from line 4"),
    (lambda log: log + log, "several runs"),
    (lambda log: log + log.replace("Büro", "Hall"), "several sensors")])
def test_what_is_left_out_is_said(roomtail, replay, logs, change, words):
    done = replay(change(logs["a"]))
    assert words in done.stderr
    assert roomtail.finals(parse(done.stdout)).keys() == roomtail.finals(parse(logs["a"])).keys()


@pytest.mark.parametrize("change, flags, status, words", [
    (lambda log: log.replace('"schema":1', '"schema":2'), [], 1, "schema 2"),
    (lambda log: log.replace('"looks":', '"looks":"x","y":'), [], 1, '"looks"'),
    (lambda log: log + "x" * 70_000, [], 1, "longer than the limit"),
    (lambda log: log + "x\n" * 1000, [], 1, "hold no message"),
    (lambda log: log, ["--noise-figure", 5], 2, "need the recording"),
    (lambda log: log, ["--record", "never"], 2, "no samples"),
    (lambda log: log, ["--sensor", "other"], 2, "but from 'Büro")])
def test_refusals_name_their_cause(replay, logs, tmp_path, change, flags, status, words):
    page = tmp_path / "page.html"
    assert words in replay(change(logs["a"]), *flags, "--report", page, status=status).stderr
    assert not page.exists()
