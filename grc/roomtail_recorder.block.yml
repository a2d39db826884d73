id: roomtail_recorder
label: SigMF Recorder
category: '[roomtail]'
flags: [python]

parameters:
-   id: name
    label: Name
    dtype: file_save
    default: ''
-   id: sample_rate
    label: Sample Rate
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

inputs:
-   domain: stream
    dtype: complex

asserts:
- ${ len(name) > 0 }
- ${ sample_rate > 0 }
- ${ max_duration_s is None or max_duration_s > 0 }
- ${ frequency_hz is None or frequency_hz > 0 }

templates:
    imports: from gnuradio import roomtail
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
        )
    callbacks:
    - set_sample_rate(${sample_rate})
    - set_frequency(${frequency_hz})
    - set_gain(${gain_db})

documentation: |-
    Writes NAME.sigmf-meta and NAME.sigmf-data, as 16-bit I and Q. Samples beyond 1 are clipped. The files are a valid recording at every moment.

    A gap in rx_time or a new rx_freq starts a capture segment. After a new rx_rate, or a restart of the flowgraph, the recording goes on in NAME-2.

    Never Wait for Disk: for a radio. What a slow disk cannot take is dropped and counted, and the other blocks lose nothing.
    Center Freq, Radio Gain: for sources that do not tag them, or None.

file_format: 1
