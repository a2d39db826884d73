"""What roomtail is compared with: peers.py detector|gr-ieee802-11 FILE.ci16, at 20 MS/s.

`detector` is the usual preamble autocorrelation from stock GNU Radio blocks, with nothing after it.
`gr-ieee802-11` adds that project's receiver with its example's settings, if it can be imported, and
prints how many frames it decoded.
"""

import sys

from gnuradio import blocks, fft, gr


def autocorrelate(top, path):
    """Returns the delayed samples, their correlation, and its size over their power."""
    source = blocks.file_source(gr.sizeof_short, path)
    samples = blocks.interleaved_short_to_complex(False, False, 32768)
    delayed = blocks.delay(gr.sizeof_gr_complex, 16)
    lagged = blocks.multiply_conjugate_cc()
    correlation = blocks.moving_average_cc(48, 1)
    power = blocks.moving_average_ff(64, 1)
    metric = blocks.divide_ff()
    top.connect(source, samples, lagged, correlation, blocks.complex_to_mag(), metric)
    top.connect(samples, delayed, (lagged, 1))
    top.connect(samples, blocks.complex_to_mag_squared(), power, (metric, 1))
    return delayed, correlation, metric


def receive(top, outputs):
    import ieee802_11

    short = ieee802_11.sync_short(0.56, 2, False, False)
    long = ieee802_11.sync_long(320, False, False)
    decoder, frames = ieee802_11.decode_mac(False, False), blocks.message_debug()
    for port, output in enumerate(outputs):
        top.connect(output, (short, port))
    top.connect(short, blocks.delay(gr.sizeof_gr_complex, 320), (long, 1))
    top.connect(short, long, blocks.stream_to_vector(gr.sizeof_gr_complex, 64),
                fft.fft_vcc(64, True, [1] * 64, True, 1),
                ieee802_11.frame_equalizer(ieee802_11.LS, 5.18e9, 20e6, False, False), decoder)
    top.msg_connect(decoder, "out", frames, "store")
    top.run()
    print(frames.num_messages())


if __name__ == "__main__":
    graph = gr.top_block()
    signals = autocorrelate(graph, sys.argv[2])
    if sys.argv[1] == "detector":
        graph.connect(signals[2], blocks.null_sink(gr.sizeof_float))
        graph.run()
    else:
        receive(graph, signals)
