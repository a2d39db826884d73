#include "message/verdict_message.h"

#include <roomtail/action.h>

#include "base/json_values.h"
#include "theory/mcs.h"

enum {
    DB = 2, /* decimals */
    SHARE = 3,
    WIDEST_MHZ = 320,
};

static const char *const answers[] = {"unsure", "no", "yes", NULL};

static json_t *integer_if(bool known, int value)
{
    return known ? json_integer(value) : json_null();
}

static const char *answer(roomtail_answer value)
{
    return answers[value == ROOMTAIL_ANSWER_YES || value == ROOMTAIL_ANSWER_NO ? value : 0];
}

/* Frames that came as PDUs say how many there are, but not which. */
static json_t *hosted_json(const roomtail_hosted *hosted, int count)
{
    json_t *all = hosted || count == 0 ? json_array() : json_null();
    for (int n = 0; hosted && n < hosted->count && n < ROOMTAIL_MAX_HOSTED; n++) {
        const roomtail_hosted_network *each = &hosted->networks[n];
        char bssid[ROOMTAIL_ADDRESS_TEXT];
        bool named = each->ssid_length >= 0 && each->ssid_length <= ROOMTAIL_SSID_MAX;
        json_array_append_new(
            all, json_pack("{ss so}", "bssid", roomtail_address_format(bssid, each->bssid), "ssid",
                           named ? rt_json_text(each->ssid, each->ssid_length) : json_null()));
    }
    return all;
}

json_t *rt_json_network(const roomtail_estimate *estimate, const roomtail_hosted *hosted)
{
    const roomtail_network *network = &estimate->network;
    const char *standard = roomtail_standard_name(network->standard, estimate->frequency_hz);
    if (!standard)
        return json_null();
    return json_pack(
        "{ss si so so sb so so}", "standard", standard, "width_mhz", network->width_mhz, "streams",
        integer_if(network->streams, network->streams), "top_mcs",
        integer_if(network->top_mcs, network->top_mcs), "short_guard", network->short_guard,
        "tx_power_dbm",
        integer_if(network->tx_power_dbm != ROOMTAIL_NO_TX_POWER, network->tx_power_dbm), "hosted",
        hosted_json(hosted, network->hosted_count));
}

json_t *rt_json_traffic(const roomtail_estimate *estimate)
{
    json_t *all = json_array();
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        const roomtail_guard *guard = &estimate->guards[g];
        const roomtail_traffic *sent = &guard->traffic;
        if (sent->share > 0)
            json_array_append_new(
                all, json_pack("{si si so so so si so}", "guard_ns", guard->guard_ns, "fft_size",
                               guard->fft_size, "share", rt_json_significant(sent->share, SHARE),
                               "frames", rt_json_number(sent->frames, 0), "mcs",
                               integer_if(sent->mcs >= 0, sent->mcs), "width_mhz", sent->width_mhz,
                               "streams", integer_if(sent->streams, sent->streams)));
    }
    return all;
}

static json_t *actions_json(const roomtail_estimate *estimate)
{
    roomtail_action actions[ROOMTAIL_MAX_ACTIONS];
    const roomtail_action *end = actions + roomtail_estimate_actions(estimate, actions);
    json_t *all = json_array();
    for (const roomtail_action *each = actions; each < end; each++)
        json_array_append_new(
            all, json_pack("{ss ss ss si si so si si so so}", "code", each->code, "title",
                           each->title, "text", each->text, "guard_ns", each->guard_ns, "fft_size",
                           each->fft_size, "gain_db", rt_json_number(each->gain_db, 1),
                           "mcs_before", each->mcs_before, "mcs_after", each->mcs_after,
                           "rate_before_mbps", rt_json_number(each->rate_before_mbps, 1),
                           "rate_after_mbps", rt_json_number(each->rate_after_mbps, 1)));
    return all;
}

json_t *rt_json_verdict(const roomtail_estimate *estimate)
{
    const roomtail_verdict *verdict = &estimate->verdict;
    bool judged = estimate->judged && estimate->judged_guard < ROOMTAIL_GUARDS;
    const roomtail_guard *guard = &estimate->guards[judged ? estimate->judged_guard : 0];
    return json_pack(
        "{ss ss so so so so ss sb so so so}", "echoes_matter", answer(verdict->echoes_matter),
        "more_power_helps", answer(verdict->more_power_helps), "best_guard_ns",
        integer_if(verdict->best_guard_ns > 0, verdict->best_guard_ns), "best_fft_size",
        integer_if(verdict->best_fft_size > 0, verdict->best_fft_size), "guard_ns",
        integer_if(judged, guard->guard_ns), "fft_size", integer_if(judged, guard->fft_size),
        "echoes_cap_rate", answer(estimate->echoes_cap_rate), "keep_moving", estimate->keep_moving,
        "headline",
        rt_json_text(verdict->headline, strnlen(verdict->headline, sizeof verdict->headline)),
        "actions", actions_json(estimate), "text",
        rt_json_text(verdict->text, strnlen(verdict->text, sizeof verdict->text)));
}

static int integer_within(fields from, const char *key, int low, int high, int absent)
{
    double value = within(from, key, json_object_get(from.object, key), low, high);
    return isnan(value) ? absent : (int)value;
}

/* -1 if the object names none. */
static int named_guard(const roomtail_estimate *estimate, fields from)
{
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        if (estimate->guards[g].guard_ns == integer(from, "guard_ns", 0) &&
            estimate->guards[g].fft_size == integer(from, "fft_size", 0))
            return g;
    return -1;
}

static void read_network(roomtail_estimate *estimate, fields from)
{
    for (int standard = ROOMTAIL_STANDARD_A; standard <= ROOMTAIL_STANDARD_BE; standard++)
        if (!strcmp(word(from, "standard"),
                    roomtail_standard_name(standard, estimate->frequency_hz)))
            estimate->network = (roomtail_network){
                .standard = (uint8_t)standard,
                .streams = (uint8_t)integer_within(from, "streams", 0, UINT8_MAX, 0),
                .top_mcs = (uint8_t)integer_within(from, "top_mcs", 0, RT_EHT_TOP_MCS, 0),
                .hosted_count = (uint8_t)length_of(from, "hosted", ROOMTAIL_MAX_HOSTED),
                .short_guard = flag(from, "short_guard"),
                .width_mhz = (int16_t)integer_within(from, "width_mhz", 0, WIDEST_MHZ, 0),
                .tx_power_dbm = (int8_t)integer_within(from, "tx_power_dbm", INT8_MIN, INT8_MAX,
                                                       ROOMTAIL_NO_TX_POWER),
            };
}

static void read_traffic(roomtail_estimate *estimate, fields from)
{
    int g = named_guard(estimate, from);
    if (g >= 0)
        estimate->guards[g].traffic = (roomtail_traffic){
            .share = (float)within(from, "share", json_object_get(from.object, "share"), 0, 1),
            .frames = (float)amount(from, "frames"),
            .mcs = (int8_t)integer_within(from, "mcs", 0, RT_EHT_TOP_MCS, -1),
            .streams = (uint8_t)integer_within(from, "streams", 0, UINT8_MAX, 0),
            .width_mhz = (int16_t)integer_within(from, "width_mhz", 0, WIDEST_MHZ, 0),
        };
}

void rt_read_verdict(roomtail_estimate *estimate, fields message)
{
    roomtail_verdict *verdict = &estimate->verdict;
    fields from = inner(message, "verdict");
    verdict->echoes_matter = choice(from, "echoes_matter", answers);
    verdict->more_power_helps = choice(from, "more_power_helps", answers);
    verdict->best_guard_ns = integer(from, "best_guard_ns", 0);
    verdict->best_fft_size = integer(from, "best_fft_size", 0);
    copy_text(verdict->headline, sizeof verdict->headline, from, "headline");
    copy_text(verdict->text, sizeof verdict->text, from, "text");

    /* Release 0.1.0 wrote none of the rest. */
    int judged = named_guard(estimate, from);
    estimate->judged = judged >= 0;
    estimate->judged_guard = (uint8_t)(estimate->judged ? judged : 0);
    if (estimate->judged)
        estimate->echoes_cap_rate = (uint8_t)choice(from, "echoes_cap_rate", answers);
    estimate->keep_moving = json_object_get(from.object, "keep_moving")
                                ? flag(from, "keep_moving")
                                : estimate->state == ROOMTAIL_STATE_FEW_LOOKS;
    estimate->gain_db = (float)figure(message, "gain_db");
    estimate->device_snr_db = (float)figure(message, "device_snr_db");
    for (int end = 0; end < 2; end++)
        estimate->calibration_ci_db[end] = (float)figure_at(message, "calibration_ci_db", end);
    read_network(estimate, inner(message, "network"));
    for (int n = 0; n < length_of(message, "traffic", ROOMTAIL_GUARDS); n++)
        read_traffic(estimate, element(message, "traffic", n));
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        estimate->guards[g].ruled_out = flag(element(message, "guards", g), "ruled_out");
}

bool rt_read_hosted(roomtail_hosted *hosted, fields message)
{
    fields network = inner(message, "network");
    *hosted = (roomtail_hosted){.count = length_of(network, "hosted", ROOMTAIL_MAX_HOSTED)};
    for (int n = 0; n < hosted->count; n++) {
        fields from = element(network, "hosted", n);
        roomtail_hosted_network *each = &hosted->networks[n];
        if (!roomtail_address_parse(each->bssid, word(from, "bssid")))
            reject(from, "bssid");
        each->ssid_length = read_ssid(each->ssid, from);
    }
    return typed(network, "hosted", JSON_ARRAY) != NULL;
}
