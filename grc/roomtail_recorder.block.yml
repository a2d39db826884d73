id: roomtail_recorder
label: SigMF Recorder
category: '[roomtail]'
flags: [python, cpp]

parameters:
-   id: name
    label: Name
    dtype: file_save
    default: ''
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: 'samp_rate'
-   id: description
    label: Description
    dtype: string
    default: ''
    hide: part
-   id: overwrite
    label: Overwrite
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: real_time
    label: Never Wait for Disk
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: max_duration_s
    label: Max Duration (s)
    dtype: raw
    default: 'None'
    hide: part
-   id: frequency_hz
    label: Center Freq (Hz)
    dtype: raw
    default: 'None'
    hide: part
-   id: gain_db
    label: Radio Gain (dB)
    dtype: raw
    default: 'None'
    hide: part
-   id: item_type
    label: Input Type
    dtype: string
    default: fc32
    options: [fc32, sc16]
    option_labels: [Complex float32, Complex int16]
    hide: part
-   id: trust_tags
    label: Trust Tags
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part

inputs:
-   domain: stream
    dtype: ${item_type}

asserts:
- ${ len(name) > 0 }
- ${ 1 <= sample_rate <= 1e12 }
- ${ max_duration_s is None or max_duration_s > 0 }
- ${ frequency_hz is None or frequency_hz > 0 }
- ${ gain_db is None or -200 <= gain_db <= 200 }

templates:
    imports: |-
        from gnuradio import roomtail
        roomtail.word_errors()
    make: |-
        roomtail.recorder(
            name=${name},
            sample_rate=${sample_rate},
            description=${description},
            overwrite=${overwrite},
            real_time=${real_time},
            max_duration_s=${max_duration_s},
            frequency_hz=${frequency_hz},
            gain_db=${gain_db},
            item_type=${item_type},
            trust_tags=${trust_tags},
        )
    callbacks:
    - set_sample_rate(${sample_rate})
    - set_frequency(${frequency_hz})
    - set_gain(${gain_db})

cpp_templates:
    includes: ['#include <gnuradio/roomtail/blocks.h>']
    packages: [gnuradio-roomtail]
    link: ['gnuradio::gnuradio-roomtail']
    declarations: roomtail::recorder::sptr ${id};
    make: |-
        this->${id} = roomtail::recorder::make(
            ${ '"%s"' % str(name)[1:-1].replace('"', '\\"') if str(name)[0] == "'" else name },
            ${sample_rate},
            ${ '"%s"' % str(description)[1:-1].replace('"', '\\"') if str(description)[0] == "'" else description },
            ${ str(overwrite).replace('True', 'true').replace('False', 'false') },
            ${ str(real_time).replace('True', 'true').replace('False', 'false') },
            ${ 'roomtail::NONE' if str(max_duration_s) == 'None' else max_duration_s },
            ${ 'roomtail::NONE' if str(frequency_hz) == 'None' else frequency_hz },
            ${ 'roomtail::NONE' if str(gain_db) == 'None' else gain_db },
            roomtail::item::${ str(item_type).strip('\'"') },
            ${ str(trust_tags).replace('True', 'true').replace('False', 'false') });
    callbacks:
    - set_sample_rate(${sample_rate})
    - set_frequency(${frequency_hz})
    - set_gain(${gain_db})

documentation: |-
    Writes NAME.sigmf-meta and NAME.sigmf-data, as 16-bit I and Q where the samples are a converter's steps, and otherwise as floats, which take twice the room. The files are a valid recording at every moment.

    PORTS
    in: the samples.

    PARAMETERS
    Name: of the files; not empty.
    Sample Rate (Hz): 1 to 1e12, as the stream arrives here.
    Description: any text, for the metadata.
    Overwrite: whether a recording of that name is replaced, or is an error.
    Never Wait for Disk: for a radio. What a slow disk cannot take is dropped and counted, and the other blocks lose nothing.
    Max Duration (s): over 0, or None for no limit.
    Center Freq (Hz): over 0, or None. Of the stream as it arrives here, for a source that does not tag it, or behind a mixer.
    Radio Gain (dB): -200 to 200, or None. Neither the USRP Source nor the Soapy Source tags its gain, so give it here.
    Input Type: floats with a full scale of 1, or 16-bit integers.
    Trust Tags: with No, the values of rx_rate and rx_freq are ignored.

    Tags count as for the Wi-Fi Channel Estimator. A gap or a retune starts a capture segment. After a new rate, the first floats that 16 bits would spoil, or a stop and a start of the flowgraph, the recording goes on in NAME-2.

file_format: 1
