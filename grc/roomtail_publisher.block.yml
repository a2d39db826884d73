id: roomtail_publisher
label: Room Publisher
category: '[roomtail]'
flags: [python]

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
    imports: from gnuradio import roomtail
    make: |-
        roomtail.publisher(
            endpoint=${endpoint},
            bind=${bind},
            sensor=${sensor},
            wait_s=${wait_s},
            secret_key=${secret_key},
            subscriber_key=${subscriber_key},
        )

documentation: |-
    Publishes estimates, statuses and frames over ZeroMQ, as the roomtail command does: a topic, then JSON. `roomtail dashboard --subscribe ENDPOINT` shows them. Several trackers may share one publisher.

    Sensor Name: empty for the host name.
    Wait: hold the flowgraph back for this long at most, until a subscriber has joined.
    Secret Key, Subscriber Key: 40 characters each, from `roomtail keygen`, to encrypt. Read the secret from its file with an expression, so that it is not saved in the flowgraph.

file_format: 1
