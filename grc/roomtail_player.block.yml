id: roomtail_player
label: SigMF Player
category: '[roomtail]'
flags: [python, cpp]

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
    label: Sample Rate (Hz)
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
-   id: item_type
    label: Output Type
    dtype: string
    default: fc32
    options: [fc32, sc16]
    option_labels: [Complex float32, Complex int16]
    hide: part

outputs:
-   domain: stream
    dtype: ${item_type}

asserts:
- ${ sample_rate is None or sample_rate > 0 }
- ${ frequency_hz is None or frequency_hz > 0 }

templates:
    imports: |-
        from gnuradio import roomtail
        roomtail.word_errors()
    make: |-
        roomtail.player(
            path=${path},
            loop=${repeat},
            datatype=${datatype},
            sample_rate=${sample_rate},
            frequency_hz=${frequency_hz},
            swap_iq=${swap_iq},
            item_type=${item_type},
        )

cpp_templates:
    includes: ['#include <gnuradio/roomtail/blocks.h>']
    packages: [gnuradio-roomtail]
    link: ['gnuradio::gnuradio-roomtail']
    declarations: roomtail::player::sptr ${id};
    make: |-
        this->${id} = roomtail::player::make(
            ${ '"%s"' % str(path)[1:-1].replace('"', '\\"') if str(path)[0] == "'" else path },
            ${ str(repeat).replace('True', 'true').replace('False', 'false') },
            ${ '"%s"' % str(datatype)[1:-1].replace('"', '\\"') if str(datatype)[0] == "'" else datatype },
            ${ 'roomtail::NONE' if str(sample_rate) == 'None' else sample_rate },
            ${ 'roomtail::NONE' if str(frequency_hz) == 'None' else frequency_hz },
            ${ str(swap_iq).replace('True', 'true').replace('False', 'false') },
            roomtail::item::${ str(item_type).strip('\'"') });

documentation: |-
    Plays SigMF, or any other recording that `roomtail replay` reads, as fast as it is taken.

    PORTS
    out: the samples. The start, each gap and each retune are tagged with rx_time, rx_rate and rx_freq, as by a USRP Source.

    PARAMETERS
    File: the recording; - is stdin.
    Repeat: start again at its end.
    Datatype: such as ci16 or cf32, for a file that does not say; otherwise empty.
    Sample Rate (Hz): over 0, for a file that does not say; otherwise None.
    Center Freq (Hz): over 0, likewise.
    Swap I and Q: for a recording whose spectrum is mirrored.
    Output Type: floats with a full scale of 1, or 16-bit integers, to which a file of floats is rounded. A variable set to roomtail.item_type_of(File) picks the one that needs no conversion.

file_format: 1
