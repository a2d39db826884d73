"""A running dashboard, and scripted sensors to feed it, for the tests and the benchmark."""

import http.client
import json
import math
import re
import signal
import subprocess
import time
from urllib.parse import urlencode

import zmq

GUARDS = [(400, 64), (800, 64), (800, 256), (1600, 256), (3200, 256)]
ADDRESS = "02:00:00:00:00:0a"
PATIENCE_S = 60
MARKUP = "<img src=x onerror=alert(1)>"


def eventually(probe, meanwhile=lambda: None):
    """The probe's first result that is true."""
    deadline = time.monotonic() + PATIENCE_S
    while not (result := probe()):
        assert time.monotonic() < deadline, "it never happened"
        meanwhile()
        time.sleep(0.05)
    return result


def guard(guard_ns, fft_size, loss_db):
    """A bound, if the loss is None."""
    known = loss_db is not None
    lost = min(loss_db / 25, 0.9) if known else 0.0
    return {
        "guard_ns": guard_ns, "fft_size": fft_size, "basis": "measured" if known else "bound",
        "tau_r_ns": 132.0 if known else None,
        "sir_db": 50.5 - loss_db if known else None,
        "sir_ci_db": [49.8 - loss_db, 51.2 - loss_db] if known else [62.04, None],
        "f_delay_db": 14.5 + loss_db if known else None,
        "f_delay_ci_db": [13.8 + loss_db, 15.2 + loss_db] if known else [None, 2.1],
        "l_delay_db": loss_db,
        "l_delay_ci_db": [loss_db - 0.6, loss_db + 0.6] if known else [None, 0.22],
        "sinr_db": 33.0, "mcs": 7, "mcs_without_echoes": 8, "rate_mbps": 65.0, "outage": 0.01,
        "outage_snr_db": 22.0,
        "link": {"width_mhz": 20, "antennas": 2, "coding": "ldpc", "streams": 1, "mcs": 7,
                 "packet_loss": 0.02, "goodput_mbps": 80 * (1 - lost),
                 "goodput_ci_mbps": [80 * (0.97 - lost), 80 * (1 - lost)],
                 "goodput_without_echoes_mbps": 80.0, "rate_lost": lost,
                 "rate_lost_ci": [lost, lost + 0.03]},
    }


def estimate(tau_r_ns=131.6, loss_db=9.1, **changes):
    """All of an estimate but its envelope. With None for both values, it holds only bounds."""
    losses = [loss_db + 12, loss_db, loss_db / 2, None, None] if loss_db else [None] * 5
    tail = [-4.343 * abs(25 * n - 400) / ((tau_r_ns or 20) if n > 16 else 20) for n in range(128)]
    return {
        "type": "estimate", "final": False, "stale": False, "transmitter": ADDRESS, "ssid": "hall",
        "frequency_hz": 5180000000, "age_s": 0.05,
        "state": "measured" if tau_r_ns else "below_floor", "frames": 400, "looks": 380.2,
        "looks_needed": 30.0, "snr_db": 50.1, "tx_chains": 1, "calibration": "assumed",
        "tau_r_ns": tau_r_ns,
        "tau_r_ci_ns": [tau_r_ns - 4.6, tau_r_ns + 4.4] if tau_r_ns else [None, 40.0],
        "i_diff_hz": 3.1, "guards": [guard(*each, loss) for each, loss in zip(GUARDS, losses)],
        "echoes": [{"delay_ns": 910.0, "extra_path_m": 272.8, "power_db": -31.5}],
        "verdict": {"echoes_matter": "yes", "more_power_helps": "no", "best_guard_ns": 1600,
                    "best_fft_size": 256, "guard_ns": 800, "fft_size": 64,
                    "grade": "bad" if loss_db else "fine",
                    "headline": "A scripted headline", "text": "Its text."},
        "apdp": {"start_ns": -400.0, "step_ns": 25.0, "floor_db": -58.0, "clear_until_ns": 1500.0,
                 "power_db": [round(10 * math.log10(10 ** (db / 10) + 10 ** -5.8), 1)
                              for db in tail],
                 "fit_db": [round(db, 1) if db > -70 else None for db in tail]},
        **changes,
    }


def doubts(*codes):
    return [{"code": code, "text": f"What was seen of {code}."} for code in codes]


def room(tau_r_ns=128.0, **changes):
    return {
        "type": "room", "final": False, "frequency_hz": 5180000000, "transmitters": 12,
        "left_out": 2, "looks": 14.5, "tau_r_ns": tau_r_ns,
        "tau_r_ci_ns": [tau_r_ns - 6, tau_r_ns + 7] if tau_r_ns else [60.0, 150.0], "doubts": [],
        **changes,
    }


def status(**changes):
    return {
        "type": "status", "final": False, "frequency_hz": 5180000000, "gain_db": 40.0,
        "rate_hz": 20000000, "samples": 80000000, "samples_lost": 0, "samples_invalid": 0,
        "frames": 1200, "frames_good_fcs": 1100, "frames_shed": 0,
        "rejected": {"bad_signal_field": 3, "clipped": 0}, "noise_dbfs": -61.2, "peak_dbfs": -12.0,
        "clipped_share": 0.0, "busy_share": 0.1, "load": 0.08, "warnings": [], **changes,
    }


class Sensor:
    """Publishes what it is told to. It connects to `endpoint`, or else binds `bind`."""

    def __init__(self, name, endpoint=None, bind="tcp://127.0.0.1:*", **socket_options):
        self.name, self.seq, self.stream_s = name, 0, 0.0
        self.socket = zmq.Context.instance().socket(zmq.XPUB)
        self.socket.linger = 0
        for option, value in socket_options.items():
            setattr(self.socket, option, value)
        self.socket.connect(endpoint) if endpoint else self.socket.bind(bind)
        self.endpoint = self.socket.last_endpoint.decode()

    def joined(self):
        """Wait for a subscriber."""
        while True:
            assert self.socket.poll(1000 * PATIENCE_S), "nobody subscribed"
            if self.socket.recv()[:1] == b"\x01":
                return self

    def complete(self, body):
        self.seq += 1
        return {"type": body["type"], "schema": 1, "sensor": self.name, "seq": self.seq - 1,
                "time": None, "stream_s": self.stream_s, **body}

    def send_bytes(self, data):
        self.socket.send_multipart([b"roomtail.estimate.unknown", data])

    def round(self, *estimates, **status_changes):
        self.stream_s += 0.5
        for body in (*estimates, status(**status_changes)):
            self.send_bytes(json.dumps(self.complete(body)).encode())


class Server:
    """Any roomtail command that serves the page, on a free port of loopback."""

    def __init__(self, program, folder, *arguments, port=0, **options):
        self.log = folder / f"server-{time.monotonic_ns()}.log"
        command = [program, *map(str, arguments), "--http", f"127.0.0.1:{port}"]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log,
                                            **options)
        self.port = int(eventually(self._announced)[1])
        self.url = f"http://127.0.0.1:{self.port}/"

    def _announced(self):
        running = self.process.poll() is None
        found = re.search(r"http://127\.0\.0\.1:(\d+)/", self.log.read_text())
        assert found or running, self.log.read_text()
        return found

    def request(self, path, method="GET", **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        connection.request(method, path, headers={"Connection": "close", **headers})
        return connection.getresponse()

    def snapshot(self, **choice):
        with self.request("/events?" + urlencode(choice)) as events:
            return json.loads(events.readline().decode().removeprefix("data: "))

    def metrics(self):
        """The values by series, as written, without the common prefix."""
        lines = self.request("/metrics").read().decode().splitlines()
        samples = [line.rsplit(" ", 1) for line in lines if not line.startswith("#")]
        values = {series.removeprefix("roomtail_"): float(value) for series, value in samples}
        assert len(values) == len(samples), "a series appears twice"
        return values

    def caught_up(self, sensor):
        """The metrics, once they include all that the sensor has sent in its one run."""
        name = sensor.name.replace("\\", "\\\\").replace('"', '\\"')

        def probe():
            values = self.metrics()
            seen = [values.get(f'{what}{{sensor="{name}"}}', 0)
                    for what in ("messages_total", "messages_missed_total")]
            return sum(seen) >= sensor.seq and values
        return eventually(probe)

    def stop(self):
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGINT)
        try:
            assert self.process.wait(PATIENCE_S) == 0, self.log.read_text()
        finally:
            self.process.kill()


def open_browser():
    """Headless Chromium that talks to nothing but loopback."""
    from selenium import webdriver
    from selenium.webdriver.chrome.service import Service
    options = webdriver.ChromeOptions()
    for flag in ("headless", "no-sandbox", "disable-gpu", "disable-dev-shm-usage", "no-first-run",
                 "disable-background-networking", "disable-component-update", "disable-sync",
                 "no-proxy-server", "hide-scrollbars",
                 "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"):
        options.add_argument("--" + flag)
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    return webdriver.Chrome(service=Service("/usr/bin/chromedriver"), options=options)


def set_screen(browser, width, height=900):
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
        "width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})


def text(browser, selector):
    """What a reader sees there: nothing if it is hidden."""
    return browser.execute_script(
        "return [...document.querySelectorAll(arguments[0])]"
        ".filter((each) => each.checkVisibility()).map((each) => each.innerText).join('\\n')",
        selector).replace("\xa0", " ")


def wait_for(browser, selector, words, meanwhile=lambda: None):
    eventually(lambda: words in text(browser, selector), meanwhile)
