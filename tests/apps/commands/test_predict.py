"""predict, against the paper's tables and against itself."""

import math
import runpy

import pytest
from message_schema import SCHEMA, VALIDATOR, declared, used

ROOM_A = "--tau-r", 131, "--i-diff", 3


@pytest.fixture
def predict(roomtail):
    def run(*arguments):
        (message,) = roomtail.messages("predict", *arguments)
        VALIDATOR.validate(message)
        assert used(message) <= declared(SCHEMA)
        return message
    return run


def codes(message):
    return {warning["code"] for warning in message["warnings"]}


@pytest.mark.parametrize("tau_r, i_diff, guard, table_2, tolerance", [
    (35, 12, 0, -10.0, 0.3), (36, 21, 1, -54.1, 0.3), (109, 12, 0, 36.9, 0.5),
    (137, 3, 1, 23.1, 1.6),  # Table I rounds this I_diff to one digit
])
def test_table_2(predict, tau_r, i_diff, guard, table_2, tolerance):
    row = predict("--tau-r", tau_r, "--i-diff", i_diff)["guards"][guard]
    assert row["f_delay_db"] == pytest.approx(table_2, abs=tolerance)
    loss = 10 * math.log10(1 + 10 ** ((row["f_delay_db"] - 15) / 10))
    assert row["l_delay_db"] == pytest.approx(loss, abs=0.02)


def test_the_shortest_guard_just_keeps_to_the_limit(predict):
    shortest = predict(*ROOM_A, "--max-loss", 3)["shortest_guards"]
    assert [each["listed_guard_ns"] for each in shortest] == [None, 1600]
    guard = shortest[0]["guard_ns"]
    enough, short = predict(*ROOM_A, "--guard", guard, "--guard", guard - 2)["guards"]
    assert enough["l_delay_db"] <= 3 < short["l_delay_db"]
    assert shortest[0]["rate_cost"] == pytest.approx(1 - 4000 / (3200 + guard), abs=1e-4)


def test_transmit_power_raises_the_loss_and_not_the_sir(predict):
    rows = [predict(*ROOM_A, "--path-loss", 56.8, "--tx-power", dbm)["guards"][1]
            for dbm in (10, 20, 30)]
    assert rows[1]["l_delay_by_power_db"] == [row["l_delay_db"] for row in rows]
    assert rows[0]["sir_db"] == rows[2]["sir_db"] == pytest.approx(41.7, abs=0.2)
    at_most = predict(*ROOM_A, "--tx-power", rows[1]["max_tx_power_dbm"])["guards"][1]
    assert at_most["l_delay_db"] == pytest.approx(1, abs=0.01)


def test_any_symbol_can_be_judged(predict):
    # Doubling every time while halving I_diff changes only D_FFT P_T / k T, by 3 dB.
    (usual,) = predict(*ROOM_A, "--standard", "802.11a")["guards"]
    (slow,) = predict("--tau-r", 262, "--i-diff", 1.5, "--fft-size", 64, "--subcarriers", 52,
                      "--bandwidth", "10M", "--guard", 1600, "--path-loss", 57)["guards"]
    assert slow["f_delay_db"] - usual["f_delay_db"] == pytest.approx(3.01, abs=0.02)
    assert slow["mcs"] is None and slow["sir_db"] is not None


def test_it_warns_only_outside_the_formulas_range(predict):
    assert codes(predict(*ROOM_A)) == set()
    assert codes(predict("--tau-r", 700, "--i-diff", 3)) == {"long_reverberation"}
    assert codes(predict("--tau-r", 17, "--i-diff", 3)) == {"closed_form_inexact"}
    assert codes(predict(*ROOM_A, "--path-loss", 80)) == {"tail_too_strong"}


def test_a_rooms_size_gives_an_estimate_that_says_so(roomtail, predict):
    weak = predict("--size", "10x10x10", "--absorption", 0.01)
    assert weak["tau_r_ns"] == pytest.approx(4 * 1000 / (0.2998 * 0.01 * 600), rel=0.01)  # Sabine
    # With room B's size and decay, I_diff falls in the range of Table I: 12 +- 6 and 21 +- 8 Hz.
    room_b = "--size", "32x10x6", "--tau-r", 35.5, "--freq", "2.75G", "--distance", 9
    estimate = predict(*room_b)
    assert 6 < estimate["i_diff_hz"] < 29
    assert estimate["estimated"] and "estimated_room" in codes(estimate)
    assert roomtail.run("predict", *room_b).stdout.startswith("An estimate")


@pytest.mark.parametrize("arguments, cause", [
    (["--tau-r", 131], "--i-diff"),
    (["--size", "3x4", "--absorption", 0.3], "three lengths"),
    (["--size", "3x4x5"], "--absorption"),
    ([*ROOM_A, "--fft-size", 128], "--subcarriers"),
    ([*ROOM_A, "--subcarriers", 80], "subcarriers"),
    ([*ROOM_A, "--guard", 0.8], "nanoseconds"),
    ([*ROOM_A, "--standard", "b"], "a, g, n"),
])
def test_wrong_usage_is_named(roomtail, arguments, cause):
    assert cause in roomtail.run("predict", *arguments, status=2).stderr


def test_the_manuals_table_2_is_current(roomtail):
    tables = runpy.run_path(str(roomtail.root / "tests" / "paper" / "tables.py"))
    assert tables["Figures"](roomtail.path, ".").table_2() in tables["PAGE"].read_text()
