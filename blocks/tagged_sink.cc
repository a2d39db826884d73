#include "tagged_sink.h"

#include <algorithm>

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <spdlog/fmt/fmt.h>

namespace gr::roomtail
{
namespace
{

// Twice what a HackRF's driver holds at 20 MS/s, and time for GRC to reach the source's setter.
constexpr double SETTLING_S = 0.2;
constexpr double ASKING_S = 0.05; // between questions to a radio, which may each cross its USB
constexpr double LEAST_GAIN_STEP_DB = 0.01;

// A resampler moves a tag to a whole sample, by a ratio that it has rounded.
constexpr double TAG_SLIP_SAMPLES = 2, TAG_SLIP_SHARE = 1e-7;

} // namespace

tagged_sink::tagged_sink(const stream_settings &stream, bool settles)
    : rate_hz(stream.rate_hz), item_type(stream.item_type), settles(settles),
      tuning(stream.rate_hz, stream.frequency_hz, stream.trust_tags,
             [this](const char *topic, const std::string &text, bool unresolved) {
                 std::string code = std::string(topic) + "_in_doubt";
                 say(topic, text, unresolved ? code.c_str() : nullptr);
             }),
      gain_db(stream.gain_db),
      timeline(create(roomtail_timeline_create, roomtail_timeline_destroy, stream.rate_hz))
{
}

// Once in the log, and with a code in every status from now on.
void tagged_sink::say(const char *topic, const std::string &text, const char *code)
{
    if (said.insert(topic).second)
        d_logger->warn("{}", text);
    if (code)
        warn(code, text);
}

void tagged_sink::adopt_rate()
{
    if (tuning.rate_hz == rate_hz)
        return;
    double wanted_hz = std::exchange(tuning.rate_hz, rate_hz);
    call(roomtail_timeline_set_rate, timeline.get(), wanted_hz);
    rate_hz = tuning.rate_hz = wanted_hz;
    last_stamp.reset();
}

void tagged_sink::set_sample_rate(double new_rate_hz)
{
    std::lock_guard lock(settings_mutex);
    tuning.rate_hz = new_rate_hz;
    adopt_rate();
}

void tagged_sink::set_frequency(double frequency_hz)
{
    std::lock_guard lock(settings_mutex);
    double before_hz = tuning.frequency_hz;
    tuning.set_frequency(frequency_hz);
    unsettled |= working && differ(before_hz, tuning.frequency_hz);
}

void tagged_sink::set_gain(double new_gain_db)
{
    std::lock_guard lock(settings_mutex);
    if (!differ(gain_db, new_gain_db, LEAST_GAIN_STEP_DB))
        return;
    gain_db = new_gain_db;
    unsettled |= working;
}

// A gap of unknown length: no frame may span it.
void tagged_sink::break_run()
{
    roomtail_buffer skipped{};
    skipped.count = 1;
    roomtail_timeline_place(timeline.get(), &skipped);
    lost_meanwhile += skipped.lost;
}

void tagged_sink::apply_time(roomtail_stamp stamp)
{
    // Our sources count their own losses, but not what an unlock() took from blocks on the way.
    if (pauses > 0 && !flowing &&
        !std::dynamic_pointer_cast<stream_source>(detail()->input(0)->buffer()->link()))
        stamp.has_lost = false;
    if (last_stamp && tuning.path.ratio != 1) {
        double apart_s = static_cast<double>(stamp.whole_s) -
                         static_cast<double>(last_stamp->whole_s) +
                         (stamp.fraction_s - last_stamp->fraction_s);
        auto counted = static_cast<double>(since_stamp);
        double slip =
            TAG_SLIP_SAMPLES * std::max(tuning.path.ratio, 1.0) + TAG_SLIP_SHARE * counted;
        if (stamp.lost == 0 && stamp.epoch_ns == last_stamp->epoch_ns &&
            !differ(apart_s * rate_hz, counted, slip))
            return;
    }
    if (tuning.path.ratio != 1)
        stamp.lost = std::llround(static_cast<double>(stamp.lost) * tuning.path.ratio);
    roomtail_timeline_stamp(timeline.get(), &stamp);
    last_stamp = stamp;
    since_stamp = 0;
}

void tagged_sink::apply(const tag_values &tags)
{
    bool same_rate = !std::isnan(tags.rate_hz) && !tuning.on_rate_tag(tags.rate_hz);
    bool same_centre =
        !std::isnan(tags.frequency_hz) && !tuning.on_frequency_tag(tags.frequency_hz);
    try {
        adopt_rate();
    } catch (const std::invalid_argument &error) {
        say("rx_rate", std::string("Ignoring the tag rx_rate: ") + error.what(), nullptr);
    }
    if (!std::isnan(tags.gain_db) && differ(tags.gain_db, gain_db, LEAST_GAIN_STEP_DB))
        gain_db = tags.gain_db;
    unscaled = tags.unscaled.value_or(unscaled);
    if (tags.has_time) {
        apply_time(tags.stamp);
    } else if (same_rate && same_centre && flowing) {
        // This is all that the Soapy Source says of an overflow, if its radio has no clock.
        break_run();
        say("overflows",
            fmt::format("The radio has overflowed {}. It stamps no time, so how many samples "
                        "were lost is unknown, and samples_lost and the stream's time leave them "
                        "out. Free the processor, or give the source a larger output buffer.",
                        ++overflows == 1 ? "once" : std::to_string(overflows) + " times"),
            "overflows");
    }
}

void tagged_sink::poll_radio()
{
    if (!tuning.path.ask_frequency_hz || static_cast<double>(since_asking) < ASKING_S * rate_hz)
        return;
    since_asking = 0;
    try {
        double before_hz = tuning.frequency_hz, answer_hz = tuning.path.ask_frequency_hz();
        if (std::isfinite(answer_hz))
            tuning.on_frequency_tag(answer_hz);
        unsettled |= !std::isnan(before_hz) && differ(before_hz, tuning.frequency_hz);
    } catch (const std::exception &error) {
        say("asking", std::string("The radio does not tell its frequency: ") + error.what(),
            nullptr);
    }
}

void tagged_sink::pass_on(const void *samples, size_t count)
{
    roomtail_buffer buffer{};
    buffer.count = count;
    roomtail_timeline_place(timeline.get(), &buffer);
    since_stamp += count;
    since_asking += count;
    flowing = true;
    lost_meanwhile += buffer.lost;
    size_t skipped = std::min<uint64_t>(count, to_leave_out);
    to_leave_out -= skipped;
    if (skipped == count)
        return;
    buffer.samples = static_cast<const char *>(samples) + skipped * size_of(item_type);
    buffer.index += skipped;
    buffer.count -= skipped;
    buffer.lost = std::exchange(lost_meanwhile, 0);
    buffer.format = item_type == item::sc16 ? ROOMTAIL_CI16 : ROOMTAIL_CF32;
    buffer.frequency_hz = tuning.frequency_hz;
    buffer.gain_db = gain_db;
    take(buffer);
}

// Takes this many items from the input. The mutex is held.
void tagged_sink::consume_input(int count)
{
    if (count == 0)
        return;
    poll_radio();
    if (std::exchange(unsettled, false) && settles && tuning.path.is_radio)
        to_leave_out = items_waiting() + std::llround(SETTLING_S * rate_hz);

    const auto *items = static_cast<const char *>(detail()->input(0)->read_pointer());
    const uint64_t first = nitems_read(0), stop_at = first + count;
    std::vector<gr::tag_t> tags;
    get_tags_in_range(tags, 0, first, stop_at);
    std::stable_sort(tags.begin(), tags.end(), gr::tag_t::offset_compare);
    auto tag = tags.begin();
    for (uint64_t at = first; at < stop_at;) {
        tag_values values;
        for (; tag != tags.end() && tag->offset == at; ++tag)
            try {
                values.read(*tag);
                tuning.on_shift_tag(*tag);
            } catch (const std::logic_error &error) {
                std::string key = pmt::write_string(tag->key);
                say(key.c_str(), "Ignoring the tag " + key + ": " + error.what(), nullptr);
            }
        apply(values);
        size_t run = (tag == tags.end() ? stop_at : tag->offset) - at;
        pass_on(items + (at - first) * size_of(item_type), run);
        at += run;
    }
    consume_each(count);
}

int tagged_sink::items_waiting() const
{
    gr::buffer_reader_sptr input = detail()->input(0);
    gr::thread::scoped_lock lock(*input->mutex());
    return input->items_available();
}

// The scheduler does not call a block whose input is used up, so it could never say its last words
// while its subscribers still listen. One sample is therefore left until the source has ended.
void tagged_sink::forecast(int, gr_vector_int &required)
{
    required[0] = detail()->input(0)->done() ? 1 : 2;
}

int tagged_sink::general_work(int, gr_vector_int &available, gr_vector_const_void_star &,
                              gr_vector_void_star &)
{
    // Any other reader that ends, such as a Head, marks the input as done too. The source may then
    // write once more, so this block must leave at once.
    bool last = detail()->input(0)->done() && items_waiting() == available[0];
    int count = available[0] - (last ? 0 : 1);
    {
        std::lock_guard lock(settings_mutex);
        consume_input(count);
    }
    taken();
    if (last)
        finish(true);
    return last ? WORK_DONE : count;
}

void tagged_sink::begin(bool resuming)
{
    std::lock_guard lock(settings_mutex);
    prepare(resuming);
    tuning.look_upstream(*this);
    if (!resuming)
        overflows = pauses = 0;
    if (working) {
        if (!last_stamp)
            break_run();
        warn("paused", fmt::format("The flowgraph was locked {}, and the averages carried on. {}",
                                   ++pauses == 1 ? "once" : std::to_string(pauses) + " times",
                                   last_stamp ? "Any samples missed meanwhile count as lost."
                                              : "The source stamps no time, so how many samples "
                                                "were missed meanwhile is unknown."));
    }
    working = true;
    flowing = false;
}

void tagged_sink::halt()
{
    std::lock_guard lock(settings_mutex);
    if (working)
        consume_input(items_waiting());
}

// An unlock() empties every buffer, and the source may have written again since halt(). This is the
// one call that a block gets after all threads have stopped and before the samples are gone.
bool tagged_sink::check_topology(int, int)
{
    if (detail() && detail()->input(0)) // not so when it comes back into a flowgraph
        halt();
    return true;
}

void tagged_sink::end(bool stream_ended)
{
    std::lock_guard lock(settings_mutex);
    working = false;
    conclude(stream_ended);
}

} // namespace gr::roomtail
