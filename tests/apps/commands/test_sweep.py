"""sweep, on simulated rooms whose answers are known, and on instruments' files."""

import html
import itertools
import re
import shutil

import numpy as np
import pytest
import skrf
from conftest import ROOT
from message_schema import SCHEMA, VALIDATOR, declared, used
from test_predict import codes

PUBLIC = ROOT.parent / "shared" / "formats" / "touchstone"
POINT = np.arange(801)


@pytest.fixture(scope="module")
def swept(roomtail, tmp_path_factory):
    """Simulates a room, and gives its folder and its truth."""
    def simulate(*scene, positions=40):
        folder = tmp_path_factory.mktemp("sweeps")
        return folder, roomtail.messages("simulate", folder, "--sweeps", positions, *scene)[0]
    return simulate


@pytest.fixture(scope="module")
def sweep(roomtail):
    def run(*arguments):
        (message,) = roomtail.messages("sweep", *arguments)
        VALIDATOR.validate(message)
        assert used(message) <= declared(SCHEMA)
        return message
    return run


@pytest.fixture(scope="module")
def room_a(swept, sweep):
    folder, truth = swept(positions=100)
    return folder, truth, sweep(folder)


def holds(interval, value):
    return interval[0] <= value <= interval[1]


def dumped(roomtail, path):
    rows = np.loadtxt(roomtail.run("sweep", "--dump", path).stdout.splitlines()[1:],
                      delimiter=",", ndmin=2)
    return rows[:, 0], rows[:, 1] + 1j * rows[:, 2]


def test_the_three_methods_find_room_a(roomtail, room_a):
    _, truth, got = room_a
    (wanted,) = roomtail.messages("predict", "--tau-r", 131, "--i-diff", truth["i_diff_hz"])
    assert got["tau_min_ns"] == pytest.approx(29.7, abs=1)
    assert got["path_loss_db"] == pytest.approx(truth["path_loss_db"], abs=0.15)
    for row, closed, true in zip(got["guards"][:3], wanted["guards"], truth["guards"]):
        assert row["basis"] == "measured"
        assert row["tau_r_ns"] == pytest.approx(131, rel=0.03)
        assert row["i_diff_hz"] == pytest.approx(truth["i_diff_hz"], rel=0.25)
        assert row["fit_ns"] == pytest.approx(row["guard_ns"] + 50 + np.array([0, 4 * 131]), abs=20)
        assert list(row["methods"].values()) == pytest.approx([closed["f_delay_db"]] * 3, abs=1.1)
        assert holds(row["sir_ci_db"], true["sir_db"]) and np.ptp(row["sir_ci_db"]) < 1


def test_a_guard_beyond_the_record_is_extrapolated_and_says_why(room_a):
    _, truth, got = room_a
    row = got["guards"][3]
    assert row["basis"] == "extrapolated" and codes(got) == {"grid_too_coarse"}
    assert row["methods"]["samples"] is None and row["evidence"] is None
    assert row["sir_db"] == pytest.approx(truth["guards"][3]["sir_db"], abs=1)


def test_the_evidence_bears_out_the_papers_assumptions(room_a):
    row = room_a[2]["guards"][1]
    sinr, packets, frequency, spectrum = ({key: np.array(value) for key, value in part.items()}
                                          for part in row["evidence"].values())
    common = (sinr["probability"] > 0.01) & (sinr["probability"] < 0.5)
    assert sinr["effective_db"][common] == pytest.approx(sinr["exact_db"][common], abs=1)
    assert packets["measured"][4:] == pytest.approx(packets["exponential"][4:], abs=0.05)
    assert frequency["frequency_hz"][[0, -1]] == pytest.approx([2.65e9, 2.85e9])
    assert frequency["f_delay_db"] == pytest.approx(row["f_delay_db"], abs=1.5)
    assert spectrum["samples_db"] == pytest.approx(spectrum["apdp_db"], abs=0.3)
    assert list(spectrum["samples_db"][8:]) == pytest.approx(list(spectrum["quadratic_db"][8:]),
                                                             abs=1.3)


def test_outage_and_the_second_antenna_follow_rayleigh_fading(swept, sweep):
    folder, _ = swept("--room", "b", "--no-direct", positions=100)
    (row,) = sweep(folder, "--standard", "a", "--outage-snr", 44)["guards"]
    outage = 1 - np.exp(-10 ** ((44 - row["sinr_db"]) / 10))
    assert row["outage"] == pytest.approx(outage, abs=0.03)
    assert row["outage_two_antennas"] == pytest.approx(outage ** 2, abs=0.02)
    gain = 10 * np.log10(np.log(1 - 0.1 ** 0.5) / np.log(1 - 0.1))
    assert row["two_antenna_gain_db"] == pytest.approx(gain, abs=0.7)


@pytest.mark.parametrize("room", [[], ["--tau-r", 140, "--early", "40:6", "--direct", 6],
                                  ["--tau-r", 90, "--no-direct", "--echo", "1120:-20"]],
                         ids=["room a", "two slopes", "far wall"])
def test_sweeps_and_overheard_frames_agree_within_1_db(roomtail, swept, sweep, tmp_path, room):
    by_sweep = sweep(swept(*room)[0])
    # The SNR at which that path loss leaves a radio of 15 dB noise figure, from 20 dBm.
    snr = 20 - by_sweep["path_loss_db"] + 100.96 - 15
    roomtail.run("simulate", tmp_path / "air", "--snr", snr, *room)
    (heard,) = roomtail.finals(
        roomtail.messages("replay", tmp_path / "air", "--noise-figure", 15)).values()
    for ours, theirs in zip(heard["guards"][:3], by_sweep["guards"]):
        for name in "sir_db", "f_delay_db", "l_delay_db":
            assert ours[name] == pytest.approx(theirs[name], abs=1)


def test_a_tail_under_the_noise_is_fitted_earlier_and_the_noise_is_no_loss(swept, sweep):
    folder, truth = swept("--room", "b", "--analyser-noise", -90)
    got = sweep(folder)
    row = got["guards"][0]
    assert codes(got) == {"tail_under_noise"} and row["basis"] == "extrapolated"
    assert got["apdp"]["floor_db"] == pytest.approx(-90 + 10 * np.log10(0.375 * 625e3), abs=0.2)
    assert row["fit_ns"][1] < 400 and row["tau_r_ns"] == pytest.approx(35, abs=2.5)
    assert row["sir_db"] == pytest.approx(truth["guards"][0]["sir_db"], abs=2)


@pytest.mark.parametrize("delay, warnings", [(1120, set()), (1470, {"echo_wraps"})])
def test_a_late_echo_beyond_the_tail_counts(swept, sweep, delay, warnings):
    folder, truth = swept("--tau-r", 70, "--echo", f"{delay}:-18", "--analyser-noise", -90)
    got = sweep(folder, "--standard", "a")
    assert got["guards"][0]["sir_db"] == pytest.approx(truth["guards"][1]["sir_db"], abs=0.5)
    assert codes(got) == {"not_one_slope"} | warnings


@pytest.mark.parametrize("scene", [
    ["--no-direct", "--echo", "1120:-8", "--tau-r", 70, "--analyser-noise", -90],
    ["--no-direct", "--echo", "320:3"],
    ["--points", 20001, "--analyser-noise", -80],
], ids=["the peak is a far echo", "a near echo is strongest", "a record of 40 us"])
def test_the_first_arrival_and_the_tail_are_found(swept, sweep, scene):
    folder, truth = swept(*scene, positions=12)
    got = sweep(folder, "--standard", "a")
    assert got["tau_min_ns"] == pytest.approx(29.7, abs=5)
    assert got["guards"][0]["sir_db"] == pytest.approx(truth["guards"][1]["sir_db"], abs=1)


@pytest.mark.parametrize("spoil, cause", [(abs, "no phase"), (np.conj, "runs backwards")])
def test_a_lost_or_mirrored_phase_is_refused(roomtail, room_a, tmp_path, spoil, cause):
    hz, s21 = dumped(roomtail, room_a[0] / "position_001.s2p")
    np.savetxt(tmp_path / "a.csv", np.c_[hz, spoil(s21).real, spoil(s21).imag], header="Hz re im")
    assert cause in roomtail.run("sweep", tmp_path, status=1).stderr


@pytest.fixture(scope="module")
def altered(roomtail, swept, sweep, tmp_path_factory):
    """Analyses twelve positions behind 100 ns of cable, after a change to their matrix of S21."""
    traces = [dumped(roomtail, path) for path in sorted(swept(positions=12)[0].iterdir())]
    hz = traces[0][0]

    def delay(ns):
        return np.exp(-2j * np.pi * hz * ns * 1e-9)

    def analyse(change, run=sweep):
        folder = tmp_path_factory.mktemp("altered")
        s21 = np.array([values for _, values in traces]) * delay(100)
        for n, row in enumerate(change(s21, delay)):
            np.savetxt(folder / f"p{n}.csv", np.c_[hz, row.real, row.imag], "%.10g",
                       header="Hz re im")
        return run(folder, "--standard", "a")
    return analyse, analyse(lambda s, _: s)


def at(row, columns, factor):
    def change(s21, _):
        s21[row, columns] *= factor
        return s21
    return change


@pytest.mark.parametrize("change, code, words", [
    (lambda s, delay: s + 1e-4, "leakage", "-80 dB comes 130 ns before"),
    (lambda s, delay: s + 3e-3, "leakage", "-50 dB"),
    (lambda s, delay: s + 1e-4 * delay(-120) + 3e-5 * delay(-60), "leakage", "250 ns before"),
    (lambda s, delay: s + 1e-4 * np.exp(1j * np.arange(12))[:, None], "leakage", "-80 dB"),
    (lambda s, delay: s * delay(900) + 1e-4, "leakage", "1030 ns before"),
    (lambda s, delay: [*s, 0.98 * delay(0.1)], "stray_traces", "p12.csv (+57 dB)"),
    (lambda s, delay: [*s, abs(s).mean() * delay(105)], "echoless_traces", "p12.csv"),
    (at(3, slice(None), 0.01), "stray_traces", "p3.csv (-4"),
    (at(7, slice(300, 400), -1), "damaged_traces", "p7.csv"),
    (lambda s, delay: s + 1e-3 * (POINT % 101 == 100), "bad_points", "in 12 traces"),
    (at(slice(None), slice(50, None, 51), 0), "bad_points", "from 2531.25 MHz"),
    (lambda s, delay: s + 1e-3 * (POINT % 21 == 20), "bad_points", "456 bad points"),
    (lambda s, delay: s + 2e-4 * (POINT % 5 == 4), "bad_points", "1920 bad points"),
    (lambda s, delay: s + 0.08 * delay(2), "reflection", "S11"),
    (at(0, 500, 30), "damaged_traces", "p0.csv"),
    (lambda s, delay: [*s, s[0].conj()], "damaged_traces", "p12.csv")])
def test_what_is_not_the_room_is_left_out_and_named(altered, change, code, words):
    analyse, want = altered
    got = analyse(change)
    assert codes(want) == set() and codes(got) == {code} and words in got["warnings"][0]["text"]
    assert got["path_loss_db"] == pytest.approx(want["path_loss_db"], abs=0.2)
    assert got["guards"][0]["l_delay_db"] == pytest.approx(want["guards"][0]["l_delay_db"], abs=0.3)
    assert got["guards"][0]["outage"] == pytest.approx(want["guards"][0]["outage"], abs=0.015)
    assert got["guards"][0]["tau_r_ns"] == pytest.approx(want["guards"][0]["tau_r_ns"], rel=0.04)


@pytest.mark.parametrize("change", [
    at(slice(None), slice(24, None, 25), 0), lambda s, _: s * np.exp(0.5j * (POINT // 101 % 2)),
    lambda s, _: s * np.exp(0.4j * (POINT % 101) / 101)], ids=["dropouts", "steps", "sawtooth"])
def test_seams_that_scale_the_room_are_mended(altered, change):
    analyse, want = altered
    got = analyse(change)
    row, clean = got["guards"][0], want["guards"][0]
    assert "bad_points" in codes(got) and row["basis"] == "measured"
    assert holds(row["l_delay_ci_db"], clean["l_delay_db"])
    assert row["l_delay_db"] == pytest.approx(clean["l_delay_db"], abs=0.5)
    assert row["tau_r_ns"] == pytest.approx(clean["tau_r_ns"], rel=0.04)


def test_steps_in_gain_are_evened_out_and_widen_the_interval(altered):
    analyse, want = altered
    gains_db = np.array([0, 1, -0.5, 1.5, 0, -1, 0.5, -1.5])
    got = analyse(lambda s, _: s * 10 ** (gains_db[POINT // 101] / 20))
    assert codes(got) == {"bad_points", "segment_steps"}
    row, clean = got["guards"][0], want["guards"][0]
    assert row["sir_db"] == pytest.approx(clean["sir_db"], abs=0.3)
    assert row["tau_r_ns"] == pytest.approx(clean["tau_r_ns"], rel=0.04)
    widened_db = (np.ptp(row["f_delay_ci_db"]) - np.ptp(clean["f_delay_ci_db"])) / 2
    assert widened_db == pytest.approx(np.ptp(gains_db), abs=0.7)


def test_seams_too_close_to_mend_are_refused(roomtail, altered):
    done = altered[0](at(slice(None), slice(6, None, 7), 0),
                      lambda *arguments: roomtail.run("sweep", *arguments, status=1))
    assert "too many to mend" in done.stderr


@pytest.mark.parametrize("change, period", [
    (at(slice(None), slice(1, None, 2), 10 ** (0.5 / 20)), 2),
    (at(slice(None), slice(1, None, 2), np.exp(0.1j)), 2),
    (at(slice(None), slice(1, None, 2), 1j), 2),
    (lambda s, _: s * np.exp(0.05j * np.outer(np.arange(12) - 5.5, POINT % 2)), 2),
    (lambda s, _: s[:, POINT // 2 * 2], 2),
    (at(slice(None), slice(1, None, 3), 0), 3),
    (lambda s, _: s[:1] * (POINT % 4 != 1), 4),
], ids=["gain", "phase", "a right angle", "drift", "repeats", "dropouts", "one trace"])
def test_a_fault_at_every_few_points_is_refused(roomtail, altered, change, period):
    done = altered[0](change, lambda *arguments: roomtail.run("sweep", *arguments, status=1))
    assert f"every {period} points" in done.stderr or "too many to mend" in done.stderr


def test_leakage_at_every_second_point_is_no_echo(altered):
    analyse, want = altered
    got = analyse(lambda s, _: s + 3e-4 * (POINT % 2))
    assert "bad_points" in codes(got)
    assert got["guards"][0]["sir_db"] == pytest.approx(want["guards"][0]["sir_db"], abs=0.3)
    assert got["guards"][0]["tau_r_ns"] == pytest.approx(want["guards"][0]["tau_r_ns"], rel=0.04)


@pytest.mark.parametrize("scene", [[], ["--room", "cable"], ["--sparse", 100]])
def test_true_echoes_where_copies_would_fall_are_kept(swept, sweep, scene):
    folder, truth = swept(*scene, "--echo", "800:-10", "--echo", "1066.67:-15", positions=12)
    got = sweep(folder, "--standard", "n")
    assert "bad_points" not in codes(got)
    if not scene:
        assert got["guards"][0]["sir_db"] == pytest.approx(truth["guards"][0]["sir_db"], abs=1)


def test_a_flutter_echo_is_no_fault(altered):
    """Between two walls 15 m apart, each path comes again every 100 ns: 1 / 16 of the record."""
    def corridor(s, delay):
        images = {k: 15 * k + (13 if k % 2 else 2) for k in range(-12, 13)}
        return [sum((-0.7) ** abs(k) * 1e-2 / abs(x - at_m) * delay(abs(x - at_m) / 0.2998)
                    for k, x in images.items()) + 1e-3 * row
                for row, at_m in zip(s, 5 + 0.015 * np.arange(12))]
    got = altered[0](corridor)
    assert got["positions"] == 12 and "bad_points" not in codes(got)


def test_positions_metres_apart_are_all_kept(altered):
    got = altered[0](lambda s, delay: [row * delay(60 * (n == 4) - 25 * (n == 9)) * 1.08 ** n
                                       for n, row in enumerate(s)])
    assert got["positions"] == 12 and "leakage" not in codes(got)


def test_a_thru_beside_one_position_is_refused(roomtail, altered):
    done = altered[0](lambda s, delay: [s[0], delay(0.1)],
                      lambda *arguments: roomtail.run("sweep", *arguments, status=1))
    assert "p0.csv" in done.stderr and "thru" in done.stderr


def test_losses_that_are_not_named_so_are_refused(roomtail, altered):
    done = altered[0](lambda s, _: 1 / s.conj(),
                      lambda *arguments: roomtail.run("sweep", *arguments, status=1))
    assert "losses, as positive dB" in done.stderr


def test_a_cable_gives_only_bounds(swept, sweep):
    got = sweep(swept("--room", "cable", positions=2)[0])
    assert {row["basis"] for row in got["guards"]} == {"bound"}
    assert got["guards"][0]["l_delay_ci_db"][1] < 0.2
    assert codes(got) == {"no_tail", "few_positions"}


def test_an_amplifier_is_noticed_and_can_be_taken_out(swept, sweep):
    folder, _ = swept("--path-loss", 6.8, positions=10)
    assert "uncalibrated" in codes(sweep(folder, "--standard", "a"))
    (row,) = sweep(folder, "--standard", "a", "--gain", 50)["guards"]
    assert row["f_delay_db"] == pytest.approx(22.4, abs=0.7)


def test_csv_and_a_long_cable_change_nothing(roomtail, swept, sweep, tmp_path):
    folder, _ = swept(positions=10)
    for path in folder.iterdir():
        hz, s21 = dumped(roomtail, path)
        s21 *= np.exp(-2j * np.pi * hz * 1400e-9)
        np.savetxt(tmp_path / f"{path.stem}.csv",
                   np.c_[hz / 1e9, 20 * np.log10(abs(s21)), np.angle(s21, deg=True)],
                   delimiter=";", header="Freq (GHz);S21 (dB);S21 (deg)")
    shutil.copy(tmp_path / f"{path.stem}.csv", tmp_path / "copy.csv")
    plain, delayed = sweep(folder), sweep(tmp_path)
    assert delayed["positions"] == 10 and "repeated_traces" in codes(delayed)
    assert delayed["tau_min_ns"] - plain["tau_min_ns"] == pytest.approx(1400, abs=0.2)
    assert delayed["guards"][1]["methods"] == pytest.approx(plain["guards"][1]["methods"], abs=0.03)


@pytest.mark.parametrize("scene, cause", [
    (["--points", 201], "steps of 1111 kHz or less"),
    (["--tau-r", 900], "wrap round"),
    (["--stop", "2.54G"], "sweep 60 MHz or more"),
    (["--points", 11], "11 points"),
    (["--analyser-noise", -20], "only noise"),
])
def test_sweeps_that_cannot_tell_are_refused(roomtail, swept, scene, cause):
    assert cause in roomtail.run("sweep", swept(*scene, positions=20)[0], status=1).stderr


def test_wrong_files_are_named(roomtail, swept, room_a, tmp_path):
    def refusal(*arguments, status=1):
        return roomtail.run("sweep", *arguments, status=status).stderr

    first = room_a[0] / "position_001.s2p"
    other, _ = swept("--stop", "2.9G", positions=1)
    assert re.search("grids differ.*2900 MHz.*position_001.*3000 MHz", refusal(first, other))
    assert "no sweeps" in refusal(tmp_path)
    assert "No such file" in refusal(tmp_path / "absent")
    assert "no measurement" in refusal(first, "--parameter", "S11")
    assert ".html" in refusal("--report", first, other, status=2)
    lines = first.read_text().splitlines(keepends=True)
    (tmp_path / "gap.s2p").write_text("".join(lines[:300] + lines[310:]))
    assert "not evenly spaced" in refusal(tmp_path)


def test_the_report_has_the_papers_figures_and_keeps_names_as_text(roomtail, room_a, tmp_path):
    link = tmp_path / "<b>hall"
    link.symlink_to(room_a[0])
    shown = roomtail.run("sweep", link, "--standard", "n", "--report", tmp_path / "a.html").stdout
    page = (tmp_path / "a.html").read_text()
    loss = f"{room_a[2]['guards'][1]['l_delay_db']:.1f} dB"
    assert loss in shown and loss in page
    assert page.count("<figure") == 1 + 2 * 4
    assert "<b>hall" not in page and "<b>hall" in html.unescape(page)
    assert not re.search(r"\bnan\b|\binf\b", page)


@pytest.mark.parametrize("form, unit, ports",
                         itertools.product(["ri", "ma", "db"], ["hz", "ghz"], [2, 4]))
def test_what_scikit_rf_writes_is_read_back(roomtail, tmp_path, form, unit, ports):
    s = np.random.default_rng(1).standard_normal((5, ports, 2 * ports)).view(complex)
    network = skrf.Network(frequency=skrf.Frequency(2, 3, 5, unit), s=s, z0=50)
    network.write_touchstone("a", dir=str(tmp_path), form=form)
    hz, s21 = dumped(roomtail, tmp_path / f"a.s{ports}p")
    assert hz == pytest.approx(network.f) and s21 == pytest.approx(s[:, 1, 0])


@pytest.mark.skipif(not PUBLIC.exists(), reason="needs the public Touchstone samples")
def test_public_files_give_scikit_rfs_values(roomtail, tmp_path, monkeypatch):
    monkeypatch.setattr(np, "complex", complex, raising=False)  # which its h2s still uses
    paths = [path for path in PUBLIC.iterdir() if path.suffix.lower() in (".s2p", ".ts")]
    assert len(paths) >= 12
    for path in paths:
        # Debian's scikit-rf reads only ASCII, version 1 and S, so it is given just that.
        text = path.read_bytes().decode("ascii", "ignore")
        plain = re.sub(r"(?m)^\[.*", "", text.split("[Noise Data]")[0])
        (tmp_path / "a.s2p").write_text(plain.replace(" H MA ", " S MA "))
        network = skrf.Network(str(tmp_path / "a.s2p"))
        s = skrf.h2s(network.s, z0=1) if " H MA " in text else network.s
        hz, s21 = dumped(roomtail, path)
        assert hz == pytest.approx(network.f) and s21 == pytest.approx(s[:, 1, 0], rel=1e-9), path


@pytest.mark.parametrize("name, head, row, words", [
    ("a.s2p", "# Hz S RI R 50", "{hz} {n} .1 {n} .1 0 0 0 0", "repeats a reflection"),
    ("a.s2p", "# s S RI R 50", "{n} 0 0 {n} .1 0 0 0 0", "over time"),
    ("a.s2p", "# ms S RI R 50", "{n} 0 0 {n} .1 0 0 0 0", "over time"),
    ("a.s2p", "# Hz S RI R 50", "{n} 0 0 {n} .1 0 0 0 0", "over time"),
    ("a.s2p", "# Hz S RI R 50", "2.4e9 0 0 {n} .1 0 0 0 0", "over time"),
    ("a.csv", "Time(s),S21(REAL),S21(IMAG)", "{n},{n},.1", "over time")])
def test_what_is_no_transmission_over_frequency_is_refused(roomtail, tmp_path, name, head, row,
                                                           words):
    rows = [row.format(n=n / 100, hz=2.5e9 + n * 1e6) for n in range(1, 201)]
    (tmp_path / name).write_text("\n".join([head, *rows]))
    assert words in roomtail.run("sweep", tmp_path / name, status=1).stderr
