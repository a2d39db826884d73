"""Our blocks among GNU Radio's own, which leave stale tags, end early, and plan FFTs."""

import json
import subprocess
import sys

import numpy as np
import pytest
from chains import RATE, Chain, blocks, finals, gr, rt, statuses, tagged, warnings_of
from flowgraph_support import environment, soapy_environment
from gnuradio import analog, filter
from io_support import parse, stored, wait_for
from radio_support import isolation

CENTRE_HZ, OFFSET_HZ = 5.19e9, -10e6


@pytest.fixture(scope="module")
def recordings(roomtail, tmp_path_factory):
    """100 frames at 25 MS/s, and at 40 MS/s away from the centre."""
    folder = tmp_path_factory.mktemp("wide")
    roomtail.run("simulate", folder / "25", "--rate", "25M", "--frames", 100)
    roomtail.run("simulate", folder / "40", "--rate", "40M", "--frames", 100, "--freq", CENTRE_HZ,
                 "--offset", OFFSET_HZ)
    return lambda rate: str(folder / f"{rate}.sigmf-meta")


@pytest.fixture
def logged(capfd):
    return lambda: [line for line in "".join(capfd.readouterr()).splitlines()
                    if "estimator" in line]


def four_fifths():
    return filter.rational_resampler_ccc(4, 5, fractional_bw=0.45)


def channel_filter():
    return filter.firdes.low_pass(1, 40e6, 10e6, 2e6)


@pytest.mark.parametrize("resampler", [
    four_fifths, lambda: filter.mmse_resampler_cc(0, 1.25),
    lambda: filter.pfb_arb_resampler_ccf(0.8, filter.firdes.low_pass(32, 32 * 25e6, 10e6, 2e6))])
def test_behind_a_resampler_the_parameter_wins_and_that_is_said_once(
        recordings, resampler, logged, tmp_path):
    status = Chain(rt.player(recordings(25)), resampler()).messages(tmp_path)[-1]
    assert (status["frames"], status["rate_hz"], status["samples_lost"]) == (100, RATE, 0)
    [line] = logged()
    assert "says 25 MS/s" in line and "20 wins" in line
    assert "rate_in_doubt" not in warnings_of(status)


@pytest.mark.parametrize("decimator", [
    lambda: blocks.keep_one_in_n(gr.sizeof_gr_complex, 2),
    lambda: filter.pfb.decimator_ccf(2, channel_filter(), 0)])
def test_decimators_that_misstate_their_ratio_raise_no_doubt(recordings, decimator, tmp_path):
    chain = Chain(rt.player(recordings(40)), blocks.rotator_cc(np.pi / 2), decimator())
    status = chain.messages(tmp_path)[-1]
    assert status["frames"] == 100 and "rate_in_doubt" not in warnings_of(status)


def test_floats_that_were_never_scaled_are_not_blamed_on_the_gain(air, tmp_path):
    chain = Chain(blocks.file_source(gr.sizeof_short, air.file),
                  blocks.interleaved_short_to_complex())
    assert "Scale Factor" in warnings_of(chain.messages(tmp_path)[-1])["clipping"]


def test_a_rate_that_fits_neither_the_tag_nor_the_resampler_is_warned_of(recordings, tmp_path):
    def warned(**settings):
        chain = Chain(rt.player(recordings(25)), four_fifths(),
                      estimator=rt.channel_estimator(25e6, **settings))
        return warnings_of(chain.messages(tmp_path)[-1])

    assert "rational_resampler makes 20" in warned()["rate_in_doubt"]
    assert "rate_in_doubt" not in warned(trust_tags=False)


def test_tags_that_are_not_trusted_leave_the_parameters_alone(air, tmp_path):
    estimator = rt.channel_estimator(frequency_hz=5.2e9, trust_tags=False)
    source = tagged(air.pairs, (0, "rx_rate", 25e6), (0, "rx_freq", 5.18e9))
    [final] = finals(Chain(source, estimator=estimator).messages(tmp_path))
    assert (final["frequency_hz"], final["state"]) == (5.2e9, "measured")


def test_time_tags_behind_a_resampler_count_only_real_gaps(recordings, tmp_path):
    tags = [(n, "rx_time", 7 + n / 25e6) for n in range(0, 200_000, 10_007)]
    source = tagged(stored(recordings(25).removesuffix(".sigmf-meta")), (0, "rx_rate", 25e6), *tags,
                    (300_000, "rx_time", 7 + 350_000 / 25e6))
    status = Chain(source, four_fifths()).messages(tmp_path)[-1]
    assert status["samples_lost"] == pytest.approx(40_000, abs=2) and status["frames"] >= 99


def test_a_recorder_behind_a_translating_filter_states_the_true_tuning(recordings, tmp_path):
    shifter = filter.freq_xlating_fir_filter_ccf(2, channel_filter(), OFFSET_HZ, 40e6)
    chain, recorder = Chain(rt.player(recordings(40)), shifter), rt.recorder(str(tmp_path / "r"))
    chain.connect(shifter, recorder)
    [final] = finals(chain.messages(tmp_path))
    assert (final["frames"], final["frequency_hz"]) == (100, 5.18e9)
    meta = json.loads((tmp_path / "r.sigmf-meta").read_text())
    assert (meta["global"]["core:sample_rate"], meta["captures"][0]["core:frequency"]) == (
        RATE, 5.18e9)


def test_a_translating_filter_that_is_moved_is_a_retune(recordings, tmp_path):
    shifter = filter.freq_xlating_fir_filter_ccf(2, channel_filter(), OFFSET_HZ, 40e6)
    chain, lines = Chain(rt.player(recordings(40), loop=True), shifter), tmp_path / "lines"
    chain.add(rt.json_sink(str(lines))).start()
    try:
        wait_for(lambda: "5180000000" in lines.read_text())
        shifter.set_center_freq(-OFFSET_HZ)
        wait_for(lambda: "5200000000" in lines.read_text())
    finally:
        chain.stop()
        chain.wait()
    assert finals(parse(lines.read_text()))[0]["frequency_hz"] == 5.18e9


@pytest.mark.parametrize("mixer", ["rotator", "oscillator"])
@pytest.mark.parametrize("given_hz, reported_hz", [(5.18e9, 5.18e9), (None, CENTRE_HZ)])
def test_behind_a_mixer_the_frequency_is_given_or_doubted(
        recordings, tmp_path, mixer, given_hz, reported_hz):
    player, low_pass = rt.player(recordings(40)), filter.fir_filter_ccf(2, channel_filter())
    estimator = rt.channel_estimator(frequency_hz=given_hz)
    if mixer == "rotator":
        chain = Chain(player, blocks.rotator_cc(np.pi / 2), low_pass, estimator=estimator)
    else:
        product = blocks.multiply_cc()
        chain = Chain(analog.sig_source_c(40e6, analog.GR_COS_WAVE, -OFFSET_HZ, 1), product,
                      low_pass, estimator=estimator)
        chain.connect(player, (product, 1))
    status = chain.messages(tmp_path)[-1]
    assert (status["frames"], status["frequency_hz"]) == (100, reported_hz)
    assert ("frequency_in_doubt" in warnings_of(status)) == (given_hz is None)


def test_tags_repeated_with_rounding_are_no_retune(air, tmp_path):
    def repeat(at, error):
        return [(at, "rx_time", (at + 1000 * (at > 0)) / RATE), (at, "rx_freq", 5.18e9 + error),
                (at, "rx_rate", RATE + error), (at, "rx_gain", 40 + error / 1e3)]

    messages = Chain(tagged(air.pairs, *repeat(0, 0), *repeat(400_000, 0.003))).messages(tmp_path)
    assert len(finals(messages)) == 1 and sum(m["final"] for m in statuses(messages)) == 1
    assert messages[-1]["samples_lost"] == 1000 and "overflows" not in warnings_of(messages[-1])


def assert_one_unbroken_average(messages):
    """A frame that is cut short goes to the unknown pool."""
    known = [m for m in messages if m["type"] == "status" or m["transmitter"]]
    assert [m["type"] for m in known if m["final"]] == ["estimate", "status"] and known[-1]["final"]
    counts = [m["frames"] for m in known if m["type"] == "estimate"]
    assert counts == sorted(counts) and counts[-1] >= messages[-1]["frames"] - 2


@pytest.mark.parametrize("place", ["sibling", "in line"])
def test_a_head_gives_one_set_of_finals(air, tmp_path, place):
    for run in range(40):
        player = rt.player(air.file, loop=True)
        head = blocks.head(gr.sizeof_gr_complex, 300_000 + 1000 * run)
        chain = Chain(player) if place == "sibling" else Chain(player, head)
        if place == "sibling":
            chain.connect(player, head, blocks.null_sink(gr.sizeof_gr_complex))
        messages = chain.messages(tmp_path)
        (tmp_path / "lines").unlink()
        assert_one_unbroken_average(messages)


class Running(Chain):
    """Until the block ends, with its messages in a file."""

    def __init__(self, folder, *source):
        super().__init__(*source)
        self.lines = folder / "lines"
        self.add(rt.json_sink(str(self.lines)))

    def so_far(self):
        return parse(self.lines.read_text().rpartition("\n")[0])

    def await_more(self):
        count = len(statuses(self.so_far()))
        wait_for(lambda: len(statuses(self.so_far())) > count + 1)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self.wait()


def test_locks_keep_the_averages_the_recording_and_every_sample(air, tmp_path):
    player, recorder = rt.player(air.file, loop=True), rt.recorder(str(tmp_path / "r"))
    chain, probe = Running(tmp_path, player), blocks.probe_signal_c()
    chain.connect(player, recorder)
    with chain:
        for change in None, chain.connect, chain.disconnect:
            chain.await_more()
            chain.lock()
            if change:
                change(player, probe)
            chain.unlock()
        chain.await_more()
    messages = chain.so_far()
    assert_one_unbroken_average(messages)
    assert "locked 3 times" in warnings_of(messages[-1])["paused"]
    samples = messages[-1]["samples"]
    seams = samples // len(air.pairs)  # each takes one sample's time, so that no frame spans it
    assert samples + seams == pytest.approx(messages[-1]["stream_s"] * RATE, abs=20)
    copy = stored(tmp_path / "r")
    assert np.array_equal(copy, np.resize(air.pairs, copy.shape))
    assert 0 < abs(probe.level()) < 1 and not (tmp_path / "r-2.sigmf-meta").exists()


@pytest.mark.parametrize("between", [[], [blocks.copy]], ids=["direct", "behind a stock block"])
def test_what_a_source_writes_as_a_lock_stops_it_is_measured_or_counted_as_lost(tmp_path, between):
    """The simulator is slower than the estimator, so a lock mostly finds it at work."""
    stock = [make(gr.sizeof_gr_complex) for make in between]
    with Running(tmp_path, rt.room_source(gap_s=1e-4), *stock) as chain:
        for _ in range(10):
            chain.await_more()
            chain.lock()
            chain.unlock()
        chain.await_more()
    status = chain.so_far()[-1]
    assert status["samples"] + status["samples_lost"] == pytest.approx(
        status["stream_s"] * RATE, abs=20)  # the time is given to a microsecond
    assert stock or status["samples_lost"] == 0


def test_a_lock_inside_a_hierarchical_block_marks_a_gap_of_unknown_length(air, tmp_path):
    inner = gr.hier_block2("inner", gr.io_signature(0, 0, 0),
                           gr.io_signature(1, 1, gr.sizeof_gr_complex))
    inner.connect(blocks.file_source(2 * gr.sizeof_short, air.file, True),
                  blocks.interleaved_short_to_complex(True, False, 32768), inner)
    with Running(tmp_path, inner) as chain:
        chain.await_more()
        inner.lock()
        inner.unlock()
        chain.await_more()
    assert_one_unbroken_average(chain.so_far())
    assert "is unknown" in warnings_of(chain.so_far()[-1])["paused"]


@pytest.mark.parametrize("way", ["stopped", "taken out"])
def test_blocks_that_do_not_come_back_from_a_lock_send_their_finals(air, tmp_path, way):
    player = rt.player(air.file, loop=True)
    with Running(tmp_path, player) as chain:
        chain.await_more()
        chain.lock()
        if way == "stopped":
            chain.stop()
        else:
            chain.disconnect(player, chain.estimator)
            chain.msg_disconnect(chain.estimator, "out", chain.tracker, "in")
            chain.connect(player, blocks.null_sink(gr.sizeof_gr_complex))
        chain.unlock()
    assert_one_unbroken_average(chain.so_far())


def test_a_block_that_is_put_back_starts_another_measurement(air, tmp_path):
    player = rt.player(air.file, loop=True)
    with Running(tmp_path, player) as chain:
        for change, of_messages in ((chain.disconnect, chain.msg_disconnect),
                                    (chain.connect, chain.msg_connect)):
            wait_for(lambda: statuses(chain.so_far()))
            chain.lock()
            chain.connect(player, blocks.null_sink(gr.sizeof_gr_complex))
            change(player, chain.estimator)
            of_messages(chain.estimator, "out", chain.tracker, "in")
            chain.unlock()
        chain.await_more()
    assert sum(each["final"] for each in statuses(chain.so_far())) == 2


def test_a_lock_belongs_to_its_own_flowgraph(air, tmp_path_factory):
    one, other = (Running(tmp_path_factory.mktemp("graph"), rt.player(air.file, loop=True))
                  for _ in range(2))
    with one:
        with other:
            other.await_more()
            one.lock()
        ended = other.so_far()
        one.unlock()
        one.await_more()
    assert_one_unbroken_average(ended)
    assert_one_unbroken_average(one.so_far())


def test_only_flowgraphs_with_our_blocks_are_touched_and_hierarchical_blocks_count(air, tmp_path):
    inner = gr.hier_block2("inner", gr.io_signature(1, 1, gr.sizeof_gr_complex),
                           gr.io_signature(0, 0, 0))
    estimator, lines = rt.channel_estimator(interval_s=0.01), tmp_path / "lines"
    inner.connect(inner, estimator)
    inner.msg_connect(estimator, "out", sink := rt.json_sink(str(lines)), "in")
    ours, stock = gr.top_block(), gr.top_block()
    ours.connect(rt.player(air.file, loop=True), inner)
    stock.connect(blocks.null_source(1), blocks.null_sink(1))
    assert type(stock) is gr.top_block and set(vars(stock)) == {"_impl", "handle_sigint"}
    assert {each.__module__ for each in (stock.stop, stock.unlock)} == {gr.top_block.__module__}
    assert not hasattr(gr.top_block, "lock") and sink
    ours.start()
    wait_for(lambda: "status" in lines.read_text())
    ours.lock()
    ours.unlock()
    wait_for(lambda: "paused" in lines.read_text())
    ours.stop()
    ours.wait()
    assert lines.read_text().count('"final":true') == 1


def python(roomtail, folder, code, *prefix, **more):
    done = subprocess.run([*prefix, sys.executable, "-c", code], capture_output=True, text=True,
                          env={**environment(roomtail.build, folder), **more}, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def test_the_hosts_fftw_wisdom_and_threads_are_neither_changed_nor_used(roomtail, air, tmp_path):
    start = "from gnuradio import fft, gr, roomtail\n"
    python(roomtail, tmp_path, start + "fft.fft_vcc(96, True, [])")
    wisdom = set((tmp_path / ".gr_fftw_wisdom").read_text().splitlines())
    assert python(roomtail, tmp_path, start + """
import ctypes, os
ours = roomtail.channel_estimator()
theirs = fft.fft_vcc(96, True, [], False, 1), fft.fft_vcc(2, True, [], False, 4)
threads = len(os.listdir("/proc/self/task"))
source = roomtail.room_source(gap_s=1e-4, duration_s=0.01)
graph = gr.top_block()
graph.connect(source, ours)
graph.run()
assert ctypes.CDLL("libfftw3f_threads.so.3").fftwf_planner_nthreads() == 4
import time
time.sleep(0.2)  # for GNU Radio's own to go; FFTW's workers would stay
assert len(os.listdir("/proc/self/task")) <= threads
""") == ""
    assert wisdom <= set((tmp_path / ".gr_fftw_wisdom").read_text().splitlines())


def test_a_usrp_that_is_locked_and_retuned_has_its_tags_in_place(roomtail, radio, air, tmp_path):
    lines = tmp_path / "lines"
    python(roomtail, tmp_path, f"""
import pathlib, time
from gnuradio import gr, roomtail, uhd
radio = uhd.usrp_source("type=roomtail_test,file={air.file},pace=0.5,faults=stall@900000:54321",
                        uhd.stream_args("sc16", channels=[0]))
radio.set_samp_rate(20e6)
radio.set_center_freq(5.18e9)
radio.set_gain(40)
graph, estimator = gr.top_block(), roomtail.channel_estimator(interval_s=0.02, item_type="sc16")
tracker, sink = roomtail.tail_tracker(), roomtail.json_sink("{lines}")
graph.connect(radio, estimator)
graph.msg_connect(estimator, "out", tracker, "in")
graph.msg_connect(tracker, "out", sink, "in")

def await_text(text):
    while text not in pathlib.Path("{lines}").read_text():
        time.sleep(0.01)

graph.start()
while estimator.nitems_read(0) < 899999:
    time.sleep(0.01)
graph.lock()
graph.unlock()
await_text("paused")
radio.set_center_freq(5.2e9)
await_text('"frequency_hz":5200000000')
graph.stop()
graph.wait()
""", "unshare", isolation(), UHD_MODULE_PATH=radio.environment["UHD_MODULE_PATH"])
    messages = parse(lines.read_text())
    assert messages[-1]["samples_lost"] == 54321
    assert "count as lost" in warnings_of(messages[-1])["paused"]
    assert [m["frequency_hz"] for m in finals(messages) if m["transmitter"]] == [5.18e9, 5.2e9]


def test_the_soapy_sources_overflows_are_counted_and_its_untagged_retune_is_seen(
        roomtail, rooms, tmp_path):
    if not (roomtail.build / "tests/soapy/module").exists():
        pytest.skip("built without SoapySDR")
    for room, megahertz in ("a", 5180), ("b", 5200):
        (tmp_path / f"{megahertz}.ci16").symlink_to(rooms[room].with_suffix(".sigmf-data"))
    lines = tmp_path / "lines"
    python(roomtail, tmp_path, f"""
import pathlib, time
from gnuradio import gr, roomtail, soapy
radio = soapy.source("driver=roomtail_test", "fc32", 1,
                     "air={tmp_path},pace=0.5,faults=overflow@300000:7000x3", "", [""], [""])
radio.set_sample_rate(0, 20e6)
radio.set_frequency(0, 5.18e9)
radio.set_gain(0, 40)
graph, estimator = gr.top_block(), roomtail.channel_estimator(interval_s=0.1)
tracker, sink = roomtail.tail_tracker(), roomtail.json_sink("{lines}")
graph.connect(radio, estimator)
graph.msg_connect(estimator, "out", tracker, "in")
graph.msg_connect(tracker, "out", sink, "in")
graph.start()
for frequency in "5180000000", "5200000000":
    radio.set_frequency(0, float(frequency))
    while pathlib.Path("{lines}").read_text().count(frequency) < 8:
        time.sleep(0.01)
graph.stop()
graph.wait()
""", "unshare", isolation(), **soapy_environment(roomtail.build, tmp_path))
    messages = parse(lines.read_text())
    known = [m for m in finals(messages) if m["transmitter"]]  # a frame that is cut has no sender
    assert [m["frequency_hz"] for m in known] == [5.18e9, 5.2e9]
    assert known[1]["tau_r_ns"] == pytest.approx(95, rel=0.07)
    assert "overflowed 3 times" in warnings_of(messages[-1])["overflows"]
