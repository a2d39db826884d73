"""A fixed sensor's days, with clients that come and go, against the shipped alert."""

import json
import random
import subprocess

import pytest
from conftest import BUILD, ROOT
from rooms import place, play
from study import words_of

STEP_S, HOURS, CLIENTS = 1200, 36, 12
STEPS = HOURS * 3600 // STEP_S
CHANGE = STEPS - 6 * 3600 // STEP_S


def watch(later_ns):
    """The room at each step. A client leaves at each, and one comes to a new place. The room has
    120 ns for 30 hours."""
    draw, script, present = random.Random(later_ns), [], []
    for step in range(STEPS):
        present = [] if step == CHANGE else present[1:]
        while len(present) < CLIENTS:
            present.append(sum(line.startswith("place") for line in script))
            script.append(f"place {words_of(place(draw, later_ns if step >= CHANGE else 120))}")
        script += [f"hear {step * STEP_S} {n} {n}" for n in present]
        script.append(f"report {step * STEP_S + 1}")
    return [m for m in play(BUILD, script, "rooms") if m["type"] == "room"]


def series(name, values):
    """Scraped every four minutes."""
    return {"series": f'roomtail_room_reverberation_time{name}_seconds{{sensor="hall"}}',
            "values": " ".join("_x5" if ns is None else f"{ns}e-9x4" for ns in values)}


@pytest.mark.parametrize("later_ns", [150, 90])
def test_the_alert_is_silent_in_a_steady_room_and_fires_on_a_quarter(tmp_path, later_ns):
    rooms = watch(later_ns)
    assert len(rooms) == STEPS

    def expect(step, fired):
        return {"expr": 'count(max_over_time(ALERTS{alertname="RoomtailRoomChanged",'
                        'alertstate="firing"}[2d]))', "eval_time": f"{step * STEP_S}s",
                "exp_samples": [{"labels": "{}", "value": 1}] * fired}
    (tmp_path / "day.yml").write_text(json.dumps({
        "rule_files": [str(ROOT / "docs/prometheus/alerts.yml")], "evaluation_interval": "4m",
        "tests": [{"interval": "4m",
                   "input_series": [series("", [m["tau_r_ns"] for m in rooms]),
                                    series("_low", [m["tau_r_ci_ns"][0] for m in rooms]),
                                    series("_high", [m["tau_r_ci_ns"][1] for m in rooms])],
                   "promql_expr_test": [expect(CHANGE, False), expect(STEPS - 1, True)]}]}))
    done = subprocess.run(["promtool", "test", "rules", tmp_path / "day.yml"], capture_output=True,
                          text=True)
    assert done.returncode == 0, done.stdout + done.stderr
