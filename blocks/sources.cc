// A roomtail_source as a tagged stream: a recording, or the simulator.
#include <cstring>
#include <filesystem>
#include <mutex>

#include <roomtail/playback.h>
#include <roomtail/simulator.h>
#include <volk/volk.h>

#include "tags.h"

namespace gr::roomtail
{
namespace
{

// GNU Radio's usual 8192 samples last 0.4 ms, and waking the next block that often costs as much
// as the receiver does.
constexpr size_t STREAM_BUFFER_BYTES = 1 << 20;

// As in `roomtail demo`.
constexpr double SIMULATED_NOISE_DBFS = -70, GAP_SPREAD = 0.2;

class tagged_source : virtual public stream_source
{
  public:
    double sample_rate() override
    {
        std::lock_guard lock(source_mutex);
        return roomtail_source_get_info(source.get())->rate_hz;
    }

    std::string failure() override
    {
        std::lock_guard lock(source_mutex);
        return failure_text;
    }

    // An unlock() drops the tags that were under way, and may bring a block that has seen none.
    bool start() override
    {
        std::lock_guard lock(source_mutex);
        tagged = false;
        return true;
    }

    int work(int room, gr_vector_const_void_star &, gr_vector_void_star &outputs) override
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
            for (auto [key, value] : tags_of(buffer, *roomtail_source_get_info(source.get())))
                add_item_tag(0, nitems_written(0), key, value, alias_pmt());
        size_t count = std::min<uint64_t>({buffer.count, uint64_t(room), end_index - buffer.index});
        copy_out(outputs[0], count);
        return static_cast<int>(count);
    }

  protected:
    explicit tagged_source(item item_type) : item_type(item_type)
    {
        set_min_output_buffer(0, static_cast<long>(STREAM_BUFFER_BYTES / size_of(item_type)));
    }

    // Stream time runs on from where the source before it was.
    void use(owned<roomtail_source> next)
    {
        source = std::move(next);
        first_index = buffer.index;
        buffer.count = 0;
    }

    roomtail_result refill()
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

    std::mutex source_mutex;
    owned<roomtail_source> source{nullptr, roomtail_source_destroy};
    roomtail_buffer buffer{}; // what is left of the last one read
    uint64_t end_index = UINT64_MAX;

  private:
    void copy_out(void *out, size_t count)
    {
        item held = buffer.format == ROOMTAIL_CI16 ? item::sc16 : item::fc32;
        if (held == item_type)
            std::memcpy(out, buffer.samples, count * size_of(held));
        else if (held == item::sc16)
            volk_16i_s32f_convert_32f_u(static_cast<float *>(out),
                                        static_cast<const int16_t *>(buffer.samples),
                                        CI16_FULL_SCALE, 2 * count);
        else
            volk_32f_s32f_convert_16i_u(static_cast<int16_t *>(out),
                                        static_cast<const float *>(buffer.samples), CI16_FULL_SCALE,
                                        2 * count);
        buffer.samples = static_cast<const char *>(buffer.samples) + count * size_of(held);
        buffer.index += count;
        buffer.count -= count;
        buffer.lost = 0;
    }

    const item item_type;
    uint64_t first_index = 0;
    bool tagged = false;
    std::string failure_text;
};

class player_impl : public player, public tagged_source
{
  public:
    player_impl(const std::string &path, const roomtail_playback_settings &settings, item item_type)
        : gr::sync_block("player", no_stream(), stream_of(item_type)), tagged_source(item_type)
    {
        use(create(roomtail_playback_create, roomtail_source_destroy, path.c_str(), &settings));
        if (item_type == item::sc16 && roomtail_source_get_info(source.get())->unscaled)
            throw std::invalid_argument(path + " holds floats in unknown units; play it as fc32");
    }

    std::optional<roomtail_monitor_settings> recorded_settings() override
    {
        std::lock_guard lock(source_mutex);
        roomtail_monitor_settings settings;
        roomtail_monitor_defaults(&settings);
        if (!roomtail_playback_recall(source.get(), &settings))
            return std::nullopt;
        return settings;
    }
};

class room_source_impl : public room_source, public tagged_source
{
  public:
    room_source_impl(const roomtail_sim_settings &wanted, double tau_r_ns, double duration_s,
                     item item_type)
        : gr::sync_block("room_source", no_stream(), stream_of(item_type)),
          tagged_source(item_type), settings(wanted),
          preset_tau_r_ns(wanted.transmitters[0].room.tau_r_ns)
    {
        if (duration_s <= 0 || duration_s > 1e9)
            throw std::invalid_argument("duration_s must be over 0, or None for no end");
        room_source_impl::set_tau_r(tau_r_ns);
        if (!std::isnan(duration_s))
            end_index = std::llround(duration_s * settings.rate_hz);
    }

    void set_tau_r(double tau_r_ns) override
    {
        restart([&](auto &sender) { sender.room.tau_r_ns = given_or(tau_r_ns, preset_tau_r_ns); });
    }

    void set_snr(double snr_db) override
    {
        restart([&](auto &sender) { sender.snr_db = snr_db; });
    }

  private:
    template <typename Change> void restart(Change change)
    {
        std::lock_guard lock(source_mutex);
        roomtail_sim_settings wanted = settings;
        change(wanted.transmitters[0]);
        use(create(roomtail_sim_create, roomtail_source_destroy, &wanted));
        settings = wanted;
        settings.seed++; // or the next start would walk through the same positions again
    }

    roomtail_sim_settings settings;
    const double preset_tau_r_ns;
};

} // namespace

player::sptr player::make(const std::string &path, bool loop, const std::string &datatype,
                          double sample_rate, double frequency_hz, bool swap_iq, item item_type)
{
    roomtail_playback_settings settings;
    roomtail_playback_defaults(&settings);
    settings.loop = loop;
    settings.format = datatype.empty() ? nullptr : datatype.c_str();
    settings.rate_hz = sample_rate;
    settings.frequency_hz = frequency_hz;
    settings.swap_iq = swap_iq;
    return gnuradio::make_block_sptr<player_impl>(path, settings, item_type);
}

item player::item_type_of(const std::string &path, double sample_rate)
{
    std::error_code unknown;
    if (path == "-" || std::filesystem::is_other(std::filesystem::status(path, unknown)))
        return item::fc32;
    roomtail_playback_settings settings;
    roomtail_playback_defaults(&settings);
    settings.rate_hz = sample_rate;
    owned<roomtail_source> source{roomtail_playback_create(path.c_str(), &settings, nullptr),
                                  roomtail_source_destroy};
    roomtail_buffer first;
    bool read = source && roomtail_source_read(source.get(), &first, nullptr) == ROOMTAIL_OK;
    return read && first.format == ROOMTAIL_CI16 ? item::sc16 : item::fc32;
}

room_source::sptr room_source::make(const std::string &room, double tau_r_ns, double snr_db,
                                    int chains, int frames_per_position, double gap_s,
                                    double sample_rate, double frequency_hz, double duration_s,
                                    uint64_t seed, double walk_m_s, item item_type)
{
    roomtail_sim_settings settings;
    roomtail_sim_defaults(&settings);
    settings.seed = seed;
    settings.rate_hz = sample_rate;
    settings.frequency_hz = frequency_hz;
    settings.noise_dbfs = SIMULATED_NOISE_DBFS;
    settings.duration_s = INFINITY;
    settings.gap_us[0] = 1e6 * gap_s * (1 - GAP_SPREAD);
    settings.gap_us[1] = 1e6 * gap_s * (1 + GAP_SPREAD);

    roomtail_sim_transmitter &sender = settings.transmitters[0];
    if (!roomtail_room_preset(&sender.room, room.c_str()))
        throw std::invalid_argument("room is '" + room + "'; it must be hall, a, b or cable");
    sender.snr_db = snr_db;
    sender.chains = chains;
    sender.frames_per_position = frames_per_position;
    sender.walk.enabled = !std::isnan(walk_m_s);
    sender.walk.step_m = given_or(walk_m_s, 0) * ROOMTAIL_SIM_BEACON_INTERVAL_S;
    return gnuradio::make_block_sptr<room_source_impl>(settings, tau_r_ns, duration_s, item_type);
}

} // namespace gr::roomtail
