// roomtail_tracker: frames and statuses in, estimates out.
#include <algorithm>
#include <array>

#include <roomtail/setting.h>
#include <roomtail/text.h>

#include "delivery.h"

namespace gr::roomtail
{
namespace
{

constexpr double UNPACED_INTERVAL_S = 0.5; // between estimates, where no statuses call for them
constexpr float OFF_THE_PLOT_DB = -200;    // Qt's sinks cannot draw NaN

// A Qt sink's axis is fixed, while each estimate's profile starts at a delay of its own.
constexpr double PLOT_START_NS = -400, PLOT_STEP_NS = 25;
constexpr int PLOT_POINTS = 112;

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
    } else if (name == "transmitter") {
        std::string text = text_or_empty(value);
        settings.only_transmitter = !text.empty();
        if (!text.empty() && !roomtail_address_parse(settings.transmitter, text.c_str()))
            throw std::invalid_argument("transmitter must be an address such as 02:00:00:00:00:0a");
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

std::string sender_name(const roomtail_estimate &estimate)
{
    char address[ROOMTAIL_ADDRESS_TEXT];
    return estimate.has_transmitter ? roomtail_address_format(address, estimate.transmitter)
                                    : "unknown";
}

pmt::pmt_t profile_pdu(const roomtail_estimate *estimate, const float *curve_db)
{
    std::vector<float> points(PLOT_POINTS, OFF_THE_PLOT_DB);
    pmt::pmt_t meta = pmt::make_dict();
    meta = pmt::dict_add(meta, pmt::mp("start_ns"), pmt::mp(PLOT_START_NS));
    meta = pmt::dict_add(meta, pmt::mp("step_ns"), pmt::mp(PLOT_STEP_NS));
    if (estimate) {
        meta = pmt::dict_add(meta, pmt::mp("transmitter"), pmt::mp(sender_name(*estimate)));
        for (int i = 0; i < PLOT_POINTS; i++)
            points[i] = std::fmax(
                roomtail_apdp_at(&estimate->apdp, curve_db, PLOT_START_NS + i * PLOT_STEP_NS),
                OFF_THE_PLOT_DB);
    }
    return pmt::cons(meta, pmt::init_f32vector(points.size(), points));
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
    explicit tracker_impl(bool pass_frames);

    void configure(const pmt::pmt_t &changes) override;
    void reset() override;

  private:
    void prepare(bool resuming) override;
    void take(const roomtail_record &record) override;
    void take(const pmt::pmt_t &message) override;
    void taken() override;
    void conclude(bool stream_ended) override;
    void take_frame(const roomtail_record &record);
    void take_status(const roomtail_record &record);
    void report(bool final);
    void send(const roomtail_estimate &estimate);
    void send(const roomtail_room_estimate &room);
    void start_pool();
    void show_leader();
    std::array<output_port *, 5> output_ports();

    output_port out{*this, "out", output_port::STATUSES}, estimates{*this, "estimates"},
        apdp{*this, "apdp"}, fit{*this, "fit"}, summary{*this, "summary"};
    const bool pass_frames;

    std::mutex tracker_mutex;
    tracking settings;
    owned<roomtail_pool> pool{nullptr, roomtail_pool_destroy};
    owned<roomtail_tracker> tracker{nullptr, roomtail_tracker_destroy};
    int64_t epoch_ns = 0;
    double stream_s = 0;
    std::optional<roomtail_estimate> leader; // of this round: the one that the plots show
    bool showing = false;
};

tracker_impl::tracker_impl(bool pass_frames)
    : gr::block("tail_tracker", no_stream(), no_stream()), pass_frames(pass_frames)
{
    auto on_estimate = [](const roomtail_estimate *estimate, void *self) noexcept {
        static_cast<tracker_impl *>(self)->send(*estimate);
    };
    roomtail_tracker_defaults(&settings);
    tracker =
        create(roomtail_tracker_create, roomtail_tracker_destroy, &settings, +on_estimate, this);
    add_input("reset", [this](const pmt::pmt_t &) { reset(); });
    add_input("settings", [this](const pmt::pmt_t &message) { configure(message); });
}

void tracker_impl::configure(const pmt::pmt_t &changes)
{
    if (!pmt::is_pair(changes) && !pmt::is_null(changes))
        throw std::invalid_argument("settings must be a dictionary, or a pair of name and value");
    std::lock_guard lock(tracker_mutex);
    tracking wanted = settings;
    for (pmt::pmt_t rest = pmt::is_dict(changes) ? changes : pmt::list1(changes);
         pmt::is_pair(rest); rest = pmt::cdr(rest))
        change(wanted, pmt::write_string(pmt::caar(rest)), pmt::cdar(rest));
    call(roomtail_tracker_configure, tracker.get(), &wanted);
    settings = wanted;
    if (bool(pool) != (settings.fixed || settings.rooms))
        start_pool();
}

void tracker_impl::start_pool()
{
    auto on_room = [](const roomtail_room_estimate *room, void *self) noexcept {
        static_cast<tracker_impl *>(self)->send(*room);
    };
    owned<roomtail_pool> fresh{nullptr, roomtail_pool_destroy};
    if (settings.fixed || settings.rooms)
        fresh = create(roomtail_pool_create, roomtail_pool_destroy);
    roomtail_tracker_join(tracker.get(), fresh.get(), +on_room, this);
    pool = std::move(fresh);
}

void tracker_impl::reset()
{
    std::lock_guard lock(tracker_mutex);
    roomtail_tracker_reset(tracker.get());
    start_pool();
}

std::array<output_port *, 5> tracker_impl::output_ports()
{
    return {&out, &estimates, &apdp, &fit, &summary};
}

void tracker_impl::prepare(bool)
{
    for (output_port *each : output_ports())
        each->open();
}

constexpr char NOT_FOR_A_TRACKER[] = "it is neither a channel estimator's frame nor its status";

void tracker_impl::take(const roomtail_record &record)
{
    if (!record.frame && !record.status)
        throw std::invalid_argument(NOT_FOR_A_TRACKER);
    std::lock_guard lock(tracker_mutex);
    epoch_ns = record.epoch_ns;
    if (record.frame)
        take_frame(record);
    else
        take_status(record);
}

// A status that came by way of another module's block.
void tracker_impl::take(const pmt::pmt_t &message)
{
    pmt::pmt_t clock = member(message, CLOCK_KEY);
    if (!pmt::is_tuple(clock))
        throw std::invalid_argument(NOT_FOR_A_TRACKER);
    std::lock_guard lock(tracker_mutex);
    epoch_ns = pmt::to_long(pmt::tuple_ref(clock, 0));
    stream_s = pmt::to_double(pmt::tuple_ref(clock, 1));
    report(pmt::eq(member(message, "final"), pmt::PMT_T));
    out.send(filtered_status(message, settings));
}

void tracker_impl::taken()
{
    for (output_port *each : {&out, &estimates}) {
        each->flush();
        each->wait_for_room();
    }
}

void tracker_impl::take_frame(const roomtail_record &record)
{
    double round_s = std::floor(record.frame->stream_s / UNPACED_INTERVAL_S) * UNPACED_INTERVAL_S;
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
}

void tracker_impl::take_status(const roomtail_record &record)
{
    roomtail_status status = *record.status;
    stream_s = status.stream_s;
    report(status.final);
    auto is_answered = [this](const roomtail_warning &warning) {
        return !roomtail_warning_holds(warning.code, &settings);
    };
    status.warning_count = static_cast<int>(
        std::remove_if(status.warnings, status.warnings + status.warning_count, is_answered) -
        status.warnings);
    roomtail_record judged = record;
    judged.status = &status;
    out.send(judged);
}

void tracker_impl::report(bool final)
{
    paced = true;
    (final ? roomtail_tracker_finish : roomtail_tracker_report)(tracker.get(), stream_s);
    show_leader();
}

void tracker_impl::send(const roomtail_estimate &estimate)
{
    roomtail_record record{};
    record.estimate = &estimate;
    record.epoch_ns = epoch_ns;
    out.send(record);
    estimates.send(record);
    auto rank = [](const roomtail_estimate &of) {
        return std::tuple(!of.stale, of.has_transmitter, of.frames);
    };
    if (!leader || rank(estimate) > rank(*leader))
        leader = estimate;
}

void tracker_impl::send(const roomtail_room_estimate &room)
{
    roomtail_record record{};
    record.room = &room;
    record.epoch_ns = epoch_ns;
    out.send(record);
}

// A round without estimates wipes the display, which would otherwise go on showing an old room.
void tracker_impl::show_leader()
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

void tracker_impl::conclude(bool stream_ended)
{
    {
        std::lock_guard lock(tracker_mutex);
        roomtail_tracker_finish(tracker.get(), stream_s); // empty, if a final status came
        if (leader)
            show_leader();
    }
    for (output_port *each : output_ports())
        each->close(stream_ended);
}

} // namespace

tail_tracker::sptr tail_tracker::make(bool pass_frames)
{
    return gnuradio::make_block_sptr<tracker_impl>(pass_frames);
}

} // namespace gr::roomtail
