"""How long a large survey takes to open, by the clock, as the least of three runs.

Its spots are copies of the demo's six. Exits 1 if the target is missed.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support/python"))
from site_support import Server, open_browser  # noqa: E402
from survey_support import TABLET, Finger, multiply  # noqa: E402
from timing import row, table  # noqa: E402

SIZES = (200, 1000)
MOST_S = 2  # for the first


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True)
    program = parser.parse_args().build.resolve() / "apps/roomtail"
    with tempfile.TemporaryDirectory() as name, open_browser() as browser:
        folder, site = Path(name), Path(name, "site")
        subprocess.run([program, "demo", "--survey", site], check=True, capture_output=True)
        Finger(browser, TABLET)

        def command(*flags):
            start_s = time.monotonic()
            subprocess.run([program, "survey", site, *flags], check=True, capture_output=True)
            return time.monotonic() - start_s

        def page(count):
            start_s = time.monotonic()
            server = Server(program, folder, "survey", site)
            try:
                browser.get(server.url)
                browser.execute_async_script("""
                    const [count, done] = arguments;
                    const look = () => requestAnimationFrame(
                      document.querySelectorAll(".pin").length === count ? done : look);
                    look();""", count)
                return time.monotonic() - start_s
            finally:
                browser.get("about:blank")
                server.stop()

        table("Spots", "The list", "From the start to the page", "The report")
        slowest_s = []
        for count in SIZES:
            multiply(site, count)
            times_s = [min(way() for _ in range(3)) for way in (
                command, lambda: page(count), lambda: command("--report", folder / "report.html"))]
            row(count, *(f"{each:.2f} s" for each in times_s))
            slowest_s.append(max(times_s))
    return slowest_s[0] > MOST_S


if __name__ == "__main__":
    sys.exit(main())
