"""What the driver's own process costs: `live` at 20 MS/s with it and without, on the test radios.

The time is user plus system, of both processes, and the least of three runs. It includes the test
radio's own. Exits 1 if the target is missed.
"""

import argparse
import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support/python"))
from timing import row, run, table  # noqa: E402

STREAM_S = 5
MOST_SHARE = 0.05
RADIOS = [("UHD", "usrp", "type=roomtail_test"), ("SoapySDR", "soapy", "driver=roomtail_test")]


def core_share(build, args, **environment):
    environment = {**os.environ, "UHD_MODULE_PATH": build / "tests/usrp/module",
                   "SOAPY_SDR_PLUGIN_PATH": build / "tests/soapy/module",
                   "SOAPY_SDR_ROOT": "/nonexistent", **environment}
    command = ["unshare", "-n" if os.geteuid() == 0 else "-Un", build / "apps/roomtail", "live",
               "--args", args, "--channel", "36", "--gain", "40", "--json", "--publish", "none",
               "--duration", str(STREAM_S)]
    return run(*command, runs=1, env=environment, pinned=False).cpu_s / STREAM_S


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True)
    build, missed = parser.parse_args().build.resolve(), False
    table("Share of a core", "In one process", "In two", "The hand-over", "Target")
    for name, folder, args in RADIOS:
        if not (build / "tests" / folder / "module").exists():
            continue
        runs = [(core_share(build, args, ROOMTAIL_IN_PROCESS="1"), core_share(build, args))
                for _ in range(3)]
        one, two = map(min, zip(*runs))
        row(name, *(f"{share:.1%}" for share in (one, two, two - one, MOST_SHARE)))
        missed |= two - one > MOST_SHARE
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
