"""No disk holds up the measurement."""

import csv

from radio_support import Bench


def test_a_slow_fsync_costs_the_csv_no_row_and_the_run_no_sample(roomtail, air, tmp_path):
    """The first row is synced. The air that comes meanwhile would overrun the radio's buffer."""
    radio = Bench(roomtail, tmp_path)
    radio.environment.update(LD_PRELOAD=str(radio.folder / "libbad_disk.so"), BAD_DISK_SYNC_S="3")
    messages, said = radio.live("--csv", tmp_path / "a.csv", "--duration", 0.09, "--buffer", 0.06,
                                "--interval", 0.01, file=air.file, pace=0.1)
    assert "the disk has synced" in said
    assert (messages[-1]["samples"], messages[-1]["samples_lost"]) == (1_800_000, 0)
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert len(rows) == sum(each["type"] == "estimate" for each in messages) > 5
