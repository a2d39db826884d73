#include "tail_tracker.h"

#include <map>

#include <roomtail/text.h>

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

void change(roomtail_tracker_settings &settings, const std::string &name, const pmt::pmt_t &value)
try {
    using all = roomtail_tracker_settings;
    static const std::map<std::string, double all::*> numbers = {
        {"memory_s", &all::memory_s},
        {"noise_figure_db", &all::noise_figure_db},
        {"full_scale_dbm", &all::full_scale_dbm},
        {"device_noise_figure_db", &all::device_noise_figure_db},
        {"tx_power_dbm", &all::tx_power_dbm},
        {"outage_snr_db", &all::outage_snr_db},
        {"tx_chains", &all::tx_chains},
    };
    if (auto number = numbers.find(name); number != numbers.end()) {
        settings.*number->second = pmt::is_null(value) ? NAN : pmt::to_double(value);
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

} // namespace

tail_tracker::tail_tracker(const pmt::pmt_t &changes, bool pass_frames)
    : message_reader("tail_tracker"), pass_frames(pass_frames)
{
    auto on_estimate = [](const roomtail_estimate *estimate, void *self) noexcept {
        static_cast<tail_tracker *>(self)->send(*estimate);
    };
    roomtail_tracker_defaults(&settings);
    tracker =
        create(roomtail_tracker_create, roomtail_tracker_destroy, &settings, +on_estimate, this);
    configure(changes);
    add_input("reset", [this](const pmt::pmt_t &) { reset(); });
    add_input("settings", [this](const pmt::pmt_t &message) { configure(message); });
}

void tail_tracker::configure(const pmt::pmt_t &changes)
{
    if (!pmt::is_pair(changes) && !pmt::is_null(changes))
        throw std::invalid_argument("settings must be a dictionary, or a pair of name and value");
    std::lock_guard lock(tracker_mutex);
    roomtail_tracker_settings wanted = settings;
    for (pmt::pmt_t rest = pmt::is_dict(changes) ? changes : pmt::list1(changes);
         pmt::is_pair(rest); rest = pmt::cdr(rest))
        change(wanted, pmt::write_string(pmt::caar(rest)), pmt::cdar(rest));
    call(roomtail_tracker_configure, tracker.get(), &wanted);
    settings = wanted;
}

void tail_tracker::reset()
{
    std::lock_guard lock(tracker_mutex);
    roomtail_tracker_reset(tracker.get());
}

std::array<outlet *, 5> tail_tracker::outlets()
{
    return {&out, &estimates, &apdp, &fit, &summary};
}

bool tail_tracker::start()
{
    for (outlet *each : outlets())
        each->open();
    return message_reader::start();
}

void tail_tracker::take(const pmt::pmt_t &message)
{
    if (pmt::is_pdu(message))
        take_frame(message);
    else if (pmt::is_tuple(member(message, CLOCK_KEY)))
        take_status(message);
    else
        throw std::invalid_argument("it is neither a channel estimator's frame nor its status");
    out.wait_for_room();
}

void tail_tracker::take_frame(const pmt::pmt_t &pdu)
{
    std::lock_guard lock(tracker_mutex);
    roomtail_frame frame = frame_from_pdu(pdu, epoch_ns);
    double round_s = std::floor(frame.stream_s / UNPACED_INTERVAL_S) * UNPACED_INTERVAL_S;
    if (!paced && round_s > stream_s) {
        roomtail_tracker_report(tracker.get(), round_s);
        show_leader();
    }
    stream_s = frame.stream_s;
    if (pass_frames)
        out.send(pdu);
    roomtail_tracker_add(tracker.get(), &frame);
    leader.reset(); // a retune's finals are not for the next round's plot
}

void tail_tracker::take_status(const pmt::pmt_t &status)
{
    std::lock_guard lock(tracker_mutex);
    pmt::pmt_t clock = member(status, CLOCK_KEY);
    epoch_ns = pmt::to_long(pmt::tuple_ref(clock, 0));
    stream_s = pmt::to_double(pmt::tuple_ref(clock, 1));
    paced = true;
    if (pmt::eq(member(status, "final"), pmt::PMT_T))
        roomtail_tracker_finish(tracker.get(), stream_s);
    else
        roomtail_tracker_report(tracker.get(), stream_s);
    show_leader();
    out.send(judged_status(status, settings));
}

void tail_tracker::send(const roomtail_estimate &estimate)
{
    roomtail_record record{};
    record.estimate = &estimate;
    record.epoch_ns = epoch_ns;
    pmt::pmt_t dictionary = to_dictionary(record);
    out.send(dictionary);
    estimates.send(dictionary);
    auto rank = [](const roomtail_estimate &of) {
        return std::tuple(!of.stale, of.has_transmitter, of.frames);
    };
    if (!leader || rank(estimate) > rank(*leader))
        leader = estimate;
}

// A round without estimates wipes the display, which would otherwise go on showing an old room.
void tail_tracker::show_leader()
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

void tail_tracker::end(bool by_itself)
{
    {
        std::lock_guard lock(tracker_mutex);
        roomtail_tracker_finish(tracker.get(), stream_s); // empty, if a final status came
        if (leader)
            show_leader();
    }
    for (outlet *each : outlets()) {
        if (by_itself)
            each->linger();
        each->close();
    }
}

} // namespace gr::roomtail
