"""The dashboard under a site's load, on loopback: processor time over wall time, and peak memory.

Scripted sensors send full-size estimates twice a second, each over a TCP link of its own. Each page
is an event stream that is read to its end, and /metrics is scraped as Prometheus would. The
histories are filled first, so that memory and events are at their largest.
"""

import argparse
import json
import os
import re
import sys
import tempfile
import threading
import time
from pathlib import Path

import zmq

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support/python"))
from site_support import Sensor, Server, estimate, eventually, status  # noqa: E402

INTERVAL_S = 0.5
SCRAPE_S = 15
HISTORY_POINTS = 180
MOST_CORES, MOST_MB = 0.5, 200


def encode(body):
    """The message after its envelope, so that the sensors cost less than the dashboard."""
    return json.dumps(body, separators=(",", ":"))[1:].encode()


def send_round(sensor, bodies):
    sensor.stream_s += INTERVAL_S
    for body in bodies:
        sensor.send_bytes(b'{"schema":1,"sensor":"%s","seq":%d,"time":null,"stream_s":%.1f,%s'
                          % (sensor.name.encode(), sensor.seq, sensor.stream_s, body))
        sensor.seq += 1


def read_page(server, name, sizes):
    with server.request(f"/events?as=page&sensor={name}") as events:
        for line in events:
            if line.startswith(b"data: "):
                sizes.append(len(line))


def cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def total(values, name):
    return sum(value for series, value in values.items() if series.startswith(name + "{"))


def fill_histories(server, sensors, bodies):
    for count in range(1, HISTORY_POINTS + 1):
        for sensor in sensors:
            send_round(sensor, bodies)
        if count % 15 == 0:  # well within ZeroMQ's queues
            server.caught_up(sensors[-1])


def steady_load(server, sensors, bodies, seconds):
    """Sensors are not in step, so their rounds are spread over the interval."""
    scrapes = []
    start = time.monotonic()
    for step in range(round(seconds / INTERVAL_S) * len(sensors)):
        due = step * INTERVAL_S / len(sensors)
        time.sleep(max(0, start + due - time.monotonic()))
        send_round(sensors[step % len(sensors)], bodies)
        if due >= len(scrapes) * SCRAPE_S:
            scrapes.append(threading.Thread(target=lambda: server.request("/metrics").read()))
            scrapes[-1].start()
    for scrape in scrapes:
        scrape.join()
    return time.monotonic() - start


def measure(server, sensors, options):
    verdict = {**estimate()["verdict"], "headline": "h" * 80, "text": "t" * 500}
    bodies = [encode(estimate(transmitter=f"02:00:00:00:00:{n:02x}", verdict=verdict))
              for n in range(options.transmitters)] + [encode(status())]
    fill_histories(server, sensors, bodies)
    pages = [[] for _ in range(options.pages)]
    for n, sizes in enumerate(pages):
        threading.Thread(target=read_page, daemon=True,
                         args=(server, sensors[n % len(sensors)].name, sizes)).start()
    eventually(lambda: all(pages))

    before = cpu_s(server.process.pid)
    wall_s = steady_load(server, sensors, bodies, options.seconds)
    cores = (cpu_s(server.process.pid) - before) / wall_s
    values = [server.caught_up(sensor) for sensor in (sensors[0], sensors[-1])][-1]
    process = Path(f"/proc/{server.process.pid}/status").read_text()
    peak_mb = int(re.search(r"VmHWM:\s+(\d+)", process)[1]) * 1024 / 1e6
    lost = sum(sensor.seq for sensor in sensors) - total(values, "messages_total")
    lost += total(values, "messages_dropped_total")
    rate = len(sensors) * len(bodies) / INTERVAL_S * options.seconds / wall_s

    print(f"{len(sensors)} sensors x {options.transmitters} transmitters: {rate:.0f} messages/s "
          f"of {len(bodies[0]) / 1e3:.1f} kB, {lost:.0f} lost; {len(values)} series")
    print(f"{len(pages)} pages: at least {min(map(len, pages), default=0)} events each in "
          f"{wall_s:.0f} s, of {max(map(max, pages), default=0) / 1e3:.0f} kB at most")
    print(f"processor {cores:.2f} of a core (limit {MOST_CORES}); "
          f"peak memory {peak_mb:.0f} MB (limit {MOST_MB})")
    return cores < MOST_CORES and peak_mb < MOST_MB and lost == 0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path(__file__).parents[2] / "build")
    for name, default in ("sensors", 100), ("transmitters", 20), ("pages", 20), ("seconds", 30):
        parser.add_argument("--" + name, type=int, default=default)
    options = parser.parse_args()
    sensors = [Sensor(f"sensor-{n:03}") for n in range(options.sensors)]
    with tempfile.TemporaryDirectory() as folder:
        server = Server(options.build / "apps" / "roomtail", Path(folder), "dashboard",
                        "--lost-after", 60, "--subscribe", *(each.endpoint for each in sensors))
        try:
            return 0 if measure(server, [each.joined() for each in sensors], options) else 1
        finally:
            server.stop()
            zmq.Context.instance().destroy()


if __name__ == "__main__":
    sys.exit(main())
