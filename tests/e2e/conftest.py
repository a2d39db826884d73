"""Fixtures that run the built command. ROOMTAIL_BUILD names another build folder."""

import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("ROOMTAIL_BUILD", ROOT / "build")).resolve()


class Roomtail:
    root = ROOT
    build = BUILD
    path = BUILD / "apps" / "roomtail"

    def run(self, *arguments, status=0, **options):
        """Run to the end, and check the exit status."""
        options = {"capture_output": True, "text": True, "timeout": 300, **options}
        done = subprocess.run([self.path, *map(str, arguments)], **options)
        assert done.returncode == status, done.stderr
        return done

    def messages(self, *arguments, **options):
        output = self.run(*arguments, "--json", **options).stdout
        return [json.loads(line) for line in output.splitlines()]

    @staticmethod
    def finals(messages):
        """The final estimates, by transmitter."""
        return {m["transmitter"]: m for m in messages if m["type"] == "estimate" and m["final"]}

    @staticmethod
    def last_status(messages):
        return [m for m in messages if m["type"] == "status"][-1]


@pytest.fixture(scope="session")
def roomtail():
    return Roomtail()
