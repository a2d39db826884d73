id: roomtail_tail_tracker
label: Room Tail Tracker
category: '[roomtail]'
flags: [python, cpp]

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
-   id: rssi_dbm
    label: Laptop RSSI (dBm)
    dtype: raw
    default: 'None'
    hide: part
-   id: radio
    label: Calibrated Radio
    dtype: string
    default: ''
    hide: part
-   id: radio_model
    label: Radio Model
    dtype: string
    default: ''
    options: ['', b2xx, bladerf2, pluto, hackrf]
    option_labels: [Other, USRP B2xx, bladeRF 2.0, Pluto, HackRF]
    hide: part
-   id: client
    label: Client
    dtype: string
    default: ''
    options: ['', 1x1, 2x2]
    option_labels: [Usual, 1x1, 2x2]
    hide: part
-   id: client_coding
    label: Client Coding
    dtype: string
    default: ''
    options: ['', bcc, ldpc]
    option_labels: [Usual, BCC, LDPC]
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
-   id: rooms
    label: Send the Room
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: fixed
    label: Fixed Antenna
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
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
- ${ rssi_dbm is None or -120 <= rssi_dbm < 0 }
- ${ 0 <= device_noise_figure_db <= 100 }
- ${ -100 <= tx_power_dbm <= 100 }
- ${ -100 <= outage_snr_db <= 100 }
- ${ tx_chains is None or tx_chains in range(1, 9) }
- ${ transmitter == '' or [len(part) for part in transmitter.replace('-', ':').split(':')] == [2] * 6 }
- ${ len(ssid.encode()) <= 32 }

templates:
    imports: |-
        from gnuradio import roomtail
        roomtail.word_errors()
    make: |-
        roomtail.tail_tracker(
            memory_s=${memory_s},
            noise_figure_db=${noise_figure_db},
            full_scale_dbm=${full_scale_dbm},
            rssi_dbm=${rssi_dbm},
            device_noise_figure_db=${device_noise_figure_db},
            tx_power_dbm=${tx_power_dbm},
            outage_snr_db=${outage_snr_db},
            tx_chains=${tx_chains},
            transmitter=${transmitter},
            ssid=${ssid},
            radio=${radio},
            client=${client},
            client_coding=${client_coding},
            radio_model=${radio_model},
            rooms=${rooms},
            fixed=${fixed},
            pass_frames=${pass_frames},
        )
    callbacks: # GRC would put `self.` before a keyword that is also a variable's name
    - "configure(**{'memory_s': ${memory_s}})"
    - "configure(**{'noise_figure_db': ${noise_figure_db}})"
    - "configure(**{'full_scale_dbm': ${full_scale_dbm}})"
    - "configure(**{'rssi_dbm': ${rssi_dbm}})"
    - "configure(**{'device_noise_figure_db': ${device_noise_figure_db}})"
    - "configure(**{'tx_power_dbm': ${tx_power_dbm}})"
    - "configure(**{'outage_snr_db': ${outage_snr_db}})"
    - "configure(**{'tx_chains': ${tx_chains}})"
    - "configure(**{'transmitter': ${transmitter}})"
    - "configure(**{'ssid': ${ssid}})"
    - "configure(**{'radio': ${radio}})"
    - "configure(**{'client': ${client}})"
    - "configure(**{'client_coding': ${client_coding}})"
    - "configure(**{'radio_model': ${radio_model}})"
    - "configure(**{'rooms': ${rooms}})"
    - "configure(**{'fixed': ${fixed}})"

cpp_templates:
    includes: ['#include <gnuradio/roomtail/blocks.h>']
    packages: [gnuradio-roomtail]
    link: ['gnuradio::gnuradio-roomtail']
    declarations: roomtail::tail_tracker::sptr ${id};
    make: |-
        this->${id} = roomtail::tail_tracker::make(
            ${ str(pass_frames).replace('True', 'true').replace('False', 'false') });
        this->${id}->set("memory_s", ${memory_s});
        this->${id}->set("noise_figure_db", ${ 'roomtail::NONE' if str(noise_figure_db) == 'None' else noise_figure_db });
        this->${id}->set("full_scale_dbm", ${ 'roomtail::NONE' if str(full_scale_dbm) == 'None' else full_scale_dbm });
        this->${id}->set("rssi_dbm", ${ 'roomtail::NONE' if str(rssi_dbm) == 'None' else rssi_dbm });
        this->${id}->set("device_noise_figure_db", ${device_noise_figure_db});
        this->${id}->set("tx_power_dbm", ${tx_power_dbm});
        this->${id}->set("outage_snr_db", ${outage_snr_db});
        this->${id}->set("tx_chains", ${ 'roomtail::NONE' if str(tx_chains) == 'None' else tx_chains });
        this->${id}->set("transmitter", ${ '"%s"' % str(transmitter)[1:-1].replace('"', '\\"') if str(transmitter)[0] == "'" else transmitter });
        this->${id}->set("ssid", ${ '"%s"' % str(ssid)[1:-1].replace('"', '\\"') if str(ssid)[0] == "'" else ssid });
        this->${id}->set("radio", ${ '"%s"' % str(radio)[1:-1].replace('"', '\\"') if str(radio)[0] == "'" else radio });
        this->${id}->set("client", ${ '"%s"' % str(client)[1:-1].replace('"', '\\"') if str(client)[0] == "'" else client });
        this->${id}->set("client_coding", ${ '"%s"' % str(client_coding)[1:-1].replace('"', '\\"') if str(client_coding)[0] == "'" else client_coding });
        this->${id}->set("radio_model", ${ '"%s"' % str(radio_model)[1:-1].replace('"', '\\"') if str(radio_model)[0] == "'" else radio_model });
        this->${id}->set("rooms", ${ str(rooms).replace('True', 'true').replace('False', 'false') });
        this->${id}->set("fixed", ${ str(fixed).replace('True', 'true').replace('False', 'false') });
    callbacks:
    - set("memory_s", ${memory_s})
    - set("noise_figure_db", ${noise_figure_db})
    - set("full_scale_dbm", ${full_scale_dbm})
    - set("rssi_dbm", ${rssi_dbm})
    - set("device_noise_figure_db", ${device_noise_figure_db})
    - set("tx_power_dbm", ${tx_power_dbm})
    - set("outage_snr_db", ${outage_snr_db})
    - set("tx_chains", ${tx_chains})
    - set("transmitter", ${transmitter})
    - set("ssid", ${ssid})
    - set("radio", ${radio})
    - set("client", ${client})
    - set("client_coding", ${client_coding})
    - set("radio_model", ${radio_model})

documentation: |-
    Averages the frames of a Wi-Fi Channel Estimator by transmitter, and estimates the room's reverberation time and what its echoes cost a link. Move the antenna while it runs. Use one tracker for each estimator. When the flowgraph ends or is stopped, each transmitter gets a final estimate.

    PORTS
    in: an estimator's out.
    reset: any message forgets every transmitter.
    settings: a pair such as (memory_s . 10), or a dictionary. The averages are kept.
    out: estimates and statuses, for a Room Meter, a QT GUI Room Result, a Room Publisher or a Room JSON Sink.
    estimates: the estimates alone, as dictionaries.
    apdp, fit: the most heard transmitter's power delay profile and its fit, as PDUs of 112 floats in dB, from -400 ns in steps of 25 ns.
    summary: one line about that transmitter, for a QT GUI Message Edit Box.

    PARAMETERS
    Memory (s): 0.001 to 1e9. Looks older than this leave the average.
    Radio NF (dB): 0 to 100. The measuring radio's noise figure at its gain. None assumes one, and says so.
    Full Scale (dBm): -200 to 100. The input power that reaches full scale. Unless None, it is used instead.
    Laptop RSSI (dBm): -120 to under 0. The network's level at this spot, as a laptop shows it. It calibrates if both of those are None.
    Calibrated Radio: a name from `roomtail calibrate --list`, or a part of one such as its serial number. Its stored calibration is used if those three are None. The estimator must know Center Freq and Radio Gain.
    Radio Model: with the estimator's Radio Gain, it sets the noise figure that is assumed without any of these.
    Client: the antennas and streams of the Wi-Fi device being judged. Usually 2x2, and 1x1 on an 802.11a or g network.
    Client Coding: usually LDPC, where the network offers it.
    Device NF (dB): 0 to 100. Noise figure plus implementation loss of the Wi-Fi device being judged.
    TX Power (dBm): -100 to 100. Of the transmitter, for I_diff only.
    Outage SNR (dB): -100 to 100. The SNR whose outage probability is reported.
    TX Chains: 1 to 8, the antennas that send each preamble. None finds them.
    Only Transmitter: an address such as 02:00:00:00:00:0a; empty for all.
    Only SSID: up to 32 bytes; empty for all.
    Send the Room: out also carries the reverberation time that all transmitters give together.
    Fixed Antenna: the same, and each still link takes that time. Nobody is told to walk. Set a Memory of hours, such as 10800.
    Pass Frames On: send the frames to out too.

file_format: 1
