"""Real output against the schema, and the schema against the manual."""

import re
import subprocess
import sys

import jsonschema
import pytest
from message_schema import DOCS, SCHEMA, VALIDATOR, declared, used
from site_support import doubts, estimate, status

MANUAL = (DOCS / "reference/messages.md").read_text()


@pytest.mark.parametrize("scene", [
    ["--echo", "1100:-18", "--traffic", "beacon", "--traffic", "ack", "--traffic", "mcs3"],
    ["--room", "cable", "--traffic", "beacon", "--traffic", "he"],
    ["--noise-dbfs", "-45"],
    ["--frames-per-position", "1000"],
], ids=["echo", "cable", "clipping", "standing"])
def test_real_output_fits_the_schema(roomtail, scene):
    messages = roomtail.messages("demo", "--speed", 0, "--duration", 0.1, "--interval", 0.03,
                                 "--gap", "500:900", "--frames", "--publish", "none", *scene)
    assert {"frame", "status"} <= {message["type"] for message in messages}
    assert roomtail.finals(messages) or "--noise-dbfs" in scene
    for message in messages:
        VALIDATOR.validate(message)
    assert used(messages) <= declared(SCHEMA)
    assert [message["seq"] for message in messages] == list(range(len(messages)))


def test_a_prediction_has_the_same_guards(roomtail):
    message, = roomtail.messages("predict", "--tau-r", 131, "--i-diff", 6)
    VALIDATOR.validate(message)
    assert not VALIDATOR.is_valid({**message, "guards": [{"guard_ns": 800}]})


def test_the_schema_takes_the_scripted_sensors_and_refuses_wrong_messages(sensor):
    hall = sensor("hall")
    for body in estimate(), estimate(None, None), estimate(doubts=doubts("poor_fit")), status():
        VALIDATOR.validate(hall.complete(body))
    valued_bound = [{**each, "basis": "bound"} for each in estimate()["guards"]]
    for body in (estimate(state="fine"), estimate(tau_r_ci_ns=[1]), estimate(guards=valued_bound),
                 estimate(doubts=["poor_fit"]), status(samples=-1), {"type": "frame"}):
        assert not VALIDATOR.is_valid(hall.complete(body))


def test_the_manual_explains_every_field():
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    own = {**SCHEMA, "$defs": {**SCHEMA["$defs"], "scan": None}}  # which radios.md explains
    assert {name for name in declared(own) if f"`{name}`" not in MANUAL} == set()


def test_the_manuals_subscriber_prints_the_estimates(roomtail, rooms, tmp_path):
    outlet = f"ipc://{tmp_path}/out"
    code = re.search(r"```python\n(.*?)```", MANUAL, re.S)[1]
    command = [sys.executable, "-c", code.replace("tcp://127.0.0.1:5570", outlet)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as subscriber:
        try:
            messages = roomtail.messages("replay", rooms["a"], "--publish", outlet,
                                         "--publish-wait", 60)
            lines = subscriber.communicate(timeout=60)[0].splitlines()
        finally:
            subscriber.kill()
    estimates = [message for message in messages if message["type"] == "estimate"]
    assert lines and len(lines) == len(estimates)
    assert str(estimates[-1]["tau_r_ns"]) in lines[-1].split()
