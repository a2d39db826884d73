id: roomtail_room_source
label: Simulated Room Source
category: '[roomtail]'
flags: [python, cpp]

parameters:
-   id: room
    label: Room
    dtype: string
    default: 'a'
    options: [a, b, hall, cable]
    option_labels: [Room A, Room B, Hall, Cable]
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
    label: Sample Rate (Hz)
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
-   id: walk_m_s
    label: Walking Speed (m/s)
    dtype: raw
    default: 'None'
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
- ${ room in ('a', 'b', 'hall', 'cable') }
- ${ tau_r_ns is None or 0 <= tau_r_ns <= 1000 }
- ${ -20 <= snr_db <= 80 }
- ${ 1 <= chains <= 8 }
- ${ frames_per_position >= 1 }
- ${ 0 <= gap_s <= 80 }
- ${ 20e6 <= sample_rate <= 250e6 }
- ${ 0 <= frequency_hz <= 10e9 }
- ${ duration_s is None or 0 < duration_s <= 1e9 }
- ${ walk_m_s is None or 0 <= walk_m_s <= 90 }
- ${ seed >= 0 }

templates:
    imports: |-
        from gnuradio import roomtail
        roomtail.word_errors()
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
            walk_m_s=${walk_m_s},
            item_type=${item_type},
        )
    callbacks:
    - set_tau_r(${tau_r_ns})
    - set_snr(${snr_db})

cpp_templates:
    includes: ['#include <gnuradio/roomtail/blocks.h>']
    packages: [gnuradio-roomtail]
    link: ['gnuradio::gnuradio-roomtail']
    declarations: roomtail::room_source::sptr ${id};
    make: |-
        this->${id} = roomtail::room_source::make(
            ${ '"%s"' % str(room)[1:-1].replace('"', '\\"') if str(room)[0] == "'" else room },
            ${ 'roomtail::NONE' if str(tau_r_ns) == 'None' else tau_r_ns },
            ${snr_db},
            ${chains},
            ${frames_per_position},
            ${gap_s},
            ${sample_rate},
            ${frequency_hz},
            ${ 'roomtail::NONE' if str(duration_s) == 'None' else duration_s },
            ${seed},
            ${ 'roomtail::NONE' if str(walk_m_s) == 'None' else walk_m_s },
            roomtail::item::${ str(item_type).strip('\'"') });
    callbacks:
    - set_tau_r(${tau_r_ns})
    - set_snr(${snr_db})

documentation: |-
    An access point's beacons, as a radio would hear them on a walk through a reverberant room. Samples come as fast as they are taken: add a Throttle for real time.

    PORTS
    out: the samples, tagged with rx_time, rx_rate and rx_freq.

    PARAMETERS
    Room: the paper's room A (131 ns) or B (35 ns); room A with three reflections; or a cable.
    Reverb Time (ns): 0 to 1000, in place of the room's own; or None. It can change while running.
    SNR (dB): -20 to 80, per used subcarrier. It can change while running.
    TX Chains: 1 to 8.
    Frames per Position: 1 or more. Without a walking speed, the room is drawn anew after this many.
    Frame Gap (s): 0 to 80, between frames, give or take a fifth.
    Sample Rate (Hz): 20e6 to 250e6.
    Center Freq (Hz): 0 to 10e9.
    Duration (s): over 0 and up to 1e9, or None for no end.
    Seed: 0 or more. The same seed gives the same samples.
    Walking Speed (m/s): 0 to 90, through a hall whose rays stay as they are; or None.
    Output Type: floats with a full scale of 1, or 16-bit integers.

file_format: 1
