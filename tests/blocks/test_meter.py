"""The meter, the vectors and the packets, in front of GNU Radio's own blocks."""

import json
import zlib

import numpy as np
import pytest
from chains import Chain, blocks, finals, gr, pmt, rt
from io_support import ACCESS_POINT


def drain(graph, block, outputs, size=1, sink=blocks.vector_sink_f):
    sinks = [sink(size) for _ in range(outputs)]
    for port, each in enumerate(sinks):
        graph.connect((block, port), each)
    return sinks


def figures(estimate, place):
    guard = estimate["guards"][place]
    return [estimate["tau_r_ns"], guard["f_delay_db"], guard["l_delay_db"],
            (guard["link"] or {}).get("goodput_mbps")]


@pytest.mark.parametrize("port, tapped, settings, place", [
    ("out", False, {}, 1), ("out", True, {"guard_ns": 400}, 0),
    ("estimates", False, {"fft_size": 256}, 2)], ids=["alone", "beside a stock block", "802.11ax"])
def test_the_meter_streams_each_estimates_figures(air, tmp_path, port, tapped, settings, place):
    chain = Chain(rt.player(air.file), estimator=rt.channel_estimator(interval_s=0.0017))
    meter, threshold = rt.meter(**settings), blocks.threshold_ff(100, 100)
    chain.msg_connect(chain.tracker, port, meter, "in")
    sinks = drain(chain, meter, 4)
    chain.connect(meter, threshold, blocks.file_sink(gr.sizeof_float, str(tmp_path / "over")))
    if tapped:
        chain.tap(chain.tracker, port)
    expected = np.array([figures(each, place) for each in chain.messages(tmp_path)
                         if each["type"] == "estimate" and each["transmitter"]], float)
    assert len(expected) > 20 and not np.isnan(expected[-1, :3]).any()
    assert np.transpose([each.data() for each in sinks]) == pytest.approx(
        expected, abs=0.06, nan_ok=True)
    assert np.fromfile(tmp_path / "over", np.float32)[-1] == 1


def test_a_figure_that_is_not_known_is_nan():
    chain, meter = Chain(rt.room_source("cable", gap_s=1e-4, duration_s=0.005)), rt.meter()
    chain.msg_connect(chain.tracker, "out", meter, "in")
    [sink] = drain(chain, meter, 1)
    chain.run()
    assert len(sink.data()) == 1 and np.isnan(sink.data()[0])


def test_a_meter_keeps_to_one_transmitter_and_names_it(roomtail, tmp_path):
    roomtail.run("simulate", tmp_path / "air", "--duration", 0.02, "--clients", 2, "--traffic", 6)
    chain, sinks = Chain(rt.player(str(tmp_path / "air"))), {}
    heard = roomtail.finals(roomtail.messages("replay", tmp_path / "air"))
    for who in "", *filter(None, heard):
        chain.kept.append(rt.meter(transmitter=who.upper()))
        chain.msg_connect(chain.tracker, "out", chain.kept[-1], "in")
        [sinks[who]] = drain(chain, chain.kept[-1], 1)
    chain.run()
    most = max(filter(None, heard), key=lambda who: heard[who]["frames"])
    assert len(sinks) == 4
    for who, sink in sinks.items():
        assert str(sink.tags()[-1].value) == (who or most) and len(sink.data()) <= 3


def test_a_meter_is_done_after_a_final_status_from_any_block(air):
    chain = Chain(rt.player(air.file))
    sent = chain.tap(chain.tracker, "out")
    chain.run()
    graph, meter = gr.top_block(), rt.meter()
    [sink] = drain(graph, meter, 1)
    for message in sent():
        meter.to_basic_block()._post(pmt.intern("in"), message)
    graph.run()
    assert sink.data()[-1] == pytest.approx(rt.to_dict(sent()[-2])["tau_r_ns"])


def test_profiles_and_channels_are_vector_streams(air):
    chain, profile, channel = Chain(rt.player(air.file)), rt.profile_vectors(), rt.channel_vectors()
    chain.msg_connect(chain.tracker, "out", profile, "in")
    chain.msg_connect(chain.estimator, "out", channel, "in")
    curves = drain(chain, profile, 2, 112)
    [channels] = drain(chain, channel, 1, 52, blocks.vector_sink_c)
    taps = [chain.tap(chain.tracker, "apdp"), chain.tap(chain.tracker, "fit"),
            chain.tap(chain.estimator, "frames")]
    chain.run()
    for sink, tap in zip([*curves, channels], taps):
        assert tap() and np.array_equal(
            sink.data(), np.concatenate([pmt.to_python(pmt.cdr(each)) for each in tap()]))
    meta = json.loads(json.dumps(rt.to_dict(pmt.car(taps[2]()[0]))))
    assert (meta["transmitter"], meta["fcs_ok"]) == (ACCESS_POINT, True) and meta["ssid"]


def test_packets_are_decoded_only_for_a_reader_and_look_like_gr_ieee802_11s(roomtail, tmp_path):
    stem = tmp_path / "air"
    roomtail.run("simulate", stem, "--frames", 150, "--traffic", 24, "--room", "cable")
    roomtail.run("replay", stem, "--pcap", tmp_path / "air.pcap")
    assert Chain(rt.player(str(stem))).messages(tmp_path)[-1]["frames_good_fcs"] < 150
    chain = Chain(rt.player(str(stem)))
    packets = chain.tap(chain.estimator, "packets")
    chain.run()
    assert len(packets()) == 150
    for meta, body in map(pmt.to_python, packets()):
        whole = bytes(body) + zlib.crc32(body).to_bytes(4, "little")
        assert whole in (tmp_path / "air.pcap").read_bytes()
        assert (meta["dlt"], meta["encoding"], meta["frame bytes"]) == (105, 4, len(whole))
        assert len(meta["csi"]) == 52 and meta["snr"] > 20 and meta["nominal frequency"] > 1e9


def test_the_tracker_takes_a_stored_calibration_and_a_client_as_the_command_does(
        roomtail, radio, air, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    radio.environment["XDG_DATA_HOME"] = str(tmp_path)
    roomtail.run("calibrate", *radio.args(), "--channel", 36, "--gain", 44, "--noise-figure", 19,
                 "--error", 2, env=radio.environment)
    [stored] = json.loads((tmp_path / "roomtail/calibrations.json").read_text())["calibrations"]
    [final] = finals(Chain(rt.player(air.file), estimator=rt.channel_estimator(gain_db=44),
                           radio=stored["radio"][2:], client="2x2").messages(tmp_path))
    [expected] = finals(roomtail.messages("replay", air.file, "--noise-figure", 19,
                                          "--client", "2x2"))
    assert (final["calibration"], final["calibration_ci_db"]) == ("noise_figure", [-2, 2])
    assert figures(final, 1) == figures(expected, 1)
    with pytest.raises(ValueError, match="no calibrated radio"):
        rt.tail_tracker(radio="another")
