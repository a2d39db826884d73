"""A sensor on the wall: --fixed, --state and --dwell, through the command."""

import json
import signal
import subprocess

import jsonschema
import pytest
from io_support import wait_for


def simulate(roomtail, stem, seconds, *flags):
    roomtail.run("simulate", stem, "--duration", seconds, "--room", "hall", "--walk", 0,
                 "--clients", 7, "--gap", "200:400", *flags)


@pytest.fixture(scope="module")
def hall(roomtail, tmp_path_factory):
    """Eight transmitters that stand still in a room of 131 ns, and the first of them alone."""
    folder = tmp_path_factory.mktemp("hall")
    simulate(roomtail, folder / "all", 0.06)
    simulate(roomtail, folder / "one", 0.01, "--clients", 0)
    return folder


def rooms(messages):
    return [m for m in messages if m["type"] == "room"]


def assert_room(room, tau_r_ns, transmitters):
    assert room["tau_r_ci_ns"][0] < tau_r_ns < room["tau_r_ci_ns"][1] < 1.3 * tau_r_ns
    assert room["transmitters"] + room["left_out"] == transmitters and room["left_out"] <= 1


def test_the_room_comes_before_the_last_status_and_nobody_is_told_to_walk(roomtail, hall):
    messages = roomtail.messages("replay", hall / "all", "--fixed")
    schema = json.loads((roomtail.root / "docs/messages.schema.json").read_text())
    jsonschema.validate(messages[-2], schema)
    assert (messages[-2]["type"], messages[-2]["final"]) == ("room", True)
    assert_room(messages[-2], 131, 8)
    links = roomtail.finals(messages).values()
    assert sum(link["pooled"] for link in links) == messages[-2]["transmitters"]
    assert not any(link["verdict"]["keep_moving"] for link in links)
    shown = roomtail.run("replay", hall / "all", "--fixed").stdout
    assert "The room's reverberation time is" in shown
    assert not any(word in shown.lower() for word in ("walk", "move the antenna", "keep moving"))


def test_a_log_gives_the_room_again(roomtail, hall, tmp_path):
    messages = roomtail.messages("replay", hall / "all", "--fixed")
    (tmp_path / "log.jsonl").write_text("".join(json.dumps(m) + "\n" for m in messages))
    assert rooms(roomtail.messages("replay", tmp_path / "log.jsonl")) == rooms(messages)


def test_the_room_outlasts_a_restart(roomtail, hall, tmp_path):
    flags = ["--fixed", "--state", tmp_path / "state"]
    assert rooms(roomtail.messages("replay", hall / "one", "--fixed")) == []
    roomtail.messages("replay", hall / "all", *flags)
    again = roomtail.messages("replay", hall / "one", *flags)
    assert_room(rooms(again)[-1], 131, 8)
    assert [link["pooled"] for link in roomtail.finals(again).values()] == [True]
    assert [each.name for each in (tmp_path / "state").iterdir()] == ["room.json"]


@pytest.mark.parametrize("spoil, flags, cause", [
    (lambda text: text[:len(text) // 2], [], "it is damaged"),
    (lambda text: b"", [], "it is damaged"),
    (lambda text: text.replace(b'"version":1', b'"version":2'), [], "it has version 2"),
    (lambda text: text, ["--center-freq", "5500M"], "another radio or channel"),
])
def test_a_state_that_does_not_hold_is_set_aside(roomtail, hall, tmp_path, spoil, flags, cause):
    roomtail.run("replay", hall / "all", "--fixed", "--state", tmp_path)
    spoilt = spoil((tmp_path / "room.json").read_bytes())
    (tmp_path / "room.json").write_bytes(spoilt)
    done = roomtail.run("replay", hall / "one", "--fixed", "--state", tmp_path, "--json", *flags)
    assert cause in done.stderr and "room.json.aside-1" in done.stderr
    assert (tmp_path / "room.json.aside-1").read_bytes() == spoilt
    assert '"room"' not in done.stdout
    warnings = json.loads(done.stdout.splitlines()[-1])["warnings"]
    assert cause in {each["code"]: each["text"] for each in warnings}["state_set_aside"]


def test_a_folder_that_cannot_be_made_is_refused_before_measuring(roomtail, hall, tmp_path):
    (tmp_path / "file").touch()
    done = roomtail.run("replay", hall / "one", "--fixed", "--state", tmp_path / "file/state",
                        "--json", status=1)
    assert f"cannot keep the room in {tmp_path}/file/state: Not a directory" in done.stderr
    assert done.stdout == ""


def test_a_room_that_cannot_be_saved_is_a_warning_and_the_measurement_goes_on(radio, hall,
                                                                              tmp_path):
    state = tmp_path / "state"
    with radio.running("--fixed", "--state", state, "--interval", 0.2,
                       file=hall / "all.sigmf-data", pace=1) as process:
        messages = map(json.loads, process.stdout)
        next(messages)
        state.rename(tmp_path / "gone")
        state.touch()
        warning = next(each for message in messages for each in message.get("warnings", [])
                       if each["code"] == "state_unsaved")
        assert "state/room.json: Not a directory" in warning["text"]
        assert next(each for each in messages if each["type"] == "room")["transmitters"] > 1


def test_the_saved_room_is_told_on_quiet_air(roomtail, hall, tmp_path):
    flags = ["--fixed", "--state", tmp_path / "state"]
    saved = rooms(roomtail.messages("replay", hall / "all", *flags))[-1]
    simulate(roomtail, tmp_path / "quiet", 0.01, "--clients", 0, "--snr", -20)
    messages = roomtail.messages("replay", tmp_path / "quiet", "--interval", 0.004, *flags)
    assert roomtail.last_status(messages)["frames"] == 0
    assert [each["tau_r_ns"] for each in rooms(messages)] == pytest.approx(
        3 * [saved["tau_r_ns"]], rel=0.01)


def test_a_power_cut_loses_only_the_last_minutes(roomtail, radio, hall, tmp_path):
    flags = ["--fixed", "--state", tmp_path, "--interval", 0.2]
    with radio.running(*flags, file=hall / "all.sigmf-data", pace=1,
                       stdout=subprocess.DEVNULL) as process:
        wait_for((tmp_path / "room.json").exists)
        _, said = radio.live(*flags, "--duration", 0.01, status=1)
        assert "another roomtail keeps its room" in said
        process.send_signal(signal.SIGKILL)
        process.wait()
    (tmp_path / "room.json.roomtail.part").write_text("half a save")
    messages, said = radio.live(*flags, "--duration", 0.01, file=hall / "one.sigmf-data")
    assert "aside" not in said
    assert_room(rooms(messages)[-1], 131, 8)
    assert [each.name for each in tmp_path.iterdir()] == ["room.json"]


def test_channels_in_turn_keep_their_own_averages(roomtail, radio, hall, tmp_path):
    (tmp_path / "5180.ci16").symlink_to(hall / "all.sigmf-data")
    simulate(roomtail, tmp_path / "other", 0.06, "--tau-r", 220, "--seed", 2)
    (tmp_path / "2437.ci16").symlink_to(tmp_path / "other.sigmf-data")
    messages, _ = radio.live("--channel", "36,6", "--dwell", 0.06, "--fixed", "--duration", 0.7,
                             "--record", tmp_path / "kept", air=tmp_path, pace=0.5)
    finals = [m for m in rooms(messages) if m["final"]]
    assert [m["frequency_hz"] for m in finals] == [2437e6, 5180e6]
    assert_room(finals[1], 131, 8)
    assert_room(finals[0], 220, 8)
    assert len(json.loads((tmp_path / "kept.sigmf-meta").read_text())["captures"]) > 3
    again = roomtail.messages("replay", tmp_path / "kept")
    assert [m["tau_r_ns"] for m in rooms(again) if m["final"]] == [m["tau_r_ns"] for m in finals]
