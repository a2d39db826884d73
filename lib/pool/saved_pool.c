/* A pool as JSON; docs/guides/fixed-sensor.md gives the format. */
#include <string.h>

#include <liquid/liquid.h>

#include <roomtail/text.h>

#include "base/fail.h"
#include "base/json_values.h"
#include "pool/members.h"

static const char FORMAT[] = "roomtail-state";

enum {
    VERSION = 1,
    LONGEST_TEXT = 8 << 20, /* a full pool takes under 2 MB */
    PARTS = 2 * RT_BINS,
};

static json_t *pack_floats(const float *values, int count)
{
    json_t *list = json_array();
    for (int n = 0; n < count; n++)
        json_array_append_new(list, json_real(values[n]));
    return list;
}

static bool unpack_floats(const json_t *list, float *values, int count)
{
    const double largest = 1e15;
    bool good = json_array_size(list) == (size_t)count;
    for (int n = 0; n < count && good; n++) {
        const json_t *value = json_array_get(list, n);
        good = json_is_number(value) && fabs(json_number_value(value)) < largest;
        values[n] = good ? json_number_value(value) : 0;
    }
    return good;
}

static json_t *pack_member(const rt_member *member, double now_s)
{
    char address[ROOMTAIL_ADDRESS_TEXT];
    const rt_decay_curve *curve = &member->curve;
    return json_pack("{ss sb so sf sf sf so so so}", "address",
                     roomtail_address_format(address, member->address), "beacons", member->beacons,
                     "frequency_hz", rt_json_number(member->frequency_hz, 0), "age_s",
                     fmax(now_s - member->heard_s, 0), "looks", (double)curve->looks,
                     "common_error", (double)curve->common_error, "deviance",
                     pack_floats(curve->deviance, RT_DECAYS), "look",
                     pack_floats((const float *)curve->fingerprint.look.at, PARTS), "whitened",
                     pack_floats((const float *)curve->fingerprint.whitened.at, PARTS));
}

static bool unpack_member(json_t *json, rt_member *member)
{
    const char *address;
    int beacons;
    double age_s, looks, common_error;
    json_t *frequency, *deviance, *look, *whitened;
    rt_decay_curve *curve = &member->curve;
    if (json_unpack(json, "{ss sb so sF sF sF so so so}", "address", &address, "beacons", &beacons,
                    "frequency_hz", &frequency, "age_s", &age_s, "looks", &looks, "common_error",
                    &common_error, "deviance", &deviance, "look", &look, "whitened", &whitened) ||
        !(age_s >= 0 && looks > 0 && looks <= RT_MOST_LOOKS && common_error >= 0 &&
          common_error < 1))
        return false;
    *member = (rt_member){
        .beacons = beacons,
        .frequency_hz = json_is_number(frequency) ? json_number_value(frequency) : NAN,
        .heard_s = -age_s,
        .curve = {.looks = looks, .common_error = common_error},
    };
    return roomtail_address_parse(member->address, address) &&
           unpack_floats(deviance, curve->deviance, RT_DECAYS) &&
           unpack_floats(look, (float *)curve->fingerprint.look.at, PARTS) &&
           unpack_floats(whitened, (float *)curve->fingerprint.whitened.at, PARTS);
}

/* Nine digits give a float back, and so the same text again. */
static char *text_of(const json_t *json)
{
    return json_dumps(json, JSON_COMPACT | JSON_REAL_PRECISION(9));
}

/* A changed digit is still good JSON. */
static json_int_t checksum_of(const json_t *members)
{
    char *text = text_of(members);
    json_int_t sum =
        text ? crc_generate_key(LIQUID_CRC_32, (unsigned char *)text, strlen(text)) : 0;
    free(text);
    return sum;
}

char *roomtail_pool_save(const roomtail_pool *self, const char *owner)
{
    json_t *members = json_array();
    for (int n = 0; n < self->count; n++)
        json_array_append_new(members, pack_member(&self->members[n], self->now_s));
    json_t *all = json_pack("{ss si so sI so}", "format", FORMAT, "version", VERSION, "owner",
                            rt_json_text(owner, strlen(owner)), "crc32", checksum_of(members),
                            "members", members);
    char *text = all ? text_of(all) : NULL;
    json_decref(all);
    return text;
}

static roomtail_result unpack(roomtail_pool *self, json_t *all, json_t *owner,
                              roomtail_error *error)
{
    const char *format;
    int version;
    json_int_t checksum;
    json_t *saved_owner, *members;
    if (json_unpack(all, "{ss si}", "format", &format, "version", &version) ||
        strcmp(format, FORMAT) != 0)
        return rt_fail(error, ROOMTAIL_BAD_INPUT, "it is not a saved room");
    if (version > VERSION)
        return rt_fail(error, ROOMTAIL_UNSUPPORTED,
                       "it has version %d, and this release reads up to %d", version, VERSION);
    if (json_unpack(all, "{so sI so}", "owner", &saved_owner, "crc32", &checksum, "members",
                    &members) ||
        !json_is_string(saved_owner) || !json_is_array(members) ||
        json_array_size(members) > RT_POOL_SIZE || checksum != checksum_of(members))
        return rt_fail(error, ROOMTAIL_BAD_INPUT, "it is damaged: its checksum does not hold");
    if (!json_equal(saved_owner, owner)) {
        char shown[200];
        roomtail_text_printable(shown, sizeof shown, json_string_value(saved_owner),
                                json_string_length(saved_owner));
        return rt_fail(error, ROOMTAIL_BAD_INPUT, "it belongs to another radio or channel: %s",
                       shown);
    }
    for (size_t n = 0; n < json_array_size(members); n++) {
        rt_member member;
        if (!unpack_member(json_array_get(members, n), &member))
            return rt_fail(error, ROOMTAIL_BAD_INPUT, "it is damaged at transmitter %zu", n + 1);
        rt_pool_add(self, &member);
    }
    return ROOMTAIL_OK;
}

roomtail_result roomtail_pool_load(roomtail_pool *self, const char *text, size_t length,
                                   const char *owner, roomtail_error *error)
{
    self->count = 0;
    self->now_s = 0;
    self->changes++;
    if (length > LONGEST_TEXT)
        return rt_fail(error, ROOMTAIL_BAD_INPUT, "it is over %d MB, which no saved room is",
                       LONGEST_TEXT >> 20);
    json_error_t fault;
    json_t *all = json_loadb(text, length, 0, &fault);
    if (!all)
        return rt_fail(error, ROOMTAIL_BAD_INPUT, "it is damaged: no valid JSON at byte %d",
                       fault.position);
    json_t *own = rt_json_text(owner, strlen(owner));
    roomtail_result result = unpack(self, all, own, error);
    self->count = result == ROOMTAIL_OK ? self->count : 0;
    json_decref(own);
    json_decref(all);
    return result;
}
