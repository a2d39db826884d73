#include "base/settings.h"

#include <stdio.h>
#include <string.h>

#include <roomtail/setting.h>

#include "base/fail.h"
#include "base/units.h"

#define SETTING(member, its_group)                                          \
    .name = #member, .offset = offsetof(roomtail_tracker_settings, member), \
    .group = ROOMTAIL_SETTING_##its_group

/* A test holds grc/roomtail_tail_tracker.block.yml to these ranges. */
static const roomtail_setting table[] = {
    {SETTING(memory_s, MEASURING), "the memory", " s", 60, 1e-3, 1e9, .flag = "memory", "SECONDS",
     "How long the average remembers (default 60)"},
    {SETTING(fixed, MEASURING), .flag = "fixed", .type = ROOMTAIL_SETTING_SWITCH,
     .help = "The antenna does not move: all transmitters together measure the room, and each "
             "still link takes its reverberation time. The memory is then 3 hours, and the "
             "interval 2 s"},
    {SETTING(tx_chains, MEASURING), "the number of transmit chains", "", NAN, 1, 8,
     .flag = "tx-chains", "COUNT",
     "The antennas that send each preamble, where that is known (default: found by the fit)",
     .type = ROOMTAIL_SETTING_WHOLE},
    {SETTING(radio_model, MEASURING), "the radio's model", .flag = "radio-model",
     "other|b2xx|bladerf2|pluto|hackrf",
     "For the noise figure that is assumed (default: the radio's own, or other for a recording)",
     .type = ROOMTAIL_SETTING_CHOICE,
     .words = (const char *const[]){"", "other", "b2xx", "bladerf2", "pluto", "hackrf", NULL}},

    {SETTING(noise_figure_db, CALIBRATION), "the noise figure", " dB", NAN, 0, 100,
     .flag = "noise-figure", "DB",
     "Of the measuring radio at its gain (default: assumed from its model and gain)"},
    {SETTING(full_scale_dbm, CALIBRATION), "the full-scale power", " dBm", NAN, -200, 100,
     .flag = "full-scale-dbm", "DBM",
     "The input power that reaches full scale; used instead of the noise figure"},
    /* 0 is no level: settings that a program of release 0.1.0 has zeroed hold that. */
    {SETTING(rssi_dbm, CALIBRATION), "the RSSI", " dBm", NAN, -120, 0, .flag = "rssi", "DBM",
     "The measured network's level at this spot, as a laptop or phone shows it; in place of those "
     "two"},
    {SETTING(calibration_error_db, CALIBRATION), "the calibration's error", " dB", 0, 0, 100},
    {SETTING(calibration_gain_db, CALIBRATION), "the calibration's gain", " dB", NAN, -100, 200},

    {SETTING(client, JUDGING), "the client", .type = ROOMTAIL_SETTING_CHOICE,
     .words = (const char *const[]){"", "1x1", "2x2", NULL}, .flag = "client", "1x1|2x2",
     "The antennas and streams of the Wi-Fi device being judged (default 2x2, or 1x1 on an "
     "802.11a or g network)"},
    {SETTING(client_coding, JUDGING), "the client's coding", .type = ROOMTAIL_SETTING_CHOICE,
     .words = (const char *const[]){"", "bcc", "ldpc", NULL}, .flag = "client-coding", "bcc|ldpc",
     "Its error-correcting code (default: LDPC where the network offers it)"},
    {SETTING(device_noise_figure_db, JUDGING), "the device's noise figure", " dB", 15, 0, 100,
     .flag = "device-noise-figure", "DB",
     "Noise figure plus implementation loss of the Wi-Fi device being judged (default 15)"},
    {SETTING(tx_power_dbm, JUDGING), "the transmit power", " dBm", 20, -100, 100,
     .flag = "tx-power", "DBM", "Of the transmitter, for I_diff only (default 20)"},
    /* The usual one is what MCS 7 needs. */
    {SETTING(outage_snr_db, JUDGING), "the outage SNR", " dB", 22, -100, 100, .flag = "outage-snr",
     "DB", "The SNR whose outage probability is reported"},
};

static const roomtail_setting *const END = table + RT_COUNT(table);

const roomtail_setting *roomtail_setting_at(int place)
{
    return place >= 0 && place < RT_COUNT(table) ? &table[place] : NULL;
}

const roomtail_setting *roomtail_setting_named(const char *name)
{
    for (const roomtail_setting *each = table; each < END; each++)
        if (strcmp(each->name, name) == 0)
            return each;
    return NULL;
}

double roomtail_setting_get(const roomtail_setting *self, const roomtail_tracker_settings *settings)
{
    const void *at = (const char *)settings + self->offset;
    return self->type <= ROOMTAIL_SETTING_WHOLE ? *(const double *)at : *(const uint8_t *)at;
}

void roomtail_setting_put(const roomtail_setting *self, roomtail_tracker_settings *settings,
                          double value)
{
    void *at = (char *)settings + self->offset;
    if (self->type == ROOMTAIL_SETTING_SWITCH)
        *(bool *)at = value != 0;
    else if (self->type == ROOMTAIL_SETTING_CHOICE)
        *(uint8_t *)at = value >= 0 && value < UINT8_MAX ? (uint8_t)value : UINT8_MAX;
    else
        *(double *)at = value;
}

/* NULL if the place is beyond its words. */
static const char *word_of(const roomtail_setting *self, const roomtail_tracker_settings *settings)
{
    const char *const *word = self->words;
    for (int left = (int)roomtail_setting_get(self, settings); left > 0 && *word; left--)
        word++;
    return *word;
}

roomtail_result roomtail_setting_choose(const roomtail_setting *self,
                                        roomtail_tracker_settings *settings, const char *word,
                                        roomtail_error *error)
{
    for (int n = 0; self->words && self->words[n]; n++)
        if (strcmp(self->words[n], word) == 0) {
            roomtail_setting_put(self, settings, n);
            return ROOMTAIL_OK;
        }
    return rt_fail(error, ROOMTAIL_BAD_SETTING, "%s is '%.100s'; it must be %s", self->name, word,
                   self->words ? self->value_name : "a number");
}

void roomtail_tracker_defaults(roomtail_tracker_settings *settings)
{
    *settings = (roomtail_tracker_settings){0};
    for (const roomtail_setting *each = table; each < END; each++)
        roomtail_setting_put(each, settings, each->usual);
}

bool rt_settings_check(const roomtail_tracker_settings *settings, roomtail_error *error)
{
    for (const roomtail_setting *each = table; each < END; each++) {
        double value = roomtail_setting_get(each, settings);
        if (each->type == ROOMTAIL_SETTING_SWITCH || (isnan(value) && isnan(each->usual)))
            continue;
        if (!each->words &&
            !rt_check_range(error, each->title, value, each->low, each->high, each->unit))
            return false;
        if (each->words ? !word_of(each, settings)
                        : each->type == ROOMTAIL_SETTING_WHOLE && value != round(value)) {
            rt_fail(error, ROOMTAIL_BAD_SETTING, "%s is %g; it must be %s", each->title, value,
                    each->words ? each->value_name : "a whole number");
            return false;
        }
    }
    return true;
}

static json_t *pack_tracker(const roomtail_tracker_settings *settings)
{
    json_t *object = json_object();
    for (const roomtail_setting *each = table; each < END; each++) {
        double value = roomtail_setting_get(each, settings);
        if (each->type <= ROOMTAIL_SETTING_WHOLE && isfinite(value))
            json_object_set_new(object, each->name, json_real(value));
        else if (each->type > ROOMTAIL_SETTING_WHOLE && value != 0)
            json_object_set_new(object, each->name,
                                each->words ? json_string(word_of(each, settings)) : json_true());
    }
    return object;
}

/* A word of a later release leaves the choice as it is. */
static void unpack_tracker(roomtail_tracker_settings *settings, const json_t *object)
{
    for (const roomtail_setting *each = table; each < END; each++) {
        const json_t *value = json_object_get(object, each->name);
        if (json_is_number(value) && each->type <= ROOMTAIL_SETTING_WHOLE)
            roomtail_setting_put(each, settings, json_number_value(value));
        else if (json_is_true(value) && each->type == ROOMTAIL_SETTING_SWITCH)
            roomtail_setting_put(each, settings, true);
        else if (json_is_string(value))
            roomtail_setting_choose(each, settings, json_string_value(value), NULL);
    }
}

char *roomtail_settings_save(const roomtail_tracker_settings *settings)
{
    json_t *object = pack_tracker(settings);
    char *text = json_dumps(object, JSON_COMPACT);
    json_decref(object);
    return text;
}

void roomtail_settings_load(roomtail_tracker_settings *settings, const char *json)
{
    json_t *object = json_loads(json, 0, NULL);
    unpack_tracker(settings, object);
    json_decref(object);
}

json_t *rt_settings_pack(const roomtail_monitor_settings *settings)
{
    json_t *object = pack_tracker(&settings->tracker), *offsets = json_array();
    json_object_set_new(object, "interval_s", json_real(settings->interval_s));
    for (int i = 0; i < settings->channel_count && i < ROOMTAIL_MAX_CHANNELS; i++)
        json_array_append_new(offsets, json_real(settings->offsets_hz[i]));
    json_object_set_new(object, "offsets_hz", offsets);
    if (settings->keeps_channels)
        json_object_set_new(object, "keeps_channels", json_true());
    return object;
}

void rt_settings_unpack(roomtail_monitor_settings *settings, const json_t *object)
{
    unpack_tracker(&settings->tracker, object);
    if (json_is_number(json_object_get(object, "interval_s")))
        settings->interval_s = json_number_value(json_object_get(object, "interval_s"));
    settings->keeps_channels |= json_is_true(json_object_get(object, "keeps_channels"));
    const json_t *offsets = json_object_get(object, "offsets_hz");
    size_t count = json_array_size(offsets);
    if (count == 0 || count > ROOMTAIL_MAX_CHANNELS)
        return;
    settings->channel_count = (int)count;
    for (size_t i = 0; i < count; i++)
        settings->offsets_hz[i] = json_number_value(json_array_get(offsets, i));
}
