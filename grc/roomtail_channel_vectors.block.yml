id: roomtail_channel_vectors
label: Wi-Fi Channel Vectors
category: '[roomtail]'
flags: [python, cpp]

parameters:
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
    label: channel
    dtype: complex
    vlen: 52

asserts:
- ${ transmitter == '' or [len(part) for part in transmitter.replace('-', ':').split(':')] == [2] * 6 }

templates:
    imports: |-
        from gnuradio import roomtail
        roomtail.word_errors()
    make: roomtail.channel_vectors(transmitter=${transmitter})

cpp_templates:
    includes: ['#include <gnuradio/roomtail/blocks.h>']
    packages: [gnuradio-roomtail]
    link: ['gnuradio::gnuradio-roomtail']
    declarations: roomtail::meter::sptr ${id};
    make: |-
        this->${id} = roomtail::meter::make_channel(${ '"%s"' % str(transmitter)[1:-1].replace('"', '\\"') if str(transmitter)[0] == "'" else transmitter });

documentation: |-
    Channel estimates as a stream of vectors, for a Vector Sink or a Time Raster Sink. Each frame without a flaw gives one.

    PORTS
    in: a Wi-Fi Channel Estimator's out.
    channel: 52 subcarriers (-26 to 26, without 0), with an arbitrary phase and timing.

    PARAMETERS
    Transmitter: an address such as 02:00:00:00:00:0a; empty for all. A stream tag names it whenever it changes.

file_format: 1
