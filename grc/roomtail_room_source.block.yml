id: roomtail_room_source
label: Simulated Room Source
category: '[roomtail]'
flags: [python]

parameters:
-   id: room
    label: Room
    dtype: string
    default: 'a'
    options: [a, b, cable]
    option_labels: [Room A, Room B, Cable]
-   id: tau_r_ns
    label: Reverb Time (ns)
    dtype: raw
    default: 'None'
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '50'
-   id: chains
    label: TX Chains
    dtype: int
    default: '1'
    hide: part
-   id: frames_per_position
    label: Frames per Position
    dtype: int
    default: '2'
    hide: part
-   id: gap_s
    label: Frame Gap (s)
    dtype: real
    default: '0.01'
    hide: part
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: 'samp_rate'
-   id: frequency_hz
    label: Center Freq (Hz)
    dtype: real
    default: '5.18e9'
    hide: part
-   id: duration_s
    label: Duration (s)
    dtype: raw
    default: 'None'
    hide: part
-   id: seed
    label: Seed
    dtype: int
    default: '1'
    hide: part

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ room in ('a', 'b', 'cable') }
- ${ tau_r_ns is None or 0 <= tau_r_ns <= 1000 }
- ${ -20 <= snr_db <= 80 }
- ${ 1 <= chains <= 8 }
- ${ frames_per_position >= 1 }
- ${ gap_s >= 0 }
- ${ 20e6 <= sample_rate <= 250e6 }
- ${ duration_s is None or duration_s > 0 }
- ${ seed >= 0 }

templates:
    imports: from gnuradio import roomtail
    make: |-
        roomtail.room_source(
            room=${room},
            tau_r_ns=${tau_r_ns},
            snr_db=${snr_db},
            chains=${chains},
            frames_per_position=${frames_per_position},
            gap_s=${gap_s},
            sample_rate=${sample_rate},
            frequency_hz=${frequency_hz},
            duration_s=${duration_s},
            seed=${seed},
        )
    callbacks:
    - set_tau_r(${tau_r_ns})
    - set_snr(${snr_db})

documentation: |-
    An access point's beacons, as a radio would hear them on a walk through a reverberant room. Samples come as fast as they are taken: add a Throttle for real time.

    Reverb Time: replaces the room's own, unless None. It and the SNR can change while running.
    Frames per Position: how many are heard before the antenna moves.
    Duration: None for no end.
    Seed: the same seed gives the same samples.

file_format: 1
