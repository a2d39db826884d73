"""The test radios of both drivers, each where there is no network and no other radio."""

import copy
import functools
import shlex
import subprocess

import pytest
from io_support import Radio


@functools.cache
def isolation():
    """The first way into a network namespace that this user may take."""
    for flags in ("-n", "-Un"):
        if subprocess.run(["unshare", flags, "true"], capture_output=True).returncode == 0:
            return flags
    pytest.skip("no network namespace can be made here")


class Bench(Radio):
    """The test USRP, or with a driver's name that radio of tests/support/soapy/soapy_module.cc.
    A hackrf or a bladerf is the real module, on a stand-in for its library.
    Its /sys, /dev, /proc and /usr/share are under `system`, and start empty."""

    def __init__(self, roomtail, folder, driver=None, unshare=None):
        super().__init__(copy.copy(roomtail))
        modules = roomtail.build / "tests/soapy/module"
        if driver in ("hackrf", "bladerf"):
            modules = modules.with_name("real")
            self.environment["LD_LIBRARY_PATH"] = str(modules.with_name("libraries"))
        if driver and not modules.exists():
            pytest.skip("built without SoapySDR, or without its modules")
        self.driver, self.state, self.log = driver, folder / "bench", folder / "log"
        self.system = folder / "system"
        self.environment.update(SOAPY_SDR_PLUGIN_PATH=str(modules), SOAPY_SDR_ROOT=str(self.system),
                                ROOMTAIL_SYSTEM_ROOT=str(self.system))
        self.environment.pop("UHD_IMAGES_DIR", None)
        self.roomtail.path = folder / "isolated"
        # Written by a child: one that another thread forks meanwhile would hold it open, and busy.
        script = (f"#!/bin/sh\nexec unshare {unshare or isolation()} "
                  f'{shlex.quote(str(roomtail.path))} "$@"\n')
        subprocess.run(["install", "/dev/stdin", self.roomtail.path], input=script, text=True,
                       check=True)

    def args(self, **device):
        pairs = {**({"driver": self.driver} if self.driver else {"type": "roomtail_test"}),
                 "pace": 0, "bench": self.state, "log": self.log, **device}
        text = ",".join(f"{key}={value}" for key, value in pairs.items())
        self.environment["ROOMTAIL_TEST_RADIO"] = text
        return ["--args", text]

    def run(self, *arguments, **options):
        return self.roomtail.run(*arguments, env=self.environment, **options)

    def logged(self, name):
        """Every value of a setting that reached the device."""
        lines = self.log.read_text().splitlines() if self.log.exists() else []
        return [line.split(" ", 1)[1] for line in lines if line.startswith(f"{name} ")]

    def settings(self, names):
        """The last value of each."""
        return {name: float(self.logged(name)[-1]) for name in names}

    def plug_back(self):
        """Clears `back_at` in the bench of scripted_air.h."""
        with open(self.state, "r+b") as bench:
            bench.seek(16)
            bench.write(bytes(8))

    def write(self, path, text, mode=0o666):
        file = self.system / path
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(f"{text}\n")
        file.chmod(mode)

    def plug_in(self, ids="2500:0020", speed=5000, serial="TEST001", maker="Ettus", mode=0o666):
        vendor, product = ids.split(":")
        for name, text in dict(idVendor=vendor, idProduct=product, speed=speed, serial=serial,
                               manufacturer=maker, busnum=1, devnum=7).items():
            self.write(f"sys/bus/usb/devices/1-2/{name}", text)
        self.write("dev/bus/usb/001/007", "", mode)
