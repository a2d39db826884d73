"""The GNU Radio blocks, in flowgraphs made here."""

import json
import sys

import numpy as np
import pytest
import zmq
from conftest import BUILD
from flowgraph_support import comparable
from io_support import ACCESS_POINT, assert_holds_the_air, metadata, parse, wait_for

if not (BUILD / "python").exists():
    pytest.skip("built without GNU Radio", allow_module_level=True)
sys.path.insert(0, str(BUILD / "python"))
import pmt  # noqa: E402
from gnuradio import blocks, gr, roomtail as rt  # noqa: E402

RATE = 20e6


class Chain(gr.top_block):
    """A source, an estimator and a tracker."""

    def __init__(self, *source, estimator=None, port="out", **settings):
        super().__init__()
        self.source, self.kept = source, []
        self.estimator = estimator or rt.channel_estimator(interval_s=0.01)
        self.tracker = rt.tail_tracker(**settings)
        self.connect(*source, self.estimator)
        self.msg_connect(self.estimator, port, self.tracker, "in")

    def add(self, sink):
        self.kept.append(sink)
        self.msg_connect(self.tracker, "out", sink, "in")
        return self

    def tap(self, block, port):
        """A function that gives the port's messages so far."""
        store = blocks.message_debug()
        self.msg_connect(block, port, store, "store")
        return lambda: [store.get_message(i) for i in range(store.num_messages())]

    def messages(self, folder):
        self.add(rt.json_sink(str(folder / "lines"))).run()
        return parse((folder / "lines").read_text())


def tagged(pairs, *tags):
    """A source of these samples. A tag is (offset, key, value)."""
    def tag(offset, key, value):
        if key == "rx_time" and not isinstance(value, str):
            value = pmt.make_tuple(pmt.from_uint64(int(value)), pmt.from_double(value % 1))
        else:
            value = pmt.to_pmt(value)
        return gr.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))
    samples = (pairs / np.float32(32768)).view(np.complex64).ravel()
    return blocks.vector_source_c(samples, tags=[tag(*each) for each in tags])


def finals(messages):
    return [m for m in messages if m["type"] == "estimate" and m["final"]]


def test_the_publisher_sends_the_commands_messages_frames_too(roomtail, air, tmp_path):
    expected = roomtail.messages("replay", air.file, "--frames", "--sensor", "s")
    endpoint = f"ipc://{tmp_path}/out"
    with zmq.Context() as context, context.socket(zmq.SUB) as socket:
        socket.rcvtimeo = 60_000
        socket.subscribe("")
        socket.connect(endpoint)
        chain = Chain(rt.player(air.file), estimator=rt.channel_estimator(decode_all=True),
                      pass_frames=True).add(rt.publisher(endpoint, sensor="s", wait_s=60))
        rt.recall(chain.source[0], chain.estimator, chain.tracker)
        chain.run()
        topics, bodies = zip(*(socket.recv_multipart() for _ in expected))
    assert comparable(map(json.loads, bodies)) == comparable(expected)
    assert set(topics) == {b"roomtail.frame", b"roomtail.status",
                           b"roomtail.estimate." + ACCESS_POINT.encode()}


@pytest.mark.parametrize("port", ["out", "frames"])
def test_stock_blocks_get_every_frame_and_the_finals(roomtail, air, port):
    expected = roomtail.finals(roomtail.messages("replay", air.file))[ACCESS_POINT]
    for _ in range(5):
        chain = Chain(rt.player(air.file), port=port, noise_figure_db=15)
        frames = chain.tap(chain.estimator, "frames")
        estimates, apdp, summary = (chain.tap(chain.tracker, name)
                                    for name in ("estimates", "apdp", "summary"))
        chain.run()
        final = rt.to_dict(estimates()[-1])
        assert final["final"] and len(frames()) == expected["frames"]
        for key in "tau_r_ns", "guards", "apdp", "verdict":
            assert final[key] == expected[key]
    meta, channel = pmt.to_python(frames()[0])
    assert meta["transmitter"] == ACCESS_POINT and len(channel) == 52
    assert meta["snr_db"] == pytest.approx(
        10 * np.log10(np.mean(abs(channel) ** 2) / meta["noise"]), abs=1)
    profile, examples_axis_ns = final["apdp"], -400 + 25 * np.arange(112)
    delays_ns = profile["start_ns"] + profile["step_ns"] * np.arange(len(profile["power_db"]))
    assert pmt.to_python(pmt.cdr(apdp()[-1])) == pytest.approx(
        np.interp(examples_axis_ns, delays_ns, profile["power_db"]), abs=0.1)  # JSON's rounding
    assert final["verdict"]["headline"] in str(summary()[-1])


def test_tags_give_overflows_retunes_and_the_time(air, tmp_path):
    start_s = 1_700_000_000
    messages = Chain(tagged(
        air.pairs, (0, "rx_time", start_s), (0, "rx_freq", 5.18e9),
        (200_000, "rx_time", start_s + 2 ** -6), (400_000, "rx_freq", 5.2e9),
        (500_000, "rx_time", "noon"))).messages(tmp_path)
    assert [m["frequency_hz"] for m in finals(messages)] == [5.18e9, 5.2e9]
    assert messages[-1]["samples"] == len(air.pairs)
    assert messages[-1]["samples_lost"] == RATE * 2 ** -6 - 200_000
    assert messages[-1]["time"].startswith("2023-11-14T22:13:20.04")


@pytest.mark.parametrize("later_s", [1, 1_700_000_000])
def test_a_clock_that_is_set_loses_no_samples(air, tmp_path, later_s):
    source = tagged(air.pairs, (0, "rx_time", 5), (400_000, "rx_time", later_s))
    status = Chain(source).messages(tmp_path)[-1]
    assert (status["samples_lost"], status["stream_s"]) == (0, pytest.approx(0.04, abs=1e-5))


def test_a_rate_tag_overrides_the_parameter_and_a_bad_one_pauses(air, tmp_path):
    source = tagged(air.pairs, (0, "rx_rate", RATE), (300_000, "rx_rate", 1e6),
                    (400_000, "rx_rate", RATE))
    messages = Chain(source, estimator=rt.channel_estimator(25e6)).messages(tmp_path)
    assert [m["samples"] for m in messages if m["type"] == "status"] == [300_000, 400_000]
    assert [m["transmitter"] for m in finals(messages)] == [ACCESS_POINT] * 2
    assert messages[-1]["stream_s"] == pytest.approx(0.015 + 0.1 + 0.02)


def test_settings_and_reset_while_running():
    chain = Chain(rt.room_source(gap_s=1e-3), blocks.throttle(gr.sizeof_gr_complex, RATE / 10))
    estimates = chain.tap(chain.tracker, "estimates")

    def field(key):
        return [pmt.to_python(pmt.dict_ref(each, pmt.intern(key), pmt.PMT_NIL))
                for each in estimates()]

    def post(port, message):
        chain.tracker.to_basic_block()._post(pmt.intern(port), message)

    chain.start()
    try:
        wait_for(lambda: max(field("frames"), default=0) > 30)
        post("in", pmt.cons(pmt.make_dict(), pmt.make_c32vector(52, 0)))
        post("settings", pmt.cons(pmt.intern("memory_s"), pmt.intern("long")))
        post("settings", pmt.cons(pmt.intern("noise_figure_db"), pmt.from_long(6)))
        wait_for(lambda: "noise_figure" in field("calibration"))
        chain.tracker.configure(full_scale_dbm=-20)
        wait_for(lambda: "full_scale" in field("calibration"))
        assert (np.diff(field("frames")) >= 0).all() and field("calibration")[0] == "assumed"
        post("reset", pmt.PMT_T)
        wait_for(lambda: (np.diff(field("frames")) < 0).any())
        assert not any(field("final"))
    finally:
        chain.stop()
        chain.wait()


def test_the_room_source_follows_its_setting(tmp_path):
    source = rt.room_source(gap_s=1e-4, frames_per_position=1, duration_s=0.05)
    source.set_tau_r(200)
    messages = Chain(source).messages(tmp_path)
    assert finals(messages)[0]["tau_r_ns"] == pytest.approx(200, rel=0.1)
    assert messages[-1]["samples"] == 1_000_000


def test_an_output_waits_for_the_slower_of_two_trackers(tmp_path):
    graph, sink = gr.top_block(), rt.json_sink(str(tmp_path / "lines"))
    chains = [(rt.room_source(duration_s=seconds), rt.channel_estimator(), rt.tail_tracker())
              for seconds in (0.02, 0.4)]
    for source, estimator, tracker in chains:
        graph.connect(source, estimator)
        graph.msg_connect(estimator, "out", tracker, "in")
        graph.msg_connect(tracker, "out", sink, "in")
    graph.run()
    messages = parse((tmp_path / "lines").read_text())
    assert sorted(m["stream_s"] for m in finals(messages)) == [0.02, 0.4]
    assert [m["seq"] - messages[0]["seq"] for m in messages] == list(range(len(messages)))


def test_an_empty_stream_ends_with_a_status(tmp_path):
    [status] = Chain(blocks.vector_source_c([])).messages(tmp_path)
    assert (status["type"], status["final"], status["samples"]) == ("status", True, 0)


@pytest.mark.parametrize("noise_figure_db, codes", [(None, ["too_strong"]), (9, [])])
def test_the_trackers_calibration_answers_the_estimators_warning(
        air, tmp_path, noise_figure_db, codes):
    chain = Chain(rt.player(air.file), estimator=rt.channel_estimator(),
                  noise_figure_db=noise_figure_db)
    assert [each["code"] for each in chain.messages(tmp_path)[-1]["warnings"]] == codes


def test_the_recorder_keeps_samples_gaps_and_rates(roomtail, air, tmp_path):
    kept = np.concatenate([air.pairs[:1000], air.pairs[3000:9000]])
    graph, recorder = gr.top_block(), rt.recorder(str(tmp_path / "r.sigmf-meta"), 1e6)
    graph.connect(tagged(kept, (0, "rx_rate", RATE), (0, "rx_time", 0), (0, "rx_freq", 5.18e9),
                         (1000, "rx_time", 3000 / RATE), (5000, "rx_rate", 25e6)), recorder)
    graph.run()
    samples, captures = assert_holds_the_air(roomtail, tmp_path / "r", air.pairs)
    assert len(samples) == 5000 and recorder.failure() == ""
    assert [(each["core:global_index"], each["core:frequency"]) for each in captures] == [
        (0, 5.18e9), (3000, 5.18e9)]
    assert metadata(roomtail, tmp_path / "r-2")["global"]["core:sample_rate"] == 25e6
    with pytest.raises((RuntimeError, ValueError), match="r.sigmf"):
        rt.recorder(str(tmp_path / "r"))


@pytest.mark.parametrize("make, cause", [
    (lambda: rt.channel_estimator(10e6), "sample rate"),
    (lambda: rt.channel_estimator().set_offset(5e6), "offset"),
    (lambda: rt.channel_estimator(interval_s=float("nan")), "interval"),
    (lambda: rt.tail_tracker(memory_s=0), "memory"),
    (lambda: rt.tail_tracker(memory=1), "no setting 'memory'"),
    (lambda: rt.tail_tracker(transmitter="hall"), "address"),
    (lambda: rt.tail_tracker(ssid="x" * 33), "32 bytes"),
    (lambda: rt.publisher("nonsense"), "nonsense"),
    (lambda: rt.room_source("z"), "a, b or cable"),
    (lambda: rt.room_source(duration_s=0), "duration"),
])
def test_a_bad_parameter_is_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
