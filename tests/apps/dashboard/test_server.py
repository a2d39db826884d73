"""The dashboard's server and subscriber, without a browser."""

import json
import socket

import pytest
from site_support import ADDRESS, estimate, eventually, room

TAU = f'reverberation_time_seconds{{sensor="hall",transmitter="{ADDRESS}"}}'


@pytest.fixture
def site(serve, sensor):
    hall = sensor("hall")
    server = serve("dashboard", "--subscribe", hall.endpoint, "--lost-after", 1000)
    return server, hall.joined()


def test_it_subscribes_and_listens_at_once(serve, sensor, tmp_path):
    hall, lab = sensor("hall"), sensor("lab")
    inbox = f"ipc://{tmp_path}/in"
    server = serve("dashboard", "--subscribe", hall.endpoint, lab.endpoint, "--listen", inbox,
                   "--lost-after", 1000)
    for each, tau_r_ns in ((hall, 131.6), (lab, 75.0), (sensor("attic", inbox), 50.0)):
        each.joined().round(estimate(tau_r_ns))
        series = TAU.replace("hall", each.name)
        assert server.caught_up(each)[series] == pytest.approx(tau_r_ns * 1e-9)
    assert [each["name"] for each in server.snapshot()["sensors"]] == ["attic", "hall", "lab"]
    assert server.snapshot(sensor="lab")["estimate"]["tau_r_ns"] == 75


def test_events_list_the_links_by_their_loss_at_800_ns_whatever_their_grade(site):
    server, hall = site
    links = [estimate(loss_db=loss_db, transmitter=f"02:00:00:00:00:0{n}")
             for n, loss_db in enumerate([2, 7, None, 4])]
    for guard in links[0]["guards"]:
        guard["link"].update(rate_lost=0.9, rate_lost_ci=[0.9, 0.93])
    hall.round(*links, room(128.0))
    server.caught_up(hall)
    shown = server.snapshot()
    addresses = {row["key"]: row["transmitter"] for row in shown["transmitters"]}
    assert [addresses[key][-1] for key in shown["by_loss"]] == ["1", "3", "0"]


def test_bad_messages_are_counted_and_the_link_goes_on(site):
    server, hall = site
    good = {**hall.complete(estimate()), "seq": 0}
    hall.seq = 0
    malformed = [b"", b"[]", b"\xff\xfe", json.dumps(good).encode()[:-1],
                 json.dumps({**good, "tau_r_ns": float("nan")}).encode(),
                 json.dumps({**good, "tau_r_ns": "long"}).encode(), b'{"a":' * 5000]
    for each in malformed:
        hall.send_bytes(each)
    hall.socket.send(json.dumps(good).encode())
    hall.send_bytes(json.dumps({**good, "padding": "x" * 3_000_000}).encode())
    hall.send_bytes(json.dumps({**good, "schema": 2}).encode())
    hall.round(estimate(99.0))
    values = server.caught_up(hall)
    assert values[TAU] == pytest.approx(99e-9)
    assert values['messages_dropped_total{reason="malformed"}'] == len(malformed) + 1
    assert values['messages_dropped_total{reason="oversized"}'] == 1
    assert values['messages_dropped_total{reason="other_schema"}'] == 1


def test_a_link_cut_by_a_huge_frame_is_dialled_again(site):
    server, hall = site
    hall.send_bytes(bytes(65 << 20))
    hall.joined().round(estimate())
    assert TAU in server.caught_up(hall)


def test_a_message_on_several_lines_is_one_event(site):
    server, hall = site
    hall.send_bytes(json.dumps(hall.complete(estimate()), indent=1).encode())
    server.caught_up(hall)
    assert server.snapshot()["estimate"]["ssid"] == "hall"


def test_missed_messages_are_counted_from_seq(site):
    server, hall = site
    hall.round(estimate())
    hall.seq += 7
    hall.round(estimate())
    assert server.caught_up(hall)['messages_missed_total{sensor="hall"}'] == 7


def test_it_is_read_only_and_checks_the_host(serve, tmp_path):
    server = serve("dashboard", "--listen", f"ipc://{tmp_path}/in", "--http-name", "wifi.example")
    for path in ("/", "/metrics", "/events"):
        for host in ("other.example", "localhost.other.example", "127.0.0.1.example", ""):
            assert server.request(path, Host=host).status == 403
        for host in ("localhost:1234", "[::1]:80", "127.0.0.1", "WiFi.example"):
            assert server.request(path, Host=host).status == 200
        for method in ("POST", "PUT", "DELETE"):
            assert server.request(path, method).status == 405
    assert server.request("/../CMakeLists.txt").status == 404
    assert "default-src 'self'" in server.request("/").headers["Content-Security-Policy"]


def test_pages_that_do_not_read_hold_up_nothing(site):
    server, hall = site
    pages = [server.request("/events") for _ in range(105)]
    assert [page.status for page in pages] == [200] * 100 + [503] * 5
    hall.round(estimate())
    assert TAU in server.caught_up(hall)
    for page in pages:
        page.close()
    eventually(lambda: server.request("/events").status == 200)


@pytest.mark.parametrize("arguments, status, words", [
    (["--http", "nowhere"], 2, "HOST:PORT"),
    (["--http", "127.0.0.1:70000"], 2, "HOST:PORT"),
    (["--subscribe", "hall"], 2, "not a ZeroMQ endpoint"),
    (["--key", "site.key"], 2, "--allow"),
])
def test_wrong_usage_names_the_cause(roomtail, tmp_path, arguments, status, words):
    done = roomtail.run("dashboard", "--listen", f"ipc://{tmp_path}/in", *arguments, status=status)
    assert words in done.stderr


def test_a_port_in_use_fails_before_any_file_is_replaced(roomtail, tmp_path):
    table = tmp_path / "old.csv"
    table.write_text("kept")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = roomtail.run("demo", "--publish", "none", "--csv", table,
                            "--http", taken.getsockname()[1], status=1)
    assert "choose another port" in done.stderr
    assert table.read_text() == "kept"


def test_listening_never_deletes_a_file(roomtail, tmp_path):
    (tmp_path / "notes").write_text("kept")
    roomtail.run("dashboard", "--listen", f"ipc://{tmp_path}/notes", status=1)
    assert (tmp_path / "notes").read_text() == "kept"
