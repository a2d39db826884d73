// roomtail_monitor without its trackers: samples in, frames and statuses out.
#include "tagged_sink.h"

namespace gr::roomtail
{
namespace
{

class estimator_impl : public channel_estimator, public tagged_sink
{
  public:
    estimator_impl(const stream_settings &stream, double offset_hz, double interval_s,
                   bool decode_all)
        : gr::block("channel_estimator", stream_of(stream.item_type), no_stream()),
          tagged_sink(stream, true), decode_all(decode_all)
    {
        roomtail_monitor_defaults(&settings);
        settings.untracked = true;
        settings.receiver.rate_hz = stream.rate_hz;
        settings.offsets_hz[0] = offset_hz;
        settings.interval_s = interval_s;
        make_monitor(settings); // only to check them: the first tags may change the rate
    }

    void set_offset(double offset_hz) override
    {
        std::lock_guard lock(settings_mutex);
        roomtail_monitor_settings wanted = settings;
        wanted.receiver.rate_hz = rate_hz;
        wanted.offsets_hz[0] = offset_hz;
        make_monitor(wanted);
        settled = settled && offset_hz == settings.offsets_hz[0];
        settings.offsets_hz[0] = offset_hz;
    }

    void set_interval(double interval_s) override
    {
        std::lock_guard lock(settings_mutex);
        roomtail_monitor_settings wanted;
        roomtail_monitor_defaults(&wanted);
        wanted.interval_s = interval_s;
        make_monitor(wanted);
        settled = settled && interval_s == settings.interval_s;
        settings.interval_s = interval_s;
    }

  private:
    void prepare(bool resuming) override
    {
        if (!resuming) {
            unfed = true;
            warnings.clear();
        }
        for (output_port *each : {&out, &frames, &packets})
            each->open();
        bool reads_bodies = decode_all || packets.is_wanted();
        settled &= std::exchange(settings.receiver.decode_all, reads_bodies) == reads_bodies;
    }

    void take(const roomtail_buffer &buffer) override
    {
        unfed = false;
        prepare_monitor();
        if (monitor)
            roomtail_monitor_execute(monitor.get(), &buffer);
        for (output_port *each : {&out, &frames})
            each->flush_if_late(static_cast<double>(buffer.index + buffer.count) / rate_hz);
    }

    void taken() override
    {
        out.wait_for_room();
        frames.wait_for_room();
    }

    void warn(const char *code, const std::string &text) override
    {
        warnings[code] = text;
        if (monitor)
            roomtail_monitor_warn(monitor.get(), code, text.c_str());
    }

    void conclude(bool stream_ended) override
    {
        if (std::exchange(unfed, false)) // a last status ends even an empty stream
            prepare_monitor();
        finish_monitor();
        for (output_port *each : {&out, &frames, &packets})
            each->close(stream_ended);
    }

    void prepare_monitor()
    {
        if (settled && rate_hz == settings.receiver.rate_hz &&
            unscaled == settings.receiver.unscaled)
            return;
        finish_monitor();
        settings.receiver.rate_hz = rate_hz;
        settings.receiver.unscaled = unscaled;
        settled = true;
        try {
            monitor = make_monitor(settings);
            for (const auto &[code, text] : warnings)
                roomtail_monitor_warn(monitor.get(), code.c_str(), text.c_str());
        } catch (const std::exception &error) {
            d_logger->error("measuring nothing until the rate changes: {}", error.what());
        }
    }

    void finish_monitor()
    {
        if (monitor)
            roomtail_monitor_finish(monitor.get());
        monitor.reset();
        settled = false;
    }

    owned<roomtail_monitor> make_monitor(const roomtail_monitor_settings &wanted)
    {
        auto on_record = [](const roomtail_record *record, void *self) noexcept {
            static_cast<estimator_impl *>(self)->send(*record);
        };
        return create(roomtail_monitor_create, roomtail_monitor_destroy, &wanted, +on_record, this);
    }

    void send(const roomtail_record &record)
    {
        out.send(record);
        if (record.frame)
            frames.send(record);
        size_t place = 0, length = 0;
        const roomtail_body *body = packets.is_wanted() ? record.body : nullptr;
        for (const uint8_t *bytes; body && (bytes = roomtail_body_next(body, &place, &length));)
            packets.send(packet_pdu(*record.frame, bytes, length));
    }

    output_port out{*this, "out", output_port::CLOCKED_STATUSES}, frames{*this, "frames"},
        packets{*this, "packets"};
    const bool decode_all;
    roomtail_monitor_settings settings;
    bool settled = false; // on the settings: with a monitor, or with an error
    owned<roomtail_monitor> monitor{nullptr, roomtail_monitor_destroy};
    bool unfed = false; // started, and no sample has come
    std::map<std::string, std::string> warnings;
};

} // namespace

channel_estimator::sptr channel_estimator::make(double sample_rate, double offset_hz,
                                                double interval_s, bool decode_all,
                                                double frequency_hz, double gain_db, item item_type,
                                                bool trust_tags)
{
    return gnuradio::make_block_sptr<estimator_impl>(
        stream_settings{sample_rate, frequency_hz, gain_db, item_type, trust_tags}, offset_hz,
        interval_s, decode_all);
}

} // namespace gr::roomtail
