"""/metrics, the alert rules and the Grafana dashboard, against the real promtool and Prometheus."""

import http.client
import json
import re
import subprocess
from pathlib import Path
from urllib.parse import urlencode

import pytest
from site_support import ADDRESS, doubts, estimate, eventually, room, status

DOCS = Path(__file__).resolve().parents[3] / "docs"
SHIPPED = DOCS / "prometheus"
CLIPPING = [{"code": "clipping", "text": "Lower the gain."}]


def promtool(*arguments, **options):
    done = subprocess.run(["promtool", *arguments], capture_output=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture
def site(serve, sensor, tmp_path):
    """A dashboard, and a way to join sensors to it."""
    inbox = f"ipc://{tmp_path}/in"
    server = serve("dashboard", "--listen", inbox, "--lost-after", 1000)
    return server, lambda name: sensor(name, inbox).joined()


def test_the_alert_rules_pass_their_tests():
    promtool("check", "config", SHIPPED / "prometheus.yml")
    promtool("test", "rules", Path(__file__).with_name("alerts_test.yml"))


def test_metrics_are_well_formed_with_any_names_and_all_documented(site):
    server, join = site
    odd = join('a"b\\c} 1')
    odd.round(estimate(ssid='"} 1\nroomtail_sensor_up{sensor="\x1b[2J',
                       doubts=doubts('"} 1\n\x1b')),
              room(doubts=doubts('"} 1\n\x1b')), warnings=CLIPPING * 2)
    values = server.caught_up(odd)
    assert len([series for series in values if series.startswith("sensor_up")]) == 1
    text = server.request("/metrics").read()
    assert b"\x1b" not in text
    promtool("check", "metrics", input=text)

    exported = {series.split("{")[0] for series in values}
    manual = (DOCS / "reference/prometheus.md").read_text()
    assert {name for name in exported if f"`roomtail_{name}`" not in manual} == set()
    rules = (SHIPPED / "alerts.yml").read_text()
    assert set(re.findall(r"roomtail_(\w+)", rules)) <= exported


def test_a_bound_has_no_value_and_a_stale_estimate_no_series(site):
    server, join = site
    hall = join("hall")
    hall.round(estimate(None, None), estimate(transmitter="02:00:00:00:00:0b", stale=True))
    values = server.caught_up(hall)
    labels = f'{{sensor="hall",transmitter="{ADDRESS}",guard_ns="800",fft_size="64"}}'
    assert values["delay_loss_high_decibels" + labels] == 0.22
    assert not [series for series in values if series.startswith(
        ("delay_loss_decibels", "reverberation_time_seconds")) or "00:0b" in series]


def test_the_series_are_bounded_and_keep_the_most_heard(site):
    server, join = site
    hall = join("hall")
    hall.round(*(estimate(transmitter=f"02:00:00:00:01:{n:02x}", frames=n) for n in range(100)))
    values = server.caught_up(hall)
    kept = [int(series[-4:-2], 16) for series in values if series.startswith("looks{")]
    assert sorted(kept) == list(range(80, 100))
    assert values['transmitters{sensor="hall"}'] == 100


def test_a_week_of_changing_addresses_starts_a_bounded_number_of_series(site):
    """Ten phones take new addresses every hour. An access point comes on the last day."""
    server, join = site
    hall, ever = join("hall"), []
    for hour in range(7 * 24):
        phones = [estimate(transmitter=f"02:00:00:00:{hour:02x}:{n:02x}", ssid=None)
                  for n in range(10)]
        hall.round(*phones, *[estimate()] * (hour > 6 * 24), room())
        values = server.caught_up(hall)
        ever.append(set(values).union(*ever[-1:]))
        hall.round(*(each | {"stale": True} for each in phones))
    assert ever[6 * 24] == ever[24]
    assert f'looks{{sensor="hall",transmitter="{ADDRESS}"}}' in values
    assert values['worst_link_loss_decibels{sensor="hall",rank="5"}'] == 9.1


@pytest.mark.parametrize("codes, exported", [("ab", "ab"), ("aab", "ab"), ("gfedcba", "gfedc")])
def test_the_gravest_doubts_have_series_while_they_last(site, codes, exported):
    server, join = site
    hall = join("hall")

    def series_after(body):
        hall.round(body)
        return [series for series in server.caught_up(hall) if series.startswith("doubt")]
    assert series_after(estimate(doubts=doubts(*codes))) == [
        f'doubt{{sensor="hall",transmitter="{ADDRESS}",code="{code}"}}' for code in exported]
    assert series_after(estimate(doubts=doubts(*codes), stale=True)) == []
    assert series_after(estimate(doubts=[])) == []


def test_a_sensor_on_two_channels_has_series_for_each(site):
    server, join = site
    hall = join("hall")
    for hz in (5180000000, 5200000000):
        for body in estimate(transmitter=None, frequency_hz=hz), status(frequency_hz=hz):
            hall.send_bytes(json.dumps(hall.complete(body)).encode())
    values = server.caught_up(hall)
    assert 'looks{sensor="hall",frequency_hz="5200000000",transmitter="unknown"}' in values
    assert 'frames_total{sensor="hall",frequency_hz="5180000000"}' in values


@pytest.fixture
def prometheus(site, tmp_path):
    """Queries a Prometheus that scrapes the dashboard, with the shipped configuration."""
    config = (SHIPPED / "prometheus.yml").read_text()
    config = config.replace("15s", "250ms").replace("8571", str(site[0].port))
    (tmp_path / "prometheus.yml").write_text(config.replace("alerts.yml", f"{SHIPPED}/alerts.yml"))
    log = tmp_path / "prometheus.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            ["prometheus", f"--config.file={tmp_path}/prometheus.yml",
             f"--storage.tsdb.path={tmp_path}/data", "--web.listen-address=127.0.0.1:0",
             "--scrape.discovery-reload-interval=100ms"],
            stderr=output)

    def query(expression):
        port = re.search(r'"Listening on" address=127\.0\.0\.1:(\d+)', log.read_text())[1]
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
        connection.request("GET", "/api/v1/query?" + urlencode({"query": expression}))
        answer = json.load(connection.getresponse())
        assert answer["status"] == "success", (expression, answer)
        return answer["data"]["result"]

    try:
        eventually(lambda: all(text in log.read_text() for text in ("is ready", "Listening on")))
        yield query
    finally:
        process.kill()
        process.wait()


def test_every_grafana_query_finds_data_from_two_sensors(site, prometheus):
    hall, lab = site[1]("hall"), site[1]("lab")
    bound = estimate(None, None, transmitter="02:00:00:00:00:0b", doubts=doubts("poor_fit"))

    def feed():
        hall.round(estimate(131.6, 9.1), bound, room(128.0), samples=1000 * hall.seq)
        lab.round(estimate(75.0, 2.0), bound, room(72.0), samples=1000 * lab.seq)
    eventually(lambda: len(prometheus("rate(roomtail_samples_total[1m]) > 0")) == 2, feed)

    def ask(expression):
        for name, value in {"sensor": ".+", "transmitter": ".+", "guard": "800", "fft": "64",
                            "__rate_interval": "1m"}.items():
            expression = expression.replace("$" + name, value)
        return prometheus(expression)

    grafana = json.loads((SHIPPED / "grafana.json").read_text())
    shown = {}
    for panel in grafana["panels"]:
        for target in panel["targets"]:
            result = ask(target["expr"])
            by_sensor = {each["metric"].get("sensor"): float(each["value"][1]) for each in result}
            per_sensor = "{{sensor}}" in target["legendFormat"]
            assert set(by_sensor) == ({"hall", "lab"} if per_sensor else {None}), target["expr"]
            shown[panel["title"], target["refId"]] = by_sensor
    assert shown["Reverberation time", "A"] == pytest.approx({"hall": 131.6e-9, "lab": 75e-9})
    assert shown["Loss at $guard ns", "A"] == {"hall": 9.1, "lab": 2.0}
    assert shown["Loss at $guard ns", "B"] == {"hall": 0.22, "lab": 0.22}
    assert shown["The room's reverberation time", "A"] == pytest.approx(
        {"hall": 128e-9, "lab": 72e-9})
    assert shown["Worst certain loss", "A"] == {None: 8.5}
    assert shown["Sensors live", "A"] == {None: 2}

    for variable in grafana["templating"]["list"][1:]:
        series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
        choices = {each["metric"][label] for each in ask(series)}
        assert len(choices) >= 2 and variable["current"]["value"] in choices | {"$__all"}
