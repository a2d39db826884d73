id: roomtail_json_sink
label: Room JSON Sink
category: '[roomtail]'
flags: [python]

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
    imports: from gnuradio import roomtail
    make: |-
        roomtail.json_sink(
            path=${path},
            sensor=${sensor},
        )

documentation: |-
    Writes estimates, statuses and frames as JSON Lines, as `roomtail --json` does.

    File: it is added to. With -, the lines go to stdout, and GNU Radio's log moves to stderr.
    Sensor Name: empty for the host name.

file_format: 1
