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


def with_doubts(logs, *doubts):
    messages = results(parse(logs["a"]))[-2:]
    messages[0]["doubts"], messages[1]["seq"] = doubts, 1
    return "\n".join(map(json.dumps, messages))


def test_names_and_clocks_come_back_in_any_order_of_fields(replay, logs):
    messages = results(parse(logs["a"]))[-2:]
    messages[0]["ssid"] = "a\\x00\\xff\\x41é"
    for each, seq in zip(messages, (5, 6)):
        each.update(time="2024-02-29T12:00:00.290Z", seq=seq)
    got = parse(replay("\n".join(json.dumps(each, sort_keys=True) for each in messages)).stdout)
    assert results(got) == results(messages)


@pytest.mark.parametrize("told, kind, words", [
    ({"code": "beyond_reach", "values": [427, 0]}, "long_tail", "time is 427 ns or more"),
    ({"code": "beyond_reach", "values": [4000, -9]}, "late_echo", "-9 dB arrives about 4000 ns"),
    ({"code": "noise_hidden", "values": [0.4, 0]}, "rounding", "is 40% of the noise"),
    ({"code": "noise_hidden", "values": [0, 0]}, "no_idle_air", "No pause shows"),
    ({"code": "beyond_reach", "values": [4000, 0], "kind": "late_echo"}, "late_echo", "of 0 dB")])
def test_a_doubt_is_known_by_its_kind_or_else_its_values_but_not_its_words(
        replay, logs, told, kind, words):
    got, = parse(replay(with_doubts(logs, {**told, "text": "An echo of old"})).stdout)[0]["doubts"]
    assert (got["kind"], got["code"], got["values"]) == (kind, told["code"], told["values"])
    assert words in got["text"]


@pytest.mark.parametrize("code", ["sunspots", "beyond_reach"])
def test_a_later_releases_doubt_stays_as_it_came(roomtail, replay, logs, tmp_path, code):
    told = {"code": code, "text": "The sun is too loud.", "values": [3.5, 1.0], "kind": "flare",
            "severity": 900}
    done = replay(with_doubts(logs, told), "--report", tmp_path / "page.html",
                  "--csv", tmp_path / "rows.csv")
    assert parse(done.stdout)[0]["doubts"] == [told]
    assert told["text"] in (tmp_path / "page.html").read_text()
    assert told["text"] in roomtail.run("replay", tmp_path / "kept").stdout
    assert f",{code}" in (tmp_path / "rows.csv").read_text()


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
