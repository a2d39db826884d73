id: roomtail_channel_estimator
label: Wi-Fi Channel Estimator
category: '[roomtail]'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: 'samp_rate'
-   id: offset_hz
    label: Channel Offset (Hz)
    dtype: real
    default: '0'
-   id: interval_s
    label: Interval (s)
    dtype: real
    default: '0.5'
-   id: decode_all
    label: Decode Every Frame
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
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

outputs:
-   domain: message
    id: out
    optional: true
-   domain: message
    id: frames
    optional: true

asserts:
- ${ 20e6 <= sample_rate <= 250e6 }
- ${ abs(offset_hz) <= sample_rate / 2 - 8.5e6 }
- ${ 1e-3 <= interval_s <= 1e6 }
- ${ frequency_hz is None or frequency_hz > 0 }

templates:
    imports: from gnuradio import roomtail
    make: |-
        roomtail.channel_estimator(
            sample_rate=${sample_rate},
            offset_hz=${offset_hz},
            interval_s=${interval_s},
            decode_all=${decode_all},
            frequency_hz=${frequency_hz},
            gain_db=${gain_db},
        )
    callbacks:
    - set_sample_rate(${sample_rate})
    - set_frequency(${frequency_hz})
    - set_gain(${gain_db})
    - set_offset(${offset_hz})
    - set_interval(${interval_s})

documentation: |-
    Finds 802.11 OFDM frames in one 20 MHz channel, and estimates the channel that each came through. Full scale is 1.

    out: the frames, with a status after each interval. Connect it to a Room Tail Tracker.
    frames: the frames alone, for other PDU blocks. The vector holds 52 subcarriers (-26 to 26, without 0); the metadata has transmitter, snr_db, cfo_hz and more.

    Channel Offset: of the Wi-Fi channel from the center of the stream.
    Interval: stream time between statuses, and so between the tracker's estimates.
    Decode Every Frame: check each FCS, even where the header names a known sender.
    Center Freq, Radio Gain: for sources that do not tag them, or None. A change ends the averages. The USRP Source does not tag its gain, so give it here.

    The tags rx_time, rx_rate and rx_freq are followed: an overflow is counted as lost samples, and a retune ends the averages.

file_format: 1
