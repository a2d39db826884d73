id: roomtail_json_sink
label: Room JSON Sink
category: '[roomtail]'
flags: [python, cpp]

parameters:
-   id: path
    label: File
    dtype: file_save
    default: '-'
-   id: sensor
    label: Sensor Name
    dtype: string
    default: ''
    hide: part

inputs:
-   domain: message
    id: in

asserts:
- ${ len(path) > 0 }
- ${ len(sensor.encode()) <= 255 }

templates:
    imports: |-
        from gnuradio import roomtail
        roomtail.word_errors()
    make: |-
        roomtail.json_sink(
            path=${path},
            sensor=${sensor},
        )

cpp_templates:
    includes: ['#include <gnuradio/roomtail/blocks.h>']
    packages: [gnuradio-roomtail]
    link: ['gnuradio::gnuradio-roomtail']
    declarations: roomtail::json_sink::sptr ${id};
    make: |-
        this->${id} = roomtail::json_sink::make(
            ${ '"%s"' % str(path)[1:-1].replace('"', '\\"') if str(path)[0] == "'" else path },
            ${ '"%s"' % str(sensor)[1:-1].replace('"', '\\"') if str(sensor)[0] == "'" else sensor });

documentation: |-
    Writes JSON Lines, as `roomtail --json` does.

    PORTS
    in: estimates, statuses and frames, from one tracker's out or from several.

    PARAMETERS
    File: not empty; it is added to. With -, the lines go to stdout, and GNU Radio's log moves to stderr.
    Sensor Name: up to 255 bytes; empty for the host name.

file_format: 1
