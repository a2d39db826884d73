#include "tags.h"

#include <algorithm>

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

namespace gr::roomtail
{
namespace
{

const pmt::pmt_t RX_TIME = pmt::intern("rx_time"), RX_RATE = pmt::intern("rx_rate"),
                 RX_FREQ = pmt::intern("rx_freq"), RX_GAIN = pmt::intern("rx_gain"),
                 RX_LOST = pmt::intern("rx_lost"), RX_EPOCH = pmt::intern("rx_epoch_ns"),
                 RX_UNSCALED = pmt::intern("rx_unscaled");

} // namespace

std::vector<gr::tag_t> tags_of(const roomtail_buffer &buffer, const roomtail_source_info &source)
{
    std::vector<gr::tag_t> tags;
    auto add = [&](const pmt::pmt_t &key, const pmt::pmt_t &value) {
        tags.emplace_back();
        tags.back().key = key;
        tags.back().value = value;
    };
    roomtail_stamp stamp = roomtail_stamp_of(&buffer, source.rate_hz);
    add(RX_RATE, pmt::from_double(source.rate_hz));
    add(RX_TIME,
        pmt::make_tuple(pmt::from_uint64(stamp.whole_s), pmt::from_double(stamp.fraction_s)));
    add(RX_LOST, pmt::from_uint64(stamp.lost));
    if (stamp.epoch_ns)
        add(RX_EPOCH, pmt::from_long(stamp.epoch_ns));
    if (!std::isnan(buffer.frequency_hz))
        add(RX_FREQ, pmt::from_double(buffer.frequency_hz));
    if (!std::isnan(buffer.gain_db))
        add(RX_GAIN, pmt::from_double(buffer.gain_db));
    if (source.unscaled)
        add(RX_UNSCALED, pmt::PMT_T);
    return tags;
}

tagged_sink::tagged_sink(const std::string &name, double rate_hz, maybe frequency_hz, maybe gain_db)
    : gr::block(name, gr::io_signature::make(1, 1, sizeof(gr_complex)),
                gr::io_signature::make(0, 0, 0)),
      rate_hz(rate_hz),
      timeline(create(roomtail_timeline_create, roomtail_timeline_destroy, rate_hz)),
      frequency_hz(frequency_hz.value_or(NAN)), gain_db(gain_db.value_or(NAN))
{
}

void tagged_sink::change_rate(double new_rate_hz)
{
    call(roomtail_timeline_set_rate, timeline.get(), new_rate_hz);
    rate_hz = new_rate_hz;
}

void tagged_sink::set_sample_rate(double new_rate_hz)
{
    std::lock_guard lock(settings_mutex);
    change_rate(new_rate_hz);
}

void tagged_sink::set_frequency(maybe value)
{
    std::lock_guard lock(settings_mutex);
    frequency_hz = value.value_or(NAN);
}

void tagged_sink::set_gain(maybe value)
{
    std::lock_guard lock(settings_mutex);
    gain_db = value.value_or(NAN);
}

void tagged_sink::apply(const gr::tag_t &tag, roomtail_stamp &stamp, bool &stamped)
try {
    if (tag.key == RX_TIME) {
        stamp.whole_s = static_cast<int64_t>(pmt::to_uint64(pmt::tuple_ref(tag.value, 0)));
        stamp.fraction_s = pmt::to_double(pmt::tuple_ref(tag.value, 1));
        stamped = true;
    } else if (tag.key == RX_LOST) {
        stamp.lost = pmt::to_uint64(tag.value);
        stamp.has_lost = true;
    } else if (tag.key == RX_EPOCH) {
        stamp.epoch_ns = pmt::to_long(tag.value);
    } else if (tag.key == RX_RATE) {
        change_rate(pmt::to_double(tag.value));
    } else if (tag.key == RX_FREQ) {
        frequency_hz = pmt::to_double(tag.value);
    } else if (tag.key == RX_GAIN) {
        gain_db = pmt::to_double(tag.value);
    } else if (tag.key == RX_UNSCALED) {
        unscaled = pmt::to_bool(tag.value);
    }
} catch (const std::logic_error &error) {
    d_logger->warn("ignored the tag {}: {}", pmt::write_string(tag.key), error.what());
}

bool tagged_sink::input_is_over() const
{
    return detail()->input(0)->done();
}

// The scheduler does not call a block whose input is used up, so it could never say its last words
// while its subscribers still listen. One sample is therefore left until the source has ended.
void tagged_sink::forecast(int, gr_vector_int &required)
{
    required[0] = input_is_over() ? 1 : 2;
}

int tagged_sink::general_work(int, gr_vector_int &available, gr_vector_const_void_star &inputs,
                              gr_vector_void_star &)
{
    bool last = false;
    {
        gr::buffer_reader_sptr input = detail()->input(0);
        gr::thread::scoped_lock lock(*input->mutex());
        last = input->done() && input->items_available() == available[0];
    }
    const uint64_t first = nitems_read(0), stop_at = first + available[0] - (last ? 0 : 1);
    std::vector<gr::tag_t> tags;
    get_tags_in_range(tags, 0, first, stop_at);
    std::stable_sort(tags.begin(), tags.end(), gr::tag_t::offset_compare);

    std::lock_guard lock(settings_mutex);
    auto tag = tags.begin();
    for (uint64_t at = first; at < stop_at;) {
        roomtail_stamp stamp{};
        bool stamped = false;
        for (; tag != tags.end() && tag->offset == at; ++tag)
            apply(*tag, stamp, stamped);
        if (stamped)
            roomtail_timeline_stamp(timeline.get(), &stamp);
        roomtail_buffer buffer{};
        buffer.samples = static_cast<const gr_complex *>(inputs[0]) + (at - first);
        buffer.format = ROOMTAIL_CF32;
        buffer.count = (tag == tags.end() ? stop_at : tag->offset) - at;
        buffer.frequency_hz = frequency_hz;
        buffer.gain_db = gain_db;
        roomtail_timeline_place(timeline.get(), &buffer);
        take(buffer);
        at += buffer.count;
    }
    consume_each(static_cast<int>(stop_at - first));
    if (last)
        end(true);
    return static_cast<int>(stop_at - first);
}

bool tagged_sink::stop()
{
    std::lock_guard lock(settings_mutex);
    end(false);
    return true;
}

} // namespace gr::roomtail
