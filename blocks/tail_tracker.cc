// roomtail_tracker: frames and statuses in, estimates out.
#include <roomtail/calibration.h>
#include <roomtail/setting.h>

#include "runtime.h"

namespace gr::roomtail
{
namespace
{

constexpr double UNPACED_INTERVAL_S = 0.5; // between estimates, where no statuses call for them

std::string text_or_empty(const pmt::pmt_t &value)
{
    return pmt::is_null(value) ? "" : pmt::symbol_to_string(value);
}

bool is_on(const pmt::pmt_t &value)
{
    return pmt::is_bool(value) ? pmt::to_bool(value) : pmt::to_double(value) != 0;
}

struct tracking : roomtail_tracker_settings {
    bool rooms = false; // flowgraphs of release 0.1.0 expect no such message
    std::string radio;  // whose stored calibrations are used
};

void change(tracking &settings, const std::string &name, const pmt::pmt_t &value)
try {
    const roomtail_setting *listed = roomtail_setting_named(name.c_str());
    if (listed && listed->type == ROOMTAIL_SETTING_CHOICE) {
        call(roomtail_setting_choose, listed, &settings, text_or_empty(value).c_str());
    } else if (listed && listed->type == ROOMTAIL_SETTING_SWITCH) {
        roomtail_setting_put(listed, &settings, is_on(value));
    } else if (listed) {
        roomtail_setting_put(listed, &settings, pmt::is_null(value) ? NAN : pmt::to_double(value));
    } else if (name == "rooms") {
        settings.rooms = is_on(value);
    } else if (name == "radio") {
        settings.radio = text_or_empty(value);
    } else if (name == "transmitter") {
        settings.only_transmitter = parse_transmitter(text_or_empty(value), settings.transmitter);
    } else if (name == "ssid") {
        std::string text = text_or_empty(value);
        if (text.size() > ROOMTAIL_SSID_MAX)
            throw std::invalid_argument("ssid must be 32 bytes at most");
        settings.ssid[text.copy(settings.ssid, text.size())] = '\0';
    } else {
        throw std::invalid_argument("the tracker has no setting '" + name + "'");
    }
} catch (const pmt::wrong_type &) {
    throw std::invalid_argument(name + " cannot be " + pmt::write_string(value));
}

pmt::pmt_t profile_pdu(const roomtail_estimate *estimate, const float *curve_db)
{
    pmt::pmt_t meta = pmt::make_dict();
    meta = pmt::dict_add(meta, pmt::mp("start_ns"), pmt::mp(PLOT_START_NS));
    meta = pmt::dict_add(meta, pmt::mp("step_ns"), pmt::mp(PLOT_STEP_NS));
    if (estimate)
        meta = pmt::dict_add(meta, pmt::mp("transmitter"), pmt::mp(sender_name(*estimate)));
    return pmt::cons(meta, pmt::init_f32vector(PLOT_POINTS, plot_points(estimate, curve_db)));
}

// Rounded, so that the same few symbols recur.
std::string summary_of(const roomtail_estimate &estimate)
{
    std::string text = sender_name(estimate) + (estimate.stale ? " (silent): " : ": ");
    if (estimate.state == ROOMTAIL_STATE_MEASURED && !std::isnan(estimate.tau_r_ns))
        text += "tau_r " + std::to_string(std::lround(estimate.tau_r_ns)) + " ns. ";
    return text + estimate.verdict.headline;
}

class tracker_impl : public tail_tracker, public message_reader
{
  public:
    explicit tracker_impl(bool pass_frames)
        : gr::block("tail_tracker", no_stream(), no_stream()), pass_frames(pass_frames)
    {
        auto on_estimate = [](const roomtail_estimate *estimate, void *self) noexcept {
            static_cast<tracker_impl *>(self)->send(*estimate);
        };
        roomtail_tracker_defaults(&settings);
        in_force = settings;
        tracker = create(roomtail_tracker_create, roomtail_tracker_destroy, &settings, +on_estimate,
                         this);
        add_input("reset", [this](const pmt::pmt_t &) { reset(); });
        add_input("settings", [this](const pmt::pmt_t &message) { configure(message); });
    }

    void configure(const pmt::pmt_t &changes) override
    {
        if (!pmt::is_pair(changes) && !pmt::is_null(changes))
            throw std::invalid_argument(
                "settings must be a dictionary, or a pair of name and value");
        std::lock_guard lock(tracker_mutex);
        tracking wanted = settings;
        for (pmt::pmt_t rest = pmt::is_dict(changes) ? changes : pmt::list1(changes);
             pmt::is_pair(rest); rest = pmt::cdr(rest))
            change(wanted, pmt::write_string(pmt::caar(rest)), pmt::cdar(rest));
        adopt(wanted);
        if (bool(pool) != (settings.fixed || settings.rooms))
            start_pool();
    }

    void reset() override
    {
        std::lock_guard lock(tracker_mutex);
        roomtail_tracker_reset(tracker.get());
        start_pool();
    }

  private:
    void prepare(bool) override
    {
        for (output_port *each : ports)
            each->open();
    }

    void take(const roomtail_record &record) override
    {
        if (!record.frame && !record.status)
            throw std::invalid_argument("it is neither a channel estimator's frame nor its status");
        std::lock_guard lock(tracker_mutex);
        epoch_ns = record.epoch_ns;
        if (record.frame)
            take_frame(record);
        else
            take_status(record);
    }

    void taken() override
    {
        for (output_port *each : {&out, &estimates}) {
            each->flush();
            each->wait_for_room();
        }
    }

    void conclude(bool stream_ended) override
    {
        {
            std::lock_guard lock(tracker_mutex);
            roomtail_tracker_finish(tracker.get(), stream_s); // empty, if a final status came
            if (leader)
                show_leader();
        }
        for (output_port *each : ports)
            each->close(stream_ended);
    }

    void take_frame(const roomtail_record &record)
    {
        double round_s =
            std::floor(record.frame->stream_s / UNPACED_INTERVAL_S) * UNPACED_INTERVAL_S;
        if (!paced && round_s > stream_s) {
            roomtail_tracker_report(tracker.get(), round_s);
            show_leader();
        }
        stream_s = record.frame->stream_s;
        if (pass_frames && pdu) // with any keys that were added to it
            out.send(pdu);
        else if (pass_frames)
            out.send(record);
        roomtail_tracker_add(tracker.get(), record.frame);
        leader.reset(); // a retune's finals are not for the next round's plot
        if (differ(frequency_hz, record.frame->frequency_hz) ||
            differ(gain_db, record.frame->gain_db)) {
            frequency_hz = record.frame->frequency_hz;
            gain_db = record.frame->gain_db;
            adopt(settings);
        }
    }

    void take_status(const roomtail_record &record)
    {
        roomtail_status status = *record.status;
        stream_s = status.stream_s;
        roomtail_tracker_set_status(tracker.get(), &status);
        paced = true;
        (status.final ? roomtail_tracker_finish : roomtail_tracker_report)(tracker.get(), stream_s);
        show_leader();
        auto is_answered = [this](const roomtail_warning &warning) {
            return !roomtail_warning_holds(warning.code, &in_force);
        };
        status.warning_count = static_cast<int>(
            std::remove_if(status.warnings, status.warnings + status.warning_count, is_answered) -
            status.warnings);
        roomtail_record judged = record;
        judged.status = &status;
        out.send(judged);
    }

    void send(const roomtail_estimate &estimate)
    {
        roomtail_record record{};
        record.estimate = &estimate;
        record.epoch_ns = epoch_ns;
        out.send(record);
        estimates.send(record);
        if (!leader || rank(estimate) > rank(*leader))
            leader = estimate;
    }

    // With the calibration that is stored for the tuning last heard.
    void adopt(const tracking &wanted)
    {
        roomtail_tracker_settings full = wanted;
        call(roomtail_calibration_recall, wanted.radio.c_str(), frequency_hz, gain_db, &full);
        call(roomtail_tracker_configure, tracker.get(), &full);
        settings = wanted;
        in_force = full;
    }

    void start_pool()
    {
        auto on_room = [](const roomtail_room_estimate *room, void *user) noexcept {
            auto *self = static_cast<tracker_impl *>(user);
            roomtail_record record{};
            record.room = room;
            record.epoch_ns = self->epoch_ns;
            self->out.send(record);
        };
        owned<roomtail_pool> fresh{nullptr, roomtail_pool_destroy};
        if (settings.fixed || settings.rooms)
            fresh = create(roomtail_pool_create, roomtail_pool_destroy);
        roomtail_tracker_join(tracker.get(), fresh.get(), +on_room, this);
        pool = std::move(fresh);
    }

    // A round without estimates wipes the display, which would otherwise go on showing an
    // old room.
    void show_leader()
    {
        const roomtail_estimate *shown = leader ? &*leader : nullptr;
        if (shown || showing) {
            apdp.send(profile_pdu(shown, shown ? shown->apdp.power_db : nullptr));
            fit.send(profile_pdu(shown, shown ? shown->apdp.fit_db : nullptr));
            if (summary.is_wanted())
                summary.send(pmt::intern(shown ? summary_of(*shown) : "No transmitter is heard."));
        }
        showing = shown;
        leader.reset();
    }

    output_port out{*this, "out", output_port::STATUSES}, estimates{*this, "estimates"},
        apdp{*this, "apdp"}, fit{*this, "fit"}, summary{*this, "summary"};
    output_port *const ports[5] = {&out, &estimates, &apdp, &fit, &summary};
    const bool pass_frames;

    std::mutex tracker_mutex;
    tracking settings;
    roomtail_tracker_settings in_force;
    double frequency_hz = NONE, gain_db = NONE;
    owned<roomtail_pool> pool{nullptr, roomtail_pool_destroy};
    owned<roomtail_tracker> tracker{nullptr, roomtail_tracker_destroy};
    int64_t epoch_ns = 0;
    double stream_s = 0;
    std::optional<roomtail_estimate> leader; // of this round: the one that the plots show
    bool showing = false;
};

} // namespace

tail_tracker::sptr tail_tracker::make(bool pass_frames)
{
    return gnuradio::make_block_sptr<tracker_impl>(pass_frames);
}

} // namespace gr::roomtail
