#include "sources.h"

#include <cstring>

#include <gnuradio/io_signature.h>
#include <volk/volk.h>

#include "tags.h"

namespace gr::roomtail
{
namespace
{

// GNU Radio's usual 8192 samples last 0.4 ms, and waking the next block that often costs as much
// as the receiver does.
constexpr int STREAM_BUFFER_SAMPLES = 1 << 17;
constexpr float CI16_FULL_SCALE = 32768;

// As in `roomtail demo`.
constexpr double SIMULATED_NOISE_DBFS = -70, GAP_SPREAD = 0.2;

bool differ(double one, double other)
{
    return one != other && !(std::isnan(one) && std::isnan(other));
}

} // namespace

tagged_source::tagged_source(const std::string &name)
    : gr::sync_block(name, gr::io_signature::make(0, 0, 0),
                     gr::io_signature::make(1, 1, sizeof(gr_complex)))
{
    set_min_output_buffer(0, STREAM_BUFFER_SAMPLES);
}

void tagged_source::use(owned<roomtail_source> next)
{
    source = std::move(next);
    first_index = buffer.index;
    buffer.count = 0;
}

double tagged_source::sample_rate()
{
    std::lock_guard lock(source_mutex);
    return roomtail_source_get_info(source.get())->rate_hz;
}

std::string tagged_source::failure()
{
    std::lock_guard lock(source_mutex);
    return failure_text;
}

roomtail_result tagged_source::refill()
{
    roomtail_error error;
    roomtail_buffer next;
    roomtail_result result = roomtail_source_read(source.get(), &next, &error);
    while (const char *notice = roomtail_source_next_notice(source.get()))
        d_logger->warn("{}", notice);
    if (result == ROOMTAIL_OK) {
        next.index += first_index;
        tagged = tagged && next.index == buffer.index && next.lost == 0 &&
                 next.epoch_ns == buffer.epoch_ns && !differ(next.gain_db, buffer.gain_db) &&
                 !differ(next.frequency_hz, buffer.frequency_hz);
        buffer = next;
    } else if (result != ROOMTAIL_END && result != ROOMTAIL_AGAIN) {
        failure_text = error.message;
        d_logger->error("{}", failure_text);
    }
    return result;
}

int tagged_source::work(int room, gr_vector_const_void_star &, gr_vector_void_star &outputs)
{
    std::lock_guard lock(source_mutex);
    roomtail_result result = ROOMTAIL_OK;
    // Returning nothing would make the scheduler sleep for longer than a pipe can wait.
    while (buffer.count == 0 && (result == ROOMTAIL_OK || result == ROOMTAIL_AGAIN)) {
        boost::this_thread::interruption_point();
        result = refill();
    }
    if (buffer.count == 0 || buffer.index >= end_index)
        return WORK_DONE;

    if (!std::exchange(tagged, true))
        for (const gr::tag_t &tag : tags_of(buffer, *roomtail_source_get_info(source.get())))
            add_item_tag(0, nitems_written(0), tag.key, tag.value, alias_pmt());
    auto count = std::min<uint64_t>({buffer.count, uint64_t(room), end_index - buffer.index});
    if (buffer.format == ROOMTAIL_CI16) {
        const auto *parts = static_cast<const int16_t *>(buffer.samples);
        volk_16i_s32f_convert_32f_u(static_cast<float *>(outputs[0]), parts, CI16_FULL_SCALE,
                                    2 * count);
        buffer.samples = parts + 2 * count;
    } else {
        std::memcpy(outputs[0], buffer.samples, count * sizeof(gr_complex));
        buffer.samples = static_cast<const gr_complex *>(buffer.samples) + count;
    }
    buffer.index += count;
    buffer.count -= count;
    return static_cast<int>(count);
}

player::player(const std::string &path, bool loop, const std::string &datatype, maybe sample_rate,
               maybe frequency_hz, bool swap_iq)
    : tagged_source("player")
{
    roomtail_playback_settings settings;
    roomtail_playback_defaults(&settings);
    settings.loop = loop;
    settings.format = datatype.empty() ? nullptr : datatype.c_str();
    settings.rate_hz = sample_rate.value_or(NAN);
    settings.frequency_hz = frequency_hz.value_or(NAN);
    settings.swap_iq = swap_iq;
    use(create(roomtail_playback_create, roomtail_source_destroy, path.c_str(), &settings));
}

std::optional<roomtail_monitor_settings> player::recall()
{
    std::lock_guard lock(source_mutex);
    roomtail_monitor_settings settings;
    roomtail_monitor_defaults(&settings);
    if (!roomtail_playback_recall(source.get(), &settings))
        return std::nullopt;
    return settings;
}

room_source::room_source(const std::string &room, maybe tau_r_ns, double snr_db, int chains,
                         int frames_per_position, double gap_s, double sample_rate,
                         double frequency_hz, maybe duration_s, uint64_t seed)
    : tagged_source("room_source")
{
    if (duration_s && !(*duration_s > 0 && *duration_s <= 1e9))
        throw std::invalid_argument("duration_s must be over 0, or None for no end");
    roomtail_sim_defaults(&settings);
    settings.seed = seed;
    settings.rate_hz = sample_rate;
    settings.frequency_hz = frequency_hz;
    settings.noise_dbfs = SIMULATED_NOISE_DBFS;
    settings.duration_s = INFINITY;
    settings.gap_us[0] = 1e6 * gap_s * (1 - GAP_SPREAD);
    settings.gap_us[1] = 1e6 * gap_s * (1 + GAP_SPREAD);

    roomtail_sim_transmitter sender = settings.transmitters[0];
    if (!roomtail_room_preset(&sender.room, room.c_str()))
        throw std::invalid_argument("room is '" + room + "'; it must be a, b or cable");
    preset_tau_r_ns = sender.room.tau_r_ns;
    sender.room.tau_r_ns = tau_r_ns.value_or(preset_tau_r_ns);
    sender.snr_db = snr_db;
    sender.chains = chains;
    sender.frames_per_position = frames_per_position;
    restart(sender);
    if (duration_s)
        end_index = std::llround(*duration_s * sample_rate);
}

void room_source::restart(const roomtail_sim_transmitter &sender)
{
    roomtail_sim_settings wanted = settings;
    wanted.transmitters[0] = sender;
    use(create(roomtail_sim_create, roomtail_source_destroy, &wanted));
    settings = wanted;
    settings.seed++; // or the next start would walk through the same positions again
}

void room_source::set_tau_r(maybe tau_r_ns)
{
    std::lock_guard lock(source_mutex);
    roomtail_sim_transmitter sender = settings.transmitters[0];
    sender.room.tau_r_ns = tau_r_ns.value_or(preset_tau_r_ns);
    restart(sender);
}

void room_source::set_snr(double snr_db)
{
    std::lock_guard lock(source_mutex);
    roomtail_sim_transmitter sender = settings.transmitters[0];
    sender.snr_db = snr_db;
    restart(sender);
}

} // namespace gr::roomtail
