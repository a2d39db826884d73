"""Flowgraphs for the tests that make theirs in Python. Import it before GNU Radio."""

import sys

import numpy as np
import pytest
from conftest import BUILD
from io_support import parse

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


def statuses(messages):
    return [m for m in messages if m["type"] == "status"]


def warnings_of(status):
    return {each["code"]: each["text"] for each in status["warnings"]}
