id: roomtail_channel_estimator
label: Wi-Fi Channel Estimator
category: '[roomtail]'
flags: [python, cpp]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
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

outputs:
-   domain: message
    id: out
    optional: true
-   domain: message
    id: frames
    optional: true
-   domain: message
    id: packets
    optional: true

asserts:
- ${ 19.9992e6 <= sample_rate <= 1e9 }
- ${ abs(offset_hz) <= sample_rate / 2 - 8.5e6 }
- ${ 1e-3 <= interval_s <= 1e6 }
- ${ frequency_hz is None or frequency_hz > 0 }
- ${ gain_db is None or -200 <= gain_db <= 200 }

templates:
    imports: |-
        from gnuradio import roomtail
        roomtail.word_errors()
    make: |-
        roomtail.channel_estimator(
            sample_rate=${sample_rate},
            offset_hz=${offset_hz},
            interval_s=${interval_s},
            decode_all=${decode_all},
            frequency_hz=${frequency_hz},
            gain_db=${gain_db},
            item_type=${item_type},
            trust_tags=${trust_tags},
        )
    callbacks:
    - set_sample_rate(${sample_rate})
    - set_frequency(${frequency_hz})
    - set_gain(${gain_db})
    - set_offset(${offset_hz})
    - set_interval(${interval_s})

cpp_templates:
    includes: ['#include <gnuradio/roomtail/blocks.h>']
    packages: [gnuradio-roomtail]
    link: ['gnuradio::gnuradio-roomtail']
    declarations: roomtail::channel_estimator::sptr ${id};
    make: |-
        this->${id} = roomtail::channel_estimator::make(
            ${sample_rate},
            ${offset_hz},
            ${interval_s},
            ${ str(decode_all).replace('True', 'true').replace('False', 'false') },
            ${ 'roomtail::NONE' if str(frequency_hz) == 'None' else frequency_hz },
            ${ 'roomtail::NONE' if str(gain_db) == 'None' else gain_db },
            roomtail::item::${ str(item_type).strip('\'"') },
            ${ str(trust_tags).replace('True', 'true').replace('False', 'false') });
    callbacks:
    - set_sample_rate(${sample_rate})
    - set_frequency(${frequency_hz})
    - set_gain(${gain_db})
    - set_offset(${offset_hz})
    - set_interval(${interval_s})

documentation: |-
    Finds 802.11 OFDM frames in one 20 MHz channel, and estimates the channel that each came through.

    PORTS
    in: the samples.
    out: the frames, with a status after each interval. Connect it to a Room Tail Tracker.
    frames: the frames alone, for other PDU blocks. The vector holds 52 subcarriers (-26 to 26, without 0); the metadata has transmitter, snr_db, cfo_hz and more.
    packets: each MAC frame with a good FCS as a PDU of bytes, as gr-ieee802-11 decodes it. While it is connected, every frame is decoded.

    PARAMETERS
    Sample Rate (Hz): 20e6 to 250e6, as the stream arrives here.
    Channel Offset (Hz): of the Wi-Fi channel from the stream's center; at most half the rate less 8.5e6, either way.
    Interval (s): 0.001 to 1e6. Stream time between statuses, and so between the tracker's estimates.
    Decode Every Frame: check each FCS, even where the header names a known sender.
    Center Freq (Hz): over 0, or None. Of the stream as it arrives here, for a source that does not tag it, or behind a mixer.
    Radio Gain (dB): -200 to 200, or None. Neither the USRP Source nor the Soapy Source tags its gain, so give it here.
    Input Type: floats with a full scale of 1, or 16-bit integers.
    Trust Tags: with No, the values of rx_rate and rx_freq are ignored.

    Straight from a source, the tags rx_rate and rx_freq win over the parameters. Behind a resampler, Sample Rate wins, and a frequency-translating filter's shift is added to rx_freq. An overflow is counted. A new gain, or a retune of over 1 kHz, ends the averages.

file_format: 1
