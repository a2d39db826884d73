#include "channel_estimator.h"

namespace gr::roomtail
{

channel_estimator::channel_estimator(double sample_rate, double offset_hz, double interval_s,
                                     bool decode_all, maybe frequency_hz, maybe gain_db)
    : tagged_sink("channel_estimator", sample_rate, frequency_hz, gain_db)
{
    roomtail_monitor_defaults(&settings);
    settings.untracked = true;
    settings.receiver.rate_hz = sample_rate;
    settings.receiver.decode_all = decode_all;
    settings.offsets_hz[0] = offset_hz;
    settings.interval_s = interval_s;
    make_monitor(settings); // only to check them: the first tags may change the rate
}

owned<roomtail_monitor> channel_estimator::make_monitor(const roomtail_monitor_settings &wanted)
{
    auto on_record = [](const roomtail_record *record, void *self) noexcept {
        static_cast<channel_estimator *>(self)->send(*record);
    };
    return create(roomtail_monitor_create, roomtail_monitor_destroy, &wanted, +on_record, this);
}

void channel_estimator::set_offset(double offset_hz)
{
    std::lock_guard lock(settings_mutex);
    roomtail_monitor_settings wanted = settings;
    wanted.receiver.rate_hz = rate_hz;
    wanted.offsets_hz[0] = offset_hz;
    make_monitor(wanted);
    settled = settled && offset_hz == settings.offsets_hz[0];
    settings.offsets_hz[0] = offset_hz;
}

void channel_estimator::set_interval(double interval_s)
{
    std::lock_guard lock(settings_mutex);
    roomtail_monitor_settings wanted;
    roomtail_monitor_defaults(&wanted);
    wanted.interval_s = interval_s;
    make_monitor(wanted);
    settled = settled && interval_s == settings.interval_s;
    settings.interval_s = interval_s;
}

bool channel_estimator::start()
{
    unfed = true;
    out.open();
    frames.open();
    return true;
}

void channel_estimator::send(const roomtail_record &record)
{
    if (record.frame) {
        pmt::pmt_t pdu = frame_to_pdu(*record.frame, record.epoch_ns);
        out.send(pdu);
        frames.send(pdu);
    } else {
        pmt::pmt_t clock = pmt::make_tuple(pmt::from_long(record.epoch_ns),
                                           pmt::from_double(record.status->stream_s));
        out.send(pmt::acons(pmt::intern(CLOCK_KEY), clock, to_dictionary(record)));
    }
}

void channel_estimator::prepare_monitor()
{
    if (!settled || rate_hz != settings.receiver.rate_hz ||
        unscaled != settings.receiver.unscaled) {
        finish_monitor();
        settings.receiver.rate_hz = rate_hz;
        settings.receiver.unscaled = unscaled;
        settled = true;
        try {
            monitor = make_monitor(settings);
        } catch (const std::exception &error) {
            d_logger->error("measuring nothing until the rate changes: {}", error.what());
        }
    }
}

void channel_estimator::take(const roomtail_buffer &buffer)
{
    unfed = false;
    prepare_monitor();
    if (monitor)
        roomtail_monitor_execute(monitor.get(), &buffer);
    out.wait_for_room();
    frames.wait_for_room();
}

void channel_estimator::finish_monitor()
{
    if (monitor)
        roomtail_monitor_finish(monitor.get());
    monitor.reset();
    settled = false;
}

void channel_estimator::end(bool by_itself)
{
    if (std::exchange(unfed, false)) // a last status ends even an empty stream
        prepare_monitor();
    finish_monitor();
    for (outlet *each : {&out, &frames}) {
        if (by_itself)
            each->linger();
        each->close();
    }
}

} // namespace gr::roomtail
