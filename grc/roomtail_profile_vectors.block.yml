id: roomtail_profile_vectors
label: Room Profile Vectors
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
    label: profile
    dtype: float
    vlen: 112
-   domain: stream
    label: fit
    dtype: float
    vlen: 112
    optional: true

asserts:
- ${ transmitter == '' or [len(part) for part in transmitter.replace('-', ':').split(':')] == [2] * 6 }

templates:
    imports: |-
        from gnuradio import roomtail
        roomtail.word_errors()
    make: roomtail.profile_vectors(transmitter=${transmitter})

cpp_templates:
    includes: ['#include <gnuradio/roomtail/blocks.h>']
    packages: [gnuradio-roomtail]
    link: ['gnuradio::gnuradio-roomtail']
    declarations: roomtail::meter::sptr ${id};
    make: |-
        this->${id} = roomtail::meter::make_profile(${ '"%s"' % str(transmitter)[1:-1].replace('"', '\\"') if str(transmitter)[0] == "'" else transmitter });

documentation: |-
    A transmitter's power delay profile as a stream of vectors, for a Vector Sink. Each estimate gives one. The Vector Sink draws nothing from vectors that come one at a time, so put a Repeat of 2 before it.

    PORTS
    in: a Room Tail Tracker's out.
    profile, fit: the profile and the room fitted to it: 112 floats in dB, from -400 ns in steps of 25 ns. -200 means no value.

    PARAMETERS
    Transmitter: an address such as 02:00:00:00:00:0a; empty for the most heard one. A stream tag names it whenever it changes.

file_format: 1
