"""The GNU Radio blocks, in flowgraphs made here."""

import json
import re

import numpy as np
import pytest
import zmq
from chains import RATE, Chain, blocks, finals, gr, pmt, rt, statuses, tagged
from flowgraph_support import comparable
from io_support import ACCESS_POINT, assert_holds_the_air, metadata, parse, stored, wait_for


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


def test_the_tracker_opts_in_to_the_commands_room(roomtail, tmp_path):
    stem = tmp_path / "hall"
    roomtail.run("simulate", stem, "--duration", 0.03, "--walk", 0, "--clients", 5,
                 "--gap", "200:400", "--traffic", 6)
    expected = roomtail.messages("replay", stem, "--fixed")

    def messages(**settings):
        chain = Chain(rt.player(str(stem)), estimator=rt.channel_estimator(), **settings)
        (tmp_path / "lines").unlink(missing_ok=True)
        return chain.messages(tmp_path)
    assert expected[-2]["type"] == "room"
    assert comparable(messages(fixed=True, memory_s=3 * 3600)) == comparable(expected)
    assert [m["type"] for m in messages(rooms=True)][-2:] == ["room", "status"]
    assert "room" not in [m["type"] for m in messages()]


@pytest.mark.parametrize("tapped", [False, True], ids=["in batches", "as PDUs"])
def test_802_11b_frames_give_the_commands_messages_and_packets(roomtail, tmp_path, tapped):
    stem = tmp_path / "air"
    roomtail.run("simulate", stem, "--freq", "2437M", "--frames", 60, "--traffic", "dsss",
                 "--traffic", "2/short", "--traffic", "11")
    expected = roomtail.messages("replay", stem, "--frames")
    chain = Chain(rt.player(str(stem)), estimator=rt.channel_estimator(), pass_frames=True)
    packets = chain.tap(chain.estimator, "packets")
    if tapped:
        chain.tap(chain.estimator, "out")
    assert comparable(chain.messages(tmp_path)) == comparable(expected)
    assert [m["rate_mbps"] for m in expected if m["type"] == "frame"] == [1, 2, 11] * 20
    assert roomtail.finals(expected)[ACCESS_POINT]["tau_r_ns"] == pytest.approx(131, rel=0.1)
    sent = list(map(pmt.to_python, packets()))
    assert [b"hall" in bytes(body) for _, body in sent] == [True, False] * 20
    assert not any("encoding" in meta for meta, _ in sent)


class Relay(gr.basic_block):
    """A user's block, which may change each message that it passes on."""

    def __init__(self, change):
        super().__init__("relay", None, None)
        self.message_port_register_in(pmt.intern("in"))
        self.message_port_register_out(pmt.intern("out"))
        self.set_msg_handler(pmt.intern("in"), self.pass_on)
        self.change = change

    def pass_on(self, message):
        self.message_port_pub(pmt.intern("out"), self.change(message))


def through_a_relay(air, folder, change):
    graph, lines = gr.top_block(), rt.json_sink(str(folder / "lines"))
    player, estimator = rt.player(air.file), rt.channel_estimator(interval_s=0.01)
    relay, tracker = Relay(change), rt.tail_tracker()
    graph.connect(player, estimator)
    for one, other in (estimator, relay), (relay, tracker), (tracker, lines):
        graph.msg_connect(one, "out", other, "in")
    graph.run()
    return parse((folder / "lines").read_text())


def test_frames_arrive_whole_through_another_modules_block(air, tmp_path_factory):
    relayed = through_a_relay(air, tmp_path_factory.mktemp("relayed"), lambda message: message)
    assert relayed == Chain(rt.player(air.file)).messages(tmp_path_factory.mktemp("direct"))


def test_a_frames_keys_are_enough_and_win_over_its_bytes(air, tmp_path_factory):
    other = "02:00:00:00:00:77"

    def changing(change):
        return lambda message: (pmt.cons(change(pmt.car(message)), pmt.cdr(message))
                                if pmt.is_pdu(message) else message)

    [plain] = finals(through_a_relay(air, tmp_path_factory.mktemp("keys"), changing(
        lambda meta: pmt.dict_delete(meta, pmt.intern("whole")))))
    [renamed] = finals(through_a_relay(air, tmp_path_factory.mktemp("renamed"), changing(
        lambda meta: pmt.dict_add(meta, pmt.intern("transmitter"), pmt.intern(other)))))
    assert (plain["transmitter"], renamed["transmitter"]) == (ACCESS_POINT, other)
    assert plain["state"] == "measured" and plain["tau_r_ns"] == pytest.approx(131, rel=0.1)


def test_a_pdu_needs_only_its_channel(air, tmp_path):
    [bare] = finals(through_a_relay(air, tmp_path, lambda message: pmt.cons(
        pmt.make_dict(), pmt.cdr(message)) if pmt.is_pdu(message) else message))
    assert bare["tau_r_ns"] == pytest.approx(131, rel=0.1)
    assert "no_level" in [doubt["code"] for doubt in bare["doubts"]]


def test_every_way_to_carry_16_bit_samples_gives_the_same_messages(air, tmp_path_factory):
    def run(*source, sibling=None, **settings):
        chain = Chain(*source, estimator=rt.channel_estimator(interval_s=0.01, **settings))
        if sibling:
            chain.connect(source[0], sibling)
        return chain.messages(tmp_path_factory.mktemp("run"))

    floats, shorts = blocks.vector_sink_c(), blocks.vector_sink_s(2)
    alone = run(rt.player(air.file))
    assert finals(alone)[0]["state"] == "measured"
    assert run(rt.player(air.file), sibling=floats) == alone
    assert run(rt.player(air.file, item_type="sc16"), sibling=shorts, item_type="sc16") == alone
    assert np.array_equal(np.array(floats.data(), np.complex64).view(np.float32) * 32768,
                          air.pairs.ravel())
    assert np.array_equal(shorts.data(), air.pairs.ravel())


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
    assert [m["samples"] for m in statuses(messages)] == [300_000, 400_000]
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


def record(stem, *source):
    graph, recorder = gr.top_block(), rt.recorder(str(stem))
    graph.connect(*source, recorder)
    graph.run()
    assert recorder.failure() == ""


@pytest.mark.parametrize("scale", [1e-5, 1e-3, 32768])
def test_a_copy_of_floats_measures_as_its_original_does(roomtail, air, tmp_path, scale):
    (air.pairs / 32768 * scale).astype("float32").tofile(tmp_path / "air.cf32")
    record(tmp_path / "copy", rt.player(str(tmp_path / "air.cf32"), sample_rate=RATE))
    [original] = finals(roomtail.messages("replay", tmp_path / "air.cf32", "--rate", RATE))
    [copy] = finals(roomtail.messages("replay", tmp_path / "copy"))
    assert original["state"] == "measured"
    assert [copy[key] for key in ("tau_r_ns", "guards", "doubts")] == [
        original[key] for key in ("tau_r_ns", "guards", "doubts")]


@pytest.mark.parametrize("first, then, types", [
    (1, 1, ["ci16"]), (32768 / 32767, 32768 / 32767, ["ci16"]), (0, 1e-3, ["cf32"]),
    (1, 1e-3, ["ci16", "cf32"])], ids=["steps", "UHD's steps", "zeros first", "turned down"])
def test_the_recorder_stores_floats_only_where_16_bits_would_spoil_them(
        roomtail, air, tmp_path, first, then, types):
    pairs = np.concatenate([air.pairs[:20_000] * first, air.pairs[20_000:40_000] * then])
    record(tmp_path / "r", tagged(pairs.astype("float32"), (20_000, "cut", True)))
    parts = [tmp_path / name for name in ("r", "r-2") if (tmp_path / f"{name}.sigmf-meta").exists()]
    assert [metadata(roomtail, each)["global"]["core:datatype"][:4] for each in parts] == types
    assert abs(np.concatenate([stored(each) for each in parts]) - pairs).max() <= 0.501


@pytest.mark.parametrize("make, cause", [
    (lambda: rt.channel_estimator(10e6), "sample rate"),
    (lambda: rt.channel_estimator().set_offset(5e6), "offset"),
    (lambda: rt.channel_estimator(interval_s=float("nan")), "interval"),
    (lambda: rt.tail_tracker(memory_s=0), "memory"),
    (lambda: rt.tail_tracker(memory=1), "no setting 'memory'"),
    (lambda: rt.tail_tracker(transmitter="hall"), "address"),
    (lambda: rt.tail_tracker(ssid="x" * 33), "32 bytes"),
    (lambda: rt.meter(400, fft_size=256), "guard_ns"),
    (lambda: rt.meter(transmitter="hall"), "address"),
    (lambda: rt.publisher("nonsense"), "nonsense"),
    (lambda: rt.room_source("z"), "a, b or cable"),
    (lambda: rt.room_source(duration_s=0), "duration"),
    (lambda: rt.room_source(walk_m_s=-1), "step"),
    (lambda: rt.channel_estimator(item_type="sc8"), "fc32 or sc16"),
])
def test_a_bad_parameter_is_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_grc_checks_the_trackers_settings_by_the_librarys_ranges(roomtail):
    described = (roomtail.root / "grc/roomtail_tail_tracker.block.yml").read_text()
    ranges = re.findall(r"(\S+) <= (\w+) <=? (\S+) }", described)
    assert len(ranges) >= 7
    for low, name, high in ranges:
        told = re.escape(f"from {float(low):g} to {float(high):g}")
        with pytest.raises(ValueError, match=told):
            rt.tail_tracker(**{name: 1e30})
