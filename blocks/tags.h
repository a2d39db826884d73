// Stream tags, from and to the library's terms. docs/reference/gnuradio.md lists them.
#ifndef BLOCKS_TAGS_H
#define BLOCKS_TAGS_H

#include <roomtail/source.h>
#include <roomtail/timeline.h>

#include "library.h"

namespace gr::roomtail
{

inline const pmt::pmt_t RX_TIME = pmt::intern("rx_time"), RX_RATE = pmt::intern("rx_rate"),
                        RX_FREQ = pmt::intern("rx_freq"), RX_GAIN = pmt::intern("rx_gain"),
                        RX_LOST = pmt::intern("rx_lost"), RX_EPOCH = pmt::intern("rx_epoch_ns"),
                        RX_UNSCALED = pmt::intern("rx_unscaled");

inline constexpr float CI16_FULL_SCALE = 32768;

inline double finite_number(const pmt::pmt_t &value)
{
    if (!std::isfinite(pmt::to_double(value)))
        throw std::invalid_argument("it is no finite number");
    return pmt::to_double(value);
}

// The keys and values of the tags that describe a buffer's first sample.
inline auto tags_of(const roomtail_buffer &buffer, const roomtail_source_info &source)
{
    roomtail_stamp stamp = roomtail_stamp_of(&buffer, source.rate_hz);
    std::vector<std::pair<pmt::pmt_t, pmt::pmt_t>> tags = {
        {RX_RATE, pmt::from_double(source.rate_hz)},
        {RX_TIME, pmt::make_tuple(pmt::from_uint64(stamp.whole_s), pmt::mp(stamp.fraction_s))},
        {RX_LOST, pmt::from_uint64(stamp.lost)}};
    if (stamp.epoch_ns)
        tags.emplace_back(RX_EPOCH, pmt::from_long(stamp.epoch_ns));
    if (!std::isnan(buffer.frequency_hz))
        tags.emplace_back(RX_FREQ, pmt::from_double(buffer.frequency_hz));
    if (!std::isnan(buffer.gain_db))
        tags.emplace_back(RX_GAIN, pmt::from_double(buffer.gain_db));
    if (source.unscaled)
        tags.emplace_back(RX_UNSCALED, pmt::PMT_T);
    return tags;
}

// What the tags on one sample say of the stream where they were made.
struct tag_values {
    // Throws std::logic_error for a value of the wrong kind.
    void read(const gr::tag_t &tag)
    {
        if (tag.key == RX_TIME) {
            stamp.whole_s = static_cast<int64_t>(pmt::to_uint64(pmt::tuple_ref(tag.value, 0)));
            stamp.fraction_s = finite_number(pmt::tuple_ref(tag.value, 1));
            has_time = true;
        } else if (tag.key == RX_LOST) {
            stamp.lost = pmt::to_uint64(tag.value);
            stamp.has_lost = true;
        } else if (tag.key == RX_EPOCH) {
            stamp.epoch_ns = pmt::to_long(tag.value);
        } else if (tag.key == RX_RATE) {
            rate_hz = finite_number(tag.value);
        } else if (tag.key == RX_FREQ) {
            frequency_hz = finite_number(tag.value);
        } else if (tag.key == RX_GAIN) {
            gain_db = finite_number(tag.value);
        } else if (tag.key == RX_UNSCALED) {
            unscaled = pmt::to_bool(tag.value);
        }
    }

    bool has_time = false;
    roomtail_stamp stamp{};
    double rate_hz = NONE, frequency_hz = NONE, gain_db = NONE;
    std::optional<bool> unscaled;
};

} // namespace gr::roomtail
#endif
