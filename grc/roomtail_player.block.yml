id: roomtail_player
label: SigMF Player
category: '[roomtail]'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
    default: ''
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: datatype
    label: Datatype
    dtype: string
    default: ''
    hide: part
-   id: sample_rate
    label: Sample Rate
    dtype: raw
    default: 'None'
    hide: part
-   id: frequency_hz
    label: Center Freq (Hz)
    dtype: raw
    default: 'None'
    hide: part
-   id: swap_iq
    label: Swap I and Q
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ sample_rate is None or sample_rate > 0 }
- ${ frequency_hz is None or frequency_hz > 0 }

templates:
    imports: from gnuradio import roomtail
    make: |-
        roomtail.player(
            path=${path},
            loop=${repeat},
            datatype=${datatype},
            sample_rate=${sample_rate},
            frequency_hz=${frequency_hz},
            swap_iq=${swap_iq},
        )

documentation: |-
    Plays SigMF, or any other recording that `roomtail replay` reads, as fast as it is taken. Full scale becomes 1.

    Datatype (such as ci16), Sample Rate, Center Freq: for files that do not say; otherwise empty and None.

    The start, each gap and each retune are tagged with rx_time, rx_rate and rx_freq, as by a USRP Source.

file_format: 1
