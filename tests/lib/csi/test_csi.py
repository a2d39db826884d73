"""Channel estimates in and out. The rooms are drawn here, tap by tap, with NumPy."""

import gzip
import signal
import subprocess

import numpy as np
import pytest
from io_support import wait_for

HT20, VHT80 = np.r_[-28:0, 1:29], np.r_[-122:-1, 2:123]
PILOTS = np.isin(abs(HT20), [7, 21])
DELAYS_NS = np.arange(0, 2500, 10.0)
TAU_R_NS = 150
POWERS = np.exp(-DELAYS_NS / TAU_R_NS) / np.exp(-DELAYS_NS / TAU_R_NS).sum()


def gaussian(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def card(tones, frames=120, shifts_ns=(0,), powers=POWERS, spacing=1, noise_db=-38, late_ns=300):
    """Each frame has its own place, timing and gain."""
    rng = np.random.default_rng(5)
    turns = -2j * np.pi * np.asarray(tones) * spacing / 3200
    h = sum((gaussian(rng, frames, len(powers)) * np.sqrt(powers / len(shifts_ns)))
            @ np.exp(np.outer(DELAYS_NS + shift, turns)) for shift in shifts_ns)
    h = h * np.exp(np.outer(rng.uniform(-late_ns, late_ns, frames), turns))
    h += 10 ** (noise_db / 20) * gaussian(rng, *h.shape)
    return h * rng.uniform(100, 500, (frames, 1))


def smoothed(h, side=0.2):
    return (1 - 2 * side) * h[:, 1:-1] + side * (h[:, 2:] + h[:, :-2])


@pytest.fixture
def measure(roomtail, tmp_path):
    def run(tones, array, *flags):
        np.save(tmp_path / "h.npy", array)
        messages = roomtail.messages("replay", tmp_path / "h.npy", "--interval", 100, *flags,
                                     "--subcarriers=" + ",".join(map(str, tones)))
        [final] = roomtail.finals(messages).values()
        return final
    return run


def codes(estimate):
    return {doubt["code"] for doubt in estimate["doubts"]}


def narrow_in_wide():
    record = 3 * gaussian(np.random.default_rng(1), 120, 256)
    record[:, 128 + 32 + HT20] = card(HT20)
    return np.arange(-128, 128), record


ROOMS = {
    "two chains": lambda: (HT20, card(HT20, shifts_ns=(0, -200))),
    "dead pilots": lambda: (HT20, np.where(PILOTS, np.nan, card(HT20))),
    "wrong pilots": lambda: (HT20, card(HT20) * np.where(PILOTS, -1, 1)),
    "the FFT's order": lambda: (np.r_[0:32, -32:0], card(np.r_[0:32, -32:0]).astype(">c8")),
    "80 MHz, rotated": lambda: (VHT80, card(VHT80, 30) * np.where(VHT80 < -64, 1, -1)),
    "a narrow frame in a wide record": narrow_in_wide,
    "antennas last": lambda: (HT20, card(HT20).reshape(30, 2, 2, 56).transpose(0, 3, 1, 2).copy()),
    "Fortran's order": lambda: (HT20, np.asfortranarray(card(HT20).reshape(40, 3, 56))),
    "802.11ax": lambda: (VHT80, card(VHT80, spacing=0.25), "--subcarrier-spacing", "78.125k"),
    "I and Q exchanged": lambda: (HT20, card(HT20).conj(), "--swap-iq"),
}


@pytest.mark.parametrize("name", ROOMS)
def test_a_cards_array_gives_its_room(measure, name):
    final = measure(*ROOMS[name]())
    assert final["state"] == "measured" and codes(final) == {"no_level"}
    assert final["tau_r_ns"] == pytest.approx(TAU_R_NS, rel=0.08)
    assert final["snr_db"] == pytest.approx(38, abs=2.5)
    assert [guard["l_delay_db"] for guard in final["guards"]] == [None] * 5


def test_the_loss_follows_the_rssi(measure):
    guard = measure(HT20, card(HT20), "--rssi", -50)["guards"][1]
    thermal_dbm = -174 + 10 * np.log10(52 * 312.5e3)
    assert guard["f_delay_db"] == pytest.approx(-50 - thermal_dbm - guard["sir_db"], abs=0.3)


def test_a_still_card_has_one_look_for_each_antenna(measure):
    still = np.tile(card(HT20, 9, noise_db=-99), (20, 1, 1))
    still += gaussian(np.random.default_rng(1), *still.shape)
    final = measure(HT20, still)
    assert final["frames"] == 20 and final["state"] == "few_looks" and 4 < final["looks"] <= 9


OFFICE = np.exp(-DELAYS_NS / 25) * -np.expm1(-10 / 25)
GROUPED = np.r_[-28:-1:2, -1, 1:28:2, 28]


def coloured():
    noise = gaussian(np.random.default_rng(2), 120, 60)
    return card(HT20, powers=OFFICE, noise_db=-60) + 20 * smoothed(smoothed(noise))


@pytest.mark.parametrize("tones, make, tau_r_ns", [
    (HT20, lambda: smoothed(card(np.arange(-29, 30)))[:, HT20 + 28], TAU_R_NS),
    (GROUPED, lambda: card(GROUPED), TAU_R_NS),
    (GROUPED, lambda: card(GROUPED, powers=OFFICE, noise_db=-25), 25),
    (HT20, coloured, 25)])
def test_a_floor_that_is_not_white_gives_true_bounds(measure, tones, make, tau_r_ns):
    final = measure(tones, make())
    low, high = final["tau_r_ci_ns"] or (None, None)
    assert "coloured_floor" in codes(final) and final["tau_r_ns"] is None and high is None
    assert (low or 0) <= max(tau_r_ns, 50) and (tau_r_ns < 50 or low > tau_r_ns / 2)
    if tau_r_ns == TAU_R_NS:
        white = measure(HT20, card(HT20))["guards"]
        for guard, truth in zip(final["guards"][:2], white):
            assert guard["basis"] == "bound" and 5 < guard["sir_ci_db"][0] < truth["sir_db"]


@pytest.mark.parametrize("tau_r_ns, side", [(160, 0.1), (260, 0.1), (260, 0.2), (380, 0.15)])
def test_smoothing_under_a_long_tail_is_allowed_for(measure, tau_r_ns, side):
    """The tail hides the floor. About 19 in 20 such logs hold."""
    powers = np.exp(-DELAYS_NS / tau_r_ns)
    clean = card(np.arange(-29, 30), powers=powers / powers.sum(), noise_db=-35, late_ns=75)
    final = measure(HT20, smoothed(clean, side)[:, HT20 + 28])
    low, high = final["tau_r_ci_ns"]
    assert low < tau_r_ns < (high or np.inf)
    for guard, truth in zip(final["guards"][:2], measure(HT20, clean[:, HT20 + 29])["guards"]):
        assert guard["sir_ci_db"][0] < truth["sir_db"]


@pytest.mark.parametrize("array, flags, words", [
    (card(HT20, 3), ["--subcarriers=-26..26"], "lists 53"),
    (card(HT20, 3), ["--subcarriers=1-56"], "list them as"),
    (card(HT20, 3), ["--subcarriers=1..28,1..28"], "twice"),
    (card(HT20, 3), ["--subcarriers=1..9999999999"], "limit of 2048"),
    (card(HT20, 3), ["--subcarriers=1001..1056"], "more than 160 MHz"),
    (card(HT20, 3), ["--subcarriers=-28..27", "--subcarrier-spacing", "15k"], "15000 Hz apart"),
    (card(HT20, 3), ["--subcarriers=-28..27", "--record", "x"], "no samples"),
    (abs(card(HT20, 3)), ["--subcarriers=-28..27"], "with the phases"),
    (0 * card(HT20, 3), ["--subcarriers=-28..27"], "not zero"),
    (gaussian(np.random.default_rng(1), 1, 56), ["--subcarriers=-28..27"], "like noise"),
    (np.ones((1, 65, 56), "c8"), ["--subcarriers=-28..27"], "65 antennas"),
    (np.ones((4, 2, 56), "c8"), [], "give --subcarriers"),
    (card(HT20, 100), [], "give --subcarriers"),
    (np.zeros(3, [("csi", "c8", 52)]), [], "no field `channel`")])
def test_a_refusal_of_estimates_names_its_cause(roomtail, tmp_path, array, flags, words):
    np.save(tmp_path / "h.npy", array)
    done = roomtail.run("replay", "h.npy", *flags, status=None, cwd=tmp_path)
    assert done.returncode in (1, 2) and words in done.stderr


def test_what_is_left_out_or_cut_off_is_said(roomtail, tmp_path):
    array = card(HT20, 10)
    array[3] = np.nan
    np.save(tmp_path / "h.npy", array)
    (tmp_path / "h.npy.gz").write_bytes(gzip.compress((tmp_path / "h.npy").read_bytes()[:-9]))
    said = roomtail.run("replay", tmp_path / "h.npy.gz", "--subcarriers=-28..-1,1..28").stderr
    assert "9 of its 10 frames" in said and "1 of 9 estimates are left out" in said


def test_rows_give_the_runs_own_figures(roomtail, tmp_path):
    path = tmp_path / "h.npy"
    first = roomtail.messages("demo", "--speed", 0, "--duration", 0.1, "--publish", "none",
                              "--noise-figure", 11, "--frames", "--csi", path)
    frames, rows = [m for m in first if m["type"] == "frame"], np.load(path)
    assert rows["channel"].shape == (len(frames), 52) and rows["channel"].dtype == np.complex64
    assert list(rows["transmitter"]) == [m["transmitter"] or "unknown" for m in frames]
    assert rows["stream_s"] == pytest.approx([m["stream_s"] for m in frames], abs=1e-6)

    def figures(messages):
        return {name: {key: value for key, value in final.items()
                       if key not in ("seq", "time", "stream_s", "age_s")}
                for name, final in roomtail.finals(messages).items()}
    assert figures(roomtail.messages("replay", path)) == figures(first) != {}

    name, final = max(figures(first).items(), key=lambda item: item[1]["frames"])
    np.save(tmp_path / "few.npy", rows[rows["transmitter"] == name][["channel", "transmitter"]])
    few = figures(roomtail.messages("replay", tmp_path / "few.npy"))
    assert few[name]["frames"] == final["frames"] and "no_level" in codes(few[name])
    roomtail.run("compare", path, tmp_path / "few.npy")


def test_rows_with_i_and_q_exchanged_are_cured(roomtail, tmp_path):
    channel = card(np.r_[-26:0, 1:27])
    rows = np.zeros(len(channel), [("channel", "c8", 52)])
    rows["channel"] = channel.imag + 1j * channel.real
    np.save(tmp_path / "h.npy", rows)
    [final] = roomtail.finals(roomtail.messages("replay", tmp_path / "h.npy", "--swap-iq")).values()
    assert final["tau_r_ns"] == pytest.approx(TAU_R_NS, rel=0.1)


def test_rows_open_after_kill_9(roomtail, tmp_path):
    path = tmp_path / "h.npy"
    with subprocess.Popen([roomtail.path, "demo", "--publish", "none", "--csi", path],
                          stdout=subprocess.DEVNULL) as run:
        try:
            wait_for(lambda: path.exists() and path.stat().st_size > 20000)
        finally:
            run.send_signal(signal.SIGKILL)
    rows = np.load(path)
    assert len(rows) > 20 and np.all(np.diff(rows["stream_s"]) > 0) and rows["channel"].all()
