"""Encrypted links, and the list of allowed sensors."""

import subprocess

import pytest
import zmq
from site_support import estimate, eventually


@pytest.fixture
def keys(roomtail, tmp_path):
    roomtail.run("keygen", "site", "hall", "lab", "stranger", cwd=tmp_path)
    joined = [(tmp_path / f"{name}.pub").read_text() for name in ("hall", "lab")]
    (tmp_path / "allowed").write_text("# our sensors\n\n" + "".join(joined))
    return tmp_path


def guarded(serve, keys, *links):
    return serve("dashboard", *links, "--key", keys / "site.key", "--allow", keys / "allowed",
                 "--lost-after", 1000)


def as_client(keys, name):
    """pyzmq's options for a sensor with this key."""
    return {"curve_secretkey": (keys / f"{name}.key").read_bytes().split()[1],
            "curve_publickey": (keys / f"{name}.pub").read_bytes().split()[0],
            "curve_serverkey": (keys / "site.pub").read_bytes().split()[0]}


def demo(keys, name):
    return ["demo", "--speed", 0, "--duration", 0.05, "--sensor", name, "--publish-wait", 60,
            "--key", keys / f"{name}.key", "--dashboard-key", keys / "site.pub"]


def test_keys_are_a_pair_private_and_never_overwritten(roomtail, keys):
    options = as_client(keys, "hall")
    assert zmq.curve_public(options["curve_secretkey"]) == options["curve_publickey"]
    assert (keys / "hall.key").stat().st_mode & 0o077 == 0
    assert "never overwritten" in roomtail.run("keygen", keys / "hall", status=1).stderr
    assert as_client(keys, "hall") == options


def test_allowed_sensors_get_in_whichever_side_binds(roomtail, serve, keys):
    inbox, outlet = f"ipc://{keys}/in", f"ipc://{keys}/out"
    server = guarded(serve, keys, "--listen", inbox, "--subscribe", outlet)
    roomtail.run(*demo(keys, "hall"), "--publish-to", inbox)
    roomtail.run(*demo(keys, "lab"), "--publish", outlet)
    eventually(lambda: [(each["name"], each["state"]) for each in server.snapshot()["sensors"]]
               == [("hall", "ended"), ("lab", "ended")])


@pytest.mark.parametrize("key", ["stranger", None])
def test_others_are_refused_and_the_link_recovers(serve, sensor, keys, key):
    outlet = f"ipc://{keys}/out"
    other = sensor("hall", bind=outlet, **(as_client(keys, key) if key else {}))
    server = guarded(serve, keys, "--subscribe", outlet)
    eventually(lambda: server.metrics()["handshakes_failed_total"] >= 2,
               meanwhile=lambda: other.round(estimate()))
    assert server.snapshot()["sensors"] == []
    other.socket.close()
    hall = sensor("hall", bind=outlet, **as_client(keys, "hall")).joined()
    hall.round(estimate())
    assert server.caught_up(hall)['sensor_up{sensor="hall"}'] == 1


def test_a_refused_sensor_says_so_and_gets_in_once_allowed(serve, keys):
    inbox = f"ipc://{keys}/in"
    first = guarded(serve, keys, "--listen", inbox)
    stranger = serve(*demo(keys, "stranger"), "--publish-to", inbox, "--publish-wait", 0,
                     "--speed", 0.1, "--duration", 600, "--interval", 0.01)
    eventually(lambda: "refuses this sensor" in stranger.log.read_text())
    assert as_client(keys, "stranger")["curve_publickey"].decode() in first.log.read_text()
    first.stop()
    second = guarded(serve, keys, "--listen", inbox, "--allow", keys / "stranger.pub")
    eventually(lambda: second.snapshot()["sensors"])


def test_a_key_is_good_only_for_its_own_name(serve, sensor, keys):
    server = guarded(serve, keys, "--listen", f"ipc://{keys}/in")
    sensor("hall", f"ipc://{keys}/in", **as_client(keys, "lab")).joined().round(estimate())
    eventually(lambda: server.metrics()['messages_dropped_total{reason="wrong_name"}'] == 2)
    assert server.snapshot()["sensors"] == []


def test_a_subscriber_without_the_key_reads_nothing(roomtail, keys):
    outlet = f"ipc://{keys}/out"
    command = [roomtail.path, *map(str, demo(keys, "hall")), "--publish", outlet]
    with zmq.Context.instance().socket(zmq.SUB) as plain, \
            subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        plain.subscribe(b"")
        outcome = plain.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED)
        plain.connect(outlet)
        try:
            assert outcome.poll(60_000)
            assert int.from_bytes(outcome.recv()[:2], "little") == zmq.EVENT_DISCONNECTED
        finally:
            process.terminate()
            plain.disable_monitor()
            outcome.close()


@pytest.mark.parametrize("key, allow, words", [
    ("site.pub", "allowed", "is a public key"),
    ("site.key", "hall.key", "is a secret key"),
    ("site.key", "empty", "holds no key"),
    ("site.key", "notes", "line 2 of"),
    ("missing", "allowed", "cannot read"),
])
def test_wrong_key_files_are_named(roomtail, keys, key, allow, words):
    (keys / "empty").write_text("# nobody\n")
    (keys / "notes").write_text("\nnot a key\n")
    done = roomtail.run("dashboard", "--listen", f"ipc://{keys}/in", "--key", keys / key,
                        "--allow", keys / allow, status=1)
    assert words in done.stderr
