"""How sure the loss is: assumed, stated, by --rssi, and as `calibrate` stores it."""

import json
import math

import pytest
from io_support import ACCESS_POINT, FILE_GAIN

# The simulated SNR is 50 dB on 52 subcarriers, and k T is -174 dBm in each hertz.
FIGURE_DB = 12
LEVEL_DBM = round(-173.98 + 10 * math.log10(52 * 312.5e3) + FIGURE_DB + 50, 1)


class Calibrator:
    def __init__(self, radio, air, folder):
        self.radio, self.air = radio, air
        self.file = folder / "data/roomtail/calibrations.json"
        radio.environment["XDG_DATA_HOME"] = str(folder / "data")

    def command(self, *flags, **options):
        return self.radio.roomtail.run("calibrate", *flags, env=self.radio.environment, **options)

    def run(self, *flags, channel=36, gain=FILE_GAIN, file=None, **options):
        device = self.radio.args(file=file or self.air.file, faults="pace@1200000:0.02")
        return self.command(*device, "--duration", 0.04,
                            *(["--channel", channel] if channel else []),
                            *(["--gain", gain] if gain else []), *flags, **options)

    def stored(self):
        return json.loads(self.file.read_text())["calibrations"]

    def live(self, *flags, **device):
        messages, said = self.radio.live("--duration", 0.04, *flags, file=self.air.file, **device)
        return self.radio.roomtail.finals(messages)[ACCESS_POINT], said


@pytest.fixture
def calibrator(radio, air, tmp_path):
    return Calibrator(radio, air, tmp_path)


def test_each_way_widens_the_loss_by_its_own_doubt_and_nothing_else(roomtail, air, tmp_path):
    air.pairs.tofile(tmp_path / "bare.ci16")
    stated, assumed, by_rssi = (
        roomtail.finals(roomtail.messages("replay", tmp_path / "bare.ci16", "--rate", "20M",
                                          *flags))[ACCESS_POINT]
        for flags in (["--noise-figure", 8], [], ["--rssi", LEVEL_DBM]))
    assert stated["calibration_ci_db"] == [0, 0] and "--rssi" not in stated["verdict"]["text"]
    assert "--rssi" in assumed["verdict"]["text"] and "calibrate" in assumed["verdict"]["text"]
    for got, name, shift_db, ends_db in (assumed, "assumed", 0, [-3, 7]), (
            by_rssi, "rssi", FIGURE_DB - 8, [-4, 4]):
        assert got["calibration"] == name and got["tau_r_ci_ns"] == stated["tau_r_ci_ns"]
        for guard, sure in zip(got["guards"][:2], stated["guards"]):
            assert guard["sir_ci_db"] == sure["sir_ci_db"]
            assert guard["f_delay_ci_db"] == pytest.approx(
                [end + shift_db + more for end, more in zip(sure["f_delay_ci_db"], ends_db)],
                abs=0.5)
            assert guard["l_delay_ci_db"] == pytest.approx(
                [10 * math.log10(1 + 10 ** ((end - 15) / 10)) for end in guard["f_delay_ci_db"]],
                abs=0.02)


def test_live_uses_it_unasked_and_a_recording_carries_it(roomtail, calibrator, tmp_path):
    assert calibrator.live()[0]["calibration"] == "assumed"
    calibrator.run("--rssi", LEVEL_DBM, "--ssid", "hall")
    entry, = calibrator.stored()
    assert json.loads(calibrator.file.read_text())["version"] == 1
    assert (entry["band"], entry["gain_db"], entry["error_db"]) == ("5", FILE_GAIN, 4)
    assert entry["noise_figure_db"] == pytest.approx(FIGURE_DB, abs=0.5)

    got, said = calibrator.live("--record", tmp_path / "a")
    stated, _ = calibrator.live("--noise-figure", entry["noise_figure_db"])
    assert "using the calibration" in said
    assert (got["calibration_ci_db"], stated["calibration_ci_db"]) == ([-4, 4], [0, 0])
    assert got["guards"][0]["f_delay_db"] == stated["guards"][0]["f_delay_db"]
    assert roomtail.finals(roomtail.messages("replay", tmp_path / "a"))[ACCESS_POINT] == got


def test_it_holds_for_its_own_radio_and_band_and_less_at_another_gain(calibrator):
    calibrator.run("--level-dbm", LEVEL_DBM)
    assert calibrator.live()[0]["calibration_ci_db"] == [-1, 1]
    assert calibrator.live("--channel", 149)[0]["calibration_ci_db"] == [-2, 2]
    assert calibrator.live("--channel", 6)[0]["calibration"] == "assumed"
    assert "one band only" in calibrator.live("--channel", "6,36", "--dwell", 5)[1]
    assert calibrator.live("--antenna", "TX/RX")[0]["calibration"] == "assumed"

    # By Friis, 6 dB less gain leaves the noise figure anywhere from 12 to 18 dB.
    lower, said = calibrator.live(gain=FILE_GAIN - 6)
    assert lower["calibration_ci_db"] == [-4, 4] and f"--gain {FILE_GAIN}" in said
    assert lower["device_snr_db"] - lower["snr_db"] + 15 == pytest.approx(15, abs=0.5)
    assert f"calibrated at a gain of {FILE_GAIN} dB" in lower["verdict"]["text"]
    calibrator.run("--noise-figure", 16.5, gain=FILE_GAIN - 6)
    assert calibrator.live(gain=FILE_GAIN - 6)[0]["calibration_ci_db"] == [0, 0]

    text = calibrator.file.read_text()
    calibrator.file.write_text(text.replace("serial ", "serial 9"))
    assert calibrator.live()[0]["calibration"] == "assumed"


def test_with_no_flags_it_asks(calibrator):
    done = calibrator.run(channel=None, input=f"7\n1\n36\nhall\n58\n{LEVEL_DBM}\n")
    assert "iw dev" in done.stderr and done.stderr.count("That must be a number") == 2
    assert ACCESS_POINT in done.stdout
    assert calibrator.stored()[0]["noise_figure_db"] == pytest.approx(FIGURE_DB, abs=0.5)


def test_a_new_one_replaces_its_like_and_any_can_be_forgotten(calibrator):
    assert "No calibration" in calibrator.command("--list").stdout
    for figure_db, channel in (9, 36), (7, 6), (10, 40):
        calibrator.run("--noise-figure", figure_db, channel=channel)
    assert [each["noise_figure_db"] for each in calibrator.stored()] == [7, 10]
    assert len(calibrator.command("--list").stdout.splitlines()) == 2
    calibrator.command("--forget", 3, status=2)
    calibrator.command("--forget", 1)
    assert [each["noise_figure_db"] for each in calibrator.stored()] == [10]


def test_without_xdg_data_home_it_is_kept_under_the_home_folder(calibrator, tmp_path):
    calibrator.radio.environment.update(XDG_DATA_HOME="relative", HOME=str(tmp_path))
    calibrator.run("--noise-figure", 9)
    assert (tmp_path / ".local/share/roomtail/calibrations.json").exists()


def test_what_would_mislead_is_not_stored(roomtail, calibrator, tmp_path):
    for name, flags in ("still", ["--frames-per-position", 1000]), ("weak", ["--snr", 10]):
        roomtail.run("simulate", tmp_path / name, "--frames", 100, *flags)
    for flags, options, status, words in [
        (["--rssi", -90], {}, 1, "which no radio has"),
        (["--rssi", -40, "--ssid", "other"], {}, 1, "no clean frame of that network"),
        (["--rssi", -40], {"gain": FILE_GAIN + 20}, 1, "clip"),
        (["--rssi", -40], {"file": tmp_path / "still.sigmf-data"}, 1, "Keep moving"),
        (["--rssi", -80], {"file": tmp_path / "weak.sigmf-data"}, 1, "stronger signal"),
        (["--rssi", -40, "--level-dbm", -40], {}, 2, "give one"),
        (["--noise-figure", 9], {"gain": None}, 2, "give the --gain"),
        ([], {"input": ""}, 2, "no answer came"),
    ]:
        assert words in calibrator.run(*flags, status=status, **options).stderr
    assert not calibrator.file.exists()


@pytest.mark.parametrize("text, words", [
    ('{"version": 2, "calibrations": []}', "newer roomtail"),
    ('{"version": 1, "calibrations": [{"radio": 5}]}', "calibration 1 in"),
    ('{"version": 1, "calib', "damaged in line 1"),
    ("[]", "not a list of calibrations"),
])
def test_a_file_that_cannot_be_read_is_named_and_left_alone(calibrator, text, words):
    calibrator.file.parent.mkdir(parents=True)
    calibrator.file.write_text(text)
    got, said = calibrator.live()
    assert got["calibration"] == "assumed" and words in said
    assert words in calibrator.run("--noise-figure", 9, status=1).stderr
    assert calibrator.file.read_text() == text
