id: roomtail_publisher
label: Room Publisher
category: '[roomtail]'
flags: [python, cpp]

parameters:
-   id: endpoint
    label: Endpoint
    dtype: string
    default: 'tcp://127.0.0.1:5570'
-   id: bind
    label: Mode
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [Bind, Connect]
-   id: sensor
    label: Sensor Name
    dtype: string
    default: ''
    hide: part
-   id: wait_s
    label: Wait (s)
    dtype: real
    default: '0'
    hide: part
-   id: secret_key
    label: Secret Key
    dtype: string
    default: ''
    hide: part
-   id: subscriber_key
    label: Subscriber Key
    dtype: string
    default: ''
    hide: part

inputs:
-   domain: message
    id: in

asserts:
- ${ '://' in endpoint }
- ${ wait_s >= 0 }
- ${ len(sensor.encode()) <= 255 }
- ${ (len(secret_key), len(subscriber_key)) in ((0, 0), (40, 40)) }

templates:
    imports: |-
        from gnuradio import roomtail
        roomtail.word_errors()
    make: |-
        roomtail.publisher(
            endpoint=${endpoint},
            bind=${bind},
            sensor=${sensor},
            wait_s=${wait_s},
            secret_key=${secret_key},
            subscriber_key=${subscriber_key},
        )

cpp_templates:
    includes: ['#include <gnuradio/roomtail/blocks.h>']
    packages: [gnuradio-roomtail]
    link: ['gnuradio::gnuradio-roomtail']
    declarations: roomtail::publisher::sptr ${id};
    make: |-
        this->${id} = roomtail::publisher::make(
            ${ '"%s"' % str(endpoint)[1:-1].replace('"', '\\"') if str(endpoint)[0] == "'" else endpoint },
            ${ str(bind).replace('True', 'true').replace('False', 'false') },
            ${ '"%s"' % str(sensor)[1:-1].replace('"', '\\"') if str(sensor)[0] == "'" else sensor },
            ${wait_s},
            ${ '"%s"' % str(secret_key)[1:-1].replace('"', '\\"') if str(secret_key)[0] == "'" else secret_key },
            ${ '"%s"' % str(subscriber_key)[1:-1].replace('"', '\\"') if str(subscriber_key)[0] == "'" else subscriber_key });

documentation: |-
    Publishes over ZeroMQ, as the roomtail command does: a topic, then JSON. `roomtail dashboard --subscribe ENDPOINT` shows the messages.

    PORTS
    in: estimates, statuses and frames, from one tracker's out or from several.

    PARAMETERS
    Endpoint: such as tcp://127.0.0.1:5570 or ipc:///tmp/room.
    Mode: bind to it, or connect to a subscriber that has.
    Sensor Name: up to 255 bytes; empty for the host name.
    Wait (s): 0 or more. Hold the flowgraph back for this long at most, until a subscriber has joined.
    Secret Key, Subscriber Key: both empty, or 40 characters each from `roomtail keygen`, to encrypt. Read the secret from its file with an expression, so that it is not saved in the flowgraph.

file_format: 1
