id: roomtail_tail_tracker
label: Room Tail Tracker
category: '[roomtail]'
flags: [python]

parameters:
-   id: memory_s
    label: Memory (s)
    dtype: real
    default: '60'
-   id: noise_figure_db
    label: Radio NF (dB)
    dtype: raw
    default: 'None'
-   id: full_scale_dbm
    label: Full Scale (dBm)
    dtype: raw
    default: 'None'
    hide: part
-   id: device_noise_figure_db
    label: Device NF (dB)
    dtype: real
    default: '15'
-   id: tx_power_dbm
    label: TX Power (dBm)
    dtype: real
    default: '20'
    hide: part
-   id: outage_snr_db
    label: Outage SNR (dB)
    dtype: real
    default: '22'
    hide: part
-   id: tx_chains
    label: TX Chains
    dtype: raw
    default: 'None'
    hide: part
-   id: transmitter
    label: Only Transmitter
    dtype: string
    default: ''
    hide: part
-   id: ssid
    label: Only SSID
    dtype: string
    default: ''
    hide: part
-   id: pass_frames
    label: Pass Frames On
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

inputs:
-   domain: message
    id: in
-   domain: message
    id: reset
    optional: true
-   domain: message
    id: settings
    optional: true

outputs:
-   domain: message
    id: out
    optional: true
-   domain: message
    id: estimates
    optional: true
-   domain: message
    id: apdp
    optional: true
-   domain: message
    id: fit
    optional: true
-   domain: message
    id: summary
    optional: true

asserts:
- ${ 1e-3 <= memory_s <= 1e9 }
- ${ noise_figure_db is None or 0 <= noise_figure_db <= 100 }
- ${ full_scale_dbm is None or -200 <= full_scale_dbm <= 100 }
- ${ 0 <= device_noise_figure_db <= 100 }
- ${ -100 <= tx_power_dbm <= 100 }
- ${ -100 <= outage_snr_db <= 100 }
- ${ tx_chains is None or tx_chains in range(1, 9) }
- ${ len(transmitter) in (0, 17) }
- ${ len(ssid.encode()) <= 32 }

templates:
    imports: from gnuradio import roomtail
    make: |-
        roomtail.tail_tracker(
            memory_s=${memory_s},
            noise_figure_db=${noise_figure_db},
            full_scale_dbm=${full_scale_dbm},
            device_noise_figure_db=${device_noise_figure_db},
            tx_power_dbm=${tx_power_dbm},
            outage_snr_db=${outage_snr_db},
            tx_chains=${tx_chains},
            transmitter=${transmitter},
            ssid=${ssid},
            pass_frames=${pass_frames},
        )
    callbacks: # GRC would put `self.` before a keyword that is also a variable's name
    - "configure(**{'memory_s': ${memory_s}})"
    - "configure(**{'noise_figure_db': ${noise_figure_db}})"
    - "configure(**{'full_scale_dbm': ${full_scale_dbm}})"
    - "configure(**{'device_noise_figure_db': ${device_noise_figure_db}})"
    - "configure(**{'tx_power_dbm': ${tx_power_dbm}})"
    - "configure(**{'outage_snr_db': ${outage_snr_db}})"
    - "configure(**{'tx_chains': ${tx_chains}})"
    - "configure(**{'transmitter': ${transmitter}})"
    - "configure(**{'ssid': ${ssid}})"

documentation: |-
    Averages the frames of a Wi-Fi Channel Estimator by transmitter, and estimates the room's reverberation time and what its echoes cost a link. Move the antenna while it runs. Use one tracker for each estimator.

    reset: any message forgets every transmitter.
    settings: a pair such as (memory_s . 10), or a dictionary. The averages are kept.
    out: estimates and statuses, for a Room Publisher or a Room JSON Sink.
    estimates: the estimates alone, as dictionaries.
    apdp, fit: the most heard transmitter's power delay profile and its fit, as PDUs of 112 floats in dB, from -400 ns in steps of 25 ns.
    summary: one line about that transmitter, for a QT GUI Message Edit Box.

    Memory: looks older than this leave the average.
    Radio NF: the measuring radio's noise figure at its gain. None assumes 8 dB, and says so.
    Full Scale: the input power that reaches full scale. Unless None, it is used instead.
    Device NF: noise figure plus implementation loss of the Wi-Fi device being judged.
    TX Power: of the transmitter, for I_diff only.
    TX Chains: the antennas that send each preamble. None finds them.
    Only Transmitter, Only SSID: empty for all. An address is written 02:00:00:00:00:0a.

    When the flowgraph ends or is stopped, each transmitter gets a final estimate.

file_format: 1
