id: roomtail_meter
label: Room Meter
category: '[roomtail]'
flags: [python, cpp]

parameters:
-   id: guard_ns
    label: Guard (ns)
    dtype: int
    default: '800'
    options: ['400', '800', '1600', '3200']
-   id: fft_size
    label: FFT Size
    dtype: int
    default: '0'
    options: ['0', '64', '256']
    option_labels: [The smallest, 64 (802.11a/g/n/ac), 256 (802.11ax)]
    hide: part
-   id: transmitter
    label: Transmitter
    dtype: string
    default: ''
    hide: part

inputs:
-   domain: message
    id: in

outputs:
-   domain: stream
    label: tau_r
    dtype: float
-   domain: stream
    label: f_delay
    dtype: float
    optional: true
-   domain: stream
    label: l_delay
    dtype: float
    optional: true
-   domain: stream
    label: goodput
    dtype: float
    optional: true

asserts:
- ${ guard_ns in (400, 800, 1600, 3200) and fft_size in (0, 64 if guard_ns <= 800 else 0, 256 if guard_ns >= 800 else 0) }
- ${ transmitter == '' or [len(part) for part in transmitter.replace('-', ':').split(':')] == [2] * 6 }

templates:
    imports: |-
        from gnuradio import roomtail
        roomtail.word_errors()
    make: roomtail.meter(guard_ns=${guard_ns}, transmitter=${transmitter}, fft_size=${fft_size})

cpp_templates:
    includes: ['#include <gnuradio/roomtail/blocks.h>']
    packages: [gnuradio-roomtail]
    link: ['gnuradio::gnuradio-roomtail']
    declarations: roomtail::meter::sptr ${id};
    make: |-
        this->${id} = roomtail::meter::make(${guard_ns}, ${ '"%s"' % str(transmitter)[1:-1].replace('"', '\\"') if str(transmitter)[0] == "'" else transmitter }, ${fft_size});

documentation: |-
    A transmitter's figures as float streams, for a Number Sink, a Time Sink, a Threshold or a File Sink. Each estimate gives one item, with NaN for a figure that is not known. The streams end after the final status. GNU Radio wants no gap among the connected outputs, so give a Null Sink any that you skip.

    PORTS
    in: a Room Tail Tracker's out.
    tau_r: the reverberation time, in ns.
    f_delay, l_delay: F_delay and L_delay at the guard, in dB.
    goodput: of the tracker's client at the guard, in Mb/s.

    PARAMETERS
    Guard (ns): 400, 800, 1600 or 3200.
    FFT Size: tells the 800 ns of 802.11ax from that of the earlier standards.
    Transmitter: an address such as 02:00:00:00:00:0a; empty for the most heard one. A stream tag names it whenever it changes.

file_format: 1
