/* Every field of every record, once. docs/messages.schema.json describes the same fields, and a
 * test holds it to these tables. Values are rounded well below their own uncertainty, which keeps
 * an estimate near 4 kB. A field that is absent reads as unknown, so that older releases' messages
 * open. */
#include "message/records.h"

#include <string.h>

#include <roomtail/comparison.h>
#include <roomtail/theory.h>

#include "base/json_values.h"
#include "base/units.h"
#include "theory/mcs.h"
#include "verdict/advice.h"
#include "verdict/doubts.h"
#include "verdict/rates.h"

#define DB .decimals = 2
#define NS .decimals = 1
#define DECADES .digits = 4     /* for a value that spans them */
#define AMOUNT .high = INFINITY /* from 0, and it may be large */
#define STATED .nullable = true /* an integer that is 0 where it is unknown */
#define WIDTH .high = 320       /* MHz */
#define SHARE .decimals = 3
#define MBPS .decimals = 1, .high = 1e5
#define MCS .none = -1, .low = -1, .high = RT_EHT_TOP_MCS

static const char *const formats[] = {"unknown", "legacy", "ht", "vht", "he", "eht", "dsss"};
static const char *const flaws[] = {NULL, "clipped", "collided", "gap", "off_channel"};
static const char *const states[] = {"measured", "few_looks", "below_floor"};
static const char *const bases[] = {"measured", "extrapolated", "bound"};
static const char *const answers[] = {"unsure", "no", "yes"};
static const char *const grades[] = {"unsure", "fine", "marginal", "bad"};
static const char *const changes[] = {"unsure", "same", "better", "worse"};
static const char *const codings[] = {"bcc", "ldpc"};
static const char *const power_limits[] = {NULL, "total", "density"};
static const char *const calibrations[] = {NULL, "assumed", "noise_figure", "full_scale", "rssi"};

/* By roomtail_standard, and then the name of the first at 2.4 GHz. */
static const char *const standards[] = {NULL,       "802.11a",  "802.11n", "802.11ac",
                                        "802.11ax", "802.11be", "802.11g"};
enum {
    STANDARD_G = RT_COUNT(standards) - 1,
};

#define RECORD roomtail_warning
const rt_field rt_warning_fields[] = {
    {"code", RT_TEXT(code)},
    {"text", RT_TEXT(text)},
    {0},
};
#undef RECORD

/* An MCS of -1 says that none works, which takes a link to judge. */
static bool has_link(const void *record)
{
    const roomtail_guard *guard = record;
    return !isnan(guard->sinr_db) || guard->mcs >= 0;
}

static bool has_link_without_echoes(const void *record)
{
    const roomtail_guard *guard = record;
    return !isnan(guard->sinr_db) || guard->mcs_without_echoes >= 0;
}

static bool has_goodput(const void *record)
{
    const roomtail_goodput *link = &((const roomtail_guard *)record)->link;
    return link->width_mhz > 0 && !isnan(link->goodput_without_echoes_mbps);
}

static bool has_rate(const void *record)
{
    return !isnan(((const roomtail_goodput *)record)->goodput_mbps);
}

#define RECORD roomtail_goodput
static const rt_field link_fields[] = {
    {"width_mhz", RT_INTEGER(width_mhz), WIDTH},
    {"antennas", RT_INTEGER(antennas), .high = 2},
    {"coding", RT_WORD(ldpc, codings)},
    {"streams", RT_INTEGER(streams), STATED},
    {"mcs", RT_INTEGER(mcs), MCS, .known = has_rate},
    {"packet_loss", RT_REAL(packet_loss), SHARE},
    {"goodput_mbps", RT_REAL(goodput_mbps), MBPS, .column = 8},
    {"goodput_ci_mbps", RT_REALS(goodput_ci_mbps), MBPS, .column = 8},
    {"goodput_without_echoes_mbps", RT_REAL(goodput_without_echoes_mbps), MBPS, .column = 8},
    {"rate_lost", RT_REAL(rate_lost), SHARE},
    {"rate_lost_ci", RT_REALS(rate_lost_ci), SHARE},
    {0},
};
#undef RECORD

#define RECORD roomtail_guard
const rt_field rt_guard_fields[] = {
    {"guard_ns", RT_INTEGER(guard_ns)},
    {"fft_size", RT_INTEGER(fft_size)},
    {"basis", RT_WORD(basis, bases), .none = ROOMTAIL_BASIS_BOUND, .required = true, .column = 4},
    {"tau_r_ns", RT_REAL(tau_r_ns), NS},
    {"sir_db", RT_REAL(sir_db), DB, .column = 4},
    {"sir_ci_db", RT_INTERVAL(sir_ci_db), DB, .column = 4},
    {"f_delay_db", RT_REAL(f_delay_db), DB, .column = 4},
    {"f_delay_ci_db", RT_INTERVAL(f_delay_ci_db), DB, .column = 4},
    {"l_delay_db", RT_REAL(l_delay_db), DB, .column = 4},
    {"l_delay_ci_db", RT_INTERVAL(l_delay_ci_db), DB, .column = 4},
    {"sinr_db", RT_REAL(sinr_db), DB},
    {"mcs", RT_INTEGER(mcs), MCS, .known = has_link, .column = 4},
    {"mcs_without_echoes", RT_INTEGER(mcs_without_echoes), MCS, .known = has_link_without_echoes},
    {"rate_mbps", RT_REAL(rate_mbps), .decimals = 1, .column = 4},
    {"outage", RT_REAL(outage), DECADES, .column = 4},
    {"outage_snr_db", RT_REAL(outage_snr_db), DB},
    {"ruled_out", RT_FLAG(ruled_out)},
    {"link", RT_OBJECT(link, link_fields), .known = has_goodput},
    {0},
};

static const rt_field traffic_fields[] = {
    {"guard_ns", RT_INTEGER(guard_ns)},
    {"fft_size", RT_INTEGER(fft_size)},
    {"share", RT_REAL(traffic.share), .digits = 3, .high = 1},
    {"frames", RT_REAL(traffic.frames), AMOUNT},
    {"mcs", RT_INTEGER(traffic.mcs), MCS, .nullable = true},
    {"width_mhz", RT_INTEGER(traffic.width_mhz), WIDTH},
    {"streams", RT_INTEGER(traffic.streams), STATED},
    {"retry_share", RT_REAL(retry_share), SHARE},
    {0},
};
#undef RECORD

#define RECORD roomtail_echo
static const rt_field echo_fields[] = {
    {"delay_ns", RT_REAL(delay_ns), NS},
    {"extra_path_m", RT_REAL(extra_path_m), .decimals = 1},
    {"power_db", RT_REAL(power_db), DB},
    {0},
};
#undef RECORD

#define RECORD rt_told_doubt
static const rt_field doubt_fields[] = {
    {"code", RT_TEXT(text.words.code), .column = 6, .heading = "doubts"},
    {"text", RT_TEXT(text.words.text)},
    {"values", RT_REALS(values), .decimals = 4},
    {"kind", RT_TEXT(text.kind), .nullable = true},
    {"severity", RT_INTEGER(text.severity), STATED},
    {0},
};
#undef RECORD

#define RECORD roomtail_hosted_network
static const rt_field hosted_fields[] = {
    {"bssid", RT_ADDRESS(bssid), .required = true},
    {"ssid", RT_SSID(ssid, ssid_length)},
    {0},
};
#undef RECORD

#define RECORD roomtail_action
static const rt_field action_fields[] = {
    {"code", RT_TEXT(code)},
    {"title", RT_TEXT(title)},
    {"text", RT_TEXT(text)},
    {"guard_ns", RT_INTEGER(guard_ns)},
    {"fft_size", RT_INTEGER(fft_size)},
    {"gain_db", RT_REAL(gain_db), .decimals = 1},
    {"mcs_before", RT_INTEGER(mcs_before)},
    {"mcs_after", RT_INTEGER(mcs_after)},
    {"rate_before_mbps", RT_REAL(rate_before_mbps), .decimals = 1},
    {"rate_after_mbps", RT_REAL(rate_after_mbps), .decimals = 1},
    {"goodput_before_mbps", RT_REAL(goodput_before_mbps), MBPS},
    {"goodput_after_mbps", RT_REAL(goodput_after_mbps), MBPS},
    {0},
};
#undef RECORD

#define RECORD roomtail_apdp
static const rt_field apdp_fields[] = {
    {"start_ns", RT_REAL(start_ns), NS},
    {"step_ns", RT_REAL(step_ns), .decimals = 3},
    {"floor_db", RT_REAL(floor_db), DB},
    {"clear_until_ns", RT_REAL(clear_until_ns), NS},
    {"power_db", RT_REALS(power_db), .decimals = 1},
    {"fit_db", RT_REALS(fit_db), .decimals = 1},
    {0},
};
#undef RECORD

#define RECORD roomtail_comparison
static const rt_field comparison_fields[] = {
    {"change", RT_WORD(change, changes)},
    {"goodput_ratio", RT_REAL(goodput_ratio.value), SHARE},
    {"goodput_ratio_ci", RT_INTERVAL(goodput_ratio.interval), SHARE},
    {"goodput_before_mbps", RT_REAL(goodput_mbps[0]), MBPS},
    {"goodput_after_mbps", RT_REAL(goodput_mbps[1]), MBPS},
    {"sir_change_db", RT_REAL(sir_db.value), DB},
    {"sir_change_ci_db", RT_INTERVAL(sir_db.interval), DB},
    {"tau_r_change_ns", RT_REAL(tau_r_ns.value), NS},
    {"tau_r_change_ci_ns", RT_INTERVAL(tau_r_ns.interval), NS},
    {"by_rooms", RT_FLAG(by_rooms)},
    {"text", RT_TEXT(text)},
    {0},
};
#undef RECORD

char *roomtail_comparison_json(const roomtail_comparison *comparison, const char *label,
                               const char *against, const char *spot)
{
    json_t *names = json_pack("{ss so so so}", "type", "comparison", "label",
                              rt_json_text(label, strlen(label)), "against",
                              rt_json_text(against, strlen(against)), "spot",
                              spot ? rt_json_text(spot, strlen(spot)) : json_null());
    return rt_json_finish(rt_fields_write(names, comparison_fields, comparison));
}

#define RECORD rt_message
const rt_field rt_envelope_fields[] = {
    {"type", RT_TEXT(envelope.type)},
    {"schema", RT_REAL(envelope.schema)},
    {"sensor", RT_TEXT(envelope.sensor), .column = 2},
    {"seq", RT_REAL(envelope.seq), AMOUNT},
    {"time", RT_TEXT(time), .nullable = true, .column = 1},
    {"stream_s", RT_REAL(envelope.stream_s), .decimals = 6, .high = 1e9, .column = 1},
    {0},
};

static const rt_field network_fields[] = {
    {"standard", RT_WORD(standard, standards), .nullable = true},
    {"width_mhz", RT_INTEGER(estimate.network.width_mhz), WIDTH},
    {"streams", RT_INTEGER(estimate.network.streams), STATED},
    {"top_mcs", RT_INTEGER(estimate.network.top_mcs), STATED, .high = RT_EHT_TOP_MCS},
    {"short_guard", RT_FLAG(estimate.network.short_guard)},
    {"tx_power_dbm", RT_INTEGER(estimate.network.tx_power_dbm), .nullable = true,
     .none = ROOMTAIL_NO_TX_POWER},
    {"ldpc", RT_FLAG(estimate.features.ldpc)},
    {"duplicate_beacons", RT_FLAG(estimate.features.duplicate_beacons)},
    {"power_limit", RT_WORD(estimate.features.power_limit, power_limits), .nullable = true},
    {"hosted", RT_OBJECTS(estimate.hosted.networks, hosted_fields),
     RT_PARTNER(estimate.hosted.count), .none = -1},
    {0},
};

static const rt_field verdict_fields[] = {
    {"echoes_matter", RT_WORD(estimate.verdict.echoes_matter, answers)},
    {"more_power_helps", RT_WORD(estimate.verdict.more_power_helps, answers)},
    {"best_guard_ns", RT_INTEGER(estimate.verdict.best_guard_ns), STATED},
    {"best_fft_size", RT_INTEGER(estimate.verdict.best_fft_size), STATED},
    {"guard_ns", RT_INTEGER(judged_guard_ns), STATED},
    {"fft_size", RT_INTEGER(judged_fft_size), STATED},
    {"echoes_cap_rate", RT_WORD(estimate.echoes_cap_rate, answers)},
    {"grade", RT_WORD(estimate.grade, grades), .column = 7},
    {"rate_lost", RT_REAL(rate_lost), SHARE, .column = 7},
    {"rate_lost_ci", RT_REALS(rate_lost_ci), SHARE, .column = 7},
    {"keep_moving", RT_FLAG(keep_moving), .none = -1},
    {"headline", RT_TEXT(estimate.verdict.headline), .detail = true, .column = 5,
     .heading = "verdict"},
    {"actions", RT_OBJECTS(actions, action_fields), RT_PARTNER(action_count), .derived = true},
    {"text", RT_TEXT(estimate.verdict.text), .detail = true},
    {0},
};

static bool has_network(const void *message)
{
    return ((const rt_message *)message)->standard != ROOMTAIL_STANDARD_UNKNOWN;
}

static const rt_field estimate_fields[] = {
    {"final", RT_FLAG(estimate.final), .column = 4},
    {"stale", RT_FLAG(estimate.stale), .column = 4},
    {"transmitter", RT_ADDRESS(estimate.transmitter), RT_PARTNER(estimate.has_transmitter),
     .column = 3},
    {"ssid", RT_SSID(estimate.ssid, estimate.ssid_length), .column = 3},
    {"frequency_hz", RT_REAL(estimate.frequency_hz), AMOUNT, .column = 3},
    {"age_s", RT_REAL(estimate.age_s), .decimals = 3},
    {"state", RT_WORD(estimate.state, states), .required = true, .column = 4},
    {"frames", RT_INTEGER(estimate.frames), .column = 4},
    {"looks", RT_REAL(estimate.looks), .decimals = 1, .column = 4},
    {"pooled", RT_FLAG(estimate.pooled)},
    {"looks_needed", RT_REAL(estimate.looks_needed), .decimals = 1},
    {"snr_db", RT_REAL(estimate.snr_db), DB, .column = 4},
    {"tx_chains", RT_INTEGER(estimate.tx_chains), STATED, .column = 4},
    {"calibration", RT_WORD(calibration, calibrations), .nullable = true, .column = 4},
    {"calibration_ci_db", RT_REALS(estimate.calibration_ci_db), DB},
    {"gain_db", RT_REAL(estimate.gain_db), DB},
    {"device_snr_db", RT_REAL(estimate.device_snr_db), DB},
    {"device_snr_ci_db", RT_REALS(estimate.device_snr_ci_db), DB},
    {"tau_r_ns", RT_REAL(estimate.tau_r_ns), NS, .column = 4},
    {"tau_r_ci_ns", RT_INTERVAL(estimate.tau_r_ci_ns), NS, .column = 4},
    {"k_factor_db", RT_REAL(estimate.k_factor_db), DB},
    {"k_factor_ci_db", RT_INTERVAL(estimate.k_factor_ci_db), DB},
    {"rms_delay_spread_ns", RT_REAL(estimate.rms_delay_spread_ns), NS},
    {"rms_delay_spread_ci_ns", RT_INTERVAL(estimate.rms_delay_spread_ci_ns), NS},
    {"i_diff_hz", RT_REAL(estimate.i_diff_hz), DECADES, AMOUNT, .column = 4},
    {"guards", RT_OBJECTS(estimate.guards, rt_guard_fields)},
    {"echoes", RT_OBJECTS(estimate.echoes, echo_fields), RT_PARTNER(estimate.echo_count),
     .detail = true},
    {"doubts", RT_OBJECTS(doubts, doubt_fields), RT_PARTNER(estimate.doubt_count)},
    {"network", RT_GROUP(network_fields), .known = has_network},
    {"traffic", RT_OBJECTS(traffic, traffic_fields), RT_PARTNER(traffic_count)},
    {"verdict", RT_GROUP(verdict_fields), .required = true},
    {"apdp", RT_OBJECT(estimate.apdp, apdp_fields), .detail = true},
    {0},
};

static const rt_field room_fields[] = {
    {"final", RT_FLAG(room.final)},
    {"frequency_hz", RT_REAL(room.frequency_hz), AMOUNT},
    {"transmitters", RT_INTEGER(room.transmitters)},
    {"left_out", RT_INTEGER(room.left_out)},
    {"looks", RT_REAL(room.looks), .decimals = 1},
    {"tau_r_ns", RT_REAL(room.tau_r_ns), NS},
    {"tau_r_ci_ns", RT_INTERVAL(room.tau_r_ci_ns), NS},
    {"doubts", RT_OBJECTS(room.doubts, rt_warning_fields), RT_PARTNER(room.doubt_count)},
    {0},
};

/* In the order of roomtail_reject. */
static const rt_field rejected_fields[ROOMTAIL_REJECT_REASONS + 1] = {
    {"no_long_training", RT_INTEGER(status.rejected[ROOMTAIL_REJECT_NO_LONG_TRAINING])},
    {"bad_signal_field", RT_INTEGER(status.rejected[ROOMTAIL_REJECT_BAD_SIGNAL_FIELD])},
    {"clipped", RT_INTEGER(status.rejected[ROOMTAIL_REJECT_CLIPPED])},
    {"collided", RT_INTEGER(status.rejected[ROOMTAIL_REJECT_COLLIDED])},
    {"gap", RT_INTEGER(status.rejected[ROOMTAIL_REJECT_GAP])},
    {"off_channel", RT_INTEGER(status.rejected[ROOMTAIL_REJECT_OFF_CHANNEL])},
};

static const rt_field status_fields[] = {
    {"final", RT_FLAG(status.final)},
    {"frequency_hz", RT_REAL(status.frequency_hz), AMOUNT},
    {"gain_db", RT_REAL(status.gain_db), DB},
    {"rate_hz", RT_REAL(status.rate_hz), AMOUNT},
    {"samples", RT_INTEGER(status.samples)},
    {"samples_lost", RT_INTEGER(status.samples_lost)},
    {"samples_invalid", RT_INTEGER(status.samples_invalid)},
    {"frames", RT_INTEGER(status.frames)},
    {"frames_good_fcs", RT_INTEGER(status.frames_good_fcs)},
    {"frames_shed", RT_INTEGER(status.frames_shed)},
    {"rejected", RT_GROUP(rejected_fields)},
    {"noise_dbfs", RT_REAL(status.noise_dbfs), DB},
    {"peak_dbfs", RT_REAL(status.peak_dbfs), DB},
    {"clipped_share", RT_REAL(status.clipped_share), DECADES},
    {"busy_share", RT_REAL(status.busy_share), DECADES},
    {"load", RT_REAL(status.load), .decimals = 3},
    {"warnings", RT_OBJECTS(status.warnings, rt_warning_fields), RT_PARTNER(status.warning_count)},
    {0},
};

/* 6 rather than 6.0, as the standard names its rates. */
static json_t *frame_rate(const void *message)
{
    double rate_mbps = ((const rt_message *)message)->frame.rate_mbps;
    return rt_json_number(rate_mbps, fmod(rate_mbps, 1) != 0);
}

static json_t *frame_fcs(const void *message)
{
    roomtail_fcs fcs = ((const rt_message *)message)->frame.fcs;
    return fcs == ROOMTAIL_FCS_UNCHECKED ? json_null() : json_boolean(fcs == ROOMTAIL_FCS_GOOD);
}

/* A frame's message lacks its channel, so it is never read back. */
static const rt_field frame_fields[] = {
    {"sample", RT_INTEGER(frame.sample)},
    {"span", RT_INTEGER(frame.span)},
    {"frequency_hz", RT_REAL(frame.frequency_hz)},
    {"gain_db", RT_REAL(frame.gain_db), DB},
    {"format", RT_WORD(frame.format, formats)},
    {"rate_mbps", RT_REAL(frame.rate_mbps), .write = frame_rate},
    {"mcs", RT_INTEGER(frame.mcs), .nullable = true, .none = -1},
    {"guard_ns", RT_INTEGER(frame.guard_ns), STATED},
    {"width_mhz", RT_INTEGER(frame.width_mhz), STATED},
    {"streams", RT_INTEGER(frame.streams), STATED},
    {"length", RT_INTEGER(frame.length)},
    {"fcs_ok", RT_FLAG(frame.fcs), .write = frame_fcs},
    {"flaw", RT_WORD(frame.flaw, flaws)},
    {"transmitter", RT_ADDRESS(frame.transmitter), RT_PARTNER(frame.has_transmitter)},
    {"credited", RT_FLAG(frame.credited)},
    {"ssid", RT_SSID(frame.ssid, frame.ssid_length)},
    {"snr_db", RT_REAL(frame.snr_db), DB},
    {"cfo_hz", RT_REAL(frame.cfo_hz)},
    {"noise", RT_REAL(frame.noise), DECADES},
    {"channel_noise", RT_REAL(frame.channel_noise), DECADES},
    {0},
};

const rt_field *rt_fields_of_type(const char *type)
{
    static const rt_field none[] = {{0}};
    return strcmp(type, "estimate") == 0 ? estimate_fields
           : strcmp(type, "status") == 0 ? status_fields
           : strcmp(type, "room") == 0   ? room_fields
           : strcmp(type, "frame") == 0  ? frame_fields
                                         : none;
}

static int place_of_standard(roomtail_standard standard, double frequency_hz)
{
    if (standard == ROOMTAIL_STANDARD_A && frequency_hz < 3e9)
        return STANDARD_G;
    return standard <= ROOMTAIL_STANDARD_BE ? (int)standard : ROOMTAIL_STANDARD_UNKNOWN;
}

void rt_message_from_estimate(rt_message *self, const roomtail_hosted *hosted)
{
    roomtail_estimate *estimate = &self->estimate;
    for (int n = 1; estimate->calibration && n < RT_COUNT(calibrations); n++)
        if (strcmp(estimate->calibration, calibrations[n]) == 0)
            self->calibration = n;
    self->standard = place_of_standard(estimate->network.standard, estimate->frequency_hz);
    self->rate_lost = self->rate_lost_ci[0] = self->rate_lost_ci[1] = NAN;
    if (estimate->judged && estimate->judged_guard < ROOMTAIL_GUARDS) {
        const roomtail_goodput *link = &estimate->guards[estimate->judged_guard].link;
        self->rate_lost = link->rate_lost;
        memcpy(self->rate_lost_ci, link->rate_lost_ci, sizeof self->rate_lost_ci);
        self->judged_guard_ns = estimate->guards[estimate->judged_guard].guard_ns;
        self->judged_fft_size = estimate->guards[estimate->judged_guard].fft_size;
    }
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        if (estimate->guards[g].traffic.share > 0)
            self->traffic[self->traffic_count++] = estimate->guards[g];
    self->keep_moving = (int8_t)estimate->keep_moving;
    self->action_count = roomtail_estimate_actions(estimate, self->actions);
    for (int n = 0; n < estimate->doubt_count && n < ROOMTAIL_MAX_DOUBTS; n++) {
        self->doubts[n].text = roomtail_estimate_doubt(estimate, n);
        memcpy(self->doubts[n].values, estimate->doubts[n].values, sizeof self->doubts[n].values);
    }
    if (hosted)
        estimate->hosted = *hosted;
    else if (estimate->hosted.count == 0 && estimate->network.hosted_count > 0)
        estimate->hosted.count = -1; /* it is known how many there are, but not which */
}

/* Its place among an estimate's, or -1. */
static int guard_named(int guard_ns, int fft_size)
{
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        if (roomtail_ofdm_preset(g)->guard_ns == guard_ns &&
            roomtail_ofdm_preset(g)->fft_size == fft_size)
            return g;
    return -1;
}

/* Puts each guard in its place, with its traffic. One that did not come is unknown. */
static void sort_guards(rt_message *self, rt_reading reading)
{
    roomtail_guard *guards = self->estimate.guards, came[ROOMTAIL_GUARDS];
    memcpy(came, guards, sizeof came);
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        if (guard_named(came[g].guard_ns, came[g].fft_size) == g)
            continue;
        if (reading == RT_READ_WHOLE && !self->bad_name)
            self->bad_name = "guards";
        rt_fields_clear(rt_guard_fields, &guards[g]);
        guards[g].guard_ns = (int)roomtail_ofdm_preset(g)->guard_ns;
        guards[g].fft_size = roomtail_ofdm_preset(g)->fft_size;
        for (int n = 0; n < ROOMTAIL_GUARDS; n++)
            if (guard_named(came[n].guard_ns, came[n].fft_size) == g)
                guards[g] = came[n];
    }
    for (const roomtail_guard *sent = self->traffic; sent < self->traffic + self->traffic_count;
         sent++) {
        int g = guard_named(sent->guard_ns, sent->fft_size);
        for (const rt_field *field = traffic_fields; g >= 0 && field->name; field++)
            memcpy((char *)&guards[g] + field->offset, (const char *)sent + field->offset,
                   field->size * (field->count ? field->count : 1));
    }
}

void rt_round_record(const char *type, void *record, size_t size)
{
    rt_message message = {0};
    memcpy(&message.estimate, record, size);
    rt_fields_round(rt_fields_of_type(type), &message);
    for (int g = 0; g < ROOMTAIL_GUARDS && strcmp(type, "estimate") == 0; g++)
        rt_fields_round(traffic_fields, &message.estimate.guards[g]);
    memcpy(record, &message.estimate, size);
}

/* Release 0.2.0 judged no packets, but wrote all that it takes. What it did write stays as it is.
 */
static void add_links(roomtail_estimate *estimate)
{
    for (int end = 0; end < 2; end++)
        estimate->device_snr_ci_db[end] =
            estimate->device_snr_db + estimate->calibration_ci_db[end];
    if (isnan(estimate->guards[RT_USUAL_GUARD].f_delay_ci_db.high))
        estimate->device_snr_ci_db[1] = NAN;
    roomtail_estimate judged = *estimate;
    bool modern = estimate->network.standard >= ROOMTAIL_STANDARD_AC;
    rt_give_rates(&judged, 0, modern ? ROOMTAIL_CODING_LDPC : ROOMTAIL_CODING_OFFERED);
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        estimate->guards[g].link = judged.guards[g].link;
        rt_fields_round(link_fields, &estimate->guards[g].link);
    }
    rt_grade(estimate);
}

void rt_message_to_estimate(rt_message *self, rt_reading reading)
{
    roomtail_estimate *estimate = &self->estimate;
    sort_guards(self, reading);
    estimate->calibration = calibrations[self->calibration];
    estimate->network.standard =
        self->standard == STANDARD_G ? ROOMTAIL_STANDARD_A : self->standard;
    estimate->network.hosted_count = estimate->hosted.count > 0 ? estimate->hosted.count : 0;
    estimate->hosted.count = estimate->network.hosted_count;
    if (!has_network(self))
        estimate->network = (roomtail_network){0};
    estimate->keep_moving =
        self->keep_moving < 0 ? estimate->state == ROOMTAIL_STATE_FEW_LOOKS : self->keep_moving;
    int judged = guard_named(self->judged_guard_ns, self->judged_fft_size);
    estimate->judged = judged >= 0;
    estimate->judged_guard = estimate->judged ? judged : rt_guard_to_judge(estimate);
    for (int n = 0; n < estimate->doubt_count; n++) {
        const rt_told_doubt *told = &self->doubts[n];
        estimate->doubts[n] = rt_doubt_recognise(&told->text, told->values);
        if (estimate->doubts[n].kind == ROOMTAIL_DOUBT_KINDS)
            estimate->unknown_doubts[n] = told->text;
    }
    if (isnan(estimate->device_snr_ci_db[0]) && isfinite(estimate->device_snr_db))
        add_links(estimate);
}

#define NAME(names, value) ((unsigned)(value) < RT_COUNT(names) ? (names)[value] : "unknown")

const char *roomtail_frame_format_name(roomtail_frame_format format)
{
    return NAME(formats, format);
}

const char *roomtail_standard_name(roomtail_standard standard, double frequency_hz)
{
    return standards[place_of_standard(standard, frequency_hz)];
}

const char *roomtail_flaw_name(roomtail_flaw flaw)
{
    return NAME(flaws, flaw);
}

const char *roomtail_state_name(roomtail_state state)
{
    return NAME(states, state);
}

const char *roomtail_basis_name(roomtail_basis basis)
{
    return NAME(bases, basis);
}

const char *roomtail_change_name(roomtail_change change)
{
    return NAME(changes, change);
}

const char *roomtail_grade_name(roomtail_grade grade)
{
    return NAME(grades, grade);
}

const char *roomtail_reject_name(roomtail_reject reason)
{
    return reason < ROOMTAIL_REJECT_REASONS ? rejected_fields[reason].name : "unknown";
}
